"""The life distribution of a system."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _homes
from .._core import TooLargeError
from .._inputs import arrays
from .._inputs.arrays import Floats
from .._inputs.scenarios import Scenarios
from .._runtime.options import reserve
from . import quadrature
from .components import ComponentLives
from .lives import Atoms
from .time_axis import FURTHEST, Axis

# How many component values are held at once.
_CHUNK = 2**17
# Past this many identical components, inverting the cdf is quicker than sampling each.
_SAMPLED_SIZE = 5000
_MAX_KINKS = 200
# What a piece of an integral may seem to be off by. The real error is far less.
_TOLERANCE = 1e-11
_JUST_BEFORE_ZERO = -math.ulp(0)


@contextmanager
def _own_advice() -> Iterator[None]:
    try:
        yield
    except TooLargeError as refusal:
        raise _checks.without_bounds(refusal) from None


class Lifetime:
    """The distribution of a system's failure time. `System.lifetime` makes one.

    The methods are named, and broadcast, as those of a frozen SciPy distribution. It can itself be
    a component of another system.
    """

    def __init__(self, system: Any, components: Any) -> None:
        self._system = system
        self._lives = ComponentLives(components, system.shape)

    def __repr__(self) -> str:
        return f"{self._system!r}.lifetime(...)"

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("lifetime", self._lives.given), (self._system,)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1 stored its attributes."""
        Lifetime.__init__(self, state["_system"], state["_lives"].components())

    def approximate(self) -> Lifetime:
        """The life of the system's `approximate` view, if it has one, and otherwise this life."""
        view = getattr(self._system, "approximate", None)
        return self if view is None else Lifetime(view(), self._lives.given)

    def sf(self, t: ArrayLike) -> Any:
        """The probability of still working at time `t`."""
        return self._probability("reliability", t)

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of having failed by time `t`."""
        return self._probability("unreliability", t)

    def logsf(self, t: ArrayLike) -> Any:
        """The logarithm of `sf`, finite also where that underflows."""
        return self._probability("log_reliability", t)

    def logcdf(self, t: ArrayLike) -> Any:
        """The logarithm of `cdf`, finite also where that underflows."""
        return self._probability("log_unreliability", t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density: each component's own, weighted by its Birnbaum importance."""

        def pdf(times: Floats) -> Any:
            given = self._lives.scenarios(times)
            return self._system._weighted_importance(
                "birnbaum", given, self._lives.at("pdf", times)
            )

        return self._over_time(pdf, t)

    def logpdf(self, t: ArrayLike) -> Any:
        """The logarithm of `pdf`, finite also where that underflows."""

        def logpdf(times: Floats) -> Floats:
            with np.errstate(all="ignore"):
                logs: Floats = np.log(self.pdf(times))
                lost = np.flatnonzero(~(logs > -650))
                is_early = self.cdf(times[lost]) < 0.5
                for tail, log, own in (
                    ("cdf", self.logcdf, lost[is_early]),
                    ("sf", self.logsf, lost[~is_early]),
                ):
                    if own.size:
                        far = log(times[own]) + np.log(self._rate(tail, times[own]))
                        logs[own] = np.where(np.isfinite(far), far, logs[own])
            return logs

        return self._over_time(logpdf, t)

    def hazard(self, t: ArrayLike) -> Any:
        """``pdf / sf``, accurate also where both underflow."""
        return self._over_time(lambda times: self._rate("sf", times), t)

    def ppf(self, q: ArrayLike) -> Any:
        """The time by which the system has failed with probability `q`."""
        failed = arrays.numbers("q", q)
        return arrays.shaped(self._quantiles(failed.ravel(), 1 - failed.ravel()), failed.shape)

    def isf(self, q: ArrayLike) -> Any:
        """The time at which the system still works with probability `q`."""
        alive = arrays.numbers("q", q)
        return arrays.shaped(self._quantiles(1 - alive.ravel(), alive.ravel()), alive.shape)

    def median(self) -> float:
        """The time by which half of all systems have failed."""
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The times between which the system fails with probability `confidence`, tails alike."""
        inside = arrays.numbers("confidence", confidence)
        arrays.check_range("confidence", inside)
        return self.ppf((1 - inside) / 2), self.isf((1 - inside) / 2)

    def support(self) -> tuple[float, float]:
        """The earliest and the latest time at which the system can fail."""
        return self._support

    def mean(self) -> float:
        """The mean time to failure; ``inf`` if the tail is too heavy for one."""
        return self._mean

    def var(self) -> float:
        """The variance; ``inf`` if the tail is too heavy for one."""
        return self.std() * self.std()

    def std(self) -> float:
        """The standard deviation; ``inf`` if the tail is too heavy for one."""
        return self._std

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random failure times.

        `random_state` is a seed, a ``Generator`` or a ``RandomState``. By default it is NumPy's
        global one, which ``np.random.seed`` sets.
        """
        sides = () if size is None else size if isinstance(size, (tuple, list)) else (size,)
        shape = tuple(_checks.integer("size", side, least=0) for side in sides)
        count = math.prod(shape)
        reserve(24.0 * count, "draw fewer at once")
        if (
            random_state is None
            or random_state is np.random
            or isinstance(random_state, np.random.RandomState)
        ):
            random_state = (random_state or np.random).randint(2**31, size=4)
        rng = np.random.default_rng(random_state)
        if self._lives.identical and self._system.size > _SAMPLED_SIZE:
            return self.ppf(rng.random(shape))
        times = np.empty(count)
        for part in self._chunks(count, self._system.size, 16 * _CHUNK):
            times[part] = self._system.failure_time(self._lives.sample(len(times[part]), rng))
        return arrays.shaped(times, shape)

    @_own_advice()
    def importance(self) -> Floats:
        """Barlow–Proschan importance: the probability that each component causes the failure.

        Components that are dead on arrival count as failing in a random order.
        """
        shares = np.zeros(self._system.size)
        if self._support[0] < self._support[1]:
            reserve(800.0 * self._system.size, "use a smaller system")
            if self._atoms.dead:
                shares += self._importance_on_arrival()
            if self._continuous:
                shares += self._continuous * self._importance_in_service()
        return shares.reshape(self._system.shape)

    def _importance_on_arrival(self) -> Floats:
        """The jump of each cdf at time 0 is spread evenly over one instant."""
        ends = self._lives.scenarios(np.array([_JUST_BEFORE_ZERO, 0.0]))
        before, jump = ends.values[0], (ends.values[1] - ends.values[0]) / self._atoms.dead

        def scenarios(shares: Floats) -> Scenarios:
            q = before + np.multiply.outer(shares, ends.values[1] - before)
            return Scenarios(None, q.clip(0, 1), shares.shape, ends.identical)

        rule = quadrature.of_densities(
            lambda shares: (self._system._importance("birnbaum", scenarios(shares)) * jump).reshape(
                len(shares), -1
            ),
            lambda shares: (
                self._system._evaluate("unreliability", scenarios(shares)) / self._atoms.dead
            ),
        )
        # Among many components, the first few that are dead decide.
        edges = [0.0, *np.geomspace(1 / self._system.size, 1, 6)]
        return np.asarray(self._atoms.dead * quadrature.integrate(rule, edges, _TOLERANCE))

    def _importance_in_service(self) -> Floats:
        axis, levels = self._axis, np.array([1e-14, 1e-4, 0.3])

        def densities(places: Floats) -> Floats:
            times = axis.time(places)
            birnbaum = self._system._importance("birnbaum", self._lives.scenarios(times)).reshape(
                len(times), -1
            )
            own = self._lives.at("pdf", times).reshape(len(times), -1)
            by_place: Floats = arrays.weighted(birnbaum, own) * axis.speed(places)[:, None]
            return by_place / self._continuous

        edges = [
            *axis.crossing(self._continuous_cdf, levels, True, roughly=True),
            *axis.crossing(self._continuous_sf, levels, False, roughly=True),
        ]
        rule = quadrature.of_densities(
            densities, lambda places: self._continuous_cdf(axis.time(places))
        )
        shares = quadrature.integrate(
            rule, self._with_kinks(np.clip(edges, -700, 700).tolist()), _TOLERANCE
        )
        return np.asarray(shares)

    @cached_property
    def _atoms(self) -> Atoms:
        if not self._lives.has_atoms:
            return Atoms()
        return Atoms(self.cdf(0.0) - self.cdf(_JUST_BEFORE_ZERO), self.sf(math.inf))

    @cached_property
    def _continuous(self) -> float:
        """The share of systems that fail, but not on arrival. The tails of those follow."""
        dead, immortal = self._atoms
        if dead > immortal:
            return float(max(self.sf(0.0) - immortal, 0) + self.cdf(_JUST_BEFORE_ZERO))
        return float(max(self.cdf(math.inf) - dead, 0)) if immortal else 1.0

    def _continuous_cdf(self, times: Floats) -> Any:
        if self._atoms.dead > 0.5:
            return 1 - self._continuous_sf(times)
        return np.clip((self.cdf(times) - self._atoms.dead * (times >= 0)) / self._continuous, 0, 1)

    def _continuous_sf(self, times: Floats) -> Any:
        dead, immortal = self._atoms
        if immortal > 0.5:
            return 1 - self._continuous_cdf(times)
        return np.clip((self.sf(times) - immortal - dead * (times < 0)) / self._continuous, 0, 1)

    def _probability(self, quantity: str, t: ArrayLike) -> Any:
        is_log = quantity.startswith("log")
        return self._over_time(
            lambda times: self._system._evaluate(quantity, self._lives.scenarios(times, is_log)), t
        )

    def _rate(self, tail: str, times: Floats) -> Any:
        """The density over a tail. Criticality is ``q I / F``, which the core has at any scale."""
        given = self._lives.scenarios(times, with_range=True)
        system, given = (
            (self._system.dual(), given.swapped()) if tail == "sf" else (self._system, given)
        )
        return system._weighted_importance(
            "criticality", given, self._lives.rate(tail, times, given.values)
        )

    @_own_advice()
    def _over_time(self, function: Callable[[Floats], Floats], t: ArrayLike) -> Any:
        times = arrays.numbers("t", t)
        flat, values = times.ravel(), np.full(times.size, np.nan)
        known = np.flatnonzero(~np.isnan(flat))
        for part in self._chunks(
            len(known), 1 if self._lives.identical else self._system.size, _CHUNK
        ):
            values[known[part]] = function(flat[known[part]])
        return arrays.shaped(values, times.shape)

    @staticmethod
    def _chunks(count: int, width: int, values: int) -> list[slice]:
        reserve(64.0 * width, "use a smaller system")
        step = max(1, values // width)
        return [slice(start, start + step) for start in range(0, count, step)]

    @cached_property
    def _support(self) -> tuple[float, float]:
        low, _, high, _, _ = self._lives.landmarks
        if not self._lives.identical:
            return self._system.failure_time(low), self._system.failure_time(high)
        if self._system._engine.never_fails():
            return math.inf, math.inf
        return (
            (0.0, 0.0) if self._system._engine.dual().never_fails() else (float(low), float(high))
        )

    @cached_property
    def _axis(self) -> Axis:
        _, medians, _, spreads, _ = self._lives.landmarks
        mortal = np.isfinite(medians)
        spread = float(np.median(spreads[mortal]))
        return Axis.around(
            self._support[0],
            float(np.median(medians[mortal])),
            self._support[1],
            spread if 0 < spread < math.inf else 1.0,
        )

    def _quantiles(self, failed: Floats, alive: Floats) -> Floats:
        low, high = self._support
        (dead, immortal), is_valid = self._atoms, (failed >= 0) & (alive >= 0)
        times = np.where(failed == 0, low, np.where(is_valid & (alive <= immortal), high, np.nan))
        if dead:
            times[(self.cdf(_JUST_BEFORE_ZERO) < failed) & (alive >= self.sf(0.0))] = 0
        is_open = is_valid & np.isnan(times)
        for tail, levels, chosen in (
            (self.cdf, failed, is_open & (failed <= alive)),
            (self.sf, alive, is_open & (alive < failed)),
        ):
            if low == high:
                times[chosen] = low
            elif chosen.any():
                times[chosen] = self._axis.time(
                    self._axis.crossing(tail, levels[chosen], levels is failed)
                )
        return times

    def _with_kinks(self, edges: list[float]) -> list[float]:
        """Adds the places between the edges at which a component's life begins or ends."""
        ends, (first, last) = (
            np.unique(self._lives.landmarks[::2]),
            self._axis.time(np.array([min(edges), max(edges)])),
        )
        ends = ends[(first < ends) & (ends < last)]
        return (
            [*edges, *self._axis.place(ends[:: 1 + len(ends) // _MAX_KINKS]).tolist()]
            if ends.size
            else edges
        )

    @cached_property
    def _bulk(self) -> tuple[float, float, float]:
        """The place of the middle, the width of the bulk as places, and that as a time."""
        places = self._axis.crossing(
            self._continuous_cdf, np.array([0.15, 0.85]), True, roughly=True
        )
        early, late = self._axis.time(places).tolist()
        return (
            float(places.mean()),
            max(float(places[1] - places[0]), 1e-14),
            max(late - early, float(np.spacing(abs(late)))),
        )

    @cached_property
    def _mean(self) -> float:
        if self._support[0] == self._support[1]:
            return self._support[0]
        if self._lives.has_atoms and self.logsf(math.inf) > -math.inf:
            return math.inf
        return self._continuous and self._continuous * self._continuous_mean

    @cached_property
    def _continuous_mean(self) -> float:
        middle, _, unit = self._bulk
        if not math.isfinite(unit):
            return math.inf
        late, early = (self._tail_moment(middle, side, 1) for side in (1, -1))
        return float(self._axis.time(np.array(middle))) + unit * (late - early)

    @cached_property
    def _std(self) -> float:
        if not math.isfinite(self._mean):
            return math.inf
        if self._support[0] == self._support[1] or not self._continuous:
            return 0.0
        center = float(self._axis.place(np.array(self._continuous_mean)))
        own = self._bulk[2] * math.sqrt(sum(self._tail_moment(center, side, 2) for side in (-1, 1)))
        apart = math.sqrt(self._atoms.dead) * self._continuous_mean
        return math.sqrt(self._continuous) * math.hypot(own, apart)

    def _tail_moment(self, center: float, side: int, order: int) -> float:
        """On one side of the place `center`, the mean distance in bulks to the power `order`."""
        axis, (_, width, unit) = self._axis, self._bulk
        tail = self._continuous_sf if side > 0 else self._continuous_cdf
        origin, end = float(axis.time(np.array(center))), self._support[side > 0]

        def distance(places: Any) -> Any:
            with np.errstate(over="ignore"):
                return np.abs(axis.time(np.asarray(places)) - origin) / unit

        def integrand(places: Floats) -> Floats:
            return np.asarray(
                order
                * distance(places) ** (order - 1)
                * tail(axis.time(places))
                * (axis.speed(places) / unit)
            )

        # The tail is followed in growing steps to its end, or as far as floats go, and is then
        # taken for a power law. One that no longer matters can give way to a rare, heavier one.
        edges, points, rest, step, scale = [center], [(0.0, 1.0)], 0.0, width, 1.0
        enough: tuple[int, float] | None = None
        while abs(place := edges[-1] + side * step) < FURTHEST and distance(place) < 1e300 ** (
            1 / order
        ):
            edges.append(place)
            time = axis.time(np.array(place))
            points.append((float(distance(place)), float(tail(time))))
            far, chance = points[-1]
            if math.isfinite(end):
                rest, bound = 0.0, chance * ((abs(end - origin) / unit) ** order - far**order)
            else:
                rest = bound = _power_tail(points[-2], points[-1], order)
            if bound < 1e-14 * scale and (chance < 1e-14 or math.isfinite(end)):
                enough = enough or (len(edges), rest)
            elif (
                enough
                and chance > 1e-20
                and not self.pdf(time) * far * unit > 1e-3 * chance * self._continuous
            ):
                # A tail that its density does not bear out is a fault of the distribution's code.
                break
            else:
                enough, scale = None, max(scale, far**order * chance)
            if chance < (1e-290 if enough else 1e-200) or (enough and math.isfinite(end)):
                break
            step = min(2 * step, max(width, 24))
        if enough:
            edges, rest = edges[: enough[0]], enough[1]
        if rest == math.inf:
            return rest
        # Times themselves are only known to a unit in the last place.
        tolerance = max(_TOLERANCE * scale, 16 * float(np.spacing(abs(origin))) / unit)
        return (
            float(
                quadrature.integrate(
                    quadrature.of_tail(integrand), self._with_kinks(edges), tolerance
                )
            )
            + rest
        )


def _power_tail(near: tuple[float, float], far: tuple[float, float], order: int) -> float:
    """What lies beyond two points of a tail, if it goes on as the power law through them."""
    if far[1] == 0 or near[0] == 0:
        return 0.0
    exponent = (
        math.log(near[1] / far[1]) / math.log(far[0] / near[0]) if far[0] > near[0] else math.inf
    )
    return (
        math.inf
        if exponent <= order * (1 + 1e-9)
        else order * far[0] ** order * far[1] / (exponent - order)
    )


_homes.publish(Lifetime)
