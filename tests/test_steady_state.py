"""Identical components: a steady state counts only where it is proven, and slopes are exact."""

import itertools
import math
from fractions import Fraction

import consecknf as ck
import mpmath
import numpy as np
import pytest
from oracle import assert_close
from scipy import stats

DOMINOES = [(1, 2), (2, 1)]


def hard_squares(rows, width, ring_across, q):
    """The logarithm of the trace of the rows' matrix, where no two neighbours fail."""
    turned = (lambda row: row << 1 | row >> width - 1) if ring_across else (lambda row: row << 1)
    states = [row for row in range(2**width) if not row & turned(row)]
    q = np.longdouble(q)
    chances = [q ** row.bit_count() * (1 - q) ** (width - row.bit_count()) for row in states]
    matrix = np.array([[not above & row for row in states] for above in states]) * chances
    root = max(np.linalg.eigvals(matrix.astype(float)).real)
    return float(
        rows * np.log(np.longdouble(root))
        + np.log(np.linalg.matrix_power(matrix / root, rows).trace())
    )


@pytest.mark.parametrize("ring_across", [False, True])
@pytest.mark.parametrize("q", [0.01, 0.3, 0.72, 0.9, 0.99])
@pytest.mark.parametrize("shape", [(131, 8), (132, 8), (103, 10), (2001, 6), (100_001, 4)])
def test_a_ring_of_rows_is_a_trace(shape, q, ring_across):
    system = ck.Lattice(shape=shape, block=DOMINOES, circular=(True, ring_across))
    expected = hard_squares(*shape, ring_across, q)
    assert_close(system.log_reliability(q=q), expected, 1e-12)
    assert_close(system.dual().log_unreliability(p=q), expected, 1e-12)


def test_bounds_hold_where_a_second_root_is_near_minus_the_first():
    torus = ck.Lattice(shape=(103, 10), block=DOMINOES, circular=(True, True))
    lower, upper, _ = torus.reliability_bounds(q=0.72)
    assert lower <= 2.337668044151993e-274 <= upper


@mpmath.workdps(60)
def pair_in_a_window(window, n, q, circular):
    """The chance of two failures within a window, from the ways to keep a few apart."""
    q = mpmath.mpf(q)

    def ways(j):
        free = n - (j - (not circular)) * (window - 1)
        return mpmath.binomial(free, j) * (mpmath.mpf(n) / free if circular else 1)

    return 1 - sum(ways(j) * q**j * (1 - q) ** (n - j) for j in range(8))


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("window", "q"), [(10**4, 9e-14), (3000, 3e-16), (1000, 1e-11)])
def test_a_slow_drift_along_a_wide_window(window, q, circular):
    system = ck.SlidingWindow(f=2, window=window, n=10**6, circular=circular)
    assert_close(system.unreliability(q=q), pair_in_a_window(window, 10**6, q, circular), 1e-12)


def test_the_same_drift_in_bursts_and_distributions():
    window, n, q = 1500, 10**6, 9e-14
    expected = pair_in_a_window(window, n, q, False)
    link = ck.Bursts(enter=0.1, leave=0.3, good=q, bad=q)
    assert_close(ck.SlidingWindow(f=2, window=window, n=n).unreliability(q=link), expected, 1e-12)
    assert_close(ck.scan_statistic(window=window, n=n, q=q).sf(1), expected, 1e-12)
    assert_close(ck.waiting_time(f=2, window=window, q=q).cdf(n), expected, 1e-12)


@pytest.mark.parametrize("n", [10**18, 10**18 + 1, 10**18 + 2, 1000, 1001, 1002])
@mpmath.workdps(80)
def test_a_ring_that_is_nearly_periodic(n):
    p = mpmath.mpf(1e-40)
    power = mpmath.matrix([[p, 1 - p, 0], [0, 0, p], [p, 0, 0]]) ** n
    expected = mpmath.log(power[0, 0] + power[1, 1] + power[2, 2])
    ring = ck.SlidingWindow(f=2, window=3, n=n, circular=True)
    assert_close(ring.log_reliability(p=1e-40), expected, 1e-13)


