"""Adaptive quadrature that cannot step over a narrow peak.

A general rule can miss one between its nodes. Here a probability gives it away: it is monotone,
so a rule with nodes at both ends sees every step, and a density must add up to it.
"""

from __future__ import annotations

import heapq
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.integrate import IntegrationWarning

from .._inputs.arrays import Floats

_DEGREE = 32
_MOST_SPLITS = 300
_CHEBYSHEV = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV, _DEGREE))
_CLENSHAW_CURTIS = (
    np.array([0 if n % 2 else 2 / (1 - n * n) for n in range(_DEGREE + 1)]) @ _TO_COEFFICIENTS
)
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(_DEGREE)
_TO_LAST_LEGENDRE = (legendre.legvander(_GAUSS, _DEGREE - 1).T * _GAUSS_WEIGHTS)[-3:] * _DEGREE

Rule = Callable[[float, float], tuple[Any, float]]


def of_tail(function: Callable[[Floats], Floats]) -> Rule:
    """For a probability times a smooth function."""

    def rule(start: float, end: float) -> tuple[Any, float]:
        half = (end - start) / 2
        values = function(start + half * (_CHEBYSHEV + 1))
        return half * (_CLENSHAW_CURTIS @ values), half * np.abs(
            _TO_COEFFICIENTS[-3:] @ values
        ).max()

    return rule


def of_densities(function: Callable[[Floats], Floats], cdf: Callable[[Floats], Floats]) -> Rule:
    """For a row of densities at each place, which together are the derivative of `cdf`."""

    def rule(start: float, end: float) -> tuple[Any, float]:
        half, mass = (end - start) / 2, float(np.diff(cdf(np.array([start, end])))[0])
        values = np.nan_to_num(function(start + half * (_GAUSS + 1)), posinf=0)
        shares = half * (_GAUSS_WEIGHTS @ values)
        error = max(abs(shares.sum() - mass), half * np.abs(_TO_LAST_LEGENDRE @ values).max())
        # What is left of a miss, as next to an infinite density, goes where the rest does.
        return shares * (mass / shares.sum()) if shares.sum() > 0 else shares, error

    return rule


def integrate(rule: Rule, edges: Sequence[float], tolerance: float) -> Any:
    """The integral between the outer `edges`. The worst piece is halved until all are good."""

    def piece(start: float, end: float) -> tuple[float, float, float, Any]:
        value, error = rule(start, end)
        return -error, start, end, value

    pieces = [piece(start, end) for start, end in pairwise(sorted(set(edges)))]
    heapq.heapify(pieces)
    for _ in range(_MOST_SPLITS):
        if not pieces or -pieces[0][0] <= tolerance:
            break
        _, start, end, _ = pieces[0]
        if not start < (middle := (start + end) / 2) < end:
            break
        heapq.heapreplace(pieces, piece(start, middle))
        heapq.heappush(pieces, piece(middle, end))
    if (error := -sum(each[0] for each in pieces)) > 1e4 * tolerance:
        warnings.warn(
            f"an integral may be off by {error:.0e} of its scale", IntegrationWarning, stacklevel=2
        )
    return sum(each[3] for each in pieces)
