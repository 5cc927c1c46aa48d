"""One-dimensional systems far past enumeration, against other algorithms in high precision."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import consecknf as ck
import mpmath
import numpy as np
import oracle
import pytest
from oracle import assert_close


def by_matrix_power(k, n, circular, p, q):
    """The reliability of identical components."""
    step = mpmath.zeros(k)
    for run in range(k):
        step[run, 0] = p
        if run + 1 < k:
            step[run, run + 1] = q
    power = step**n
    return sum(power[run if circular else 0, run] for run in range(k))


def by_alternating_sum(k, n, circular, p, q):
    def part(m):
        terms, cut = range(min(m // (k + 1), 900) + 1), -p * q**k
        return sum(math.comb(m - j * k, j) * cut**j for j in terms) if m >= 0 else 0

    return part(n) - (k * p * q**k * part(n - k - 1) + q**n if circular else q**k * part(n - k))


def assert_outcome(system, works, relative, **given):
    assert_close(system.reliability(**given), works, relative)
    assert_close(system.unreliability(**given), 1 - works, relative)
    assert_close(system.log_reliability(**given), mpmath.log(works), relative)
    assert_close(system.log_unreliability(**given), mpmath.log(1 - works), relative)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("k", [1, 2, 3, 7])
@pytest.mark.parametrize("n", [129, 1000, 10**6 + 1, 10**12, 10**18])
@mpmath.workdps(420)
def test_identical_components(k, n, circular):
    system = ck.Consecutive(k=k, n=n, circular=circular)
    expected_runs = [(runs / n) ** (1 / k) for runs in (1e-3, 0.99, 1.01, 25, 600) if runs < n]
    for q in [1e-30, k / (k + 1), *expected_runs]:
        assert_outcome(
            system, by_matrix_power(k, n, circular, 1 - mpmath.mpf(q), mpmath.mpf(q)), 1e-12, q=q
        )
    for p in [1e-100, 1e-12, 1e-3]:
        assert_outcome(
            system, by_matrix_power(k, n, circular, mpmath.mpf(p), 1 - mpmath.mpf(p)), 1e-12, p=p
        )


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("k", [50, 1000, pytest.param(10**5, marks=pytest.mark.slow), 10**9])
@mpmath.workdps(300)
def test_identical_components_with_long_runs(k, circular):
    cases = [(2, 0.3), (5, 3), (28, 1), (35, 1), (150, 0.5), (10**4, 9), (10**8, 20)]
    for windows, workers in cases + [(6, 1e-4), (40, 0.01)] * (k <= 10**5):
        n, p = windows * k + 1, mpmath.mpf(workers / k)
        works = by_alternating_sum(k, n, circular, p, 1 - p)
        assert_outcome(ck.Consecutive(k=k, n=n, circular=circular), works, 1e-12, p=float(p))


@pytest.mark.parametrize(("circular", "method"), [(False, "markov"), (True, "cch")])
@mpmath.workdps(60)
def test_the_published_methods_keep_the_promise_for_identical_components(circular, method):
    works = by_matrix_power(3, 10**6, circular, 1 - mpmath.mpf(0.03), mpmath.mpf(0.03))
    system = ck.Consecutive(k=3, n=10**6, circular=circular)
    assert_close(system.reliability(q=0.03, method=method), works, 1e-12)


def by_states(system, q):
    """Keeps the first run, the current run, the total and whether a run has occurred."""
    weights = system.weights or [1] * system.n
    k, f = getattr(system, "k", math.inf), getattr(system, "f", math.inf)
    circular = getattr(system, "circular", False)
    masses = {(None if circular else 0, 0, 0, False): mpmath.mpf(1)}
    for weight, chance in zip(weights, map(mpmath.mpf, q), strict=True):
        after = defaultdict(int)
        for (first, run, total, hit), mass in masses.items():
            after[run if first is None else first, 0, total, hit] += mass * (1 - chance)
            run = min(run + weight, k) if k < math.inf else 0
            total = min(total + weight, f) if f < math.inf else 0
            after[first, run, total, hit or run >= k] += mass * chance
        masses = after
    join = all if getattr(system, "rule", "or") == "and" else any
    return sum(
        mass
        for (first, run, total, hit), mass in masses.items()
        if not join([hit or run + (first or 0) >= k, total >= f])
    )


WEIGHTS = np.random.default_rng(1).integers(1, 6, 90).tolist()
MIDDLE_SIZED = [
    ck.Consecutive(k=17, n=400),
    ck.Consecutive(k=14, n=100, circular=True),
    ck.Consecutive(k=19, weights=WEIGHTS),
    ck.Consecutive(k=19, weights=WEIGHTS, circular=True),
    ck.FOutOfN(f=20, n=300),
    ck.FOutOfN(f=230, weights=WEIGHTS),
    ck.FOutOfN(f=9 * 10**10, weights=[10**9 * w + w % 2 for w in WEIGHTS[:50]]),
    ck.Combined(f=15, k=4, n=90, rule="or"),
    ck.Combined(f=25, k=7, weights=WEIGHTS[:40], rule="and", circular=True),
]


@pytest.mark.parametrize("system", MIDDLE_SIZED, ids=repr)
@pytest.mark.parametrize("scale", [1e-25, 0.4, 1])
def test_different_components(system, scale):
    q = scale * np.random.default_rng(2).uniform(0.5, 1, system.size)
    with mpmath.workdps(2500 if scale < 0.1 else 400):
        assert_outcome(system, by_states(system, q), oracle.tolerance(system), q=q)


@pytest.mark.parametrize("system", MIDDLE_SIZED, ids=repr)
@pytest.mark.parametrize("scale", [1e-9, 0.9])
def test_importance_is_the_difference_of_two_evaluations(system, scale):
    q = scale * np.random.default_rng(3).uniform(0.9, 1, system.size)
    low, high = (np.where(np.eye(system.size), value, q) for value in (0, 1))
    ask = system.unreliability if system.unreliability(q=q) < 0.5 else system.reliability
    expected = abs(ask(q=high) - ask(q=low))
    np.testing.assert_allclose(system.importance(q=q), expected, atol=1e-11 * expected.max())


@pytest.mark.parametrize("q", [1e-9, 0.9])
def test_importance_in_a_long_ring_is_flat(q):
    system = ck.Consecutive(k=3 if q < 0.5 else 100, n=20_000, circular=True)
    values = system.importance(q=q)
    assert np.ptp(values) < 1e-10 * values.max()


def test_ratios_survive_an_unreliability_below_the_range_of_floats():
    criticality = ck.Consecutive(k=100, n=101).importance(q=1e-9, measure="criticality")
    np.testing.assert_allclose(criticality, [0.5, *[1] * 99, 0.5], rtol=1e-8)


@pytest.mark.parametrize(
    ("n", "f", "q"),
    [(40, 33, 0.3), (1000, 500, 0.5), (1000, 300, 0.001), (10**9, 12, 1e-8), (10**9, 900, 1e-6)],
)
@mpmath.workdps(700)
def test_binomial_tails(n, f, q):
    chance = mpmath.mpf(q)
    works = sum(mpmath.binomial(n, j) * chance**j * (1 - chance) ** (n - j) for j in range(f))
    assert_outcome(ck.FOutOfN(f=f, n=n), works, 1e-13, q=q)


@mpmath.workdps(40)
def test_a_binomial_tail_near_the_middle_of_a_billion():
    n, f, q = 10**9, 300_050_000, mpmath.mpf(0.3)
    term, odds, fails = mpmath.binomial(n, f) * q**f * (1 - q) ** (n - f), q / (1 - q), 0
    # The terms left out lie more than ten standard deviations from the mean.
    for j in range(f, f + 100_000):
        fails += term
        term *= odds * (n - j) / (j + 1)
    assert_outcome(ck.FOutOfN(f=f, n=n), 1 - fails, 1e-13, q=0.3)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("k", [1, 2, 5, 40, 299])
def test_coefficients_sum_to_the_exact_reliability(k, circular):
    system = ck.Consecutive(k=k, n=300, circular=circular)
    x = 2**301
    value = sum(count * x**j for j, count in enumerate(system.reliability_coefficients()))
    assert Fraction(value, (1 + x) ** 300) == system.reliability(p=Fraction(1, 1 + x))


def test_signatures_where_the_counts_overflow_a_float():
    n = 10_000
    survival = ck.Consecutive(k=2, n=n).survival_signature()
    signature = ck.Consecutive(k=2, n=n).signature()
    for j in (1, 2, 100, 1500, 2000):
        works = [Fraction(math.comb(n - i + 1, i), math.comb(n, i)) for i in (j, j + 1)]
        assert_close(survival[n - j], works[0], 1e-14)
        assert_close(signature[j], works[0] - works[1], 1e-14)


def test_signatures_from_rounded_counts_equal_those_from_exact_counts():
    n = 1100
    as_cuts = ck.ConsecutiveCuts(n=n, cuts=[range(i, i + 4) for i in range(n - 3)])
    for swept, exact in [
        (as_cuts, ck.Consecutive(k=4, n=n)),
        (ck.Lattice(shape=(1, n), block=(1, 4)).dual(), ck.Consecutive(k=4, n=n).dual()),
    ]:
        np.testing.assert_allclose(swept.signature(), exact.signature(), rtol=1e-14, atol=1e-300)


def test_combined_systems_are_routine_at_ten_thousand():
    q = np.random.default_rng(4).uniform(0.01, 0.08, 10_000)
    either, both = (ck.Combined(f=500, k=8, n=10_000, rule=rule) for rule in ("or", "and"))
    parts = ck.FOutOfN(f=500, n=10_000), ck.Consecutive(k=8, n=10_000)
    expected = sum(part.unreliability(q=q) for part in parts)
    assert_close(either.unreliability(q=q) + both.unreliability(q=q), expected, 5e-12)


def test_minimal_cuts_are_lazy_and_skip_what_cannot_exist():
    assert next(ck.Consecutive(k=2, n=10**18).minimal_cuts()) == (0, 1)
    assert next(ck.FOutOfN(f=50, n=100).minimal_cuts()) == tuple(range(50))
    assert len(list(ck.Combined(f=51, k=2, n=101, rule="or", circular=True).minimal_cuts())) == 101
    paths = itertools.islice(ck.Lattice(shape=(30, 30), block=(2, 2)).dual().minimal_cuts(), 5)
    assert len(set(paths)) == 5
