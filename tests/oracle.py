"""Slow answers straight from the definitions, which share no code with the library."""

import itertools
import math
import sys
from fractions import Fraction

import consecknf as ck
import mpmath
import numpy as np


def decimal(number):
    return Fraction(str(number))


def is_dual(system):
    return repr(system).endswith(".dual()")


def patterns(system):
    """Sets that fail the run rule or the block rule, not all of them minimal."""
    if isinstance(system, ck.ConsecutiveCuts):
        return [set(cut) for cut in system.cuts]
    if isinstance(system, ck.Lattice):
        (m, n), circular = system.shape, system.circular
        down, across = circular if isinstance(circular, tuple) else (False, circular)
        blocks = system.block if isinstance(system.block[0], tuple) else [system.block]
        blocks = [(min(r, m), min(s, n)) for r, s in blocks] if system.f else blocks
        return [
            {(i + a) % m * n + (j + b) % n for a in range(r) for b in range(s)}
            for r, s in blocks
            if r <= m and s <= n
            for i in range(m if down else m - r + 1)
            for j in range(n if across else n - s + 1)
        ]
    n, weights = system.n, system.weights or [1] * system.n
    runs = (
        {(start + offset) % n for offset in range(length)}
        for start in range(n)
        for length in range(1, 1 + (n if system.circular else n - start))
    )
    return [run for run in runs if sum(decimal(weights[i]) for i in run) >= decimal(system.k)]


def all_states(size):
    """Row `mask` has component `i` failed if bit `i` of `mask` is set."""
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)


def stretches(state, circular):
    """The lengths of the unbroken stretches of failed components."""
    text = "".join("x" if failed else " " for failed in state)
    first = text.find(" ") if circular else -1
    return [len(stretch) for stretch in (text[first + 1 :] + text[: first + 1]).split()]


def run_counts(states, k, overlapping, circular):
    def count(state):
        if circular and overlapping and all(state) and k < len(state):
            return len(state)
        return sum(
            max(size - k + 1, 0) if overlapping else size // k
            for size in stretches(state, circular)
        )

    return np.array([count(state) for state in states.tolist()])


def window_totals(states, window, circular, weights=None):
    n = states.shape[1]
    window, weights = min(window, n), np.array(weights or [1] * n, dtype=object)
    scale = math.lcm(*(Fraction(weight).denominator for weight in weights))
    weighed = states * np.array([int(weight * scale) for weight in weights])
    starts = range(n if circular else n - window + 1)
    most = np.max([weighed[:, np.arange(at, at + window) % n].sum(axis=1) for at in starts], axis=0)
    return most.astype(object) * Fraction(1, scale)


def fails(system, states):
    if is_dual(system):
        return ~fails(system.dual(), ~states)
    run = total = np.zeros(len(states), bool)
    if isinstance(system, ck.Runs):
        return run_counts(states, system.k, system.overlapping, system.circular) >= system.m
    if isinstance(system, ck.SlidingWindow):
        weights = [decimal(weight) for weight in system.weights or [1] * system.n]
        return window_totals(states, system.window, system.circular, weights) >= decimal(system.f)
    if not isinstance(system, ck.FOutOfN):
        for pattern in patterns(system):
            run = run | (
                states[:, sorted(pattern)].sum(axis=1)
                >= ((isinstance(system, ck.Lattice) and system.f) or len(pattern))
            )
    if isinstance(system, (ck.FOutOfN, ck.Combined)):
        weights = [decimal(weight) for weight in system.weights or [1] * system.n]
        scale = math.lcm(*(x.denominator for x in [*weights, decimal(system.f)]))
        whole = np.array([int(weight * scale) for weight in weights], dtype=object)
        total = (states @ whole >= int(decimal(system.f) * scale)).astype(bool)
    return run & total if getattr(system, "rule", "or") == "and" else run | total


def truth_table(system):
    return fails(system, all_states(system.size))


def unreliability(table, q):
    """Exactly, by summing out one component after another."""
    values, scale = table.astype(int).astype(object), 1
    for chance in map(Fraction, q):
        top, bottom = chance.as_integer_ratio()
        values, scale = values[0::2] * (bottom - top) + values[1::2] * top, scale * bottom
    return Fraction(values[0], scale)


def failed_counts(system):
    failures = all_states(system.size).sum(axis=1)
    return np.bincount(failures[truth_table(system)], minlength=system.size + 1).tolist()


def minimal_cuts(system):
    table, size = truth_table(system), system.size
    cuts = (tuple(i for i in range(size) if mask >> i & 1) for mask in np.flatnonzero(table))
    return {c for c in cuts if not any(table[sum(1 << i for i in c if i != j)] for j in c)}


def rotation_classes(n):
    sets = (c for j in range(n + 1) for c in itertools.combinations(range(n), j))
    return {frozenset(tuple(sorted((i + t) % n for i in s)) for t in range(n)) for s in sets}


def log(fraction):
    if fraction == 0:
        return -math.inf
    with mpmath.workdps(40):
        rest = 1 - fraction
        if rest < 0.5:
            return float(mpmath.log1p(-mpmath.mpf(rest.numerator) / rest.denominator))
        return float(mpmath.log(mpmath.mpf(fraction.numerator) / fraction.denominator))


def tolerance(system):
    return max(1e-13, 5e-16 * system.size)


def assert_close(found, expected, relative):
    expected = float(expected)
    # The manual says that a probability below the normal floats comes back as 0.
    is_flushed = found == 0 and 0 < expected < sys.float_info.min
    if found != expected and not is_flushed:
        assert abs(found - expected) <= relative * max(abs(expected), 1e-300), (found, expected)
