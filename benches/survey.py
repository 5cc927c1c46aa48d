"""Looks for cliffs: times a seeded grid of systems and questions, and lists the worst first.

Usage: python benches/survey.py [CELLS | small]

With "small", it times batches and single calls of every family beside their Numba loops.
"""

from __future__ import annotations

import itertools
import random
import signal
import sys
from typing import NamedTuple

import consecknf as ck
import numpy as np
from measuring import chances, timed, whole_weights
from small_cases import CASES

PATIENCE = 1.0


class Cell(NamedTuple):
    kind: str
    weighted: bool
    ring: bool
    dual: bool
    k: int
    n: int
    q: tuple[float, float]
    question: str

    def exists(self) -> bool:
        return not ((self.weighted and self.kind == "runs") or (self.ring and self.kind == "total"))

    def system(self) -> ck.System:
        size = {"weights": whole_weights(self.n)} if self.weighted else {"n": self.n}
        unit, ring = 5 if self.weighted else 1, {"circular": self.ring}
        near_mean = max(
            1, round(self.n * unit * (1 - sum(self.q) / 2 if self.dual else sum(self.q) / 2))
        )
        system = {
            "run": lambda: ck.Consecutive(k=self.k * unit, **size, **ring),
            "total": lambda: ck.FOutOfN(f=near_mean + self.k, **size),
            "combined": lambda: ck.Combined(
                f=20 * unit, k=self.k * unit, rule="or", **size, **ring
            ),
            "window": lambda: ck.SlidingWindow(
                f=3 * unit, window=min(self.k + 2, 10), **size, **ring
            ),
            "runs": lambda: ck.Runs(m=3, k=self.k, **size, **ring),
        }[self.kind]()
        return system.dual() if self.dual else system

    def seconds(self) -> float:
        """The better of two calls, or infinity if it is refused or outlasts our patience."""
        ask, q = (
            getattr(self.system(), self.question),
            chances(self.n, low=self.q[0], high=self.q[1]),
        )
        try:
            signal.setitimer(signal.ITIMER_REAL, PATIENCE)
            first = timed(lambda: ask(q=q))[0]
            return first if first > PATIENCE / 3 else min(first, timed(lambda: ask(q=q))[0])
        except (KeyboardInterrupt, ck.TooLargeError):
            return float("inf")
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


def small() -> None:
    print("times as fast as the Numba loop: a batch on one thread, and one call from Numba")
    for name, case in CASES.items():
        calls = case.peer(), case.batch(), case.calls()
        for call in calls[1:]:
            np.testing.assert_allclose(call(), calls[0](), rtol=1e-9)
        peer, batch, single = np.min([[timed(call)[0] for call in calls] for _ in range(9)], axis=0)
        print(f"{peer / batch:6.1f} {peer / single:6.2f}  {name}", flush=True)


def main(count: int = 400) -> None:
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    grid = itertools.product(
        ["run", "total", "combined", "window", "runs"],
        *[[False, True]] * 3,
        [3, 30, 1000],
        [3000, 100_000],
        [(1e-9, 1e-6), (0.001, 0.05), (0.05, 0.3), (0.97, 0.999)],
        ["unreliability", "log_unreliability", "log_reliability", "importance"],
    )
    cells = random.Random(0).sample([*filter(Cell.exists, itertools.starmap(Cell, grid))], count)
    print("ns a component; inf is refused, or over a second")
    for each, cell in sorted(((cell.seconds() / cell.n, cell) for cell in cells), reverse=True):
        print(f"{each * 1e9:10.1f}  {cell}")


if __name__ == "__main__":
    if sys.argv[1:] == ["small"]:
        small()
    else:
        main(*map(int, sys.argv[1:]))
