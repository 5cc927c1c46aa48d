"""Systems given by their cuts, each a stretch of consecutive components."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._core import Engine
from .._inputs.scenarios import Scenarios
from .._runtime.options import reserve
from .chains import Consecutive
from .system import System


class Padded(NamedTuple):
    """A linear system in which every component but those at `positions` has failed for good."""

    system: Consecutive
    positions: NDArray[np.int64]


class ConsecutiveCuts(System):
    """Fails when every component of some cut has failed.

    Parameters
    ----------
    n : int
        The number of components.
    cuts : iterable of iterables of int
        Each holds consecutive indices, and reads back as a ``range``. Cuts may come in any
        order, and be repeated, nested or disjoint.

    Examples
    --------
    >>> ck.ConsecutiveCuts(n=4, cuts=[{0, 1}, range(1, 4)]).reliability(p=0.5)
    0.6875

    References
    ----------
    Hsieh and Chen, "The Reliability of Systems with Stair-Type Consecutive Minimal Cuts".
    """

    n: int
    cuts: tuple[range, ...]

    def __init__(self, *, n: int, cuts: Iterable[Iterable[int]]) -> None:
        n = _checks.size("n", n)
        listed = _checks.items("cuts", cuts, "an iterable of cuts", ordered=False)
        ranges = tuple(_stretch(f"cuts[{index}]", cut, n) for index, cut in enumerate(listed))
        engine = Engine.consecutive_cuts(n, [(cut.start, cut.stop) for cut in ranges])
        self._set_up(engine, (n,), ("classes", "markov"), n=n, cuts=ranges)

    def _identity(self) -> Hashable:
        return self.n, frozenset(self.cuts)

    def to_consecutive(self) -> Padded:
        """The equivalent linear `Consecutive` with the least `k`, and where each component sits.

        Its other components are permanently failed, and they are as few as that `k` allows.

        >>> padded = ck.ConsecutiveCuts(n=4, cuts=[{0, 1}, range(1, 4)]).to_consecutive()
        >>> padded.system, padded.positions
        (Consecutive(k=3, n=5), array([1, 2, 3, 4]))
        """
        return self._padded

    @cached_property
    def _padded(self) -> Padded:
        from .padding import least_padding

        k, n, positions = least_padding(self.n, self.cuts)
        positions.flags.writeable = False
        return Padded(Consecutive(k=k, n=n), positions)

    def _supports(self, method: str) -> bool:
        return method == "markov" or super()._supports(method)

    def _for_markov(self, scenarios: Scenarios) -> tuple[System, Scenarios]:
        system, positions = self._padded
        reserve(16.0 * math.prod(scenarios.batch) * system.n, 'use method "auto"')

        def pad(values: NDArray[Any] | None, failed: float) -> NDArray[Any] | None:
            if values is None:
                return None
            filler = Fraction(failed) if scenarios.is_exact else failed
            padded = np.full((*scenarios.batch, system.n), filler, dtype=values.dtype)
            padded[..., positions] = values[..., None] if scenarios.identical else values
            return padded

        odds = pad(scenarios.log_odds, math.inf)
        return system, Scenarios(
            pad(scenarios.p, 0), pad(scenarios.q, 1), scenarios.batch, False, odds
        )


def _stretch(name: str, cut: Iterable[int], n: int) -> range:
    if isinstance(cut, range) and abs(cut.step) == 1:
        stretch = cut[:: cut.step]
    else:
        listed = _checks.items(name, cut, "an iterable of consecutive indices", ordered=False)
        indices = {_checks.integer(f"an index of {name}", index, least=0) for index in listed}
        stretch = range(min(indices, default=0), max(indices, default=-1) + 1)
        if stretch.stop - stretch.start != len(indices):
            raise ValueError(f"{name} must hold consecutive indices, not {_checks.shown(listed)}")
    if not 0 <= stretch.start < stretch.stop <= n:
        raise ValueError(
            f"{name} must hold one or more indices from 0 to {n - 1}, not {_checks.shown(cut)}"
        )
    return stretch
