"""A stored number as its format shows it, with all its digits and with its unit."""

from __future__ import annotations

import datetime
import re
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from .. import _cells, _units

_PARTS = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^]]*\]|(general|e[+-]0+|am/pm|.)', re.I)


class Format(NamedTuple):
    before: str = ""
    after: str = ""
    exponent: int = 0
    """The power of ten that it multiplies by."""
    kind: str = "number"

    def shown(self, stored: float) -> str:
        if self.kind == "duration":
            return f"{stored * 24:.14e} h"
        if self.kind == "date" and 0 <= stored < 2.9e6:
            return str(datetime.datetime(1899, 12, 30) + datetime.timedelta(stored))
        text = f"{Decimal(repr(stored)).scaleb(self.exponent):f}" if self.exponent else repr(stored)
        text = text.removesuffix(".0")
        # A stored number has no thousands separator.
        return self.before + text + "0" * bool(_cells.GROUPED.fullmatch(text)) + self.after


@cache
def around(before: str, after: str, exponent: int = 0) -> Format:
    """From the text on both sides of a number. Signs such as of a currency say nothing."""
    before, after = (
        text.strip() if re.search(r"[^\W\d]|[%‰]", text) else "" for text in (before, after)
    )
    if _units.is_unit(before) and not after:
        before, after = "", before
    if exponent < 0 and after.casefold() in ("", "k", "m"):
        # It only shortens the number.
        after, exponent = "", 0
    return Format(before, f" {after}".rstrip().replace(" %", "%"), exponent)


@cache
def from_code(code: str) -> Format:
    """From a format code of xlsx or xls. Its first section is that of positive numbers."""
    sides, signs = ["", ""], ""
    for quoted, escaped, sign in _PARTS.findall(code):
        if sign == ";":
            break
        is_digit = (
            sign[:1] in ("0", "#", "?") or sign.casefold() == "general" or sign[1:2] in ("+", "-")
        )
        signs += "0" if is_digit else sign.casefold()
        if is_digit:
            sides[1] = ""
        elif sign not in (".", ",", "@"):
            sides["0" in signs] += quoted + escaped + sign
    if re.search("h|s", signs) and not re.search("[dy]", signs) and not signs.startswith("0"):
        return Format(kind="duration")
    if re.search("[dmy]", signs) and not signs.startswith("0"):
        return Format(kind="duration" if "[" in signs else "date")
    thousands = len("".join(re.findall(r"0(,+)(?!,*0)", signs)))
    return around(sides[0], sides[1], 2 * signs.count("%") - 3 * thousands)
