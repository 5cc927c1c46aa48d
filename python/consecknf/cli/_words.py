"""What was computed, and from what, in words."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .._systems.chains import Combined, Consecutive, FOutOfN
from .._systems.cuts import ConsecutiveCuts
from .._systems.lattice import Lattice
from .._systems.rules import Runs, SlidingWindow
from ._question import Question
from .files._table import Table


def system_in_words(system: Any) -> str:
    if isinstance(system, Lattice):
        blocks: Any = system.block if isinstance(system.block[0], tuple) else [system.block]
        block = " or ".join(f"{rows}x{columns}" for rows, columns in blocks)
        form = {False: "", True: " on a cylinder"}.get(system.circular, " on a torus")  # type: ignore[arg-type]
        rule = (
            f"a {block} block has wholly failed"
            if system.f is None
            else f"f={system.f} cells of a {block} block have failed"
        )
        return f"{system.shape[0]}x{system.shape[1]} components{form}; fails when {rule}"
    form = " in a ring" if getattr(system, "circular", False) else ""
    return f"{system.size} component{'s' * (system.size != 1)}{form}; fails when {_rule(system)}"


def _rule(system: Any) -> str:
    if isinstance(system, ConsecutiveCuts):
        return f"one of {len(system.cuts)} cuts has wholly failed"
    if isinstance(system, Runs):
        runs = "overlapping runs" if system.overlapping else "runs"
        return f"there are m={system.m} {runs} of k={system.k} failures"
    rules = []
    if isinstance(system, (Consecutive, Combined)):
        rules.append(
            f"k={system.k} neighbours have failed"
            if system.weights is None
            else f"a run of failed neighbours weighs k={system.k}"
        )
    if isinstance(system, (FOutOfN, Combined, SlidingWindow)):
        among = f" among {system.window} neighbours" if isinstance(system, SlidingWindow) else ""
        rules.append(
            f"f={system.f}{among or ' in all'} have failed"
            if system.weights is None
            else f"the failed ones{among} weigh f={system.f}"
        )
    return f" {getattr(system, 'rule', '')} ".join(rules)


def columns_in_words(question: Question, left_out: str) -> list[str]:
    lone = "the grid" if isinstance(question.system, Lattice) else "the lone column"
    return [
        f"{role} from {lone if heading is None else repr(heading)}" + (f" ({unit})" if unit else "")
        for role, (heading, unit) in question.table.used.items()
        if role != left_out
    ]


def sources(given: Namespace, question: Question) -> list[str]:
    """The columns that were used, the options that describe components, and their units."""
    table, lines = question.table, []
    ignores_weights = table.weights and isinstance(question.system, (ConsecutiveCuts, Runs))
    used = columns_in_words(question, "weight" if ignores_weights else "")
    if used:
        unused = [*map(repr, table.unused), *["the weights"] * bool(ignores_weights)]
        lines.append(
            f"columns: {', '.join(used)}" + (f"; not used: {', '.join(unused)}" if unused else "")
        )
    amounts = {"failure rate": given.rate, "MTTF": given.mttf, "MTTR": given.mttr}
    each = [
        f"{name} {amount.value:.6g} {'per hour' if amount is given.rate else 'h'}"
        for name, amount in amounts.items()
        if amount
    ]
    if given.weibull:
        each.insert(
            0, f"Weibull shape {given.weibull[0]:g} and scale {given.weibull[1].value:.6g} h"
        )
    if given.burst_length:
        each.append(f"fails in bursts of mean length {given.burst_length}")
    return lines + [f"each component: {', '.join(each)}"] * bool(each)


def never_fails(system: Any, table: Table) -> list[str]:
    """Why the system can never fail, if that is so."""
    if not system._engine.never_fails():
        return []
    if isinstance(system, Lattice):
        return [
            "This system can never fail: no block "
            + ("fits." if system.f is None else f"has f={system.f} cells.")
        ]
    weights = getattr(system, "weights", None)
    weighing = f"each weighs 1, {system.size}" if weights is None else f"they weigh {sum(weights)}"
    why = f"This system can never fail, even if all its components do: {weighing} in all."
    unused = (
        f" Columns that were not used: {', '.join(map(repr, table.unused))}."
        if table.unused
        else ""
    )
    heading = table.likely_weight or "HEADING"
    hint = f' To take weights from a column, give --column "weight={heading}".'
    return [
        why + unused + hint * bool(table.size and weights is None and not isinstance(system, Runs))
    ]
