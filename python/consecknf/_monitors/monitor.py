"""Control-chart rules, alarms and the user's own machines."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._core import Automaton, BadEntry, TooLargeError
from .._distributions.distribution import Distribution
from .._inputs import arrays
from .._inputs.arrays import Floats
from .._runtime.running import call_function
from .readings import letter_chances
from .run_length import RunLength

# A step function is Python, so a million calls of it are all that is worth waiting for.
_MOST_STEPS = 1_000_000
# For each Western Electric rule: f, the window, and the sigmas that it lies beyond.
WESTERN_ELECTRIC = ((1, 1, 3.0), (2, 3, 2.0), (4, 5, 1.0), (8, 8, 0.0))


class Monitor:
    """Rules that read an endless line of readings, and signal.

    `within`, `machine` and `western_electric` make one, and ``a | b`` signals when either does.

    Parameters
    ----------
    table : sequence of sequences
        A machine that has been explored: for each state and zone, the next state, or None for a
        signal. State 0 is the first.
    edges : sequence of float
        Rising values that cut the readings into zones.

    Examples
    --------
    >>> from scipy import stats
    >>> round(ck.Monitor.western_electric().run_length(stats.norm()).mean(), 4)
    91.7508
    """

    _automaton: Automaton
    _recipe: tuple[Callable[..., Monitor], tuple[Any, ...]]
    _text: str

    def __init__(self, *, table: Sequence[Sequence[int | None]], edges: ArrayLike) -> None:
        rows, rising = tuple(map(tuple, table)), _edges(edges)
        flat = [
            None if each is None else _checks.integer("a state", each, 0)
            for row in rows
            for each in row
        ]
        if {len(row) for row in rows} != {len(rising) + 1} or any(
            (each or 0) >= len(rows) for each in flat
        ):
            raise ValueError("table needs a row for each state, and an entry for each zone")
        self._automaton = call_function(Automaton.machine, flat, rising)
        self._recipe = partial(Monitor, table=rows, edges=rising), ()
        self._text = f"Monitor(table={_checks.shown(rows)}, edges={_checks.shown(rising)})"

    @classmethod
    def _of(cls, automaton: Automaton, text: str, *recipe: Any) -> Monitor:
        made = object.__new__(cls)
        made._automaton, made._text, made._recipe = automaton, text, (recipe[0], recipe[1:])
        return made

    @classmethod
    def within(
        cls, *, f: int, window: int, above: float = -math.inf, below: float = math.inf
    ) -> Monitor:
        """Signals when `f` of the last `window` readings lie strictly between the two limits.

        Before there are that many readings, all so far count.

        >>> ck.Monitor.within(f=2, window=3, above=2).signals([2.5, 0, 3, 3]).tolist()
        [False, False, True, False]
        """
        rule: dict[str, Any] = {"f": _checks.size("f", f), "window": _checks.size("window", window)}
        for name, limit in (("above", above), ("below", below)):
            if (value := arrays.numbers(name, limit)).ndim:
                raise TypeError(f"{name} must be one number")
            rule[name] = float(value)
        text = ", ".join(f"{name}={value}" for name, value in rule.items() if abs(value) < math.inf)
        automaton = call_function(Automaton.within, *rule.values())
        return cls._of(automaton, f"Monitor.within({text})", partial(Monitor.within, **rule))

    @classmethod
    def machine(
        cls, step: Callable[[Any, int], Hashable | None], *, start: Hashable, edges: ArrayLike
    ) -> Monitor:
        """Signals when ``step(state, zone)`` returns None, and otherwise goes to that state.

        `zone` is ``np.searchsorted(edges, reading)``, and states are hashable. The machine is
        explored once, now.

        >>> step = lambda count, zone: None if count + zone == 2 else count + zone
        >>> count = ck.Monitor.machine(step, start=0, edges=[0])
        >>> count.run_length([0.5, 0.5]).mean()
        4.0
        """
        zones, states, table = range(len(_edges(edges)) + 1), [start], []
        numbers = {start: 0}

        def successor(state: Hashable, zone: int) -> int | None:
            try:
                if (later := step(state, zone)) is None:
                    return None
                if (number := numbers.setdefault(later, len(states))) == len(states):
                    states.append(later)
            except Exception as error:
                error.args = (f"step({_checks.shown(state)}, {zone}) failed: {error}",)
                raise
            return number

        for state in states:
            if len(states) * len(zones) > _MOST_STEPS:
                raise TooLargeError(
                    f"this machine has more than {_MOST_STEPS // len(zones)} states, "
                    "and may have no end of them: bound or round what it remembers"
                )
            table.append([successor(state, zone) for zone in zones])
        return cls(table=table, edges=edges)

    @classmethod
    @cache
    def western_electric(cls) -> Monitor:
        """In sigmas: 1 beyond 3, 2 of 3 beyond 2, 4 of 5 beyond 1, or 8 in a row on one side.

        Those are eight rules: each above the centre, and then below it.
        """
        return cls._of(
            on_either_side(WESTERN_ELECTRIC)._automaton,
            "Monitor.western_electric()",
            Monitor.western_electric,
        )

    def __or__(self, other: Monitor) -> Monitor:
        if not isinstance(other, Monitor):
            return NotImplemented
        automaton = call_function(self._automaton.either, other._automaton)
        return self._of(automaton, f"{self!r} | {other!r}", operator.or_, self, other)

    def __repr__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    @cached_property
    def _edges(self) -> Floats:
        return np.array(self._automaton.edges())

    def _run(self, readings: Any) -> Any:
        return call_function(
            self._automaton.run_length, letter_chances(readings, self._edges).ravel()
        )

    def run_length(self, readings: Any) -> Distribution:
        """The distribution of the readings up to the first signal, that one included.

        Its mean is the average run length, which is infinite if it may never signal.

        Parameters
        ----------
        readings : SciPy distribution or array_like
            Independent readings, or the probabilities of the readings 0, 1, 2, ... Parameters of
            length ``n``, or an array of ``(n, m)``, give each its own. The last holds from
            then on.
        """
        law = RunLength(self._run(readings), self._automaton.shortest_run())
        kept = readings if hasattr(readings, "cdf") else copy.deepcopy(readings)
        return Distribution(law, self.run_length, readings=kept)

    def causes(self, readings: Any) -> Floats:
        """For each rule, the probability that it gives the first signal.

        A tie goes to the earlier rule. `readings` are as for `run_length`.
        """
        return np.array(call_function(self._run(readings).causes))

    def signals(self, values: ArrayLike) -> NDArray[np.bool_]:
        """Where it signals on data of shape ``(..., n)``, starting afresh after each signal."""
        given = arrays.numbers("values", values)
        if not given.ndim:
            raise ValueError("values must be a line of readings, or several")
        try:
            found = call_function(self._automaton.signals, given.ravel(), given.shape[-1])
        except BadEntry as bad:
            raise arrays.bad_entry("values", given, bad.args[0], "a number") from None
        return np.reshape(found, given.shape)


def on_either_side(rules: Sequence[tuple[int, int, float]]) -> Monitor:
    """For each f, window and limit: the rule above the limit, and that below its negative."""
    sides = (
        Monitor.within(f=f, window=window, above=limit)
        | Monitor.within(f=f, window=window, below=0.0 - limit)
        for f, window, limit in rules
    )
    return reduce(operator.or_, sides)


def _edges(edges: ArrayLike) -> tuple[float, ...]:
    values = arrays.numbers("edges", edges)
    if values.ndim != 1 or not (np.isfinite(values).all() and (np.diff(values) > 0).all()):
        raise ValueError(
            f"edges must be finite numbers in rising order, not {_checks.shown(edges)}"
        )
    return tuple(values.tolist())
