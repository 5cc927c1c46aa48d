"""Digits and range that a long sum, a complement or a plain float would lose."""

import math
from decimal import Decimal
from fractions import Fraction

import consecknf as ck
import mpmath
import numpy as np
import pytest
from oracle import assert_close

TINY, LOG_TINY = Decimal("1e-400"), -400 * math.log(10)


@pytest.mark.parametrize(("f", "window"), [(12, 24), (9, 20)])
def test_equal_terms_in_a_long_sum(f, window):
    q = Fraction(0.3)
    middle = [math.comb(window - 1, j) * q**j * (1 - q) ** (window - 1 - j) for j in range(window)]
    expected = sum(middle[f:]) + middle[f - 1] * (1 - (1 - q) ** 2)
    system = ck.SlidingWindow(f=f, window=window, n=window + 1)
    assert_close(system.unreliability(q=np.full(window + 1, 0.3)), expected, 1e-13)


@pytest.mark.parametrize("q", [1.3e-81, 1e-200, TINY])
def test_a_block_too_rare_for_floats(q):
    log = float(Decimal(q).ln())
    found = ck.Lattice(shape=(10**9, 10**9), block=(2, 2)).log_unreliability(q=q)
    assert_close(found, 2 * math.log(10**9 - 1) + 4 * log, 1e-13)
    view = ck.Lattice(shape=(100, 100), block=(2, 2)).approximate()
    for given in (q, np.full(view.shape, q)):
        assert_close(view.log_unreliability(q=given), 2 * math.log(99) + 4 * log, 1e-13)
    pairs = ck.Lattice(shape=(100, 100), block=(2, 2), f=2).approximate()
    assert_close(pairs.log_unreliability(q=q), math.log(2 * 99 * 199) + 2 * log, 1e-13)
    window = ck.SlidingWindow(f=10, window=1000, n=10**5)
    cuts = math.comb(1000, 10) + (10**5 - 1000) * math.comb(999, 9)
    assert_close(window.log_unreliability(q=q), math.log(cuts) + 10 * log, 1e-13)
    assert window.unreliability_bounds(q=q).upper > 0


def test_the_criticality_of_an_estimate_too_rare_for_floats():
    view = ck.Lattice(shape=(60, 60), block=(2, 2)).approximate()
    assert_close(view.importance(q=1e-200, measure="criticality")[30, 30], 4 / 59**2, 1e-9)


@pytest.mark.parametrize("n", [5, 5000])
def test_bursts_keep_both_tails_of_their_rates(n):
    system, link = ck.Consecutive(k=n, n=n), ck.Bursts(enter=0.5, leave=1e-9)
    leave = Fraction(1e-9)
    assert_close(system.reliability(q=link), 1 - (1 - leave) ** (n - 1) / (1 + 2 * leave), 1e-12)
    nearly = ck.Bursts(enter=0, leave=0, start=1, bad=Decimal("0." + "9" * 25))
    assert_close(system.reliability(q=nearly), n * 1e-25, 1e-13)


@pytest.mark.parametrize("n", [3, 3000, 10**12])
def test_rates_too_small_for_floats(n):
    system = ck.Consecutive(k=2, n=n)
    for link in (ck.Bursts(enter=TINY, leave=0.5), ck.Bursts.from_rate(q=2 * TINY, length=2)):
        assert_close(system.log_unreliability(q=link), math.log(n / 2) + LOG_TINY, 1e-13)
    assert_close(ck.waiting_time(k=2, q=TINY).logcdf(n), math.log(n - 1) + 2 * LOG_TINY, 1e-13)


@mpmath.workdps(400)
def test_a_logarithm_next_to_zero():
    n = 10**6
    pairs = ck.ConsecutiveCuts(n=n, cuts=[range(at, at + 2) for at in range(0, n, 2)])
    expected = mpmath.log1p(-((1 - mpmath.mpf(0.0368) ** 2) ** (n // 2)))
    assert_close(pairs.log_unreliability(q=0.0368), expected, 1e-11)


@pytest.mark.parametrize("target", [Fraction(1, 10**400), TINY])
def test_a_target_too_small_for_floats(target):
    system = ck.Consecutive(k=5, n=10)
    assert_close(system.q_for(unreliability=target), 6.98827118771579e-81, 1e-10)
    assert_close(system.dual().p_for(reliability=target), 6.98827118771579e-81, 1e-10)
