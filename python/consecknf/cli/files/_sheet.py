"""A text file or a sheet of a workbook, as rows of text that know their place."""

from __future__ import annotations

import csv
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

from . import _cells, _encoding, workbooks

_T = TypeVar("_T")

_MOST_MEGABYTES, _MOST_LINES = 256, 5_000_000
# The rows within which a header must lie.
_TOP = 100
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")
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


def open_sheet(path: str, encoding: str | None, name: str | None) -> Sheet:
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
            data = b"".join(islice(iter(partial(file.read, 1 << 20), b""), _MOST_MEGABYTES + 1))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MOST_MEGABYTES << 20:
        raise ValueError(f"{path} is past the limit of {_MOST_MEGABYTES} MB for a file")
    if workbooks.is_workbook(path, data):
        return WorkbookSheet(path, data, name)
    if name is not None:
        raise ValueError(f"--sheet is for workbooks, and {path} is text")
    return TextSheet(path, data, encoding)


def _clean(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


class Sheet:
    separators = "\t"
    code_page: str | None = None
    """The encoding, if it had to be detected."""
    elsewhere = ""
    """Where else the table could be."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.notes: list[str] = []

    def rows(self, separator: str) -> Iterator[Row]:
        """The rows that are not blank."""
        raise NotImplementedError

    def top(self, separator: str) -> list[Row]:
        return list(islice(self.rows(separator), _TOP + 2))

    def place(self, row: Row, column: int) -> str:
        return f"line {row.line}, column {column + 1}"

    def cell(self, row: Row, column: int) -> str:
        return row.cell(column)

    def check_quotes(self, rows: list[Row]) -> None:
        for row in rows:
            if row.is_open:
                raise ValueError(f"{self.path}, line {row.line}: a quotation mark is not closed")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path}: {text}")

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
        super().__init__(path)
        if max(data.count(b"\n"), data.count(b"\r")) > _MOST_LINES:
            raise ValueError(f"{path} is past the limit of {_MOST_LINES:,} lines")
        text, self.code_page = _encoding.decode(path, data, encoding)
        text = re.sub("\r+\n?", "\n", _clean(text).replace("\x1a", ""))
        # Some versions of Python cannot read a NUL, so it is kept as its escape.
        text = text.replace("\0", r"\x00")
        self._lines = text.split("\n")
        # Excel's own hint becomes blank, so that lines keep their numbers.
        self._lines[0] = re.sub(r'^"?sep=.*', "", self._lines[0])

    def rows(self, separator: str) -> Iterator[Row]:
        lines, line = self._lines, 0
        ended = ((each.strip(" ") if separator == " " else each) + "\n" for each in lines)
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
        # Under the wrong separator, a whole line is one cell.
        limit = csv.field_size_limit(2**31 - 1)
        try:
            for cells in reader:
                start, line = line, reader.line_num
                is_open = line > start + 1 and _is_open(lines[start:line], cells, separator)
                cells = list(map(str.strip, cells))
                # This is how a lone column's empty cell is told from a blank line.
                if any(cells) or lines[start] == '""':
                    yield Row(start + 1, cells, is_open)
        finally:
            csv.field_size_limit(limit)


def _is_open(lines: list[str], cells: list[str], separator: str) -> bool:
    """Whether a row that was read from several lines has swallowed others."""
    if not any(map(str.strip, lines[1:])):
        return False
    tight = [re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) for line in lines]
    try:
        list(csv.reader(tight, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    # Two stray marks make a valid cell, but several of its lines then look like the row itself.
    own = list(map(_cells.is_number, cells))
    split = (line.replace('"', "").split(separator.strip(" ") or None) for line in lines)
    return any(own) and sum(list(map(_cells.is_number, each)) == own for each in split) > 1


class WorkbookSheet(Sheet):
    def __init__(self, path: str, data: bytes, wanted: str | None) -> None:
        name, self._page, others = workbooks.read_page(path, data, wanted)
        super().__init__(f"{path}, sheet {name}")
        if others and wanted is None:
            self.elsewhere = f"--sheet can choose another: {', '.join(others)}"
            self.note(self.elsewhere)
        if hidden := sorted(self._page.hidden & self._page.rows.keys()):
            more = f", as do {len(hidden) - 1} more" * (len(hidden) > 1)
            self.note(f"row {hidden[0] + 1} is hidden and counts all the same{more}")

    def rows(self, separator: str) -> Iterator[Row]:
        for line, cells in sorted(self._page.rows.items()):
            yield Row(line + 1, cells if "".join(cells).isascii() else list(map(_clean, cells)))

    def place(self, row: Row, column: int) -> str:
        letters, left = "", column + 1
        while left:
            left, letter = divmod(left - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{row.line}"

    def cell(self, row: Row, column: int) -> str:
        if fault := self._page.faults.get((row.line - 1, column)):
            raise ValueError(f"the cell holds {fault}")
        return row.cell(column)
