"""The chances that a reading lies below the first edge, on it, up to the next, and so on."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs import arrays
from .._inputs.arrays import Floats


def letter_chances(readings: Any, edges: Floats) -> Floats:
    """A row for each reading."""
    chances = (_of_distribution if hasattr(readings, "cdf") else _of_array)(readings, edges)
    if not len(chances) or np.isnan(chances).any():
        raise ValueError(
            "readings has no values, or a parameter that its distribution does not allow"
        )
    return chances


def _of_array(readings: Any, edges: Floats) -> Floats:
    given = arrays.numbers("readings", readings)
    if given.ndim not in (1, 2) or not given.size:
        raise ValueError(
            "readings must be a SciPy distribution, or probabilities of shape (m,) or (n, m)"
        )
    arrays.check_range("readings", given)
    given, values = np.atleast_2d(given), np.arange(given.shape[-1])
    chances = np.zeros((2 * len(edges) + 1, len(given)))
    np.add.at(
        chances, np.searchsorted(edges, values) + np.searchsorted(edges, values, "right"), given.T
    )
    return chances.T


def _of_distribution(law: Any, edges: Floats) -> Floats:
    at, sf = edges[:, None], law.sf if hasattr(law, "sf") else law.ccdf
    up_to, above = np.asarray(law.cdf(at)), np.asarray(sf(at))
    if (
        up_to.ndim != 2
        or len(up_to) != len(edges)
        or any(np.ndim(each) > 1 for each in getattr(law, "args", ()))
    ):
        raise ValueError("the parameters of readings must be numbers, or have one entry a reading")
    chances, below, from_on = np.zeros((2 * len(edges) + 1, up_to.shape[1])), up_to, above
    if hasattr(law, "pmf") and not hasattr(getattr(law, "dist", None), "pdf"):
        chances[1::2] = law.pmf(at)
        before = np.where(chances[1::2] > 0, at - 1e-9 * np.maximum(abs(at), 1), at)
        below, from_on = law.cdf(before), sf(before)
    if not len(edges):
        return chances.T + 1
    chances[0], chances[-1] = below[0], above[-1]
    # A difference loses least in the smaller tail.
    chances[2:-1:2] = np.where(below[1:] < 0.5, below[1:] - up_to[:-1], above[:-1] - from_on[1:])
    return np.maximum(chances.T, 0)
