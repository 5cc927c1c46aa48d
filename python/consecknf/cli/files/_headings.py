"""What a column's heading stands for, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from . import _units

ROLES = ("name", "weight", "p", "q", "rate", "mttf", "mttr", "repair-rate", "shape", "scale")
TIMES, RATES = ("mttf", "mttr", "scale"), ("rate", "repair-rate")
LIVES = (*TIMES, *RATES, "shape")

_PLAIN = {
    "p": "p|reliability|(survival|success) probability|probability of (survival|success)",
    "q": "q|unreliability|failure prob(ability|\\.)?|prob(ability|\\.)? of failure",
    "weight": "weights?|w|wt\\.?",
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
_SHARES = {r"%|per ?cent": -2, r"‰|per ?mille": -3, r"\bppm\b": -6}


class Choice(NamedTuple):
    """One ``--column``."""

    role: str
    heading: str
    unit: str


def choice(text: str) -> Choice:
    found = re.fullmatch(r"\s*([\w-]+)\s*(?:\[(.*?)\])?\s*=(.+)", text, re.DOTALL)
    role = found[1].lower().replace("_", "-") if found else ""
    if not found or role not in ROLES:
        raise ValueError(
            f"{text!r} is not ROLE=HEADING or ROLE[UNIT]=HEADING, "
            f"with a role from {', '.join(ROLES)}"
        )
    unit = (found[2] or "").strip()
    if unit and not (
        share_exponent(unit)
        if role in ("p", "q")
        else role in TIMES + RATES and _units.unit(unit, role in RATES)
    ):
        raise ValueError(f"{unit!r} is not a unit for {role}: try q[%], mttf[days] or rate[FIT]")
    return Choice(role, found[3].strip(), unit)


def same(heading: str, wanted: str) -> bool:
    return _units.normalized(heading) == _units.normalized(wanted) != ""


def share_exponent(text: str) -> int:
    """The power of ten that a probability is given in."""
    return next(
        (power for sign, power in _SHARES.items() if re.search(sign, text, re.IGNORECASE)), 0
    )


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


def any_role(heading: str) -> str | None:
    """The same, with the headings of data sheets. Their unit must be a known one."""
    text = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", " ", _units.normalized(heading)).strip("#* ")
    text = text.removeprefix("component ")
    # The name ends somewhere, and what follows it is a unit or nothing.
    for cut in range(min(len(text), 40) + 1):
        name, rest = text[:cut].strip(), text[cut:].strip(" ,")
        for role, pattern in _DATA.items():
            is_named = (
                re.fullmatch(pattern.replace(" ", " ?"), name)
                if name
                else re.match(_UNNAMED.get(role, "$."), rest)
            )
            unit = rest.removeprefix("/") if role in TIMES else rest
            if is_named and (not rest or (role != "shape" and _units.unit(unit, role in RATES))):
                return role
    return plain_role(heading) or plain_role(heading, _FURTHER)


def unit_in(heading: str, is_rate: bool) -> _units.Unit | None:
    """The unit that ends a heading. One in brackets that is not understood is an error."""
    text = _units.normalized(heading)
    starts = [
        0,
        *(found.end() for found in re.finditer(r"[ ,-]|(?=/)" if is_rate else r"[ ,/-]", text)),
    ]
    for start in starts:
        # "Pump A" is not in years.
        is_letter = text[start:] in ("a", "w") and not re.search(r"[\])]\s*$", heading)
        if not is_letter and (found := _units.unit(text[start:], is_rate)):
            if re.search(r"\d|%|per$|million|thousand", text[:start].strip().rpartition(" ")[2]):
                break
            return found
    else:
        bracket = re.search(r"[\[(](.*)[\])]", heading)
        if not bracket or any_role(heading) or any_role(bracket[1]):
            return None
    raise ValueError("the unit in this heading is not known")
