"""Root finding and quadrature over time, at any time scale, with SciPy."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import IntegrationWarning, cubature
from scipy.optimize.elementwise import bracket_root, find_root

from ._inputs import Floats

# The search scale is logarithmic from exp(-_SPAN) to exp(_SPAN), on either side of 0.
_SPAN = 709.0


def _time(place: Floats) -> Floats:
    return np.asarray(np.sign(place) * np.exp(np.minimum(np.abs(place) - _SPAN, _SPAN)))


def crossing(
    tail: Callable[[Floats], Floats], levels: Floats, rising: bool, guess: float
) -> Floats:
    """The times at which a monotone probability passes `levels`; infinite if beyond all floats."""

    def miss(times: Floats, level: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(tail(times) / level, 1e-300)).clip(max=700))

    def coarse(place: Floats, level: Floats) -> Floats:
        return miss(_time(place), level)

    start = np.copysign(np.log(abs(guess) or 1.0) + _SPAN, guess)
    with np.errstate(all="ignore"):
        around = bracket_root(coarse, start - 0.5, start + 0.5, args=(levels,), maxiter=13)
        near = find_root(coarse, around.bracket, args=(levels,), tolerances={"xatol": 0.5})
        found = find_root(miss, tuple(map(_time, near.bracket)), args=(levels,))
    # The coarse search can hit the root itself, and then leaves no bracket.
    times = np.where(found.success, found.x, _time(near.x))
    too_early = (around.f_bracket[1] < 0) == rising
    return np.where(around.success, times, np.where(too_early, np.inf, -np.inf))


def integrate(function: Callable[[Floats], Floats], breaks: Floats, tolerance: float) -> Any:
    """The integral from the least to the greatest of `breaks`, to an absolute `tolerance`.

    `function` takes a vector of times and returns one row for each. Between two breaks of one
    sign, time runs logarithmically, so that a piece may span many orders of magnitude.
    """
    edges = np.unique([*breaks, 0.0] if breaks.min() < 0 < breaks.max() else breaks)
    starts, widths = edges[:-1], np.diff(edges)
    if not widths.size:
        return 0.0 * function(edges)[0]
    with np.errstate(all="ignore"):
        growths = np.log(edges[1:] / starts)
    curved = np.isfinite(growths) & (np.abs(growths) > 0.5)
    growths = np.where(curved, growths, 0.0)

    def integrand(places: Floats) -> Floats:
        piece = np.minimum(places[:, 0].astype(int), len(starts) - 1)
        along = places[:, 0] - piece
        stretched = starts[piece] * np.exp(growths[piece] * along)
        times = np.where(curved[piece], stretched, starts[piece] + widths[piece] * along)
        speeds = np.where(curved[piece], stretched * growths[piece], widths[piece])
        return np.asarray((function(times).T * speeds).T)

    total = 0.0
    for piece in range(len(starts)):
        result = cubature(
            integrand, [piece], [piece + 1], rtol=1e-11, atol=tolerance, max_subdivisions=60
        )
        total += result.estimate
        if np.any(result.error > 1e-7 * np.abs(result.estimate) + 1e5 * tolerance):
            message = (
                f"the integral near t={starts[piece]:g} may be off by {np.max(result.error):.0e}"
            )
            warnings.warn(message, IntegrationWarning, stacklevel=2)
    return total
