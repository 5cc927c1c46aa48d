"""Steady states against the Markov process, slopes at any size, and targets."""

import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
import strategies
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import assert_close
from scipy import stats


@settings(max_examples=80)
@given(strategies.systems, st.integers(0, 2**32), st.booleans())
def test_against_the_markov_process(system, seed, identical):
    table, states = oracle.truth_table(system), oracle.all_states(system.size)
    assume(system.size <= 8 and table.any() and not table.all())
    mttf, mttr = np.random.default_rng(seed).uniform(
        [[5], [1]], [[50], [5]], (2, 1 if identical else system.size)
    )
    rates = np.zeros((len(table), len(table)))
    for state, i in np.ndindex(states.shape):
        rates[state, state ^ 1 << i] = (
            1 / (mttr if states[state, i] else mttf)[0 if identical else i]
        )
    balance = np.r_[(rates - np.diag(rates.sum(axis=1))).T[1:], [np.ones(len(table))]]
    shares = np.linalg.solve(balance, np.eye(len(table))[-1])
    up, down, frequency = (
        shares[~table].sum(),
        shares[table].sum(),
        (shares[:, None] * rates)[~table][:, table].sum(),
    )
    shape = () if identical else system.shape
    found = system.repairable(mttf=mttf.reshape(shape), mttr=mttr.reshape(shape))
    np.testing.assert_allclose(
        found, [up, down, frequency, up / frequency, down / frequency], rtol=1e-6
    )


def test_the_edges_of_repair():
    pair = ck.FOutOfN(f=2, n=2)
    assert pair.repairable(mttf=[math.inf, 9], mttr=1)[:4] == (1, 0, 0, math.inf)
    assert pair.repairable(mttf=Fraction(9), mttr=1) == (
        Fraction(99, 100),
        Fraction(1, 100),
        Fraction(1, 50),
        Fraction(99, 2),
        Fraction(1, 2),
    )
    assert_close(
        ck.FOutOfN(f=200, n=200).repairable(mttf=1e6, mttr=1).mean_down_time, 1 / 200, 1e-12
    )
    assert pair.repairable(mttf=[[9, 9]] * 3, mttr=1).availability.shape == (3,)
    assert pair.repairable(mttf=[9, 9, 9], mttr=1, identical=True).mean_up_time.shape == (3,)
    with pytest.raises(ValueError, match=r"mttr\[1\]"):
        pair.repairable(mttf=9, mttr=[1, -1])


@pytest.mark.parametrize(
    "system",
    [
        ck.Consecutive(k=3, n=5000),
        ck.Consecutive(k=1, n=5000),
        ck.Consecutive(k=40, n=5000, circular=True).dual(),
        ck.FOutOfN(f=60, n=5000),
        ck.Combined(f=60, k=3, n=4100, rule="or"),
        ck.SlidingWindow(f=3, window=6, n=5000),
        ck.Runs(m=5, k=2, n=5000),
        ck.Lattice(shape=(1100, 4), block=(2, 2)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("t", [0, 1e-30, 0.01, 0.1])
def test_the_slope_is_the_sum_of_importance(system, t):
    each, alike = (
        system.lifetime(stats.expon(scale=scale)) for scale in (np.ones(system.shape), 1)
    )
    assert_close(alike.pdf(t), each.pdf(t), 1e-10)
    assert_close(alike.hazard(t), each.hazard(t), 1e-10)


def test_repair_and_hazard_at_any_size():
    n = 10**18
    ring, q = ck.Consecutive(k=2, n=n, circular=True), 1e-9
    found = ring.repairable(mttf=1 / q - 1, mttr=1)
    assert_close(found.mean_up_time, 1 / (2 * n * q * q), 1e-8)
    assert_close(ck.Consecutive(k=1, n=n).lifetime(stats.expon()).hazard(5), n, 1e-11)


@given(strategies.systems, st.sampled_from([1e-300, 1e-30, 1e-3, 0.5, 0.9]))
def test_targets_are_met(system, target):
    table = oracle.truth_table(system)
    if table.all() or not table.any():
        with pytest.raises(ValueError, match="no probability meets"):
            system.q_for(unreliability=target)
        return
    assert_close(
        oracle.unreliability(table, [system.q_for(unreliability=target)] * system.size),
        target,
        1e-11,
    )
    assert_close(
        1
        - oracle.unreliability(
            table, [1 - Fraction(system.p_for(reliability=target))] * system.size
        ),
        target,
        1e-11,
    )


def test_targets_broadcast_at_any_size():
    targets = np.array([[0, 1e-280], [0.5, 1]])
    assert ck.FOutOfN(f=1, n=10**18).q_for(unreliability=targets) == pytest.approx(
        np.array([[0, 1e-298], [math.log(2) / 1e18, 1]]), rel=1e-11, abs=0
    )
    assert_close(ck.FOutOfN(f=10**18 // 2, n=10**18 - 1).q_for(unreliability=0.5), 0.5, 1e-12)
    with pytest.raises(ValueError, match=r"unreliability\[1\]"):
        ck.FOutOfN(f=1, n=1).q_for(unreliability=[0.5, 2])
