"""Dependent failures, and the five distributions, against enumeration."""

import itertools
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import consecknf as ck
import mpmath
import numpy as np
import oracle
import pytest
import strategies
from consecknf._runtime.routing import routing
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close

RATES = ("enter", "leave", "good", "bad")
rates = st.sampled_from(
    [Fraction(0), Fraction(1), Fraction(1, 4), Fraction(1, 2), Fraction(7, 8), Fraction(1, 2**30)]
)


@st.composite
def bursts(draw, n):
    given = {
        name: draw(st.one_of(rates, st.lists(rates, min_size=n, max_size=n))) for name in RATES
    }
    is_stuck = np.ravel(given["enter"])[0] + np.ravel(given["leave"])[0] == 0
    return given | {"start": draw(rates if is_stuck else st.one_of(st.none(), rates))}


def in_floats(given):
    return ck.Bursts(
        **{name: None if each is None else np.array(each, float) for name, each in given.items()}
    )


def state_chances(given, n):
    """The chance of each set of failed components, by summing over the hidden regimes."""
    enter, leave, good, bad = (np.broadcast_to(np.array(given[name], object), n) for name in RATES)
    start = enter[0] / (enter[0] + leave[0]) if given["start"] is None else given["start"]
    calm, rough = np.array([1 - start]), np.array([start])
    for i in range(n):
        if i:
            calm, rough = (
                calm * (1 - enter[i]) + rough * leave[i],
                calm * enter[i] + rough * (1 - leave[i]),
            )
        calm, rough = (
            np.r_[calm * (1 - good[i]), calm * good[i]],
            np.r_[rough * (1 - bad[i]), rough * bad[i]],
        )
    return calm + rough


@given(strategies.lines, st.data())
def test_every_line_in_bursts(system, data):
    given = data.draw(bursts(system.n))
    fails = sum(state_chances(given, system.n)[oracle.truth_table(system)], Fraction(0))
    assert system.unreliability(q=ck.Bursts(**given)) == fails
    assert_close(system.unreliability(q=in_floats(given)), fails, 1e-13)
    assert_close(system.log_reliability(q=in_floats(given)), oracle.log(1 - fails), 1e-13)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: ck.Consecutive(k=4, n=n),
        lambda n: ck.Consecutive(k=4, n=n, circular=True),
        lambda n: ck.Consecutive(k=3, n=n).dual(),
        lambda n: ck.SlidingWindow(f=3, window=5, n=n, circular=True),
        lambda n: ck.Runs(m=3, k=2, n=n),
        lambda n: ck.FOutOfN(f=3, n=n),
    ],
)
@pytest.mark.parametrize(
    "given",
    [
        {"enter": 1e-4, "leave": 0.7},
        {"enter": 0.3, "leave": 0.6, "good": 0.01, "bad": 0.2, "start": 1},
        {"enter": 1e-7, "leave": 1e-6, "good": 1e-3, "bad": 0.1},
        {"enter": 0, "leave": 0.1, "start": 0.5},
        {"enter": 1, "leave": 1, "good": 0.01, "bad": 0.1, "start": 0.2},
        {"enter": 0, "leave": 0, "good": 0.01, "bad": 0.1, "start": 0.2},
    ],
)
def test_constant_rates_equal_arrays_of_them(make, given):
    system = make(40_000)
    as_arrays = ck.Bursts(**given | {"enter": np.full(system.n, given["enter"])})
    for ask in (system.log_reliability, system.log_unreliability):
        assert_close(ask(q=ck.Bursts(**given)), ask(q=as_arrays), 2e-11)


@pytest.mark.parametrize(
    "system",
    [
        *(ck.Consecutive(k=k, n=270) for k in (1, 2, 5, 6)),
        *(ck.FOutOfN(f=f, n=60) for f in (1, 5, 6, 16, 17, 45, 58)),
    ],
    ids=repr,
)
def test_constant_rates_in_a_short_run_or_a_low_count(system):
    for good, each in itertools.product(
        [Fraction(1, 2**40), Fraction(1, 8)], [system, system.dual()]
    ):
        given = {"enter": Fraction(1, 64), "leave": Fraction(3, 8), "good": good, "bad": 1 - good}
        fails = each.unreliability(q=ck.Bursts(**given))
        assert_close(each.unreliability(q=in_floats(given)), fails, 1e-13)
        assert_close(each.log_reliability(q=in_floats(given)), oracle.log(1 - fails), 1e-13)


