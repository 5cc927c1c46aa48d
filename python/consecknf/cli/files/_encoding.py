"""From the bytes of a text file to its text."""

from __future__ import annotations

import codecs
import re

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# The code pages in which spreadsheets save text, the commonest first.
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "cp1255",
    "cp1256",
    "cp874",
]
# Three letters in a row that are not ASCII, or a sign within a word, are not Western European.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[£¥³¹¿¾¼Ÿ\ufffd][^\W\d]|[^\W\d]{2}[£¥¹¿¾¼Ÿ\ufffd]")


def decode(path: str, data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if that had to be detected."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8"), None
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        if encoding is None:
            # Digits are the same in every code page, so only names can come out wrong.
            page = _code_page(data)
            return data.decode(page, errors="replace"), page
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(f"{path}, line {line}: the text is not {encoding}") from None


def _code_page(data: bytes) -> str:
    # A detector has little to go on in a few accented names, and numbers only distract it.
    words = b" ".join(cell for cell in re.split(rb'[\t\r\n;,"]', data) if not cell.isascii())
    if not _NOT_WESTERN.search(words.decode("cp1252", errors="replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    found = from_bytes(
        b" ".join([words] * (1 + 200 // len(words))), cp_isolation=_CODE_PAGES
    ).best()
    return "cp1252" if found is None else found.encoding
