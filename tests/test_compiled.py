"""Systems inside Numba's compiled loops."""

import gc
import pickle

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
        try:
            found = loop(spoilt)
        except (ValueError, SystemError):
            continue
        assert parallel
        np.testing.assert_equal(found, np.where(np.arange(100) == index, np.nan, 0.1875))


@pytest.mark.parametrize("question", ["unreliability", "works", "failure_time"])
def test_a_bad_row_spoils_a_parallel_sum_and_troubles_no_other_thread(script, question):
    code = f"""
        import concurrent.futures, numba, numpy as np, consecknf as ck
        ask = ck.compiled(ck.Consecutive(k=2, n=3), {question!r})
        @numba.njit
        def caught(row):
            try:
                return ask(row)
            except Exception:
                return np.nan
        for each in (ask, caught):
            @numba.njit(parallel=True)
            def total(rows):
                found = 0.0
                for index in numba.prange(len(rows)):
                    found += each(rows[index])
                return found
            rows = np.zeros((100, 3))
            rows[-1, 0] = np.nan
            total(rows[:-1])
            with concurrent.futures.ThreadPoolExecutor(1) as pool:
                print(pool.submit(total, rows).result(), sum(range(10**5)) > 0)
    """
    assert script(code, NUMBA_NUM_THREADS="2").split() == ["nan", "True"] * 2


def test_works_takes_only_true_and_false():
    works = ck.compiled(ck.Consecutive(k=2, n=3), "works")
    assert (works(np.array([1.0, 0, 1])), works(np.array([1, 1, 0]))) == (True, False)
    for bad in (0.005, np.nan, 2):
        with pytest.raises(ValueError, match="neither True nor False"):
            works(np.array([bad, 0, 0]))


def test_importance_has_the_system_s_shape():
    system, q = ck.Lattice(shape=(3, 4), block=(2, 1)), RNG.random((3, 4))
    importance = ck.compiled(system, "importance")
    np.testing.assert_array_equal(importance(q), system.importance(q=q))
    np.testing.assert_array_equal(importance(np.asfortranarray(q)), system.importance(q=q))
    with pytest.raises(ValueError, match="not a probability"):
        importance(q + 1)


def test_a_function_pickles_for_another_process(script):
    stored = pickle.dumps(ck.compiled(ck.Consecutive(k=2, n=3), "unreliability"))
    code = f"""
        import pickle, numba, numpy as np
        ask = pickle.loads({stored!r})
        print(numba.njit(lambda q: 2 * ask(q))(np.array([0.5, 0.25, 0.5])))
    """
    assert float(script(code)) == 0.375


@pytest.mark.parametrize(
    "system",
    [
        ck.FOutOfN(f=1, n=1),
        ck.FOutOfN(f=9, n=20).dual(),
        ck.Consecutive(k=9, n=8),
        ck.Consecutive(k=4, n=23, circular=True),
        ck.SlidingWindow(f=5, window=6, n=64).dual(),
        ck.Consecutive(k=6, n=65),
        ck.Lattice(shape=(7, 3), block=(2, 2)),
        ck.Lattice(shape=(3, 7), block=(2, 2)),
    ],
    ids=repr,
)
def test_works_is_the_same_inlined_and_called(system):
    failed = RNG.random((400, *system.shape)) < RNG.random(400).reshape(
        -1, *[1] * len(system.shape)
    )
    any_byte = (failed * RNG.integers(1, 256, failed.shape)).astype(np.uint8).view(bool)
    loop = loop_over(ck.compiled(system, "works"))
    np.testing.assert_array_equal(loop(any_byte), system.works(failed))
    with pytest.raises(ValueError, match="shape"):
        loop(np.concatenate([failed, failed], axis=1))
