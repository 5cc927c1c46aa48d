"""One life distribution, from whichever library, behind one set of functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._inputs.arrays import Floats, Shape
from .time_axis import Axis

Function = Callable[[Floats], Any]

_NAMES = ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf")
_NEWER = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf"}
# The methods of fitted models for the cdf, the sf, the density and the cumulative hazard.
_FITTED: list[tuple[tuple[str, str, str, str], dict[str, Any]]] = [
    (("ff", "sf", "df", "Hf"), {}),
    (("CDF", "SF", "PDF", "CHF"), {"show_plot": False}),
    (
        tuple(
            f"{name}_at_times"
            for name in ("cumulative_density", "survival_function", "density", "cumulative_hazard")
        ),
        {},
    ),  # type: ignore[list-item]
]


class Atoms(NamedTuple):
    """The shares of units with no density: those dead on arrival, and those that never fail."""

    dead: float = 0.0
    immortal: float = 0.0


class Life(NamedTuple):
    """Functions of time that broadcast against the distribution's parameters."""

    functions: dict[str, Function]
    support: Callable[[], tuple[Any, Any]]
    sample: Callable[[Shape, np.random.Generator], Any]
    """Takes the shape of the result, which ends in that of the parameters."""
    atoms: Atoms = Atoms()
    onset: float | None = None
    """Where the density begins, if that is past the lower end."""


def life_of(name: str, given: Any) -> Life:
    # A fitter of the package `reliability` holds its model.
    if not hasattr(given, "cdf") and hasattr(getattr(given, "distribution", None), "CDF"):
        given = given.distribution
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__)
    if (
        all(hasattr(given, each) for each in ("cdf", "pdf", "median", "support"))
        and not is_discrete
    ):
        return _of_scipy(given)
    for methods, keywords in _FITTED:
        if all(hasattr(given, method) for method in methods):
            return _of_fitted(
                given, [partial(getattr(given, method), **keywords) for method in methods]
            )
    raise TypeError(
        f"{name} must be a continuous SciPy distribution, a Lifetime, or a fitted model with a "
        f"density, not {_checks.shown(given)}"
    )


def stacked(frozen: list[Any]) -> Life:
    """Frozen distributions of one of SciPy's families, as one with arrays for parameters."""
    family = frozen[0].dist
    args = [
        np.array(column, dtype=float)
        for column in zip(*(each.args for each in frozen), strict=True)
    ]
    keywords = {
        name: np.array([each.kwds[name] for each in frozen], dtype=float) for name in frozen[0].kwds
    }

    def bound(name: str) -> Function:
        return lambda x: getattr(family, name)(x, *args, **keywords)

    return Life(
        {name: bound(name) for name in _NAMES},
        lambda: family.support(*args, **keywords),
        lambda shape, rng: family.rvs(*args, size=shape, random_state=rng, **keywords),
    )


def family_key(given: Any) -> object:
    """What the distributions that can be `stacked` have in common. Each of the rest has its own."""
    family = getattr(given, "dist", None)
    is_plain = type(family).__module__ == "scipy.stats._continuous_distns" and type(
        family
    ).__name__.endswith("_gen")
    if is_plain and all(
        isinstance(each, (int, float, np.number)) for each in (*given.args, *given.kwds.values())
    ):
        return type(family), len(given.args), frozenset(given.kwds)
    return id(given)


def _of_scipy(given: Any) -> Life:
    found = {
        name: getattr(given, name, None) or getattr(given, _NEWER.get(name, name), None)
        for name in _NAMES
    }
    functions = {name: function for name, function in found.items() if function}
    for name in ("cdf", "sf", "pdf"):
        functions.setdefault(f"log{name}", partial(_log_of, functions[name]))
    functions.setdefault("ppf", lambda _: given.median())

    def sample(shape: Shape, rng: np.random.Generator) -> Any:
        if hasattr(given, "rvs"):
            return given.rvs(size=shape, random_state=rng)
        return given.sample(shape[: len(shape) - np.ndim(given.support()[0])], rng=rng)

    # Another system's life has atoms if its components' have.
    return Life(functions, given.support, sample, getattr(given, "_atoms", Atoms()))


def _log_of(function: Function, times: Floats) -> Any:
    return np.log(function(times))


def _of_fitted(model: Any, methods: list[Function]) -> Life:
    """These take a flat array of times, within the support only, and are of one distribution."""
    ends = getattr(model, "support", None)
    is_signed = getattr(model, "name", None) in ("Normal", "Gumbel")
    low, high = (
        map(float, ends) if ends is not None else (-math.inf if is_signed else 0.0, math.inf)
    )
    onset = max(low, low + float(getattr(model, "gamma", 0) or 0)) if low == 0 else low
    atoms = _atoms_of(methods[0], methods[1], low >= 0 or bool(getattr(model, "f0", 0)), high)
    low, high = 0.0 if atoms.dead else onset, math.inf if atoms.immortal else high

    def within(method: Function, before: float, first: float, after: float) -> Function:
        def function(times: Floats) -> Floats:
            values = np.where(times < low, before, np.where(times == low, first, after))
            inside = (low < times) & (times < high)
            distinct, places = np.unique(times[inside], return_inverse=True)
            if distinct.size:
                values[inside] = np.ravel(np.asarray(method(distinct), dtype=float))[places]
            return values

        return function

    dead, immortal = atoms
    cdf = within(methods[0], 0.0, dead, 1 - immortal)
    sf = within(methods[1], 1.0, 1 - dead, immortal)
    pdf = within(methods[2], 0.0, 0.0, 0.0)
    hazard = within(
        methods[3], 0.0, -math.log1p(-dead), -math.log(immortal) if immortal else math.inf
    )
    axis = Axis.around(max(low, onset), math.nan, high, 1.0)

    def ppf(levels: Floats) -> Floats:
        times = np.where(levels <= dead, low, high)
        inside = (dead < levels) & (levels < 1 - immortal)
        times[inside] = axis.time(axis.crossing(cdf, levels[inside], rising=True))
        return times

    logs: dict[str, Callable[[Floats], Any]] = {
        "logcdf": partial(_log_of, cdf),
        "logsf": lambda times: -hazard(times),
        "logpdf": partial(_log_of, pdf),
    }
    return Life(
        {"cdf": cdf, "sf": sf, "pdf": pdf, "ppf": ppf} | logs,
        lambda: (low, high),
        lambda shape, rng: ppf(rng.random(shape)),
        atoms,
        max(low, onset),
    )


def _atoms_of(cdf: Function, sf: Function, starts_at_zero: bool, high: float) -> Atoms:
    """A survival function that is level far beyond any life is that of units which never fail."""
    far = np.array([1e150, 1e300] if high == math.inf else [high, high])
    with np.errstate(all="ignore"):
        dead = np.ravel(cdf(np.zeros(1)))[0] if starts_at_zero else 0.0
        late, later = np.ravel(sf(np.unique(far)))[[0, -1]]
    return Atoms(float(dead) if dead > 0 else 0.0, float(later) if late == later > 0 else 0.0)
