"""One sheet of a workbook, read once, with each cell as the text that it shows."""

from __future__ import annotations

import io
import re
import zipfile

from ._ods import ods_sheets
from ._page import Listed, Page, Refusal
from ._xls import xls_sheets
from ._xlsx import xlsx_sheets

__all__ = ["Page", "is_workbook", "read_page"]

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PROTECTED = "password-protected: save a copy without the password"
_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary xlsb workbook",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers document",
}
_OTHER_FILES = {
    rb"(?is)(\xef\xbb\xbf)?\s*(MIME-Version|(?=<).*<html|(?!<\?xml)(?=<).*<table)": "HTML",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "XML",
    rb"%PDF": "a PDF document",
    rb"\x1f\x8b": "compressed with gzip",
}


def is_workbook(path: str, data: bytes) -> bool:
    for start, kind in _OTHER_FILES.items():
        if re.match(start, data[:4096]):
            raise ValueError(f"{path} is {kind}, not a table: save the table as CSV or xlsx")
    return data.startswith((_ZIP, _COMPOUND))


def read_page(path: str, data: bytes, wanted: str | None) -> tuple[str, Page, list[str]]:
    """The name and the cells of the sheet that is wanted or else the first, and the other names."""
    try:
        sheets = sorted(_sheets(data), key=lambda sheet: sheet.is_hidden)
        chosen = [sheet for sheet in sheets if sheet.name == wanted] or [
            sheet
            for sheet in sheets
            if wanted is None or sheet.name.strip().casefold() == wanted.strip().casefold()
        ]
        read = ((sheet, sheet.read()) for sheet in chosen)
        found = next((each for each in read if each[1].rows or wanted), None)
    except Refusal as cause:
        raise ValueError(f"{path} is {cause}") from None
    except Exception as error:
        # A damaged file can make the parsers raise nearly anything.
        raise ValueError(
            f"cannot read the workbook {path} ({error}): save the sheet as CSV"
        ) from None
    names = [sheet.name for sheet in sheets]
    if found is None:
        missing = "no sheet with anything in it" if wanted is None else f"no sheet {wanted!r}"
        raise ValueError(f"{path} has {missing}: its sheets are {', '.join(map(repr, names))}")
    sheet, page = found
    return sheet.name, page, [name for name in names if name != sheet.name]


def _sheets(data: bytes) -> list[Listed]:
    if data.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise Refusal(_PROTECTED)
        try:
            return xls_sheets(data)
        except Exception as error:
            raise (Refusal(_PROTECTED) if "encrypted" in str(error) else error) from None
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = set(archive.namelist())
    for name in names & set(_OTHER_ARCHIVES):
        raise Refusal(f"{_OTHER_ARCHIVES[name]}: save the table as CSV or xlsx")
    manifest = "META-INF/manifest.xml"
    if manifest in names and b"encryption-data" in archive.open(manifest).read(1 << 20):
        raise Refusal(_PROTECTED)
    if not names & {"content.xml", "_rels/.rels", "xl/workbook.xml"}:
        raise Refusal("a zip archive, not a workbook: unpack it")
    return (ods_sheets if "content.xml" in names else xlsx_sheets)(archive)
