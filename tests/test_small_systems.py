"""Small systems: a batch, a first call and a later one give the same bits, which are right."""

import copy
import pickle
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
import strategies
from consecknf._runtime.routing import routing
from hypothesis import given
from hypothesis import strategies as st

QUANTITIES = ("reliability", "unreliability", "log_reliability", "log_unreliability")
MEASURES = ("birnbaum", "criticality", "improvement", "risk_achievement", "risk_reduction")
OF_FLAGS = ("slices", "words", "walk", "sums", "masks", "cuts")
SMALL = [
    f"small: {name}"
    for name in ("shift", "diagram", "lanes", "importance", "failure time", *OF_FLAGS)
]
WEIGHTS = np.random.default_rng(0).integers(1, 10, 300)
# Pairs on both sides of each limit on a diagram.
AT_THE_LIMITS = [
    *(ck.Consecutive(k=k, n=60) for k in (1, 2, 4, 5, 6, 7, 8, 9, 16, 17)),
    *(ck.FOutOfN(f=f, n=21) for f in (1, 2, 3, 4, 5, 6, 8, 9, 13, 14, 17, 19, 21)),
    *(ck.Consecutive(k=3, n=n).dual() for n in (2500, 2501)),
    *(ck.Consecutive(k=3, n=n, circular=True) for n in (128, 129, 256, 257)),
    *(ck.Consecutive(k=k, n=100, circular=True) for k in (8, 12, 30)),
    *(ck.Consecutive(k=k, weights=WEIGHTS[:90], circular=k == 14) for k in (12, 14, 80)),
    *(ck.FOutOfN(f=f, n=n) for f, n in [(20, 100), (90, 100), (400, 1100), (401, 1100)]),
    *(ck.SlidingWindow(f=3, window=5, n=n) for n in (4096, 4097)),
    ck.Runs(m=2, k=2, n=3000),
    ck.FOutOfN(f=200, weights=WEIGHTS[:200]).dual(),
    *(ck.Combined(f=30, k=4, n=n, rule=rule) for n in (100, 257) for rule in ("or", "and")),
    ck.Combined(f=40, k=12, weights=WEIGHTS[:40], rule="and", circular=True),
    *(ck.SlidingWindow(f=3, window=6, n=n, circular=True) for n in (40, 273, 274)),
    *(ck.SlidingWindow(f=20, window=window, weights=WEIGHTS[:30]) for window in (11, 12, 16, 17)),
    ck.SlidingWindow(f=14, window=4, weights=WEIGHTS[:30], circular=True),
    ck.Runs(m=3, k=2, n=80, circular=True).dual(),
    *(ck.Lattice(shape=shape, block=(2, 2)) for shape in [(8, 8), (3, 20), (12, 13), (13, 13)]),
    ck.Lattice(shape=(5, 4), block=[(1, 3), (2, 1)], circular=(True, True)),
    *(ck.Lattice(shape=shape, block=(3, 3)) for shape in [(8, 8), (9, 9), (64, 4), (65, 4)]),
    *(ck.Lattice(shape=(6, 6), block=(3, 3), f=f) for f in (3, 6)),
    *(ck.Consecutive(k=k, weights=WEIGHTS[:200], circular=True) for k in (15, 25)),
    *(ck.Consecutive(k=k, n=n, circular=True) for k, n in [(20, 52), (20, 53), (16, 65)]),
    *(ck.Consecutive(k=40, weights=WEIGHTS[:n]) for n in (20, 256, 257)),
    *(ck.SlidingWindow(f=4, window=8, n=n, circular=True) for n in (10, 16, 64, 65)),
    *(ck.Combined(f=f, k=8, n=200, rule="and", circular=f < 20) for f in (9, 90)),
    *(ck.Combined(f=f, k=20, weights=WEIGHTS[:100], rule="or") for f in (60, 300)),
]


def scenarios(system, count, seed=0):
    """Rare and sure failures side by side, so that the lanes of a batch go different ways."""
    rng = np.random.default_rng(seed)
    scale = rng.choice([1e-160, 1e-5, 0.1, 0.4, 1.0], (count, *[1] * len(system.shape)))
    q = rng.random((count, *system.shape)) * scale
    q[::3] = 1 - q[::3]
    return np.where(rng.random(q.shape) < 0.02, q.round(), q)


def fresh(system):
    return pickle.loads(pickle.dumps(system))


