"""From the arguments and the file to a system and its probabilities."""

from __future__ import annotations

import gc
from argparse import Namespace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._inputs.bursts import Bursts
from .._inputs.scenarios import Scenarios
from .._systems.chains import Combined, Consecutive, FOutOfN
from .._systems.cuts import ConsecutiveCuts
from .._systems.lattice import Lattice
from .._systems.rules import Runs, SlidingWindow
from .._systems.system import System
from .._text import printable
from ._lives import Lives, read_lives
from .files import _cells, _units
from .files._columns import Used
from .files._grid import read_grid
from .files._headings import Choice
from .files._layout import Request
from .files._sheet import Sheet, open_sheet
from .files._table import Table, read_table


class Question(NamedTuple):
    system: System | None
    """None only for the plain list of rotation classes."""
    size: int
    scenario: Scenarios | None
    bursts: Bursts | None
    lives: Lives | None
    table: Table
    notes: list[str]

    def label(self, index: int) -> str:
        return printable(self.table.names[index]) if self.table.names else str(index + 1)


def read_question(given: Namespace) -> Question:
    sheet = (
        None
        if given.components is None
        else open_sheet(given.components, given.encoding, given.sheet)
    )
    if sheet is None and (given.holds or given.encoding or given.sheet or given.column):
        raise ValueError(
            "--holds, --encoding, --sheet and --column describe the file of --components"
        )
    alike, ledger = given.q if given.p is None else _cells.complement(given.p), _units.Ledger()
    # Millions of new rows would have the collector look through them again and again.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        table = Table() if sheet is None else _read(given, sheet, ledger)
    except ValueError as error:
        raise ValueError(
            f"{error}. {sheet.elsewhere}" if sheet and sheet.elsewhere else error
        ) from None
    finally:
        if was_collecting:
            gc.enable()
    each = table.chances
    lattice = _lattice(given, each and each[0].shape) if given.command == "lattice" else None
    size = lattice.size if lattice else _size(given, table)
    system = lattice or _line(given, table, size)
    lives = read_lives(given, table, ledger)
    if alike is not None and (each or lives):
        raise ValueError(
            f"{given.components} holds probabilities, so leave out -p and -q"
            if each
            else "-p and -q go with no lives or repairs"
        )
    if lives and (each or given.command == "classes"):
        raise ValueError(
            "give probabilities, or lives, but not both"
            if each
            else "classes take probabilities, not lives"
        )
    if sheet and sheet.code_page and not "".join(table.names or []).isascii():
        sheet.note(f"read the names as {sheet.code_page}; if they look wrong, give --encoding")
    tails: Any = each if alike is None else _cells.both_tails(alike)
    scenario = (
        None
        if tails is None
        else Scenarios(np.asarray(tails[0]), np.asarray(tails[1]), (), alike is not None)
    )
    notes = sheet.notes if sheet else []
    return Question(system, size, scenario, _bursts(given, alike), lives, table, notes)


def _read(given: Namespace, sheet: Sheet, ledger: _units.Ledger) -> Table:
    if given.command == "lattice":
        p, q = _cells.both_tails(read_grid(sheet, given.holds, given.shape))
        return Table(chances=(p, q), used={given.holds: Used(None)})
    # A later choice for a role refines an earlier one, so that advice can be added to a command.
    choices: dict[str, Choice] = {}
    for choice in given.column or []:
        earlier = choices.get(choice.role, choice).heading
        if (
            choice.heading not in (earlier, "")
            and not choice.heading.startswith("#")
            and not choice.unit
        ):
            raise ValueError("--column names each role at most once")
        choices[choice.role] = choice
    return read_table(sheet, Request(given.holds, list(choices.values()), _wanted(given), ledger))


def _wanted(given: Namespace) -> str:
    """What a table must say about each component, after what the options do."""
    if any(each is not None for each in (given.p, given.q, given.rate, given.mttf, given.weibull)):
        return "nothing"
    return (
        "lives" if given.time or given.mttr else "optional" if given.target is not None else "any"
    )


def _bursts(given: Namespace, q: Decimal | None) -> Bursts | None:
    if given.burst_length is None:
        return None
    if q is None:
        raise ValueError("--burst-length goes with -q, the share of components that fails")
    return Bursts.from_rate(q=float(q), length=float(given.burst_length))


def _lattice(given: Namespace, grid: tuple[int, ...] | None) -> Lattice:
    if grid is None and given.shape is None:
        raise ValueError("give --shape, or a grid with --components")
    return Lattice(
        shape=grid or given.shape,
        block=given.block if len(given.block) > 1 else given.block[0],
        f=given.f,
        circular=(True, True) if given.torus else given.circular,
    )


def _size(given: Namespace, table: Table) -> int:
    sizes = {
        "-n": given.n,
        "--weights": given.weights and len(given.weights),
        given.components: table.size,
    }
    known = {source: size for source, size in sizes.items() if size is not None}
    if not known:
        raise ValueError("give the number of components with -n, or a table with --components")
    if len(set(known.values())) > 1:
        told = " and ".join(f"{source} gives {size}" for source, size in known.items())
        raise ValueError(f"the numbers of components differ: {told}")
    return int(known.popitem()[1])


def _line(given: Namespace, table: Table, n: int) -> System | None:
    if given.weights and table.weights:
        raise ValueError(f"{given.components} holds weights, so leave out --weights")
    weights, k, f = given.weights or table.weights, given.k, given.f
    if given.command == "window":
        return SlidingWindow(
            f=f, window=given.window, n=n, weights=weights, circular=given.circular
        )
    if given.command == "runs":
        return Runs(m=given.m, k=k, n=n, overlapping=given.overlapping, circular=given.circular)
    if (given.rule is None) == (k is not None and f is not None):
        raise ValueError("--rule goes with both -f and -k")
    if given.circular and k is None:
        raise ValueError("--circular goes with -k")
    if given.cuts is not None:
        if k is not None or f is not None:
            raise ValueError("--cuts goes with neither -f nor -k")
        return ConsecutiveCuts(
            n=n, cuts=[_cut(text, n, table.names) for text in given.cuts.split(",")]
        )
    if given.rule:
        return Combined(f=f, k=k, rule=given.rule, n=n, weights=weights, circular=given.circular)
    if k is not None:
        return Consecutive(k=k, n=n, weights=weights, circular=given.circular)
    return None if f is None else FOutOfN(f=f, n=n, weights=weights)


def _cut(text: str, n: int, names: list[str] | None) -> range:
    """One component, or two with a hyphen between them. Names can hold hyphens too."""

    def places(label: str) -> set[int]:
        label = label.strip()
        named = {
            index for index, name in enumerate(names or []) if name.casefold() == label.casefold()
        }
        return named | ({int(label) - 1} if label.isdecimal() and 1 <= int(label) <= n else set())

    ends = [
        (text, text),
        *((text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign in "-–"),
    ]
    readings = {
        (first, last) for left, right in ends for first in places(left) for last in places(right)
    }
    if len(readings) > 1:
        raise ValueError(
            f"--cuts: {text!r} could mean different components: "
            "make the names distinct from each other and from numbers"
        )
    if not readings:
        raise ValueError(
            f"--cuts: {text!r} is not FIRST-LAST, with components from 1 to {n} or their names"
        )
    first, last = readings.pop()
    if first > last:
        raise ValueError(f"--cuts: {text!r} runs backwards")
    return range(first, last + 1)
