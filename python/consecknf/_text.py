"""Names from other people's files, made safe to show."""

from __future__ import annotations

import sys
import unicodedata

# Some scripts cannot be written without these.
_JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    """With escapes for whatever could steer a terminal, reorder a line or break XML."""
    if text.isprintable():
        return text

    def shown(sign: str) -> str:
        is_unsafe = unicodedata.category(sign) in ("Cc", "Cf", "Cs", "Cn", "Zl", "Zp")
        return (
            sign.encode("unicode_escape").decode() if is_unsafe and sign not in _JOINERS else sign
        )

    return "".join(map(shown, text))


def note(text: str) -> None:
    print(f"consecknf: note: {printable(text)}", file=sys.stderr)


def width(text: str) -> int:
    """The columns of a terminal that it takes: two for a wide sign, and none for an accent."""
    if text.isascii():
        return len(text)
    spacing = (sign for sign in text if unicodedata.category(sign) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in spacing)
