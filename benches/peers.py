"""The other side of each benchmark, written as its best user would."""

from __future__ import annotations

import resource
import tempfile
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_
from pathlib import Path
from typing import Any

import flint
import numba
import numpy as np
import relibmss
import stormpy
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# relibmss recurses once for each variable, which overflows the usual 8 MB stack at n=1e5.
resource.setrlimit(
    resource.RLIMIT_STACK, (120 * 2**20, resource.getrlimit(resource.RLIMIT_STACK)[1])
)


@numba.njit(fastmath=True)
def stream(first: Floats, second: Floats, passes: int) -> None:
    """A plain multiply-add from each array into the other."""
    for _ in range(passes):
        for index in range(len(first)):
            second[index] = 0.75 * first[index] + 0.25 * second[index]
        first, second = second, first


def diagram(size: int, cuts: Sequence[Sequence[int]]) -> Any:
    """A relibmss diagram of the failure event, with its cuts added in the quicker order."""
    manager = relibmss.BDD()
    variables = [manager.defvar(str(index)) for index in range(size)]
    nodes = [reduce(and_, (variables[index] for index in reversed(cut))) for cut in cuts]
    return reduce(lambda rest, node: node | rest, nodes)


def diagram_evaluation(size: int, cuts: Sequence[Sequence[int]], q: Floats) -> Callable[[], float]:
    built = diagram(size, cuts)
    chances = {str(index): value for index, value in enumerate(q.ravel().tolist())}
    return lambda: built.prob(chances, [True])


def flint_counts(k: int, n: int, circular: bool) -> list[int]:
    """Working states, from z**n modulo z**k = z**(k-1) + x z**(k-2) + ... + x**(k-1)."""
    zero, one = flint.fmpz_poly(), flint.fmpz_poly([1])
    remainder = [one]
    for bit in bin(n)[2:]:
        square = [zero] * (2 * len(remainder) - 1)
        for i, left in enumerate(remainder):
            square[2 * i] += left * left
            for j in range(i):
                square[i + j] += 2 * (left * remainder[j])
        remainder = [zero] * int(bit) + square
        while len(remainder) > k:
            top = remainder.pop()
            for j in range(k):
                remainder[-1 - j] += top.left_shift(j)
    either = flint.fmpz_poly([1, 1])
    # The counts below k components. For a ring they are the power sums of the roots.
    first = [either**m - one.left_shift(m) if circular else either**m for m in range(k)]
    first[0] = k * one if circular else one
    counts = sum((c * start for c, start in zip(remainder, first, strict=True)), zero).coeffs()
    return [int(count) for count in counts] + [0] * (n + 1 - len(counts))


def sliding_failure_time(times: Floats, block: tuple[int, ...]) -> Floats:
    """NumPy's sliding-window max and min, an axis at a time, with the window as the outer axis."""
    axes = range(-len(block), 0)
    for axis, span in zip(axes, block, strict=True):
        windows = np.lib.stride_tricks.sliding_window_view(times, span, axis=axis)
        times = windows[..., 0].copy()
        for offset in range(1, span):
            np.maximum(times, windows[..., offset], out=times)
    return times.min(axis=tuple(axes))


def storm_window(f: int, window: int, n: int, q: float) -> float:
    """Storm builds the chain of the last failures, as bits, and checks it for `n` steps."""
    oldest = 2 ** (window - 2)
    model = f"""dtmc
    module window
        bits: [0..{2 ** (window - 1) - 1}]; count: [0..{f}];
        [] count < {f} -> {q}: (bits' = count = {f - 1} ? 0 : 2 * mod(bits, {oldest}) + 1)
            & (count' = count = {f - 1} ? {f} : count + 1 - floor(bits / {oldest}))
            + {1 - q}: (bits' = 2 * mod(bits, {oldest}))
            & (count' = count - floor(bits / {oldest}));
    endmodule"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "window.pm").write_text(model)
        program = stormpy.parse_prism_program(str(Path(folder, "window.pm")))
    asked = stormpy.parse_properties(f"P=? [F<={n} count={f}]", program)
    chain = stormpy.build_model(program, asked)
    return stormpy.model_checking(chain, asked[0]).get_value(chain.initial_states[0])


def wu_chen(spans: Sequence[int], n: int) -> NDArray[np.object_]:
    """The working states of a line whose run from each start holds a cut after its span."""
    rows, start = [np.array([1], object)] * 2, 0
    for read in range(1, n + 1):
        row = np.append(rows[-1], 0)
        row[1:] += rows[-1]
        while start < read and start + spans[start] == read:
            before = rows.pop(0)
            row[read - start : read - start + len(before)] -= before
            start += 1
        rows.append(row)
    return rows[-1]


def weighted_counts(k: int, weights: NDArray[np.int64], ring: bool = False) -> NDArray[np.object_]:
    """A ring is a line for each component that can be the first to work."""
    n, sums = len(weights), np.r_[0, np.tile(weights, 2).cumsum()]
    ends = np.searchsorted(sums, sums[:n] + k)
    if not ring:
        return wu_chen((ends - np.arange(n)).tolist(), n)
    counts = np.zeros(n + 1, object)
    for first in range(ends[0]):
        own = np.where(ends <= n + first, np.minimum(ends, n), 2 * n) - np.arange(n)
        counts[first:n] += wu_chen(own[first + 1 :].tolist(), n - first - 1)
    return counts
