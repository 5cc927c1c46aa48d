"""The loops that a user who knows the field writes in Numba."""

from __future__ import annotations

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@numba.njit
def runs(q: Floats, k: int) -> float:
    """The unreliability by the recurrence of Hwang and Shanthikumar, with a sliding product."""
    product = 1.0
    for index in range(k):
        product *= q[index]
    # The unreliabilities of the last k + 1 lengths, the oldest at `slot`.
    earlier, failed, slot = np.zeros(k + 1), product, 0
    earlier[k] = failed
    for index in range(k, len(q)):
        leaving = q[index - k]
        product *= q[index] / leaving
        failed += (1 - earlier[slot]) * (1 - leaving) * product
        earlier[slot] = failed
        slot = 0 if slot == k else slot + 1
    return failed


@numba.njit
def runs_batch(q: Floats, k: int) -> Floats:
    return np.array([runs(row, k) for row in q])


@numba.njit
def weighted_runs(q: Floats, weights: Integers, k: int) -> float:
    """The same with weights, after Wu and Chen."""
    earlier, failed = np.empty(len(q)), 0.0
    start, weight, product = 0, 0, 1.0
    for index in range(len(q)):
        earlier[index] = failed
        weight += weights[index]
        product *= q[index]
        while weight >= k:
            failed += product * ((1 - earlier[start - 1]) * (1 - q[start - 1]) if start else 1.0)
            weight -= weights[start]
            product /= q[start]
            start += 1
    return failed


def window_states(f: int, window: int) -> Integers:
    """For each reachable pattern of the last failures, its successors; -1 is failure."""
    index, found, successors = {0: 0}, [0], []
    for state in found:
        for bits in (2 * state, 2 * state + 1):
            kept = bits % 2 ** (window - 1)
            if bits.bit_count() < f and kept not in index:
                index[kept] = len(found)
                found.append(kept)
            successors.append(index[kept] if bits.bit_count() < f else -1)
    return np.array(successors).reshape(-1, 2)


@numba.njit
def over_states(q: Floats, successors: Integers) -> float:
    """The unreliability from a loop over the reachable states. The last entry is failure."""
    now, later = np.zeros(len(successors) + 1), np.zeros(len(successors) + 1)
    now[0] = 1.0
    for chance in q:
        later[:] = 0.0
        later[-1] = now[-1]
        for state in range(len(successors)):
            later[successors[state, 0]] += now[state] * (1 - chance)
            later[successors[state, 1]] += now[state] * chance
        now, later = later, now
    return now[-1]


@numba.njit
def lattice(q: Floats) -> float:
    """The unreliability of a (2,2) lattice, cell by cell over all 2^(n+1) states."""
    columns = q.shape[1]
    half = 1 << columns
    now, later, failed = np.zeros(2 * half), np.zeros(2 * half), 0.0
    now[0] = 1.0
    for row in q:
        for column, chance in enumerate(row):
            corner = (half >> 1) | 1 if column else -1
            for state in range(half):
                clear, marked = now[state], now[state + half]
                later[2 * state] = (clear + marked) * (1 - chance)
                if state & corner == corner:
                    failed += marked * chance
                    marked = 0.0
                later[2 * state + 1] = (clear + marked) * chance
            now, later = later, now
    return failed


@numba.njit
def lattice_batch(q: Floats) -> Floats:
    return np.array([lattice(each) for each in q])
