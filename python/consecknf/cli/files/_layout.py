"""Where a table's header and rows are, and which column plays which role."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import dropwhile
from typing import NamedTuple

from . import _advice, _cells, _headings, _units
from ._headings import LIVES, Choice
from ._sheet import Row, Sheet

Roles = Callable[[Row], list[str | None]]

_ASK = "head a column p or q"
_NO_DATA = {"name", "weight", "count"}


class Request(NamedTuple):
    """What the options say about a table."""

    holds: str | None
    choices: list[Choice]
    wants: str
    """What it is to give for each component: "any" data, "lives", "optional" data or "nothing"."""
    ledger: _units.Ledger

    @property
    def chosen(self) -> set[str]:
        return {choice.role for choice in self.choices if choice.heading}

    def roles(self, known: Callable[[str], str | None]) -> Roles:
        """A choice overrules the headings that are `known`."""
        overruled = {choice.role for choice in self.choices}
        if self.wants == "lives" or self.chosen & {"p", "q", *LIVES}:
            overruled |= {"p", "q"}

        def role(row: Row, column: int, heading: str) -> str | None:
            named = (choice.role for choice in self.choices if choice.names(row.cells, column))
            return next(named, None if known(heading) in overruled else known(heading))

        return lambda row: [
            role(row, column, heading) if heading else None
            for column, heading in enumerate(_headings.clarified(row.cells))
        ]


class Layout(NamedTuple):
    header: Row
    headings: list[str]
    """With the units of the rows next to the header."""
    rows: list[Row]
    separator: str
    columns: dict[str, int]


def lay_out(sheet: Sheet, request: Request) -> Layout:
    """A plain p or q wins, so that the headings of data sheets change no table that had one."""
    roles, chosen = request.roles(_headings.plain_role), request.chosen
    found = _find_header(sheet, roles)
    has_chances = found and {"p", "q"} & set(roles(found[0]))
    is_lone = found is None and request.holds and not chosen
    if not (has_chances or is_lone or (found and request.wants == "nothing")) or chosen & set(
        LIVES
    ):
        roles = request.roles(_headings.any_role)
        found = _find_header(sheet, roles)
    if found is None:
        return _without_header(sheet, request)
    header, separator = found
    rows = list(sheet.rows(separator))
    sheet.check_quotes(rows)
    columns = _columns(sheet, header, roles(header), request)
    headings, rows = _with_units(header, rows, columns)
    if not rows:
        raise ValueError(f"{sheet.path} has no rows of components")
    for choice in request.choices:
        if choice.heading and choice.role not in columns:
            raise _no_column(
                sheet, header, rows, request, f"no column is headed {choice.heading!r}"
            )
    if request.wants in ("any", "lives") and set(columns) <= _NO_DATA:
        cause = "no column is headed p, q, reliability or unreliability, a failure rate or an MTTF"
        lives = "no column holds lives, which --time and --mttr need"
        raise _no_column(sheet, header, rows, request, cause if request.wants == "any" else lives)
    if request.holds is not None and request.holds not in columns:
        raise sheet.error(header, 0, f"--holds says {request.holds}, but no column is headed so")
    return Layout(header, headings, rows, separator, columns)


def _below(header: Row, rows: list[Row]) -> list[Row]:
    return list(dropwhile(lambda row: row.line <= header.line, rows))


def _without_header(sheet: Sheet, request: Request) -> Layout:
    rows = sheet.top("\t")
    first = next((index for index, row in enumerate(rows) if row.looks_like_data()), 0)
    is_lone = all(
        _cells.is_number(row.cell(0)) and len(row.filled) == 1 for row in rows[first : first + 1]
    )
    if (not (request.holds and is_lone) or request.chosen) and (guess := _find_header(sheet, None)):
        wanted = (
            f"no column is headed {each.heading!r}" for each in request.choices if each.heading
        )
        cause = next(wanted, f"no column is known: {_ASK}")
        raise _no_column(sheet, guess[0], _below(guess[0], sheet.top(guess[1])), request, cause)
    if not rows:
        raise ValueError(f"{sheet.path} has no rows of components")
    if request.holds is None:
        advice = f"{_ASK}, or say with --holds p or --holds q what a lone column holds"
        raise sheet.error(rows[first], 0, f"no header says which numbers are p or q: {advice}")
    rows = list(sheet.rows("\t"))
    sheet.check_quotes(rows)
    heading = rows[first - 1].cell(0) if first else ""
    if role := _headings.any_role(heading):
        sheet.note(
            f"read {heading!r} as {request.holds}, as --holds says; "
            f"without --holds it is read as {role}"
        )
    return Layout(Row(0, [request.holds]), [request.holds], rows[first:], "\t", {request.holds: 0})


def _no_column(
    sheet: Sheet, header: Row, rows: list[Row], request: Request, cause: str
) -> ValueError:
    roles = {"any": ["p", "q", "rate", "mttf"], "lives": ["rate", "mttf"]}.get(request.wants, [])
    # A second choice for a role would be refused, and one that is turned off is not wanted.
    free = (
        []
        if request.chosen - _NO_DATA
        else [role for role in roles if Choice(role, "", "") not in request.choices]
    )
    return sheet.error(header, 0, f"{cause}. {_advice.name_a_column(header, rows, free)}")


def _find_header(sheet: Sheet, roles: Roles | None) -> tuple[Row, str] | None:
    """The header, and the separator under which it makes most sense. Without roles, it is the row
    above the first numbers.
    """
    best: tuple[tuple[int, bool, bool], Row, str] | None = None
    for separator in sheet.separators:
        rows = sheet.top(separator)
        for row, below in zip(rows, [*rows[1:], Row(0, [])], strict=False):
            if any(map(_cells.is_number, row.cells)) or (not roles and row.looks_like_data()):
                continue
            own = roles(row) if roles else [cell or None for cell in row.cells]
            known = set(own) - {None}
            fits = (len(below.cells) == len(row.cells) or len(sheet.separators) == 1) and bool(
                below.line and (below.looks_like_data() or any(map(_units.has_amount, below.cells)))
            )
            needs_fit = separator == " " or not roles
            if (
                known <= {"name"}
                or (needs_fit and not fits)
                or (separator == " " and len(known) < 2)
            ):
                continue
            numeric = (column for column, role in enumerate(own) if role not in (None, "name"))
            has_values = all(_units.has_amount(below.cell(column)) for column in numeric)
            # A title can look like a header, so a later one wins if no data lie between.
            score = len(known), fits, has_values
            if best is None or score > best[0]:
                best = score, row, separator
            if has_values or not roles:
                break
    return best and best[1:]


def _with_units(
    header: Row, rows: list[Row], columns: dict[str, int]
) -> tuple[list[str], list[Row]]:
    """Joins a second row of the header to it: units below, or a unit merged above."""
    headings, body = _headings.clarified(header.cells), _below(header, rows)
    for above in (row for row in rows[: len(rows) - len(body)] if row.line == header.line - 1):
        # A unit above says nothing of a probability.
        for column, cell in enumerate(above.cells[: len(headings)]):
            if (
                _units.is_unit(cell)
                and "%" not in cell
                and cell != header.cells[column]
                and len(above.cells) > 1
            ):
                headings[column] += f" ({cell.strip('[]()')})"
    if not (body and _holds_units(header, body, columns)):
        return headings, body
    for column, cell in enumerate(body[0].cells[: len(headings)]):
        if cell != header.cells[column] and cell.strip("-–[]() "):
            headings[column] += f" ({cell.strip('[]()')})"
    return headings, body[1:]


def _holds_units(header: Row, body: list[Row], columns: dict[str, int]) -> bool:
    """Whether the first row does. One like "1/h" is a rate, unless bare numbers follow it."""
    first, second = body[0], body[min(len(body) - 1, 1)]

    def is_marked(column: int) -> bool:
        cell = first.cell(column)
        return cell.startswith(("[", "(")) or cell == header.cell(column) != ""

    def is_unit(column: int) -> bool:
        cell = first.cell(column)
        is_rate = _units.has_amount(cell) and not _cells.is_number(second.cell(column))
        return is_marked(column) or (_units.is_unit(cell) and not is_rate)

    name = columns.get("name")
    has_name = name is not None and not (
        is_marked(name) or re.fullmatch(r"(?i)[-–]*|units?:?", first.cell(name))
    )
    has_value = any(
        _units.has_amount(cell) and not is_unit(column) for column, cell in enumerate(first.cells)
    )
    has_unit = any(is_unit(column) for role, column in columns.items() if role != "name")
    return (
        not has_name
        and not has_value
        and (has_unit or any(map(is_marked, range(len(first.cells)))))
    )


def _columns(
    sheet: Sheet, header: Row, roles: list[str | None], request: Request
) -> dict[str, int]:
    chosen = request.chosen
    ignored = set(LIVES) - chosen if request.wants == "nothing" or chosen & {"p", "q"} else set()
    if set(roles) & {"rate", "mttf", "scale"} - ignored or (
        request.wants == "nothing"
        and not request.holds
        and not {"p", "q"} & set(map(_headings.plain_role, header.cells))
    ):
        ignored |= {"p", "q"} - chosen
    elif {"p", "q"} & set(roles):
        ignored |= set(LIVES) - chosen
    # A lone beta can also be the share of common causes.
    is_weibull = "shape" in chosen or any(
        role == "shape" and re.search("(?i)weibull|shape", heading)
        for role, heading in zip(roles, header.cells, strict=True)
    )
    # A life is given in one way, and so is a repair. The first that is there counts.
    for ways in (("scale", *(["mttf"] * is_weibull), "rate", "mttf"), ("mttr", "repair-rate")):
        present = [
            way
            for way in ways
            if way in roles and (way != "scale" or "shape" in roles or way in chosen)
        ]
        ignored |= (
            set(ways) - set(([way for way in present if way in chosen] or present)[:1]) - chosen
        )
    kept = set(roles) - ignored
    if not ("scale" in kept or "shape" in chosen or (is_weibull and kept & {"rate", "mttf"})):
        ignored.add("shape")
    columns: dict[str, int] = {}
    for column, (heading, role) in enumerate(zip(header.cells, roles, strict=True)):
        if role is None or role in ignored:
            continue
        if role != "name" and role in columns:
            flags = (
                f'--column "{role}={_advice.typed(header, each)}"'
                for each in (columns[role], column)
            )
            cause = f"column {columns[role] + 1} also holds {role}: choose one"
            raise sheet.error(header, column, f"{cause}, with {' or '.join(flags)}", heading)
        if role not in columns or "name" in heading.casefold():
            columns[role] = column
    return columns
