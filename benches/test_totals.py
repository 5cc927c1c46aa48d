import consecknf as ck
import numpy as np
import pytest
from fast_poibin import PoiBin
from measuring import chances
from scipy import stats


def near_the_mean(n):
    q = chances(n)
    return ck.FOutOfN(f=int(q.sum()), n=n), q


@pytest.mark.parametrize(("power", "faster"), [(4, 2), (5, 5), (6, 5)])
def test_near_the_mean(compare, power, faster):
    system, q = near_the_mean(10**power)
    compare(
        f"`FOutOfN`, n=1e{power}, f near the mean",
        lambda: system.reliability(q=q),
        "fast-poibin",
        lambda: PoiBin(q).cdf[system.f - 1],
        same=1e-8,
        faster=faster,
        rounds=7,
    )


def test_importance(compare):
    system, q = near_the_mean(10**6)
    compare(
        "its importance, n=1e6",
        lambda: system.importance(q=q),
        "ours, one evaluation",
        lambda: system.reliability(q=q),
        same=None,
        within=10,
        rounds=5,
    )


def test_the_whole_table(compare):
    q = chances(10**5)
    compare(
        "every probability of `failed_total`, n=1e5",
        lambda: ck.failed_total(n=len(q), q=q).pmf(np.arange(len(q) + 1)),
        "fast-poibin",
        lambda: PoiBin(q).pmf,
        same=None,
        faster=1,
    )


def test_combined_and_identical(in_time):
    system = ck.Combined(f=10_100, k=4, n=10**6, rule="or")
    in_time(
        "`Combined`, identical, n=1e6, f=10,100, k=4",
        lambda: system.unreliability(q=0.01),
        1,
        lambda found: 0.15 < found < 0.18,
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
    parts = (
        ck.FOutOfN(f=500, n=10_000).unreliability(q=q),
        ck.Consecutive(k=8, n=10_000).unreliability(q=q),
    )

    def judge(found, _):
        assert max(parts) <= found <= sum(parts)
        return "completes", "routine: ≤ 1 s", benchmark.stats.stats.min <= 1

    once("`Combined`, n=10,000, f=500, k=8", lambda: system.unreliability(q=q), judge)
