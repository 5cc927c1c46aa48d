"""Numbers as people type them and spreadsheets save them."""

from __future__ import annotations

import re
import sys
from decimal import Context, Decimal

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_EXACT = Context(prec=2000)


def _bare(text: str) -> str:
    return text.strip().removesuffix("%").rstrip().replace("\N{MINUS SIGN}", "-")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(_bare(text)) is not None


def number(text: str, in_percent: bool = False) -> Decimal:
    """With a decimal point or comma, an exponent, or a per cent sign."""
    if not text.strip():
        raise ValueError("the value is missing")
    if not is_number(text):
        raise ValueError(f"{text!r} is not a number")
    value = Decimal(_bare(text).replace(",", "."))
    return value.scaleb(-2, _EXACT) if in_percent or "%" in text else value


def probability(text: str, in_percent: bool = False) -> Decimal:
    value = number(text, in_percent)
    if not 0 <= value <= 1:
        hint = (
            "; write a percentage with its % sign" if 1 < value <= 100 and "%" not in text else ""
        )
        raise ValueError(f"{text.strip()} is not a probability in [0, 1]{hint}")
    if 0 < min(value, complement(value)) < sys.float_info.min:
        raise ValueError(f"{text.strip()} is too close to 0 or 1 for a float")
    return value


def complement(chance: Decimal) -> Decimal:
    """``1 - chance`` without rounding, so that 0.999999999999 keeps its meaning."""
    return _EXACT.subtract(1, chance)


def simplest(value: Decimal) -> int | Decimal:
    return int(value) if value == value.to_integral_value() else value
