"""Probabilities from the user, as a batch of scenarios."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from . import arrays
from .arrays import Floats, Shape
from .bursts import Bursts

Probability: TypeAlias = (
    ArrayLike | Fraction | Decimal | list[Fraction] | list[list[Fraction]] | None
)


class Scenarios(NamedTuple):
    """A batch of probabilities. Where both tails are known, it has both ``p`` and ``q``."""

    p: NDArray[Any] | None
    q: NDArray[Any] | None
    batch: Shape
    identical: bool
    log_odds: Floats | None = None
    """``log(q / p)``, if some probability is too small for a float."""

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

    def swapped(self) -> Scenarios:
        """With working and failed exchanged."""
        odds = None if self.log_odds is None else np.asarray(-self.log_odds)
        return self._replace(p=self.q, q=self.p, log_odds=odds)

    def exact_q(self) -> list[list[Fraction]]:
        """The failure probabilities of each scenario."""
        q = 1 - self.values.ravel() if self.q is None else self.values.ravel()
        rows: list[list[Fraction]] = q.reshape(math.prod(self.batch), -1).tolist() if q.size else []
        return rows

    def rounded(self) -> Scenarios:
        """In floats, with the digits and the range of both tails."""
        values = self.values
        if values.dtype == np.float64:
            return self
        other, given, odds = arrays.tails(values)
        found = self._replace(p=other, q=given, log_odds=odds)
        return found.swapped() if self.q is None else found

    def for_core(self) -> Any:
        given = self.p, self.q, self.log_odds
        return tuple(None if each is None else each.reshape(-1) for each in given), self.identical

    def check(self) -> None:
        """Check the range here. For floats, the core otherwise does it faster."""
        arrays.check_range(self.name, self.values)

    def bad_entry(self, index: int) -> ValueError:
        return arrays.bad_entry(self.name, self.values, index, "a probability in [0, 1]")


def scenarios(
    shape: Shape, p: Probability | Bursts, q: Probability | Bursts, identical: bool
) -> Scenarios:
    if (p is None) == (q is None):
        raise TypeError("give exactly one of p= (a component works) and q= (it has failed)")
    name, given = ("q", q) if p is None else ("p", p)
    if isinstance(given, Bursts):
        raise TypeError(
            "Bursts go in as q=, and only to reliability, unreliability and their logarithms of a "
            "one-dimensional system, and to the distributions such as longest_run"
        )
    values = arrays.unrounded(name, given)
    identical = _checks.flag("identical", identical) or values.ndim == 0
    hint = "; for a curve over identical components, pass identical=True"
    batch = values.shape if identical else arrays.batch_shape(name, values, shape, hint)
    found = Scenarios(None, values, batch, identical)
    found = found if p is None else found.swapped()
    if values.dtype != np.float64:
        found.check()
    return found if arrays.is_exact(values) else found.rounded()
