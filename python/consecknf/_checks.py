"""Checks of single arguments, with messages that name them."""

from __future__ import annotations

import operator
import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._core import MAX_SIZE, TooLargeError


def shown(value: object) -> str:
    """The value as a message or a ``repr`` shows it: abridged when long."""
    if isinstance(value, np.generic):
        value = value.item()
    abridger = reprlib.Repr()
    abridger.maxtuple = abridger.maxlist = 20
    abridger.maxother = abridger.maxlong = 80
    return abridger.repr(value)


def integer(name: str, value: Any, least: int = 1) -> int:
    """A whole number. Floats such as ``1e6`` count."""
    if isinstance(value, (float, np.floating)):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {shown(value)}")
        value = int(value)
    if isinstance(value, (bool, np.bool_)) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be a whole number, not {shown(value)}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {shown(value)}")
    return operator.index(value)


def size(name: str, value: object) -> int:
    """A number of components."""
    count = integer(name, value)
    if count > MAX_SIZE:
        raise TooLargeError(f"{name} is {shown(count)} components, and the limit is {MAX_SIZE}")
    return count


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.integer, np.bool_)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, not {shown(value)}")
    return str(value)


def items(name: str, value: Any, what: str, ordered: bool = True) -> list[Any]:
    """The items of an iterable that is not text, and that would not give its keys instead."""
    if isinstance(value, (str, bytes, Mapping)) or not np.iterable(value):
        raise TypeError(f"{name} must be {what}, not {shown(value)}")
    if ordered and isinstance(value, (set, frozenset)):
        raise TypeError(f"{name} must be {what} in order, not a set")
    unmasked(name, value)
    # A data frame would give its headings.
    return list(np.asarray(value) if hasattr(value, "columns") else value)


def unmasked(name: str, value: object) -> None:
    """Refuses masked entries, also in a list of rows, where NumPy would drop the mask."""
    if isinstance(value, np.ndarray):
        if hasattr(value, "mask") and np.any(value.mask):
            raise ValueError(f"{name} has masked entries: fill them first")
    elif isinstance(value, (list, tuple)) and not set(map(type, value)) <= {int, float, range}:
        for row in value:
            unmasked(name, row)


def without_bounds(refusal: TooLargeError, advice: str = "approximate()") -> TooLargeError:
    """A system's refusal, for something built on that system which has no bounds of its own."""
    return TooLargeError(re.sub(r"unreliability_bounds.*(bounds|\(\))", advice, str(refusal)))
