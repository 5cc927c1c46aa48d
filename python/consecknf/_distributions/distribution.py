"""A discrete distribution with SciPy's methods."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._inputs import arrays
from .laws import Law

# What each tail is below the support, and from its top on.
_OUTSIDE = {"cdf": (0, 1), "sf": (1, 0), "logcdf": (-math.inf, 0), "logsf": (0, -math.inf)}


class Distribution:
    """The distribution of a run, a total, a count or a waiting time, in one scenario.

    `longest_run`, `failed_total`, `scan_statistic`, `run_count` and `waiting_time` make one. The
    methods mean and broadcast what those of a frozen discrete SciPy distribution do. Both tails
    keep their digits, however small they are.
    """

    def __init__(self, law: Law, maker: Callable[..., Distribution], **arguments: Any) -> None:
        self._law, self._maker = law, maker
        self._arguments = {
            name: each for name, each in arguments.items() if each is not None and each is not False
        }

    def __repr__(self) -> str:
        given = (f"{name}={_checks.shown(value)}" for name, value in self._arguments.items())
        return f"{self._maker.__name__}({', '.join(given)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(self._maker, **self._arguments), ()

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest value that the rule allows."""
        return self._law.low, self._law.high

    def pmf(self, x: ArrayLike) -> Any:
        """The probability of exactly `x`."""
        values = arrays.numbers("x", x)
        chances = np.where(np.isnan(values), np.nan, 0.0)
        inside = (self._law.low <= values) & (values <= float(self._law.high)) & np.isfinite(values)
        chances[inside] = self._law.pmf(values[inside])
        return arrays.shaped(chances, values.shape)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of at most `x`."""
        return self._tail("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of more than `x`."""
        return self._tail("sf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, finite also where that underflows."""
        return self._tail("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, finite also where that underflows."""
        return self._tail("logsf", x)

    def ppf(self, q: ArrayLike) -> Any:
        """The least value whose `cdf` is at least `q`."""
        return self._quantile("cdf", q)

    def isf(self, q: ArrayLike) -> Any:
        """The least value whose `sf` is at most `q`."""
        return self._quantile("sf", q)

    def mean(self) -> float:
        """The mean."""
        return self._moments[0]

    def var(self) -> float:
        """The variance."""
        return self._moments[1]

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self._law.moments()

    def _tail(self, name: str, x: ArrayLike) -> Any:
        values, (below, above) = arrays.numbers("x", x), _OUTSIDE[name]
        low, high = self._law.low, float(self._law.high)
        tails = np.where(values < low, below, np.where(values >= high, above, np.nan))
        inside = (low <= values) & (values < high)
        tails[inside] = self._law.tail(name, values[inside])
        return arrays.shaped(tails, values.shape)

    def _quantile(self, name: str, q: ArrayLike) -> Any:
        levels, (below, above) = arrays.numbers("q", q), _OUTSIDE[name]
        values = np.where(
            levels == below,
            self._law.low - 1.0,
            np.where(levels == above, float(self._law.high), np.nan),
        )
        inside = (levels > 0) & (levels < 1)
        values[inside] = self._law.quantile(name, levels[inside])
        return arrays.shaped(values, levels.shape)