def assert_same_bits(system, q):
    for name, key in zip(QUANTITIES, "qpqq", strict=True):
        batch = getattr(system, name)(**{key: q})
        np.testing.assert_array_equal([getattr(system, name)(**{key: row}) for row in q], batch)
        assert getattr(fresh(system), name)(**{key: q[1]}) == batch[1]
        np.testing.assert_array_equal(getattr(system, name)(**{key: q[:2]}), batch[:2])
        same = q.reshape(len(q), -1)[:, 0]
        np.testing.assert_array_equal(
            [getattr(system, name)(q=each) for each in same],
            getattr(system, name)(q=same, identical=True),
        )
    for measure in MEASURES:
        np.testing.assert_array_equal(
            [system.importance(q=row, measure=measure) for row in q],
            system.importance(q=q, measure=measure),
        )


@given(strategies.systems, st.integers(0, 1000))
def test_a_batch_has_the_bits_of_single_calls(system, seed):
    assert_same_bits(copy.deepcopy(system), scenarios(system, 11, seed))


@given(strategies.systems)
def test_many_samples_match_enumeration(system):
    states, table = oracle.all_states(system.size), oracle.truth_table(system)
    picks = np.random.default_rng(0).integers(len(states), size=600)
    failed = np.asarray(states, bool)[picks].reshape(-1, *system.shape)
    with routing() as taken:
        np.testing.assert_array_equal(system.works(failed), ~np.asarray(table)[picks])
    # A system that is always in one state has no diagram, nor may one with very unequal weights.
    if len(set(table)) == 2 and getattr(system, "weights", None) is None:
        assert set(taken()) <= {f"small: {name}" for name in OF_FLAGS}
    assert [system.works(row) for row in failed[:9]] == system.works(failed)[:9].tolist()
    times = np.random.default_rng(1).integers(0, 5, (600, *system.shape)).astype(float)
    found = system.failure_time(times)
    for time in range(5):
        np.testing.assert_array_equal(found > time, system.works(times <= time))
    assert [system.failure_time(row) for row in times[:9]] == found[:9].tolist()


@pytest.mark.parametrize("system", AT_THE_LIMITS, ids=lambda system: repr(system)[:50])
def test_a_diagram_agrees_with_the_family_s_own_routes(system):
    q = scenarios(system, 10)
    assert_same_bits(system, q)
    times = np.random.default_rng(0).random((600, *system.shape))

    def answers():
        yield from (getattr(system, name)(q=q) for name in QUANTITIES)
        yield from (system.works(times < 0.15), system.failure_time(times))

    found, importance = list(answers()), system.importance(q=q).reshape(len(q), -1)
    with routing(SMALL):
        for ours, expected in zip(found, answers(), strict=True):
            np.testing.assert_allclose(ours, expected, 2 * oracle.tolerance(system), 1e-300)
        expected = system.importance(q=q).reshape(len(q), -1)
    rarer = np.minimum(*found[:2])[:, None]
    scale = np.maximum(expected.max(axis=1, keepdims=True), rarer)
    assert (np.abs(importance - expected) <= 1e-11 * scale + 1e-300).all()


def test_explored_blocks_agree_with_exact_sweeps():
    rng, explored = np.random.default_rng(0), 0
    for _ in range(150):
        shape, blocks = tuple(rng.integers(2, 7, 2)), rng.integers(1, 5, (rng.integers(1, 3), 2))
        system = ck.Lattice(
            shape=shape,
            block=[tuple(block) for block in np.minimum(blocks, shape)],
            f=rng.choice([None, rng.integers(1, blocks.prod(axis=1).max() + 1)]),
            circular=tuple(rng.random(2) < 0.3),
        )
        eighths = rng.integers(1, 8, shape)
        with routing() as taken:
            found = system.unreliability(q=eighths / 8)
        if "small: diagram" in taken():
            oracle.assert_close(found, system.unreliability(q=Fraction(1, 8) * eighths), 1e-14)
            explored += 1
    assert explored > 100


@pytest.mark.parametrize("f", [64, 65, 69, 70])
def test_a_block_whose_counter_fills_a_word(f):
    system, q = ck.Lattice(shape=(11, 12), block=(11, 12), f=f), np.linspace(0.4, 0.6, 132)
    expected = ck.FOutOfN(f=f, n=132).unreliability(q=q)
    oracle.assert_close(system.unreliability(q=q.reshape(11, 12)), expected, 1e-13)


@pytest.mark.parametrize("system", [AT_THE_LIMITS[2], ck.FOutOfN(f=5, n=60)], ids=repr)
@pytest.mark.parametrize("bad", [np.nan, -0.1, 1.5])
def test_a_bad_entry_of_a_batch_is_named(system, bad):
    q = np.full((700, 60), 0.1)
    q[613, 7] = bad
    for ask in (system.unreliability, system.importance):
        with pytest.raises(ValueError, match=r"q\[613, 7\]"):
            ask(q=q)
        with pytest.raises(ValueError, match=r"q\[7\]"):
            ask(q=q[613])
    q[613, 7] = np.nan
    with pytest.raises(ValueError, match=r"\[613, 7\]"):
        system.failure_time(q)


