import consecknf as ck
import numpy as np
import pytest
from measuring import chances


@pytest.mark.parametrize(
    ("system", "q", "given", "size", "within"),
    [
        (ck.Consecutive(k=3, n=20), 0.01, "failed", 100_000, 3),
        (ck.Consecutive(k=3, n=10**6), 1e-4, "failed", 1, 10),
        (ck.Consecutive(k=3, n=10**6, circular=True), 0.1, "working", 1, 10),
        (ck.Consecutive(k=3, n=10**6, circular=True), 0.8, "working", 1, 10),
        (ck.Lattice(shape=(1080, 1920), block=(2, 2)), 1e-4, "failed", 1, 10),
    ],
    ids=str,
)
def test_samples(compare, system, q, given, size, within):
    rng = np.random.default_rng(0)
    compare(
        f"{size:,} of `{system!r}` given {given}, q={q}",
        lambda: system.sample(q=q, given=given, size=size, random_state=rng),
        "`rng.random(...) < q`",
        lambda: rng.random((size, *system.shape)) < q,
        same=None,
        within=within,
        rounds=5,
    )


@pytest.mark.parametrize(("n", "seconds"), [(12, 10), (60, 1), (1000, 10)])
def test_arrangements(in_time, n, seconds):
    system, q = ck.Consecutive(k=3, n=n), chances(n)

    def holds(found):
        return found.proven == (n == 12) and found.unreliability < system.unreliability(q=q)

    in_time(f"`arrange`, 3-out-of-{n}", lambda: system.arrange(q=q), seconds, holds)


def test_first_failure(in_time):
    def ask():
        first = ck.Consecutive(k=3, n=20).first_failure(
            mttf=1e4 * chances(20), mttr=100 * chances(20)[::-1]
        )
        return first.sf(first.mean())

    work = "`first_failure`, 3-out-of-20 with different rates: mean and `sf`"
    in_time(work, ask, 5, lambda found: found == pytest.approx(np.exp(-1), 0.01))
