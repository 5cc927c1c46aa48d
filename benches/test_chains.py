import sys

import consecknf as ck
import numpy as np
import peers
import pytest
from measuring import chances, repeated, with_threads
from scipy import stats
from sympy.utilities.iterables import necklaces

NUMBA = "Numba, Markov chain"


def line(k, n, circular=False, q=None, ask="unreliability"):
    system, q = ck.Consecutive(k=k, n=n, circular=circular), chances(n) if q is None else q
    return lambda: getattr(system, ask)(q=q)


@pytest.mark.parametrize(("k", "faster"), [(10, 2), (100, 25)])
def test_line(compare, k, faster):
    q = chances(10**6)
    compare(
        f"line, n=1e6, k={k}",
        line(k, 10**6),
        NUMBA,
        lambda: peers.markov(q, k),
        same=1e-10,
        faster=faster,
        rounds=40,
    )


def test_batch(compare):
    q = chances(10_000, 1000)
    compare(
        "10,000 scenarios, n=1000, k=10",
        line(10, 1000, q=q),
        NUMBA,
        lambda: peers.markov_batch(q, 10),
        same=1e-12,
        faster=10,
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


@pytest.mark.parametrize("circular", [False, True])
def test_coefficients(compare, circular):
    ours = ck.Consecutive(k=5, n=10_000, circular=circular).reliability_coefficients
    work = f"coefficients, {'ring' if circular else 'line'}, n=10,000, k=5"
    compare(
        work,
        ours,
        "python-flint",
        lambda: peers.flint_counts(5, 10_000, circular),
        same=0,
        faster=40,
        peer_rounds=2,
    )


@pytest.mark.parametrize("k", [3, 100, 10_000])
def test_memory_of_coefficients(once, k):
    def judge(counts, memory):
        assert counts[2] == 50_000 * 49_999 // 2
        ratio = memory / sum(map(sys.getsizeof, counts))
        return f"memory {ratio:.2f}× the result", "≤ 3×", ratio <= 3

    once(
        f"coefficients, n=50,000, k={k}",
        ck.Consecutive(k=k, n=50_000).reliability_coefficients,
        judge,
    )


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


def test_f_out_of_n(compare):
    q = chances(2000) / 4
    ours = lambda: ck.FOutOfN(f=100, n=2000).reliability(q=q)  # noqa: E731
    compare(
        "`FOutOfN`, n=2000, f=100",
        ours,
        "scipy.stats.poisson_binom",
        lambda: stats.poisson_binom.cdf(99, q),
        same=1e-10,
        faster=1,
    )


def test_combined(once, benchmark):
    q, system = chances(10_000) / 4, ck.Combined(f=500, k=8, n=10_000, rule="or")
    parts = ck.FOutOfN(f=500, n=10_000).unreliability(q=q), line(8, 10_000, q=q)()

    def judge(found, _):
        assert max(parts) <= found <= sum(parts)
        return "completes", "routine: ≤ 1 s", benchmark.stats.stats.min <= 1

    once("`Combined`, n=10,000, f=500, k=8", lambda: system.unreliability(q=q), judge)


def test_rotation_classes(compare):
    def ours():
        return sum(len(masks) for masks, _ in ck.rotation_classes(n=28).chunks())

    compare(
        "`chunks()`, n=28",
        ours,
        "sympy, `necklaces`",
        lambda: sum(1 for _ in necklaces(28, 2)),
        same=0,
        faster=200,
        peer_rounds=1,
    )
