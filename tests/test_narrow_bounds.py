"""Bounds whose width follows the data: the recursion on cuts, and the walk of a first window."""

import pickle
import re
from fractions import Fraction

import consecknf as ck
import numpy as np
import pytest
from consecknf._runtime.routing import routing
from pytest import approx
from scipy import stats


def forced_bounds(system, q):
    with routing(shrunk=True) as taken:
        return system.unreliability_bounds(q=q), taken()


@pytest.mark.parametrize("circular", [False, True, (True, True)])
@pytest.mark.parametrize(
    ("block", "f"), [((2, 2), None), ([(1, 3), (3, 1)], None), ((2, 3), 2), ((2, 2), 3)]
)
def test_the_recursion_encloses_a_sweep(block, f, circular):
    system = ck.Lattice(shape=(4, 5), block=block, f=f, circular=circular)
    usual = 0.005 if f == 2 else 0.03
    for q in (usual, np.random.default_rng(0).uniform(0, 2 * usual, (4, 5)) * (np.eye(4, 5) == 0)):
        (lower, upper, _), taken = forced_bounds(system, q)
        assert lower <= system.unreliability(q=q) <= upper
        assert upper - lower <= (2e-9 if "wide: narrow bounds" in taken else 2e-6) * upper


@pytest.mark.parametrize(("shape", "circular"), [((9, 300), False), ((300, 6), (True, True))])
def test_cells_far_from_an_edge_are_alike(shape, circular):
    system = ck.Lattice(shape=shape, block=[(1, 2), (2, 1)], circular=circular)
    (lower, upper, _), _ = forced_bounds(system, 0.02)
    assert lower <= system.unreliability(q=0.02) <= upper <= lower * (1 + 2e-6)


@pytest.mark.parametrize(
    ("shape", "f", "circular", "q"),
    [((24, 24), None, False, 0.12), ((24, 24), 2, False, 0.01), ((16, 15), None, True, 0.12)],
)
def test_where_strips_prove_little(shape, f, circular, q):
    system = ck.Lattice(shape=shape, block=(2, 2), f=f, circular=circular)
    for each in (q, np.random.default_rng(0).uniform(0, q, shape)):
        with ck.options(max_memory=40_000 if circular else None):
            (lower, upper, _), taken = forced_bounds(ck.Lattice(**system._arguments), each)
        assert "wide: narrow bounds" in taken
        assert lower <= system.unreliability(q=each) <= upper <= lower * (1 + 2e-9)


def test_wide_lattices_are_answered():
    torus = ck.Lattice(shape=(100, 100), block=(2, 2), circular=(True, True))
    with routing() as taken:
        found = torus.log_reliability(q=0.01)
    assert "wide: narrow bounds" in taken()
    # Each further row and column of an open lattice adds the same hazard for a cell.
    logs = [
        ck.Lattice(shape=(a, b), block=(2, 2)).log_reliability(q=0.01)
        for a in (14, 15)
        for b in (14, 15)
    ]
    assert found == approx(10**4 * (logs[3] - logs[2] - logs[1] + logs[0]), 1e-9)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("f", "window", "most"), [(1, 4, 0.01), (3, 7, 0.02), (4, 9, 0.3), (5, 5, 0.2)]
)
def test_the_first_window_encloses_a_sweep(f, window, most, circular):
    system = ck.SlidingWindow(f=f, window=window, n=203, circular=circular)
    q = np.random.default_rng(f).uniform(0, most, 203)
    for dead in (0, f - 1):
        q[50 : 50 + dead] = 1
        (lower, upper, _), _ = forced_bounds(system, q)
        assert lower <= system.unreliability(q=q) <= upper <= 1.5 * lower


def test_wide_windows_over_different_components():
    system = ck.SlidingWindow(f=10, window=100, n=10_000)
    lower, upper, _ = system.unreliability_bounds(
        q=np.random.default_rng(0).uniform(0.005, 0.03, 10_000)
    )
    assert upper / lower < 1 + 2e-4
    q = np.where(abs(np.arange(10_000) - 5000) < 5, 1, 0.001)
    assert 0.156 <= system.approximate().unreliability(q=q) <= 0.167


