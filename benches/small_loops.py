"""The loops that a simulation code would write in Numba for one scenario of a small system.

Each takes the scenario, the system's numbers and a scratch array that is made once.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from typing import Any

import consecknf as ck
import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Loop = Callable[..., Any]


@numba.njit
def line(q: Floats, k: int, mass: Floats) -> float:
    mass[:k], failed = 0.0, 0.0
    mass[0] = 1.0
    for chance in q:
        failed += mass[k - 1] * chance
        working = mass[k - 1]
        for run in range(k - 1, 0, -1):
            working += mass[run - 1]
            mass[run] = mass[run - 1] * chance
        mass[0] = working * (1 - chance)
    return failed


@numba.njit
def total(q: Floats, rule: tuple[int, Integers], mass: Floats) -> float:
    f, weights = rule
    mass[:f], failed = 0.0, 0.0
    mass[0] = 1.0
    for index in range(len(q)):
        chance, weight = q[index], weights[index]
        for count in range(f - weight, f):
            failed += mass[count] * chance
        for count in range(f - 1, weight - 1, -1):
            mass[count] = mass[count] * (1 - chance) + mass[count - weight] * chance
        for count in range(weight):
            mass[count] *= 1 - chance
    return failed


@numba.njit
def count(q: Floats, f: int, mass: Floats) -> float:
    mass[:f], failed = 0.0, 0.0
    mass[0] = 1.0
    for chance in q:
        failed += mass[f - 1] * chance
        for each in range(f - 1, 0, -1):
            mass[each] = mass[each] * (1 - chance) + mass[each - 1] * chance
        mass[0] *= 1 - chance
    return failed


@numba.njit
def run_or_count(q: Floats, rule: tuple[int, int], scratch: Floats) -> float:
    f, k = rule
    mass, failed = scratch[: f * k].reshape(f, k), 0.0
    mass[:] = 0.0
    mass[0, 0] = 1.0
    for chance in q:
        for each in range(f - 1, -1, -1):
            working = 0.0
            for run in range(k):
                working += mass[each, run]
                if each + 1 == f or run + 1 == k:
                    failed += mass[each, run] * chance
                else:
                    mass[each + 1, run + 1] = mass[each, run] * chance
                mass[each, run] = 0.0
            mass[each, 0] = working * (1 - chance)
    return failed


@numba.njit
def over_states(q: Floats, rule: tuple[Integers, Integers], scratch: Floats) -> float:
    """For each component, the successors of the states that it can meet. State 0 has failed."""
    starts, successors = rule
    now, later = scratch[: len(scratch) // 2], scratch[len(scratch) // 2 :]
    now[0], now[1] = 0.0, 1.0
    for index in range(len(q)):
        later[: starts[index + 2] - starts[index + 1] + 1] = 0.0
        later[0] = now[0]
        for node in range(starts[index], starts[index + 1]):
            mass = now[node - starts[index] + 1]
            later[successors[node, 0]] += mass * (1 - q[index])
            later[successors[node, 1]] += mass * q[index]
        now, later = later, now
    return now[0]


def explored(n: int, start: Hashable, step: Callable[..., Any]) -> tuple[Integers, Integers]:
    """The rule of `over_states`, where `step(state, index, failed)` is None for a failure."""
    states, starts, successors = [start], [0], []
    for index in range(n):
        later: dict[Hashable, int] = {}
        for state, failed in itertools.product(states, (0, 1)):
            found = step(state, index, failed)
            successors.append(0 if found is None else later.setdefault(found, len(later) + 1))
        starts.append(starts[-1] + len(states))
        states = list(later)
    return np.array([*starts, starts[-1] + len(states)]), np.reshape(successors, (-1, 2))


def of_cuts(system: ck.System) -> tuple[Integers, Integers]:
    """A state is what is left of the minimal cuts that have begun to fail, as bit masks."""
    cuts = [sum(1 << int(at) for at in cut) for cut in system.minimal_cuts()]

    def step(begun: frozenset[int], index: int, failed: int) -> frozenset[int] | None:
        bit = 1 << index
        live = begun | {cut for cut in cuts if cut & -cut == bit}
        left = {cut & ~bit for cut in live if failed or not cut & bit}
        if 0 in left:
            return None
        return frozenset(a for a in left if not any(b != a and a & b == b for b in left))

    return explored(system.size, frozenset(), step)


def of_either(f: int, k: int, weights: Integers) -> tuple[Integers, Integers]:
    def step(state: tuple[int, int], index: int, failed: int) -> tuple[int, int] | None:
        total, run = state[0] + failed * weights[index], (state[1] + weights[index]) * failed
        return None if total >= f or run >= k else (total, run)

    return explored(len(weights), (0, 0), step)


def of_runs(m: int, k: int, n: int) -> tuple[Integers, Integers]:
    def step(state: tuple[int, int], _: int, failed: int) -> tuple[int, int] | None:
        more, run = divmod((state[1] + 1) * failed, k)
        return None if state[0] + more == m else (state[0] + more, run)

    return explored(n, (0, 0), step)


@numba.njit
def line_importance(q: Floats, k: int, scratch: Floats, out: Floats) -> None:
    n = len(q)
    later = scratch[: (n + 1) * (k + 1)].reshape(n + 1, k + 1)
    later[n, :k], later[:, k] = 0.0, 1.0
    for index in range(n - 1, -1, -1):
        for run in range(k):
            later[index, run] = (
                later[index + 1, 0] * (1 - q[index]) + later[index + 1, run + 1] * q[index]
            )
    mass = scratch[-k:]
    mass[:] = 0.0
    mass[0] = 1.0
    for index in range(n):
        slope, working = 0.0, 0.0
        for run in range(k):
            slope += mass[run] * (later[index + 1, run + 1] - later[index + 1, 0])
            working += mass[run]
        for run in range(k - 1, 0, -1):
            mass[run] = mass[run - 1] * q[index]
        out[index], mass[0] = slope, working * (1 - q[index])


@numba.njit
def line_works(failed: NDArray[np.bool_], k: int, _: Floats) -> float:
    run = 0
    for each in failed:
        run = run + 1 if each else 0
        if run == k:
            return 0.0
    return 1.0


@numba.njit
def count_works(failed: NDArray[np.bool_], f: int, _: Floats) -> float:
    return 1.0 if failed.sum() < f else 0.0


@numba.njit
def window_works(failed: NDArray[np.bool_], rule: tuple[int, int], _: Floats) -> float:
    (f, window), count = rule, 0
    for index in range(len(failed)):
        count += failed[index]
        if index >= window:
            count -= failed[index - window]
        if count >= f:
            return 0.0
    return 1.0


@numba.njit
def line_failure_time(times: Floats, k: int, _: Floats) -> float:
    first = np.inf
    for start in range(len(times) - k + 1):
        last = times[start]
        for offset in range(1, k):
            last = max(last, times[start + offset])
        first = min(first, last)
    return first


@numba.njit
def _has_failed(failed: NDArray[np.bool_], corner: int, rule: tuple[int, int]) -> bool:
    width, side = rule
    for row in range(side):
        for column in range(side):
            if not failed[corner + row * width + column]:
                return False
    return True


@numba.njit
def block_works(failed: NDArray[np.bool_], rule: tuple[int, int], _: Floats) -> float:
    width, side = rule
    for top in range(len(failed) // width - side + 1):
        for left in range(width - side + 1):
            if failed[top * width + left] and _has_failed(failed, top * width + left, rule):
                return 0.0
    return 1.0


@numba.njit
def block_failure_time(times: Floats, rule: tuple[int, int], _: Floats) -> float:
    (width, side), first = rule, np.inf
    for top in range(len(times) // width - side + 1):
        for left in range(width - side + 1):
            last = -np.inf
            for row in range(top, top + side):
                for column in range(left, left + side):
                    last = max(last, times[row * width + column])
            first = min(first, last)
    return first


@numba.njit
def over_rows(loop: Loop, rows: NDArray[Any], rule: Any, scratch: Floats) -> Floats:
    out = np.empty(len(rows))
    for index in range(len(rows)):
        out[index] = loop(rows[index], rule, scratch)
    return out


@numba.njit
def over_rows_into(loop: Loop, rows: Floats, rule: Any, scratch: Floats) -> Floats:
    out = np.empty(rows.shape)
    for index in range(len(rows)):
        loop(rows[index], rule, scratch, out[index])
    return out
