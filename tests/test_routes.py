"""Every route of the core: against enumeration, and for longer systems the plainest sweep."""

import itertools
import math
import re
from fractions import Fraction
from pathlib import Path

import consecknf as ck
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing

ROOT = Path(__file__).parent.parent
SOURCE = "".join(path.read_text("utf-8") for path in (ROOT / "rust/core/src").rglob("*.rs"))
OPTIONAL, LAST = (set(re.findall(rf'\.{way}\(\s*"(.+?)"', SOURCE)) for way in ("then", "last"))
QUANTITIES = ("reliability", "unreliability", "log_reliability", "log_unreliability")
DOMINOES = [(1, 2), (2, 1)]


def systems(n, rows):
    """Odd rings among them, whose failures can alternate."""
    weights = np.arange(n) * 7 % 4 + 1
    yield from (ck.FOutOfN(f=n // 3, n=n), ck.FOutOfN(f=n, weights=weights))
    yield ck.ConsecutiveCuts(n=n, cuts=[range(at, at + 2 + at % 3) for at in range(0, n - 4, 2)])
    for ring in (False, True):
        yield from (ck.Consecutive(k=k, n=n, circular=ring) for k in (2, 5))
        yield ck.Consecutive(k=6, weights=weights, circular=ring)
        yield from (ck.SlidingWindow(f=f, window=f + 1, n=n, circular=ring) for f in (2, 3))
        yield ck.SlidingWindow(f=6, window=3, weights=weights, circular=ring)
        yield ck.Runs(m=2, k=2, n=n, overlapping=ring, circular=ring)
        yield ck.Combined(f=5, k=3, n=n, rule="and" if ring else "or", circular=ring)
        yield ck.Combined(f=2, k=3, n=n, rule="or" if ring else "and", circular=ring)
        yield ck.Lattice(shape=(rows, 2 + ring), block=DOMINOES, circular=(ring, ring))
        yield ck.Lattice(
            shape=(rows, 3), block=(2, 2), f=3 if ring else None, circular=(ring, False)
        )


def scenarios(system):
    """Near 0 and 1; identical, the same in an array, and each its own."""
    spread = np.random.default_rng(0).uniform(0.5, 1, system.shape)
    for q in (1e-150, 2**-7, 0.375, 1 - 2**-7, 1 - 2**-40):
        yield from (q, np.full(system.shape, q), q * spread if q < 0.5 else 1 - (1 - q) * spread)


def by_each_route(ask, reached, shrunk=True):
    """The answers as one route after another is switched off, and last by the plainest."""
    off = []
    while True:
        with routing(off, shrunk) as taken:
            yield ask(), taken()
        reached.update(taken())
        if not (optional := [route for route in taken() if route in OPTIONAL - set(off)]):
            return
        off.append(optional[0])


def assert_agree(answers, expected, what, rtol, atol=1e-300):
    for found, routes in answers:
        found, wanted = (np.asarray(each, dtype=float) for each in (found, expected))
        np.testing.assert_allclose(found, wanted, rtol, atol, err_msg=f"{what} by {routes}")


def enumerated(table, q):
    fails = oracle.unreliability(table, q)
    return [1 - fails, fails, oracle.log(1 - fails), oracle.log(fails)]


def against_enumeration(system, reached):
    table = oracle.truth_table(system)
    for q, shrunk in itertools.product(scenarios(system), [True, False]):
        each = np.broadcast_to(q, system.shape).ravel()
        for name, expected in zip(QUANTITIES, enumerated(table, each), strict=True):
            for given in (q, np.broadcast_to(q, (9, *system.shape))):
                answers = by_each_route(lambda: getattr(system, name)(q=given), reached, shrunk)
                assert_agree(answers, expected, (system, name, q), 1e-13)
        if not shrunk:
            continue
        ends = [
            [np.where(np.arange(system.size) == at, end, each) for end in (0, 1)] for at in (0, 4)
        ]
        slopes = [
            oracle.unreliability(table, one) - oracle.unreliability(table, zero)
            for zero, one in ends
        ]
        answers = by_each_route(lambda: system.importance(q=q).ravel()[[0, 4]], reached)
        assert_agree(answers, slopes, (system, q), 0, 1e-9 * system.importance(q=q).max() + 1e-300)
    states = np.asarray(oracle.all_states(system.size), bool).reshape(-1, *system.shape)
    for found, _ in by_each_route(lambda: system.works(states), reached):
        assert (found != table).all()
    for found, _ in by_each_route(lambda: system.failure_time(1.0 - states), reached):
        assert ((found == 0) == table).all()
    for found, _ in by_each_route(lambda: system.sample(q=0.5, given="failed"), reached):
        assert not system.works(found)
    counts = oracle.failed_counts(system)
    for found, _ in by_each_route(system.unreliability_coefficients, reached):
        assert found.tolist() == counts
    for found, _ in by_each_route(lambda: system.unreliability_coefficients(basis="q"), reached):
        assert sum(
            term * Fraction(1, 3) ** j for j, term in enumerate(found)
        ) == oracle.unreliability(table, [Fraction(1, 3)] * system.size)
    for found, _ in by_each_route(lambda: system.unreliability(q=Fraction(1, 3)), reached):
        assert found == oracle.unreliability(table, [Fraction(1, 3)] * system.size)
    shares = [1 - Fraction(count, math.comb(system.size, j)) for j, count in enumerate(counts)]
    for shrunk in (True, False):
        assert_agree(
            by_each_route(system.survival_signature, reached, shrunk), shares[::-1], system, 1e-10
        )


def against_the_plainest_sweep(system, reached):
    def check(ask, rtol):
        with routing(OPTIONAL):
            expected = ask()
        atol = rtol * np.max(expected) if np.ndim(expected) else 1e-300
        assert_agree(by_each_route(ask, reached), expected, system, rtol, atol)

    for q in scenarios(system):
        for name in QUANTITIES:
            check(lambda: getattr(system, name)(q=q), 2 * oracle.tolerance(system))
        if np.max(q) < 0.1:
            check(lambda: system.importance(q=q, measure="criticality"), 1e-9)
    for q in (2**-7, 0.25):
        check(lambda: system.repairable(mttf=1 - q, mttr=q).failure_frequency, 1e-9)
    rates = np.random.default_rng(1).uniform(0.01, 0.1, system.size)
    for enter, leave in [(0.05, 0.9), (rates, 0.9), (0, 0)] if len(system.shape) == 1 else []:
        link = ck.Bursts(enter=enter, leave=leave, good=0.001, bad=0.5, start=0.25)
        check(lambda: system.log_reliability(q=link), 1e-11)


def rare_routes(reached):
    """Those that need a system of their own."""
    ring, q = (
        ck.Consecutive(k=3, n=9001, circular=True),
        1 - np.random.default_rng(2).uniform(0, 1e-4, 9001),
    )
    run, link = ck.Consecutive(k=120, n=50_000, circular=True), ck.Bursts(enter=0.2, leave=0.5)
    for ask in (lambda: ring.log_reliability(q=q), lambda: run.unreliability(q=link)):
        answers = list(by_each_route(ask, reached, shrunk=False))
        assert_agree(answers[:-1], answers[-1][0], ask, 1e-11)
    exact = ck.Lattice(shape=(4, 5), block=(2, 2))
    for ask in (
        lambda each: each.unreliability(q=0.001),
        lambda each: each.importance(q=0.001),
        lambda each: each.repairable(mttf=999, mttr=1).failure_frequency,
    ):
        assert_agree(
            by_each_route(lambda: ask(exact.approximate()), reached), ask(exact), exact, 1e-8
        )
    with routing() as taken:
        wide = ck.Lattice(shape=(100, 100), block=(2, 2)).unreliability(q=1e-30)
    oracle.assert_close(wide, 99**2 * 1e-120, 1e-13)
    reached.update(taken())
    for found, _ in by_each_route(lambda: ring.sample(q=0.3, given="working"), reached):
        assert ring.works(found)
        if "sample: backwards" in reached:
            break
    means, pumps = {"mttf": [900, 1000, 1100, 1200], "mttr": 2}, ck.Consecutive(k=2, n=4)
    for ask in (lambda first: first.mean(), lambda first: first.cdf(30)):
        answers = list(by_each_route(lambda: ask(pumps.first_failure(**means)), reached))
        assert_agree(answers[:-1], answers[-1][0], ask, 1e-10)
    torus = ck.Lattice(shape=(4, 5), block=(2, 2), circular=(True, True))
    with routing(shrunk=True) as taken:
        lower, upper, _ = torus.unreliability_bounds(q=0.1)
    assert lower <= torus.unreliability(q=0.1) <= upper <= lower * (1 + 1e-6)
    reached.update(taken())


def test_every_route_is_reached_and_right():
    reached = set()
    for system in systems(9, 3):
        against_enumeration(system, reached)
    for system in systems(701, 131):
        against_the_plainest_sweep(system, reached)
    rare_routes(reached)
    assert reached == OPTIONAL | LAST


@pytest.mark.parametrize("route", sorted(OPTIONAL | LAST))
def test_the_manual_has_the_route(route):
    group, name = route.split(": ")
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert re.search(rf"^\| {group} \| {name} \|", table, re.MULTILINE)


@pytest.mark.parametrize("n", [9, 29])
def test_failure_times_in_any_order(n):
    """Falling times make a search for the earliest cut give up, and rounded ones tie."""
    drawn = np.random.default_rng(n).random(n)
    ordered = np.sort(drawn)
    samples = [drawn, ordered, ordered[::-1], np.roll(ordered, 2), drawn.round(1)]
    samples += [np.where(drawn < 0.5, drawn, np.inf), *np.random.default_rng(1).random((9, n))]
    lines = [system for system in systems(n, 3) if len(system.shape) == 1]
    for system in lines:
        asked = [by_each_route(lambda at=at: system.failure_time(at), set()) for at in samples]
        found = [[time for time, _ in answers] for answers in asked]
        assert all(len(set(each)) == 1 for each in found), system
        times = np.array([each[:1] for each in found])
        before, then = np.split(
            oracle.fails(system, np.vstack([samples < times, samples <= times])), 2
        )
        assert not before.any()
        assert (then | np.isinf(times[:, 0])).all()