@pytest.mark.parametrize(
    "system",
    [
        *(ck.Consecutive(k=k, n=40, circular=True) for k in (1, 3, 4, 5, 11, 12, 39, 40)),
        *(ck.Consecutive(k=k, n=90, circular=True) for k in (80, 81)),
        *(ck.Consecutive(k=k, n=40) for k in (1, 12, 13)),
        ck.Consecutive(k=2, n=270, circular=True),
        *(ck.Consecutive(k=k, weights=np.arange(40) * 7 % 5, circular=k > 9) for k in (4, 9, 30)),
        ck.ConsecutiveCuts(n=9, cuts=[range(1), range(2, 5), range(3, 7), range(7, 9)]),
        ck.Consecutive(k=9, weights=np.arange(40) * 7 % 5 + 1, circular=True),
        *(ck.FOutOfN(f=f, weights=np.arange(40) * 7 % 5 + 1) for f in (20, 100)),
        ck.Combined(f=8, k=3, n=40, rule="and", circular=True),
        ck.SlidingWindow(f=3, window=5, n=270, circular=True),
    ],
    ids=repr,
)
def test_any_rates_on_both_sides_of_the_diagram(system):
    own = [Fraction(1 + index * 5 % 7, 32) for index in range(system.n)]
    for enter, each in itertools.product([own[1], own], [system, system.dual()]):
        given = {"enter": enter, "leave": Fraction(3, 8), "good": own[::-1], "bad": Fraction(7, 8)}
        fails = each.unreliability(q=ck.Bursts(**given))
        assert_close(each.unreliability(q=in_floats(given)), fails, 1e-13)
        assert_close(each.log_reliability(q=in_floats(given)), oracle.log(1 - fails), 1e-13)


@pytest.mark.parametrize("rule", ["or", "and"])
def test_a_long_system_has_the_same_answer_by_its_diagram(rule):
    system = ck.Combined(f=30, k=4, n=2500, rule=rule)
    link = ck.Bursts(enter=0.005, leave=0.5, good=0.003, bad=0.5)
    for ask in (system.unreliability, system.log_reliability):
        with routing() as taken:
            found = ask(q=link)
        assert "bursts: diagram" in taken()
        with routing(["bursts: diagram"]):
            assert_close(found, ask(q=link), 1e-12)


def test_a_later_call_has_the_bits_of_the_first():
    """Later ones take the least diagram."""
    own = np.random.default_rng(0).uniform(0.01, 0.4, 30)
    for bad in (0.3, own, Decimal("0.3")):
        link = ck.Bursts(enter=0.07, leave=0.6, good=0.011, bad=bad)
        for system in (
            ck.SlidingWindow(f=3, window=5, n=30, circular=True),
            ck.Combined(f=8, k=3, n=30, rule="and"),
            ck.Runs(m=3, k=2, n=30).dual(),
        ):
            assert len({system.unreliability(q=link) for _ in range(40)}) == 1


@pytest.mark.parametrize("n", [2001, 4000, 16_000, 16_001])
def test_the_routes_of_a_middling_system_agree_with_the_sweep(n):
    own = np.random.default_rng(0).uniform(0.1, 0.3, n)
    for system, bad in itertools.product(
        [ck.FOutOfN(f=9, n=n), ck.Runs(m=3, k=2, n=n), ck.Consecutive(k=4, n=n, circular=True)],
        [0.2, own],
    ):
        link = ck.Bursts(enter=0.002, leave=0.5, good=0.0001, bad=bad)
        names = ("repeated step", "segments", "shift", "ring", "diagram")
        with routing([f"bursts: {name}" for name in names]):
            expected = system.unreliability(q=link)
        assert_close(system.unreliability(q=link), expected, 2 * oracle.tolerance(system))


