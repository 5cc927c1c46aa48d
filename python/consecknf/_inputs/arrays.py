"""Arrays from the user: their types and shapes, and the flat form in which the core takes them."""

from __future__ import annotations

import math
import sys
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._runtime.options import reserve

Floats: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]

ANY_SCALE = Context(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])


def batch_shape(name: str, values: NDArray[Any], shape: Shape, hint: str = "") -> Shape:
    if values.shape[-len(shape) :] != shape:
        raise ValueError(
            f"{name} has shape {values.shape}, which does not end in the system's shape "
            f"{shape}{hint}"
        )
    return values.shape[: -len(shape)]


def unrounded(name: str, given: object) -> NDArray[Any]:
    """Like `numbers`, but it keeps `Fraction`s, and numbers with more digits than a float."""
    values = _real(name, given)
    if values.dtype == object:
        kinds = set(map(type, values.flat))
        has_fractions = any(issubclass(kind, Fraction) for kind in kinds)
        if has_fractions and all(issubclass(kind, (Fraction, Integral)) for kind in kinds):
            fractions = [
                x
                if type(x) is Fraction and type(x.numerator) is int
                else Fraction(int(x.numerator), int(x.denominator))
                for x in values.flat
            ]
            return np.array(fractions, dtype=object).reshape(values.shape)
        if has_fractions or any(issubclass(kind, (Decimal, np.longdouble)) for kind in kinds):
            return values
    return values if values.dtype.kind == "f" and values.itemsize > 8 else numbers(name, values)


def probabilities(name: str, given: object) -> NDArray[Any]:
    """Like `unrounded`, with every entry checked."""
    values = unrounded(name, given)
    check_range(name, values)
    return values


def tails(chances: NDArray[Any]) -> tuple[Floats, Floats, Floats | None]:
    """The complements and the chances as floats, and their log odds if a float lacks the range."""
    with localcontext(ANY_SCALE), np.errstate(all="ignore"):
        both = [np.asarray(1 - chances), chances]
        other, given = (np.array(tail, dtype=float, order="C") for tail in both)
        if not np.any(
            (np.minimum(given, other) < sys.float_info.min) & (both[0] != 0) & (chances != 0)
        ):
            return other, given, None
        log = np.vectorize(_log, otypes=[float])
        return other, given, np.array(log(chances) - log(both[0]), order="C")


def _log(chance: Any) -> float:
    if chance == 0:
        return -math.inf
    if isinstance(chance, Fraction):
        return math.log(chance.numerator) - math.log(chance.denominator)
    return float(chance.ln() if isinstance(chance, Decimal) else np.log(chance))


def check_range(name: str, values: NDArray[Any]) -> None:
    # Comparing a Decimal that is not a number must not raise.
    with localcontext(Context(traps=[])), np.errstate(invalid="ignore"):
        bad = np.flatnonzero(np.logical_not((values >= 0) & (values <= 1)))
    if bad.size:
        raise bad_entry(name, values, int(bad[0]), "a probability in [0, 1]")


def is_exact(values: NDArray[Any]) -> bool:
    return bool(values.dtype == object) and all(
        isinstance(value, Fraction) for value in values.flat
    )


def _real(name: str, given: object) -> NDArray[Any]:
    values = _array(name, given)
    if values.dtype == object:
        for index, value in enumerate(values.flat):
            if not isinstance(value, (Real, Decimal, np.bool_)):
                raise TypeError(*bad_entry(name, values, index, "a number").args)
    elif values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_checks.shown(given)}")
    return values


def numbers(name: str, given: object) -> Floats:
    """Contiguous float64, copied only if it is not that already."""
    values = _real(name, given)
    if values.dtype == np.float64 and values.flags.c_contiguous and values.flags.aligned:
        return values
    reserve(8.0 * values.size, f"pass {name} as contiguous float64, or in smaller batches")
    try:
        return np.array(values, dtype=np.float64, order="C")
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float") from None


def flags(name: str, given: object) -> NDArray[np.uint8]:
    """Contiguous bytes that are 0 for false. Contiguous booleans are not copied."""
    values = _array(name, given)
    if values.dtype == bool and values.flags.c_contiguous:
        return values.view(np.uint8)
    reserve(3.0 * values.size, f"pass {name} in smaller batches")
    if values.dtype == bool:
        return np.array(values.view(np.uint8), order="C")
    values = numbers(name, values)
    bad = np.flatnonzero((values != 0) & (values != 1))
    if bad.size:
        raise bad_entry(name, values, int(bad[0]), "True or False")
    return np.asarray(values != 0).view(np.uint8)


def _array(name: str, given: object) -> NDArray[Any]:
    _checks.unmasked(name, given)
    try:
        return np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, not {_checks.shown(given)}") from None


def bad_entry(name: str, values: NDArray[Any], index: int, wanted: str) -> ValueError:
    place = ", ".join(map(str, np.unravel_index(index, values.shape))) if values.ndim else ""
    entry = f"{name}[{place}]" if place else name
    return ValueError(f"{entry} must be {wanted}, not {_checks.shown(values.flat[index])}")


def shaped(values: NDArray[Any], shape: Shape) -> Any:
    """An array of this shape, or a plain Python number if the shape is empty."""
    return values.reshape(shape) if shape else values.item()


def weighted(weights: NDArray[Any], own: NDArray[Any]) -> NDArray[Any]:
    """The products. A component of no weight adds nothing, even if its own value is infinite."""
    return np.asarray(weights * np.where(weights == 0, 0, own))
