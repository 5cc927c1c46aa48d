"""The law of a monitor's run length."""

from __future__ import annotations

import math
from functools import cached_property

from .._core import Run
from .._distributions.laws import Law, Waiting
from .._inputs.arrays import Floats
from .._runtime.running import call_function


class RunLength(Waiting):
    """It has no systems: where the table has no geometric tail, the chain itself answers."""

    def __init__(self, run: Run, shortest: int | None) -> None:
        self._run, self.low, self.high, self.top, self._known = (
            run,
            shortest or 1,
            math.inf,
            math.inf,
            {},
        )

    def approximate(self) -> Law:
        return self

    @cached_property
    def _table(self) -> tuple[Floats, list[float] | None]:
        logs, later = call_function(self._run.table)
        return logs.reshape(-1, 3), later

    def _logs(self, x: int) -> tuple[float, float, float]:
        logs, later = self._table
        if (
            x > len(logs)
            and later
            and (later[0] == -math.inf or -math.inf in (later[1], logs[-1, 2]))
        ):
            # It has signalled by now, or never will.
            return -math.inf, logs[-1, 1], logs[-1, 2]
        return super()._logs(x) or tuple(call_function(self._run.beyond, float(x)))

    def _mean_and_deviation(self) -> tuple[float, float]:
        if self._table[1] is not None:
            return super()._mean_and_deviation()
        mean, variance = call_function(self._run.moments)
        return mean, math.sqrt(variance)
