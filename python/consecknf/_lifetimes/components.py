"""The life distributions of all components, as arrays over time."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._inputs.arrays import Floats, Shape
from .._inputs.scenarios import Scenarios
from .lives import Life, family_key, life_of, stacked

# This many interquartile ranges from its median, a tail that makes no sense is taken as 0.
_FAR = 8
# Rounding errors in a cdf near 1 reach about this far.
_NOISE = 2e-13
_NEVER = {"cdf": 0.0, "sf": 1.0, "pdf": 0.0, "logcdf": -math.inf, "logsf": 0.0, "logpdf": -math.inf}


class _Group:
    """One distribution, with parameters of `shape`, for the components at `places`."""

    def __init__(self, life: Life, places: Any) -> None:
        self.life, self.places = life, places
        self.has_atoms = 0 < sum(life.atoms) < 1
        self.median = self._quantile(0.5)
        self.shape, self.never = self.median.shape, self.median == math.inf

    def _quantile(self, level: float) -> Floats:
        """Among the units that fail, but not on arrival."""
        if self.has_atoms:
            level = self.life.atoms.dead + level * (1 - sum(self.life.atoms))
        with np.errstate(all="ignore"):
            return np.asarray(self.life.functions["ppf"](np.array(level)), dtype=float)

    def landmarks(self) -> Floats:
        """The lower end, the median, the upper end, the interquartile range and the onset."""
        with np.errstate(all="ignore"):
            (low, high), spread = self.life.support(), self._quantile(0.75) - self._quantile(0.25)
            onset = low if self.life.onset is None else self.life.onset
            rows = np.array(np.broadcast_arrays(low, self.median, high, spread, onset), dtype=float)
        return np.where(self.never, math.inf, rows).reshape(5, -1)

    def at(self, name: str, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self.life.functions[name](times.reshape(-1, *[1] * len(self.shape)))
        values = np.where(self.never, _NEVER[name], values) if self.never.any() else values
        return np.asarray(values, dtype=float).reshape(len(times), -1)

    def tails(self, times: Floats, median: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """The sf and the cdf. Each is asked only on the side of the median where it is small."""
        if self.has_atoms:
            return self.at("sf", times).clip(0, 1), self.at("cdf", times).clip(0, 1)
        is_early = times[:, None] <= median
        small = np.empty(is_early.shape)
        for name, side in (("cdf", is_early), ("sf", ~is_early)):
            if (rows := side.any(axis=1)).all():
                np.copyto(small, self.at(name, times), where=side)
            elif rows.any():
                small[rows] = np.where(side[rows], self.at(name, times[rows]), small[rows])
        if not (small.min() >= 0 and small.max() <= 0.501):
            with np.errstate(invalid="ignore"):
                is_far = ~(np.abs(times[:, None] - median) <= _FAR * spread) & (spread > 0)
            small = np.where(is_far & ~(small <= 0.501), 0, small.clip(0, 1))
            if np.isnan(small).any():
                time = times[np.argwhere(np.isnan(small))[0, 0]]
                raise ValueError(f"a component's distribution gives nan at t={time}")
        if small.min() < _NOISE:
            small = self._without_noise(small, times, median, spread)
        large = 1 - small
        return np.where(is_early, large, small), np.where(is_early, small, large)

    def _without_noise(
        self, small: Floats, times: Floats, median: Floats, spread: Floats
    ) -> Floats:
        """A tail found as 1 less the other ends in rounding errors, which its density shows."""
        units = small * 2.0**53
        suspect = (small > 0) & (small < _NOISE) & (units == np.rint(units))
        if not suspect.any():
            return small
        with np.errstate(all="ignore"):
            away = times[:, None] - median
            here, further = (self.at("pdf", times + step * away.mean(axis=1)) for step in (0, 0.1))
            # The tail of the power law through these two densities.
            implied = np.nan_to_num(
                here * np.abs(away) / (np.log(here / further) / math.log(1.1) - 1)
            )
            suspect &= (np.abs(away) > _FAR * spread) & (spread > 0) & (implied < small / 2)
        return np.where(suspect, implied.clip(0), small)


class ComponentLives:
    """Functions of time with one value a component, or a single one if all are `identical`."""

    def __init__(self, components: Any, shape: Shape) -> None:
        if np.iterable(components) and not isinstance(components, str):
            self.given: Any = _listed(components, shape)
            self._groups = _grouped(self.given)
        else:
            self.given, self._groups = (
                components,
                [_Group(life_of("components", components), slice(None))],
            )
            if self._groups[0].shape not in ((), shape):
                raise ValueError(
                    f"the parameters of components have shape {self._groups[0].shape}, "
                    f"not the system's {shape}"
                )
        self.identical = self.given is components and self._groups[0].shape == ()
        self._shape, self._system_shape = () if self.identical else shape, shape
        invalid = np.argwhere(
            np.isnan(self._joined([group.median.reshape(1, -1) for group in self._groups])[0])
        )
        if len(invalid):
            place = f"[{', '.join(map(str, invalid[0]))}]" if self._shape else ""
            raise ValueError(f"components{place} has invalid parameters")
        self._own_landmarks = [group.landmarks() for group in self._groups]
        self.landmarks = self._joined(self._own_landmarks)
        """The rows of `_Group.landmarks` for each life."""
        self.has_atoms = any(group.has_atoms for group in self._groups)

    def _joined(self, parts: list[Floats]) -> Floats:
        """Rows of the system's shape, from those of each group."""
        values, size = parts[0], math.prod(self._shape)
        if len(parts) > 1 or values.shape[1] != size:
            values = np.empty((len(values), size))
            for group, part in zip(self._groups, parts, strict=True):
                values[:, group.places] = part
        return values.reshape(len(values), *self._shape)

    def at(self, name: str, times: Floats) -> Floats:
        """One of SciPy's functions at a vector of times."""
        return self._joined([group.at(name, times) for group in self._groups])

    def scenarios(self, times: Floats, with_range: bool = False) -> Scenarios:
        """Both tails of each component, and `with_range`, also those too small for a float."""
        tails = [
            group.tails(times, own[1], own[3])
            for group, own in zip(self._groups, self._own_landmarks, strict=True)
        ]
        p, q = (self._joined(list(side)) for side in zip(*tails, strict=True))
        odds = None
        if with_range and (lost := np.minimum(p, q) < sys.float_info.min).any():
            with np.errstate(all="ignore"):
                plain = np.log(q) - np.log(p)
                far = np.where(p < q, -self.at("logsf", times), self.at("logcdf", times))
                lost &= np.isfinite(far) & (np.abs(far) > 700)
            odds = np.where(lost, far, plain) if lost.any() else None
        return Scenarios(p, q, times.shape, self.identical, odds)

    def rate(self, tail: str, times: Floats, chances: NDArray[Any]) -> Floats:
        """The density over the ``sf`` or the ``cdf``, which are `chances`."""
        with np.errstate(all="ignore"):
            rates = self.at("pdf", times) / chances
            if (lost := chances < 1e-280).any():
                far = np.exp(self.at("logpdf", times) - self.at(f"log{tail}", times))
                rates = np.where(lost & np.isfinite(far), far, rates)
        return np.asarray(rates)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Failure times of shape ``(count, *shape)``."""
        values = np.empty((count, math.prod(self._system_shape)))
        for group in self._groups:
            with np.errstate(invalid="ignore"):
                drawn = group.life.sample(
                    (count, *(group.shape or (values[0, group.places].size,))), rng
                )
            values[:, group.places] = np.where(group.never, math.inf, drawn).reshape(count, -1)
        return values.reshape(count, *self._system_shape)


def _listed(components: Any, shape: Shape) -> list[Any]:
    what = "a distribution, or one for each component"
    listed = np.array(_checks.items("components", components, what), dtype=object)
    if listed.shape not in (shape, (math.prod(shape),)):
        raise ValueError(f"components has shape {listed.shape}, not the system's {shape}")
    return list(listed.flat)


def _grouped(listed: list[Any]) -> list[_Group]:
    """A distribution that serves many components is evaluated once, and so is a whole family."""
    by_key: dict[object, list[int]] = {}
    for index, each in enumerate(listed):
        by_key.setdefault(family_key(each), []).append(index)
    groups = []
    for places in by_key.values():
        members, name = [listed[place] for place in places], f"components[{places[0]}]"
        is_one = all(member is members[0] for member in members)
        groups.append(
            _Group(life_of(name, members[0]) if is_one else stacked(members), np.array(places))
        )
        if is_one and groups[-1].shape:
            raise ValueError(f"{name} must have scalar parameters")
    return groups