@mpmath.workdps(50)
def test_an_endless_bursty_line():
    enter, leave = mpmath.mpf(1e-17), mpmath.mpf(0.75)
    step = mpmath.matrix([[1 - enter, enter], [leave, 0]])
    works = sum(mpmath.matrix([[leave, enter]]) / (enter + leave) * step ** (10**18 - 1))
    assert_close(
        ck.Consecutive(k=2, n=10**18).reliability(q=ck.Bursts(enter=1e-17, leave=0.75)),
        works,
        1e-11,
    )


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("start", [None, 1])
def test_an_endless_bursty_ring_of_long_runs(start, dual):
    rates = {"enter": 0.04, "leave": 0.05, "good": 0.01, "bad": 0.97, "start": start}

    def log(n, as_arrays):
        ring = ck.Consecutive(k=400, n=n, circular=True)
        q = ck.Bursts(**rates | {"good": np.full(n, rates["good"])} if as_arrays else rates)
        return ring.dual().log_unreliability(q=q) if dual else ring.log_reliability(q=q)

    short, longer = log(400_001, True), log(800_001, True)
    assert_close(log(800_001, False), longer, 1e-12)
    assert_close(log(10**18 + 1, False), short + (longer - short) * (2.5e12 - 1), 1e-11)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ck.Bursts(enter=[0.1, 1.5], leave=0.1), ValueError, r"enter\[1\] .* not 1.5"),
        (lambda: ck.Bursts(enter=0, leave=0), ValueError, "give start"),
        (lambda: ck.Bursts.from_rate(q=0.9, length=2), ValueError, "cannot make a share"),
        (lambda: ck.Bursts.from_rate(q=0.1, length=0.5), ValueError, "at least 1"),
        (
            lambda: ck.Consecutive(k=2, n=3).reliability(q=ck.Bursts(enter=[0.1] * 2, leave=1)),
            ValueError,
            "2 entries",
        ),
        (
            lambda: ck.Consecutive(k=2, n=3).reliability(p=ck.Bursts(enter=0.1, leave=1)),
            TypeError,
            "go in as q=",
        ),
        (
            lambda: ck.Consecutive(k=2, n=3).importance(q=ck.Bursts(enter=0.1, leave=1)),
            TypeError,
            "only to",
        ),
        (
            lambda: ck.Lattice(shape=(1, 3), block=(1, 2)).reliability(
                q=ck.Bursts(enter=0.1, leave=1)
            ),
            TypeError,
            "one-dimensional",
        ),
        (lambda: ck.SlidingWindow(f=2, window=0, n=3), ValueError, "window must be at least 1"),
        (
            lambda: ck.SlidingWindow(f=10, window=1000, n=10**7).reliability(q=1e-3),
            ck.TooLargeError,
            "states",
        ),
        (lambda: ck.waiting_time(k=2, f=2, window=3, q=0.5), TypeError, "give k="),
        (lambda: ck.longest_run(n=3, q=[0.5, 2, 0]), ValueError, r"q\[1\]"),
        (lambda: ck.longest_run(n=2, q=[[0.5, 0.5]]), ValueError, "one scenario"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def assert_is_distribution(found, values, chances):
    xs = sorted(set(values))
    pmf = np.array([sum(chances[np.equal(values, x)], Fraction(0)) for x in xs])
    xs, cdf, mean = np.array(xs, float), pmf.cumsum(), sum(pmf * xs)
    np.testing.assert_allclose(found.pmf(xs), pmf.astype(float), rtol=1e-12, atol=1e-15)
    for at in (xs, xs + 0.05):
        np.testing.assert_allclose(found.cdf(at), cdf.astype(float), rtol=1e-12)
        np.testing.assert_allclose(found.sf(at), (1 - cdf).astype(float), rtol=1e-12)
        np.testing.assert_allclose(
            found.logsf(at), [oracle.log(1 - each) for each in cdf], rtol=1e-12
        )
    assert (found.pmf(0.05), found.cdf(-1), found.logcdf(np.inf), found.support()) == (
        0,
        0,
        0,
        (0, xs[-1]),
    )
    np.testing.assert_allclose(
        [found.mean(), found.var()],
        [float(mean), float(sum(pmf * (xs - mean) ** 2))],
        rtol=1e-11,
        atol=1e-15,
    )
    assert (found.ppf(0.377), found.isf(0.377)) == (xs[cdf >= 0.377][0], xs[1 - cdf <= 0.377][0])
    assert np.isnan([found.ppf(2), found.sf(np.nan)]).all()
    assert pickle.loads(pickle.dumps(found)).sf(0) == found.sf(0)


@settings(max_examples=80)
@given(st.integers(1, 8), st.integers(1, 4), st.booleans(), st.booleans(), st.data())
def test_distributions(n, k, circular, overlapping, data):
    given, states = data.draw(bursts(n)), oracle.all_states(n)
    if data.draw(st.booleans()):
        q = in_floats(given)
    else:
        given, q = given | {"bad": given["good"]}, np.array(given["good"], float)
    chances = state_chances(given, n)
    weights = data.draw(st.lists(st.sampled_from([0, 0.1, 0.7, 2, 40]), min_size=n, max_size=n))
    for found, values in [
        (
            ck.longest_run(n=n, circular=circular, q=q),
            [max(oracle.stretches(state, circular), default=0) for state in states],
        ),
        (ck.failed_total(n=n, q=q), states.sum(axis=1)),
        (
            ck.failed_total(weights=weights, q=q),
            states @ np.array([oracle.decimal(weight) for weight in weights]),
        ),
        (
            ck.scan_statistic(window=k + 1, n=n, circular=circular, q=q),
            oracle.window_totals(states, k + 1, circular),
        ),
        (
            ck.run_count(k=k, n=n, overlapping=overlapping, circular=circular, q=q),
            oracle.run_counts(states, k, overlapping, circular),
        ),
    ]:
        assert_is_distribution(found, values, chances)


@pytest.mark.parametrize("q", [0.5, 1e-3, 0.97, ck.Bursts(enter=0.05, leave=0.4, good=0.01)])
@pytest.mark.parametrize(("f", "window"), [(1, 1), (4, 4), (3, 6)])
def test_a_waiting_time_ends_when_its_line_fails(f, window, q):
    waiting = ck.waiting_time(k=f, q=q) if f == window else ck.waiting_time(f=f, window=window, q=q)
    assert (waiting.support(), waiting.cdf(f - 1)) == ((f, math.inf), 0)
    for n in (f, 20, 5000, 10**12):
        line = ck.SlidingWindow(f=f, window=window, n=n)
        assert_close(waiting.cdf(n), line.unreliability(q=q), 1e-11)
        assert_close(waiting.logsf(n), line.log_reliability(q=q), 1e-11)
    assert_close(waiting.pmf(np.arange(2001)).sum(), waiting.cdf(2000), 1e-11)
    assert waiting.cdf(waiting.ppf(0.5) - 1) < 0.5 <= waiting.cdf(waiting.ppf(0.5))


@pytest.mark.parametrize("q", [Fraction(1, 2), Fraction(1, 2**30), Fraction(63, 64)])
def test_the_moments_of_a_waiting_time(q):
    k, p = 5, 1 - q
    waiting, runs = ck.waiting_time(k=k, q=float(q)), p * q**k
    assert_close(waiting.mean(), (1 - q**k) / runs, 1e-12)
    assert_close(waiting.var(), 1 / runs**2 - (2 * k + 1) / runs - q / p**2, 1e-11)
    assert_close(ck.waiting_time(f=2, window=9, q=float(q)).mean(), (1 + 1 / (1 - p**8)) / q, 1e-12)
    assert (
        ck.waiting_time(f=3, window=2, q=float(q)).mean()
        == ck.waiting_time(k=2, q=0).mean()
        == math.inf
    )


def test_distributions_at_any_size():
    # The constant of Gordon, Schilling and Waterman, whose ripple is below 2e-6.
    assert ck.longest_run(n=10**12, q=0.5).mean() == pytest.approx(
        math.log2(1e12) + np.euler_gamma / math.log(2) - 1.5, abs=2e-6
    )
    total = ck.failed_total(n=10**15, q=3e-15)
    assert_close(total.pmf(2), 4.5 * math.exp(-3), 1e-12)
    assert (total.ppf(0.5), total.mean()) == (3, 3)
    assert_close(ck.run_count(k=3, n=5000, overlapping=True, q=0.3).mean(), 4998 * 0.3**3, 1e-12)


@pytest.mark.parametrize("overlapping", [False, True])
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    "q",
    [
        0,
        0.2,
        1,
        np.random.default_rng(0).uniform(0, 0.6, 1003),
        ck.Bursts(enter=0.3, leave=0.6, good=0.1, start=1),
        ck.Bursts(enter=0, leave=0, good=0.1, bad=0.4, start=0.5),
    ],
    ids=range(6),
)
def test_the_moments_of_a_count_are_those_of_its_table(q, circular, overlapping):
    count = ck.run_count(k=4, n=1003, overlapping=overlapping, circular=circular, q=q)
    values = np.arange(1004)
    mean = values @ count.pmf(values)
    assert_close(count.mean(), mean, 1e-12)
    assert count.var() == pytest.approx((values - mean) ** 2 @ count.pmf(values), 1e-11, 1e-20)


