"""Weights and thresholds: as the user wrote them, and as the whole numbers of the core."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _checks
from ._core import TooLargeError
from ._options import reserve

Weight: TypeAlias = int | float | Fraction | Decimal

_MAX_TOTAL = 2**125
_MAX_DIGITS = 1000


class Weighing(NamedTuple):
    """The arguments of a one-dimensional system, checked."""

    n: int
    weights: tuple[Weight, ...] | None
    thresholds: list[Weight]
    whole_weights: list[int] | None
    whole_thresholds: list[int]


def weigh(n: object, weights: Iterable[Weight] | None, **named: Weight) -> Weighing:
    thresholds = [_positive(name, value) for name, value in named.items()]
    if weights is None:
        if n is None:
            raise TypeError("give n, or weights")
        count = _checks.size("n", n)
        whole = [min(math.ceil(threshold), count + 1) for threshold in thresholds]
        return Weighing(count, None, thresholds, None, whole)

    listed = _listed(weights)
    if n is not None and _checks.size("n", n) != len(listed):
        raise ValueError(f"n is {n}, but there are {len(listed)} weights")
    ratios = {weight: _ratio(weight) for weight in set(listed)}
    scale = math.lcm(*{denominator for _, denominator in ratios.values()})
    whole = [math.ceil(Fraction(*_ratio(threshold)) * scale) for threshold in thresholds]
    # A weight beyond every threshold acts as that threshold does.
    scaled = {key: min(top * scale // bottom, max(whole)) for key, (top, bottom) in ratios.items()}
    unit = math.gcd(*scaled.values())
    whole_weights = [scaled[weight] // unit for weight in listed]
    total = sum(whole_weights)
    if total > _MAX_TOTAL:
        raise TooLargeError("as whole numbers the weights add up to over 37 digits: round them")
    whole = [min(-(-threshold // unit), total + 1) for threshold in whole]
    return Weighing(len(listed), tuple(listed), thresholds, whole_weights, whole)


def _listed(weights: Any) -> list[Weight]:
    if isinstance(weights, (set, frozenset)):
        raise TypeError("weights must be in the order of the components, not a set")
    if isinstance(weights, (range, np.ndarray)) and np.iterable(weights):
        reserve(200.0 * len(weights), "leave out weights that are all alike")
    if hasattr(weights, "dtype") and np.ndim(weights) == 1:
        # Iterating over a pandas column would widen float32, and change the decimal it prints as.
        weights = np.asarray(weights)
        if weights.dtype.kind in "iu" or weights.dtype == np.float64:
            weights = weights.tolist()
    listed = _checks.items("weights", weights, "a sequence of numbers")
    if not listed:
        raise ValueError("weights is empty, and a system needs at least one component")
    return [
        weight
        if type(weight) in (int, float) and 0 < weight < math.inf
        else _positive(f"weights[{index}]", weight)
        for index, weight in enumerate(listed)
    ]


def _positive(name: str, value: object) -> Weight:
    if isinstance(value, np.floating):
        value = float(str(value))
    elif isinstance(value, np.integer):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, (int, float, Fraction, Decimal)):
        raise TypeError(f"{name} must be a number, not {_checks.shown(value)}")
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) > _MAX_DIGITS:
        raise TooLargeError(f"{name} is {value}, and the limit is {_MAX_DIGITS} digits")
    if (isinstance(value, Decimal) and value.is_nan()) or not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {_checks.shown(value)}")
    return value


def _ratio(weight: Weight) -> tuple[int, int]:
    """A float means the decimal that it prints as."""
    return (Decimal(repr(weight)) if isinstance(weight, float) else weight).as_integer_ratio()
