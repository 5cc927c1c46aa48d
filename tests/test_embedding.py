"""Living in a host process: threads, forks, signals and progress."""

import asyncio
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import consecknf as ck
import numpy as np
import pytest
from workloads import WORKLOADS, same_bits

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, or forks")
ENDLESS = ck.Lattice(shape=(100_000, 20), block=(2, 2))


@pytest.mark.parametrize("name", WORKLOADS)
def test_the_number_of_threads_changes_no_bit(name):
    results = []
    for threads in (1, 2, 5):
        with ck.options(threads=threads):
            results.append(WORKLOADS[name]())
    assert same_bits(*results)


def test_options_nest_and_stay_in_their_thread_or_task():
    lattice = ck.Lattice(shape=(16, 16), block=(2, 2))

    def refused():
        try:
            return lattice.reliability(q=0.1) < 0
        except ck.TooLargeError:
            return True

    async def task(limit):
        with ck.options(max_memory=limit):
            await asyncio.sleep(0)
            return refused()

    async def both():
        return await asyncio.gather(task(1000), task(None))

    with ck.options(max_memory=1000), ck.options(threads=1), ThreadPoolExecutor() as pool:
        assert refused()
        assert not pool.submit(refused).result()
    assert asyncio.run(both()) == [True, False]
    assert not refused()


def test_many_threads_share_one_system():
    lattice = ck.Lattice(shape=(18, 18), block=(2, 2))
    q = np.random.default_rng(1).uniform(0, 0.3, (32, 18, 18))
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda each: lattice.reliability(q=each), q))
    assert found == lattice.reliability(q=q).tolist()


def test_calls_from_two_threads_overlap():
    meeting = threading.Barrier(2, timeout=60)

    def meet(done, total):
        meeting.wait()
        raise InterruptedError(done, total)

    def call(_):
        with ck.options(progress=meet), pytest.raises(InterruptedError) as stopped:
            ENDLESS.reliability(q=np.full(ENDLESS.shape, 0.01))
        return stopped.value.args

    with ThreadPoolExecutor(2) as pool:
        assert all(0 < done < total for done, total in pool.map(call, range(2)))


@linux
def test_threads_start_only_for_large_calls(script):
    code = """
        import os, sys, numpy as np
        count = lambda: len(os.listdir("/proc/self/task"))
        before = count()
        import consecknf as ck
        ck.Consecutive(k=3, n=100).reliability(q=np.full((10, 100), 0.1))
        ck.Lattice(shape=(8, 8), block=(2, 2)).importance(q=0.1)
        small = count() - before
        ck.Lattice(shape=(22, 22), block=(2, 2)).reliability(q=0.1)
        print(small, count() - before, {"scipy", "matplotlib", "tqdm"} & set(sys.modules))
    """
    assert script(code, CONSECKNF_NUM_THREADS="3") == "0 2 set()"
    assert script(code, CONSECKNF_NUM_THREADS="1") == "0 0 set()"
    pinned = "\n        import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])" + code
    assert script(pinned, CONSECKNF_NUM_THREADS="") == "0 0 set()"


@linux
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_children_work_after_the_parent_used_the_pool(script, start):
    code = f"""
        import functools, multiprocessing, consecknf as ck
        job = functools.partial(ck.Lattice(shape=(22, 22), block=(2, 2)).reliability, q=0.1)
        expected = job()
        with multiprocessing.get_context({start!r}).Pool(2) as pool:
            print([pool.apply_async(job).get(60) == expected for _ in range(2)])
    """
    assert script(code, CONSECKNF_NUM_THREADS="3") == "[True, True]"


@linux
def test_ctrl_c_stops_long_calls_and_the_library_goes_on(script):
    # Each call would take a minute or far more, and the script may take two.
    code = """
        import os, signal, threading, numpy as np, consecknf as ck
        from fractions import Fraction
        signal.signal(signal.SIGINT, signal.default_int_handler)
        torus = ck.Lattice(shape=(17, 17), block=(2, 2), circular=(True, True))
        batch = np.full((9, 32), 0.1)
        cells, line = np.full((100_000, 24), 0.01), np.full(10**7, 0.004)
        calls = [
            lambda: ck.Lattice(shape=(100_000, 24), block=(2, 2)).reliability(q=cells),
            lambda: torus.importance(q=0.1),
            lambda: ck.Lattice(shape=(200, 22), block=(2, 2)).reliability(q=Fraction(1, 3)),
            lambda: ck.Combined(f=50_000, k=9, n=10**7, rule="or").reliability(q=line),
            lambda: ck.Consecutive(k=3, n=32).reliability(q=batch, method="classes"),
            lambda: ck.Consecutive(k=3, n=60_000).reliability_coefficients(basis="p"),
            lambda: list(ck.FOutOfN(f=2, n=10**5).minimal_cuts()),
        ]
        for call in calls:
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                call()
            except KeyboardInterrupt:
                print("stopped", end=" ")
        print(ck.Consecutive(k=2, n=3).reliability(p=0.5))
    """
    assert script(code) == "stopped " * 7 + "0.625"


@pytest.mark.parametrize("name", WORKLOADS)
def test_progress_rises_to_the_total_on_the_calling_thread(name):
    reports = []
    with ck.options(progress=lambda *report: reports.append((*report, threading.get_ident()))):
        WORKLOADS[name]()
    done, total, threads = zip(*reports, strict=True)
    assert list(done) == sorted(done)
    assert done[-1] == total[-1] > 0
    assert set(threads) == {threading.get_ident()}


def test_a_bar_on_request(script):
    code = """
        import io, sys, consecknf as ck
        class Screen(io.StringIO):
            def write(self, text):
                if "%|" in text:
                    print("bar", flush=True)
                    __import__("os")._exit(0)
        sys.stderr = Screen()
        with ck.options(progress=True):
            ck.Lattice(shape=(100_000, 20), block=(2, 2)).reliability(q=[[0.01] * 20] * 100_000)
    """
    assert script(code) == "bar"


def test_calls_keep_no_references():
    system, q = ck.Consecutive(k=3, n=8), np.full(8, 0.1)
    before = sys.getrefcount(q), sys.getrefcount(system)
    for _ in range(100):
        system.reliability(q=q), system.importance(q=q), system.failure_time(q)
    assert (sys.getrefcount(q), sys.getrefcount(system)) == before
