"""Long systems, with their segments, lanes and steady states, against plain sweeps written here."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import consecknf as ck
import mpmath
import numba
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close

PROFILES = {
    "typical": lambda rng, n: rng.uniform(0.05, 0.3, n),
    "rare": lambda rng, n: rng.uniform(1e-4, 0.03, n),
    "often failed": lambda rng, n: rng.uniform(0.9, 0.999, n),
    "nearly dead": lambda rng, n: 1 - 10 ** rng.uniform(-9, -4, n),
    "some certain": lambda rng, n: rng.choice([0, 1, 0.5, 0.2], n, p=[0.05, 0.02, 0.43, 0.5]),
    "any scale": lambda rng, n: 10 ** rng.uniform(-150, -20, n),
    "a weak stretch": lambda rng, n: np.roll(
        np.where(np.arange(n) < 200, 0.99, 0.01), rng.integers(n)
    ),
}


def rule_of(system):
    """The next state or None, from a state, a weight and whether the component fails."""
    if isinstance(system, ck.Consecutive):
        return (
            0,
            lambda run, weight, failed: (
                0 if not failed else run + weight if run + weight < system.k else None
            ),
        )

    def window(last, weight, failed):
        last = (*last, weight * failed)
        return last[1:] if sum(last) < system.f else None

    return (0,) * (system.window - 1), window


@numba.njit
def log_sweep(successors, kinds, q, start):
    """The logarithms of the working mass in each state, and last, of the failed mass."""
    now = np.full(successors.shape[1] + 1, -np.inf)
    now[start], shift, lost = 0.0, 0.0, 0.0
    failed = -np.inf
    for kind, chance in zip(kinds, q):  # noqa: B905
        later = np.full(len(now), -np.inf)
        for state in range(len(now) - 1):
            for bit, log in enumerate((np.log1p(-chance), np.log(chance))):
                target = successors[kind, state, bit]
                later[target] = np.logaddexp(later[target], now[state] + log)
        failed, top = np.logaddexp(failed, later[-1] + shift), max(later[:-1].max(), -1e300)
        # The shifts are added as Kahan does.
        now, total = later - top, shift + (top - lost)
        shift, lost = total, (total - shift) - (top - lost)
    now += shift
    now[-1] = failed
    return now


def by_states(system, q):
    """The logarithms of the reliability and, for a line, the unreliability."""
    weights = np.array(system.weights or [1] * system.n)
    (first, step), distinct = rule_of(system), np.unique(weights).tolist()
    states, edges = [first], defaultdict(list)
    for state in states:
        for weight in distinct:
            targets = [step(state, weight, failed) for failed in (0, 1)]
            states += [
                target
                for target in dict.fromkeys(targets)
                if target is not None and target not in states
            ]
            edges[weight].append(
                [-1 if target is None else states.index(target) for target in targets]
            )
    sweep = np.array([edges[weight] for weight in distinct]), np.searchsorted(distinct, weights), q
    if system.circular:
        return np.logaddexp.reduce(
            [log_sweep(*sweep, start)[start] for start in range(len(states))]
        ), None
    found = log_sweep(*sweep, 0)
    return np.logaddexp.reduce(found[:-1]), found[-1]


@st.composite
def long_scenarios(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, circular = draw(st.sampled_from([45, 257, 600, 2500, 2501, 4000, 9000])), draw(st.booleans())
    weights = draw(
        st.sampled_from(
            [None, rng.integers(0, 4, n), rng.integers(1, 3, n), rng.integers(1, 13, n)]
        )
    )
    wide = weights is not None and weights.max() > 4
    if wide or draw(st.booleans()):
        system = ck.Consecutive(
            k=draw(st.sampled_from([1, 2, 5, 12, 30])), n=n, weights=weights, circular=circular
        )
    else:
        system = ck.SlidingWindow(
            f=draw(st.integers(2, 3)),
            window=draw(st.integers(2, 5)),
            n=n,
            weights=weights,
            circular=circular,
        )
    q = PROFILES[draw(st.sampled_from(sorted(PROFILES)))](rng, n)
    return system, np.full(n, q[0]) if draw(st.integers(0, 3)) == 0 else q


@settings(max_examples=200)
@given(long_scenarios())
def test_probabilities(scenario):
    system, q = scenario
    works, fails = by_states(system, q)
    given = q[0] if np.ptp(q) == 0 else q
    if works < -1e299:
        assert system.log_reliability(q=given) == -math.inf
        return
    assert abs(system.log_reliability(q=given) - works) <= 1e-11 * max(1, -works)
    # The logarithm that it is compared with has only so many digits.
    assert_close(
        system.reliability(q=given), math.exp(works), oracle.tolerance(system) - 4e-16 * works
    )
    assert system.dual().unreliability(p=given) == system.reliability(q=given)
    if fails is not None and fails > -math.inf:
        assert abs(system.log_unreliability(q=given) - fails) <= 1e-11 * max(1, -fails)
    assert system.log_reliability(q=[q] * 3)[1] == system.log_reliability(q=q)


@settings(max_examples=120)
@given(
    long_scenarios(), st.sampled_from(["birnbaum", "criticality", "risk_reduction"]), st.booleans()
)
def test_importance_is_the_difference_of_two_evaluations(scenario, measure, is_dual):
    system, q = scenario
    view, given = (system.dual(), {"p": q}) if is_dual else (system, {"q": q})
    found = view.importance(**given, measure=measure)
    logs = system.log_reliability(q=q), system.log_unreliability(q=q)
    whole, rare = (
        logs[not is_dual],
        system.log_reliability if logs[0] < logs[1] else system.log_unreliability,
    )
    if whole == -math.inf and measure != "birnbaum":
        # The view cannot fail, so F and F0 are 0, and no component that can fail is critical.
        assert np.isnan(found).all()
        return
    assert not np.isnan(found).any()
    largest = found[np.isfinite(found)].max(initial=0)
    for index in {0, 1, system.n // 2, system.n - 1, int(found.argmax())}:
        changed = np.where(np.arange(system.n) == index, [[0], [1]], q)
        if measure == "risk_reduction":
            expected = mpmath.exp(
                whole
                - (
                    system.log_reliability(q=changed[1])
                    if is_dual
                    else system.log_unreliability(q=changed[0])
                )
            )
        else:
            expected = abs(mpmath.exp(rare(q=changed[0])) - mpmath.exp(rare(q=changed[1])))
            expected *= (
                1
                if measure == "birnbaum"
                else (1 - q[index] if is_dual else q[index]) / mpmath.exp(whole)
            )
        if float(expected) == math.inf:
            assert found[index] == math.inf
        else:
            assert abs(found[index] - expected) <= max(1e-8 * largest, 1e-300)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("n", [32_767, 32_768])
def test_importance_far_above_the_reliability(n, circular):
    p = np.ones(n)
    p[[1000, 1001, 20000, 20001]] = 1e-200
    system = ck.Consecutive(k=2, n=n, circular=circular)
    assert_close(system.importance(p=p).max(), 2e-200, 1e-12)
    assert_close(system.dual().importance(q=p).max(), 2e-200, 1e-12)


@pytest.mark.parametrize("k", [300, 499, 501, 990])
def test_a_ring_that_is_hardly_longer_than_its_run(k):
    q = np.random.default_rng(k).uniform(0.6, 0.99, 1000)
    ring = ck.Consecutive(k=k, n=1000, circular=True)
    assert_close(ring.unreliability(q=q), ring.unreliability(q=q, method="cch"), 1e-12)


def test_few_cuts_among_very_many_components():
    n = 2**24 + 1
    system = ck.ConsecutiveCuts(n=n, cuts=[range(3), range(2, 4), range(n - 2, n)])
    few = ck.ConsecutiveCuts(n=6, cuts=[range(3), range(2, 4), range(4, 6)])
    assert next(system.minimal_cuts()) == (0, 1, 2)
    assert_close(system.unreliability(q=0.1), few.unreliability(q=0.1), 1e-11)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("n", [257, 10**4, 10**18])
@pytest.mark.parametrize("expected", [1e-200, 1e-3, 200, 1e9])
@mpmath.workdps(260)
def test_identical_windows(n, circular, expected):
    q = min((expected / n / 3) ** (1 / 3), 0.97)
    step = mpmath.zeros(7)
    for last in range(7):
        for failed in range(2 - (last.bit_count() == 2)):
            step[last, (2 * last + failed) % 8] = mpmath.mpf(q) if failed else 1 - mpmath.mpf(q)
    power = step**n
    works = sum(power[state if circular else 0, state] for state in range(7))
    system = ck.SlidingWindow(f=3, window=4, n=n, circular=circular)
    assert_close(system.reliability(q=q), works, 1e-11)
    assert_close(system.unreliability(q=q), 1 - works, 1e-11)
    assert_close(system.log_reliability(q=q), mpmath.log(works), 1e-11)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("overlapping", [False, True])
def test_identical_runs(overlapping, circular):
    for n, q in [(300, Fraction(1, 8)), (3000, Fraction(1, 2))]:
        system = ck.Runs(m=4, k=3, n=n, overlapping=overlapping, circular=circular)
        assert_close(system.reliability(q=float(q)), system.reliability(q=q), 1e-12)
        assert_close(system.reliability(q=np.full(n, float(q))), system.reliability(q=q), 1e-12)
    # So few fail that the runs are a Poisson count.
    endless = ck.Runs(m=4, k=1 + 1, n=10**18, overlapping=overlapping, circular=circular)
    assert_close(endless.reliability(q=1e-9), math.exp(-1) * (1 + 1 + 1 / 2 + 1 / 6), 1e-8)


@pytest.mark.parametrize(
    ("shape", "block", "f"),
    [
        ((400, 4), (2, 2), None),
        ((3, 700), (2, 3), None),
        ((200, 6), (2, 2), None),
        ((300, 4), (3, 2), 2),
    ],
)
@pytest.mark.parametrize("circular", [False, True, (True, False)])
@pytest.mark.parametrize("q", [Fraction(1, 1024), Fraction(1, 2)])
def test_long_lattices(shape, block, f, circular, q):
    system = ck.Lattice(shape=shape, block=block, f=f, circular=circular)
    exact = system.unreliability(q=q)
    for floats in (float(q), np.full(system.shape, float(q))):
        assert_close(system.unreliability(q=floats), exact, 1e-12)
        assert_close(system.log_reliability(q=floats), oracle.log(1 - exact), 1e-12)
    each = np.random.default_rng(0).uniform(0, 2 * float(q), system.shape) / 4
    changed = np.array([each, each])
    changed[:, 1, 2] = 0, 1
    rarer = system.unreliability if exact < 0.5 else system.reliability
    assert_close(system.importance(q=each)[1, 2], abs(np.diff(rarer(q=changed))[0]), 1e-6)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("width", "q"), [(12, Fraction(1, 1024)), (12, Fraction(1, 2)), (18, Fraction(1, 2))]
)
def test_long_lattices_in_two_halves(width, q, circular):
    system = ck.Lattice(shape=(60, width), block=(2, 2), circular=circular)
    exact = system.unreliability(q=q)
    for floats in (float(q), np.full(system.shape, float(q))):
        assert_close(system.unreliability(q=floats), exact, 1e-12)
        assert_close(system.log_reliability(q=floats), oracle.log(1 - exact), 1e-12)
    changed = np.full((3, *system.shape), float(q) / 4)
    changed[:2, 1, 2] = 0, 1
    assert_close(
        system.importance(q=changed[2])[1, 2], np.diff(system.unreliability(q=changed[:2]))[0], 1e-6
    )


def test_a_wide_lattice_reaches_its_steady_state():
    short, longer, endless = (
        ck.Lattice(shape=(rows, 18), block=(2, 2)) for rows in (57, 58, 10**12)
    )
    logs = [each.log_reliability(q=np.full(each.shape, 0.2)) for each in (short, longer)]
    assert_close(short.log_reliability(q=0.2), logs[0], 1e-12)
    assert_close(
        endless.log_reliability(q=0.2), logs[0] + (10**12 - 57) * (logs[1] - logs[0]), 1e-11
    )


def assert_importance_is_a_difference(system, q, indices):
    relative, whole = (
        system.dual().importance(p=q, measure="criticality"),
        system.log_reliability(q=q),
    )
    for index in indices:
        changed = np.where(np.arange(system.n) == index, [[0], [1]], q)
        works, fails = np.exp(system.log_reliability(q=changed) - whole)
        expected = (works - fails) * (1 - q[index])
        assert abs(relative[index] - expected) <= 1e-14 * max(1, -whole)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("k", "scale"), [(3, 1e-9), (6, 1e-5), (11, 1e-4)])
def test_a_chain_that_forgets_though_it_seldom_works(k, scale, circular, weighted):
    rng, n = np.random.default_rng(k), 150_000
    weights = rng.integers(1, 3, n) if weighted else None
    system = ck.Consecutive(k=k, n=n, weights=weights, circular=circular)
    q = 1 - scale * rng.uniform(0.1, 1, n)
    assert_close(system.log_reliability(q=q), by_states(system, q)[0], 1e-13)
    assert_importance_is_a_difference(system, q, [0, 1, n // 16, n // 2 - 1, n // 2, n - 1])


@pytest.mark.parametrize("n", [16, 31, 100])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("most", [Fraction(1, 2**40), Fraction(1, 4), Fraction(1)])
def test_a_short_ring_of_wide_windows(n, weighted, most):
    rng = np.random.default_rng(n)
    weights = rng.integers(0, 3, n) if weighted else None
    ring = ck.SlidingWindow(f=3, window=11, n=n, weights=weights, circular=True)
    for q in (most * Fraction(7, 8), most * rng.integers(0, 8, n) / 8):
        exact, floats = ring.unreliability(q=q), np.array(q, float)[()]
        assert_close(ring.unreliability(q=floats), exact, 1e-13)
        assert_close(ring.reliability(q=floats), 1 - exact, 1e-13)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("k", [40, 300])
def test_a_weighted_chain_too_reliable_for_floats(k, circular):
    rng, n = np.random.default_rng(k), 6001
    system = ck.Consecutive(k=k, weights=rng.integers(0, 9, n), circular=circular)
    q = 10 ** rng.uniform(-90, -60, n) * (rng.random(n) > 0.02)
    with np.errstate(divide="ignore"):
        cuts = [np.log(q[list(cut)]).sum() for cut in system.minimal_cuts()]
    assert_close(system.log_unreliability(q=q), np.logaddexp.reduce(cuts), 1e-13)


@pytest.mark.parametrize("k", [1, 2, 5, 6, 70, 299])
@pytest.mark.parametrize("most", [1e-3, 0.5, 0.51, 0.97, 1])
def test_short_lines_on_both_sides_of_the_recurrence(k, most):
    system = ck.Consecutive(k=k, n=300)
    q = np.random.default_rng(k).uniform([[0], [0.9 * most], [most]], most, (3, 300))
    for ask in (system.reliability, system.unreliability):
        for named in ({"q": q}, {"p": 1 - q}):
            found = ask(**named)
            np.testing.assert_allclose(found, ask(**named, method="markov"), rtol=1e-13)
            assert found.tolist() == [ask(**{name: row}) for name in named for row in named[name]]


@pytest.mark.parametrize("seed", range(12))
def test_stair_cuts_of_many_lengths_as_lanes(seed):
    rng, n = np.random.default_rng(seed), 3000 + seed
    starts = np.flatnonzero(rng.random(n - 20) < 0.5)
    cuts = [range(start, start + rng.integers(3, 12)) for start in [*starts, n - 11]]
    system, q = ck.ConsecutiveCuts(n=n, cuts=cuts), rng.uniform(0, 0.05 + seed / 16, n)
    assert_importance_is_a_difference(system, q, [*range(0, n, 97), *range(n - 12, n)])
    exact = system.reliability(q=np.array([Fraction(int(each * 64), 64) for each in q]))
    assert_close(system.reliability(q=np.floor(q * 64) / 64), exact, 1e-12)


@pytest.mark.parametrize("bad", [np.nan, -0.5, 1.5])
@pytest.mark.parametrize("index", [0, 2500, 4999])
@pytest.mark.parametrize(
    "system",
    [
        ck.Consecutive(k=1, n=5000),
        ck.Consecutive(k=900, n=5000, circular=True),
        ck.Consecutive(k=6000, n=5000),
        ck.FOutOfN(f=900, n=5000),
        ck.Combined(f=3, k=4, rule="or", n=5000),
        ck.Combined(f=5, k=4, rule="or", n=5000),
        ck.SlidingWindow(f=2, window=3, n=5000),
        ck.SlidingWindow(f=10, window=1000, n=5000).approximate(),
        ck.Runs(m=2, k=3, n=5000),
        ck.Lattice(shape=(1250, 4), block=(2, 2)),
    ],
    ids=repr,
)
def test_importance_names_a_bad_entry_that_its_sweep_meets(system, index, bad):
    q = np.where(np.arange(5000) == index, bad, 0.9).reshape(getattr(system, "shape", -1))
    place = ", ".join(map(str, np.unravel_index(index, q.shape)))
    with pytest.raises(ValueError, match=rf"q\[{place}\]"):
        system.importance(q=q)


@pytest.mark.parametrize("weighted", [False, True])
def test_products_that_fall_slowly_through_the_subnormals(weighted):
    rng, n, k = np.random.default_rng(0), 400_000, 4000
    q, likely = rng.uniform(0.6, 0.8, n), slice(200_000, 200_000 + k + 50)
    q[likely] = rng.uniform(0.9, 1, k + 50)
    weights = np.where(np.arange(n) % 97 == 0, 2, 1) if weighted else np.ones(n, int)
    near = slice(likely.start - 400, likely.stop + 400)
    whole, part = (ck.Consecutive(k=k, weights=each) for each in (weights, weights[near]))
    assert_close(whole.unreliability(q=q), part.unreliability(q=q[near]), 1e-12)
    expected = part.importance(q=q[near])
    np.testing.assert_allclose(whole.importance(q=q)[near], expected, atol=1e-12 * expected.max())


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("f", "window", "low"), [(2, 3, 0.99), (3, 5, 0.9), (2, 9, 0.5), (4, 6, 0.7), (3, 4, 1 - 1e-5)]
)
def test_a_window_that_forgets_though_it_seldom_works(f, window, low, circular):
    n = 60_001
    system = ck.SlidingWindow(f=f, window=window, n=n, circular=circular)
    q = np.random.default_rng(f).uniform(low, (1 + 3 * low) / 4, n)
    assert_close(system.log_reliability(q=q), by_patterns(system, q), 1e-13)
    assert system.unreliability(q=q) == 1
    assert_importance_is_a_difference(system, q, [0, 1, n // 16, n // 2, n - 1])


def by_patterns(system, q):
    """The logarithm of a window's reliability, from matrices over the last failures."""
    states = [bits for bits in range(2 ** (system.window - 1)) if bits.bit_count() < system.f]
    steps = np.zeros((2, len(states), len(states)))
    for (row, bits), failed in itertools.product(enumerate(states), (0, 1)):
        if bits.bit_count() + failed < system.f:
            steps[failed, row, states.index((2 * bits + failed) % 2 ** (system.window - 1))] = 1
    product, logs = np.eye(len(states)), []
    for chance in q:
        product = product @ ((1 - chance) * steps[0] + chance * steps[1])
        logs.append(math.log(total := product.sum()))
        product /= total
    return math.fsum(logs) + math.log(product.trace() if system.circular else product[0].sum())
