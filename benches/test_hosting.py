"""What the library costs its host: overheads, and how promptly it stops or refuses."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import consecknf as ck
import numpy as np
from measuring import chances, repeated, status, timed


def test_one_small_call(compare):
    system, q = ck.Consecutive(k=3, n=8), chances(8)
    ours, peer = repeated(lambda: system.reliability(q=q), 1000), repeated(lambda: np.sum(q), 1000)
    compare("1000 calls, n=8", ours, "`numpy.sum` of 8 floats", peer, same=None, within=1)


def test_import(compare):
    def importing(name):
        return lambda: subprocess.run([sys.executable, "-c", f"import {name}"], check=True)

    compare(
        "`import consecknf`",
        importing("consecknf"),
        "`import numpy`",
        importing("numpy"),
        same=None,
        within=1.3,
    )


def test_ctrl_c(once):
    def lattice(*shape, **more):
        return ck.Lattice(shape=shape, block=(2, 2), **more)

    q, weights = chances(3 * 10**6), np.arange(20_000) % 3 + 1
    dense = np.full((150, 30_000), 0.99)
    calls = [
        lambda: lattice(32, 32).reliability(q=0.1),
        lambda: lattice(30, 30).importance(q=0.1),
        lambda: lattice(17, 17, circular=(True, True)).reliability(q=0.1),
        lambda: lattice(26, 26).reliability(q=Fraction(1, 2)),
        lambda: lattice(19, 19).reliability_coefficients(),
        lambda: lattice(3000, 1000).unreliability_bounds(q=q.reshape(3000, 1000)),
        lambda: ck.Consecutive(k=100, n=50_000).reliability_coefficients(),
        lambda: ck.Consecutive(k=9, n=10**6).reliability(q=Fraction(1, 3)),
        lambda: ck.Consecutive(k=9, weights=weights).signature(),
        lambda: ck.Consecutive(k=10**6, n=10**9).log_reliability(p=1e-300),
        lambda: ck.Consecutive(k=3, n=32).reliability(q=q[:32], method="classes"),
        lambda: ck.Combined(f=9000, k=8, n=len(q), rule="and").reliability(q=q / 100),
        lambda: ck.rotation_classes(n=10**7, failures=10**6).count(),
        lambda: lattice(8, 10**9).unreliability(q=0.001),
        lambda: ck.Lattice(shape=(1000, 10**6), block=(1000, 2)).reliability(q=0.99),
        lambda: lattice(3, 10**7).importance(q=0.1),
        lambda: lattice(10**6, 10**6).unreliability_bounds(q=0.3),
        lambda: ck.Lattice(shape=dense.shape, block=(100, 100)).unreliability_bounds(q=dense),
        lambda: ck.Consecutive(k=2, n=1000).unreliability(q=Fraction(1, 10**700)),
        lambda: ck.ConsecutiveCuts(n=5 * 10**8, cuts=[range(3)]),
        lambda: next(iter(ck.rotation_classes(n=10**8, failures=5 * 10**7))),
        lambda: next(iter(ck.Consecutive(k=5 * 10**7, n=10**8).minimal_cuts())),
        lambda: ck.SlidingWindow(f=6, window=30, n=len(q)).unreliability(q=q),
        lambda: ck.SlidingWindow(f=5, window=90, n=1000).unreliability(q=q[:1000]),
        lambda: ck.Runs(m=500, k=9, n=len(q)).importance(q=q),
        lambda: ck.Consecutive(k=9, n=10**7).log_reliability_coefficients(),
    ]

    def delay(call):
        timer = threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
        start = time.perf_counter()
        try:
            call()
            # Work that ends before the signal has kept the promise too.
            timer.join()
        except KeyboardInterrupt:
            pass
        return time.perf_counter() - start - 0.7

    signal.signal(signal.SIGINT, signal.default_int_handler)
    once(
        f"Ctrl-C in {len(calls)} kinds of long call",
        lambda: max(map(delay, calls)),
        lambda longest, _: (f"stops within {longest:.2f} s", "≤ 0.5 s", longest <= 0.5),
    )


def test_refusals(once):
    cases = runpy.run_path(str(Path(__file__).parent.parent / "tests" / "too_large.py"))

    def delay(call):
        seconds, refused = timed(lambda: cases["refuses"](call))
        assert refused
        return seconds

    once(
        f"{len(cases['CALLS'])} kinds of work past a limit",
        lambda: max(map(delay, cases["CALLS"].values())),
        lambda longest, _: (f"refused within {longest:.2f} s", "≤ 2 s", longest <= 2),
    )


def growth_in_a_million_calls():
    q, grid = chances(8), ck.Lattice(shape=(3, 3), block=(2, 2))

    def calls(rounds):
        for _ in range(rounds):
            line = ck.Consecutive(k=3, n=8)
            line.reliability(q=q), line.importance(q=0.1), line.reliability_coefficients()
            grid.unreliability(q=0.1), line.failure_time(q)
        return status("VmRSS")

    warm = calls(1000)
    return calls(200_000) - warm


def test_leaks(once):
    # In a process of its own, where no other benchmark has left holes in the heap.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        once(
            "a million calls",
            lambda: pool.apply(growth_in_a_million_calls),
            lambda grown, _: (f"grows {grown / 1e3:.0f} kB", "≤ 100 kB", grown <= 1e5),
        )
