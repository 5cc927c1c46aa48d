"""Printing the answer about one system."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np

from .._text import printable
from ._answer import Answer
from ._picture import draw, require_matplotlib
from ._question import Question
from ._words import never_fails, sources, system_in_words
from .files._sheet import note

_DIGITS = 13
_ROUNDINGS = {"lower": ROUND_FLOOR, "upper": ROUND_CEILING, "estimate": ROUND_HALF_EVEN}
# With more components than the first in a line, or the second in a lattice, the third are ranked.
_LISTED, _CELLS, _RANKED = 50, 400, 20
_WITH_UNITS = {
    "mean_life": ("mean life", "h, with no repair"),
    "failure_frequency": ("failure frequency", "per hour"),
    "mean_up_time": ("mean up time", "h"),
    "mean_down_time": ("mean down time", "h"),
}


def show_answer(given: Namespace, question: Question) -> None:
    if given.plot:
        require_matplotlib()
    answer = Answer(given, question)
    results, system = answer.results, answer.system
    if given.plot:
        draw(given.plot, answer, question)
    remarks = never_fails(system, question.table)
    if answer.estimated:
        remarks.append(f"Too wide to be exact, so approximate: {', '.join(answer.estimated)}.")
    if given.json:
        for remark in remarks:
            note(remark)
        extras = {"names": question.table.names, "approximate": answer.estimated}
        results |= {key: value for key, value in extras.items() if value}
        print(json.dumps({key: _plain(key, value) for key, value in results.items()}))
        return

    print(
        printable(f"{given.command}: {system_in_words(system)}"),
        *map(printable, sources(given, question) + remarks),
        sep="\n",
    )
    lines = _lines(results, given)
    for name, text in lines:
        print(f"{name:{max(14, *(len(name) + 1 for name, _ in lines))}} {text}")
    if "reliability_bounds" in results and not all(name in results for name in answer.PLAIN):
        _print_bounds(results)
    if given.coefficients:
        counts = results["reliability_coefficients"], results["unreliability_coefficients"]
        _print_table(
            ["failures", "working states", "failed states"],
            zip(range(system.size + 1), *counts, strict=True),
        )
    if given.importance:
        _print_importance(results["importance"], results["measure"], question)


def _lines(results: dict[str, Any], given: Namespace) -> list[tuple[str, str]]:
    lines = (
        [("time", f"{results['time']:.{_DIGITS}g} h, with no repair")] if "time" in results else []
    )
    if all(name in results for name in Answer.PLAIN):
        pairs = ("reliability", "unreliability"), ("unreliability", "reliability")
        lines += [(name, _probability(results, name, other)) for name, other in pairs]
    lines += [
        (name, f"{results[name]:.{_DIGITS}g}")
        for name in ("availability", "unavailability")
        if name in results
    ]
    lines += [
        (name, f"{results[key]:.10g} {unit}")
        for key, (name, unit) in _WITH_UNITS.items()
        if key in results
    ]
    if "q" in results:
        lines.append(("q", f"{results['q']:.10g} for an unreliability of {float(given.target):g}"))
    return lines


def _plain(key: str, value: Any) -> Any:
    """JSON has no big integers and no infinities: they become strings and null."""
    if key.endswith("coefficients"):
        return [str(count) for count in value]
    if isinstance(value, (np.ndarray, float)):
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    return value


def _probability(results: dict[str, Any], name: str, other: str) -> str:
    value, log = results[name], results[f"log_{name}"]
    if value > 1e-300 or log == -math.inf:
        text = f"{value:.{_DIGITS}g}"
        hides_the_rest = text == "1" and results[f"log_{other}"] > -math.inf
        return f"1 - {_probability(results, other, name)}" if hides_the_rest else text
    # Below the range of floats, the exponent uses up some of the logarithm's digits.
    exponent, fraction = divmod(log / math.log(10), 1)
    digits = _DIGITS - 1 - len(str(int(exponent)))
    if digits < 1:
        return f"10^{log / math.log(10):.{_DIGITS}g}"
    mantissa, carry = f"{10**fraction:.{digits}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent) + int(carry)}"


def _print_bounds(results: dict[str, Any]) -> None:
    print("Too wide to be exact. These are proven bounds, and an estimate between them.")

    def row(name: str) -> list[str]:
        # Rounding outwards keeps the printed bounds true.
        rounded = (
            Context(prec=_DIGITS, rounding=_ROUNDINGS[end]).normalize(Decimal(value))
            for end, value in results[f"{name}_bounds"].items()
        )
        return [name, *(f"{value:g}" for value in rounded)]

    _print_table(
        ["", "lower bound", "upper bound", "estimate"], map(row, ("reliability", "unreliability"))
    )


def _print_importance(values: np.ndarray[Any, Any], measure: str, question: Question) -> None:
    measure = "Barlow-Proschan" if measure == "barlow_proschan" else measure
    if values.size > (_LISTED if values.ndim == 1 else _CELLS):

        def label(index: int) -> str:
            row, column = divmod(index, values.shape[-1])
            return (
                question.label(index) if values.ndim == 1 else f"row {row + 1}, column {column + 1}"
            )

        order = np.argsort(-values, axis=None, kind="stable")[:_RANKED].tolist()
        print(
            f"\nThe {_RANKED} of {values.size} components that matter most; --json gives all.",
            end="",
        )
        _print_table(
            ["rank", "component", f"{measure} importance"],
            (
                (rank, label(index), f"{values.flat[index]:.9g}")
                for rank, index in enumerate(order, 1)
            ),
        )
        return
    if values.ndim == 1:
        rows = ((question.label(index), f"{value:.9g}") for index, value in enumerate(values))
        _print_table(["component", f"{measure} importance"], rows)
        return
    print(f"\n{measure} importance", end="")
    cells = ([number, *(f"{value:.6g}" for value in row)] for number, row in enumerate(values, 1))
    _print_table(["row", *map(str, range(1, values.shape[1] + 1))], cells)


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = [headings, *([str(cell) for cell in row] for row in rows)]
    widths = [min(max(map(len, column)), 40) for column in zip(*table, strict=True)]
    print()
    for row in table:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )
