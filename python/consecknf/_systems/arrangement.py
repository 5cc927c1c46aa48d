"""Which component goes where."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.scenarios import Scenarios
from .._runtime.options import reserve
from .._runtime.running import call_function

if TYPE_CHECKING:
    from .system import System


class Arrangement(NamedTuple):
    """The best placing of the components that was found.

    Attributes
    ----------
    order : ndarray
        ``np.ravel(q)[order]`` has the system's shape, and is that placing.
    unreliability : float
        That of the system in this order.
    proven : bool
        Whether no order is better.
    """

    order: NDArray[np.intp]
    unreliability: float
    proven: bool


def arrange(system: System, scenario: Scenarios) -> Arrangement:
    if scenario.batch:
        raise ValueError(f"an arrangement is of one scenario: give one array of {system.shape}")
    scenario.check()
    reserve(64.0 * system.size, "use fewer components")
    given: Any = scenario.rounded()
    tails = (
        1 - given.q if given.p is None else given.p,
        1 - given.p if given.q is None else given.q,
    )
    p, q = (np.broadcast_to(each, system.shape).ravel() for each in tails)
    order, unreliability, proven = call_function(system._engine.arrange, p, q)
    return Arrangement(np.reshape(order, system.shape), unreliability, proven)
