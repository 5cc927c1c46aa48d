"""Where a table's header and rows are, and which column plays which role."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from . import _cells, _headings, _units
from ._headings import LIVES, Choice
from ._sheet import Row, Sheet

Roles = Callable[[str], str | None]

_SUMMARY = re.compile(r"(grand |sub ?)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_ASK = "head a column p or q, or say with --holds p or --holds q what a lone column holds"


class Request(NamedTuple):
    """What the options say about a table."""

    holds: str | None
    choices: list[Choice]
    wants: str
    """What it is to give for each component: "any" data, "lives", "optional" data or "nothing"."""
    ledger: _units.Ledger


class Layout(NamedTuple):
    header: Row
    rows: list[Row]
    separator: str
    columns: dict[str, int]


def lay_out(sheet: Sheet, request: Request) -> Layout:
    """A plain p or q wins, so that the headings of data sheets change no table that had one."""
    chosen = {choice.role for choice in request.choices}

    def with_choices(known: Roles) -> Roles:
        def role(heading: str) -> str | None:
            named = next(
                (
                    choice.role
                    for choice in request.choices
                    if _headings.same(heading, choice.heading)
                ),
                None,
            )
            own = None if named else known(heading)
            is_overruled = own in chosen or (
                own in ("p", "q") and (request.wants == "lives" or chosen & {"p", "q", *LIVES})
            )
            return named or (None if is_overruled else own)

        return cache(role)

    plain, further = with_choices(_headings.plain_role), with_choices(_headings.any_role)
    found, roles = _find_header(sheet, plain), plain
    has_chances = found and {"p", "q"} & set(map(plain, found[0].cells))
    is_lone = found is None and request.holds and not chosen
    if not (has_chances or is_lone or (found and request.wants == "nothing")) or chosen - {
        "p",
        "q",
        "name",
        "weight",
    }:
        found, roles = _find_header(sheet, further), further
    if found is None:
        return _without_header(sheet, request)
    header, rows = _with_units(sheet, *found)
    sheet.check_quotes(sheet.rows(found[2]))
    if not rows:
        raise ValueError(f"{sheet.path} has no rows of components")
    columns = _columns(sheet, header, [roles(heading) for heading in found[0].cells], request)
    for choice in request.choices:
        if choice.role not in columns:
            raise _no_column(sheet, header, rows, f"no column is headed {choice.heading!r}")
    if request.wants in ("any", "lives") and not set(columns) - {"name", "weight"}:
        cause = (
            "no column is headed p, q, reliability or unreliability"
            if request.wants == "any"
            else "no column holds lives"
        )
        raise _no_column(
            sheet,
            header,
            rows,
            f"{cause}, a failure rate or an MTTF" if request.wants == "any" else cause,
        )
    if request.holds is not None and request.holds not in columns:
        raise sheet.error(header, 0, f"--holds says {request.holds}, but no column is headed so")
    return Layout(header, rows, found[2], columns)


def _without_header(sheet: Sheet, request: Request) -> Layout:
    rows = sheet.rows("\t")
    first = next((index for index, row in enumerate(rows) if row.looks_like_data()), 0)
    is_lone = all(
        _cells.is_number(row.cell(0)) and len(row.filled) == 1 for row in rows[first : first + 1]
    )
    if not (request.holds and is_lone) or request.choices:
        guess = _find_header(sheet, lambda heading: heading or None, is_guess=True)
        if guess and guess[1]:
            wanted = (
                f"no column is headed {request.choices[0].heading!r}"
                if request.choices
                else f"no column is known: {_ASK.partition(', or')[0]}"
            )
            raise _no_column(sheet, guess[0], guess[1], wanted)
    if not rows:
        raise ValueError(f"{sheet.path} has no rows of components")
    if request.holds is None:
        raise sheet.error(rows[first], 0, f"no header says which numbers are p or q: {_ASK}")
    sheet.check_quotes(rows)
    heading = rows[first - 1].cell(0) if first else ""
    if role := _headings.any_role(heading):
        sheet.note(
            f"read {heading!r} as {request.holds}, as --holds says; "
            f"without --holds it is read as {role}"
        )
    return Layout(Row(0, [request.holds]), rows[first:], "\t", {request.holds: 0})


def _no_column(sheet: Sheet, header: Row, rows: list[Row], cause: str) -> ValueError:
    """Lists the headings, with a ``--column`` for the likeliest."""
    numeric = [
        column
        for column, heading in enumerate(header.cells)
        if heading and _units.has_amount(rows[0].cell(column))
    ]
    small = [
        column
        for column in numeric
        if re.match(r"0?[.,]\d|.*e-|.*%", rows[0].cell(column), re.IGNORECASE)
    ]
    heading = header.cells[(small or numeric or [0])[-1]]
    role = (
        "mttf"
        if numeric and not small
        else "rate"
        if re.search("lambda|λ|/|per|fit", heading, re.IGNORECASE)
        else "q"
    )
    return sheet.error(
        header,
        0,
        f"{cause}. The headings are {', '.join(map(repr, header.filled))}: name one, as in "
        f'--column "{role}={heading}". The roles are {", ".join(_headings.ROLES)}',
    )


def _find_header(
    sheet: Sheet, role: Roles, is_guess: bool = False
) -> tuple[Row, list[Row], str] | None:
    """The header, the rows below it, and the separator under which they make most sense."""
    best: tuple[tuple[int, int], Row, list[Row], str] | None = None
    for separator in sheet.separators:
        rows = sheet.rows(separator)
        for index, row in enumerate(rows[:100]):
            if any(map(_cells.is_number, row.cells)) or (is_guess and row.looks_like_data()):
                continue
            roles = set(map(role, row.cells)) - {None}
            if not roles - {"name"}:
                continue
            # A title can look like a header, so a later one wins if no data lie between.
            below = rows[index + 1 : index + 2]
            fits = any(
                len(other.cells) == len(row.cells)
                and (other.looks_like_data() or any(map(_units.has_amount, other.cells)))
                for other in below
            )
            if (separator == " " and not (fits and len(roles) > 1)) or (is_guess and not fits):
                continue
            if best is None or (len(roles), fits) > best[0]:
                best = (len(roles), fits), row, rows[index + 1 :], separator
            if is_guess or any(_has_values(row, other, role) for other in below):
                break
    return best and best[1:]


def _has_values(header: Row, row: Row, role: Roles) -> bool:
    numeric = (
        column for column, cell in enumerate(header.cells) if role(cell) not in (None, "name")
    )
    return all(
        _cells.is_number(row.cell(column)) or _units.has_amount(row.cell(column))
        for column in numeric
    )


def _with_units(
    sheet: Sheet, header: Row, rows: list[Row], separator: str
) -> tuple[Row, list[Row]]:
    """Joins a second row of the header to it: units below, or a unit merged above."""

    def is_unit(cell: str) -> bool:
        return bool(
            cell.strip("[]() ") == "%" or _units.unit(cell, True) or _units.unit(cell, False)
        )

    above = [
        row for row in sheet.rows(separator) if row.line == header.line - 1 and len(row.cells) > 1
    ]

    def continues_header(row: Row) -> bool:
        fits = all(
            is_unit(cell) or cell in header.cells or cell.strip("-–") == "" or cell[0] in "[("
            for cell in row.cells
        )
        return fits and (
            any(is_unit(cell) and cell != "a" for cell in row.cells)
            or bool(set(row.filled) & set(header.filled))
        )

    second = [
        row
        for row in rows[:1]
        if not any(map(_units.has_amount, row.cells)) and continues_header(row)
    ]
    cells = list(header.cells)
    for row, is_below in [(row, False) for row in above] + [(row, True) for row in second]:
        for column, (heading, cell) in enumerate(zip(header.cells, row.cells, strict=False)):
            # A unit above says nothing of a probability, and one below is kept even if not known.
            if cell != heading and (
                cell.strip("-–[]() ") if is_below else is_unit(cell) and "%" not in cell
            ):
                cells[column] += f" ({cell.strip('[]()')})"
    return header._replace(cells=cells), rows[len(second) :]


def _columns(
    sheet: Sheet, header: Row, roles: list[str | None], request: Request
) -> dict[str, int]:
    chosen = {choice.role for choice in request.choices}
    ignored = set(LIVES) - chosen if request.wants == "nothing" or chosen & {"p", "q"} else set()
    if set(roles) & {"rate", "mttf", "scale"} - ignored or (
        request.wants == "nothing"
        and not request.holds
        and not {"p", "q"} & set(map(_headings.plain_role, header.cells))
    ):
        ignored |= {"p", "q"} - chosen
    elif {"p", "q"} & set(roles):
        ignored |= set(LIVES) - chosen
    # A life is given in one way, and so is a repair. The first that is there counts.
    for ways in (("scale", "rate", "mttf"), ("mttr", "repair-rate")):
        present = [
            way
            for way in ways
            if way in roles and (way != "scale" or "shape" in roles or way in chosen)
        ]
        ignored |= (
            set(ways) - set(([way for way in present if way in chosen] or present)[:1]) - chosen
        )
    columns: dict[str, int] = {}
    for column, (heading, role) in enumerate(zip(header.cells, roles, strict=True)):
        if (
            role is None
            or role in ignored
            or (role == "shape" and "scale" not in set(roles) - ignored and role not in chosen)
        ):
            continue
        if role != "name" and role in columns:
            raise sheet.error(
                header,
                column,
                f"column {columns[role] + 1} also holds {role}: choose one with --column",
                heading,
            )
        if role not in columns or "name" in heading.casefold():
            columns[role] = column
    return columns


def check_row(sheet: Sheet, header: Row, row: Row, columns: dict[str, int], separator: str) -> None:
    width = len(header.cells)
    while not header.cells[width - 1]:
        width -= 1
    hint = "; is a decimal comma not quoted?" if separator == "," else ""
    numeric = [column for kind, column in columns.items() if kind != "name"]
    for column in range(width, len(row.cells)):
        # A column without a heading is in order only where it cannot be half of a number.
        is_text = len(sheet.separators) > 1
        if (
            row.cells[column]
            and is_text
            and (column >= len(header.cells) or row.cells[column].isdigit())
        ):
            raise sheet.error(row, column, f"{row.cells[column]!r} is under no heading{hint}")
    for column in numeric if separator == "," else ():
        whole, next_cell = row.cell(column), row.cell(column + 1)
        shifted = len(row.cells) > len(header.cells) or re.match(r"0\d", next_cell)
        if whole.isdigit() and next_cell.isdigit() and shifted:
            raise sheet.error(row, column, f"{whole},{next_cell} could be one number or two{hint}")
    if separator == " " and len(row.cells) < width:
        raise sheet.error(row, len(row.cells), "a value is missing from this row")
    if _SUMMARY.fullmatch(row.cell(columns.get("name", 0))) or _SUMMARY.fullmatch(row.cell(0)):
        raise sheet.error(
            row, 0, f"{row.filled[0]!r} looks like a summary, not a component: delete the row"
        )
