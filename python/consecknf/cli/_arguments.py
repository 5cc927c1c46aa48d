"""The options of each subcommand, and their help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, NoReturn, TypeVar

from .._core import MAX_SIZE, VERSION
from .._systems.system import MEASURES
from .files import _cells, _headings, _units

_T = TypeVar("_T")

ANY_MEASURE = type("AnyMeasure", (str,), {})("birnbaum")
"""What a bare --importance gives, which is told from the word by its identity."""

_UNSET = ["k", "f", "n", "rule", "weights", "cuts", "column", "burst_length", "time", "target"]
_UNSET += ["rate", "mttf", "mttr", "weibull"]
_EXAMPLES = {
    "consecutive": [
        "-k 3 -n 8 --circular -p 0.9 --coefficients",
        "-k 5 --components pumps.csv --importance --plot pumps.png",
    ],
    "f-out-of-n": [
        "-f 6 --weights 1,2,1,2,3,2,1 -q 1%",
        '-f 80 --components units.xlsx --column "weight=Rated MW" --column "q[%]=FOR"',
        "-f 2 -n 3 --mttf 2000h --mttr 8h",
    ],
    "window": ["-f 3 --window 5 -n 8760 -q 1%", "-f 3 --window 5 -n 1000 -q 5% --burst-length 4"],
    "runs": ["-m 2 -k 3 -n 100 --rate 0.2/y --time 1y"],
    "combined": ["-f 500 -k 8 -n 10000 --rule or -q 0.04"],
    "cuts": ["-n 10 --cuts 1-2,2-4,4-5,5-7,7-8,8-10 -q 0.01"],
    "lattice": [
        "--shape 16x16 --block 2x2 -q 0.01 --json",
        "--shape 2160x3840 --block 5x5 -f 2 --target 1%",
        "--block 2x3,3x2 --components panel.csv --holds q --importance",
    ],
    "chart": ["--rules western-electric --shift 0,0.5,1", "--rule 1/1:3 --rule 2/3:2"],
    "classes": ["-n 8 --failures 4", "-n 8 -k 3 --circular --state failed"],
}
_SUMMARIES = {
    "consecutive": "fails when a run of neighbouring failed components weighs at least k",
    "f-out-of-n": "fails when the failed components together weigh at least f",
    "window": "fails when the failed components among some neighbours weigh at least f",
    "runs": "fails when there are at least m runs of k failed components",
    "combined": "fails on a run of weight k or/and a total weight of f",
    "cuts": "fails when every component of some cut has failed",
    "lattice": "fails when a block of neighbouring cells has failed, or f cells of it have",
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


def _with_unit(text: str, is_rate: bool) -> _units.Amount:
    if "," in text:
        raise ValueError(f"{text!r} must have a decimal point if any, and no thousands separator")
    return _units.amount(text, is_rate)


def _weibull(text: str) -> tuple[float, _units.Amount]:
    if text.count(",") != 1:
        raise ValueError(f"{text!r} is not SHAPE,SCALE, such as 1.5,8y")
    shape, scale = text.split(",")
    return float(_amount(shape)), _units.amount(scale, is_rate=False)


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
    top.set_defaults(circular=False, **dict.fromkeys(_UNSET))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _SUMMARIES.items():
        command = commands.add_parser(name, help=summary, description=summary, **_help([name]))
        _add_system(command.add_argument_group("system").add_argument, name)
        _add_probabilities(command.add_argument_group("components"), name)
        _add_output(command.add_argument_group("output").add_argument, name)
    summary = "the mean run length of control-chart rules, for normal readings"
    _add_chart(commands.add_parser("chart", help=summary, description=summary, **_help(["chart"])))
    return top


def _chart_rule(text: str) -> tuple[int, int, float]:
    if not (found := re.fullmatch(r"(.+)/(.+):(.+)", text)) or _amount(found[3]) < 0:
        raise ValueError(f"{text!r} is not F/WINDOW:SIGMAS, such as 2/3:2")
    return _whole(found[1]), _whole(found[2]), float(_amount(found[3]))


def _add_chart(command: argparse.ArgumentParser) -> None:
    # So that a list of shifts can begin with a negative one.
    command._negative_number_matcher = re.compile(r"-\.?\d")
    add = command.add_argument
    add("--rules", choices=["western-electric"], help="a known set of rules")
    rule = "F of the last WINDOW readings beyond SIGMAS, on either side; may be repeated"
    add("--rule", type=_typed(_chart_rule), action="append", metavar="F/WINDOW:SIGMAS", help=rule)
    shifts = _list_of(lambda text: float(_amount(text)))
    add("--shift", type=shifts, action="extend", metavar="S,S", help="of the mean (default: 0)")
    add("--plot", metavar="FILE", help="draw the mean run length against the shift")
    add("--threads", type=_typed(_whole), metavar="N", help="the most threads to use")
    add("--json", action="store_true", help="print one JSON object")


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
        add("-f", type=_typed(_whole), help="the failed cells that fail a block (default: all)")
        add("--circular", action="store_true", help="close each row into a ring")
        add("--torus", action="store_true", help="close each row and each column")
        return

    def has(*names: str) -> bool:
        return name in (*names, "classes")

    needed = name != "classes"
    add("-n", type=_typed(_whole), help="the number of components")
    if has("consecutive", "combined"):
        add("-k", type=_typed(_amount), required=needed, help="the weight of a failing run")
    if name == "window":
        add("-f", type=_typed(_amount), required=True, help="the failing weight within a window")
        add("--window", type=_typed(_whole), required=True, metavar="W", help="how many neighbours")
    if name == "runs":
        add("-m", type=_typed(_whole), required=True, help="the failing number of runs")
        add("-k", type=_typed(_whole), required=True, help="the length of a run")
        add("--overlapping", action="store_true", help="runs may share components")
    if has("consecutive", "combined", "window", "runs"):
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
    if name not in ("cuts", "runs"):
        add("--weights", type=_list_of(_amount), metavar="W,W", help="one a component (default: 1)")


def _add_probabilities(group: Any, name: str) -> None:
    chance = _typed(_cells.typed_probability)
    one = group.add_mutually_exclusive_group().add_argument
    one("-p", type=chance, help="the probability that a component works")
    one("-q", type=chance, help="the probability that a component has failed")
    table = "a table or workbook with a row a component: p, q or a life; name, weight"
    grid = "a grid with a probability for each cell; needs --holds"
    group.add_argument("--components", metavar="FILE", help=grid if name == "lattice" else table)
    group.add_argument("--holds", choices=["p", "q"], help="what a file without a header holds")
    group.add_argument("--encoding", help="of a text file (default: detected)")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook (default: the first)")
    if name != "lattice":
        roles = f"names a column; ROLE[UNIT] gives its unit. Roles: {', '.join(_headings.ROLES)}"
        group.add_argument(
            "--column",
            type=_typed(_headings.choice),
            action="append",
            metavar="ROLE=HEADING",
            help=roles,
        )
    if name == "classes":
        return
    if name != "lattice":
        group.add_argument(
            "--burst-length",
            type=_typed(_amount),
            metavar="L",
            help="with -q: failures come in bursts of this mean length",
        )
    time, rate = (_typed(partial(_with_unit, is_rate=is_rate)) for is_rate in (False, True))
    one("--rate", type=rate, help="the failure rate of a component, such as 400FIT or 0.1/y")
    one("--mttf", type=time, help="its mean time to failure, such as 2000h or 5y")
    one("--weibull", type=_typed(_weibull), metavar="SHAPE,SCALE", help="its life, such as 2,8y")
    group.add_argument("--mttr", type=time, help="its mean time to repair: gives the steady state")
    group.add_argument(
        "--time", type=time, metavar="T", help="gives the chance of a failure by then"
    )
    group.add_argument(
        "--target", type=chance, metavar="F", help="gives the q at which the unreliability is F"
    )


def _add_output(add: Callable[..., object], name: str) -> None:
    if name == "classes":
        add("--failures", type=_typed(_whole), metavar="J", help="only classes with J failures")
        add("--state", choices=["failed", "working"], help="of the system (default: failed)")
        add("--members", action="store_true", help="list the members of each class")
    else:
        add("--arrange", action="store_true", help="find the most reliable order of the components")
        add("--coefficients", action="store_true", help="count the states by number of failures")
        measures = f"of each component: {', '.join(MEASURES)} (default: birnbaum)"
        add(
            "--importance",
            nargs="?",
            const=ANY_MEASURE,
            choices=MEASURES,
            metavar="MEASURE",
            help=measures,
        )
        add(
            "--plot",
            metavar="FILE",
            help="draw the importance if asked for, or else reliability against time or p",
        )
        add("--method", default="auto", help="auto, classes, cch, markov or layers")
    add("--threads", type=_typed(_whole), metavar="N", help="the most threads to use")
    add("--json", action="store_true", help="print one JSON object")
