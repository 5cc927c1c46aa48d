"""Distributions at exact values, on plateaus, and with moments of any scale."""

import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
from oracle import assert_close


@pytest.mark.parametrize("seed", range(6))
def test_totals_of_float_weights(seed):
    rng = np.random.default_rng(seed)
    weights = rng.random(7).tolist() if seed else [1 / 3, 1 / 6]
    q, states = rng.random(len(weights)), oracle.all_states(len(weights))
    totals = states @ np.array([oracle.decimal(weight) for weight in weights])
    order, chances = np.argsort(totals), np.where(states, q, 1 - q).prod(axis=1)
    law = ck.failed_total(weights=weights, q=q)
    for values in (totals[order].astype(float), totals[order]):
        np.testing.assert_allclose(law.pmf(values), chances[order], rtol=1e-13)
        np.testing.assert_allclose(law.cdf(values), chances[order].cumsum(), rtol=1e-13)


def test_totals_that_floats_cannot_tell_apart():
    law = ck.failed_total(weights=[10**17, 1], q=[1, 0.5])
    assert (law.var(), law.pmf(10**17 + 1), law.cdf(10**17), law.pmf(1e17)) == (0.25, 0.5, 0.5, 1)


def test_a_deviation_whose_square_overflows():
    law = ck.waiting_time(k=200, q=0.1)
    assert_close(law.std(), 1e200 / 0.9, 1e-12)
    assert law.var() == math.inf
    assert_close(ck.waiting_time(k=3, p=1e-20).var(), 14e-20, 1e-12)


@pytest.mark.parametrize("q", [0.5, 0.25, 0.75])
def test_quantiles_at_a_level_that_a_tail_equals(q):
    law, values = ck.waiting_time(k=1, q=q), np.arange(1, 20)
    assert law.isf((1 - q) ** values).tolist() == values.tolist()
    assert law.ppf(1 - (1 - q) ** values).tolist() == values.tolist()


@pytest.mark.parametrize("enter", [0, Fraction(1, 2**200)])
@pytest.mark.parametrize("x", [20, 60])
def test_a_value_on_the_plateau_of_a_common_cause(enter, x):
    link = ck.Bursts(enter=enter, leave=0, good=Fraction(1, 8), start=Fraction(3, 10))
    exact = [ck.Consecutive(k=k, n=150).unreliability(q=link) for k in (x, x + 1)]
    assert_close(ck.longest_run(n=150, q=link).pmf(x), exact[0] - exact[1], 1e-12)


@pytest.mark.parametrize("circular", [False, True])
def test_a_value_on_a_plateau_of_independent_components(circular):
    q = np.array([1] * 4 + [Fraction(1, 4)] + [1] * 4 + [0] + [Fraction(1, 2**12)] * 29 + [0])
    runs = [ck.Consecutive(k=k, n=40, circular=circular).unreliability(q=q) for k in (6, 7)]
    assert_close(ck.longest_run(n=40, circular=circular, q=q).pmf(6), runs[0] - runs[1], 1e-12)
    link = ck.Bursts(
        enter=Fraction(1, 2**300), leave=0, good=Fraction(1, 2**20), start=Fraction(1, 4)
    )
    scans = [
        ck.SlidingWindow(f=f, window=6, n=40, circular=circular).unreliability(q=link)
        for f in (4, 5)
    ]
    assert_close(
        ck.scan_statistic(window=6, n=40, circular=circular, q=link).pmf(4),
        scans[0] - scans[1],
        1e-12,
    )


@pytest.mark.parametrize(("n", "start"), [(1000, 0.3), (10**6, 1e-18), (10**12, 1e-25)])
def test_moments_across_a_plateau(n, start):
    law = ck.longest_run(n=n, q=ck.Bursts(enter=0, leave=0, good=0.1, start=start))
    good = ck.longest_run(n=n, q=0.1)
    assert_close(law.mean(), (1 - start) * good.mean() + start * n, 1e-12)
    assert_close(law.var(), (1 - start) * (good.var() + start * (n - good.mean()) ** 2), 1e-11)


@pytest.mark.parametrize("n", [10, 1001, 100_002, 10**12])
@pytest.mark.parametrize("p", [1e-40, 1e-20, 1e-6, 0.01, 0.5, 1 - 1e-9])
def test_the_moments_of_overlapping_runs(n, p):
    k, q = 3, 1 - Fraction(p)
    pairs = sum((n - k + 1 - apart) * (q ** (k + apart) - q ** (2 * k)) for apart in range(1, k))
    law = ck.run_count(k=k, n=n, overlapping=True, p=p)
    assert_close(law.mean(), (n - k + 1) * q**k, 1e-13)
    assert_close(law.var(), (n - k + 1) * (q**k - q ** (2 * k)) + 2 * pairs, 1e-13)


def test_the_moments_of_runs_that_are_seldom_broken():
    # Any one component that works costs just one run, as n is a multiple of k.
    assert_close(ck.run_count(k=3, n=100_002, p=1e-20).var(), 100_002e-20, 1e-13)
    q = 1 - Fraction(1e-6)
    assert_close(
        ck.run_count(k=3, n=10**12, p=1e-6).mean(), 10**12 * (1 - q) * q**3 / (1 - q**3), 1e-11
    )
