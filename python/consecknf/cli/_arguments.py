"""The options of each subcommand, and their help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NoReturn, TypeVar

from .._core import MAX_SIZE, VERSION
from .._system import MEASURES
from . import _cells

_T = TypeVar("_T")

_EXAMPLES = {
    "consecutive": [
        "-k 3 -n 8 --circular -p 0.9 --coefficients",
        "-k 5 --components pumps.csv --importance --plot pumps.png",
    ],
    "f-out-of-n": ["-f 6 --weights 1,2,1,2,3,2,1 -q 1%"],
    "combined": ["-f 500 -k 8 -n 10000 --rule or -q 0.04"],
    "cuts": ["-n 10 --cuts 1-2,2-4,4-5,5-7,7-8,8-10 -q 0.01"],
    "lattice": [
        "--shape 16x16 --block 2x2 -q 0.01 --json",
        "--block 2x3,3x2 --components panel.csv --holds q --importance",
    ],
    "classes": ["-n 8 --failures 4", "-n 8 -k 3 --circular --state failed"],
}
_SUMMARIES = {
    "consecutive": "fails when a run of neighbouring failed components weighs at least k",
    "f-out-of-n": "fails when the failed components together weigh at least f",
    "combined": "fails on a run of weight k or/and a total weight of f",
    "cuts": "fails when every component of some cut has failed",
    "lattice": "fails when a block of neighbouring cells has failed",
    "classes": "lists rotation classes: all, or those of a system's failed or working states",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _typed(read: Callable[[str], _T]) -> Callable[[str], _T]:
    """Lets the reader's own message through, which argparse would replace."""

    def typed(text: str) -> _T:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return typed


def _whole(text: str) -> int:
    value = _amount(text)
    if not isinstance(value, int):
        raise ValueError(f"{text!r} is not a whole number")
    if abs(value) > MAX_SIZE:
        raise ValueError(f"{text} is past the limit of {MAX_SIZE}")
    return value


def _amount(text: str) -> int | Decimal:
    if "," in text or "%" in text:
        raise ValueError(f"{text!r} must be a plain number, with a decimal point if any")
    return _cells.simplest(_cells.number(text))


def _pair(text: str) -> tuple[int, int]:
    sides = re.split("[xX×]", text)
    if len(sides) != 2:
        raise ValueError(f"{text!r} is not ROWSxCOLUMNS, such as 2x3")
    return _whole(sides[0]), _whole(sides[1])


def _list_of(read: Callable[[str], _T]) -> Callable[[str], list[_T]]:
    return _typed(lambda text: [read(item) for item in text.split(",")])


def _help(commands: list[str]) -> dict[str, Any]:
    lines = [f"  consecknf {name} {example}" for name in commands for example in _EXAMPLES[name]]
    return {
        "epilog": "\n".join(["examples:", *lines]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="consecknf",
        description="Reliability of systems that fail when enough neighbouring components fail.\n"
        "Components count from 1, or go by their names.",
        **_help(list(_EXAMPLES)),
    )
    top.add_argument("--version", action="version", version=f"consecknf {VERSION}")
    top.set_defaults(k=None, f=None, n=None, rule=None, weights=None, cuts=None, circular=False)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _SUMMARIES.items():
        command = commands.add_parser(name, help=summary, description=summary, **_help([name]))
        _add_system(command.add_argument_group("system").add_argument, name)
        _add_probabilities(command.add_argument_group("probabilities"), name)
        _add_output(command.add_argument_group("output").add_argument, name)
    return top


def _add_system(add: Callable[..., object], name: str) -> None:
    if name == "lattice":
        add("--shape", type=_typed(_pair), metavar="MxN", help="rows and columns")
        blocks = "the block that fails it; give several to fail on any"
        add(
            "--block",
            type=_list_of(_pair),
            action="extend",
            required=True,
            metavar="RxS",
            help=blocks,
        )
        add("--circular", action="store_true", help="close each row into a ring")
        add("--torus", action="store_true", help="close each row and each column")
        return

    def has(*names: str) -> bool:
        return name in (*names, "classes")

    needed = name != "classes"
    add("-n", type=_typed(_whole), help="the number of components")
    if has("consecutive", "combined"):
        add("-k", type=_typed(_amount), required=needed, help="the weight of a failing run")
        add("--circular", action="store_true", help="the last component is next to the first")
    if has("f-out-of-n", "combined"):
        add("-f", type=_typed(_amount), required=needed, help="the failing total weight")
    if has("combined"):
        add(
            "--rule", choices=["or", "and"], required=needed, help="fail on either rule, or on both"
        )
    if has("cuts"):
        add(
            "--cuts", required=needed, metavar="A-B,C-D", help="each cut's first and last component"
        )
    if name != "cuts":
        add("--weights", type=_list_of(_amount), metavar="W,W", help="one a component (default: 1)")


def _add_probabilities(group: Any, name: str) -> None:
    chance = _typed(_cells.probability)
    one = group.add_mutually_exclusive_group().add_argument
    one("-p", type=chance, help="the probability that a component works")
    one("-q", type=chance, help="the probability that a component has failed")
    table = "a table with a row a component: p or q, and optionally name and weight"
    grid = "a grid with a probability for each cell; needs --holds"
    group.add_argument("--components", metavar="FILE", help=grid if name == "lattice" else table)
    group.add_argument("--holds", choices=["p", "q"], help="what a file without a header holds")
    group.add_argument("--encoding", help="of the file (default: Unicode, or else cp1252)")


def _add_output(add: Callable[..., object], name: str) -> None:
    if name == "classes":
        add("--failures", type=_typed(_whole), metavar="J", help="only classes with J failures")
        add("--state", choices=["failed", "working"], help="of the system (default: failed)")
        add("--members", action="store_true", help="list the members of each class")
    else:
        add("--coefficients", action="store_true", help="count the states by number of failures")
        measures = f"of each component: {', '.join(MEASURES)} (default: birnbaum)"
        add(
            "--importance",
            nargs="?",
            const="birnbaum",
            choices=MEASURES,
            metavar="MEASURE",
            help=measures,
        )
        add(
            "--plot",
            metavar="FILE",
            help="draw the importance if asked for, or else reliability against p",
        )
        add("--method", default="auto", help="auto, classes, cch, markov or layers")
    add("--threads", type=_typed(_whole), metavar="N", help="the most threads to use")
    add("--json", action="store_true", help="print one JSON object")
