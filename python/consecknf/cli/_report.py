"""Printing the answer about one system."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np

from .._systems.cuts import ConsecutiveCuts
from .._systems.rules import Runs
from .._text import note, printable, width
from ._answer import Answer
from ._picture import draw, require_matplotlib
from ._question import Question
from ._words import never_fails, sources, system_in_words

_DIGITS = 13
# Of an estimate that has no bounds to show how many mean something.
_ESTIMATED_DIGITS = 4
_ROUNDINGS = {"lower": ROUND_FLOOR, "upper": ROUND_CEILING, "estimate": ROUND_HALF_EVEN}
# With more components than the first in a line, or the second in a lattice, the third are ranked.
_LISTED, _CELLS, _RANKED = 50, 400, 20
_WITH_UNITS = {
    "mean_life": ("mean life", "h, with no repair"),
    "mean_first_failure": ("mean first failure", "h, with repair"),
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
    if question.table.weights and isinstance(system, (ConsecutiveCuts, Runs)):
        question.notes.append("the weights were not used, since this system has none")
    notes = question.notes + remarks * given.json
    for each in notes:
        note(each)
    if given.json:
        columns = {role: used._asdict() for role, used in question.table.used.items()}
        extras = {
            "names": question.table.names,
            "approximate": answer.estimated,
            "columns": columns,
        }
        results |= {key: value for key, value in extras.items() if value}
        results |= {"notes": notes} if notes or columns else {}
        print(json.dumps({key: _plain(key, value) for key, value in results.items()}))
        return

    print(
        printable(f"{given.command}: {system_in_words(system)}"),
        *map(printable, sources(given, question) + remarks),
        sep="\n",
    )
    lines = _lines(results, given, answer.estimated)
    for name, text in lines:
        print(f"{name:{max(14, *(len(name) + 1 for name, _ in lines))}} {text}")
    if "reliability_bounds" in results and not all(name in results for name in answer.PLAIN):
        _print_bounds(results)
    if given.coefficients:
        counts = results["reliability_coefficients"], results["unreliability_coefficients"]
        print_table(
            ["failures", "working states", "failed states"],
            zip(range(system.size + 1), *counts, strict=True),
        )
    if given.importance:
        _print_importance(results["importance"], results["measure"], question)
    if given.arrange:
        print(f"\nThe best order{'' if results['proven'] else ' that was found'}:")
        for row in np.atleast_2d(results["order"]).tolist():
            print(", ".join(question.label(number - 1) for number in row))
        after = results["arranged_unreliability"]
        print(f"unreliability  {answer.before:.{_DIGITS}g} before, {after:.{_DIGITS}g} after")


def _lines(
    results: dict[str, Any], given: Namespace, estimated: list[str]
) -> list[tuple[str, str]]:
    def digits(what: str, usual: int) -> int:
        return _ESTIMATED_DIGITS if what in estimated else usual

    lines = (
        [("time", f"{results['time']:.{_DIGITS}g} h, with no repair")] if "time" in results else []
    )
    if all(name in results for name in Answer.PLAIN):
        pairs = ("reliability", "unreliability"), ("unreliability", "reliability")
        lines += [(name, _probability(results, name, other)) for name, other in pairs]
    if "availability" in results:
        # The digits of an availability near 1 begin after its nines.
        nines = max(0, -math.floor(math.log10(results["unavailability"] or 1)) - 1)
        for name, more in (("availability", nines), ("unavailability", 0)):
            shown = min(digits("steady state", _DIGITS) + more, _DIGITS)
            lines.append((name, f"{results[name]:.{shown}g}"))
    for key, (name, unit) in _WITH_UNITS.items():
        if key in results:
            shown = digits("mean life" if key == "mean_life" else "steady state", 10)
            lines.append((name, f"{results[key]:.{shown}g} {unit}"))
    if "failed_by_time" in results:
        lines.append(("failed by that time", f"{results['failed_by_time']:.10g}, with repair"))
    if "expected_failures" in results:
        bound = f"{results['expected_failures']:.10g} by that time, with repair"
        lines.append(("expected failures", f"{bound}: an upper bound on the chance of one"))
    if "q" in results:
        target = f"for an unreliability of {float(given.target):g}"
        lines.append(("q", f"{results['q']:.{digits('q', 10)}g} {target}"))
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
        lower, upper, _ = results[f"{name}_bounds"].values()
        # The digits that the bounds share, and the first in which they differ.
        shared = -math.log10((upper - lower) / upper) if upper > lower else _DIGITS
        digits = min(max(math.ceil(shared) + 1, 2), _DIGITS)
        # Rounding outwards keeps the printed bounds true.
        rounded = (
            Context(prec=digits, rounding=_ROUNDINGS[end]).normalize(Decimal(value))
            for end, value in results[f"{name}_bounds"].items()
        )
        return [name, *(f"{value:g}" for value in rounded)]

    print_table(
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
        print_table(
            ["rank", "component", f"{measure} importance"],
            (
                (rank, label(index), f"{values.flat[index]:.9g}")
                for rank, index in enumerate(order, 1)
            ),
        )
        return
    if values.ndim == 1:
        rows = ((question.label(index), f"{value:.9g}") for index, value in enumerate(values))
        print_table(["component", f"{measure} importance"], rows)
        return
    print(f"\n{measure} importance", end="")
    cells = ([number, *(f"{value:.6g}" for value in row)] for number, row in enumerate(values, 1))
    print_table(["row", *map(str, range(1, values.shape[1] + 1))], cells)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = [headings, *([str(cell) for cell in row] for row in rows)]
    widths = [min(max(map(width, column)), 40) for column in zip(*table, strict=True)]
    print()
    for row in table:
        padded = (cell + " " * (room - width(cell)) for cell, room in zip(row, widths, strict=True))
        print("  ".join(padded).rstrip())
