"""Lattices past enumeration, against a plain sweep over blocks, and bounds against exact values."""

import itertools
from collections import defaultdict
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close


def by_open_blocks(system, q):
    """The exact unreliability. A state is the set of blocks that have failed so far."""
    blocks = oracle.patterns(system)
    masses, total = {frozenset(): 1}, 1
    for cell, chance in enumerate(q.flat):
        through = {b for b, cells in enumerate(blocks) if cell in cells}
        starting = {b for b in through if cell == min(blocks[b])}
        ending = {b for b in through if cell == max(blocks[b])}
        after = defaultdict(int)
        for state, mass in masses.items():
            after[state - through] += mass * (chance.denominator - chance.numerator)
            if not (state | starting) & ending:
                after[state | starting] += mass * chance.numerator
        masses, total = after, total * chance.denominator
    return 1 - Fraction(sum(masses.values()), total)


BLOCKS = [
    (2, 2),
    (3, 2),
    (1, 3),
    (3, 4),
    [(1, 2), (2, 1)],
    [(2, 3), (3, 2)],
    [(1, 4), (2, 2), (4, 1)],
]
WRAPS = list(itertools.product([False, True], repeat=2))


@pytest.mark.parametrize("block", BLOCKS, ids=str)
@pytest.mark.parametrize("circular", WRAPS, ids=str)
def test_against_a_sweep_over_blocks(block, circular):
    shape = (5, 4) if circular[0] else (5, 7)
    system = ck.Lattice(shape=shape, block=block, circular=circular)
    q = np.random.default_rng(5).integers(0, 9, shape) * Fraction(1, 8)
    expected = by_open_blocks(system, q)
    assert system.unreliability(q=q) == expected
    assert_close(system.unreliability(q=q.astype(float)), expected, 1e-13)
    assert_close(system.reliability(q=q.astype(float)), 1 - expected, 1e-13)


@pytest.mark.parametrize("block", [(2, 2), (3, 3), [(1, 2), (2, 1)]], ids=str)
def test_rotating_a_torus_changes_nothing(block):
    torus = ck.Lattice(shape=(9, 7), block=block, circular=(True, True))
    q = np.random.default_rng(6).uniform(0, 0.5, torus.shape)
    turned = [np.roll(q, shift, axis=(0, 1)) for shift in [(0, 0), (1, 0), (4, 3), (0, 6)]]
    values = torus.unreliability(q=turned)
    assert np.ptp(values) < 1e-13 * values[0]


def test_layers_agree_on_a_wide_lattice():
    system = ck.Lattice(shape=(12, 9), block=(2, 2), circular=True)
    q = np.random.default_rng(7).uniform(0, 0.5, system.shape)
    assert_close(system.reliability(q=q), system.reliability(q=q, method="layers"), 1e-13)


@pytest.mark.parametrize(
    "system",
    [
        ck.Lattice(shape=(13, 12), block=(2, 2)),
        ck.Lattice(shape=(10, 11), block=(3, 2), circular=True),
        ck.Lattice(shape=(6, 7), block=[(2, 3), (3, 2)], circular=(True, True)),
        ck.Lattice(shape=(4, 30), block=(2, 2), circular=True),
    ],
    ids=repr,
)
@pytest.mark.parametrize("scale", [1e-9, 0.9])
def test_importance_is_the_difference_of_two_evaluations(system, scale):
    q = scale * np.random.default_rng(8).uniform(0.9, 1, system.shape)
    each = np.eye(system.size).reshape(-1, *system.shape)
    ask = system.unreliability if scale < 0.5 else system.reliability
    expected = abs(ask(q=np.where(each, 1, q)) - ask(q=np.where(each, 0, q)))
    found = system.importance(q=q).ravel()
    np.testing.assert_allclose(found, expected, atol=1e-11 * expected.max())


def test_importance_when_rows_must_be_recomputed():
    system = ck.Lattice(shape=(70, 20), block=(2, 2))
    q = np.random.default_rng(9).uniform(0.05, 0.3, system.shape)
    found = system.importance(q=q)
    for cell in [(0, 0), (34, 10), (35, 9), (69, 19)]:
        low, high = q.copy(), q.copy()
        low[cell], high[cell] = 0, 1
        assert_close(found[cell], system.reliability(q=low) - system.reliability(q=high), 1e-10)


def test_failure_time_with_large_blocks():
    times = np.random.default_rng(10).random((23, 31))
    for block, circular in itertools.product([(5, 12), (11, 3), (23, 9), (2, 31)], WRAPS):
        system = ck.Lattice(shape=times.shape, block=block, circular=circular)
        expected = min(times.flat[list(cells)].max() for cells in oracle.patterns(system))
        assert system.failure_time(times) == expected


def assert_encloses(bounds, exact):
    assert 0 <= bounds.lower <= bounds.estimate <= bounds.upper <= 1
    assert bounds.lower <= exact <= bounds.upper


