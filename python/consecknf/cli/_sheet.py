"""A saved spreadsheet as rows of text: its encoding, its separator and its line numbers."""

from __future__ import annotations

import codecs
import csv
import io
import re
import sys
import unicodedata
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

from . import _cells

_T = TypeVar("_T")

SEPARATORS = "\t;|, "
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_NO_VALUE = re.compile(
    r"[-–?]+|n\.?/?a\.?|nan|null|none|inf|tbd|missing|unknown|#\S+", re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    cells: list[str]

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


class Sheet:
    def __init__(self, path: str, encoding: str | None) -> None:
        self.path = path
        try:
            data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from None
        text, self.guessed_encoding = self._decode(data, encoding)
        text = re.sub("\r+\n?", "\n", text.translate(_INVISIBLE))
        # Excel's own hint becomes blank, so that lines keep their numbers.
        self._text = re.sub(r'\A"?sep=.*', "", text)

    def _decode(self, data: bytes, encoding: str | None) -> tuple[str, bool]:
        if data.startswith(_WORKBOOKS):
            raise ValueError(f"{self.path} is a workbook: save the sheet as CSV")
        encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
        if encoding is None and data.count(0) > len(data) // 4:
            encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
        try:
            return data.decode(encoding or "utf-8"), False
        except LookupError:
            raise ValueError(f"--encoding {encoding} is not a known text encoding") from None
        except UnicodeDecodeError as error:
            if encoding is None:
                # Digits are the same in every code page, so only names can come out wrong.
                return data.decode("cp1252", errors="replace"), True
            line = data[: error.start].count(b"\n") + 1
            raise ValueError(f"{self.path}, line {line}: the text is not {encoding}") from None

    def rows(self, separator: str) -> list[Row]:
        """The rows that are not blank."""
        text = re.sub(r"(?m)^ +| +$", "", self._text) if separator == " " else self._text
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        lines, rows, line = text.split("\n"), [], 1
        try:
            for cells in reader:
                row = Row(line, [unicodedata.normalize("NFC", cell).strip() for cell in cells])
                # An open quote swallows the rows after it.
                if any(_swallowed_rows(cell, separator) for cell in cells):
                    raise csv.Error("a quotation mark is not closed")
                # This is how a lone column's empty cell is told from a blank line.
                if row.filled or lines[line - 1] == '""':
                    rows.append(row)
                line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"{self.path}, line {line}: {error}") from None
        return rows

    def note(self, text: str) -> None:
        print(f"consecknf: note: {self.path}: {text}", file=sys.stderr)

    def note_gaps(self, rows: list[Row]) -> None:
        """For files in which a blank line could also be a row of missing values."""
        gaps = [row.line + 1 for row, later in pairwise(rows) if later.line > row.line + 1]
        if gaps:
            self.note(f"read {len(rows)} rows; line {gaps[0]} is blank and does not count")

    def error(self, row: Row, column: int, cause: object, heading: str = "") -> ValueError:
        label = f" ({heading})" if heading else ""
        return ValueError(f"{self.path}, line {row.line}, column {column + 1}{label}: {cause}")

    def read(self, row: Row, column: int, read: Callable[[str], _T], heading: str = "") -> _T:
        try:
            return read(row.cell(column))
        except ValueError as cause:
            raise self.error(row, column, cause, heading) from None


def _swallowed_rows(cell: str, separator: str) -> bool:
    later = cell.split("\n")[1:]
    return any(
        separator != " " and separator in line and any(map(_cells.is_number, line.split(separator)))
        for line in later
    )
