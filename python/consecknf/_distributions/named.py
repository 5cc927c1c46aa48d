"""The five distributions, each in terms of the systems."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import partial
from typing import Any

from .. import _checks, _core
from .._inputs.bursts import Bursts
from .._inputs.scenarios import Probability, scenarios
from .._inputs.weights import Weight, in_whole_units
from .._runtime.running import call_function
from .._systems.chains import Consecutive, FOutOfN
from .._systems.rules import Runs, SlidingWindow
from .distribution import Distribution
from .laws import Binomial, Counted, Law, Model, Table, Waiting, for_core

# Up to here, a table of identical components is made sooner than a few thousand single values.
_TABLE_UP_TO = 10**6


def _model(n: int | None, p: Probability, q: Probability | Bursts) -> tuple[Model, dict[str, Any]]:
    """One scenario for `n` components or an endless line, and the argument that gave it."""
    if isinstance(q, Bursts) and p is None:
        q._check_size(n)
        return q, {"q": q}
    # The distribution is lazy, so it must not see the caller's array change.
    p, q = copy.deepcopy((p, q))
    given = scenarios((n or 1,), p, q, n is None)
    if given.batch:
        each = "" if n is None else f", or one for each of {n} components"
        raise ValueError(f"a distribution is of one scenario: give one {given.name}{each}")
    given.check()
    return given.rounded(), {"p": p, "q": q}


def longest_run(
    *, n: int, circular: bool = False, p: Probability = None, q: Probability | Bursts = None
) -> Distribution:
    """The distribution of the longest run of failed components.

    Parameters
    ----------
    n : int
        The number of components.
    circular : bool
        Whether the last component is next to the first.
    p, q : number or array of n
        Exactly one: the probability that a component works, or has failed. `q` can be `Bursts`.

    Examples
    --------
    The least ``k`` that fails at most once in a million:

    >>> ck.longest_run(n=1000, q=0.05).isf(1e-6) + 1
    7.0
    """
    n, circular = _checks.size("n", n), _checks.flag("circular", circular)
    model, given = _model(n, p, q)
    law = Law(model, 0, n, lambda x: Consecutive(k=x + 1, n=n, circular=circular))
    return Distribution(law, longest_run, n=n, circular=circular, **given)


def failed_total(
    *,
    n: int | None = None,
    weights: Iterable[Weight] | None = None,
    p: Probability = None,
    q: Probability | Bursts = None,
) -> Distribution:
    """The distribution of the number of failed components, or of their total weight.

    With capacities for weights, this is a capacity outage table.

    Parameters
    ----------
    n : int
        The number of components. It may be left out when `weights` is given.
    weights : sequence of numbers, optional
        At least 0, and 1 by default. A float means the decimal that it prints as.
    p, q : number or array of n
        Exactly one: the probability that a component works, or has failed. `q` can be `Bursts`.

    Examples
    --------
    >>> ck.failed_total(weights=[80, 40, 40], q=[0.05, 0.1, 0.1]).pmf([0, 40, 80]).round(4)
    array([0.7695, 0.171 , 0.05  ])
    """
    count, listed, whole, unit = in_whole_units(n, weights)
    model, given = _model(count, p, q)
    is_binomial = whole is None and not isinstance(model, Bursts) and model.identical
    top = count if whole is None else sum(whole)
    law = (Binomial if is_binomial else Law)(
        model, 0, top, lambda x: FOutOfN(f=x + 1, n=count, weights=whole)
    )
    if not is_binomial or count <= _TABLE_UP_TO:
        arguments = count, whole and _core.Whole(whole), for_core(model, count)
        law = Table(law, lambda: call_function(_core.failed_total, *arguments), unit)
    return Distribution(law, failed_total, n=count, weights=listed, **given)


def scan_statistic(
    *,
    window: int,
    n: int,
    circular: bool = False,
    p: Probability = None,
    q: Probability | Bursts = None,
) -> Distribution:
    """The distribution of the most components that fail among any `window` neighbours.

    Parameters
    ----------
    window, n, circular
        As for `SlidingWindow`, whose limits apply to each value.
    p, q : number or array of n
        Exactly one: the probability that a component works, or has failed. `q` can be `Bursts`.

    Examples
    --------
    >>> round(ck.scan_statistic(window=15, n=1000, q=0.05).cdf(4), 6)
    0.853857
    """
    window, n, circular = (
        _checks.integer("window", window),
        _checks.size("n", n),
        _checks.flag("circular", circular),
    )
    model, given = _model(n, p, q)
    law = Law(
        model,
        0,
        min(window, n),
        lambda x: SlidingWindow(f=x + 1, window=window, n=n, circular=circular),
    )
    return Distribution(law, scan_statistic, window=window, n=n, circular=circular, **given)


def run_count(
    *,
    k: int,
    n: int,
    overlapping: bool = False,
    circular: bool = False,
    p: Probability = None,
    q: Probability | Bursts = None,
) -> Distribution:
    """The distribution of the number of runs of `k` failed components.

    Parameters
    ----------
    k, n, overlapping, circular
        As for `Runs`.
    p, q : number or array of n
        Exactly one: the probability that a component works, or has failed. `q` can be `Bursts`.

    Examples
    --------
    >>> ck.run_count(k=2, n=4, overlapping=True, q=0.5).pmf([0, 1, 2, 3]) * 16
    array([8., 5., 2., 1.])
    """
    rule = Runs(m=1, k=k, n=n, overlapping=overlapping, circular=circular)._arguments
    del rule["m"]
    k, n, overlapping, circular = rule.values()
    model, given = _model(n, p, q)
    if k == 1:
        return Distribution(failed_total(n=n, **given)._law, run_count, **rule, **given)
    most = (n if circular and k < n else max(n - k + 1, 0)) if overlapping else n // k
    arguments = (min(k, n + 1), n, overlapping, circular), for_core(model, n)
    by_systems = Law(model, 0, most, lambda x: Runs(m=x + 1, **rule))
    table, moments = (
        partial(call_function, each, *arguments)
        for each in (_core.run_count, _core.run_count_moments)
    )
    return Distribution(Counted(by_systems, table, moments), run_count, **rule, **given)


def waiting_time(
    *,
    k: int | None = None,
    f: int | None = None,
    window: int | None = None,
    p: Probability = None,
    q: Probability | Bursts = None,
) -> Distribution:
    """The distribution of the components of an endless line read until a pattern is complete.

    Parameters
    ----------
    k : int
        The pattern is a run of `k` failures. Give this, or the next two.
    f, window : int
        The pattern is `f` failures among `window` neighbours.
    p, q : number
        Exactly one: the probability that a component works, or has failed. `q` can be `Bursts`.

    Examples
    --------
    >>> round(ck.waiting_time(k=5, q=0.5).mean(), 10)
    62.0
    """
    if (k is None) == (f is None) or (f is None) != (window is None):
        raise TypeError("give k=, or both f= and window=")
    rule = {
        name: _checks.size(name, value)
        for name, value in (("k", k), ("f", f), ("window", window))
        if value is not None
    }
    failures, span = rule.get("f") or rule["k"], rule.get("window") or rule["k"]
    model, given = _model(None, p, q)
    law = Waiting(model, failures, lambda n: SlidingWindow(f=failures, window=span, n=n))
    return Distribution(law, waiting_time, **rule, **given)
