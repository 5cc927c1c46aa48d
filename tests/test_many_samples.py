"""Batches of samples against the definitions, on both sides of each switch between kernels."""

import copy

import consecknf as ck
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing

WEIGHTS = np.random.default_rng(0).integers(1, 10, 70)
SYSTEMS = [
    *(ck.Consecutive(k=2, n=n) for n in (3, 4, 5, 7, 8, 13, 64, 65)),
    *(ck.Consecutive(k=k, n=40, circular=True) for k in (3, 16, 17)),
    *(ck.Consecutive(k=14, weights=WEIGHTS[:n], circular=n == 9) for n in (9, 70)),
    ck.ConsecutiveCuts(n=30, cuts=[range(2, 3), range(5, 11), range(9, 12), range(27, 30)]),
    *(ck.FOutOfN(f=f, n=n) for f, n in [(2, 4), (5, 20), (18, 20), (45, 256), (50, 257)]),
    *(ck.FOutOfN(f=f, weights=WEIGHTS) for f in (30, 150)),
    ck.Combined(f=6, k=3, n=20, rule="and"),
    ck.SlidingWindow(f=3, window=5, n=70, circular=True),
    ck.Runs(m=3, k=2, n=50),
    ck.Lattice(shape=(8, 8), block=(3, 3)),
    ck.Lattice(shape=(5, 13), block=(3, 3)),
    ck.Lattice(shape=(5, 7), block=[(1, 3), (2, 2)], circular=(True, True)),
    ck.Lattice(shape=(4, 5), block=(2, 2), f=3),
]


def drawn(system, count):
    """Each sample has its own share of failures, so that both states occur."""
    rng = np.random.default_rng(count)
    return rng.random((count, system.size)) < rng.random((count, 1))


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: repr(system)[:50])
def test_flags_of_any_byte_in_batches_of_any_length(system):
    failed = drawn(system, 4400)
    fails = oracle.fails(system, failed)
    assert 0 < fails.sum() < len(fails)
    for each, flags, works in [(system, failed, ~fails), (system.dual(), ~failed, fails)]:
        odd = flags * np.random.default_rng(0).integers(1, 256, flags.shape, np.uint8)
        odd, own = odd.view(bool).reshape(-1, *system.shape), copy.deepcopy(each)
        for count in (1, 40, 127, 128, 255, 256, 257, 4400, 1):
            np.testing.assert_array_equal(own.works(odd[:count]), works[:count])
        with routing(["small: cuts"]):
            np.testing.assert_array_equal(own.works(odd), works)


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: repr(system)[:50])
def test_failure_times_alone_and_side_by_side(system):
    times = np.random.default_rng(1).normal(size=(43, system.size))
    shaped = times.reshape(-1, *system.shape)
    found = system.failure_time(shaped)
    assert oracle.fails(system, times <= found[:, None]).all()
    assert not oracle.fails(system, times < found[:, None]).any()
    assert [system.failure_time(row) for row in shaped] == found.tolist()
    np.testing.assert_array_equal(system.dual().failure_time(-shaped), -found)