@mpmath.workdps(60)
def test_a_run_of_a_trillion():
    k, p = 10**12, mpmath.mpf(1e-15)
    expected = 1 - (1 - p) ** k * (1 + k * p)
    assert_close(ck.Consecutive(k=k, n=2 * k).reliability(p=1e-15), expected, 1e-12)


def test_a_total_of_hundreds_of_millions():
    rule = {"f": 2 * 10**8, "k": 6, "n": 2 * 10**10}
    run = ck.Consecutive(k=6, n=rule["n"]).reliability(q=0.01)
    # The two rules are independent but for a share of about k over the deviation of the total.
    assert_close(ck.Combined(**rule, rule="or").reliability(q=0.01), run / 2, 1e-4)
    huge = ck.Combined(f=2 * 10**12, k=7, n=2 * 10**14, rule="or")
    assert huge.reliability(q=0.009) == ck.Consecutive(k=7, n=huge.n).reliability(q=0.009)
    with pytest.raises(ck.TooLargeError, match="f must be below"):
        huge.reliability(q=0.01)


def slope(system, q):
    return system.repairable(mttf=1 - q, mttr=q).failure_frequency


@pytest.mark.parametrize(
    "system",
    [
        *(ck.Consecutive(k=k, n=4097, circular=ring) for k in (1, 3, 40, 1500) for ring in (0, 1)),
        *(ck.SlidingWindow(f=f, window=5, n=4099, circular=r) for f in (2, 4) for r in (0, 1)),
        ck.Runs(m=5, k=3, n=4100, overlapping=True, circular=True),
        ck.FOutOfN(f=1230, n=4100),
        ck.Combined(f=60, k=2, n=4100, rule="or"),
        ck.Combined(f=60, k=3, n=4100, rule="and", circular=True),
        ck.Lattice(shape=(1025, 4), block=DOMINOES, circular=(True, True)),
        ck.Lattice(shape=(300, 14), block=(2, 2)),
        ck.Lattice(shape=(66, 66), block=(63, 63)),
    ],
    ids=repr,
)
def test_the_slope_is_the_sum_of_the_importances(system):
    for q, view in itertools.product([2**-40, 2**-7, 0.3125, 1 - 2**-9], [system, system.dual()]):
        assert_close(slope(view, q), view.importance(q=q).sum(), 1e-9)


def test_a_slope_beside_a_threshold():
    system = ck.FOutOfN(f=10500, weights=[20000] + [1] * 19999)
    assert_close(system.lifetime(stats.expon()).pdf(math.log(2)), 0.5, 1e-9)
    # The total is ten deviations away, where it adds less than 1e-10 of the run's slope.
    combined = ck.Combined(f=1_010_000, k=8, n=10**8, rule="or")
    run = ck.Consecutive(k=8, n=10**8).repairable(mttf=99, mttr=1).failure_frequency
    assert_close(run, 7.91e-8, 1e-3)
    assert_close(combined.repairable(mttf=99, mttr=1).failure_frequency, run, 1e-9)


@pytest.mark.parametrize("q", [Fraction(1, 2**30), Fraction(1, 2**20), Fraction(1, 2**19)])
@mpmath.workdps(80)
def test_the_slope_of_an_endless_window(q):
    def works(q):
        return sum((mpmath.matrix([[1 - q, q, 0], [0, 0, 1 - q], [1 - q, 0, 0]]) ** 10**12)[0, :])

    step = mpmath.mpf(10) ** -35
    expected = (works(mpmath.mpf(float(q)) - step) - works(mpmath.mpf(float(q)) + step)) / (
        2 * step
    )
    assert_close(slope(ck.SlidingWindow(f=2, window=3, n=10**12), float(q)), expected, 1e-10)
