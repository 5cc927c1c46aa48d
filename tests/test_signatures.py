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
    # These wrap along their length.
    ck.Lattice(shape=(150, 3), block=(2, 2), circular=(True, True)),
    ck.Lattice(shape=(2, 201), block=(2, 3), f=4, circular=(False, True)).dual(),
    # With so many states, a sweep has the time to reach a steady state.
    *(ck.SlidingWindow(f=3, window=7, n=1001, circular=ring) for ring in (False, True)),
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


def apart(n, window, ring, failures):
    """Failures that are at least a window apart are a choice among fewer places."""
    places = n - (window - 1) * (failures if ring else failures - 1)
    ways = math.comb(places, failures)
    return n * ways // places if ring else ways


@pytest.mark.parametrize("window", [3, 12])
@pytest.mark.parametrize("ring", [False, True])
def test_a_long_window_has_its_closed_form(window, ring):
    n, most = 60_000, 60_000 // window
    system = ck.SlidingWindow(f=2, window=window, n=n, circular=ring)
    places = [
        1,
        2,
        3,
        10,
        170,
        171,
        172,
        900,
        6000 // window,
        most * 3 // 5,
        most - 10,
        most - 1,
        most,
    ]

    def share(j):
        return Fraction(apart(n, window, ring, j), math.comb(n, j))

    found = system.log_reliability_coefficients()
    counts = [apart(n, window, ring, j) for j in places]
    np.testing.assert_allclose(found[places], logarithms(counts), 1e-12)
    assert (found[most + 1 :] == -math.inf).all()
    drops = [float(share(j) - share(j + 1)) for j in places[:9]]
    np.testing.assert_allclose(system.signature()[places[:9]], drops, 1e-8)


def test_threads_change_no_bit():
    system = ck.Consecutive(k=50, weights=WEIGHTS, circular=True)
    with ck.options(threads=1):
        alone = system.signature()
    np.testing.assert_array_equal(system.signature(), alone)


@pytest.mark.parametrize(("window", "ring"), [(3, False), (12, False), (8, True)])
def test_the_signature_of_a_million(window, ring):
    n = 10**6
    system = ck.SlidingWindow(f=2, window=window, n=n, circular=ring)
    places = [1, 2, 100, 244, 245, 588, 589, 590, 5000, round(17_000 * (3 / window) ** 0.7)]
    shares = [
        [Fraction(apart(n, window, ring, j), math.comb(n, j)) for j in (at, at + 1)]
        for at in places
    ]
    drops = [float(before - after) for before, after in shares]
    np.testing.assert_allclose(system.signature()[places], drops, 1e-8)
