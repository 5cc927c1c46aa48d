import consecknf as ck
import numpy as np
import peers
import pytest
import recurrences
from measuring import chances


def window(f, span, n=10**6, **more):
    system, q = ck.SlidingWindow(f=f, window=span, n=n, **more), chances(n, low=0.005, high=0.03)
    return lambda: system.unreliability(q=q)


@pytest.mark.parametrize(("f", "span"), [(5, 15), (3, 5)])
def test_windows(compare, f, span):
    q, states = chances(10**6, low=0.005, high=0.03), recurrences.window_states(f, span)
    compare(
        f"{f} within {span}, n=1e6, q in [.005, .03]",
        window(f, span),
        "Numba, reachable states",
        lambda: recurrences.over_states(q, states),
        same=1e-9,
        faster=8,
        peer_rounds=2,
    )


def test_beside_a_model_checker(compare):
    compare(
        "5 within 30, n=1000, q=.05, first call",
        lambda: ck.SlidingWindow(f=5, window=30, n=1000).unreliability(q=0.05),
        "Storm",
        lambda: peers.storm_window(5, 30, 1000, 0.05),
        same=1e-9,
        faster=10,
        peer_rounds=3,
    )


def test_any_length(compare):
    endless, short = (ck.SlidingWindow(f=5, window=15, n=n) for n in (10**18, 10**4))
    compare(
        "5 within 15, identical, n=1e18",
        lambda: endless.unreliability(q=1e-4),
        "ours, n=1e4",
        lambda: short.unreliability(q=1e-4),
        same=None,
        within=2,
    )


def test_ring(compare):
    compare(
        "5 within 15, ring, n=1e6",
        window(5, 15, circular=True),
        "ours, line",
        window(5, 15),
        same=None,
        within=2,
        rounds=3,
    )


@pytest.mark.parametrize("k", [10, 100])
def test_bursts(compare, k):
    system, q = ck.Consecutive(k=k, n=10**6), chances(10**6)
    bursts = ck.Bursts(enter=q / 10, leave=q, good=q / 10, bad=1 - q)
    compare(
        f"`Bursts` with arrays, n=1e6, k={k}",
        lambda: system.unreliability(q=bursts),
        "ours, independent",
        lambda: system.unreliability(q=q),
        same=None,
        within=10,
    )


def test_longest_run(in_time):
    in_time(
        "mean of `longest_run`, n=1e12",
        lambda: ck.longest_run(n=10**12, q=0.5).mean(),
        0.1,
        lambda mean: abs(mean - np.log2(1e12) + 0.66725) < 1e-4,
    )


def test_waiting_time(in_time):
    in_time(
        "mean of `waiting_time`, 5 within 15",
        lambda: ck.waiting_time(f=5, window=15, q=1e-4).mean(),
        0.1,
        lambda mean: abs(mean * 1001e-20 - 1) < 0.01,
    )


def test_bounds(once):
    def judge(bounds, _):
        gap = bounds.upper / bounds.lower - 1
        return f"{gap:.0e} apart", "≤ 1e-3", gap <= 1e-3

    system = ck.SlidingWindow(f=10, window=1000, n=10**7)
    once(
        "bounds, 10 within 1000, n=1e7, q=.001", lambda: system.unreliability_bounds(q=0.001), judge
    )
