"""OpenDocument spreadsheets, as a stream."""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from ._formats import Format, around
from ._page import Listed, Page, chunks, elements

_TABLE, _OFFICE, _STYLE, _TEXT, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "text", "datastyle")
)
_CONTENT = "content.xml"
_START = re.compile(rb"""<\w+:table(?:\s+[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'))+\s*/?>""")
_SHOWN = re.compile(r"(\D*?)[-+\u2212]?[.,]?\d(?:[.,'\s]?\d)*(?:[eE][+-]?\d+)?(.*)", re.DOTALL)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def ods_sheets(archive: ZipFile) -> list[Listed]:
    """All sheets lie in one part, so a search finds their starts, and only one is parsed."""
    starts = dict(_starts(archive))
    first = min(starts, default=0)
    head = b"".join(itertools.islice(chunks(archive, _CONTENT), first // (1 << 16) + 1))[:first]
    common = chunks(archive, "styles.xml") if "styles.xml" in archive.namelist() else []
    styles = _Styles([common, [head]])
    tags = (re.sub(rb"/?>$", b"/>", tag) for tag in starts.values())
    return [
        Listed(
            table.get(f"{_TABLE}name", ""),
            table.get(f"{_TABLE}style-name") in styles.hidden,
            partial(_read, itertools.chain([head], chunks(archive, _CONTENT, start)), styles),
        )
        for start, (_, table) in zip(starts, elements([head, *tags], "table"), strict=False)
    ]


def _starts(archive: ZipFile) -> Iterator[tuple[int, bytes]]:
    offset, text = 0, b""
    for chunk in chunks(archive, _CONTENT):
        # A tag can lie across two chunks.
        offset, text = offset + max(len(text) - 2048, 0), text[-2048:] + chunk
        if b":table " in text or b":table\n" in text:
            yield from ((offset + found.start(), found[0]) for found in _START.finditer(text))


class _Styles:
    """The styles that hide a sheet, and those that show a number in thousands."""

    def __init__(self, parts: Iterable[Iterable[bytes]]) -> None:
        self.hidden: set[str] = set()
        self._parents: dict[str, str] = {}
        self._exponents: dict[str, int] = {}
        for kind, style in (
            each for xml in parts for each in elements(xml, "style", "number-style")
        ):
            name = style.get(f"{_STYLE}name", "")
            parent = style.get(f"{_STYLE}data-style-name") or style.get(
                f"{_STYLE}parent-style-name"
            )
            for part in style:
                if part.get(f"{_TABLE}display") == "false":
                    self.hidden.add(name)
                if factor := part.get(f"{_NUMBER}display-factor"):
                    self._exponents[name] = -round(math.log10(float(factor)))
                if kind == "number-style":
                    parent = parent or part.get(f"{_STYLE}apply-style-name")
            self._parents[name] = parent or ""

    def exponent(self, name: str) -> int:
        for _ in range(8 if self._exponents else 0):
            name = name if name in self._exponents else self._parents.get(name, "")
        return self._exponents.get(name, 0)


def _count(element: Element, name: str) -> int:
    return int(element.get(f"{_TABLE}number-{name}", 1))


def _read(xml: Iterable[bytes], styles: _Styles) -> Page:
    page, merged, row = Page(), [], 0
    ends, defaults = [0], [""]
    for name, line in elements(xml, "table-column", "table-row", "table"):
        if name == "table":
            break
        if name == "table-column":
            ends.append(ends[-1] + _count(line, "columns-repeated"))
            defaults[-1:] = [line.get(f"{_TABLE}default-cell-style-name", ""), ""]
            continue
        rows, column = range(row, row + _count(line, "rows-repeated")), 0
        for cell in line:
            columns = range(column, column + _count(cell, "columns-repeated"))
            # Empty cells are repeated to the very edge of the sheet.
            if cell.tag == f"{_TABLE}table-cell" and (len(cell) or _is_filled(cell)):
                style = cell.get(f"{_TABLE}style-name") or defaults[bisect.bisect(ends, column) - 1]
                _add(page, rows, columns, cell, styles.exponent(style))
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    merged.append((range(row, row + down), range(column, column + across)))
            column = columns.stop
        if row in page.rows and line.get(f"{_TABLE}visibility", "visible") != "visible":
            page.hidden.update(rows)
        row = rows.stop
    return page.merged(merged)


def _is_filled(cell: Element) -> bool:
    return f"{_TABLE}formula" in cell.attrib or f"{_OFFICE}value-type" in cell.attrib


def _words(element: Element) -> str:
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    inner = ((" " if part.tag in spaces else _words(part)) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)


def _add(page: Page, rows: range, columns: range, cell: Element, exponent: int) -> None:
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    text = "\n".join(_words(part) for part in cell if part.tag == f"{_TEXT}p").strip()
    is_error = bool(re.match(r"#\w|Err:\d", text))
    is_fault = f"{_TABLE}formula" in cell.attrib and (kind is None or is_error)
    if value is not None and not is_fault:
        sides = _SHOWN.fullmatch(text)
        before, after = sides.groups() if sides else ("", "")
        shown = around("", "%", 2) if kind == "percentage" else around(before, after, exponent)
        text = shown.shown(float(value))
    elif found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        parts = zip(found.groups()[1:], (1, 24, 1440, 86400), strict=True)
        days = sum(float(part or 0) / share for part, share in parts)
        text = found[1] + Format(kind="duration").shown(days)
    elif not text:
        text = cell.get(f"{_OFFICE}string-value") or cell.get(f"{_OFFICE}date-value", "")
    if len(rows) * len(columns) > 1000 and text:
        page.spend(len(rows) * len(columns))
    for row, column in itertools.product(rows, columns) if text or is_fault else ():
        if is_fault:
            page.add_fault(row, column, text if is_error else None)
        else:
            page.add(row, column, text)
