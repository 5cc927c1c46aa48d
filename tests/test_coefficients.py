"""Exact coefficients of long systems, and many runs, against Python's own integers."""

import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing


def counted(n, start, step, accepts=lambda state: True):
    """The working states by failures, as the digits of one integer for each state of a rule."""
    masses = {start: 1}
    for index in range(n):
        later = {}
        for state, mass in masses.items():
            for failed in (0, 1):
                if (onward := step(state, index, failed)) is not None:
                    later[onward] = later.get(onward, 0) + (mass << failed * (n + 1))
        masses = later
    total = sum(mass for state, mass in masses.items() if accepts(state))
    return [total >> j * (n + 1) & (2 << n) - 1 for j in range(n + 1)]


def weighted_chain(k, weights, ring):
    def step(state, index, failed):
        first, run = state
        if failed:
            return (first, run + weights[index]) if run + weights[index] < k else None
        return (run if first is None else first) * ring, 0

    return counted(len(weights), (None, 0), step, lambda state: (state[0] or 0) + state[1] < k)


def weighted_total(f, weights):
    def step(total, index, failed):
        return total + failed * weights[index] if total + failed * weights[index] < f else None

    return counted(len(weights), 0, step)


def assert_coefficients(system, counts):
    n, third = system.size, Fraction(1, 3)
    assert system.reliability_coefficients().tolist() == counts
    assert system.dual().unreliability_coefficients().tolist() == counts[::-1]
    value = sum(count * third**j * (1 - third) ** (n - j) for j, count in enumerate(counts))
    for basis, x in (("q", third), ("p", 1 - third)):
        terms = system.reliability_coefficients(basis=basis).tolist()
        assert sum(term * x**power for power, term in enumerate(terms)) == value


# One modulus holds 60 components.
@pytest.mark.parametrize("n", [37, 60, 61, 62, 190])
@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("k", [4, 23])
def test_weighted_chains(n, ring, k):
    weights = np.random.default_rng(n).integers(1, 10, n).tolist()
    system = ck.Consecutive(k=k, weights=weights, circular=ring)
    assert_coefficients(system, weighted_chain(k, weights, ring))


@pytest.mark.parametrize("n", [24, 25, 130])
@pytest.mark.parametrize("share", [0.02, 0.4, 0.8, 1.0, 1.1])
def test_weighted_totals(n, share):
    weights = np.random.default_rng(n).choice([1, 4, 9], n).tolist()
    f = math.ceil(share * sum(weights))
    for off in ([], ["total: counts by weight"]):
        with routing(off):
            assert_coefficients(ck.FOutOfN(f=f, weights=weights), weighted_total(f, weights))


def test_a_window():
    def step(bits, _, failed):
        return (2 * bits + failed) % 16 if (2 * bits + failed).bit_count() < 3 else None

    assert_coefficients(ck.SlidingWindow(f=3, window=5, n=200), counted(200, 0, step))


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("overlapping", [False, True])
@pytest.mark.parametrize(("k", "q"), [(2, 0.1), (3, 0.6), (2, 0.999)])
def test_many_runs_by_squaring(k, q, overlapping, ring):
    rule = {"k": k, "n": 3001, "overlapping": overlapping, "circular": ring}
    count = ck.run_count(**rule, q=q)
    for level in (1e-200, 1e-9, 0.5):
        m = int(count.isf(level)) or 1
        system = ck.Runs(m=m, **rule)
        with routing(shrunk=True) as taken:
            found = system.reliability(q=q), system.unreliability(q=q)
        assert taken() == ["rule: count by squaring"]
        each = np.full(3001, q)
        expected = system.reliability(q=each), system.unreliability(q=each)
        np.testing.assert_allclose(found, expected, 2 * oracle.tolerance(system), 1e-300)
        np.testing.assert_allclose((count.cdf(m - 1), count.sf(m - 1)), expected, 1e-11, 1e-300)


def test_a_million_components_keep_their_digits():
    # A run of one is a failure, so the count is binomial.
    for m in (100_500, 110_000):
        with routing() as taken:
            found = ck.Runs(m=m, k=1, n=10**6).unreliability(q=0.1)
        assert set(taken()) <= {"rule: count by squaring", "total: binomial", "small: binomial"}
        oracle.assert_close(found, ck.FOutOfN(f=m, n=10**6).unreliability(q=0.1), 1e-11)
