"""One-dimensional systems that fail on a run, on a total, or on both."""

from __future__ import annotations

from collections.abc import Iterable

from .. import _checks
from .._core import Engine
from .._inputs.weights import Weight, weigh
from .system import System


class Consecutive(System):
    """Fails when some run of consecutive failed components weighs at least `k`.

    Parameters
    ----------
    k : number
        Positive. If no run can reach it, the system never fails.
    n : int
        The number of components. It may be left out when `weights` is given.
    weights : sequence of numbers, optional
        At least 0, and 1 by default. A float means the decimal that it prints as. A component of
        weight 0 adds nothing, and breaks a run if it works.
    circular : bool
        Whether the last component is next to the first.

    Examples
    --------
    >>> round(ck.Consecutive(k=3, n=8, circular=True).reliability(p=0.9), 12)
    0.99280323

    References
    ----------
    Chang, Chen and Hwang, "A Fast Reliability-Algorithm for the Circular
    Consecutive-Weighted-k-out-of-n:F System".
    """

    k: Weight
    n: int
    circular: bool

    def __init__(
        self,
        *,
        k: Weight,
        n: int | None = None,
        weights: Iterable[Weight] | None = None,
        circular: bool = False,
    ) -> None:
        n, given, [k], whole_weights, [whole_k] = weigh(n, weights, k=k)
        circular = _checks.flag("circular", circular)
        engine = Engine.consecutive(whole_k, n, whole_weights, circular)
        own = ("cch",) if circular else ("markov",) if weights is None else ()
        self._set_up(engine, (n,), ("classes", *own), k=k, n=n, weights=given, circular=circular)


class FOutOfN(System):
    """Fails when the failed components together weigh at least `f`.

    Parameters
    ----------
    f : number
        Positive. If all components together weigh less, the system never fails.
    n, weights
        As for `Consecutive`.

    Examples
    --------
    >>> ck.FOutOfN(f=0.8, weights=[0.1, 0.7, 0.2]).works(failed=[True, True, False])
    False
    """

    f: Weight
    n: int

    def __init__(
        self, *, f: Weight, n: int | None = None, weights: Iterable[Weight] | None = None
    ) -> None:
        n, given, [f], whole_weights, [whole_f] = weigh(n, weights, f=f)
        engine = Engine.f_out_of_n(whole_f, n, whole_weights)
        self._set_up(engine, (n,), ("classes",), f=f, n=n, weights=given)


class Combined(System):
    """Fails when `FOutOfN` or `Consecutive` would (``rule="or"``), or both (``rule="and"``).

    Parameters
    ----------
    f, k : number
        The weight of all failed components that fails it, and that of a run.
    rule : {"or", "and"}
        These are the (n, f, k) and the ⟨n, f, k⟩ system.
    n, weights, circular
        As for `Consecutive`.

    Examples
    --------
    >>> system = ck.Combined(f=6, k=5, rule="or", weights=[1, 2, 1, 2, 3, 2, 1], circular=True)
    >>> system.unreliability_coefficients()
    array([ 0,  0,  2, 14, 33, 21,  7,  1])

    References
    ----------
    Nashwan, "Reliability and failure functions of some weighted systems".
    """

    f: Weight
    k: Weight
    rule: str
    n: int
    circular: bool

    def __init__(
        self,
        *,
        f: Weight,
        k: Weight,
        rule: str,
        n: int | None = None,
        weights: Iterable[Weight] | None = None,
        circular: bool = False,
    ) -> None:
        n, given, [f, k], whole_weights, [whole_f, whole_k] = weigh(n, weights, f=f, k=k)
        rule = _checks.choice("rule", rule, ("or", "and"))
        circular = _checks.flag("circular", circular)
        engine = Engine.combined(whole_f, whole_k, rule, n, whole_weights, circular)
        self._set_up(
            engine, (n,), ("classes",), f=f, k=k, rule=rule, n=n, weights=given, circular=circular
        )
