"""A discrete distribution with SciPy's methods."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._inputs import arrays
from .._inputs.arrays import Floats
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
        self._exact: Distribution | None = None

    def __repr__(self) -> str:
        given = (f"{name}={_checks.shown(value)}" for name, value in self._arguments.items())
        return f"{self._maker.__name__}({', '.join(given)})" + ".approximate()" * bool(self._exact)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._exact:
            return operator.methodcaller("approximate"), (self._exact,)
        return partial(self._maker, **self._arguments), ()

    def approximate(self) -> Distribution:
        """The same distribution over its systems' `approximate()`, for windows of any width.

        Examples
        --------
        >>> round(ck.waiting_time(f=70, window=100, q=0.6).approximate().mean(), -1)
        930.0
        """
        if self._exact:
            return self
        view = Distribution(self._law.approximate(), self._maker, **self._arguments)
        view._exact = self
        return view

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest value that the rule allows."""
        return self._law.low, self._law.high

    def pmf(self, x: ArrayLike) -> Any:
        """The probability of exactly `x`."""
        values, points, high = self._points(x)
        chances = np.where(np.isnan(values), np.nan, 0.0)
        inside = np.asarray(
            (self._law.low <= points) & (points <= high) & np.isfinite(values), bool
        )
        chances[inside] = self._law.pmf(points[inside])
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
        return self._law.deviation(self.var())

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self._law.moments()

    def _points(self, x: ArrayLike) -> tuple[Floats, NDArray[Any], Any]:
        """`x` in floats; then it and the top of the support, exactly if floats would round it."""
        values, given = arrays.numbers("x", x), np.asarray(x)
        is_long = given.dtype.kind in "iu" and bool((np.abs(values) >= 2**53).any())
        if is_long or (
            given.dtype == object and all(isinstance(each, (int, Fraction)) for each in given.flat)
        ):
            return values, given.astype(object), self._law.top
        return values, values, float(self._law.high)

    def _tail(self, name: str, x: ArrayLike) -> Any:
        (values, points, high), (below, above) = self._points(x), _OUTSIDE[name]
        low = self._law.low
        tails = np.where(points < low, below, np.where(points >= high, above, np.nan))
        inside = np.asarray((low <= points) & (points < high), dtype=bool)
        tails[inside] = self._law.tail(name, points[inside])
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
