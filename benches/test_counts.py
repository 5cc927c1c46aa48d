import sys
from fractions import Fraction

import consecknf as ck
import numpy as np
import peers
import pytest
from measuring import whole_weights
from sympy.utilities.iterables import necklaces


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


def test_weighted_logarithms(in_time):
    ours = ck.Consecutive(k=50, weights=whole_weights(20_000)).log_reliability_coefficients
    in_time(
        "the same with weights, n=20,000, k=50",
        ours,
        10,
        lambda logs: np.isclose(logs[1], np.log(2e4)),
    )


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
