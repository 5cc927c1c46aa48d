"""A table with one row a component."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple, TypeVar

from . import _cells, _headings, _units
from ._headings import LIVES, RATES, TIMES
from ._layout import Layout, Request, check_row, lay_out
from ._sheet import Sheet

_T = TypeVar("_T")


class Table(NamedTuple):
    size: int | None = None
    q: list[Decimal] | None = None
    weights: list[int | Decimal] | None = None
    names: list[str] | None = None
    lives: dict[str, list[float]] | None = None
    """By role, in hours."""
    used: Sequence[str] = ()
    """The columns that were read, in words."""
    unused: Sequence[str] = ()


def read_table(sheet: Sheet, request: Request) -> Table:
    layout = header, rows, separator, columns = lay_out(sheet, request)
    for row in rows:
        check_row(sheet, header, row, columns, separator)
    units = {choice.role: choice.unit for choice in request.choices}
    reader = _Reader(sheet, layout, units, request.ledger)
    names = reader.names() if "name" in columns else None
    weights = reader.weights() if "weight" in columns else None
    q = reader.failure_chances() if "p" in columns or "q" in columns else None
    lives = {role: reader.amounts(role) for role in columns if role in LIVES}
    if len(header.cells) == 1:
        sheet.note_gaps(rows)
    unused = [
        heading
        for column, heading in enumerate(header.cells)
        if heading and column not in columns.values()
    ]
    return Table(len(rows), q, weights, names, lives, reader.used, unused)


def _grouping(text: str) -> str | None:
    """The mark in a number, before any unit, that could be a thousands separator."""
    found = _cells.GROUPED.match(text)
    return (
        found[1]
        if found and not re.match(r"\d|e[+\d-]", text[found.end() :], re.IGNORECASE)
        else None
    )


class _Reader:
    """Reads whole columns, and keeps a word on each."""

    def __init__(
        self, sheet: Sheet, layout: Layout, units: dict[str, str], ledger: _units.Ledger
    ) -> None:
        self._sheet, self._layout, self._units, self._ledger = sheet, layout, units, ledger
        self.used: list[str] = []
        numbers = [
            row.cell(column)
            for row in layout.rows
            for role, column in layout.columns.items()
            if role != "name"
        ]
        self._marks = {
            mark for cell in numbers if not _grouping(cell) for mark in ".," if mark in cell
        }

    def _heading(self, role: str) -> str:
        return self._layout.header.cells[self._layout.columns[role]]

    def _read(self, role: str, read: Callable[[str], _T], label: str | None = None) -> list[_T]:
        return [
            self._sheet.read(row, self._layout.columns[role], read, label or self._heading(role))
            for row in self._layout.rows
        ]

    def _record(self, role: str, unit: str = "") -> None:
        source = repr(self._heading(role)) if self._layout.header.line else "the lone column"
        self.used.append(f"{role} from {source}" + (f" ({unit})" if unit else ""))

    def _check_grouping(self, text: str) -> None:
        if (mark := _grouping(text)) and self._marks != {mark}:
            raise ValueError(
                f"{text} could be a decimal or have a thousands separator: "
                "remove the separator, or add a final 0"
            )

    def names(self) -> list[str]:
        self._record("name")
        return [
            " ".join(name.split()) or str(number)
            for number, name in enumerate(self._read("name", str), 1)
        ]

    def weights(self) -> list[int | Decimal]:
        def weight(text: str) -> int | Decimal:
            value = _cells.number(text)
            self._check_grouping(text)
            if value < 0:
                raise ValueError(f"a weight must be at least 0, not {text}")
            return _cells.simplest(value)

        self._record("weight")
        return self._read("weight", weight, "weight")

    def _chances(self, role: str) -> list[Decimal]:
        exponent = _headings.share_exponent(self._units.get(role) or self._heading(role))
        self._record(role, {0: "", -2: "per cent", -3: "per mille", -6: "ppm"}[exponent])
        return self._read(role, partial(_cells.probability, exponent=exponent))

    def failure_chances(self) -> list[Decimal]:
        given = {role: self._chances(role) for role in "pq" if role in self._layout.columns}
        if len(given) == 1:
            return given.get("q") or list(map(_cells.complement, given["p"]))
        for row, p, q in zip(self._layout.rows, given["p"], given["q"], strict=True):
            # Each may be rounded to its last digit, but not by much.
            last_digit = Decimal(1).scaleb(max(int(value.as_tuple().exponent) for value in (p, q)))
            if abs(q - _cells.complement(p)) > max(
                min(last_digit / 2, Decimal("0.0005")), Decimal("1e-15")
            ):
                raise self._sheet.error(
                    row,
                    self._layout.columns["q"],
                    f"p is {p} and q is {q}, which do not add up to 1",
                )
        return [
            q if q <= p else _cells.complement(p)
            for p, q in zip(given["p"], given["q"], strict=True)
        ]

    def amounts(self, role: str) -> list[float]:
        heading, is_rate = self._heading(role), role in RATES
        usual = "1/h" if is_rate else "h"
        remedy = f'give it in the heading, or as in --column "{role}[{usual}]={heading}"'
        default = _units.unit(self._units.get(role, ""), is_rate)
        try:
            default = default or (
                _headings.unit_in(heading, is_rate) if role in TIMES + RATES else None
            )
        except ValueError as cause:
            raise self._sheet.error(
                self._layout.header, self._layout.columns[role], f"{cause}: {remedy}", heading
            ) from None

        def amount(text: str) -> _units.Amount:
            self._check_grouping(text)
            found = (
                _units.Amount(float(_cells.number(text)), None)
                if role == "shape"
                else _units.amount(text, is_rate, default)
            )
            if found.value <= 0 and role not in ("rate", "mttr"):
                raise ValueError(f"{role} must be positive, not {text}")
            return found

        found = self._read(role, amount)
        units = (
            list(dict.fromkeys(each.unit for each in found if 0 < each.value < math.inf))
            if role != "shape"
            else []
        )
        for used in units:
            self._ledger.note(
                f"column {heading!r}"
                if used or len(units) == 1
                else f"a cell of column {heading!r}",
                used,
                is_rate,
                remedy,
            )
        self._record(
            role,
            ", ".join(
                dict.fromkeys(
                    used.name if used else "per hour" if is_rate else "hours" for used in units
                )
            ),
        )
        return [each.value for each in found]
