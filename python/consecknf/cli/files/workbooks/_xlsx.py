"""Office Open XML workbooks, transitional or strict, as a stream."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from functools import cache, partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from ._formats import Format, from_code
from ._page import Listed, Page, chunks, elements

_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), "yyyy"),
    **dict.fromkeys((*range(18, 22), *range(45, 48)), "h:mm"),
}
# Formatted cells with nothing in them can run down to the last row. They need no parsing.
_EMPTY_CELL = re.compile(rb'<c r="\w+"(?: [st]="\w+")*(?: ?/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^>]*(?:/>|></row>)')


def xlsx_sheets(archive: ZipFile) -> list[Listed]:
    book = _Book(archive)
    return [
        Listed(name, is_hidden, partial(book.read, part)) for name, is_hidden, part in book.sheets
    ]


def _related(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """For each relationship of a part, its kind and its target."""
    folder, name = posixpath.split(part)
    links = elements(
        chunks(archive, posixpath.join(folder, "_rels", f"{name}.rels")), "Relationship"
    )
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for _, link in links
    }


def _text(string: Element) -> str:
    """Without the phonetic guides of Japanese."""
    parts = (part for part in string if part.tag.endswith(("}t", "}r")))
    text = "".join(
        each.text or "" for part in parts for each in part.iter() if each.tag.endswith("}t")
    )
    return text.replace("_x000D_", "").strip()


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


class _Book:
    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._is_uncalculated = archive, False
        main = dict(_related(archive, "").values())["officeDocument"]
        links = _related(archive, main)
        self._parts = dict(links.values())
        self.sheets: list[tuple[str, bool, str]] = []
        for name, element in elements(chunks(archive, main), "sheet", "calcPr"):
            if name == "calcPr":
                self._is_uncalculated = element.get("fullCalcOnLoad") in ("1", "true")
                continue
            kind, part = next(links[value] for key, value in element.items() if key.endswith("}id"))
            if kind == "worksheet":
                is_hidden = element.get("state", "visible") != "visible"
                self.sheets.append((element.attrib["name"], is_hidden, part))
        self._strings: list[str] = []
        self._unread = (_text(string) for _, string in self._elements("sharedStrings", "si"))
        self._formats = self._read_formats()

    def _elements(self, kind: str, *names: str) -> Iterator[tuple[str, Element]]:
        if self._parts.get(kind) in self._archive.namelist():
            yield from elements(chunks(self._archive, self._parts[kind]), *names)

    def _read_formats(self) -> dict[str, Format]:
        codes, formats = dict(_BUILT_IN), {}
        for name, listed in self._elements("styles", "numFmts", "cellXfs"):
            for index, each in enumerate(listed):
                number = int(each.get("numFmtId", 0))
                if name == "numFmts":
                    codes[number] = each.get("formatCode", "")
                else:
                    formats[str(index)] = from_code(codes.get(number, ""))
        return formats

    def _string(self, index: int) -> str:
        """The strings are those of all sheets, so they are read only as far as they are needed."""
        while index >= len(self._strings):
            self._strings.append(next(self._unread))
        return self._strings[index]

    def read(self, part: str) -> Page:
        page, merged, row = Page(), [], -1
        xml = (
            _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", each)) for each in chunks(self._archive, part)
        )
        for name, element in elements(xml, "row", "mergeCell"):
            if name == "mergeCell":
                (left, top), *_, (right, bottom) = 2 * re.findall(
                    r"([A-Z]+)(\d+)", element.attrib["ref"]
                )
                merged.append(
                    (range(int(top) - 1, int(bottom)), range(_column(left), _column(right) + 1))
                )
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            if element.get("hidden") in ("1", "true"):
                page.hidden.add(row)
            for cell in element:
                place = cell.get("r")
                column = _column(place.rstrip("0123456789")) if place else column + 1
                self._add(page, row, column, cell)
        return page.merged(merged)

    def _add(self, page: Page, row: int, column: int, cell: Element) -> None:
        kind, value, is_formula = cell.get("t", "n"), None, False
        for part in cell:
            if part.tag.endswith("}v"):
                value = part.text
            elif part.tag.endswith("}is"):
                value = _text(part)
            is_formula |= part.tag.endswith("}f")
        # A program that cannot calculate stores a 0, and asks for a calculation.
        is_missing = (value is None and kind != "str") or (self._is_uncalculated and value == "0")
        if kind == "e" or (is_formula and is_missing):
            page.add_fault(row, column, value if kind == "e" else None)
        elif value is None:
            return
        elif kind == "n":
            shown = self._formats.get(cell.get("s", "0")) or Format()
            page.add(row, column, shown.shown(float(value)))
        elif kind == "s":
            page.add(row, column, self._string(int(value)))
        else:
            page.add(row, column, str(value == "1") if kind == "b" else value.strip())
