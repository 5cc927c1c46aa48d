"""Times, rates and shares with their units, wherever those stand."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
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
_MULTIPLES |= {"kilo": 1e3, "hundred": 1e2}
_SHARES = {"1": 0, "%|per ?cent(age)?|pct": -2, "‰|per ?mille": -3, "ppm": -6, "ppb": -9}
_NAMED_RATES = {"fits?": (1e-9, "FIT"), "fpmh": (1e-6, "per million hours")}
_EVENTS = r"(?:1|f|r|fails?|failures?|faults?|repairs?|occ|occurrences?|events?|outages?)?"
_AMOUNT = re.compile(
    r"\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)(.*)", re.IGNORECASE | re.DOTALL
)
_CLOCK = re.compile(r"\s*(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([a-z]*)\s*", re.IGNORECASE)
_PARTS = re.compile(r"\s*(\d+ ?[a-z]+) ?(\d+ ?[a-z]+) ?(\d+ ?[a-z]+)?\s*", re.IGNORECASE)
_SUPERSCRIPT = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")


class Unit(NamedTuple):
    name: str
    factor: float
    """To hours, or to a rate for each hour."""
    counts_hours: bool
    period: float = 1.0
    """The hours that a rate is counted over."""


class Amount(NamedTuple):
    value: float
    """In hours, or for each hour, where a bare number is taken as that."""
    unit: Unit | None


def normalized(text: str) -> str:
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(lambda found: f"^{found[0]}", text))
    return " ".join(
        re.sub(r"[_()[\]{}:]", " ", text.replace("\N{MINUS SIGN}", "-")).casefold().split()
    )


@lru_cache(1024)
def unit(text: str, is_rate: bool) -> Unit | None:
    """The unit that all of `text` names, such as "days", "FIT" or "per 1e6 h"."""
    text = normalized(text).strip(" .,").removeprefix("in ")
    return _rate(text) if is_rate else _time(text)


def share(text: str) -> int | None:
    """The power of ten that all of `text` names for a probability, as "%" or "per 1000" do."""
    text = normalized(text).strip(" .,").removeprefix("in ")
    for spellings, exponent in _SHARES.items():
        if re.fullmatch(spellings, text):
            return exponent
    among = re.sub("^(per |1?/ ?)", "", text)
    multiple = _multiple(among) if among else None
    # "x 1000" does not say whether the numbers have been multiplied, or are to be.
    if multiple and (multiple > 1) == (among != text):
        return -abs(round(math.log10(multiple)))
    return None


def is_unit(text: str) -> bool:
    is_share = share(text) is not None and not _cells.is_number(text)
    return is_share or bool(unit(text, True) or unit(text, False))


def _time(text: str) -> Unit | None:
    if re.search(r"(nd|on|ed)s$", text) and not text.endswith("seconds"):
        # "Millions" are not a million seconds.
        return None
    for spellings, (hours, name) in _HOURS.items():
        if (found := re.fullmatch(rf"(.*?) ?(?:operating )?(?:{spellings})", text)) and (
            multiple := _multiple(found[1])
        ):
            return Unit(
                name if multiple == 1 else f"{multiple:g} {name}", hours * multiple, hours == 1
            )
    return None


def _multiple(text: str) -> float | None:
    text = re.sub(r"^[x×*·] ?(?=.)|(?<=[a-z]{3})s?( of)?$", "", text, count=2)
    if found := re.fullmatch(r"(?:10 ?(?:\^|\*\*)|1?e)([+-]?\d{1,2})", text):
        return 10.0 ** int(found[1])
    text = re.sub(r"(?<=\d)[, ](?=000)", "", text)
    return float(text) if re.fullmatch("10{0,12}", text) else _MULTIPLES.get(text)


def _rate(text: str) -> Unit | None:
    for spellings, (factor, name) in _NAMED_RATES.items():
        if re.fullmatch(spellings, text):
            return Unit(name, factor, True)
    found = re.fullmatch(rf"(?P<scale>.*?) ?{_EVENTS} ?(?:per ?|/ ?)(?P<time>.+)", text)
    found = found or re.fullmatch(r"(?P<scale>\S+ |)(?P<time>[a-z]+) ?\^?-1", text)
    if not found or not (time := _time(found["time"])):
        return None
    if not (scale := 0.01 if share(found["scale"]) == -2 else _multiple(found["scale"].strip())):
        return None
    per = f"per {time.name if time.name[0].isdigit() else time.name.removesuffix('s')}"
    name = per if scale == 1 else f"{scale:g} {per}"
    return Unit(name, scale / time.factor, time.counts_hours, time.factor)


def amount(text: str, is_rate: bool, default: Unit | None = None) -> Amount:
    """A number of at least 0, perhaps with a unit. A time may be ``inf``."""
    if not is_rate and text.strip().casefold() in ("inf", "infinity", "∞", "never"):
        return Amount(math.inf, default or _time("h"))
    if not is_rate and (clock := _clock(text, default)):
        return clock
    digits, rest = split(text)
    value = float(_cells.number(digits))
    own = unit(rest, is_rate) if rest else default
    if is_rate and rest == "%" and default:
        own = default._replace(factor=0.01 / default.period)
    # More digits are more likely a group of thousands than part of a unit.
    if rest and (own is None or re.match(r"\W*\d(?!\s*/)(?<![x×*·/].)(?<![x×*·/] .)", rest)):
        examples = "400 FIT, 2e-6/h or 0.1/y" if is_rate else "2000h, 30d or 5y"
        raise ValueError(
            f"{text.strip()!r} is not a {'rate' if is_rate else 'time'} such as {examples}"
        )
    if not 0 <= value < math.inf:
        raise ValueError(f"{text.strip()} must be at least 0, and within the range of a float")
    return Amount(value * (own.factor if own else 1), own)


def _clock(text: str, default: Unit | None) -> Amount | None:
    """A time in several parts, as "2:10 h", "8:34:17" or "2 h 10 min" is."""
    if found := _CLOCK.fullmatch(text):
        first = unit(found[4], False) if found[4] else _time("h") if found[3] else default
        if not first or first.name not in ("hours", "minutes"):
            raise ValueError(f"{text.strip()} could be hours or minutes")
        parts = int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600
        return Amount(parts * first.factor, first)
    if (found := _PARTS.fullmatch(text)) and all(
        is_unit(split(part)[1]) for part in found.groups("0h")
    ):
        return Amount(sum(amount(part, False).value for part in found.groups("0h")), _time("h"))
    return None


def split(text: str) -> tuple[str, str]:
    """The number at the start of a cell, and what follows it."""
    found = _AMOUNT.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    return (found[1], found[2].strip()) if found else (text, "")


def has_amount(text: str) -> bool:
    digits, rest = split(text)
    return _cells.is_number(digits) and (not rest or is_unit(rest) or bool(_CLOCK.fullmatch(text)))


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
