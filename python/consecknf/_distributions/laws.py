"""Where a distribution gets its numbers: from one system for each value, or from one sweep."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._core import MAX_SIZE, TooLargeError
from .._inputs.arrays import Floats
from .._inputs.bursts import Bursts
from .._inputs.scenarios import Scenarios
from .._runtime.running import call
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


def for_core(model: Model, n: int | None) -> Any:
    if isinstance(model, Bursts):
        return model._in_floats(n)
    return tuple(
        None if each is None else each.reshape(-1) for each in (model.p, model.q, None)
    ), model.identical


class Law:
    """A whole number that is above ``x`` when the system ``exceeding(x)`` has failed.

    Its methods take arrays of values within the support, and of levels between 0 and 1.
    """

    def __init__(
        self, model: Model, low: int, high: Any, exceeding: Callable[[int], System]
    ) -> None:
        self.model, self.low, self.high, self.system_at = model, low, high, exceeding
        self._known: dict[tuple[str, int], float] = {}

    def _ask(self, name: str, x: int) -> float:
        return float(self.system_at(x)._in_floats(_QUANTITIES[name], self.model))

    def _at(self, name: str, x: int) -> float:
        if not self.low <= x < self.high:
            return float((x < self.low) == (name == "sf"))
        if (name, x) not in self._known:
            self._known[name, x] = self._ask(name, x)
        return self._known[name, x]

    def tail(self, name: str, values: Floats) -> Floats:
        return np.array([self._at(name, math.floor(x)) for x in values.tolist()])

    def pmf(self, values: Floats) -> Floats:
        def mass(x: int) -> float:
            # A difference loses least in the smaller tail.
            name = "cdf" if self._at("cdf", x) < 0.5 else "sf"
            return abs(self._at(name, x) - self._at(name, x - 1))

        return np.array([mass(int(x)) if x.is_integer() else 0.0 for x in values.tolist()])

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

        return np.array([search(level) for level in levels.tolist()])

    def _roughly(self, name: str, x: int, slack: float) -> float:
        """A tail to within `slack`, which bounds can give where a sweep cannot."""
        if (
            name == "sf"
            and isinstance(system := self.system_at(x), Bounded)
            and isinstance(self.model, Scenarios)
        ):
            try:
                return self._at(name, x)
            except TooLargeError:
                lower, upper, estimate = system._bounds(self.model)[1]
                if upper - lower > slack:
                    raise
                return float(estimate)
        return self._at(name, x)

    def moments(self) -> tuple[float, float]:
        """The mean and the variance, from the tails on both sides of the median."""
        median, sums = int(self.quantile("cdf", np.array([0.5]))[0]), []
        for name, values in (
            ("sf", range(median, self.high)),
            ("cdf", range(median - 1, self.low - 1, -1)),
        ):
            tails, total = [], 0.0
            for distance, x in enumerate(values):
                tails.append(self._roughly(name, x, 1e-13 * total))
                total += tails[-1]
                if tails[-1] * (2 * distance + 1) <= 1e-15 * total:
                    break
            sums.append(
                (
                    math.fsum(tails),
                    math.fsum((2 * distance + 1) * tail for distance, tail in enumerate(tails)),
                )
            )
        shift = sums[0][0] - sums[1][0]
        return median + shift, max(sums[0][1] + sums[1][1] - shift**2, 0.0)


class Binomial(Law):
    """The failures among identical components, of which there may be any number."""

    model: Scenarios

    def pmf(self, values: Floats) -> Floats:
        def mass(x: int) -> float:
            # One more component is critical just when x of the others have failed.
            critical = FOutOfN(f=x + 1, n=self.high + 1)._ask(
                "total_importance", self.model, "birnbaum"
            )
            return float(critical[0] / (self.high + 1))

        return np.array([mass(int(x)) if x.is_integer() else 0.0 for x in values.tolist()])

    def moments(self) -> tuple[float, float]:
        given = float(self.model.values)
        other = 1 - given if self.model.p is None or self.model.q is None else float(self.model.p)
        return self.high * (other if self.model.q is None else given), self.high * given * other


class Table(Law):
    """Multiples of `unit` whose chances one sweep gives. The systems serve below their range."""

    def __init__(
        self,
        by_systems: Law,
        sweep: Callable[[], tuple[Floats, Floats]],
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

    @cached_property
    def _table(self) -> tuple[Floats, Floats, dict[str, Floats]] | None:
        """The values, their chances, and both tails before the first and at each."""
        try:
            multiples, chances = self._sweep()
        except TooLargeError:
            if self._unit != 1:
                raise
            return None
        below, above = np.r_[0, chances.cumsum()], np.r_[chances[::-1].cumsum()[::-1], 0]
        tails = {
            "cdf": np.where(below < above, below, 1 - above),
            "sf": np.where(below < above, 1 - below, above),
        }
        return multiples * self._unit.numerator / self._unit.denominator, chances, tails

    def tail(self, name: str, values: Floats) -> Floats:
        if self._table is None:
            return self._by_systems.tail(name, values)
        places, plain = (
            np.searchsorted(self._table[0], values, side="right"),
            name.removeprefix("log"),
        )
        own, other = (self._table[2][each][places] for each in (plain, _OPPOSITES[plain]))
        if name == plain:
            return own
        with np.errstate(divide="ignore"):
            logs: Floats = np.where(own < 0.5, np.log(own), np.log1p(-other) + 0.0)
        for place in np.flatnonzero(own < _LEAST):
            logs[place] = self._by_systems._at(
                name, Fraction(repr(float(values[place]))) // self._unit
            )
        return logs

    def pmf(self, values: Floats) -> Floats:
        if self._table is None:
            return self._by_systems.pmf(values)
        listed, chances, _ = self._table
        places = np.searchsorted(listed, values).clip(max=len(listed) - 1)
        return np.where(listed[places] == values, chances[places], 0.0)

    def quantile(self, name: str, levels: Floats) -> Floats:
        if self._table is None:
            return self._by_systems.quantile(name, levels)
        sign = 1 if name == "cdf" else -1
        return self._table[0][np.searchsorted(sign * self._table[2][name][1:], sign * levels)]

    def moments(self) -> tuple[float, float]:
        if self._table is None:
            return self._by_systems.moments()
        values, chances, _ = self._table
        mean = float((values * chances).sum())
        return mean, float(((values - mean) ** 2 * chances).sum())


class Counted(Table):
    """A table whose mean and variance have a quicker sweep of their own."""

    def __init__(
        self,
        by_systems: Law,
        sweep: Callable[[], tuple[Floats, Floats]],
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
            return refusal
        return logs.reshape(-1, 3), later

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
        return log if name.startswith("log") else math.exp(log)

    def pmf(self, values: Floats) -> Floats:
        if isinstance(self._table, TooLargeError):
            return super().pmf(values)
        logs = (self._logs(int(x)) if x.is_integer() else None for x in values.tolist())
        return np.array([0.0 if each is None else math.exp(each[0]) for each in logs])

    def moments(self) -> tuple[float, float]:
        if isinstance(self._table, TooLargeError):
            raise self._table
        logs, later = self._table
        values, chances, alive = (
            np.arange(1, len(logs) + 1),
            np.exp(logs[:, 0]),
            math.exp(logs[-1, 2]),
        )
        ends, lasts = np.exp(later) if later and alive else (1.0, 0.0)
        with np.errstate(divide="ignore", over="ignore"):
            beyond = len(logs) + 1 / ends
            mean = (values * chances).sum() + alive * beyond
            if mean == math.inf:
                return math.inf, math.inf
            spread = ((values - mean) ** 2 * chances).sum() + alive * (
                (beyond - mean) ** 2 + lasts / ends / ends
            )
        return float(mean), float(spread)
