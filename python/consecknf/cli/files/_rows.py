"""Rows that are no component, or whose cells have slipped."""

from __future__ import annotations

import re

from ._layout import Layout
from ._sheet import Row, Sheet

_SUMMARY = re.compile(r"(?im)^((grand |sub ?)?totals?|sum|average|mean):?$")


def column_of(rows: list[Row], column: int) -> list[str]:
    try:
        return [row.cells[column] for row in rows]
    except IndexError:
        return [row.cell(column) for row in rows]


def check_rows(sheet: Sheet, layout: Layout) -> None:
    header, rows, columns = layout.header, layout.rows, layout.columns
    width = max(column for column, heading in enumerate(header.cells) if heading) + 1
    if len(sheet.separators) > 1:
        after_numbers = (column + 1 for role, column in columns.items() if role != "name")
        has_zeros = layout.separator == "," and any(
            re.search(r"\n0\d", "\n" + "\n".join(column_of(rows, column)))
            for column in after_numbers
            if column < width
        )
        for row in rows if has_zeros else (row for row in rows if len(row.cells) != width):
            _check_cells(sheet, layout, row, width)
    for column in {0, columns.get("name", 0)}:
        cells = column_of(rows, column)
        if (found := _SUMMARY.search("\n".join(cells))) and found[0] in cells:
            cause = f"{found[0]!r} looks like a summary, not a component: delete the row"
            raise sheet.error(rows[cells.index(found[0])], 0, cause)


def _check_cells(sheet: Sheet, layout: Layout, row: Row, width: int) -> None:
    headings, separator = len(layout.header.cells), layout.separator
    hint = "; is a decimal comma not quoted?" if separator == "," else ""
    for column, cell in enumerate(row.cells[width:], width):
        # A column without a heading is in order only where it cannot be half of a number.
        if cell and (column >= headings or cell.isdigit()):
            raise sheet.error(row, column, f"{cell!r} is under no heading{hint}")
    for role, column in layout.columns.items() if separator == "," else ():
        whole, next_cell = row.cell(column), row.cell(column + 1)
        if (
            role != "name"
            and whole.isdigit()
            and next_cell.isdigit()
            and (len(row.cells) > headings or re.match(r"0\d", next_cell))
        ):
            raise sheet.error(row, column, f"{whole},{next_cell} could be one number or two{hint}")
    if separator == " " and len(row.cells) < width:
        raise sheet.error(row, len(row.cells), "a value is missing from this row")
