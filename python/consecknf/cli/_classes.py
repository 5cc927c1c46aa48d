"""The ``classes`` subcommand: the tables of Nashwan's papers, printed as they are found."""

from __future__ import annotations

import itertools
import json
import math
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from .._systems.classes import RotationClass, rotation_classes
from .._text import note
from ._question import Question


def show_classes(given: Namespace, question: Question) -> None:
    if question.system is None and (given.state or given.weights):
        raise ValueError("--state and --weights need a system: give -k, -f or --cuts")
    lazy = (_row(*found, given.members, question) for found in _classes(given, question))
    # Bad input must show before anything is printed.
    rows = itertools.chain(list(itertools.islice(lazy, 1)), lazy)
    for each in question.notes:
        note(each)
    if given.json:
        print('{"classes": [', end="")
        for index, row in enumerate(rows):
            print(", " * bool(index) + json.dumps(row), end="")
        print("]}")
        return

    width = min(2 * question.size + 3, 40)
    print(f"{'gaps':{width}} {'β':>4}  {'representative':{width}}  term")
    for failures, group in itertools.groupby(rows, key=lambda row: len(row["gaps"])):
        total = 0
        for row in group:
            total += int(row["count"])
            gaps = f"({','.join(map(str, row['gaps']))})"
            value = f" = {row['probability']:.13g}" if "probability" in row else ""
            first = _set(row["representative"], question)
            print(f"{gaps:{width}} {row['period']:4}  {first:{width}}  {row['term']}{value}")
            if given.members:
                print("    " + " ".join(_set(member, question) for member in row["members"]))
        print(f"  all with {failures} failed: {_term(total, failures, question.size)}")


def _classes(
    given: Namespace, question: Question
) -> Iterator[tuple[RotationClass, list[tuple[int, ...]] | None]]:
    """Each class with the members that count, or None if they all do."""
    if question.system is not None:
        return question.system.classes(given.state or "failed", given.failures)
    counts = range(max(question.size, 0) + 1) if given.failures is None else [given.failures]
    return ((found, None) for count in counts for found in rotation_classes(question.size, count))


def _row(
    found: RotationClass, members: list[tuple[int, ...]] | None, listed: bool, question: Question
) -> dict[str, Any]:
    count, failures = found.period if members is None else len(members), len(found.gaps)
    row = {
        "gaps": found.gaps,
        "period": found.period,
        "representative": [index + 1 for index in found.representative],
        "count": str(count),
        "term": _term(count, failures, found.n),
    }
    if listed:
        row["members"] = [[index + 1 for index in member] for member in members or found.members()]
    if question.scenario is not None:
        p: Any = question.scenario.p
        q: Any = question.scenario.q
        if question.scenario.identical:
            row["probability"] = float(count * p ** (found.n - failures) * q**failures)
        else:
            row["probability"] = math.fsum(
                math.prod(q[index] if index in member else p[index] for index in range(found.n))
                for member in members or found.members()
            )
    return row


def _term(count: int, failures: int, n: int) -> str:
    return f"{count} p^{n - failures} q^{failures}"


def _set(numbers: list[int], question: Question) -> str:
    return "{" + ",".join(question.label(number - 1) for number in numbers) + "}"
