"""A grid with one probability for each cell of a lattice."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import dropwhile

from . import _cells
from ._sheet import Row, Sheet


def read_grid(
    sheet: Sheet, holds: str | None, shape: tuple[int, int] | None
) -> list[list[Decimal]]:
    """The failure probabilities, row by row."""
    if holds is None:
        raise ValueError(f"say with --holds p or --holds q what {sheet.path} holds")
    separator, rows = _split(sheet, shape)
    sheet.check_quotes(rows)
    if not rows:
        raise ValueError(f"{sheet.path} holds no grid of numbers")
    used = [column for row in rows for column, cell in enumerate(row.cells) if cell] or [0]
    first, width = min(used), max(used) + 1
    # Margins and row labels fill whole columns, so they cannot be mistaken for a bad cell.
    labels = [row.cell(first) for row in rows]
    if len(rows) > 1 and first + 1 < width and all(re.match(r"[^\W\d]", label) for label in labels):
        first += len(set(labels)) == len(labels)

    def chance(text: str) -> Decimal:
        if separator == "," and re.match(r"0\d", text):
            raise ValueError(
                f"{text} looks like the end of a decimal comma: separate cells with semicolons"
            )
        value = _cells.probability(text)
        return value if holds == "q" else _cells.complement(value)

    grid = [[sheet.read(row, column, chance) for column in range(first, width)] for row in rows]
    if shape not in (None, (len(grid), width - first)):
        raise ValueError(
            f"{sheet.path} has {len(grid)} rows of {width - first}, which is not the --shape given"
        )
    sheet.note_gaps(rows)
    # A heading, or a separator at the end of a row, shows a column that has no values.
    above = [row for row in sheet.top(separator) if row.line < rows[0].line and separator != " "][
        -1:
    ]
    if any(len(row.cells) > width or row.cells[-1].endswith(",") for row in rows) or any(
        row.cell(width) for row in above
    ):
        sheet.note(f"column {width + 1} is empty and does not count")
    return grid


def _split(sheet: Sheet, shape: tuple[int, int] | None) -> tuple[str, list[Row]]:
    """The separator that leaves the greatest share of numbers, and the rows below any title."""

    def share(rows: list[Row]) -> float:
        cells = [cell for row in rows for cell in row.filled]
        return sum(map(_cells.is_number, cells)) / max(len(cells), 1)

    def below_title(rows: Iterable[Row]) -> list[Row]:
        return list(dropwhile(_is_title, rows))

    separator = max(sheet.separators, key=lambda each: share(below_title(sheet.top(each))))
    rows = below_title(sheet.rows(separator))
    if (
        len(sheet.separators) > 1
        and rows
        and all(len(row.cells) == 1 and re.fullmatch("[01],[01]", row.cells[0]) for row in rows)
    ):
        if shape is None:
            raise sheet.error(
                rows[0], 0, f"{rows[0].cells[0]} could be one number or two: give --shape"
            )
        if shape[1] == 2:
            return ",", below_title(sheet.rows(","))
    return separator, rows


def _is_title(row: Row) -> bool:
    """Words, or headings such as "A B C" or "c1 c2", with nothing that could be a probability."""
    pieces = Row(row.line, re.split(r"[\s;|,]+", " ".join(row.filled)))
    has_words = any(re.search(r"[^\W\d]{3}", piece) for piece in pieces.cells)
    could_be_chance = any(
        _cells.is_number(piece) and 0 <= _cells.number(piece) < 1 for piece in pieces.cells
    )
    return not could_be_chance and (
        not pieces.looks_like_data()
        or (has_words and len(set(pieces.cells)) > 1 and pieces.cells.count("1") < 2)
    )
