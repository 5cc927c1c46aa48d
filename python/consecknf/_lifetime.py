"""The life distribution of a system."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _inputs, _time_axis
from ._component_lives import ComponentLives
from ._inputs import Floats, Scenarios
from ._options import reserve
from ._system import System

# How many component values are held at once.
_CHUNK = 2**21
# Past this many identical components, inverting the cdf is quicker than sampling each.
_SAMPLED_SIZE = 5000
# A tail is followed through these probabilities, group by group, until the rest does not matter.
_TAIL_LEVELS = [
    10.0 ** -np.array(exponents)
    for exponents in ([0.5, 1, 2, 4, 6, 9, 12, 15], [20, 30, 45], [70, 100, 140, 200, 280])
]
_MAX_KINKS = 200


class Lifetime:
    """The distribution of a system's failure time. `System.lifetime` makes one.

    The methods are named, and broadcast, as those of a frozen SciPy distribution.
    """

    def __init__(self, system: System, components: Any) -> None:
        self._system = system
        self._lives = ComponentLives(components, system.shape)

    def __repr__(self) -> str:
        return f"{self._system!r}.lifetime(...)"

    def sf(self, t: ArrayLike) -> Any:
        """The probability of still working at time `t`."""
        return self._probability("reliability", t)

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of having failed by time `t`."""
        return self._probability("unreliability", t)

    def logsf(self, t: ArrayLike) -> Any:
        """The logarithm of `sf`, finite also where that underflows."""
        return self._probability("log_reliability", t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density: each component's own, weighted by its Birnbaum importance."""
        return self._over_time(lambda times: self._densities(times).sum(axis=1), t)

    def hazard(self, t: ArrayLike) -> Any:
        """``pdf / sf``, accurate also where both underflow."""

        def hazard(times: Floats) -> Floats:
            # The dual's criticality is p I / R, which the core forms without underflow.
            given = self._scenarios(times)
            dual = given._replace(p=given.q, q=given.p)
            shares = self._system.dual()._importance("criticality", dual)
            with np.errstate(all="ignore"):
                own = self._lives.at("pdf", times) / dual.values
            return np.asarray(_weighted(shares, own).sum(axis=1))

        return self._over_time(hazard, t)

    def ppf(self, q: ArrayLike) -> Any:
        """The time by which the system has failed with probability `q`."""
        failed = _inputs.numbers("q", q)
        return _inputs.shaped(self._quantiles(failed.ravel(), 1 - failed.ravel()), failed.shape)

    def isf(self, q: ArrayLike) -> Any:
        """The time at which the system still works with probability `q`."""
        alive = _inputs.numbers("q", q)
        return _inputs.shaped(self._quantiles(1 - alive.ravel(), alive.ravel()), alive.shape)

    def mean(self) -> float:
        """The mean time to failure; ``inf`` if the tail is too heavy for one."""
        return self._mean

    def std(self) -> float:
        """The standard deviation; ``inf`` if the tail is too heavy for one."""
        if not math.isfinite(self._mean):
            return math.inf
        if self._support[0] == self._support[1]:
            return 0.0
        return self._spread * math.sqrt(
            sum(self._tail_moment(self._mean, side, 2) for side in (-1, 1))
        )

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random failure times. `random_state` is a seed, a ``Generator`` or a ``RandomState``."""
        sides = () if size is None else size if isinstance(size, (tuple, list)) else (size,)
        shape = tuple(_checks.integer("size", side, least=0) for side in sides)
        count = math.prod(shape)
        reserve(24.0 * count, "draw fewer at once")
        if isinstance(random_state, np.random.RandomState):
            random_state = random_state.randint(2**31, size=4)
        rng = np.random.default_rng(random_state)
        if self._lives.identical and self._system.size > _SAMPLED_SIZE:
            return self.ppf(rng.random(shape))
        times = np.empty(count)
        for part in self._chunks(count, self._system.size):
            times[part] = self._system.failure_time(self._lives.sample(len(times[part]), rng))
        return _inputs.shaped(times, shape)

    def importance(self) -> Floats:
        """Barlow–Proschan importance: the probability that each component causes the failure."""
        if self._support[0] == self._support[1]:
            return np.zeros(self._system.shape)
        levels = _TAIL_LEVELS[0]
        breaks = self._quantiles(np.r_[levels, 1 - levels], np.r_[1 - levels, levels])
        shares = _time_axis.integrate(self._densities, self._with_kinks(breaks), 1e-13)
        return np.asarray(shares).reshape(self._system.shape)

    def _scenarios(self, times: Floats) -> Scenarios:
        """Both tails of each component: the core takes whichever is small."""
        p, q = (self._lives.at(name, times).clip(0, 1) for name in ("sf", "cdf"))
        if np.isnan(p).any() or np.isnan(q).any():
            time = times[np.argwhere(np.isnan(p + q))[0, 0]]
            raise ValueError(f"a component's distribution gives nan at t={time}")
        return Scenarios(p, q, times.shape, self._lives.identical)

    def _probability(self, quantity: str, t: ArrayLike) -> Any:
        def probability(times: Floats) -> Any:
            return self._system._evaluate(quantity, self._scenarios(times))

        return self._over_time(probability, t, 1 if self._lives.identical else None)

    def _densities(self, times: Floats) -> Floats:
        """For each time and component, the density of a system failure that it causes."""
        birnbaum = self._system._importance("birnbaum", self._scenarios(times))
        return _weighted(birnbaum, self._lives.at("pdf", times))

    def _over_time(
        self, function: Callable[[Floats], Floats], t: ArrayLike, width: int | None = None
    ) -> Any:
        times = _inputs.numbers("t", t)
        flat, values = times.ravel(), np.full(times.size, np.nan)
        known = np.flatnonzero(~np.isnan(flat))
        for part in self._chunks(len(known), width or self._system.size):
            values[known[part]] = function(flat[known[part]])
        return _inputs.shaped(values, times.shape)

    @staticmethod
    def _chunks(count: int, width: int) -> list[slice]:
        reserve(64.0 * width, "use a smaller system")
        step = max(1, _CHUNK // width)
        return [slice(start, start + step) for start in range(0, count, step)]

    @cached_property
    def _landmarks(self) -> Floats:
        return self._lives.landmarks()

    @cached_property
    def _support(self) -> tuple[float, float]:
        low, _, high = self._landmarks
        if not self._lives.identical:
            return self._system.failure_time(low), self._system.failure_time(high)
        if self._system.reliability(q=1.0) == 1:
            return math.inf, math.inf
        return (0.0, 0.0) if self._system.reliability(q=0.0) == 0 else (float(low), float(high))

    def _quantiles(self, failed: Floats, alive: Floats) -> Floats:
        low, high = self._support
        times = np.where(failed == 0, low, np.where(alive == 0, high, np.nan))
        guess = float(np.median(self._landmarks[1]))
        for tail, levels, chosen in (
            (self.cdf, failed, (failed > 0) & (failed <= alive)),
            (self.sf, alive, (alive > 0) & (alive < failed)),
        ):
            if low == high:
                times[chosen] = low
            elif chosen.any():
                found = _time_axis.crossing(tail, levels[chosen], levels is failed, guess)
                times[chosen] = found.clip(low, high)
        return times

    def _with_kinks(self, breaks: Floats) -> Floats:
        """Adds the times between the breaks at which a component's life begins or ends."""
        breaks = breaks[np.isfinite(breaks)]
        ends = np.unique(self._landmarks[::2])
        ends = ends[(breaks.min() < ends) & (ends < breaks.max())]
        return np.concatenate([breaks, ends[:: 1 + len(ends) // _MAX_KINKS]])

    @cached_property
    def _quartiles(self) -> Floats:
        return np.asarray(self.ppf([0.25, 0.5, 0.75]))

    @property
    def _spread(self) -> float:
        """The unit of time in which moments are taken, so that squares stay in range."""
        lower, median, upper = self._quartiles
        return float(max(upper - lower, np.spacing(abs(median))))

    @cached_property
    def _mean(self) -> float:
        median = float(self._quartiles[1])
        if self._support[0] == self._support[1] or not math.isfinite(median):
            return median
        late, early = (self._tail_moment(median, side, 1) for side in (1, -1))
        return median + self._spread * (late - early)

    def _tail_moment(self, center: float, side: int, order: int) -> float:
        """The mean of ``((T - center) / spread)**order`` over one side of `center`, unsigned."""
        tail, inverse = (self.sf, self.isf) if side > 0 else (self.cdf, self.ppf)
        unit = self._spread

        def integrand(times: Floats) -> Floats:
            return np.asarray(
                order * (side * (times - center) / unit) ** (order - 1) * tail(times) / unit
            )

        breaks, rest = np.array([center]), 0.0
        for levels in _TAIL_LEVELS:
            times = inverse(levels)
            with np.errstate(over="ignore"):
                far = side * (times - center) / unit
            breaks = np.concatenate([breaks, times[(far > 0) & (far < 1e300 ** (1 / order))]])
            rest = _power_tail(side * (breaks[-2:] - center) / unit, tail(breaks[-2:]), order)
            if rest < 1e-13:
                break
        # Times themselves are only known to a unit in the last place.
        tolerance = max(1e-13, 4 * float(np.spacing(abs(center))) / unit)
        return float(_time_axis.integrate(integrand, self._with_kinks(breaks), tolerance)) + rest


def _power_tail(distances: Floats, tails: Floats, order: int) -> float:
    """What lies beyond two points of a tail, if it goes on as the power law through them."""
    if not (0 < distances[0] < distances[-1] and tails[0] > tails[-1] > 0):
        return 0.0
    exponent = math.log(tails[0] / tails[1]) / math.log1p(
        (distances[1] - distances[0]) / distances[0]
    )
    if exponent <= order * (1 + 1e-9):
        return math.inf
    return float(order * distances[1] ** order * tails[1] / (exponent - order))


def _weighted(weights: Floats, own: Floats) -> Floats:
    """The products as one row a time. A component of no weight adds nothing, even if infinite."""
    weights, own = weights.reshape(len(own), -1), own.reshape(len(own), -1)
    return np.asarray(weights * np.where(weights == 0, 0.0, own))
