"""The linear programme of Hsieh and Chen that pads a cut system into a consecutive one.

The unknowns are ``k`` and the position ``x[i + 1]`` of each component ``i``, between two ends
``x[0]`` and ``x[n + 1]``. Components ``a`` to ``b - 1``, with the padding on both sides, then span
``x[b + 1] - x[a] - 1`` places. A minimal cut must span at least ``k``, and a stretch that holds no
cut at most ``k - 1``. The paper asks for exactly ``k``, which is valid but not always least.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from .._core import TooLargeError

_MAX_COMPONENTS = 20_000
_QUICK_UNKNOWNS = 2000


def least_padding(n: int, cuts: Sequence[range]) -> tuple[int, int, NDArray[np.int64]]:
    """The least ``k``, the padded length, and the position of each component."""
    if n > _MAX_COMPONENTS:
        raise TooLargeError(
            f"padding takes at most {_MAX_COMPONENTS} components, not {n}: "
            'evaluate the cut system itself, with method "auto"'
        )
    matrix, limits = _constraints(n, cuts)
    bounds: list[tuple[int, int | None]] = [(0, 0), *[(0, None)] * (n + 1), (1, None)]
    k = math.ceil(_minimise(n + 2, matrix, limits, bounds)[-1] - 1e-6)
    # With k fixed, only differences are constrained, so the vertices are whole numbers.
    solution = _minimise(n + 1, matrix, limits, [*bounds[:-1], (k, k)])
    whole = np.rint(solution).astype(np.int64)
    if np.abs(solution - whole).max() > 1e-6 or np.any(matrix @ whole > limits):
        raise ArithmeticError("the padding programme has no integral solution")
    return k, int(whole[n + 1]) - 1, whole[1 : n + 1] - 1


def _constraints(n: int, cuts: Sequence[range]) -> tuple[Any, NDArray[np.int64]]:
    minimal: list[range] = []
    for cut in sorted(cuts, key=lambda cut: (cut.stop, -cut.start)):
        if not minimal or cut.start > minimal[-1].start:
            minimal.append(cut)
    starts, stops = [cut.start for cut in minimal], [cut.stop for cut in minimal]
    # Each row says: x[first] - x[second] + factor * k <= limit.
    rows = [(place, place + 1, 0, -1) for place in range(n + 1)]
    rows += [(start, stop + 1, 1, -1) for start, stop in zip(starts, stops, strict=True)]
    cut_free = zip([-1, *starts], [*stops, n + 1], strict=True)
    rows += [(stop, start + 1, -1, 0) for start, stop in cut_free]

    first, second, factor, limits = np.array(rows, dtype=np.int64).T
    ones = np.ones_like(first)
    places = np.tile(np.arange(len(rows)), 3), np.concatenate([first, second, (n + 2) * ones])
    entries = np.concatenate([ones, -ones, factor])
    return sparse.csr_array((entries, places), shape=(len(rows), n + 3)), limits


def _minimise(
    unknown: int, matrix: Any, limits: NDArray[np.int64], bounds: list[tuple[int, int | None]]
) -> NDArray[np.float64]:
    objective = np.zeros(len(bounds))
    objective[unknown] = 1
    solve = partial(linprog, objective, A_ub=matrix, b_ub=limits, bounds=bounds, method="highs")
    result = solve() if len(bounds) < _QUICK_UNKNOWNS else _interruptibly(solve)
    if not result.success:
        raise ArithmeticError(f"the padding programme was not solved: {result.message}")
    return np.asarray(result.x)


def _interruptibly(solve: Callable[[], Any]) -> Any:
    """HiGHS does not listen for Ctrl-C, so it gets a thread that the process need not wait for."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(solve())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while wait([future], timeout=0.1).not_done:
        pass
    return future.result()
