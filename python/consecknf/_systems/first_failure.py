"""The time to the first failure of a system whose components are repaired."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._core import RepairChain
from .._inputs import arrays
from .._runtime.running import System, call_function


class FirstFailure:
    """The time to the first failure, when all components start working and each is repaired alone.

    `System.first_failure` makes one. The methods mean and broadcast what those of a frozen SciPy
    distribution do, and both tails keep their digits.
    """

    def __init__(self, system: System, *, mttf: ArrayLike, mttr: ArrayLike) -> None:
        self._system, self._means = system, {}
        for name, given in (("mttf", mttf), ("mttr", mttr)):
            self._means[name] = means = np.array(arrays.numbers(name, given))
            if means.shape not in ((), system.shape):
                raise ValueError(f"{name} must be a number, or an array of shape {system.shape}")
            for bad in np.flatnonzero(~(means > 0))[:1]:
                raise arrays.bad_entry(name, means, int(bad), "a positive time")
        self._chain = call_function(
            RepairChain, system._engine, *map(np.ravel, self._means.values())
        )

    def __repr__(self) -> str:
        given = (f"{name}={_checks.shown(means.tolist())}" for name, means in self._means.items())
        return f"{self._system!r}.first_failure({', '.join(given)})"

    def __reduce__(self) -> tuple[Any, ...]:
        given = {name: means.tolist() for name, means in self._means.items()}
        return methodcaller("first_failure", **given), (self._system,)

    def sf(self, t: ArrayLike) -> Any:
        """The probability that it has not failed by `t`."""
        return _each("t", t, lambda time: self._tails(time)[0])

    def cdf(self, t: ArrayLike) -> Any:
        """The probability that it has failed by `t`, at least once."""
        return _each("t", t, lambda time: self._tails(time)[1])

    def ppf(self, q: ArrayLike) -> Any:
        """The time by which it has failed with probability `q`."""
        return _each("q", q, self._quantile)

    def mean(self) -> float:
        """The mean time to the first failure."""
        return self._mean

    @cached_property
    def _mean(self) -> float:
        return float(call_function(self._chain.mean))

    def _tails(self, time: float) -> list[float]:
        return list(call_function(self._chain.tails, time))

    def _quantile(self, level: float) -> float:
        if not 0 <= level <= 1:
            return math.nan
        if level == 0 or self._mean == 0:
            return 0.0
        if level == 1 or self._mean == math.inf:
            return math.inf
        # By Markov's inequality it lies below this. Times are halved as the integers of their bits.
        low, high = 0, int(np.float64(2 * self._mean / (1 - level)).view(np.int64))
        while high - low > 1:
            middle = (low + high) // 2
            alive, failed = self._tails(float(np.int64(middle).view(np.float64)))
            is_past = failed >= level if level < 0.5 else alive <= 1 - level
            low, high = (low, middle) if is_past else (middle, high)
        return float(np.int64(high).view(np.float64))


def _each(name: str, given: ArrayLike, ask: Callable[[float], float]) -> Any:
    values = arrays.numbers(name, given)
    found = [math.nan if math.isnan(each) else ask(each) for each in values.ravel().tolist()]
    return arrays.shaped(np.array(found), values.shape)