@pytest.mark.parametrize(("f", "n"), [(30, 1000), (1, 300), (300, 300), (150, 300), (700, 1500)])
def test_a_binomial_tail_in_floats_keeps_the_promise(f, n):
    system, rng = ck.FOutOfN(f=f, n=n), np.random.default_rng(0)
    q = np.concatenate([rng.random(300), rng.random(100) ** 20, 1 - rng.random(100) ** 9, [0, 1]])
    for name in QUANTITIES:
        found = getattr(system, name)(q=q, identical=True)
        with routing(["small: binomial"]):
            expected = getattr(system, name)(q=q, identical=True)
        np.testing.assert_allclose(found, expected, oracle.tolerance(system), 1e-300)


@pytest.mark.parametrize("n", [7, 8, 9, 16, 39, 40, 41, 66, 67, 100, 255, 256])
def test_flags_read_as_words_match_their_definition(n):
    rng = np.random.default_rng(n)
    for size in (1, 2, 3, 5, 6, 7, min(8, n)):
        # One run, at every place and of either length, among failures that are far apart.
        ends = np.arange(n + 1)[:, None] - np.arange(n)
        runs = [(ends > 0) & (ends <= length) for length in (size - 1, size)]
        failed = np.vstack([*runs, rng.random((300, n)) < rng.random((300, 1))])
        longest = np.array([max(map(len, bytes(row).split(b"\0"))) for row in failed])
        for system, works in [
            (ck.Consecutive(k=size, n=n), longest < size),
            (ck.FOutOfN(f=size, n=n), failed.sum(axis=1) < size),
            (ck.FOutOfN(f=n + 1 - size, n=n), failed.sum(axis=1) <= n - size),
        ]:
            np.testing.assert_array_equal(system.works(failed), works)
            np.testing.assert_array_equal(system.dual().works(~failed), ~works)
            # A boolean array that views other data can hold any byte.
            any_byte = (failed * rng.integers(1, 256, failed.shape)).astype(np.uint8).view(bool)
            np.testing.assert_array_equal(system.works(any_byte), works)
            assert [system.works(row) for row in any_byte[::7]] == works[::7].tolist()


@pytest.mark.parametrize("n", [4000, 4400])
def test_a_long_combined_system_has_the_same_answers_by_its_diagram(n):
    system = ck.Combined(f=30, k=4, n=n, rule="or")
    q = np.random.default_rng(0).uniform(0.001, 0.01, (4, n))
    with routing() as taken:
        found, importance = system.unreliability(q=q), system.importance(q=q)
    assert {"small: lanes", "small: importance"} <= set(taken())
    with routing(SMALL):
        np.testing.assert_allclose(found, system.unreliability(q=q), oracle.tolerance(system))
        np.testing.assert_allclose(importance[0], system.importance(q=q[0]), 1e-10)


@pytest.mark.parametrize("n", [100_000, 100_001])
def test_a_long_count_on_both_sides_of_its_limit(n):
    for f, q in [(3, 1e-6), (20, 1e-4), (3, 0.3)]:
        system, each = ck.FOutOfN(f=f, n=n), np.full((3, n), q)
        for name in ("unreliability", "log_reliability"):
            ask = getattr(system, name)
            np.testing.assert_allclose(ask(q=each), ask(q=q), oracle.tolerance(system))


@pytest.mark.parametrize(
    "system", [ck.Consecutive(k=2, n=6), ck.Lattice(shape=(2, 3), block=(1, 2))]
)
@pytest.mark.parametrize("batch", [(), (1,), (0,), (2, 0), (3, 4), (2**16,), (2**16 + 1,)])
def test_a_plain_array_gives_what_any_other_does(system, batch):
    q = np.random.default_rng(0).random((*batch, *system.shape))
    for ask, plain in [
        (lambda each: system.log_reliability(p=each), q),
        (lambda each: system.importance(q=each, measure="criticality"), q),
        (system.failure_time, q),
        (system.works, q < 0.3),
    ]:
        found, expected = ask(plain), ask(np.repeat(plain, 2, axis=-1)[..., ::2])
        assert type(found) is type(expected)
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("k", [1, 2, 5, 6, 8, 9])
def test_one_failure_time_of_a_run_is_that_of_its_earliest_window(k):
    for n in (k, k + 6, k + 7, k + 8, k + 15, k + 16, 100):
        system, times = ck.Consecutive(k=k, n=n), np.random.default_rng(n).normal(size=(30, n))
        windows = np.lib.stride_tricks.sliding_window_view(times, k, axis=1)
        assert [*map(system.failure_time, times)] == windows.max(2).min(1).tolist()
        assert [*map(system.dual().failure_time, times)] == windows.min(2).max(1).tolist()
