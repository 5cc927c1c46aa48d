"""The steady state of a system whose components are repaired independently."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._inputs import arrays
from .._inputs.scenarios import Probability, Scenarios

if TYPE_CHECKING:
    from .system import System

_UNDERFLOW = 1e-280


class SteadyState(NamedTuple):
    """The long run of a repaired system: numbers, or arrays for a batch.

    Attributes
    ----------
    availability, unavailability
        The shares of time in which it works, and has failed.
    failure_frequency
        Its failures for each unit of time.
    mean_up_time, mean_down_time
        How long it stays in each state: ``inf`` if it never leaves, ``nan`` if it never enters.
    """

    availability: Any
    unavailability: Any
    failure_frequency: Any
    mean_up_time: Any
    mean_down_time: Any


def cycles(
    shape: arrays.Shape, mttf: Probability, mttr: Probability, identical: bool
) -> tuple[Scenarios, NDArray[Any], NDArray[Any]]:
    """The components' shares of time in each state, and their mean up and down times."""
    identical = _checks.flag("identical", identical)
    given = {
        name: arrays.unrounded(name, value) for name, value in (("mttf", mttf), ("mttr", mttr))
    }
    is_exact = any(map(arrays.is_exact, given.values())) and all(
        arrays.is_exact(values) or np.asarray(raw).dtype.kind in "iu"
        for values, raw in zip(given.values(), (mttf, mttr), strict=True)
    )
    for name, values in given.items():
        if values.ndim and not identical:
            arrays.batch_shape(
                name, values, shape, "; for identical components, pass identical=True"
            )
        given[name] = values = (
            np.vectorize(Fraction, otypes=[object])(values)
            if is_exact
            else arrays.numbers(name, values)
        )
        bad = np.flatnonzero(np.logical_not(values >= 0))
        if bad.size:
            raise arrays.bad_entry(name, values, int(bad[0]), "a time of at least 0")
    try:
        up, down = np.broadcast_arrays(*given.values())
    except ValueError:
        raise ValueError(
            f"mttf has shape {given['mttf'].shape}, and mttr {given['mttr'].shape}"
        ) from None
    stuck = np.flatnonzero((up == 0) & (down == 0))
    if stuck.size:
        raise arrays.bad_entry("mttr", down, int(stuck[0]), "positive where mttf is 0")
    # A component that never fails is never repaired.
    down = np.where(up == math.inf, 0, down)
    with np.errstate(invalid="ignore"):
        p, q = (
            np.array(np.where(own == math.inf, 1, own / (up + down)), order="C")
            for own in (up, down)
        )
    identical = identical or up.ndim == 0
    return Scenarios(p, q, up.shape if identical else up.shape[: -len(shape)], identical), up, down


def steady_state(
    system: System, mttf: Probability, mttr: Probability, identical: bool
) -> SteadyState:
    given, up, down = cycles(system.shape, mttf, mttr, identical)
    shares = [
        np.asarray(system._evaluate(name, given)) for name in ("reliability", "unreliability")
    ]
    with np.errstate(all="ignore"):
        frequency = system._weighted_importance("birnbaum", given, 1 / (up + down))
        if given.is_exact:
            means = [np.vectorize(_ratio, otypes=[object])(share, frequency) for share in shares]
        else:
            means = [share / frequency for share in shares]
            # The ratio is in range also where a share and the frequency are not.
            for side, (view, own, time) in enumerate(
                [(system.dual(), given.swapped(), up), (system, given, down)]
            ):
                if np.any(lost := np.minimum(shares[side], frequency) < _UNDERFLOW):
                    mean = 1 / view._weighted_importance("criticality", own, 1 / time)
                    means[side] = np.where(lost & np.isfinite(mean), mean, means[side])
    return SteadyState(
        *(arrays.shaped(np.asarray(each), given.batch) for each in (*shares, frequency, *means))
    )


def _ratio(top: Fraction, bottom: Fraction) -> Fraction | float:
    return top / bottom if bottom else math.inf if top else math.nan
