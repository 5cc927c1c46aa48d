"""A table with one row for a component, or for several that are alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.arrays import Floats
from . import _advice
from ._columns import Columns, Used
from ._headings import LIVES
from ._layout import Request, lay_out
from ._rows import check_rows
from ._sheet import Sheet

_MOST_COMPONENTS = 10_000_000


class Table(NamedTuple):
    size: int | None = None
    chances: tuple[Floats, Floats] | None = None
    """Both p and q."""
    weights: list[int | Decimal] | None = None
    names: list[str] | None = None
    lives: dict[str, Floats] | None = None
    """By role, in hours."""
    used: Mapping[str, Used] = {}
    unused: Sequence[str] = ()
    likely_weight: str | None = None
    """A column that is not used, as it can be typed."""


def read_table(sheet: Sheet, request: Request) -> Table:
    layout = lay_out(sheet, request)
    check_rows(sheet, layout)
    header, roles = layout.header, layout.columns
    if len(header.cells) == 1:
        sheet.note_gaps(layout.rows)
    if {"shape", "rate"} <= set(roles):
        cause = "a Weibull shape needs a scale or a mean life, and not a rate. For constant rates"
        raise sheet.error(header, roles["shape"], f'{cause}, give --column "shape="')
    columns = Columns(sheet, layout, request)
    counts = columns.counts() if "count" in roles else None
    size = len(layout.rows) if counts is None else sum(counts)
    if not 0 < size <= _MOST_COMPONENTS:
        cause = f"these add up to {size}, and a table can have 1 to {_MOST_COMPONENTS:,} components"
        raise sheet.error(header, roles["count"], cause, header.cells[roles["count"]])

    def repeated(values: Any) -> Any:
        if counts is None:
            return values
        if isinstance(values, list):
            return np.repeat(np.array(values, dtype=object), counts).tolist()
        return np.repeat(values, counts, axis=-1)

    names = repeated(columns.names()) if "name" in roles else None
    weights = repeated(columns.weights()) if "weight" in roles else None
    chances = tuple(repeated(columns.chances())) if {"p", "q"} & set(roles) else None
    lives = {role: repeated(columns.amounts(role)) for role in roles if role in LIVES}
    unused = [at for at, heading in enumerate(header.cells) if heading and at not in columns.taken]
    doubtful = [at for at in unused if _advice.could_matter(header.cells[at], layout.rows, at)]
    if doubtful:
        listed = ", ".join(repr(header.cells[at]) for at in doubtful[:20])
        sheet.note(f"not used, though it could change the answer: {listed}; see --column")
    weight = _advice.likely(header, layout.rows, ["weight"])
    likely = _advice.typed(header, weight[1]) if weight and weight[1] in unused else None
    return Table(
        size,
        chances,
        weights,
        names,
        lives,
        columns.used,
        [header.cells[at] for at in unused],
        likely,
    )
