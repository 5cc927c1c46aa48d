"""Monitors: against enumeration, published tables, exact fractions and the two-state systems."""

import itertools
import json
import math
import pickle
from fractions import Fraction
from functools import reduce
from operator import or_
from pathlib import Path

import consecknf as ck
import numpy as np
import pytest
from consecknf import Monitor
from pytest import approx
from scipy import stats

PUBLISHED = json.loads((Path(__file__).parent / "data" / "charts.json").read_text("utf-8"))


def both(f, window, limit):
    return Monitor.within(f=f, window=window, above=limit) | Monitor.within(
        f=f, window=window, below=-limit
    )


def first_signal(rules, readings):
    for end, (rule, (f, window, above, below)) in itertools.product(
        range(1, len(readings) + 1), enumerate(rules)
    ):
        if sum(above < each < below for each in readings[max(end - window, 0) : end]) >= f:
            return end, rule
    return None, None


@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(seed):
    rng, n = np.random.default_rng(seed), 6
    rules = [
        (f, f + int(rng.integers(3)), low, low + rng.choice([1.5, 2, 9]))
        for f, low in zip(
            rng.integers(1, 4, 3).tolist(), rng.integers(-1, 2, 3).tolist(), strict=True
        )
    ]
    monitor = reduce(or_, (Monitor.within(f=f, window=w, above=a, below=b) for f, w, a, b in rules))
    chances = rng.dirichlet([1, 1, 1], 1 + seed % 4)
    pmf, causes = np.zeros(n + 1), np.zeros(3)
    lines = list(itertools.product(range(3), repeat=n))
    for line, signals in zip(lines, monitor.signals(lines), strict=True):
        end, rule = first_signal(rules, line)
        assert end == (signals.argmax() + 1 if signals.any() else None)
        if end:
            assert signals[end:].tolist() == monitor.signals(line[end:]).tolist()
            chance = math.prod(
                chances[min(at, len(chances) - 1), each] for at, each in enumerate(line)
            )
            pmf[end] += chance
            causes[rule] += chance
    length = pickle.loads(pickle.dumps(monitor.run_length(chances)))
    np.testing.assert_allclose(length.pmf(range(n + 1)), pmf, 1e-12)
    np.testing.assert_allclose(length.cdf(range(n + 1)), pmf.cumsum(), 1e-12)
    found = monitor.causes(chances)
    assert (
        found.sum() == approx(1)
        and (found >= causes - 1e-12).all()
        and (found <= causes + length.sf(n) + 1e-12).all()
    )


@pytest.mark.parametrize(
    ("name", "rule"), [("champ-woodall-1-2", (2, 3, 2)), ("champ-woodall-1-4", (8, 8, 0))]
)
def test_champ_and_woodall(name, rule):
    monitor, entry = both(1, 1, 3) | both(*rule), PUBLISHED[name]
    means = [monitor.run_length(stats.norm(shift)).mean() for shift in entry["inputs"]["shift"]]
    assert means == approx(entry["values"], abs=0.0101)


def test_other_published_values(command):
    assert command("chart --rules western-electric --shift -1,0,1 --json")["mean_run_length"][
        1
    ] == approx(PUBLISHED["western-electric"]["values"], abs=0.005)
    assert "225.4" in command("chart --rule 1/1:3 --rule 2/3:2")
    drifting = both(1, 1, 1.5 * 2.1494) | both(2, 3, 2.1494)
    means = [
        drifting.run_length(stats.norm(np.arange(1, 2000) * 10 ** (-i / 8))).mean()
        for i in range(18, -1, -1)
    ]
    assert means == approx(PUBLISHED["drift-1-2"]["values"], abs=0.02)

    def word(text):
        def step(last, zone):
            return None if (now := (last + "TH"[zone])[-len(text) :]) == text else now

        return Monitor.machine(step, start="", edges=[0])

    penney = PUBLISHED["penney"]
    for (first, second), value in zip(
        penney["inputs"]["first_before_second"], penney["values"], strict=True
    ):
        chance = (word(first) | word(second)).causes([0.5, 0.5])
        assert chance[0] == approx(float(Fraction(value)), 1e-13)
    runs = reduce(or_, (Monitor.within(f=3, window=3, above=x - 1, below=x + 1) for x in range(4)))
    for n, count in enumerate(PUBLISHED["A123620"]["values"]):
        assert runs.run_length(stats.randint(0, 4)).sf(n) * 4**n == approx(int(count), 1e-12)


