"""Systems inside Numba's compiled loops."""

import gc

import consecknf as ck
import numba
import numpy as np
import pytest

RNG = np.random.default_rng(0)


def loop_over(function, parallel=False):
    @numba.njit(parallel=parallel)
    def loop(rows):
        out = np.empty(len(rows))
        for index in numba.prange(len(rows)):
            out[index] = function(rows[index])
        return out

    return loop


@pytest.mark.parametrize(
    ("system", "question"),
    [
        (ck.Consecutive(k=0.8, weights=[0.7, 0.1, 0.1, 0.6], circular=True), "unreliability"),
        (ck.SlidingWindow(f=2, window=3, n=8).dual(), "log_reliability"),
        (ck.Lattice(shape=(3, 4), block=(2, 1)), "failure_time"),
        (ck.Runs(m=2, k=2, n=8), "works"),
    ],
)
def test_it_gives_the_bits_of_python(system, question):
    rows, ask = RNG.random((50, *system.shape)), getattr(system, question)
    rows = rows < 0.5 if question == "works" else rows
    expected = [ask(q=row) if "reliability" in question else ask(row) for row in rows]
    assert loop_over(ck.compiled(system, question))(rows).tolist() == expected


@pytest.mark.parametrize("parallel", [False, True])
def test_it_keeps_its_system_and_raises_its_errors(parallel):
    loop = loop_over(ck.compiled(ck.Consecutive(k=2, n=3), "unreliability"), parallel)
    gc.collect()
    rows = np.tile([0.5, 0.25, 0.5], (100, 1))
    assert set(loop(rows)) == {0.1875}
    with pytest.raises((ValueError, SystemError)):
        loop(rows[:, :2].copy())
    for index in (0, 99):
        spoilt = rows.copy()
        spoilt[index, 1] = np.nan
        with pytest.raises((ValueError, SystemError)):
            loop(spoilt)
