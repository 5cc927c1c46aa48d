"""What to tell the user about a column. Advice is a promise: what it spells out must be right."""

from __future__ import annotations

import re
import statistics
from collections.abc import Iterable

from . import _cells, _headings, _units
from ._headings import RATES, TIMES
from ._sheet import Row

_SAMPLE = 100
_REPAIR = r"repair|restor|recover|down|mttr"
# For each role, what points to it in a heading, and what points elsewhere.
_HINTS = {
    "p": (r"^p\b|surv|\breliab|\bavail|success", r"\bnon\b|\bnot\b|loss|fail|target|goal"),
    "q": (
        r"^q\b|^e?ford?\b|\bpfd|unavail|unreliab|fail.*(prob|chance)|(prob|chance).*fail",
        r"\bno\b|\bnot\b|free",
    ),
    "rate": (r"lambda|λ|\bfits?\b|\bafr\b|(fail|hazard|fault).*(rate|freq|per\b|/)", _REPAIR),
    "mttf": (r"mt[tb]f|mean life|(to|between) fail", r"\bm(in|ax)(imum)?\b|\b[bl]\d"),
    "weight": (r"capacity|size|\b[kmg](w|va)\b|rat(ed|ing)|weight|power", "$^"),
}
_HARMLESS = r"cost|price|[$€£]|\b(id|no|nr|serial|index|row|line|year|date|installed|page)\b"
_SWITCHES = r"status|state|active|enabled|includ|in service|spare|standby|redundan|distribution"


def typed(header: Row, column: int) -> str:
    """The column as it can be typed after a role: its heading, or if need be its number."""
    heading = header.cells[column]
    alike = [each for each in header.cells if _units.normalized(each) == _units.normalized(heading)]
    is_plain = re.fullmatch(r'[^\s"$`\\!]+( [^\s"$`\\!]+)*', heading) and heading.isprintable()
    return heading if is_plain and len(alike) == 1 else f"#{column + 1}"


def give_unit(role: str, header: Row, column: int) -> str:
    return (
        f'give the unit with --column "{role}[UNIT]={typed(header, column)}", '
        f"where UNIT is such as {_headings.examples(role)}"
    )


def _values(rows: list[Row], column: int) -> list[float]:
    """Those at the top of a column, if they are mostly numbers."""
    cells = [_units.split(row.cell(column)) for row in rows[:_SAMPLE] if row.cell(column)]
    numbers = [
        float(_cells.number(digits)) / (100 if rest == "%" else 1)
        for digits, rest in cells
        if _cells.is_number(digits) and not re.search(r"^[-/.:]\d", rest)
    ]
    return numbers if 2 * len(numbers) > len(cells) else []


def likely(header: Row, rows: list[Row], roles: Iterable[str]) -> tuple[str, int] | None:
    """The role and the column, if for just one column both heading and values point to one."""
    found = []
    for column, heading in enumerate(header.cells):
        text = _headings.words(heading)
        for role in roles if heading else ():
            towards, away = _HINTS[role]
            if re.search(towards, text) and not re.search(away, text):
                found += [(role, column)] * _fits(role, heading, _values(rows, column))
    return found[0] if len(found) == 1 else None


def _fits(role: str, heading: str, values: list[float]) -> bool:
    if not values or min(values) < 0:
        return False
    if role not in "pq":
        return True
    try:
        scale = 10.0 ** _headings.share_in(heading)
    except ValueError:
        return False
    return max(values) * scale <= 1 and (statistics.median(values) * scale > 0.5) == (role == "p")


def name_a_column(header: Row, rows: list[Row], roles: Iterable[str]) -> str:
    listed = f"The headings are {', '.join(map(repr, header.filled[:40]))}"
    if (found := likely(header, rows, roles)) is None:
        roles = ", ".join(_headings.ROLES)
        return f"{listed}: name one with --column ROLE=HEADING. The roles are {roles}"
    role, column = found
    try:
        if role in TIMES + RATES:
            _headings.unit_in(_headings.clarified(header.cells)[column], role in RATES)
    except ValueError as cause:
        remedy = give_unit(role, header, column)
        return f"{listed}. {header.cells[column]!r} looks like {role}, but {cause}: {remedy}"
    return f'{listed}: try --column "{role}={typed(header, column)}"'


def could_matter(heading: str, rows: list[Row], column: int) -> bool:
    """Whether a column that is not used could change the answer."""
    text, values = _headings.words(heading), _values(rows, column)
    if _headings.any_role(heading) not in (None, "name") or re.search(_SWITCHES, text):
        return True
    is_index = (
        len(values) > 2
        and values[0] <= 1
        and values == [values[0] + at for at in range(len(values))]
    )
    is_harmless = re.search(_HARMLESS, text) and not re.search(r"\bof\b|\bper\b|/|fail", text)
    return (
        bool(values)
        and not (is_index and len(text) < 4)
        and not is_harmless
        and _headings.any_role(heading) != "name"
    )
