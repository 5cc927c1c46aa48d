"""A text file or a sheet of a workbook, as rows of text that know their place."""

from __future__ import annotations

import csv
import io
import re
import sys
import unicodedata
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..._text import printable
from . import _cells, _encoding, _workbook

_T = TypeVar("_T")

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_NO_VALUE = re.compile(
    r"[-–?]+|n\.?/?a\.?|nan|null|none|inf|tbd|missing|unknown|#\S+", re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_open: bool = False
    """Whether a quotation mark that is not closed has swallowed the rows after it."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def looks_like_data(self) -> bool:
        """Whether passing over it, as one does a title, could drop a value."""
        if any(map(_cells.is_number, self.cells)) or all(map(_NO_VALUE.fullmatch, self.filled)):
            return True
        text = "".join(self.cells)
        return (
            len(self.filled) == 1
            and any(map(str.isdigit, text))
            and sum(map(str.isalpha, text)) < 3
        )


def note(text: str) -> None:
    print(f"consecknf: note: {printable(text)}", file=sys.stderr)


def open_sheet(path: str, encoding: str | None, name: str | None) -> Sheet:
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if _workbook.is_workbook(data):
        return WorkbookSheet(path, data, name)
    if name is not None:
        raise ValueError(f"--sheet is for workbooks, and {path} is text")
    return TextSheet(path, data, encoding)


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).strip()


class Sheet:
    path: str
    separators = "\t"
    code_page: str | None = None
    """The encoding, if it had to be detected."""

    def rows(self, separator: str) -> list[Row]:
        """The rows that are not blank."""
        raise NotImplementedError

    def place(self, row: Row, column: int) -> str:
        return f"line {row.line}, column {column + 1}"

    def cell(self, row: Row, column: int) -> str:
        return row.cell(column)

    def check_quotes(self, rows: list[Row]) -> None:
        for row in rows:
            if row.is_open:
                raise ValueError(f"{self.path}, line {row.line}: a quotation mark is not closed")

    def note(self, text: str) -> None:
        note(f"{self.path}: {text}")

    def note_gaps(self, rows: list[Row]) -> None:
        """For files in which a blank line could also be a row of missing values."""
        gaps = [row.line + 1 for row, later in pairwise(rows) if later.line > row.line + 1]
        if gaps:
            self.note(f"read {len(rows)} rows; line {gaps[0]} is blank and does not count")

    def error(self, row: Row, column: int, cause: object, heading: str = "") -> ValueError:
        label = f" ({heading})" if heading else ""
        return ValueError(f"{self.path}, {self.place(row, column)}{label}: {cause}")

    def read(self, row: Row, column: int, read: Callable[[str], _T], heading: str = "") -> _T:
        try:
            return read(self.cell(row, column))
        except ValueError as cause:
            raise self.error(row, column, cause, heading) from None


class TextSheet(Sheet):
    separators = "\t;|, "

    def __init__(self, path: str, data: bytes, encoding: str | None) -> None:
        self.path = path
        text, self.code_page = _encoding.decode(path, data, encoding)
        text = re.sub("\r+\n?", "\n", text.translate(_INVISIBLE))
        # Excel's own hint becomes blank, so that lines keep their numbers.
        # Some versions of Python cannot read a NUL, so it is kept as its escape.
        self._text = re.sub(r'\A"?sep=.*', "", text).replace("\0", r"\x00")

    def rows(self, separator: str) -> list[Row]:
        text = re.sub(r"(?m)^ +| +$", "", self._text) if separator == " " else self._text
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        lines, rows, line = text.split("\n"), [], 1
        # Under the wrong separator, a whole line is one cell.
        limit = csv.field_size_limit(2**31 - 1)
        try:
            for cells in reader:
                row = Row(
                    line,
                    list(map(_clean, cells)),
                    _is_open(lines[line - 1 : reader.line_num], cells, separator),
                )
                # This is how a lone column's empty cell is told from a blank line.
                if row.filled or lines[line - 1] == '""':
                    rows.append(row)
                line = reader.line_num + 1
        finally:
            csv.field_size_limit(limit)
        return rows


def _is_open(lines: list[str], cells: list[str], separator: str) -> bool:
    """Whether a row that was read from several lines has swallowed others."""
    if not any(map(str.strip, lines[1:])):
        return False
    tight = [re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) for line in lines]
    try:
        list(csv.reader(tight, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True

    def pattern(cells: list[str]) -> list[bool | None]:
        return [abs(_cells.number(cell)) <= 1 if _cells.is_number(cell) else None for cell in cells]

    # Two stray marks make a valid cell, but its lines then look like the row itself.
    own = pattern(cells)
    return True in own and any(
        pattern(line.replace('"', "").split(separator.strip(" ") or None)) == own
        for line in lines[1:]
    )


class WorkbookSheet(Sheet):
    def __init__(self, path: str, data: bytes, wanted: str | None) -> None:
        name, self._page, others = _workbook.read_page(path, data, wanted)
        self.path = f"{path}, sheet {name}"
        if others and wanted is None:
            self.note(f"--sheet can choose another: {', '.join(others)}")

    def rows(self, separator: str) -> list[Row]:
        width, cells = (
            1 + max((column for _, column in self._page.cells), default=0),
            self._page.cells,
        )
        lines = sorted({row for row, _ in cells})
        return [
            Row(
                row + 1,
                [
                    _clean(cells.get((row, column), "").translate(_INVISIBLE))
                    for column in range(width)
                ],
            )
            for row in lines
        ]

    def place(self, row: Row, column: int) -> str:
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(column + 1)}{row.line}"

    def cell(self, row: Row, column: int) -> str:
        if fault := self._page.faults.get((row.line - 1, column)):
            raise ValueError(f"the cell holds {fault}")
        return row.cell(column)