@pytest.mark.parametrize("n", [130, 353, 700, 2600])
@pytest.mark.parametrize(
    ("make", "cut"),
    [
        (lambda n: ck.Consecutive(k=3, n=n), [1, 1, 1]),
        (lambda n: ck.Consecutive(k=11, n=n), [1] * 11),
        (lambda n: ck.Consecutive(k=3, weights=np.arange(n) % 2 + 1), [1, 1]),
        (lambda n: ck.SlidingWindow(f=3, window=5, n=n), [1, 0, 1, 0, 1]),
        (lambda n: ck.FOutOfN(f=3, n=n), [1, 0, 1, 1]),
        (lambda n: ck.FOutOfN(f=3, weights=np.arange(n) % 2 + 1), [1, 1]),
        (lambda n: ck.Runs(m=2, k=2, n=n), [1, 1, 0, 1, 1]),
    ],
)
def test_reading_stops_no_sooner_than_the_first_cut(make, cut, n):
    system, places = make(n), n + 1 - len(cut)
    whole, short = np.zeros((2, places, n), bool)
    for place in range(places):
        whole[place, place : place + len(cut)] = cut
        short[place, place : place + len(cut) - 1] = cut[:-1]
    assert not system.works(whole).any()
    assert system.works(short).all()
    assert system.dual().works(~whole).all()
    assert not system.dual().works(~short).any()


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5, 6, 7, 15, 16, 17, 40, 64, 65, 300])
def test_the_first_run_is_found_at_every_place(k):
    """On both sides of each limit, with every remainder of the lanes."""
    rng = np.random.default_rng(k)
    for n in [*range(k, k + 24), k + 250, 2048, 2049]:
        starts = np.unique(np.r_[: min(n - k + 1, 9), max(0, n - k - 8) : n - k + 1])[:, None]
        early = (np.arange(n) >= starts) & (np.arange(n) < starts + k)
        # A run one short of the end must not count.
        early = np.vstack([early, np.arange(n) > n - k, np.zeros((3, n), bool)])
        times = rng.random(early.shape) + ~early
        windows, line = (
            np.lib.stride_tricks.sliding_window_view(times, k, 1),
            ck.Consecutive(k=k, n=n),
        )
        for system, expected in [
            (line, windows.max(2).min(1)),
            (line.dual(), windows.min(2).max(1)),
        ]:
            np.testing.assert_array_equal(system.failure_time(times), expected)
            assert [system.failure_time(row) for row in times] == expected.tolist()
        times[1, rng.integers(n)] = np.nan
        with pytest.raises(ValueError, match="lifetimes"):
            line.failure_time(times)


@pytest.mark.parametrize("n", [17, 31, 32, 33, 48, 99, 100, 1024, 1025])
@pytest.mark.parametrize("ring", [False, True])
def test_sums_of_failed_weight_match_their_definition(n, ring):
    """The heavy weights add up to just under and just over what sixteen bits hold."""
    rng = np.random.default_rng(n)
    weights, heavy = rng.integers(0, 10, n), np.full(n, 65_534 // n)
    heavy[0] += 65_534 - heavy.sum()
    failed = rng.random((40, n)) < rng.random((40, 1)) ** 0.5
    # Failures that lie across the seam alone.
    failed[:8] = np.abs(np.arange(n) - n / 2) > n / 2 - rng.integers(6, 20, (8, 1))

    def heaviest(width, each=1):
        weighed = np.tile(failed * each, 2)[:, : n + ring * (width - 1)]
        return np.lib.stride_tricks.sliding_window_view(weighed, width, 1).sum(2).max(1)

    totals = [(2 * n, weights), (n // 2, np.ones(n, int))]
    totals += [(40_000, heavy + more * (np.arange(n) == 1)) for more in (0, 1, 9)]
    cases = [(ck.FOutOfN(f=f, weights=each), failed @ each < f) for f, each in totals]
    for k in (min(each, n - 1) for each in (16, 32, 33)):
        f, size = n * 9 // 10, {"n": n, "circular": ring}
        no_run, few = heaviest(k) < k, failed.sum(1) < f
        cases += [
            (ck.SlidingWindow(f=k * 3 // 4, window=k, **size), heaviest(k) < k * 3 // 4),
            (
                ck.SlidingWindow(f=3 * k, window=k, weights=weights, circular=ring),
                heaviest(k, weights) < 3 * k,
            ),
            (ck.Consecutive(k=k, **size), no_run),
            (ck.Combined(f=f, k=k, rule="or", **size), no_run & few),
            (ck.Combined(f=f, k=k, rule="and", **size), no_run | few),
        ]
    for system, works in cases:
        with routing(["small: walk", "small: words"]) as taken:
            np.testing.assert_array_equal(system.works(failed), works)
        assert n <= 1024 or "small: sums" not in taken()
        np.testing.assert_array_equal(system.dual().works(~failed), ~works)
        assert [system.works(row) for row in failed] == works.tolist()