@given(strategies.scenarios(strategies.with_duals(strategies.lattices(cells=36, fs=[None]))))
def test_bounds_enclose_the_exact_fraction(scenario):
    system, values = scenario
    for q in (values[0], np.reshape(values, system.shape)):
        exact = system.unreliability(q=np.vectorize(Fraction, otypes=[object])(q))
        assert_encloses(system.unreliability_bounds(q=q), exact)
        assert_encloses(system.reliability_bounds(q=q), 1 - exact)


@settings(max_examples=25)
@given(
    st.sampled_from(BLOCKS[:5]),
    st.sampled_from(WRAPS[:3]),
    st.sampled_from([1e-4, 0.01, 0.1, 0.5, 1]),
    st.integers(0, 2**32),
)
def test_bounds_from_strips_enclose_the_swept_value(block, circular, worst, seed):
    system = ck.Lattice(shape=(13, 10 if circular[0] else 14), block=block, circular=circular)
    for q in (worst, np.random.default_rng(seed).uniform(0, worst, system.shape)):
        exact, bounds = system.unreliability(q=q), system.unreliability_bounds(q=q)
        assert_encloses(bounds, exact)
        assert_encloses(system.reliability_bounds(q=q), system.reliability(q=q))
        if worst <= 0.1:
            assert_close(bounds.estimate, exact, 1e-9)


@pytest.mark.parametrize("circular", WRAPS, ids=str)
def test_bounds_on_a_display_are_tight(circular):
    display = ck.Lattice(shape=(120, 200), block=(2, 2), circular=circular)
    for q in (0.01, 1e-6, np.random.default_rng(11).uniform(0, 0.01, display.shape)):
        lower, upper, _ = display.unreliability_bounds(q=q)
        assert 0 < upper - lower < 1e-3 * lower


def test_bounds_take_batches_and_the_widest_lattices():
    huge = ck.Lattice(shape=(10**9, 10**9), block=[(40, 2), (2, 40)])
    lower, upper, _ = huge.unreliability_bounds(q=[0.01, 0.02], identical=True)
    blocks = 2 * (10**9 - 39) * (10**9 - 1)
    np.testing.assert_allclose(upper, blocks * np.array([0.01, 0.02]) ** 80, rtol=1e-12)
    assert (lower > 0.99 * upper).all()


LARGE_BLOCKS = [
    ((9, 11), (5, 5), False),
    ((12, 13), (4, 4), False),
    ((13, 13), (7, 7), False),
    ((12, 14), (4, 6), False),
    ((12, 24), (3, 11), False),
    ((10, 10), [(4, 6), (6, 4)], False),
    ((11, 12), [(5, 5), (2, 9), (1, 11)], False),
    ((8, 9), (5, 4), True),
    pytest.param((10, 11), (5, 4), True, marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("shape", "block", "circular"), LARGE_BLOCKS, ids=str)
@pytest.mark.parametrize("low", [1e-3, 0.6, 0.97])
def test_large_blocks_against_a_sweep_over_all_pairs_of_halves(shape, block, circular, low):
    # Importance takes the full sweep, and the ratio of two of its measures is the unreliability.
    system = ck.Lattice(shape=shape, block=block, circular=circular)
    q = np.random.default_rng(12).uniform(low, min(1, 2 * low), shape)
    birnbaum, criticality = (system.importance(q=q, measure=m) for m in ("birnbaum", "criticality"))
    assert_close(system.unreliability(q=q), (q * birnbaum / criticality)[5, 5], 1e-13)
    works, fails = q.copy(), q.copy()
    works[5, 5], fails[5, 5] = 0, 1
    rarer = system.unreliability if low < 0.9 else system.reliability
    assert_close(abs(rarer(q=fails) - rarer(q=works)), birnbaum[5, 5], 1e-11)


def test_large_blocks_against_a_sweep_over_blocks():
    system = ck.Lattice(shape=(10, 12), block=(6, 6))
    q = np.random.default_rng(13).integers(5, 9, system.shape) * Fraction(1, 8)
    expected = by_open_blocks(system, q)
    assert system.unreliability(q=q) == expected
    assert_close(system.unreliability(q=q.astype(float)), expected, 1e-13)


def test_a_long_lattice_of_large_blocks_reaches_its_steady_state():
    short, longer, endless = (
        ck.Lattice(shape=(rows, 13), block=(5, 5)) for rows in (130, 131, 10**12)
    )
    logs = [each.log_reliability(q=np.full(each.shape, 0.7)) for each in (short, longer)]
    assert_close(short.log_reliability(q=0.7), logs[0], 1e-12)
    assert_close(
        endless.log_reliability(q=0.7), (10**12 - 130) * (logs[1] - logs[0]) + logs[0], 1e-10
    )
