"""What a column's heading stands for, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeVar

from . import _units

_T = TypeVar("_T")

ROLES: tuple[str, ...] = (
    "name",
    "weight",
    "count",
    "p",
    "q",
    "rate",
    "mttf",
    "mttr",
    "repair-rate",
)
ROLES += ("shape", "scale")
TIMES, RATES = ("mttf", "mttr", "scale"), ("rate", "repair-rate")
LIVES = (*TIMES, *RATES, "shape")

_PLAIN = {
    "p": "p|reliability|(survival|success) probability|probability of (survival|success)",
    "q": "q|unreliability|failure prob(ability|\\.)?|prob(ability|\\.)? of failure",
    "weight": "weights?|w|wt\\.?",
    "count": "qty\\.?|quantity|(number|no\\.?) of units",
    "name": "names?|component( name)?|label|tag|id",
}
# These count only in a table that has no plain p or q.
_FURTHER = {
    "p": "(steady state )?avail(ability|\\.)?",
    "q": "(steady state )?(unavail(ability|\\.)?|non availability)|forced outage rate",
    "name": "(part|unit|item|equipment|device|asset|station)( name| id| no\\.?)?",
}
_DATA = {
    "rate": "(fail(ure)?|hazard) rates?( λ| lambda)?|lambda|λ",
    "repair-rate": "(repair|restoration) rates?( μ| mu)?|mu|μ",
    "mttf": "mttf|mtbf|mean time (to|between) failures?( mttf| mtbf)?|mean life|mean up time",
    "mttr": "mttr|mdt|mean time to (repair|restore|recover|recovery)( mttr)?"
    "|(mean )?(repair|down) time",
    "shape": "(weibull )?(shape( parameter)?( β| beta| k)?|beta|β)|weibull k",
    "scale": "(weibull )?((scale( parameter)?|characteristic life)( η| eta| alpha| α)?|eta|η)"
    "|weibull (alpha|α|lambda|λ)",
}
# Headings that are nothing but a unit.
_UNNAMED = {"rate": "fits?$|fpmh$|failures", "repair-rate": "repairs"}
_PERIODS = r"\b(annual(?:i[sz]ed)?|yearly|p\.a\.?|monthly|weekly|daily|hourly)(?!\w)"
_CONFIDENCE = r"\b(at )?\d+([.,]\d+)? ?% ?(conf\w*\.?( level)?|c\.?l\.?|ci|ucl|lcl)?"
_TIME_WORDS = r"years?|yrs?|months?|weeks?|days?|hours?|hrs?|minutes?|seconds?"
# What could change a number, and so must be part of a unit that is known.
_FACTORS = (
    r"\b(thousand|million|billion|hundred|kilo|mega|micro|milli)\w*|\b(log\w*|ln|ppm|ppb|mio)\b"
    r"|[%‰]|per ?cent|\b[x×]? ?10{2,}\b|10 ?(\^|\*\*)\S*|(?<![a-z])e[+-]?\d+|\b(odds|nines)\b"
)
_OTHER_UNITS = rf"\b({_TIME_WORDS}|mins?|per|k|fits?|cycles?|km|miles?|demands?|starts|ops)\b|/"


class Choice(NamedTuple):
    """One ``--column``. An empty heading turns its role off."""

    role: str
    heading: str
    unit: str

    def names(self, headings: list[str], column: int) -> bool:
        if self.heading == f"#{column + 1}" and headings[column]:
            return self.heading not in headings or headings[column] == self.heading
        return _units.normalized(headings[column]) == _units.normalized(self.heading) != ""


def choice(text: str) -> Choice:
    found = re.fullmatch(r"\s*([\w-]+)\s*(?:\[(.*?)\])?\s*=(.*)", text, re.DOTALL)
    role = found[1].lower().replace("_", "-") if found else ""
    if not found or role not in ROLES:
        raise ValueError(
            f"{text!r} is not ROLE=HEADING or ROLE[UNIT]=HEADING, "
            f"with a role from {', '.join(ROLES)}"
        )
    unit = (found[2] or "").strip()
    if unit and not (
        _units.share(unit) is not None
        if role in ("p", "q")
        else role in TIMES + RATES and _units.unit(unit, role in RATES)
    ):
        raise ValueError(f"{unit!r} is not a unit for {role}: try {examples(role)}")
    return Choice(role, found[3].strip(), unit)


def examples(role: str) -> str:
    if role in RATES:
        return "1/h, 1/y, %/y, FIT or per 1e6 h"
    return "h, d, y or 1000 h" if role in TIMES else "1, % or ppm" if role in "pq" else "none"


def clarified(headings: list[str]) -> list[str]:
    """With words spelled out that look like units, but that their neighbours show to be none."""
    all_words = set(map(words, headings))

    def clear(heading: str) -> str:
        own = words(heading)
        if any(re.sub(r"\bmin\b", end, own) in all_words - {own} for end in ("max", "typ", "avg")):
            return re.sub(r"\bmin\b", "minimum", own)
        # Safety standards mark dangerous and safe failures so.
        is_snake = heading.islower() and sum(each[-2:] == heading[-2:] for each in headings) > 1
        return (
            heading
            if is_snake
            else re.sub(r"(?i)^(mttf)[ _-]?([ds])(?![a-z])", r"\1 mode \2", heading)
        )

    return list(map(clear, headings))


@lru_cache(1024)
def words(heading: str) -> str:
    """In lower case and apart, also if they were joined as in "MtbfYears"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?<!MT[BT])(?=[A-Z][a-z]{3})", " ", heading)
    return re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", " ", _units.normalized(text)).strip("#* ")


