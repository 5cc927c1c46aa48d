"""The results that were asked for, under the keys of the JSON output."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from .._core import TooLargeError
from .._inputs.scenarios import Scenarios
from .._systems.arrangement import arrange
from .._systems.bounded import Bounded
from .._systems.chains import FOutOfN
from .._systems.lattice import Lattice
from .._systems.repair import cycles
from .._systems.system import System
from ._arguments import ANY_MEASURE
from ._question import Question

_T = TypeVar("_T")

# No smaller lattice has ever been too wide, so none has had bounds in its JSON.
_BOUNDED_FROM = 100
# The working states whose first failure is quick, and the size up to which they are counted.
_QUICK_STATES, _COUNTED_UP_TO = 300_000, 1000


class Answer:
    PLAIN = ("reliability", "unreliability", "log_reliability", "log_unreliability")

    def __init__(self, given: Namespace, question: Question) -> None:
        assert question.system is not None
        self.system, self._given, self._question = question.system, given, question
        self.results: dict[str, Any] = {}
        self.estimated: list[str] = []
        """What had to come from the approximate view."""
        self._check()
        scenario, lives = question.scenario, question.lives
        if lives and given.time:
            self.results["time"] = given.time.value
            scenario = self._at_time(given.time.value)
        if question.bursts:
            self.results |= {
                name: getattr(self.system, name)(q=question.bursts, method=given.method)
                for name in self.PLAIN
            }
        elif scenario:
            self._add_probabilities(scenario)
        if lives and lives.mttr is not None:
            mttf, mttr = lives.mttf(), lives.mttr
            self.results |= self.ask(
                "steady state", lambda view: view.repairable(mttf=mttf, mttr=mttr)
            )._asdict()
            scenario = scenario or cycles(self.system.shape, mttf, mttr, False)[0]
            if lives.shape is None:
                self._add_first_failure(mttf, mttr)
        if lives:
            self.results["mean_life"] = self.ask(
                "mean life", lambda view: view.lifetime(lives.distribution()).mean()
            )
        if given.target is not None:
            self.results["q"] = self.ask("q", lambda view: view.q_for(unreliability=given.target))
        if given.coefficients:
            for name in ("reliability_coefficients", "unreliability_coefficients"):
                self.results[name] = getattr(self.system, name)(method=given.method)
        if given.importance:
            self._add_importance(scenario)
        if given.arrange:
            self._add_arrangement(scenario)

    def _add_first_failure(self, mttf: Any, mttr: Any) -> None:
        """Where that is quick. Otherwise the expected failures bound the chance of one."""
        time, system = self.results.get("time"), self.system
        is_counted = (
            isinstance(system, FOutOfN)
            and system.weights is None
            and np.ptp(mttf) == np.ptp(mttr) == 0
        )
        with suppress(TooLargeError):
            if np.all(mttr > 0) and (is_counted or self._has_few_states()):
                first = system.first_failure(mttf=mttf, mttr=mttr)
                self.results["mean_first_failure"] = first.mean()
                self.results |= {} if time is None else {"failed_by_time": first.cdf(time)}
                return
        if time is not None:
            # From the best state it fails no sooner than from the steady mix of working ones, whose
            # chance of a first failure grows no faster than at its start.
            self.results["expected_failures"] = (
                float(time / self.results["mean_up_time"])
                if self.results["mean_up_time"]
                else math.inf
            )

    def _has_few_states(self) -> bool:
        system = self.system.approximate() if isinstance(self.system, Bounded) else self.system
        if system.size > _COUNTED_UP_TO:
            return False
        return bool(2.0**system.size * system.reliability(q=0.5) <= _QUICK_STATES)

    def _add_arrangement(self, scenario: Scenarios | None) -> None:
        if scenario is None or self._question.bursts:
            raise ValueError(
                "--arrange needs probabilities: give --components, and for lives --time"
            )
        found = arrange(self.system, scenario)
        self.before = self.system._evaluate("unreliability", scenario)
        self.results |= {
            "order": (found.order + 1).tolist(),
            "arranged_unreliability": found.unreliability,
            "proven": found.proven,
        }

    def _check(self) -> None:
        given, question = self._given, self._question
        if given.method not in ("auto", *self.system._published):
            raise ValueError(f"--method for this system is one of {', '.join(self.system.methods)}")
        if question.bursts and (given.importance or given.plot or given.target is not None):
            raise ValueError(
                "--burst-length gives the probabilities only: no importance, plot or target"
            )
        if question.scenario is None and question.lives is None:
            if given.importance not in (None, "structural"):
                raise ValueError("--importance needs probabilities: give -p, -q or --components")
            if not (
                given.coefficients or given.importance or given.plot or given.target is not None
            ):
                raise ValueError(
                    "give -p, -q, a life such as --mttf, or --components, or ask for --coefficients"
                )

    def ask(self, what: str, question: Callable[[System], _T]) -> _T:
        """The system's answer, or where it is too wide, the approximate view's."""
        try:
            return question(self.system)
        except TooLargeError:
            if not isinstance(self.system, Bounded):
                raise
        self.estimated.append(what)
        return question(self.system.approximate())

    def _at_time(self, time: float) -> Scenarios:
        assert self._question.lives is not None
        life = self.system.lifetime(self._question.lives.distribution())._lives
        found = life.scenarios(np.array([time]), with_range=True)
        p, q, odds = (
            None if each is None else np.asarray(each[0])
            for each in (found.p, found.q, found.log_odds)
        )
        return Scenarios(p, q, (), found.identical, odds)

    def _add_probabilities(self, scenario: Scenarios) -> None:
        system, method = self.system, self._given.method
        try:
            self.results |= _probabilities(system, scenario, method)
            is_bounded = (
                self._given.json
                and isinstance(system, Lattice)
                and system.size > _BOUNDED_FROM
                and method == "auto"
            )
        except TooLargeError:
            if not isinstance(system, Bounded) or method != "auto":
                raise
            is_bounded = True
        if is_bounded and isinstance(system, Bounded):
            works, fails = system._bounds(scenario)
            self.results |= {
                "reliability_bounds": works._asdict(),
                "unreliability_bounds": fails._asdict(),
            }
            # The bounds may prove some of the four, and not the others.
            for name in (name for name in self.PLAIN if name not in self.results):
                with suppress(TooLargeError):
                    self.results[name] = system._evaluate(name, scenario)

    def _add_importance(self, scenario: Scenarios | None) -> None:
        measure, lives = self._given.importance, self._question.lives
        if measure == "structural":
            values = self.ask("importance", lambda view: view.importance(measure=measure))
        elif scenario:
            values = self.ask("importance", lambda view: view._importance(measure, scenario))
        elif lives and measure is ANY_MEASURE:
            values = self.ask(
                "importance", lambda view: view.lifetime(lives.distribution()).importance()
            )
            measure = "barlow_proschan"
        else:
            raise ValueError(
                f"{measure} importance is at some time: give --time, "
                "or a bare --importance for the whole life"
            )
        self.results |= {"importance": values, "measure": str(measure)}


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
    return {name: found[name] for name in Answer.PLAIN}
