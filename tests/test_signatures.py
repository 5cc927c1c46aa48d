"""Logarithmic coefficients and signatures by Cauchy's integral, against the exact counts."""

import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import pytest
from consecknf._runtime.routing import routing
from hypothesis import given
from strategies import systems as small_systems

WEIGHTS = np.random.default_rng(1).integers(1, 10, 2100)
SYSTEMS = [
    *(ck.Consecutive(k=k, weights=WEIGHTS[:600]) for k in (3, 12, 50, 500)),
    # The sweeps of a ring become one, but not in a short ring or among nearly equal weights.
    *(ck.Consecutive(k=50, weights=WEIGHTS[:n], circular=True) for n in (100, 129, 900)),
    ck.Consecutive(k=4, weights=[1] * 599 + [2], circular=True),
    ck.Consecutive(k=10, weights=[1] * 300 + [5] * 300).dual(),
    ck.ConsecutiveCuts(n=600, cuts=[range(5, 7), range(300, 340), range(500, 597)]),
    # Long uniform rules are squared, and the others swept.
    *(ck.SlidingWindow(f=3, window=5, n=n) for n in (60, 700)),
    ck.SlidingWindow(f=2, window=4, n=401, circular=True),
    ck.SlidingWindow(f=15, window=4, weights=WEIGHTS[:300]),
    ck.Runs(m=5, k=3, n=1000),
    ck.Runs(m=2, k=2, n=301, overlapping=True, circular=True).dual(),
    ck.Lattice(shape=(200, 3), block=[(1, 2), (2, 1)], circular=True),
]


def logarithms(counts):
    return [math.log(count) if count else -math.inf for count in counts]


def assert_as_counted(system, off):
    """Returns the routes that were taken."""
    n, working = system.size, system.reliability_coefficients().tolist()
    failed = [math.comb(n, j) - count for j, count in enumerate(working)]
    shares = [Fraction(count, math.comb(n, j)) for j, count in enumerate(working)]
    with routing(off) as taken:
        for found, counts in [
            (system.log_reliability_coefficients(), working),
            (system.log_unreliability_coefficients(), failed),
        ]:
            np.testing.assert_allclose(found, logarithms(counts), 5e-13, 5e-13)
        for found, exact in [
            (system.survival_signature(), shares[::-1]),
            (system.signature(), -np.diff(shares)),
        ]:
            np.testing.assert_allclose(found, np.array(exact, float), 1e-8, 1e-300)
    return {route for route in taken() if route.startswith("signature")}


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: repr(system)[:50])
def test_every_count_of_a_long_system(system):
    assert assert_as_counted(system, ["signature: exact counts"]) == {"signature: circles"}


@given(small_systems)
def test_every_count_of_a_small_system(system):
    assert_as_counted(system, ["signature: exact counts"])


@pytest.mark.parametrize(("n", "route"), [(2048, "exact counts"), (2049, "circles")])
def test_on_both_sides_of_the_switch(n, route):
    system = ck.Consecutive(k=30, weights=WEIGHTS[:n])
    assert assert_as_counted(system, []) == {f"signature: {route}"}


@pytest.mark.parametrize("ring", [False, True])
def test_a_long_window_has_its_closed_form(ring):
    # Failures that are at least three apart are a choice among fewer places.
    n, system = 60_000, ck.SlidingWindow(f=2, window=3, n=60_000, circular=ring)
    places = [1, 2, 3, 10, 170, 171, 172, 900, 2000, 12_345, 19_990, 19_999, 20_000]

    def count(j):
        return n * math.comb(n - 2 * j, j) // (n - 2 * j) if ring else math.comb(n - 2 * j + 2, j)

    def share(j):
        return Fraction(count(j), math.comb(n, j))

    found = system.log_reliability_coefficients()
    np.testing.assert_allclose(found[places], logarithms(map(count, places)), 1e-12)
    assert (found[20_001:] == -math.inf).all()
    drops = [float(share(j) - share(j + 1)) for j in places[:9]]
    np.testing.assert_allclose(system.signature()[places[:9]], drops, 1e-8)


def test_threads_change_no_bit():
    system = ck.Consecutive(k=50, weights=WEIGHTS, circular=True)
    with ck.options(threads=1):
        alone = system.signature()
    np.testing.assert_array_equal(system.signature(), alone)


def test_the_signature_of_a_million():
    n, system = 10**6, ck.SlidingWindow(f=2, window=3, n=10**6)
    places = [1, 2, 100, 588, 589, 590, 5000, 17_000]
    shares = [
        [Fraction(math.comb(n - 2 * j + 2, j), math.comb(n, j)) for j in (at, at + 1)]
        for at in places
    ]
    drops = [float(before - after) for before, after in shares]
    np.testing.assert_allclose(system.signature()[places], drops, 1e-8)
