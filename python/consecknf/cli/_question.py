"""From the arguments and the file to a system and its probabilities."""

from __future__ import annotations

from argparse import Namespace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._chains import Combined, Consecutive, FOutOfN
from .._cuts import ConsecutiveCuts
from .._inputs import Scenarios
from .._lattice import Lattice
from .._system import System
from . import _cells
from ._grid import read_grid
from ._sheet import Sheet
from ._table import Table, read_table


class Question(NamedTuple):
    system: System | None
    """None only for the plain list of rotation classes."""
    size: int
    scenario: Scenarios | None
    names: list[str] | None

    def label(self, index: int) -> str:
        return self.names[index] if self.names else str(index + 1)


def read_question(given: Namespace) -> Question:
    sheet = None if given.components is None else Sheet(given.components, given.encoding)
    if sheet is None and (given.holds or given.encoding):
        raise ValueError("--holds and --encoding describe the file of --components")
    alike = given.q if given.p is None else _cells.complement(given.p)
    system: System | None
    if given.command == "lattice":
        each: Any = sheet and read_grid(sheet, given.holds, given.shape)
        system, names = _lattice(given, each), None
        size = system.size
    else:
        table = read_table(sheet, given.holds, alike is None) if sheet else Table(None, None, None)
        each, names, size = table.q, table.names, _size(given, table)
        system = _line(given, table, size)
    if alike is not None and each:
        raise ValueError(f"{given.components} holds probabilities, so leave out -p and -q")
    if sheet and sheet.guessed_encoding and not "".join(names or []).isascii():
        sheet.note("read the names as cp1252; if they look wrong, give --encoding")
    return Question(system, size, _scenario(each or alike), names)


def _scenario(q: Decimal | list[Any] | None) -> Scenarios | None:
    if q is None:
        return None
    p = np.vectorize(_cells.complement, otypes=[float])(np.array(q, dtype=object))
    return Scenarios(p, np.array(q, dtype=float), (), p.ndim == 0)


def _lattice(given: Namespace, grid: list[list[Decimal]] | None) -> Lattice:
    if grid is None and given.shape is None:
        raise ValueError("give --shape, or a grid with --components")
    return Lattice(
        shape=(len(grid), len(grid[0])) if grid else given.shape,
        block=given.block if len(given.block) > 1 else given.block[0],
        circular=(True, True) if given.torus else given.circular,
    )


def _size(given: Namespace, table: Table) -> int:
    sizes = {
        "-n": given.n,
        "--weights": given.weights and len(given.weights),
        given.components: len(table.q or table.weights or []) or None,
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
