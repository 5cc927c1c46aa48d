"""Samples of the components, given the state of the system."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._core import MAX_SIZE, TooLargeError
from .._inputs.scenarios import Scenarios
from .._runtime.running import call_function

if TYPE_CHECKING:
    from .system import System


def sample(
    system: System, scenario: Scenarios, given: str, failures: Any, size: Any, random_state: Any
) -> NDArray[np.bool_]:
    if scenario.batch:
        raise ValueError(
            f"samples are of one scenario: give one {scenario.name}, or one array of {system.shape}"
        )
    scenario.check()
    state = _checks.choice("given", given, ("failed", "working"))
    count = (
        None if failures is None else min(_checks.integer("failures", failures, 0), MAX_SIZE + 1)
    )
    sides = () if size is None else tuple(size) if np.iterable(size) else (size,)
    shape = [_checks.integer("size", side, 0) for side in sides]
    if math.prod(shape) > MAX_SIZE:
        raise TooLargeError("this is more samples than any memory holds: lower size")
    source = random_state if hasattr(random_state, "bytes") else np.random.default_rng(random_state)
    draws = math.prod(shape), int.from_bytes(source.bytes(8), "little")
    found = call_function(
        system._engine.sample, scenario.rounded().for_core(), (state, count), draws
    )
    return np.reshape(found.view(bool), (*shape, *system.shape))
