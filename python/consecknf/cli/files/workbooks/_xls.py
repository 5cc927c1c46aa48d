"""The binary workbooks of Excel 97 to 2003."""

from __future__ import annotations

import io
from functools import partial
from typing import Any

from ._formats import from_code
from ._page import Listed, Page


def xls_sheets(data: bytes) -> list[Listed]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    # A sheet itself tells whether it is hidden only once it has been loaded.
    listed = zip(book.sheet_names(), book._sheet_visibility, strict=False)
    return [Listed(name, bool(hidden), partial(_read, book, name)) for name, hidden in listed]


def _read(book: Any, name: str) -> Page:
    import xlrd

    sheet, page = book.sheet_by_name(name), Page()
    page.hidden = {row for row, facts in sheet.rowinfo_map.items() if facts.hidden}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                page.add_fault(row, column, xlrd.error_text_from_code.get(cell.value, "#N/A"))
            elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                page.add(row, column, from_code(code or "").shown(cell.value))
            else:
                is_flag = cell.ctype == xlrd.XL_CELL_BOOLEAN
                page.add(row, column, str(bool(cell.value)) if is_flag else cell.value.strip())
    return page.merged((range(*each[:2]), range(*each[2:])) for each in sheet.merged_cells)
