import sys
from fractions import Fraction

import consecknf as ck
import numpy as np
import peers
import pytest
from measuring import whole_weights
from scipy import special, stats
from sympy.utilities.iterables import necklaces

CUTS = [range(start, start + 3 + start % 9) for start in range(0, 1980, 2)]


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


@pytest.mark.parametrize(("n", "ring"), [(2000, False), (4000, False), (1000, True), (2000, True)])
def test_weighted_coefficients(compare, n, ring):
    weights = whole_weights(n)
    compare(
        f"coefficients, weighted {'ring' if ring else 'line'}, n={n}, k=50",
        ck.Consecutive(k=50, weights=weights, circular=ring).reliability_coefficients,
        "Wu and Chen in NumPy",
        lambda: peers.weighted_counts(50, weights, ring),
        same=0,
        faster=10,
        rounds=5,
        peer_rounds=2,
    )


@pytest.mark.parametrize(
    ("work", "system", "seconds"),
    [
        ("weighted line, n=10,000, k=50", ck.Consecutive(k=50, weights=whole_weights(10**4)), 10),
        ("cuts of 3 to 11, n=2000", ck.ConsecutiveCuts(n=2000, cuts=CUTS), 0.37),
        ("3 within 5, n=2000", ck.SlidingWindow(f=3, window=5, n=2000), 0.37),
        ("5 runs of 3, n=1000", ck.Runs(m=5, k=3, n=1000), 0.39),
        ("(2,2) on 5×400", ck.Lattice(shape=(5, 400), block=(2, 2)), 0.44),
        ("weighted total, f=2000, n=1000", ck.FOutOfN(f=2000, weights=whole_weights(1000)), 1.5),
    ],
    ids=["line", "cuts", "window", "runs", "lattice", "total"],
)
def test_coefficients_of_any_rule(in_time, work, system, seconds):
    def holds(counts):
        half = Fraction(sum(counts.tolist()), 2**system.size)
        return float(half) == pytest.approx(system.reliability(q=0.5), rel=1e-11, abs=1e-300)

    in_time(f"coefficients, {work}", system.reliability_coefficients, seconds, holds)


def test_many_runs(in_time):
    def tails():
        count, system = ck.run_count(k=2, n=10**6, q=0.1), ck.Runs(m=10_000, k=2, n=10**6)
        return count.sf(9200), count.sf(9999), system.unreliability(q=0.1)

    in_time(
        "`run_count` and 10,000 runs of 2, n=1e6",
        tails,
        1,
        lambda found: 0.1 < found[0] < 0.15 and found[1] == pytest.approx(found[2], rel=1e-11),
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


def test_any_k(compare):
    long, short = (ck.Consecutive(k=k, n=20_000).reliability_coefficients for k in (100, 5))
    compare(
        "coefficients, n=20,000, k=100", long, "ours, k=5", short, same=None, within=5, rounds=2
    )


def test_powers_of_q(compare):
    counts = ck.Consecutive(k=5, n=10_000).reliability_coefficients
    compare(
        '`basis="q"`, n=10,000, k=5',
        lambda: counts(basis="q"),
        "ours, the counts",
        counts,
        same=None,
        within=15,
        rounds=2,
    )


def test_logarithms(in_time):
    ours = ck.Consecutive(k=5, n=10**6).log_reliability_coefficients
    in_time(
        "logarithmic coefficients, n=1e6, k=5",
        ours,
        10,
        lambda logs: np.isclose(logs[1], np.log(1e6)),
        memory=2e8,
    )


LONG = {
    "weighted line, n=1e5, k=50": ck.Consecutive(k=50, weights=whole_weights(10**5)),
    "weighted ring, n=1e5, k=50": ck.Consecutive(k=50, weights=whole_weights(10**5), circular=True),
    "3 within 5, n=1e6": ck.SlidingWindow(f=3, window=5, n=10**6),
    "ring, 3 within 5, n=1e6": ck.SlidingWindow(f=3, window=5, n=10**6, circular=True),
    "3 within 8, n=1e6": ck.SlidingWindow(f=3, window=8, n=10**6),
    "(2,2) on a 250,000×4 torus": ck.Lattice(
        shape=(250_000, 4), block=(2, 2), circular=(True, True)
    ),
    "5 runs of 3, n=1e6": ck.Runs(m=5, k=3, n=10**6),
}


@pytest.mark.parametrize("name", LONG)
def test_logarithms_of_any_rule(in_time, name):
    system = LONG[name]

    def holds(logs):
        total = special.logsumexp(logs) - system.size * np.log(2)
        return total == pytest.approx(system.log_reliability(q=0.5), rel=1e-10)

    in_time(f"logarithmic coefficients, {name}", system.log_reliability_coefficients, 10, holds)


@pytest.mark.parametrize("name", LONG)
def test_signatures(in_time, name):
    system, n = LONG[name], LONG[name].size

    def holds(signature):
        q = signature.argmax() / n
        failed = signature @ stats.binom.sf(np.arange(n), n, q)
        return failed == pytest.approx(system.unreliability(q=q), rel=1e-8)

    in_time(f"signature, {name}", system.signature, 10, holds)


def test_the_dearest_count_of_clusters(in_time):
    panel = ck.Lattice(shape=(10, 10), block=(3, 3), f=6)
    in_time(
        "exact count, 6 within (3,3), 10×10",
        lambda: panel.reliability(q=Fraction(1, 2)),
        60,
        lambda found: (found * 2**100).denominator == 1,
    )


def test_a_fraction(in_time):
    system = ck.Consecutive(k=10, n=10**5)
    in_time(
        "`p=Fraction(9, 10)`, n=1e5, k=10",
        lambda: system.reliability(p=Fraction(9, 10)),
        0.31,
        lambda found: np.isclose(float(found), system.reliability(p=0.9), 1e-12),
    )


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
