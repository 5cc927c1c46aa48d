"""Failures that come in bursts."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from . import arrays
from .arrays import Floats

Rate: TypeAlias = ArrayLike | Fraction | list[Fraction]

_RATES = ("enter", "leave", "good", "bad")


class Bursts:
    """Dependent failures by the Gilbert–Elliott model, to be passed as ``q=``.

    From one component to the next, a hidden regime goes from good to bad and back. A component
    fails with the probability of its regime. The dependence runs from component 0 to the last, and
    does not wrap, even on a ring.

    Parameters
    ----------
    enter, leave : number or array of n
        The probabilities of a step into the bad regime, and out of it. Entry ``i`` is the step into
        component ``i``.
    good, bad : number or array of n
        The probability that a component fails in each regime.
    start : number, optional
        The probability that component 0 is in the bad regime. The default is the long-run share,
        ``enter / (enter + leave)``, from entry 0.

    Notes
    -----
    It works in the four probabilities of a one-dimensional system, and in the distributions.
    `Fraction`s give exact results. ``enter=0, leave=0`` with a `start` is a common cause.

    Examples
    --------
    >>> link = ck.Bursts(enter=0.01, leave=0.25)
    >>> round(ck.Consecutive(k=10, n=1000).unreliability(q=link), 6)
    0.515485
    """

    enter: Any
    leave: Any
    good: Any
    bad: Any
    start: Any
    _rates: list[NDArray[Any]]
    _is_exact: bool

    def __init__(
        self,
        *,
        enter: Rate,
        leave: Rate,
        good: Rate = 0,
        bad: Rate = 1,
        start: float | Fraction | None = None,
    ) -> None:
        given = dict(zip(_RATES, (enter, leave, good, bad), strict=True))
        rates = {
            name: _rate(name, value)
            for name, value in (given if start is None else given | {"start": start}).items()
        }
        if len({rate.size for rate in rates.values() if rate.ndim}) > 1:
            raise ValueError(
                "the arrays of Bursts must have one length: an entry for each component"
            )
        if start is not None and rates["start"].ndim:
            raise ValueError(f"start must be one probability, not {_checks.shown(start)}")
        vars(self).update(
            {"start": None}
            | {name: rate if rate.ndim else rate.item() for name, rate in rates.items()}
        )

        kinds = {rate.dtype.kind for rate in rates.values()}
        is_exact = "O" in kinds and "f" not in kinds
        listed = [
            np.atleast_1d(rate).astype(object if is_exact else float, copy=False)
            for rate in rates.values()
        ]
        if is_exact:
            listed = [rate * Fraction(1) for rate in listed]
        if start is None:
            moving = listed[0][:1] + listed[1][:1]
            if moving[0] == 0:
                raise ValueError(
                    "with enter and leave both 0, give start: the probability of the bad regime"
                )
            listed.append(listed[0][:1] / moving)
        vars(self).update(_rates=listed, _is_exact=is_exact)

    @classmethod
    def from_rate(cls, *, q: Rate, length: Rate) -> Bursts:
        """Bursts in which every component fails, and between which none does.

        Parameters
        ----------
        q : number or array of n
            The share of components that fails in the long run.
        length : number or array of n
            The mean length of a burst: at least 1, and at least ``q / (1 - q)``.

        Examples
        --------
        >>> link = ck.Bursts.from_rate(q=0.05, length=4)
        >>> round(ck.Consecutive(k=10, n=1000).unreliability(q=link), 12)
        0.611211737583
        """
        share, mean = _rate("q", q), _number("length", length)
        if not np.all((mean >= 1) & (mean < np.inf)):
            raise ValueError(f"length must be at least 1 and finite, not {_checks.shown(length)}")
        if "O" in (share.dtype.kind, mean.dtype.kind) and "f" not in (
            share.dtype.kind,
            mean.dtype.kind,
        ):
            mean = np.asarray(mean.astype(object) * Fraction(1))
        gaps = mean * (1 - share)
        # A length that is just long enough must not be refused for its rounding.
        if np.any(share > gaps * (1 if mean.dtype == object else 1 + 1e-14)):
            raise ValueError(
                f"bursts of mean length {_checks.shown(length)} cannot make a share of "
                f"{_checks.shown(q)} fail: the length must be at least q / (1 - q)"
            )
        return cls(enter=np.minimum(share / gaps, 1), leave=1 / mean)

    def _for(self, n: int | None) -> list[NDArray[Any]]:
        """The four rates and the start, for `n` components or an endless line."""
        for name in _RATES:
            if np.ndim(rate := getattr(self, name)) and len(rate) != n:
                needed = (
                    "an endless line needs numbers" if n is None else f"there are {n} components"
                )
                raise ValueError(f"{name} has {len(rate)} entries, but {needed}")
        return self._rates

    def _in_floats(self, n: int | None) -> tuple[list[Floats], float]:
        *rates, start = (np.asarray(rate, dtype=float) for rate in self._for(n))
        return rates, float(start[0])

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_RATES, "start")}

    def _identity(self) -> tuple[Any, ...]:
        return tuple(
            tuple(each.tolist()) if np.ndim(each) else each for each in self._arguments().values()
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot change {name}: Bursts are immutable")

    def __eq__(self, other: object) -> bool:
        return (
            self._identity() == other._identity() if isinstance(other, Bursts) else NotImplemented
        )

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        shown = zip(self._arguments(), self._identity(), strict=True)
        given = (f"{name}={_checks.shown(value)}" for name, value in shown if value is not None)
        return f"Bursts({', '.join(given)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Bursts, **self._arguments()), ()


def _number(name: str, given: Rate) -> NDArray[Any]:
    """A copy in floats, in `Fraction`s, or in the integers that go with either."""
    values = arrays.unrounded(name, given)
    if values.ndim > 1 or not values.size:
        raise ValueError(
            f"{name} must be a number or have an entry for each component, not shape {values.shape}"
        )
    if arrays.is_exact(values):
        return values
    is_whole = np.asarray(given).dtype.kind in "biu"
    return np.array(values, dtype=np.int64 if is_whole else float)


def _rate(name: str, given: Rate) -> NDArray[Any]:
    values = _number(name, given)
    arrays.check_range(name, values)
    values.flags.writeable = False
    return values