@pytest.mark.parametrize("n", [10**6, 10**18])
@pytest.mark.parametrize("q", [Fraction(1, 2**20), Fraction(1, 2), Fraction(63, 64)])
def test_the_moments_of_a_count_at_any_size(n, q):
    k = 5
    count = ck.run_count(k=k, n=n, overlapping=True, circular=True, q=float(q))
    covariances = sum(q ** (k + abs(shift)) - q ** (2 * k) for shift in range(1 - k, k))
    assert_close(count.mean(), n * q**k, 1e-13)
    assert_close(count.var(), n * covariances, 1e-13)
    assert ck.run_count(k=k, n=n + 3, q=1).mean() == n // k


def by_regimes(system, rates, start):
    """The logarithms of R and F for a run on a line, from the chain of runs and regimes."""
    enter, leave, good, bad = rates
    k, mass, log_r, failed = system.k, np.zeros((system.k, 2)), 0.0, 0.0
    mass[0] = 1 - start, start
    for i in range(system.size):
        if i:
            mass = mass @ [[1 - enter[i], enter[i]], [leave[i], 1 - leave[i]]]
        grown = mass * [good[i], bad[i]]
        lost = grown[k - 1].sum()
        mass = np.vstack([mass.sum(axis=0) * [1 - good[i], 1 - bad[i]], grown[:-1]])
        mass /= mass.sum()
        failed, log_r = failed + lost * math.exp(log_r), log_r + math.log1p(-lost)
    return log_r, failed


