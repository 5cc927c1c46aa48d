"""The components' lives and repair times, from a table's columns and from the options."""

from __future__ import annotations

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import Floats
from .files import _units
from .files._table import Table


class Lives(NamedTuple):
    """In hours: one number for all components, or one for each."""

    scale: Floats
    shape: Floats | None
    """Of a Weibull life. Without it, the failure rate is constant."""
    mttr: Floats | None

    def distribution(self) -> Any:
        from scipy import stats

        return (
            stats.expon(scale=self.scale)
            if self.shape is None
            else stats.weibull_min(self.shape, scale=self.scale)
        )

    def mttf(self) -> Floats:
        from scipy.special import gamma

        return self.scale if self.shape is None else self.scale * gamma(1 + 1 / self.shape)


def read_lives(given: Namespace, table: Table, ledger: _units.Ledger) -> Lives | None:
    values: dict[str, Any] = dict(table.lives or {})
    shape, scale = given.weibull or (None, None)
    amounts = {
        "rate": given.rate,
        "mttf": given.mttf,
        "scale": scale,
        "mttr": given.mttr,
        "time": given.time,
    }
    for role, amount in amounts.items():
        option = "--weibull" if role == "scale" else f"--{role}"
        if amount is not None and role in values:
            raise ValueError(f"{given.components} holds {role}, so leave out {option}")
        if amount is not None:
            example = "2e-6/h, 0.1/y or 400FIT" if role == "rate" else "2000h, 30d or 5y"
            if 0 < amount.value < np.inf:
                ledger.note(option, amount.unit, role == "rate", f"give its unit, as in {example}")
            values[role] = amount.value
    ledger.check()
    time = values.pop("time", None)
    values |= {} if shape is None else {"shape": shape}
    found = {role: np.asarray(each, dtype=float) for role, each in values.items()}
    if not found and time is None:
        return None
    ways = [role for role in ("rate", "mttf", "scale") if role in found]
    if (
        len(ways) != 1
        or ways == (["rate"] if "shape" in found else ["scale"])
        or {"mttr", "repair-rate"} <= set(found)
    ):
        raise ValueError(
            "a time or a repair needs the components' lives, in one way only: a rate, an mttf or a "
            "Weibull shape and scale. Give --rate, --mttf or --weibull, or name a --column"
        )
    with np.errstate(divide="ignore"):
        hours = 1 / found["rate"] if "rate" in found else found[ways[0]]
        mttr = 1 / found["repair-rate"] if "repair-rate" in found else found.get("mttr")
    if not (np.all(hours > 0) and np.all(found.get("shape", 1) > 0)):
        raise ValueError("--mttf and both numbers of --weibull must be positive")
    lives = Lives(hours, found.get("shape"), mttr)
    if ways == ["mttf"] and lives.shape is not None:
        return lives._replace(scale=hours / lives._replace(scale=np.ones(())).mttf())
    return lives
