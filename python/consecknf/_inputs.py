"""Arrays from the user: their types and shapes, and the flat form in which the core takes them."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._options import reserve

Floats: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
Probability: TypeAlias = ArrayLike | Fraction | list[Fraction] | list[list[Fraction]] | None


class Scenarios(NamedTuple):
    """A batch of probabilities. Internal callers who know both tails give both ``p`` and ``q``."""

    p: NDArray[Any] | None
    q: NDArray[Any] | None
    batch: Shape
    identical: bool

    @property
    def name(self) -> str:
        return "p" if self.q is None else "q"

    @property
    def values(self) -> NDArray[Any]:
        """The array called `name`."""
        return np.asarray(self.p if self.q is None else self.q)

    @property
    def is_exact(self) -> bool:
        return bool(self.values.dtype == object)

    def exact_q(self) -> list[list[Fraction]]:
        """The failure probabilities of each scenario."""
        q = 1 - self.values.ravel() if self.q is None else self.values.ravel()
        rows: list[list[Fraction]] = q.reshape(math.prod(self.batch), -1).tolist() if q.size else []
        return rows

    def rounded(self) -> Scenarios:
        """In floats, with the digits of both tails."""
        if not self.is_exact:
            return self
        given, other = (np.asarray(x, dtype=float) for x in (self.values, 1 - self.values))
        return (
            self._replace(p=given, q=other) if self.q is None else self._replace(p=other, q=given)
        )

    def check(self) -> None:
        """Check the range here. For floats, the core otherwise does it faster."""
        bad = np.flatnonzero(np.logical_not((self.values >= 0) & (self.values <= 1)))
        if bad.size:
            raise self.bad_entry(int(bad[0]))

    def bad_entry(self, index: int) -> ValueError:
        return bad_entry(self.name, self.values, index, "a probability in [0, 1]")


def scenarios(shape: Shape, p: Probability, q: Probability, identical: bool) -> Scenarios:
    if (p is None) == (q is None):
        raise TypeError("give exactly one of p= (a component works) and q= (it has failed)")
    name = "q" if p is None else "p"
    values = numbers(name, q if p is None else p, keep_fractions=True)
    identical = _checks.flag("identical", identical) or values.ndim == 0
    hint = "; for a curve over identical components, pass identical=True"
    batch = values.shape if identical else batch_shape(name, values, shape, hint)
    given = (None, values) if p is None else (values, None)
    found = Scenarios(given[0], given[1], batch, identical)
    if found.is_exact:
        found.check()
    return found


def batch_shape(name: str, values: NDArray[Any], shape: Shape, hint: str = "") -> Shape:
    if values.shape[-len(shape) :] != shape:
        raise ValueError(
            f"{name} has shape {values.shape}, which does not end in the system's shape "
            f"{shape}{hint}"
        )
    return values.shape[: -len(shape)]


def numbers(name: str, given: object, keep_fractions: bool = False) -> NDArray[Any]:
    """Contiguous float64, copied only if it is not that already, or else `Fraction`s."""
    values = _array(name, given)
    if values.dtype == object:
        for index, value in enumerate(values.flat):
            if not isinstance(value, (Real, Decimal, np.bool_)):
                raise TypeError(*bad_entry(name, values, index, "a number").args)
        exact = all(isinstance(value, (Fraction, Integral)) for value in values.flat)
        if keep_fractions and exact and any(isinstance(x, Fraction) for x in values.flat):
            fractions = [Fraction(int(x.numerator), int(x.denominator)) for x in values.flat]
            return np.array(fractions, dtype=object).reshape(values.shape)
    elif values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_checks.shown(given)}")
    if values.dtype == np.float64 and values.flags.c_contiguous and values.flags.aligned:
        return values
    reserve(8.0 * values.size, f"pass {name} as contiguous float64, or in smaller batches")
    try:
        return np.array(values, dtype=np.float64, order="C")
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float") from None


def booleans(name: str, given: object) -> NDArray[np.bool_]:
    values = _array(name, given)
    reserve(3.0 * values.size, f"pass {name} in smaller batches")
    if values.dtype == bool:
        # A view of other data can hold bytes that are neither 0 nor 1.
        return np.asarray(np.not_equal(values.view(np.uint8), 0, order="C"))
    values = numbers(name, values)
    bad = np.flatnonzero((values != 0) & (values != 1))
    if bad.size:
        raise bad_entry(name, values, int(bad[0]), "True or False")
    return np.asarray(values != 0)


def _array(name: str, given: object) -> NDArray[Any]:
    mask = getattr(given, "mask", False) if isinstance(given, np.ndarray) else False
    if mask is not False and np.any(mask):
        raise ValueError(f"{name} has masked entries: fill them first")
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