@pytest.mark.parametrize("k", [3, 25, 300])
@pytest.mark.parametrize("leaves", [(0.3, 0.6), (0.9, 1.0), (1e-3, 2e-3)])
def test_long_lines_with_arrays_of_rates(k, leaves):
    n, rng = 12_001, np.random.default_rng(k)
    rates = [rng.uniform(*ends, n) for ends in [(0.001, 0.02), leaves, (0, 0.01), (0.5, 0.9)]]
    link = ck.Bursts(**dict(zip(["enter", "leave", "good", "bad"], rates, strict=True)), start=0.8)
    line = ck.Consecutive(k=k, n=n)
    log_r, failed = by_regimes(line, rates, 0.8)
    assert_close(line.unreliability(q=link), failed, 1e-11)
    assert_close(line.log_reliability(q=link), log_r, 1e-11)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda **more: ck.Consecutive(k=20, n=30_001, **more),
        lambda **more: ck.Consecutive(k=40, weights=np.arange(30_001) % 4, **more),
        lambda **more: ck.SlidingWindow(f=4, window=5, n=30_001, **more),
    ],
)
@pytest.mark.parametrize("leave", [0.5, 0.79])
def test_stretches_in_bursts_agree_with_the_plain_sweep(make, circular, dual, leave):
    system = make(circular=circular).dual() if dual else make(circular=circular)
    enter = np.random.default_rng(0).uniform(0.3, 0.4, system.size)
    good, bad = np.full(system.size, 0.7 if dual else 0.1), 0.9 if dual else 0.3
    # Regimes out of order at one component, by far less than the tolerance, force the plain sweep.
    good[77] = bad
    quick = ck.Bursts(enter=enter, leave=leave, good=good, bad=bad, start=0.99)
    good = np.where(np.arange(system.size) == 77, bad + 1e-15, good)
    plain = ck.Bursts(enter=enter, leave=leave, good=good, bad=bad, start=0.99)
    for ask in (system.log_reliability, system.log_unreliability):
        assert_close(ask(q=quick), ask(q=plain), 1e-11)