def _without_period(text: str) -> tuple[str, str]:
    """A rate's heading without a word such as "annual", and the unit that this stands for."""
    text = re.sub(r"\bafr\b", "annual failure rate", text)
    if not (found := re.search(_PERIODS, text)):
        return text, ""
    period = {"m": "month", "w": "week", "d": "day", "h": "hour"}.get(found[1][0], "year")
    return " ".join(re.sub(_PERIODS, "", text).split()), f"per {period}"


def plain_role(heading: str, spellings: dict[str, str] = _PLAIN) -> str | None:
    """What a heading such as "Failure_Probability (%)" or "Weight [kg]" stands for."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    text = re.sub(r"(in )?(%|per ?cent)", "", re.sub(r"[\s_-]+", " ", text)).strip("#*: ")
    parts = [part.strip() for part in re.split(r"[][()]", text) if part.strip()]
    for role, pattern in spellings.items():
        spelled = f"(component )?({pattern.replace(' ', ' ?')})( {role})?"
        # A unit means nothing to a weight, but "ppm" or "per year" would change a probability.
        checked = parts if role in "pq" else parts[:1]
        if parts and all(re.fullmatch(spelled, part) for part in checked):
            return role
    return None


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """The roles whose name begins `text`, each with what follows the name."""
    text = text.removeprefix("component ")
    for cut in range(min(len(text), 40) + 1):
        name, rest = text[:cut].strip(), text[cut:].strip(" ,")
        for role, pattern in _DATA.items():
            if (
                re.fullmatch(pattern.replace(" ", " ?"), name)
                if name
                else re.match(_UNNAMED.get(role, "$."), rest)
            ):
                yield role, rest.removeprefix("/") if role in TIMES else rest


@lru_cache(1024)
def any_role(heading: str) -> str | None:
    """The same, with the headings of data sheets. Their unit must be a known one."""
    text, period = _without_period(words(heading))
    for role, rest in _splits(text):
        if period and role not in RATES:
            continue
        readings = rest, f"{rest} {period}"
        if not rest or (
            role != "shape" and any(_units.unit(each, role in RATES) for each in readings)
        ):
            return role
    return plain_role(heading) or plain_role(heading, _FURTHER)


def _ending(text: str, read: Callable[[str], _T | None]) -> tuple[str, _T | None]:
    """What comes before the longest end of `text` that is a unit, and that unit."""
    starts = {0, *(len(text) - len(rest) for _, rest in _splits(text))}
    joined = rf"(?<=[ ,/-])|(?=[/%‰])|(?=(per)?({_TIME_WORDS})$)"
    for start in sorted(starts | {found.start() for found in re.finditer(joined, text)}):
        if (found := read(text[start:])) is not None:
            return text[:start], found
    return text, None


def _refuse(pattern: str, text: str) -> None:
    if found := re.search(pattern, text):
        raise ValueError(f"{found[0].strip()!r} in this heading is no unit that is known")


def share_in(heading: str) -> int:
    """The power of ten that a heading's probabilities are in."""
    text = re.sub(_CONFIDENCE, "", words(heading)).strip()
    if sign := re.search(r"%|per ?cent(age)?|\bpct\b|‰|per ?mille|\bpp[mb]\b", text):
        rest, exponent = text.replace(sign[0], ""), _units.share(sign[0])
    else:
        rest, exponent = _ending(text, lambda end: _units.share(end) or None)
    _refuse(_FACTORS, rest)
    return exponent or 0


def unit_in(heading: str, is_rate: bool) -> _units.Unit | None:
    """The unit of a heading. A word that could be one and is not understood is an error."""
    text = re.sub(_CONFIDENCE.removesuffix("?"), "", words(heading)).strip()
    text, period = _without_period(text) if is_rate else (text, "")
    is_bracketed = re.search(r"[\])]\s*$", heading)

    def read(end: str) -> _units.Unit | None:
        # "Pump A" is not in years.
        is_letter = (end in ("a", "w") and not is_bracketed) or text.endswith(f"mode {end}")
        return None if is_letter else _units.unit(end, is_rate)

    rest, found = _ending(text, read)
    if period and not found:
        rest, found = _ending(f"{text} {period}", read)
    elif period and found and not re.fullmatch(f"(.* )?{period}", found.name):
        raise ValueError(f"this heading says both {period} and {found.name}")
    elif not found and not is_rate and (word := re.match(rf"({_TIME_WORDS})\b(.*)", text)):
        rest, found = word[2], read(word[1])
    _refuse(f"{_FACTORS}|{_OTHER_UNITS}", rest.rstrip("/ " if found else ""))
    if found:
        _refuse(r"\S*\d\S* ?$", rest)
        # "x 1e6" does not say whether the numbers have been multiplied, or are to be.
        if is_rate and found.factor * found.period > 1.5:
            _refuse(r"\S*\d\S*|\S+", text[len(rest) :])
        return found
    _refuse(r"(?<=mode )[ds]$", text)
    for inner in re.findall(r"[\[(](.*?)[\])]", heading):
        if not (any_role(heading) or any_role(inner) or re.fullmatch(_CONFIDENCE, words(inner))):
            _refuse(".+", inner)
    return None
