"""Small systems of every family, each with its loop, as a batch and as calls from Numba."""

from __future__ import annotations

from typing import Any, NamedTuple

import consecknf as ck
import numba
import numpy as np
import small_loops as loops
from measuring import Call, chances, whole_weights, with_threads
from numpy.typing import NDArray


class Case(NamedTuple):
    system: ck.System
    loop: loops.Loop = loops.over_states
    #: What the loop needs to know, unless that is the system's cuts.
    rule: Any = None
    question: str = "unreliability"

    def rows(self) -> NDArray[Any]:
        """About three megabytes."""
        entries = 3_200_000 if self.question == "works" else 400_000
        q = chances(entries // self.system.size, *self.system.shape)
        return np.random.default_rng(2).random(q.shape) < q if self.question == "works" else q

    def peer(self) -> Call:
        rule, rows = self.rule or loops.of_cuts(self.system), self.rows()
        flat, scratch = rows.reshape(len(rows), -1), np.zeros(8192)
        over = loops.over_rows_into if self.question == "importance" else loops.over_rows
        return lambda: over(self.loop, flat, rule, scratch)

    def batch(self) -> Call:
        """On one thread, as the peer is."""
        ask, rows = getattr(self.system, self.question), self.rows()
        is_sample = self.question in ("works", "failure_time")
        return with_threads(1, lambda: ask(rows) if is_sample else ask(q=rows))

    def calls(self) -> Call:
        ask, rows = ck.compiled(self.system, self.question), self.rows()
        shape = rows.shape if self.question == "importance" else len(rows)

        @numba.njit
        def over(rows: NDArray[Any]) -> loops.Floats:
            out = np.empty(shape)
            for index in range(len(rows)):
                out[index] = ask(rows[index])
            return out

        return lambda: over(rows)


def _line(k: int, n: int, loop: loops.Loop = loops.line, question: str = "unreliability") -> Case:
    return Case(ck.Consecutive(k=k, n=n), loop, k, question)


def _square(side: int, width: int, loop: loops.Loop, question: str) -> Case:
    return Case(ck.Lattice(shape=(width, width), block=(side, side)), loop, (width, side), question)


WEIGHTS = whole_weights(40)
CASES = {
    "3-out-of-20": _line(3, 20),
    "2-out-of-8": _line(2, 8),
    "10-out-of-200": _line(10, 200),
    "5 of 20": Case(ck.FOutOfN(f=5, n=20), loops.count, 5),
    "20 of 100": Case(ck.FOutOfN(f=20, n=100), loops.count, 20),
    "8 of 20, or 3 in a row": Case(
        ck.Combined(f=8, k=3, n=20, rule="or"), loops.run_or_count, (8, 3)
    ),
    "weighted, total or run, n=40": Case(
        ck.Combined(f=50, k=20, weights=WEIGHTS, rule="or"), rule=loops.of_either(50, 20, WEIGHTS)
    ),
    "weighted total, n=40": Case(ck.FOutOfN(f=50, weights=WEIGHTS), loops.total, (50, WEIGHTS)),
    "ring, 3-out-of-20": Case(ck.Consecutive(k=3, n=20, circular=True)),
    "ring, 8-out-of-100": Case(ck.Consecutive(k=8, n=100, circular=True)),
    "weighted line, n=40": Case(ck.Consecutive(k=15, weights=WEIGHTS)),
    "weighted ring, n=40": Case(ck.Consecutive(k=15, weights=WEIGHTS, circular=True)),
    "cuts, n=30": Case(
        ck.ConsecutiveCuts(n=30, cuts=[range(at, at + 3 + at % 3) for at in range(0, 25, 2)])
    ),
    "3 within 5, n=50": Case(ck.SlidingWindow(f=3, window=5, n=50)),
    "ring, 3 within 5, n=30": Case(ck.SlidingWindow(f=3, window=5, n=30, circular=True)),
    "weighted window, n=40": Case(ck.SlidingWindow(f=15, window=5, weights=WEIGHTS)),
    "3 runs of 2, n=50": Case(ck.Runs(m=3, k=2, n=50), rule=loops.of_runs(3, 2, 50)),
    "(2,2) on 4×4": Case(ck.Lattice(shape=(4, 4), block=(2, 2))),
    "(2,2) on 8×8": Case(ck.Lattice(shape=(8, 8), block=(2, 2))),
    "(3,3) on 8×8": Case(ck.Lattice(shape=(8, 8), block=(3, 3))),
    "3 within (2,2) on 6×6": Case(ck.Lattice(shape=(6, 6), block=(2, 2), f=3)),
    "(2,2) on a 4×4 torus": Case(ck.Lattice(shape=(4, 4), block=(2, 2), circular=(True, True))),
    "dual of 3-out-of-12": Case(ck.Consecutive(k=3, n=12).dual()),
    "importance, 3-out-of-20": _line(3, 20, loops.line_importance, "importance"),
    "importance, 5-out-of-100": _line(5, 100, loops.line_importance, "importance"),
    "works, 3-out-of-100": _line(3, 100, loops.line_works, "works"),
    "works, 2-out-of-12": _line(2, 12, loops.line_works, "works"),
    "works, 5 of 20": Case(ck.FOutOfN(f=5, n=20), loops.count_works, 5, "works"),
    "works, 6 within 10, n=200": Case(
        ck.SlidingWindow(f=6, window=10, n=200), loops.window_works, (6, 10), "works"
    ),
    "works, (3,3) on 8×8": _square(3, 8, loops.block_works, "works"),
    "failure time, (2,2) on 5×5": _square(2, 5, loops.block_failure_time, "failure_time"),
    "failure time, 3-out-of-20": _line(3, 20, loops.line_failure_time, "failure_time"),
    "failure time, 10-out-of-100": _line(10, 100, loops.line_failure_time, "failure_time"),
    "failure time, 5-out-of-200": _line(5, 200, loops.line_failure_time, "failure_time"),
}
