"""The picture of how cost grows, ours beside the peers'."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import consecknf as ck
import peers
import recurrences
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measuring import Call, chances, timed


def _curve(ax: Axes, label: str, sizes: Iterable[int], prepare: Callable[[int], Call]) -> None:
    def best(size: int) -> float:
        call = prepare(size)
        first = timed(call)[0]
        return first if first > 2 else min(timed(call)[0] for _ in range(5))

    sizes = list(sizes)
    ax.plot(sizes, list(map(best, sizes)), "o-", label=label)


def _ours(make: Callable[[int], ck.System]) -> Callable[[int], Call]:
    def prepare(size: int) -> Call:
        q = chances(*make(size).shape)
        return lambda: make(size).unreliability(q=q)

    return prepare


def _diagram(make: Callable[[int], ck.System]) -> Callable[[int], Call]:
    def prepare(size: int) -> Call:
        system = make(size)
        cuts = list(system.minimal_cuts())
        return peers.diagram_evaluation(system.size, cuts, chances(*system.shape))

    return prepare


def draw(path: Path) -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    by_n, by_k, by_side = figure.subplots(1, 3)
    numba, built = "Numba loop", "relibmss, diagram already built"

    def line(n: int) -> ck.System:
        return ck.Consecutive(k=10, n=n)

    def lattice(side: int) -> ck.System:
        return ck.Lattice(shape=(side, side), block=(2, 2))

    lengths, runs = [10**power for power in range(3, 8)], [3, 10, 30, 100, 1000, 10_000]
    _curve(by_n, "consecknf, first call", lengths, _ours(line))
    _curve(by_n, numba, lengths, lambda n: partial(recurrences.runs, chances(n), 10))
    _curve(by_n, built, lengths[:3], _diagram(line))
    by_n.set(title="line, k = 10", xlabel="n", xscale="log", ylabel="seconds")
    _curve(by_k, "consecknf", runs, _ours(lambda k: ck.Consecutive(k=k, n=10**6)))
    _curve(by_k, numba, runs, lambda k: partial(recurrences.runs, chances(10**6), k))
    by_k.set(title="line, n = 1e6", xlabel="k", xscale="log")
    _curve(by_side, "consecknf", range(8, 29, 4), _ours(lattice))
    _curve(by_side, numba, [8, 12, 16, 20], lambda n: partial(recurrences.lattice, chances(n, n)))
    _curve(by_side, built, [8, 12, 16, 18], _diagram(lattice))
    by_side.set(title="(2,2) lattice", xlabel="side", xticks=range(8, 29, 4))
    for ax in figure.axes:
        ax.set_yscale("log")
        ax.grid(alpha=0.3)
    figure.legend(handles=by_n.lines, loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=100)
