"""Times and rates with their units."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

from . import _cells

_HOURS = {
    "s|secs?|seconds?": (1 / 3600, "seconds"),
    "mins?|minutes?": (1 / 60, "minutes"),
    "h|hrs?|hours?": (1.0, "hours"),
    "d|days?": (24.0, "days"),
    "w|wks?|weeks?": (168.0, "weeks"),
    "mos?|months?": (730.0, "months"),
    "y|yrs?|years?|a|annum": (8760.0, "years"),
}
_MULTIPLES = {"": 1.0, "k": 1e3, "thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9}
_NAMED_RATES = {"fits?": (1e-9, "FIT"), "fpmh": (1e-6, "per million hours")}
_EVENTS = r"(?:1|f|r|fails?|failures?|faults?|repairs?|occ|occurrences?|events?|outages?)?"
_AMOUNT = re.compile(
    r"\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)(.*)", re.IGNORECASE | re.DOTALL
)
_SUPERSCRIPT = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")


class Unit(NamedTuple):
    name: str
    factor: float
    """To hours, or to a rate for each hour."""
    counts_hours: bool


class Amount(NamedTuple):
    value: float
    """In hours, or for each hour, where a bare number is taken as that."""
    unit: Unit | None


def normalized(text: str) -> str:
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(lambda found: f"^{found[0]}", text))
    return " ".join(
        re.sub(r"[_()[\]{}:]", " ", text.replace("\N{MINUS SIGN}", "-")).casefold().split()
    )


def unit(text: str, is_rate: bool) -> Unit | None:
    """The unit that all of `text` names, such as "days", "FIT" or "per 1e6 h"."""
    text = normalized(text).strip(" .,").removeprefix("in ")
    return _rate(text) if is_rate else _time(text)


def _time(text: str) -> Unit | None:
    for spellings, (hours, name) in _HOURS.items():
        if (found := re.fullmatch(rf"(.*?) ?(?:operating )?(?:{spellings})", text)) and (
            multiple := _multiple(found[1])
        ):
            return Unit(
                name if multiple == 1 else f"{multiple:g} {name}", hours * multiple, hours == 1
            )
    return None


def _multiple(text: str) -> float | None:
    if found := re.fullmatch(r"(?:[x×*] ?)?(?:10 ?(?:\^|\*\*)|1?e)([+-]?\d{1,2})", text):
        return 10.0 ** int(found[1])
    return float(text) if re.fullmatch("10{0,12}", text) else _MULTIPLES.get(text)


def _rate(text: str) -> Unit | None:
    for spellings, (factor, name) in _NAMED_RATES.items():
        if re.fullmatch(spellings, text):
            return Unit(name, factor, True)
    found = re.fullmatch(rf"(?P<scale>.*?) ?{_EVENTS} ?(?:per ?|/ ?)(?P<time>.+)", text)
    found = found or re.fullmatch(r"(?P<scale>\S+ |)(?P<time>[a-z]+) ?\^?-1", text)
    if not found or not (time := _time(found["time"])):
        return None
    if not (scale := 0.01 if found["scale"] == "%" else _multiple(found["scale"].strip())):
        return None
    per = f"per {time.name if time.name[0].isdigit() else time.name.removesuffix('s')}"
    return Unit(per if scale == 1 else f"{scale:g} {per}", scale / time.factor, time.counts_hours)


def amount(text: str, is_rate: bool, default: Unit | None = None) -> Amount:
    """A number of at least 0, perhaps with a unit. A time may be ``inf``."""
    if not is_rate and text.strip().casefold() in ("inf", "infinity", "∞", "never"):
        return Amount(math.inf, default or _time("h"))
    found = _AMOUNT.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    value = float(_cells.number(found[1] if found else text))
    own = unit(found[2], is_rate) if found and found[2].strip() else default
    # Digits after a space are more likely a group of thousands than part of a unit.
    if found and found[2].strip() and (own is None or re.match(r"\s*\d(?!\s*/)", found[2])):
        examples = "400 FIT, 2e-6/h or 0.1/y" if is_rate else "2000h, 30d or 5y"
        raise ValueError(
            f"{text.strip()!r} is not a {'rate' if is_rate else 'time'} such as {examples}"
        )
    if not 0 <= value < math.inf:
        raise ValueError(f"{text.strip()} must be at least 0, and within the range of a float")
    return Amount(value * (own.factor if own else 1), own)


def has_amount(text: str) -> bool:
    found = _AMOUNT.fullmatch(text)
    return bool(found and (not found[2].strip() or unit(found[2], True) or unit(found[2], False)))


class Ledger:
    """The units of one call. A bare number is in hours only if nothing else suggests otherwise."""

    def __init__(self) -> None:
        self._entries: list[tuple[str, Unit | None, bool, str]] = []

    def note(self, source: str, used: Unit | None, is_rate: bool, remedy: str) -> None:
        self._entries.append((source, used, is_rate, remedy))

    def check(self) -> None:
        for source, _, is_rate, remedy in (entry for entry in self._entries if entry[1] is None):
            for other, used, other_is_rate, _ in self._entries:
                # FIT counts in hours, so it casts doubt on a bare rate but not on a bare time.
                if (
                    used
                    and used.factor != 1
                    and (not used.counts_hours or is_rate == other_is_rate)
                ):
                    raise ValueError(
                        f"{source} has no unit, but {other} is in {used.name}: {remedy}".replace(
                            "in per ", "per "
                        )
                    )