def test_distributions_of_wide_windows():
    wait, scan = (
        ck.waiting_time(f=70, window=100, q=0.6),
        ck.scan_statistic(window=100, n=10**4, q=0.05),
    )
    for exact in (wait, scan):
        with pytest.raises(ck.TooLargeError) as refusal:
            exact.mean()
        calls = re.findall(r"\w+(?=\(\))|\w+_bounds", str(refusal.value))
        assert calls == ["approximate"] and "e308" not in str(refusal.value)
    # A simulation gives 931.7, with a standard error of 1.9.
    assert pickle.loads(pickle.dumps(wait.approximate())).mean() == approx(931.7, abs=6)
    line = ck.SlidingWindow(f=70, window=100, n=1234).approximate()
    assert wait.approximate().sf(1234) == approx(line.reliability(q=0.6), 1e-9)
    assert scan.approximate().pmf(np.arange(101)).sum() == approx(1)
    assert ck.waiting_time(k=5, q=0.5).approximate().mean() == approx(62)


def test_a_rule_without_bounds_is_not_sent_to_them():
    with pytest.raises(ck.TooLargeError) as refusal:
        ck.Runs(m=10**4, k=10**4, n=10**9).reliability(q=0.9999)
    assert not re.search("bounds|approximate", str(refusal.value))


def refusals(system):
    """Each call with the object that it is made on."""
    link, life = ck.Bursts(enter=0.1, leave=0.5), system.lifetime(stats.expon())
    for name, given in [
        ("reliability", {"q": 0.9}),
        ("reliability", {"q": Fraction(1, 3)}),
        ("importance", {"q": 0.9}),
        ("reliability_coefficients", {}),
        ("signature", {}),
        ("repairable", {"mttf": 1, "mttr": 9}),
        ("first_failure", {"mttf": 1, "mttr": 9}),
        *([("reliability", {"q": link})] if len(system.shape) == 1 else []),
    ]:
        yield system, name, given
    yield from ((life, name, {"t": 2.0}) for name in ("logsf", "pdf", "hazard"))
    yield from ((life, name, {}) for name in ("mean", "median", "importance"))


@pytest.mark.parametrize(
    "system",
    [
        ck.Lattice(shape=(300, 300), block=(20, 20), f=300),
        ck.Lattice(shape=(300, 300), block=(20, 20), f=100, circular=(True, True)).dual(),
        ck.SlidingWindow(f=88, window=100, n=1000),
        ck.SlidingWindow(f=12, window=100, n=1000, circular=True).dual(),
        ck.Runs(m=10**4, k=10**4, n=10**9),
    ],
    ids=repr,
)
def test_every_refusal_names_calls_that_its_object_has(system):
    advised = 0
    with ck.options(max_memory=10**7):
        for owner, name, given in refusals(system):
            try:
                getattr(owner, name)(**given)
            except ck.TooLargeError as refusal:
                advised += 1
                for call in re.findall(r"\w+(?=\(\))|\w+_\w+|repairable", str(refusal)):
                    assert hasattr(owner, call), (name, refusal)
    assert advised >= 6


def test_a_refused_life_has_an_approximate_one():
    panel = ck.Lattice(shape=(100, 100), block=(2, 2))
    life = panel.lifetime(stats.expon())
    with pytest.raises(ck.TooLargeError, match=r"use approximate\(\)$"):
        life.logsf(2.0)
    expected = panel.approximate().log_reliability(p=np.exp(-2))
    assert life.approximate().logsf(2.0) == approx(expected, 1e-9)
    exact = ck.Consecutive(k=2, n=3).lifetime(stats.expon())
    assert exact.approximate() is exact


def test_a_ring_that_is_hardly_longer_than_its_window_is_exact():
    ring = ck.SlidingWindow(f=6, window=12, n=13, circular=True)
    # Any six of thirteen lie within twelve.
    assert ring.approximate().unreliability(q=1e-6) == approx(stats.binom.sf(5, 13, 1e-6), 1e-11)
