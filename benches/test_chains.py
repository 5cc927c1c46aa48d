import consecknf as ck
import numpy as np
import peers
import pytest
import recurrences
from measuring import chances, repeated, whole_weights, with_threads

NUMBA = "Numba recurrence"


def line(k, n, circular=False, q=None, ask="unreliability"):
    system, q = ck.Consecutive(k=k, n=n, circular=circular), chances(n) if q is None else q
    return lambda: getattr(system, ask)(q=q)


@pytest.mark.parametrize(
    ("k", "power", "faster"), [(10, 6, 4), (100, 6, 4), (10, 4, 2), (10, 3, 1)]
)
def test_line(compare, k, power, faster):
    q, calls = chances(10**power), 10 ** (6 - power)
    work = f"line, n=1e{power}, k={k}" + f", {calls} calls" * (calls > 1)
    ours, peer = repeated(line(k, len(q)), calls), repeated(lambda: recurrences.runs(q, k), calls)
    compare(work, ours, NUMBA, peer, same=1e-9, faster=faster, rounds=60)


def test_batch(compare):
    q = chances(10_000, 1000)
    compare(
        "10,000 scenarios, n=1000, k=10",
        line(10, 1000, q=q),
        NUMBA,
        lambda: recurrences.runs_batch(q, 10),
        same=1e-10,
        faster=2,
    )


@pytest.mark.parametrize("k", [50, 500, 5000])
def test_weighted_line(compare, k):
    q, weights = chances(10**6), whole_weights(10**6)
    system = ck.Consecutive(k=k, weights=weights)
    compare(
        f"weighted line, n=1e6, k={k}",
        lambda: system.unreliability(q=q),
        NUMBA,
        lambda: recurrences.weighted_runs(q, weights, k),
        same=1e-9,
        faster=3,
        rounds=40,
    )


def test_stair_cuts(compare):
    q, weights = chances(10**6), whole_weights(10**6)
    cuts = [
        range(cut[0], cut[-1] + 1) for cut in ck.Consecutive(k=50, weights=weights).minimal_cuts()
    ]
    system = ck.ConsecutiveCuts(n=len(q), cuts=cuts)
    compare(
        "`ConsecutiveCuts` of the weighted line, n=1e6, k=50",
        lambda: system.unreliability(q=q),
        NUMBA,
        lambda: recurrences.weighted_runs(q, weights, 50),
        same=1e-9,
        faster=3,
        rounds=40,
    )


@pytest.mark.parametrize(("kind", "within"), [("whole", 3), ("float", 15)])
def test_building(compare, kind, within):
    q, whole = chances(10**6), whole_weights(10**6)
    weights = whole if kind == "whole" else chances(10**6, low=1, high=9)
    compare(
        f"building from 1e6 {kind} weights",
        lambda: ck.Consecutive(k=50, weights=weights),
        NUMBA,
        lambda: recurrences.weighted_runs(q, whole, 50),
        same=None,
        within=within,
    )


@pytest.mark.parametrize("k", [50, 5000])
def test_weighted_ring(compare, k):
    q, weights = chances(10**6), whole_weights(10**6)
    ring, open_line = (
        ck.Consecutive(k=k, weights=weights, circular=each) for each in (True, False)
    )
    compare(
        f"weighted ring, n=1e6, k={k}",
        lambda: ring.unreliability(q=q),
        "ours, line",
        lambda: open_line.unreliability(q=q),
        same=None,
        within=1.5,
    )


def test_importance_of_a_weighted_ring(compare):
    q, ring = chances(10**6), ck.Consecutive(k=500, weights=whole_weights(10**6), circular=True)
    compare(
        "importance, weighted ring, n=1e6, k=500",
        lambda: ring.importance(q=q),
        "ours, one evaluation",
        lambda: ring.unreliability(q=q),
        same=None,
        within=6,
    )


def test_a_ring_that_seldom_works(compare):
    ours = line(1000, 10**6, True, chances(10**6, low=0.97, high=0.999))
    compare(
        "ring, n=1e6, k=1000, q in [.97, .999]",
        ours,
        "ours, usual q",
        line(1000, 10**6, True),
        same=None,
        within=6,
    )


def test_the_dual_of_a_ring(compare):
    dual, q = (
        ck.Consecutive(k=10, n=10**6, circular=True).dual(),
        chances(10**6, low=0.001, high=0.05),
    )
    compare(
        "dual of a ring, n=1e6, k=10, q in [.001, .05], logarithm",
        lambda: dual.log_unreliability(q=q),
        "ours, usual q",
        line(10, 10**6, True),
        same=None,
        within=6,
    )


def test_line_beside_a_diagram(compare):
    n = 10**5
    peer = peers.diagram_evaluation(n, list(ck.Consecutive(k=10, n=n).minimal_cuts()), chances(n))
    compare(
        "line, n=1e5, k=10",
        line(10, n),
        "relibmss, evaluating",
        peer,
        same=1e-10,
        faster=300,
        peer_rounds=3,
    )


@pytest.mark.parametrize(("k", "n"), [(100, 10**7), (1000, 10**7), (10_000, 10**7), (10, 10**6)])
def test_flat_cost(compare, k, n):
    work = f"line, n=1e{len(str(n)) - 1}, k={k}, for each component"
    compare(
        work,
        line(k, n),
        "ours, n=1e7, k=10",
        line(10, 10**7),
        same=None,
        within=1.5,
        units=(n, 10**7),
    )


@pytest.mark.parametrize(
    ("k", "ask"), [(10, "unreliability"), (10_000, "unreliability"), (10_000, "log_unreliability")]
)
def test_tiny_probabilities(compare, k, ask):
    tiny = line(k, 10**7, q=np.full(10**7, 1e-30), ask=ask)
    compare(
        f"`{ask}`, n=1e7, k={k}, q=1e-30",
        tiny,
        "ours, usual q",
        line(k, 10**7, ask=ask),
        same=None,
        within=1.1,
    )


@pytest.mark.parametrize("k", [10, 1000])
def test_ring(compare, k):
    compare(
        f"ring, n=1e6, k={k}",
        line(k, 10**6, True),
        "ours, line",
        line(k, 10**6),
        same=None,
        within=4,
        rounds=40,
    )


def test_identical_components(compare):
    huge, large = (repeated(line(10, n, q=0.01), 1000) for n in (10**18, 10**6))
    compare("1000 calls, identical, k=10, n=1e18", huge, "ours, n=1e6", large, same=None, within=5)


def test_two_threads_on_a_batch(compare):
    call = line(10, 1000, q=chances(10_000, 1000))
    compare(
        "10,000 scenarios, two threads",
        with_threads(2, call),
        "ours, one thread",
        with_threads(1, call),
        same=0,
        faster=1.6,
    )


def test_importance(compare):
    compare(
        "importance, line, n=1e6, k=10",
        line(10, 10**6, ask="importance"),
        "ours, one evaluation",
        line(10, 10**6),
        same=None,
        within=6,
        rounds=40,
    )


def test_failure_time(compare):
    times, system = chances(1000, 10_000), ck.Consecutive(k=10, n=10_000)
    peer = lambda: peers.sliding_failure_time(times, (10,))  # noqa: E731
    compare(
        "`failure_time`, 1000 lines, n=10,000, k=10",
        lambda: system.failure_time(times),
        "NumPy, sliding max and min",
        peer,
        same=0,
        faster=1,
    )