@pytest.mark.parametrize(
    ("f", "window", "q"), [(3, 7, 0.2), (10, 10, 1e-3), (5, 9, 1e-7), (2, 2, 1 - 1e-9)]
)
def test_two_states_are_a_window(f, window, q):
    ours = Monitor.within(f=f, window=window, above=0).run_length([1 - q, q])
    theirs = ck.waiting_time(f=f, window=window, q=q)
    assert (ours.mean(), ours.support()) == (approx(theirs.mean(), 1e-11), theirs.support())
    for n in (f, 50, 10**18):
        line = ck.SlidingWindow(f=f, window=window, n=n)
        assert ours.logcdf(n) == approx(line.log_unreliability(q=q), rel=1e-11, abs=0)
        assert ours.logsf(n) == approx(line.log_reliability(q=q), rel=1e-11, abs=0)


@pytest.mark.parametrize("q", [0.01, 1e-30])
def test_a_periodic_machine(q):
    # Only every third reading can signal.
    monitor = Monitor.machine(
        lambda at, bad: None if bad and at == 2 else (at + 1) % 3, start=0, edges=[0]
    )
    length = monitor.run_length([1 - q, q])
    assert (length.mean(), length.std()) == approx((3 / q, 3 * math.sqrt(1 - q) / q), 1e-11)
    for n in (7, 30_001, int(5 / q)):
        assert length.logsf(n) == approx(n // 3 * math.log1p(-q), rel=1e-11, abs=0)
    assert length.pmf([30_000, 30_001]) == approx([q * (1 - q) ** 9999, 0], rel=1e-11, abs=0)
    # Here the reading before is no float.
    expected = [q * math.exp((2**60 - 1) * math.log1p(-q)), 0, 0]
    assert length.pmf([3 * 2.0**60, 2.0**60, 2.0**61]) == approx(expected, rel=1e-11, abs=0)


def test_a_monitor_that_may_never_signal():
    test = Monitor.machine(
        lambda state, bad: (
            state if state == "passed" else None if bad else "passed" if state == 2 else state + 1
        ),
        start=0,
        edges=[0],
    )
    length = test.run_length([0.5, 0.5])
    assert (length.mean(), length.ppf(0.9), length.pmf(10**9)) == (math.inf, math.inf, 0)
    assert (length.sf(10**30), test.causes([0.5, 0.5])[0]) == approx((1 / 8, 7 / 8), 1e-13)
    assert Monitor.within(f=1, window=1, above=5).run_length([0.5, 0.5]).cdf(10**9) == 0


def test_causes_of_many_states_that_may_never_signal():
    def late(count, zone):
        return count if count == 6000 else None if zone == 2 else count + 1

    long = Monitor.machine(late, start=0, edges=[0, 1])
    assert long.causes([0.5, 0.4999, 0.0001]) == approx([1 - 0.9999**6000], 1e-11)


def test_causes_of_many_states_by_symmetry():
    monitor = both(6, 13, 0.7)
    assert monitor.causes(stats.norm()) == approx([0.5, 0.5], 1e-11)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Monitor.within(f=1, window=2, above=1, below=1),
        lambda: Monitor.within(f=3, window=2),
        lambda: Monitor.within(f=1, window=2, above=math.nan),
        lambda: Monitor.within(f=50, window=100, above=0),
        lambda: Monitor.machine(lambda state, zone: 0, start=0, edges=[2, 1]),
        lambda: Monitor.machine(lambda state, zone: int("x"), start=0, edges=[1]),
        lambda: Monitor.machine(lambda state, zone: state + 1, start=0, edges=range(99)),
        lambda: both(1, 1, 3).run_length([0.5, 0.4]),
        lambda: both(1, 1, 3).run_length(stats.norm(0, -1)),
        lambda: both(1, 1, 3).signals([0, math.nan]),
    ],
)
def test_bad_input(call):
    with pytest.raises((ValueError, ck.TooLargeError)):
        call()


def test_the_picture_of_a_chart(command, tmp_path):
    command("chart --rule 2/3:2 --shift 0,1 --plot", tmp_path / "chart.svg")
    assert "mean run length" in (tmp_path / "chart.svg").read_text("utf-8")
