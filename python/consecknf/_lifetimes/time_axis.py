"""A coordinate for time in which tails of any weight and scale are smooth, and roots along it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit

from .._inputs.arrays import Floats

# No float is left past this place.
FURTHEST = 1500.0


class Axis(NamedTuple):
    """Place 0 is at `middle`. Time runs geometrically towards an end, and towards infinity."""

    low: float
    middle: float
    high: float
    spread: float

    @classmethod
    def around(cls, low: float, guess: float, high: float, spread: float) -> Axis:
        if not low < guess < high:
            guess = (
                low + min(spread, (high - low) / 2) if low > -math.inf else min(high - spread, 0)
            )
        return cls(low, guess, high, spread)

    def time(self, place: Floats) -> Floats:
        low, middle, high, spread = self
        with np.errstate(over="ignore"):
            if low == -math.inf and high == math.inf:
                return np.asarray(middle + spread * np.sinh(place))
            if low == -math.inf:
                return np.asarray(high - np.exp(math.log(high - middle) - place))
            if high == math.inf:
                return np.asarray(low + np.exp(math.log(middle - low) + place))
        odds = place + math.log((middle - low) / (high - middle))
        result: Floats = np.where(
            odds < 0, low + (high - low) * expit(odds), high - (high - low) * expit(-odds)
        )
        return result

    def speed(self, place: Floats) -> Floats:
        """The derivative of `time`."""
        low, middle, high, spread = self
        with np.errstate(over="ignore"):
            if low == -math.inf and high == math.inf:
                return np.asarray(spread * np.cosh(place))
            if low == -math.inf or high == math.inf:
                end, sign = (high, -1) if low == -math.inf else (low, 1)
                return np.asarray(np.exp(math.log(abs(middle - end)) + sign * place))
        odds = place + math.log((middle - low) / (high - middle))
        return np.asarray((high - low) * expit(odds) * expit(-odds))

    def place(self, time: Floats) -> Floats:
        low, middle, high, spread = self
        if low == -math.inf and high == math.inf:
            return np.asarray(np.arcsinh((time - middle) / spread))
        since = 0.0 if low == -math.inf else np.log((time - low) / (middle - low))
        until = 0.0 if high == math.inf else np.log((high - time) / (high - middle))
        return np.asarray(since - until)

    def crossing(
        self, tail: Callable[[Floats], Floats], levels: Floats, rising: bool, roughly: bool = False
    ) -> Floats:
        """The places at which a monotone probability passes `levels`.

        The search goes outward and stops at the first crossing, because a distribution's functions
        can be wrong far outside its range. If `roughly`, it is content with a few per cent.
        """

        def miss(place: Floats, level: Floats) -> Floats:
            with np.errstate(all="ignore"):
                chance = tail(self.time(place))
                odds = np.log(chance / level) - np.log1p(-chance) + np.log1p(-level)
            return np.asarray(np.arcsinh(odds.clip(-800, 800)) * (1 if rising else -1))

        near, far = np.zeros(len(levels)), np.zeros(len(levels))
        side = -np.sign(miss(np.zeros(1), levels))
        open_, step = (
            np.flatnonzero(side),
            min(0.5, 2 * self.spread / float(self.speed(np.zeros(1))[0])),
        )
        while open_.size and step < 4 * FURTHEST:
            near[open_], far[open_] = far[open_], far[open_] + side[open_] * step
            open_, step = open_[miss(far[open_], levels[open_]) * side[open_] < 0], 2 * step
        far[open_], inside = side[open_] * np.inf, np.setdiff1d(np.flatnonzero(side), open_)
        if inside.size:
            bracket = np.minimum(near, far)[inside], np.maximum(near, far)[inside]
            tolerances = {"xatol": 1e-16, "fatol": 0.1 if roughly else 0}
            far[inside] = find_root(miss, bracket, args=(levels[inside],), tolerances=tolerances).x
        return far
