"""The sheets of a workbook, with each cell as the text that it shows."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from . import _cells, _units

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_VALUE = "a formula with no stored value: open the workbook in a spreadsheet and save it"
_MOST_CELLS = 10**7

Place = tuple[int, int]


class Page(NamedTuple):
    """Places count from 0."""

    cells: dict[Place, str]
    faults: dict[Place, str]
    merged: list[tuple[range, range]]

    def add(self, place: Place, value: Any, number_format: str = "") -> None:
        if value is not None and (text := _text(value, number_format)):
            self.cells[place] = text
        if len(self.cells) > _MOST_CELLS:
            raise ValueError(f"it has more than {_MOST_CELLS} cells")

    def add_fault(self, place: Place, error: str | None) -> None:
        self.cells[place] = error or "#VALUE?"
        self.faults[place] = f"the error {error}" if error else _NO_VALUE


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_page(path: str, data: bytes, wanted: str | None) -> tuple[str, Page, list[str]]:
    """The name and the cells of the sheet that is wanted or else the first, and the other names."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            is_ods = (
                data.startswith(_ZIP)
                and "content.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
            )
            pages = dict((_ods if is_ods else _xlsx if data.startswith(_ZIP) else _xls)(data))
            names = [name for name in pages if name == wanted] or [
                name
                for name in pages
                if wanted is None or name.strip().casefold() == wanted.strip().casefold()
            ]
            read = ((name, pages[name]()) for name in names)
            found = next((each for each in read if each[1].cells or wanted), None)
    except Exception as error:
        # A damaged file can make the libraries raise nearly anything.
        raise ValueError(
            f"cannot read the workbook {path} ({error}): save the sheet as CSV"
        ) from None
    if found is None:
        missing = "no sheet with anything in it" if wanted is None else f"no sheet {wanted!r}"
        raise ValueError(f"{path} has {missing}: its sheets are {', '.join(map(repr, pages))}")
    name, page = found
    last = max(page.cells, default=(0, 0))[0]
    for rows, columns in page.merged:
        # A merged cell stands in all its rows. Across columns, only a unit does.
        if (corner := (rows.start, columns.start)) in page.cells:
            text = page.cells[corner]
            across = columns if _units.unit(text, True) or _units.unit(text, False) else columns[:1]
            for place in (
                (row, column) for row in rows[: last + 1 - rows.start] for column in across
            ):
                page.cells[place] = text
    return name, page, [other for other in pages if other != name]


def _text(value: Any, number_format: str) -> str:
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600!r} h"
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return str(value).strip()
    number = Decimal(repr(value))
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{number.scaleb(2):f}%"
    text = str(_cells.simplest(number)) if abs(number) < 10**15 else repr(float(value))
    # A format can hold the unit, as in 0 "days". A stored number has no thousands separator.
    suffix = re.search(r'[0#] ?(?:\\ )?"([^"]+)"', number_format)
    shown = suffix[1].strip() if suffix else ""
    is_unit = shown == "%" or _units.unit(shown, True) or _units.unit(shown, False)
    return text + "0" * bool(_cells.GROUPED.fullmatch(text)) + (f" {shown}" if is_unit else "")


def _xlsx(data: bytes) -> Iterator[tuple[str, Callable[[], Page]]]:
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
    )

    def read(sheet: Any) -> Page:
        ranges = sheet.merged_cells.ranges
        page = Page(
            {},
            {},
            [
                (range(each.min_row - 1, each.max_row), range(each.min_col - 1, each.max_col))
                for each in ranges
            ],
        )
        # Iterating would make every empty cell up to the last one with a format.
        for (row, column), cell in list(sheet._cells.items()):
            is_formula = formulas[sheet.title].cell(row, column).data_type == "f"
            if cell.data_type == "e" or (
                is_formula and cell.value is None and cell.data_type not in ("s", "str")
            ):
                page.add_fault((row - 1, column - 1), cell.value)
            else:
                page.add((row - 1, column - 1), cell.value, cell.number_format)
        return page

    shown_first = sorted(values.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return ((sheet.title, partial(read, sheet)) for sheet in shown_first)


def _xls(data: bytes) -> Iterator[tuple[str, Callable[[], Page]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def read(sheet: Any) -> Page:
        page = Page({}, {}, [(range(*each[:2]), range(*each[2:])) for each in sheet.merged_cells])
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    page.add_fault((row, column), xlrd.error_text_from_code.get(cell.value, "#N/A"))
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    is_date = re.search("[dy]", number_format, re.IGNORECASE)
                    page.add(
                        (row, column),
                        xlrd.xldate_as_datetime(cell.value, book.datemode)
                        if is_date
                        else datetime.timedelta(cell.value),
                    )
                else:
                    page.add(
                        (row, column),
                        bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value,
                        number_format,
                    )
        return page

    return (
        (sheet.name, partial(read, sheet))
        for sheet in sorted(book.sheets(), key=lambda sheet: sheet.visibility)
    )


def _ods(data: bytes) -> Iterator[tuple[str, Callable[[], Page]]]:
    import odfdo

    def count(element: Any, name: str) -> int:
        return int(element.get_attribute_string(f"table:number-{name}") or 1)

    def add(page: Page, place: Place, cell: Any) -> None:
        kind, value = (
            cell.get_attribute_string("office:value-type"),
            cell.get_attribute_string("office:value"),
        )
        text = "\n".join(part.inner_text for part in cell.get_elements("text:p")).strip()
        if cell.formula and (kind is None or re.match(r"#\w|Err:\d", text)):
            page.add_fault(place, text if text.startswith(("#", "Err")) else None)
        elif value is not None:
            shown = re.search(r"\d\s*([^\d\s.,][^\d]*)$", text)
            page.add(
                place,
                float(value),
                "%" if kind == "percentage" else f'0"{shown[1]}"' if shown else "",
            )
        else:
            page.add(place, cell.value if kind in ("time", "date") or not text else text)

    def read(table: Any) -> Page:
        page, row = Page({}, {}, []), 0
        for line in table.get_elements("descendant::table:table-row"):
            rows, column = range(row, row + count(line, "rows-repeated")), 0
            for cell in line.get_elements("table:table-cell|table:covered-table-cell"):
                columns = range(column, column + count(cell, "columns-repeated"))
                # Empty cells are repeated to the very edge of the sheet.
                if cell.tag == "table:table-cell" and (
                    cell.children or cell.formula or cell.get_attribute_string("office:value-type")
                ):
                    for place in ((each, other) for each in rows for other in columns):
                        add(page, place, cell)
                    page.merged.append(
                        (
                            range(row, row + count(cell, "rows-spanned")),
                            range(column, column + count(cell, "columns-spanned")),
                        )
                    )
                column = columns.stop
            row = rows.stop
        return page

    return (
        (table.name or "", partial(read, table))
        for table in odfdo.Document(io.BytesIO(data)).body.tables
    )
