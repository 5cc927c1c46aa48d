"""The results that were asked for, under the keys of the JSON output."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any

from .._core import TooLargeError
from .._inputs import Scenarios
from .._lattice import Lattice
from .._system import System


def answer(given: Namespace, system: System, scenario: Scenarios | None) -> dict[str, Any]:
    if given.method not in ("auto", *system._published):
        raise ValueError(f"--method for this system is one of {', '.join(system.methods)}")
    if scenario is None and given.importance not in (None, "structural"):
        raise ValueError("--importance needs probabilities: give -p, -q or --components")
    if scenario is None and not (given.coefficients or given.importance or given.plot):
        raise ValueError("give -p, -q or --components, or ask for --coefficients")
    results: dict[str, Any] = {}
    if given.coefficients:
        for name in ("reliability_coefficients", "unreliability_coefficients"):
            results[name] = getattr(system, name)(method=given.method)
    if given.importance == "structural":
        results["importance"] = system.importance(measure="structural")
    elif given.importance and scenario:
        results["importance"] = system._importance(given.importance, scenario)
    if scenario is None:
        return results
    try:
        return _probabilities(system, scenario, given.method) | results
    except TooLargeError:
        if not isinstance(system, Lattice) or given.method != "auto":
            raise
    works, fails = system._bounds(scenario)
    return {
        "reliability_bounds": works._asdict(),
        "unreliability_bounds": fails._asdict(),
    } | results


def _probabilities(system: System, scenario: Scenarios, method: str) -> dict[str, float]:
    """All four from few sweeps: the rarer state's value has the digits of the rest."""
    rare, common = "unreliability", "reliability"
    value = system._evaluate(rare, scenario, method)
    if value > 0.5:
        rare, common = common, rare
        value = system._evaluate(rare, scenario, method)
    log = math.log(value) if value > 1e-300 else system._evaluate(f"log_{rare}", scenario, method)
    found = {
        rare: value,
        common: 1 - value,
        f"log_{rare}": log,
        f"log_{common}": math.log1p(-value) + 0.0,
    }
    return {
        prefix + name: found[prefix + name]
        for prefix in ("", "log_")
        for name in sorted((rare, common))
    }
