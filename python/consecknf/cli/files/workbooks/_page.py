"""What the readers of all kinds of workbook make, and their limits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser
from zipfile import ZipFile

from .. import _units

MOST_CELLS, _MOST_BYTES = 20_000_000, 1_000_000_000
NO_VALUE = "a formula with no stored value: open the workbook in a spreadsheet and save it"


class Refusal(Exception):
    """What a file is, if it is nothing that can be read."""


class Page:
    """Rows and columns count from 0. A row ends with its last cell that is not empty."""

    def __init__(self) -> None:
        self.rows: dict[int, list[str]] = {}
        self.faults: dict[tuple[int, int], str] = {}
        self.hidden: set[int] = set()
        self._size = 0

    def add(self, row: int, column: int, text: str) -> None:
        if not text:
            return
        cells = self.rows.setdefault(row, [])
        if column >= len(cells):
            self.spend(column + 1 - len(cells))
            cells += [""] * (column + 1 - len(cells))
        cells[column] = text

    def spend(self, cells: int) -> None:
        self._size += cells
        if self._size > MOST_CELLS:
            raise Refusal(f"past the limit of {MOST_CELLS:,} cells in a sheet")

    def add_fault(self, row: int, column: int, error: str | None) -> None:
        self.add(row, column, error or "#VALUE?")
        self.faults[row, column] = f"the error {error}" if error else NO_VALUE

    def merged(self, ranges: Iterable[tuple[range, range]]) -> Page:
        """A merged cell stands in all its rows. Across columns, only a unit does."""
        last = max(self.rows, default=0)
        for rows, columns in ranges:
            text = "".join(self.rows.get(rows.start, [])[columns.start : columns.start + 1])
            across = columns if _units.is_unit(text) and "%" not in text else columns[:1]
            for row in rows[: last + 1 - rows.start] if text else ():
                for column in across:
                    self.add(row, column, text)
        return self


class Listed(NamedTuple):
    name: str
    is_hidden: bool
    read: Callable[[], Page]


def chunks(archive: ZipFile, name: str, start: int = 0) -> Iterator[bytes]:
    if archive.getinfo(name).file_size > _MOST_BYTES:
        raise Refusal(f"past the limit of {_MOST_BYTES:,} bytes for a sheet when it is unpacked")
    with archive.open(name) as stream:
        stream.seek(start)
        while chunk := stream.read(1 << 16):
            yield chunk


def elements(xml: Iterable[bytes], *names: str) -> Iterator[tuple[str, Element]]:
    """Those of these names in any namespace, each as it ends. It is emptied after its turn."""
    parser: Any = XMLPullParser()
    endings = tuple(f"}}{name}" for name in names)
    for chunk in xml:
        parser.feed(chunk)
        for _, element in parser.read_events():
            if element.tag.endswith(endings):
                yield element.tag.rpartition("}")[2], element
                element.clear()
