"""Failures that come in bursts."""

from __future__ import annotations

import sys
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._core import KeptRates
from . import arrays

Rate: TypeAlias = ArrayLike | Fraction | Decimal | list[Fraction]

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
    _size: int | None

    def __init__(
        self,
        *,
        enter: Rate,
        leave: Rate,
        good: Rate = 0,
        bad: Rate = 1,
        start: float | Fraction | Decimal | None = None,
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

        if start is None and not (rates["enter"].flat[0] or rates["leave"].flat[0]):
            raise ValueError(
                "with enter and leave both 0, give start: the probability of the bad regime"
            )
        vars(self).update(
            _rates=[np.atleast_1d(rate) for rate in rates.values()],
            _is_exact=_are_exact(*rates.values()),
            _size=max((rate.size for rate in rates.values() if rate.ndim), default=None),
        )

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
        with localcontext(arrays.ANY_SCALE):
            is_valid = np.all((mean >= 1) & (mean < np.inf))
        if not is_valid:
            raise ValueError(f"length must be at least 1 and finite, not {_checks.shown(length)}")
        is_exact = _are_exact(share, mean)
        is_long = not {share.dtype.type, mean.dtype.type} <= {np.float64, np.int64}
        if is_long:
            share, mean = _fractions(share), _fractions(mean)
        gaps = mean * (1 - share)
        # A length that is just long enough must not be refused for its rounding.
        if np.any(
            share > gaps * (1 if is_exact else 1 + Fraction(1, 10**14) if is_long else 1 + 1e-14)
        ):
            raise ValueError(
                f"bursts of mean length {_checks.shown(length)} cannot make a share of "
                f"{_checks.shown(q)} fail: the length must be at least q / (1 - q)"
            )
        enter, leave = np.minimum(share / gaps, 1), 1 / mean
        if is_long and not is_exact:
            enter, leave = _rounded(enter), _rounded(leave)
        return cls(enter=enter, leave=leave)

    def _check_size(self, n: int | None) -> None:
        """For `n` components or an endless line."""
        if self._size not in (None, n):
            name = next(name for name in _RATES if np.ndim(getattr(self, name)))
            needed = "an endless line needs numbers" if n is None else f"there are {n} components"
            raise ValueError(f"{name} has {self._size} entries, but {needed}")

    def _long_run_share(self) -> NDArray[Any]:
        enter, leave = (_fractions(rate[:1]) for rate in self._rates[:2])
        return np.asarray(enter / (enter + leave))

    def _exactly(self, n: int) -> list[list[Fraction]]:
        """The four rates and the start."""
        self._check_size(n)
        start = [self._long_run_share()] if self.start is None else []
        return [list(_fractions(rate)) for rate in self._rates + start]

    def _in_floats(self, n: int | None) -> list[tuple[Any, bool]]:
        """The same as the core takes them, with the digits and the range of both tails."""
        self._check_size(n)
        return self._floats

    @cached_property
    def _floats(self) -> list[tuple[Any, bool]]:
        start = [self._long_run_share()] if self.start is None else []
        return [
            (
                (None, rate.astype(float, copy=False), None)
                if rate.dtype in (np.float64, np.int64)
                else arrays.tails(rate),
                rate.size == 1,
            )
            for rate in self._rates + start
        ]

    @cached_property
    def _kept(self) -> KeptRates:
        """A copy in the core, so that a call need not read the rates."""
        given = (rate for rate, _ in self._floats)
        return KeptRates(
            [[[] if each is None else each.tolist() for each in rate] for rate in given]
        )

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
    """A copy in floats, in longer numbers, or in the integers that go with any of them."""
    values = arrays.unrounded(name, given)
    if values.ndim > 1 or not values.size:
        raise ValueError(
            f"{name} must be a number or have an entry for each component, not shape {values.shape}"
        )
    if values.dtype != np.float64:
        return values.copy()
    is_whole = np.asarray(given).dtype.kind in "biu"
    return np.array(values, dtype=np.int64 if is_whole else float)


def _are_exact(*given: NDArray[Any]) -> bool:
    return any(map(arrays.is_exact, given)) and all(
        arrays.is_exact(values) or values.dtype == np.int64 for values in given
    )


def _fractions(values: NDArray[Any]) -> NDArray[Any]:
    exact = [Fraction(*value.as_integer_ratio()) for value in values.astype(object).flat]
    return np.array(exact, dtype=object).reshape(values.shape)


def _rounded(fractions: Any) -> NDArray[Any]:
    """Floats if they keep both tails, and otherwise `Decimal`s."""
    values = np.asarray(fractions, dtype=object)
    if all(sys.float_info.min < each < 0.999 or each in (0, 1) for each in values.flat):
        return values.astype(float)
    with localcontext(arrays.ANY_SCALE):
        decimals = [Decimal(each.numerator) / each.denominator for each in values.flat]
    return np.array(decimals, dtype=object).reshape(values.shape)


def _rate(name: str, given: Rate) -> NDArray[Any]:
    values = _number(name, given)
    arrays.check_range(name, values)
    values.flags.writeable = False
    return values
