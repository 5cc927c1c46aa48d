"""Numbers as people type them and spreadsheets save them."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any

import numpy as np

from ..._inputs.arrays import Floats

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
"""A number that could have a thousands separator."""
_EXACT = Context(prec=2000)


def _bare(text: str) -> str:
    return text.strip().removesuffix("%").rstrip().replace("\N{MINUS SIGN}", "-")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(_bare(text)) is not None


def number(text: str, exponent: int = 0) -> Decimal:
    """With a decimal point or comma, an exponent, or a per cent sign. Without that sign, it is
    in units of ``10**exponent``.
    """
    if not text.strip():
        raise ValueError("the value is missing")
    if not is_number(text):
        raise ValueError(f"{text!r} is not a number")
    value = Decimal(_bare(text).replace(",", "."))
    return value.scaleb(-2 if "%" in text else exponent, _EXACT)


def probability(text: str, exponent: int = 0) -> Decimal:
    value = number(text, exponent)
    if not 0 <= value <= 1:
        hint = (
            "; write a percentage with its % sign" if 1 < value <= 100 and "%" not in text else ""
        )
        raise ValueError(f"{text.strip()} is not a probability in [0, 1]{hint}")
    if 0 < min(value, complement(value)) < sys.float_info.min:
        raise ValueError(f"{text.strip()} is too close to 0 or 1 for a float")
    return value


def typed_probability(text: str) -> Decimal:
    """An option can also be a fraction, which in a file could be a date."""
    if "/" not in text:
        return probability(text)
    above, below = map(number, text.split("/", 1))
    if not 0 <= above <= below or not below:
        raise ValueError(f"{text.strip()} is not a probability in [0, 1]")
    return probability(f"{_EXACT.divide(above, below):e}")


def complement(chance: Decimal) -> Decimal:
    """``1 - chance`` without rounding, so that 0.999999999999 keeps its meaning."""
    return _EXACT.subtract(1, chance)


def both_tails(q: Sequence[Any] | Decimal) -> Floats:
    """``1 - q`` and ``q``, each rounded once."""
    exact = np.array(q, dtype=object)
    return np.array([np.vectorize(complement, otypes=[float])(exact), exact.astype(float)])


def simplest(value: Decimal) -> int | Decimal:
    return int(value) if value == value.to_integral_value() else value
