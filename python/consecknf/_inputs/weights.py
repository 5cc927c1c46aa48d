"""Weights and thresholds: as the user wrote them, and as the whole numbers of the core."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._core import TooLargeError, Whole
from .._runtime.options import current, reserve

Weight: TypeAlias = int | float | Fraction | Decimal
Listed: TypeAlias = tuple[Weight, ...] | NDArray[Any]

_MAX_TOTAL = 2**125
_MAX_DIGITS = 1000


class Weighing(NamedTuple):
    """The arguments of a one-dimensional system, checked."""

    n: int
    weights: Listed | None
    thresholds: list[Weight]
    whole_weights: Whole | None
    whole_thresholds: list[int]


def weigh(n: object, weights: Iterable[Weight] | None, **named: Weight) -> Weighing:
    thresholds = [_amount(name, value) for name, value in named.items()]
    count, listed = _counted(n, weights)
    if listed is None:
        return Weighing(
            count, None, thresholds, None, [min(math.ceil(each), count + 1) for each in thresholds]
        )
    array = _as_array(listed)
    if array is not None and array.dtype == np.uint64:
        limits = [min(_rounded_up(threshold), _MAX_TOTAL + 1) for threshold in thresholds]
        return Weighing(count, listed, thresholds, Whole.from_integers(array), limits)
    exact = [Fraction(*_ratio(threshold)) for threshold in thresholds]
    if array is not None and (found := Whole.from_floats(array, exact, current.get().limits)):
        return Weighing(count, listed, thresholds, *found)
    whole, unit = _whole(listed, max(exact))
    limits = [min(math.ceil(threshold / unit), sum(whole) + 1) for threshold in exact]
    return Weighing(count, listed, thresholds, Whole(whole), limits)


def in_whole_units(
    n: object, weights: Iterable[Weight] | None
) -> tuple[int, Listed | None, list[int] | None, Fraction]:
    """The number of components, their weights as given and as whole numbers, and the unit."""
    count, listed = _counted(n, weights)
    return (
        (count, None, None, Fraction(1))
        if listed is None
        else (count, listed, *_whole(listed, None))
    )


def _counted(n: object, weights: Iterable[Weight] | None) -> tuple[int, Listed | None]:
    if weights is None:
        if n is None:
            raise TypeError("give n, or weights")
        return _checks.size("n", n), None
    listed = _listed(weights)
    if not len(listed):
        raise ValueError("weights is empty, and a system needs at least one component")
    if n is not None and _checks.size("n", n) != len(listed):
        raise ValueError(f"n is {n}, but there are {len(listed)} weights")
    return len(listed), listed


def _listed(weights: Any) -> Listed:
    """The weights, checked: a copy of a plain array, or else a tuple."""
    if isinstance(weights, (range, np.ndarray)) and np.iterable(weights):
        reserve(64.0 * len(weights), "leave out weights that are all alike")
    _checks.unmasked("weights", weights)
    if hasattr(weights, "dtype") and np.ndim(weights) == 1:
        # Iterating over a pandas column would widen float32, and change the decimal it prints as.
        weights = np.array(weights)
        is_whole = weights.dtype.kind in "iu"
        is_plain = (is_whole or weights.dtype == np.float64) and weights.size and weights.min() >= 0
        if is_plain and (is_whole or weights.max() < math.inf):
            return np.asarray(weights)
    listed = _checks.items("weights", weights, "a sequence of numbers")
    return tuple(
        weight
        if type(weight) in (int, float) and 0 <= weight < math.inf
        else _amount(f"weights[{index}]", weight, may_be_zero=True)
        for index, weight in enumerate(listed)
    )


def _as_array(listed: Listed) -> NDArray[Any] | None:
    """As uint64 or float64, if that loses nothing."""
    if isinstance(listed, tuple):
        kinds = set(map(type, listed))
        if not kinds <= {int, float} or (int in kinds and max(listed) > 2**53):
            return None
        listed = np.array(listed)
    if listed.dtype == np.int64:
        return listed.view(np.uint64)
    return listed if listed.dtype.kind == "f" else listed.astype(np.uint64)


def _whole(weights: Listed, cap: Fraction | None) -> tuple[list[int], Fraction]:
    """Whole numbers in lowest terms, and their unit. A weight beyond `cap` acts as that does."""
    listed = weights if isinstance(weights, tuple) else weights.tolist()
    reserve(200.0 * len(listed), "leave out weights that are all alike")
    ratios = {key: _ratio(key[1]) for key in {(type(weight), weight) for weight in listed}}
    scale = math.lcm(*{denominator for _, denominator in ratios.values()})
    most = math.inf if cap is None else math.ceil(cap * scale)
    scaled = {key: int(min(top * scale // bottom, most)) for key, (top, bottom) in ratios.items()}
    unit = math.gcd(*scaled.values()) or 1
    whole = [scaled[type(weight), weight] // unit for weight in listed]
    if sum(whole) > _MAX_TOTAL:
        raise TooLargeError("as whole numbers the weights add up to over 37 digits: round them")
    return whole, Fraction(unit, scale)


def _amount(name: str, value: object, may_be_zero: bool = False) -> Weight:
    if isinstance(value, np.floating):
        value = float(str(value))
    elif isinstance(value, np.integer):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, (int, float, Fraction, Decimal)):
        raise TypeError(f"{name} must be a number, not {_checks.shown(value)}")
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) > _MAX_DIGITS:
        raise TooLargeError(f"{name} is {value}, and the limit is {_MAX_DIGITS} digits")
    if (isinstance(value, Decimal) and value.is_nan()) or not (
        0 < value < math.inf or (may_be_zero and value == 0)
    ):
        least = "at least 0" if may_be_zero else "positive"
        raise ValueError(f"{name} must be {least} and finite, not {_checks.shown(value)}")
    return value


def _ratio(weight: Weight) -> tuple[int, int]:
    """A float means the decimal that it prints as."""
    return (Decimal(repr(weight)) if isinstance(weight, float) else weight).as_integer_ratio()


def _rounded_up(weight: Weight) -> int:
    top, bottom = _ratio(weight)
    return -(-top // bottom)
