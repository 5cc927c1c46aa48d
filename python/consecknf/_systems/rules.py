"""One-dimensional systems that fail on a crowded window, or on several runs."""

from __future__ import annotations

from collections.abc import Iterable

from .. import _checks
from .._core import Engine
from .._inputs.weights import Weight, weigh
from .bounded import Bounded
from .system import System


class SlidingWindow(Bounded):
    """Fails when the failed components among some `window` neighbours weigh at least `f`.

    Parameters
    ----------
    f : number
        Positive. If no window can reach it, the system never fails.
    window : int
        The number of neighbours. One longer than the system is clipped to it.
    n : int
        The number of components. It may be left out when `weights` is given.
    weights : sequence of numbers, optional
        At least 0, and 1 by default. A float means the decimal that it prints as.
    circular : bool
        Whether the last component is next to the first.

    Notes
    -----
    An exact sweep has ``C(window, f - 1)`` states. Past a few million, use
    `unreliability_bounds` or `approximate`.

    Examples
    --------
    >>> round(ck.SlidingWindow(f=3, window=6, n=720).unreliability(q=0.01), 15)
    0.006786481141665
    """

    f: Weight
    window: int
    n: int
    circular: bool

    def __init__(
        self,
        *,
        f: Weight,
        window: int,
        n: int | None = None,
        weights: Iterable[Weight] | None = None,
        circular: bool = False,
    ) -> None:
        n, given, [f], whole, [whole_f] = weigh(n, weights, f=f)
        window, circular = _checks.integer("window", window), _checks.flag("circular", circular)
        engine = Engine.sliding_window(whole_f, min(window, n), n, whole, circular)
        self._set_up(
            engine, (n,), ("classes",), f=f, window=window, n=n, weights=given, circular=circular
        )


class Runs(System):
    """Fails when there are at least `m` runs of `k` failed components.

    Parameters
    ----------
    m, k : int
        The number of runs, and the length of each.
    n : int
        The number of components.
    overlapping : bool
        An unbroken stretch of ``L`` failed components counts ``L // k``, or if overlapping,
        ``L - k + 1``.
    circular : bool
        Whether the last component is next to the first. A wholly failed ring counts ``n // k``, or
        if overlapping, ``n`` for ``k < n`` and 1 for ``k = n``.

    Examples
    --------
    >>> ck.Runs(m=2, k=2, n=4, overlapping=True).unreliability_coefficients()
    array([0, 0, 0, 2, 1])
    """

    m: int
    k: int
    n: int
    overlapping: bool
    circular: bool

    def __init__(
        self, *, m: int, k: int, n: int, overlapping: bool = False, circular: bool = False
    ) -> None:
        m, k, n = _checks.integer("m", m), _checks.integer("k", k), _checks.size("n", n)
        overlapping, circular = (
            _checks.flag("overlapping", overlapping),
            _checks.flag("circular", circular),
        )
        engine = Engine.runs(min(m, n + 1), min(k, n + 1), n, overlapping, circular)
        self._set_up(
            engine, (n,), ("classes",), m=m, k=k, n=n, overlapping=overlapping, circular=circular
        )
