"""A table with one row a component."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from . import _cells
from ._sheet import SEPARATORS, Row, Sheet

_HEADINGS = {
    "p": "p|reliability|(survival|success) probability|probability of (survival|success)",
    "q": "q|unreliability|failure prob(ability|\\.)?|prob(ability|\\.)? of failure",
    "weight": "weights?|w|wt\\.?",
    "name": "names?|component( name)?|label|tag|id",
}
_SUMMARY = re.compile(r"(grand |sub ?)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_ASK = "head a column p or q, or say with --holds p or --holds q what a lone column holds"


class Table(NamedTuple):
    q: list[Decimal] | None
    weights: list[int | Decimal] | None
    names: list[str] | None


def read_table(sheet: Sheet, holds: str | None, needs_probabilities: bool) -> Table:
    header, rows, separator = _find_header(sheet)
    if header is None:
        if holds is None and rows:
            raise sheet.error(rows[0], 0, f"no header says which numbers are p or q: {_ASK}")
        header = Row(0, [holds or ""])
    if not rows:
        raise ValueError(f"{sheet.path} has no rows of components")
    columns = _columns(sheet, header)
    given = [kind for kind in "pq" if kind in columns]
    if needs_probabilities and not given:
        raise sheet.error(header, 0, "no column is headed p, q, reliability or unreliability")
    if holds is not None and holds not in given:
        raise sheet.error(header, 0, f"--holds says {holds}, but no column is headed so")
    for row in rows:
        _check_layout(sheet, header, row, columns, separator)

    q = [_failure_chance(sheet, header, row, columns) for row in rows] if given else None
    weights = _weights(sheet, rows, columns) if "weight" in columns else None
    names = None
    if "name" in columns:
        names = [
            " ".join(row.cell(columns["name"]).split()) or str(number)
            for number, row in enumerate(rows, 1)
        ]
    if len(header.cells) == 1:
        sheet.note_gaps(rows)
    return Table(q, weights, names)


def _kind(heading: str) -> str | None:
    """What a heading such as "Failure_Probability (%)" or "Weight [kg]" stands for."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    text = re.sub(r"(in )?(%|per ?cent)", "", re.sub(r"[\s_-]+", " ", text)).strip("#*: ")
    parts = [part.strip() for part in re.split(r"[][()]", text) if part.strip()]
    for kind, pattern in _HEADINGS.items():
        spellings = f"(component )?({pattern.replace(' ', ' ?')})( {kind})?"
        # A unit means nothing to a weight, but "ppm" or "per year" would change a probability.
        checked = parts if kind in "pq" else parts[:1]
        if parts and all(re.fullmatch(spellings, part) for part in checked):
            return kind
    return None


def _find_header(sheet: Sheet) -> tuple[Row | None, list[Row], str]:
    """The header, the rows below it, and the separator under which they make most sense."""
    best: tuple[tuple[int, int], Row, list[Row], str] | None = None
    for separator in SEPARATORS:
        rows = sheet.rows(separator)
        for index, row in enumerate(rows[:100]):
            kinds = set(map(_kind, row.cells)) - {None}
            if not kinds - {"name"} or any(map(_cells.is_number, row.cells)):
                continue
            # A title can look like a header, so a later one wins if no data lie between.
            below = rows[index + 1 : index + 2]
            fits = any(
                len(other.cells) == len(row.cells) and other.looks_like_data() for other in below
            )
            if separator == " " and not (fits and len(kinds) > 1):
                continue
            if best is None or (len(kinds), fits) > best[0]:
                best = (len(kinds), fits), row, rows[index + 1 :], separator
            if any(_has_values(row, other) for other in below):
                break
    if best is not None:
        return best[1:]
    rows = sheet.rows("\t")
    first = next((index for index, row in enumerate(rows) if row.looks_like_data()), 0)
    return None, rows[first:], "\t"


def _has_values(header: Row, row: Row) -> bool:
    numeric = (
        column for column, cell in enumerate(header.cells) if _kind(cell) not in (None, "name")
    )
    return all(_cells.is_number(row.cell(column)) for column in numeric)


def _columns(sheet: Sheet, header: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(header.cells):
        kind = _kind(heading)
        if kind is None:
            continue
        if kind != "name" and kind in columns:
            raise sheet.error(
                header, column, f"column {columns[kind] + 1} also holds {kind}", heading
            )
        if kind not in columns or "name" in heading.casefold():
            columns[kind] = column
    return columns


def _check_layout(
    sheet: Sheet, header: Row, row: Row, columns: dict[str, int], separator: str
) -> None:
    width = len(header.cells)
    while not header.cells[width - 1]:
        width -= 1
    hint = "; is a decimal comma not quoted?" if separator == "," else ""
    numeric = [column for kind, column in columns.items() if kind != "name"]
    for column in range(width, len(row.cells)):
        # A column without a heading is in order only where it cannot be half of a number.
        if row.cells[column] and (column >= len(header.cells) or row.cells[column].isdigit()):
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


def _failure_chance(sheet: Sheet, header: Row, row: Row, columns: dict[str, int]) -> Decimal:
    def read(kind: str) -> Decimal:
        heading = header.cells[columns[kind]]
        in_percent = re.search(r"%|per ?cent", heading, re.IGNORECASE) is not None
        return sheet.read(
            row, columns[kind], partial(_cells.probability, in_percent=in_percent), heading
        )

    if "p" not in columns:
        return read("q")
    from_p = _cells.complement(p := read("p"))
    if "q" not in columns:
        return from_p
    q = read("q")
    # Each may be rounded to its last digit, but not by much.
    last_digit = Decimal(1).scaleb(max(int(value.as_tuple().exponent) for value in (p, q)))
    if abs(q - from_p) > max(min(last_digit / 2, Decimal("0.0005")), Decimal("1e-15")):
        raise sheet.error(row, columns["q"], f"p is {p} and q is {q}, which do not add up to 1")
    return q if q <= p else from_p


def _weights(sheet: Sheet, rows: list[Row], columns: dict[str, int]) -> list[int | Decimal]:
    numbers = [
        row.cell(column) for row in rows for kind, column in columns.items() if kind != "name"
    ]
    marks = {
        mark for cell in numbers if not _GROUPED.fullmatch(cell) for mark in ".," if mark in cell
    }

    def weight(text: str) -> int | Decimal:
        value, grouped = _cells.number(text), _GROUPED.fullmatch(text)
        if grouped and marks != {grouped[1]}:
            raise ValueError(
                f"{text} could be a decimal or have a thousands separator: "
                "remove the separator, or add a final 0"
            )
        if value <= 0:
            raise ValueError(f"a weight must be positive, not {text}")
        return _cells.simplest(value)

    return [sheet.read(row, columns["weight"], weight, "weight") for row in rows]
