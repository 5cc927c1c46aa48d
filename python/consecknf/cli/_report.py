"""Printing and drawing the answer about one system."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np

from .. import plot
from .._system import System
from ._answer import answer
from ._question import Question

_DIGITS = 13
_ROUNDINGS = {"lower": ROUND_FLOOR, "upper": ROUND_CEILING, "estimate": ROUND_HALF_EVEN}


def show_answer(given: Namespace, question: Question) -> None:
    system = question.system
    assert system is not None
    if given.plot:
        plot._require_matplotlib()
    results = answer(given, system, question.scenario)
    if given.plot:
        _draw(given, system, results, question.names)
    if given.json:
        extras = {"measure": given.importance, "names": question.names}
        results |= {key: value for key, value in extras.items() if value}
        print(json.dumps({key: _plain(key, value) for key, value in results.items()}))
        return

    print(f"{given.command}: {_size(system)}")
    if "reliability" in results:
        for name, other in (("reliability", "unreliability"), ("unreliability", "reliability")):
            print(f"{name:14} {_probability(results, name, other)}")
    if "reliability_bounds" in results:
        _print_bounds(results)
    if given.coefficients:
        counts = results["reliability_coefficients"], results["unreliability_coefficients"]
        _print_table(
            ["failures", "working states", "failed states"],
            zip(range(system.size + 1), *counts, strict=True),
        )
    if given.importance:
        _print_importance(results["importance"], given.importance, question)


def _size(system: System) -> str:
    return "x".join(map(str, system.shape)) + (" component" if system.size == 1 else " components")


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


def _draw(
    given: Namespace, system: System, results: dict[str, Any], names: list[str] | None
) -> None:
    # A bare figure needs no display and no backend.
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    if given.importance:
        plot._draw_importance(
            figure.subplots(), results["importance"], given.importance, names, first=1
        )
    else:
        plot.reliability(system, ax=figure.subplots())
    figure.suptitle(f"{given.command}: {_size(system)}")
    figure.savefig(given.plot, dpi=150)
