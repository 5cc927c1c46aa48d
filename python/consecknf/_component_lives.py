"""The components' life distributions, whichever of SciPy's two kinds they are."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _checks
from ._inputs import Floats, Shape

_NEWER_NAMES = {"sf": "ccdf"}


class ComponentLives:
    """Functions of time with one value a component, or a single one if all are `identical`."""

    def __init__(self, components: Any, shape: Shape) -> None:
        self._shape = shape
        self._places: list[tuple[Any, list[int]]] = []
        self._single = components if hasattr(components, "cdf") else None
        if self._single is not None:
            found = _parameter_shape("components", components)
            if found not in ((), shape):
                raise ValueError(
                    f"the parameters of components have shape {found}, not the system's {shape}"
                )
            self.identical = found == ()
            return

        self.identical = False
        what = "a SciPy distribution, or one for each component"
        listed = np.array(_checks.items("components", components, what), dtype=object)
        if listed.shape not in (shape, (math.prod(shape),)):
            raise ValueError(f"components has shape {listed.shape}, not the system's {shape}")
        # A distribution that serves many components is evaluated once.
        by_identity: dict[int, tuple[Any, list[int]]] = {}
        for index, each in enumerate(listed.flat):
            if id(each) not in by_identity and _parameter_shape(f"components[{index}]", each):
                raise ValueError(f"components[{index}] must have scalar parameters")
            by_identity.setdefault(id(each), (each, []))[1].append(index)
        self._places = list(by_identity.values())

    def at(self, name: str, times: Floats) -> Floats:
        """``cdf``, ``sf`` or ``pdf`` at a vector of times."""

        def evaluate(distribution: Any, times: Floats) -> Any:
            function = getattr(distribution, name, None) or getattr(
                distribution, _NEWER_NAMES[name]
            )
            with np.errstate(all="ignore"):
                return function(times)

        if self._single is None:
            return self._spread(len(times), lambda each, _: evaluate(each, times)[:, None])
        column = times if self.identical else times.reshape(-1, *[1] * len(self._shape))
        return np.ascontiguousarray(evaluate(self._single, column), dtype=float)

    def landmarks(self) -> Floats:
        """The lower end, the median and the upper end of each life."""

        def landmarks(distribution: Any) -> Floats:
            low, high = distribution.support()
            return np.array(np.broadcast_arrays(low, distribution.median(), high), dtype=float)

        if self._single is None:
            return self._spread(3, lambda each, _: landmarks(each)[:, None])
        return landmarks(self._single)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Failure times of shape ``(count, *shape)``."""

        def sample(distribution: Any, shape: Shape) -> Any:
            if hasattr(distribution, "rvs"):
                return distribution.rvs(size=(count, *shape), random_state=rng)
            own = np.shape(distribution.median())
            return distribution.sample((count,) if own else (count, *shape), rng=rng)

        if self._single is None:
            return self._spread(count, lambda each, places: sample(each, (places,)))
        return np.asarray(sample(self._single, self._shape), dtype=float)

    def _spread(self, rows: int, columns: Callable[[Any, int], Any]) -> Floats:
        values = np.empty((rows, math.prod(self._shape)))
        for distribution, places in self._places:
            values[:, places] = columns(distribution, len(places))
        return values.reshape(rows, *self._shape)


def _parameter_shape(name: str, distribution: Any) -> Shape:
    continuous = all(hasattr(distribution, each) for each in ("cdf", "pdf", "median", "support"))
    if continuous:
        median = distribution.median()
        if np.isnan(median).any():
            raise ValueError(f"{name} has invalid parameters")
        # The newer kind gives discrete distributions a density too, and continuous ones no mass.
        continuous = not (hasattr(distribution, "pmf") and np.any(distribution.pmf(median) > 0))
    if not continuous:
        raise TypeError(
            f"{name} must be a continuous SciPy distribution, not {_checks.shown(distribution)}"
        )
    return np.shape(median)
