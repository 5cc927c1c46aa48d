"""The values of whole columns. Bare numbers are read all at once, and other cells one by one."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._inputs.arrays import Floats
from . import _advice, _cells, _headings, _units
from ._headings import RATES, TIMES
from ._layout import Layout, Request
from ._rows import column_of
from ._sheet import Sheet

_T = TypeVar("_T")

_GROUPED = rf"{_cells.GROUPED.pattern}(?!\d|[eE][+\d-])"
# A bare life of fewer hours is more likely in another unit.
_SHORTEST_LIFE = 500
_SHARE_NAMES = {0: None, -2: "per cent", -3: "per mille", -6: "ppm"}


class Used(NamedTuple):
    heading: str | None
    """None for a lone column or a grid."""
    unit: str | None = None


def _bare_numbers(cells: list[str]) -> Floats | None:
    text = " ".join(cells)
    if text.encode().translate(None, b"0123456789.,eE+- "):
        return None
    try:
        numbers = [cell.replace(",", ".") for cell in cells] if "," in text else cells
        return np.fromiter(map(float, numbers), float, len(cells))
    except ValueError:
        return None


class Columns:
    def __init__(self, sheet: Sheet, layout: Layout, request: Request) -> None:
        self._sheet, self._layout, self._ledger = sheet, layout, request.ledger
        self._rows, self._columns = layout.rows, layout.columns
        self._flags = {choice.role: choice.unit for choice in request.choices}
        self._unit_columns = self._find_units(request.chosen)
        if self._columns.get("name") in self._unit_columns.values():
            del self._columns["name"]
        self.taken = {*self._columns.values(), *self._unit_columns.values()}
        self.used: dict[str, Used] = {}

    def _find_units(self, chosen: set[str]) -> dict[str, int]:
        """The columns of units. Each serves the column that it names, or else its neighbour."""
        header, found = self._layout.header.cells, {}
        places = {at: role for role, at in self._columns.items() if role in (*TIMES, *RATES, *"pq")}
        busy = {at for role, at in self._columns.items() if role != "name" or role in chosen}
        for column in (at for at in range(len(header)) if header[at] and at not in busy and places):
            cells, words = (
                set(column_of(self._rows, column)) - {""},
                _headings.words(header[column]),
            )
            subject = re.sub(r"\b(units?( of measure\w*)?|uom|of)\b", "", words).strip()
            if not 0 < len(cells) <= 20 or any(map(_cells.is_number, cells)):
                continue
            known = [cell for cell in cells if _units.is_unit(cell)]
            # Letters may be names, and "Unit" heads those too.
            is_sure = any(len(cell) > 1 or cell in "%hdy" for cell in known)
            is_constant = len(cells) == 1 and len(self._rows) > 1 and column - 1 in places
            if (is_sure and len(known) == len(cells)) or (
                subject != words and (is_sure or is_constant)
            ):
                named = [role for role in places.values() if role == _headings.any_role(subject)]
                left = max((at for at in busy if at < column), default=min(places))
                is_beside = left in places and (left > column or left == column - 1)
                if named or is_beside or (not subject and len(places) == 1 and is_sure):
                    found[named[0] if named else places.get(left, places[min(places)])] = column
                else:
                    self._sheet.note(f"the units in {header[column]!r} were not used; see --column")
        return found

    def _cells(self, role: str) -> list[str]:
        return column_of(self._rows, self._columns[role])

    def _heading(self, role: str) -> str:
        return self._layout.header.cells[self._columns[role]]

    def _record(self, role: str, unit: str | None = None) -> None:
        self.used[role] = Used(self._heading(role) if self._layout.header.line else None, unit)

    def _remedy(self, role: str) -> str:
        return _advice.give_unit(role, self._layout.header, self._columns[role])

    def _read(
        self, role: str, read: Callable[[str, str], _T], places: Iterable[int] | None = None
    ) -> list[_T]:
        """`read` takes a cell, and what stands beside it in a column of units."""
        column, units = (
            self._columns[role],
            None if self._flags.get(role) else self._unit_columns.get(role),
        )
        label = role if role == "weight" else self._heading(role)
        rows = self._rows if places is None else [self._rows[place] for place in places]
        cells = column_of(rows, column)
        keys: list[Any] = (
            cells if units is None else list(zip(cells, column_of(rows, units), strict=True))
        )
        known = {}
        # Each text is read once, where it first stands.
        firsts = dict(zip(reversed(keys), reversed(rows), strict=True))
        for key in dict.fromkeys(keys):
            try:
                known[key] = read(
                    self._sheet.cell(firsts[key], column), "" if units is None else key[1]
                )
            except ValueError as cause:
                raise self._sheet.error(firsts[key], column, cause, label) from None
        return list(map(known.__getitem__, keys))

    def _in_heading(self, role: str, read: Callable[[str], _T]) -> _T:
        try:
            return read(self._layout.headings[self._columns[role]])
        except ValueError as cause:
            header, message = self._layout.header, f"{cause}: {self._remedy(role)}"
            raise self._sheet.error(
                header, self._columns[role], message, self._heading(role)
            ) from None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those of the numbers in which they can be nothing else."""
        text = "\n".join("\n".join(self._cells(role)) for role in self._columns if role != "name")
        return {
            mark
            for mark in ".,"
            if mark in text and re.search(rf"(?m)^(?!{_GROUPED}).*[{mark}]", text)
        }

    def _check_grouping(self, role: str) -> None:
        cells = self._cells(role)
        for found in re.finditer(rf"\n({_GROUPED}.*)", "\n" + "\n".join(cells)):
            if self._decimal_marks != {found[2]} and found[1] in cells:
                cause = (
                    f"{found[1]} could be a decimal or have a thousands separator: "
                    "remove the separator, or add a final 0"
                )
                row = self._rows[cells.index(found[1])]
                raise self._sheet.error(row, self._columns[role], cause, self._heading(role))

    def _common_word(self, role: str) -> str:
        """What follows the number in every cell, such as "MW", if it is no factor."""
        word = _units.split(self._rows[0].cell(self._columns[role]))[1]
        is_common = word[:1].isalpha() and all(
            _units.split(cell)[1] == word for cell in self._cells(role)
        )
        return word if is_common else ""

    def names(self) -> list[str]:
        self._record("name")
        cells = self._cells("name")
        text = "\t".join(cells)
        if "#" in text:
            self._read("name", lambda text, _: text)
        if all(cells) and "".join(cells).isprintable() and "  " not in text:
            return cells
        return [" ".join(name.split()) or str(number) for number, name in enumerate(cells, 1)]

    def _amounts_of(self, role: str, what: str) -> list[int | Decimal]:
        word = self._common_word(role)
        if role == "count" and re.fullmatch(r"(?i)k|m|dozen|thousands?|pairs?", word):
            word = ""

        def read(text: str, _: str) -> int | Decimal:
            value = _cells.simplest(_cells.number(text.removesuffix(word)))
            if value < 0 or (role == "count" and (not isinstance(value, int) or "%" in text)):
                raise ValueError(f"{what} at least 0, not {text}")
            return value

        self._check_grouping(role)
        self._record(role, word or None)
        return self._read(role, read)

    def weights(self) -> list[int | Decimal]:
        return self._amounts_of("weight", "a weight must be")

    def counts(self) -> list[int]:
        """Those that are not 0. The other rows are dropped, so they need no data."""
        counts = self._amounts_of(
            "count", 'unless --column "count=" turns it off, a count is whole and'
        )
        self._rows = [row for row, count in zip(self._rows, counts, strict=True) if count]
        return [int(count) for count in counts if count]

    def _probabilities(self, role: str) -> tuple[Callable[[str, str], Decimal], int]:
        flag = self._flags.get(role)
        usual = _units.share(flag) or 0 if flag else self._in_heading(role, _headings.share_in)

        def read(text: str, unit: str) -> Decimal:
            digits, own = _units.split(text)
            if not own or _units.share(own) is None or own[0].isdigit():
                digits, own = text, unit.strip("-–")
            if (exponent := _units.share(own) if own else usual) is None:
                raise ValueError(f"{own!r} is no unit that is known: {self._remedy(role)}")
            return _cells.probability(digits, exponent)

        self._record(role, _SHARE_NAMES.get(usual, f"1e{usual}"))
        return read, usual

    def chances(self) -> Floats:
        """Both p and q, each rounded once."""
        if {"p", "q"} <= set(self._columns):
            return _cells.both_tails(self._from_both())
        role = "p" if "p" in self._columns else "q"
        (read, exponent), cells = self._probabilities(role), self._cells(role)
        values = None if exponent or role in self._unit_columns else _bare_numbers(cells)
        if values is None:
            tails = _cells.both_tails(self._read(role, read))
        else:
            doubtful = np.flatnonzero((values < sys.float_info.min) | (values >= 1))
            self._read(role, read, doubtful.tolist())
            # The complement of more than a half has digits that the float has lost.
            tails, large = np.array([1 - values, values]), np.flatnonzero(values > 0.5).tolist()
            tails[0, large] = [
                float(_cells.complement(Decimal(cells[at].replace(",", ".")))) for at in large
            ]
        return tails if role == "q" else tails[::-1].copy()

    def _from_both(self) -> list[Decimal]:
        given = [self._read(role, self._probabilities(role)[0]) for role in "pq"]
        for row, p, q in zip(self._rows, *given, strict=True):
            # Each may be rounded to its last digit, but not by much.
            if (gap := abs(q - _cells.complement(p))) > Decimal("1e-15"):
                last_digit = Decimal(1).scaleb(
                    max(int(each.as_tuple().exponent) for each in (p, q))
                )
                if gap > min(last_digit / 2, Decimal("0.0005")):
                    cause = f"p is {p} and q is {q}, which do not add up to 1"
                    raise self._sheet.error(row, self._columns["q"], cause)
        return [q if q <= p else _cells.complement(p) for p, q in zip(*given, strict=True)]

    def amounts(self, role: str) -> Floats:
        self._check_grouping(role)
        is_rate, flag = role in RATES, self._flags.get(role)
        usual = _units.unit(flag, is_rate) if flag else None
        if role != "shape" and not flag:
            usual = self._in_heading(role, lambda heading: _headings.unit_in(heading, is_rate))
        # A flag says what a word that is not known stands for.
        word = self._common_word(role) if flag else ""
        word = "" if _units.is_unit(word) else word

        def read(text: str, beside: str) -> _units.Amount:
            own = _units.unit(beside, is_rate) if beside else usual
            if beside and (own is None or usual not in (None, own)):
                clash = (
                    f"is not the heading's {usual.name}" if own and usual else "is no unit for this"
                )
                raise ValueError(f"{beside!r} {clash}: {self._remedy(role)}")
            if role == "shape":
                found = _units.Amount(float(_cells.number(text)), None)
            else:
                try:
                    found = _units.amount(text.removesuffix(word), is_rate, own)
                except ValueError as cause:
                    helps = not flag and (
                        self._common_word(role) or re.fullmatch(r"\d+:\d\d|[\d.,]+ ?%", text)
                    )
                    raise ValueError(f"{cause}: {self._remedy(role)}" if helps else cause) from None
            if found.value <= 0 and role not in ("rate", "mttr"):
                raise ValueError(f"{role} must be positive, not {text}")
            return found

        values = None if role in self._unit_columns else _bare_numbers(self._cells(role))
        if values is None:
            found = self._read(role, read)
            values = np.array([each.value for each in found])
            units = list(dict.fromkeys(each.unit for each in found if 0 < each.value < math.inf))
        else:
            self._read(role, read, np.flatnonzero((values <= 0) | (values == math.inf)).tolist())
            values, units = values * (usual.factor if usual else 1), [usual] * bool(values.any())
        self._account_for(role, units if role != "shape" else [], values)
        return values

    def _account_for(self, role: str, units: list[_units.Unit | None], values: Floats) -> None:
        heading, is_rate, remedy = self._heading(role), role in RATES, self._remedy(role)
        for used in units:
            source = "column" if used or len(units) == 1 else "a cell of column"
            self._ledger.note(f"{source} {heading!r}", used, is_rate, remedy)
        names = (used.name if used else "per hour" if is_rate else "hours" for used in units)
        self._record(role, ", ".join(dict.fromkeys(names)) or None)
        typical, doubt = float(np.median(values[values > 0])) if units else 0, ""
        if units == [None] and role == "rate" and typical > 1 / _SHORTEST_LIFE:
            doubt = f"read as {typical:.3g} per hour. Are the rates yearly, or in FIT?"
        elif units == [None] and role in ("mttf", "scale") and typical < _SHORTEST_LIFE:
            doubt = f"read as {typical:.3g} hours. Are the lives in years?"
        elif (
            not self._flags.get(role) and _headings.words(heading) == "afr" and typical > 0.3 / 8760
        ):
            doubt = f"read as {typical * 8760:.3g} per year. Is it in per cent?"
        elif (
            not self._flags.get(role)
            and re.fullmatch(r"(?i)mt[tb]f[ _]min\.?", heading)
            and "minutes" in str(self.used[role].unit)
        ):
            doubt = "read as minutes. Is it a minimum?"
        if doubt:
            self._sheet.note(f"{heading!r} is {doubt} If so, {remedy}")
