"""Where a distribution gets its numbers: from one system for each value, or from one sweep."""

from __future__ import annotations

import bisect
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._core import MAX_SIZE, TooLargeError
from .._inputs.arrays import Floats
from .._inputs.bursts import Bursts
from .._inputs.scenarios import Scenarios
from .._runtime.running import call, call_function
from .._systems.bounded import Bounded
from .._systems.chains import FOutOfN
from .._systems.system import System

Model: TypeAlias = Scenarios | Bursts

_QUANTITIES = {
    "cdf": "reliability",
    "sf": "unreliability",
    "logcdf": "log_reliability",
    "logsf": "log_unreliability",
}
_OPPOSITES = {"cdf": "sf", "sf": "cdf", "logcdf": "logsf", "logsf": "logcdf"}
_LEAST = 1e-300
# A difference of tails that is less than these shares of them has lost digits, and too many.
_CANCELLED, _LOST = 1e-4, 1e-9
# The share of a moment that may be left out.
_NEGLIGIBLE = 1e-15
# The states of a window whose exact waiting time is quick, and the longest that is estimated.
_QUICK_STATES, _LONGEST_WINDOW = 100_000, 100_000


def for_core(model: Model, n: int | None) -> Any:
    return model._in_floats(n) if isinstance(model, Bursts) else model.for_core()


def _within_rounding(name: str, level: Any) -> Any:
    """The level moved by the rounding of a tail, so that a tail that equals it counts as there."""
    small = np.minimum(level, 1 - level)
    slack = 4 * sys.float_info.epsilon * (1 - np.log(small)) * small
    return level - slack if name == "cdf" else level + slack


def _regime(given: tuple[Any, Any, Any], identical: bool) -> Scenarios:
    p, q, odds = (each if each is None or not identical else each.reshape(()) for each in given)
    return Scenarios(p, q, (), identical, odds)


