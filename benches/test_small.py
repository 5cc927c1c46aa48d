import consecknf as ck
import numpy as np
import pytest
from measuring import chances, repeated, with_threads
from scipy import stats
from small_cases import CASES

LOOP = "Numba loop"
BATCHES = {
    "3-out-of-20": 4,
    "5 of 20": 4,
    "20 of 100": 4,
    "8 of 20, or 3 in a row": 4,
    "ring, 3-out-of-20": 4,
    "(2,2) on 8×8": 4,
    "(3,3) on 8×8": 4,
    "importance, 3-out-of-20": 2,
    "works, 3-out-of-100": 4,
    "works, 2-out-of-12": 4,
    "works, (3,3) on 8×8": 4,
    "failure time, 3-out-of-20": 4,
}


@pytest.mark.parametrize("name", BATCHES)
def test_batch(compare, name):
    case = CASES[name]
    work = f"{len(case.rows()):,} scenarios on one thread: {name}"
    compare(work, case.batch(), LOOP, case.peer(), same=1e-9, faster=BATCHES[name])


@pytest.mark.parametrize("name", ["3-out-of-20", "5 of 20", "works, 3-out-of-100"])
def test_calls_from_numba(compare, name):
    case = CASES[name]
    work = f"{len(case.rows()):,} calls from Numba: {name}"
    compare(work, case.calls(), LOOP, case.peer(), same=1e-9, faster=1)


Q, LINE, TOTAL = chances(100), ck.Consecutive(k=3, n=100), ck.FOutOfN(f=20, n=100)
FAILED, LINK = Q > 0.25, ck.Bursts(enter=0.05, leave=0.5, good=0.01, bad=0.5)
FROM_PYTHON = {
    "`works`": (lambda: LINE.works(FAILED), 1),
    "`failure_time`": (lambda: LINE.failure_time(Q), 1),
    "`importance`": (lambda: LINE.importance(q=Q), 3),
    "20 of 100": (lambda: TOTAL.unreliability(q=Q), 3),
    "`Bursts`": (lambda: LINE.unreliability(q=LINK), 3),
}


@pytest.mark.parametrize("name", FROM_PYTHON)
def test_calls_from_python(compare, name):
    (call, within), peer = FROM_PYTHON[name], repeated(lambda: Q.sum(), 1000)
    work = f"1000 calls from Python, n=100: {name}"
    compare(work, repeated(call, 1000), "`q.sum()`", peer, same=None, within=within)


def test_identical_scenarios(compare):
    system, q = ck.FOutOfN(f=30, n=1000), chances(10**6)
    compare(
        "1e6 identical scenarios on one thread: 30 of 1000",
        with_threads(1, lambda: system.unreliability(q=q, identical=True)),
        "`scipy.stats.binom.sf`",
        lambda: np.asarray(stats.binom.sf(29, 1000, q)),
        same=1e-11,
        faster=1,
        rounds=3,
    )