class Law:
    """A whole number that is above ``x`` when the system ``exceeding(x)`` has failed.

    Its methods take arrays of values within the support, and of levels between 0 and 1.
    """

    def __init__(
        self, model: Model, low: int, high: Any, exceeding: Callable[[int], System]
    ) -> None:
        self.model, self.low, self.high, self.system_at = model, low, high, exceeding
        self.top = high
        """`high`, before any rounding."""
        self._known: dict[tuple[str, int], float] = {}

    def _ask(self, name: str, x: int) -> float:
        try:
            return float(self.system_at(x)._in_floats(_QUANTITIES[name], self.model))
        except TooLargeError as refusal:
            raise self._with_own_advice(refusal) from None

    def _with_own_advice(self, refusal: TooLargeError) -> TooLargeError:
        """A distribution has no bounds, and under bursts no estimate."""
        own = "a shorter window" if isinstance(self.model, Bursts) else "approximate()"
        return _checks.without_bounds(refusal, own)

    def approximate(self) -> Law:
        def view(x: int) -> System:
            system = self.system_at(x)
            return system.approximate() if isinstance(system, Bounded) else system

        return self._over(view) if isinstance(self.system_at(1), Bounded) else self

    def _over(self, systems: Callable[[int], System]) -> Law:
        return Law(self.model, self.low, self.high, systems)

    def _at(self, name: str, x: int) -> float:
        if not self.low <= x < self.high:
            return float((x < self.low) == (name == "sf"))
        if (name, x) not in self._known:
            self._known[name, x] = self._ask(name, x)
        return self._known[name, x]

    def tail(self, name: str, values: Floats) -> Floats:
        return np.array([self._at(name, math.floor(x)) for x in values.tolist()])

    def _mass(self, x: int) -> float:
        # A difference loses least in the smaller tail.
        name = "cdf" if self._at("cdf", x) < 0.5 else "sf"
        here, before = self._at(name, x), self._at(name, x - 1)
        difference = abs(here - before)
        if difference >= _CANCELLED * here:
            return difference
        try:
            return self._on_plateau(x)
        except TooLargeError:
            if difference < _LOST * here:
                raise
            return difference

    def _on_plateau(self, x: int) -> float:
        if isinstance(self.model, Bursts) and not any(map(np.any, self.model._rates[:2])):
            # A common cause is a mixture of two independent cases.
            *_, good, bad, (start, _) = self.model._floats
            shares = 1 - start[1] if start[0] is None else start[0], start[1]
            return sum(
                float(share[0]) * Law(_regime(*rate), self.low, self.high, self.system_at)._mass(x)
                for share, rate in zip(shares, (good, bad), strict=True)
            )
        strict, lenient = self.system_at(x - 1), self.system_at(x)
        return float(
            call_function(
                strict._engine.fails_without, lenient._engine, for_core(self.model, strict.size)
            )
        )

    def pmf(self, values: Floats) -> Floats:
        return np.array([self._mass(int(x)) if x % 1 == 0 else 0.0 for x in values.tolist()])

    def quantile(self, name: str, levels: Floats) -> Floats:
        def search(level: float) -> float:
            # Small values come first, because their systems are the cheap ones.
            below, enough = self.low - 1, self.high
            while enough - below > 1 and below < 8e307:
                middle = min(2 * below + 2, enough if enough == math.inf else (below + enough) // 2)
                tail = self._at(name, middle)
                below, enough = (
                    (below, middle)
                    if (tail >= level if name == "cdf" else tail <= level)
                    else (middle, enough)
                )
            return float(enough)

        return np.array([search(level) for level in _within_rounding(name, levels).tolist()])

    def _roughly(self, name: str, x: int, slack: float) -> float:
        """A tail to within `slack`, which bounds can give where a sweep cannot."""
        try:
            return self._at(name, x)
        except TooLargeError:
            if name != "sf" or not isinstance(system := self.system_at(x), Bounded):
                raise
            if isinstance(self.model, Scenarios):
                lower, upper, estimate = system._bounds(self.model)[1]
            else:
                # No component fails more often than in its worse regime.
                worst = np.maximum(self.model.good, self.model.bad)
                lower, upper, estimate = 0, system.unreliability_bounds(q=worst).upper, 0
            if upper - lower > slack:
                raise
            return float(estimate)

    def _tail_sums(self, name: str, first: int, count: int) -> tuple[float, float]:
        """The sums of `count` tails from `first` outward: plain, and times 1, 3, 5, ...

        Tails only fall, so two of them enclose all between. Those are skipped while that leaves no
        doubt, also across a plateau, and the rest is left out once it cannot add up to anything.
        """
        outward = 1 if name == "sf" else -1
        plain: list[float] = []
        weighted: list[float] = []
        distance, span, total = 0, 1, 0.0
        tail = self._at(name, first) if count else 0.0
        while tail * (count**2 - distance**2) > _NEGLIGIBLE * total:
            end = min(distance + span, count)
            weight = end**2 - distance**2
            later = self._roughly(name, first + outward * end, 1e-13 * (total + tail))
            doubt = (tail - later - 1e-14 * tail) * weight
            is_flat = doubt <= _NEGLIGIBLE * total
            if is_flat or end - distance == 1:
                plain.append(tail * (end - distance))
                weighted.append(tail * weight)
                distance, tail, total = end, later, total + plain[-1]
            span = 2 * span if is_flat else max(span // 2, 1)
        return math.fsum(plain), math.fsum(weighted)

    def moments(self) -> tuple[float, float]:
        """The mean and the variance, from the tails on both sides of the median."""
        median = int(self.quantile("cdf", np.array([0.5]))[0])
        above = self._tail_sums("sf", median, self.high - median)
        below = self._tail_sums("cdf", median - 1, median - self.low)
        shift = above[0] - below[0]
        return median + shift, max(above[1] + below[1] - shift**2, 0.0)

    def deviation(self, variance: float) -> float:
        return math.sqrt(variance)


class Binomial(Law):
    """The failures among identical components, of which there may be any number."""

    model: Scenarios

    def _mass(self, x: int) -> float:
        # One more component is critical just when x of the others have failed.
        system = FOutOfN(f=x + 1, n=self.high + 1)
        return float(system._ask("total_importance", self.model, "birnbaum")[0] / (self.high + 1))

    def moments(self) -> tuple[float, float]:
        given = float(self.model.values)
        other = 1 - given if self.model.p is None or self.model.q is None else float(self.model.p)
        return self.high * (other if self.model.q is None else given), self.high * given * other


class _Listing(NamedTuple):
    multiples: NDArray[Any]
    """Whole numbers: floats if those hold them all."""
    values: Floats
    """The nearest float to each multiple of the unit."""
    chances: Floats
    tails: dict[str, Floats]
    """Before the first value, and at each."""


class Table(Law):
    """Multiples of `unit` whose chances one sweep gives. The systems serve below their range."""

    def __init__(
        self,
        by_systems: Law,
        sweep: Callable[[], tuple[NDArray[np.uint64], Floats]],
        unit: Fraction = Fraction(1),
    ) -> None:
        top = by_systems.high * unit
        super().__init__(
            by_systems.model,
            0,
            int(top) if top.denominator == 1 else float(top),
            by_systems.system_at,
        )
        self._by_systems, self._sweep, self._unit = by_systems, sweep, unit
        self.top = top

    @cached_property
    def _table(self) -> _Listing | None:
        try:
            words, chances = self._sweep()
        except TooLargeError:
            if self._unit != 1:
                raise
            return None
        low, high = words.reshape(-1, 2).T
        top, bottom = self._unit.as_integer_ratio()
        # A quotient is rounded once, and so rightly, only if both its terms are exact.
        if not high[-1] and max(max(int(low[-1]), 1) * top, bottom) < 2**53:
            multiples = low.astype(float)
        else:
            multiples = (high.astype(object) << 64) + low.astype(object)
        below, above = _running_sums(chances), _running_sums(chances[::-1])[::-1]
        tails = {
            "cdf": np.where(below < above, below, 1 - above),
            "sf": np.where(below < above, 1 - below, above),
        }
        return _Listing(multiples, (multiples * top / bottom).astype(float), chances, tails)

    def _places(self, table: _Listing, values: NDArray[Any], side: Any) -> NDArray[np.intp]:
        """A float stands for the totals that round to it, and an exact number for itself."""
        if values.dtype != object:
            return np.asarray(np.searchsorted(table.values, values, side))
        search = bisect.bisect_left if side == "left" else bisect.bisect_right
        places = [search(table.multiples, x / self._unit, key=int) for x in values]
        return np.array(places, dtype=np.intp)

    def tail(self, name: str, values: Floats) -> Floats:
        if (table := self._table) is None:
            return self._by_systems.tail(name, values)
        places, plain = self._places(table, values, "right"), name.removeprefix("log")
        own, other = (table.tails[each][places] for each in (plain, _OPPOSITES[plain]))
        if name == plain:
            return own
        with np.errstate(divide="ignore"):
            logs: Floats = np.where(own < 0.5, np.log(own), np.log1p(-other) + 0.0)
        for place in np.flatnonzero(own < _LEAST):
            x = values[place]
            if isinstance(x, float):
                x = Fraction(x) + Fraction(math.ulp(x)) / 2 * (x < 2**53)
            logs[place] = self._by_systems._at(name, x // self._unit)
        return logs

    def pmf(self, values: Floats) -> Floats:
        if (table := self._table) is None:
            return self._by_systems.pmf(values)
        first, last = (self._places(table, values, side) for side in ("left", "right"))
        chances = np.where(last > first, table.chances[last - 1], 0.0)
        for place in np.flatnonzero(last > first + 1):
            chances[place] = table.chances[first[place] : last[place]].sum()
        return chances

    def quantile(self, name: str, levels: Floats) -> Floats:
        if (table := self._table) is None:
            return self._by_systems.quantile(name, levels)
        sign, levels = 1 if name == "cdf" else -1, _within_rounding(name, levels)
        return np.asarray(
            table.values[np.searchsorted(sign * table.tails[name][1:], sign * levels)]
        )

    def moments(self) -> tuple[float, float]:
        if (table := self._table) is None:
            return self._by_systems.moments()
        # Distances from the mode are exact, where those from a rounded mean are not.
        offsets = (table.multiples - table.multiples[table.chances.argmax()]).astype(float)
        spread = ((offsets - (offsets * table.chances).sum()) ** 2 * table.chances).sum()
        unit = float(self._unit)
        return float((table.values * table.chances).sum()), float(spread) * unit * unit


def _running_sums(terms: Floats) -> Floats:
    """From 0 on. Long doubles, where there are any, keep millions of roundings out of sight."""
    return np.asarray(np.r_[0, terms.cumsum(dtype=np.longdouble)], dtype=float)


class Counted(Table):
    """A table whose mean and variance have a quicker sweep of their own."""

    def __init__(
        self,
        by_systems: Law,
        sweep: Callable[[], tuple[NDArray[np.uint64], Floats]],
        moments: Callable[[], list[float]],
    ) -> None:
        super().__init__(by_systems, sweep)
        self._moments = moments

    def moments(self) -> tuple[float, float]:
        try:
            mean, variance = self._moments()
        except TooLargeError:
            return super().moments()
        return mean, variance


class Waiting(Law):
    """The components read until ``line(n)`` has failed: a table, then a geometric tail."""

    def __init__(self, model: Model, low: int, line: Callable[[int], System]) -> None:
        super().__init__(model, low, math.inf, line)

    @cached_property
    def _table(self) -> tuple[Floats, list[float] | None] | TooLargeError:
        """Logarithms of the pmf, cdf and sf from 1 on, and that a later one ends it or not."""
        try:
            logs, later = call(self.system_at(MAX_SIZE), "waiting_time", for_core(self.model, None))
        except TooLargeError as refusal:
            return self._with_own_advice(refusal)
        return logs.reshape(-1, 3), later

    def _over(self, systems: Callable[[int], System]) -> Law:
        line: Any = self.system_at(MAX_SIZE)
        states = math.comb(line.window, min(self.low - 1, line.window // 2, 20))
        is_exact = (
            states <= _QUICK_STATES or self.low >= line.window or isinstance(self.model, Bursts)
        )
        return self if is_exact else EstimatedWaiting(self.model, self.low, systems)

    def _logs(self, x: int) -> tuple[float, float, float] | None:
        """The logarithms of the pmf, the cdf and the sf, if the table or its tail has them."""
        if isinstance(self._table, TooLargeError):
            return None
        logs, later = self._table
        if x <= len(logs):
            return tuple(logs[x - 1].tolist())
        if later is None:
            return None
        (ends, lasts), (_, failed, alive), more = later, logs[-1].tolist(), x - len(logs)
        # Where each chance underflows, their sum need not.
        log_hazard = math.log(more) + (ends if ends < -40 else math.log(-lasts))
        hazard = math.exp(log_hazard) if ends < -690 else -more * lasts
        meanwhile = log_hazard if log_hazard < -40 else math.log(-math.expm1(-hazard))
        failed, left = float(np.logaddexp(failed, alive + meanwhile)), alive - hazard
        just_here = alive + ends + (more - 1) * lasts if more > 1 else alive + ends
        return just_here, failed if failed < -1 else math.log1p(-math.exp(left)), left

    def _ask(self, name: str, x: int) -> float:
        if (logs := self._logs(x)) is None:
            is_over = not isinstance(self._table, TooLargeError) and name != "logsf"
            return float(name == "cdf") if is_over else super()._ask(_OPPOSITES[name], x)
        log = logs[1 if name.endswith("cdf") else 2]
        if name.startswith("log"):
            return log
        return math.exp(log) if log < -1 else -math.expm1(logs[2 if name == "cdf" else 1])

    def pmf(self, values: Floats) -> Floats:
        if isinstance(self._table, TooLargeError):
            return super().pmf(values)
        logs = (self._logs(int(x)) if x % 1 == 0 else None for x in values.tolist())
        return np.array([0.0 if each is None else math.exp(each[0]) for each in logs])

    def _on_plateau(self, x: int) -> float:
        raise TooLargeError("this waiting time is too long for its pmf: ask for its tails")

    def moments(self) -> tuple[float, float]:
        mean, deviation = self._mean_and_deviation()
        return mean, deviation * deviation

    def deviation(self, variance: float) -> float:
        return self._mean_and_deviation()[1]

    def _mean_and_deviation(self) -> tuple[float, float]:
        if isinstance(self._table, TooLargeError):
            raise self._table
        logs, later = self._table
        values, chances, alive = np.arange(1, len(logs) + 1), np.exp(logs[:, 0]), logs[-1, 2]
        ends, lasts = later if later and alive > -math.inf else (0.0, -math.inf)
        if ends == -math.inf:
            return math.inf, math.inf
        # The tail's terms are logarithms, since a square can overflow where its root does not.
        with np.errstate(divide="ignore", over="ignore"):
            mean = (values * chances).sum() + np.exp(alive) * len(logs) + np.exp(alive - ends)
            if mean == math.inf:
                return math.inf, math.inf
            # The tail lies beyond the mean by the share of the table times their distance.
            lead = ((len(logs) - values) * chances).sum() + np.exp(logs[-1, 1] - ends)
            deviation = math.hypot(
                *((values - mean) * np.sqrt(chances)),
                np.exp(alive / 2) * lead,
                np.exp((alive + lasts) / 2 - ends),
            )
        return float(mean), deviation


class EstimatedWaiting(Waiting):
    """Past two windows, the estimate of a line's cumulative hazard grows at a constant rate."""

    @cached_property
    def _table(self) -> tuple[Floats, list[float] | None] | TooLargeError:
        window = self.system_at(MAX_SIZE)._arguments["window"]
        if window > _LONGEST_WINDOW:
            return TooLargeError("this window is too long for moments and a pmf: ask for the tails")
        lengths = [*range(1, 2 * window + 1), 1002 * window]
        *alive, far = (Law._ask(self, "logcdf", n) if n >= self.low else 0.0 for n in lengths)
        left = np.minimum.accumulate([0.0, *alive])
        lasts = (far - left[-1]) / (1000 * window) if left[-1] > -math.inf else -math.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            just_here = np.nan_to_num(
                left[:-1] + np.log(-np.expm1(np.diff(left))), nan=-np.inf, neginf=-np.inf
            )
            logs = np.transpose([just_here, np.log(-np.expm1(left[1:])), left[1:]])
            return logs, [float(np.log(-np.expm1(lasts))), lasts]
