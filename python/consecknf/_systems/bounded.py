"""What the systems that can be too wide for an exact sweep have besides: bounds and an estimate."""

from __future__ import annotations

import operator
from collections.abc import Hashable
from typing import Any, NamedTuple, NoReturn

from .._inputs import arrays
from .._inputs.scenarios import Probability, Scenarios, scenarios
from .system import Dual, System


class Bounds(NamedTuple):
    """Proven bounds, and a best guess between them: floats, or arrays for a batch."""

    lower: Any
    upper: Any
    estimate: Any


class Bounded(System):
    def reliability_bounds(
        self, *, p: Probability = None, q: Probability = None, identical: bool = False
    ) -> Bounds:
        """Proven bounds on `reliability` and an estimate, however wide the system is.

        Parameters
        ----------
        p, q, identical
            As for `reliability`.

        Returns
        -------
        Bounds
            ``(lower, upper, estimate)``. The bounds hold with rounding included.
        """
        return self._bounds(scenarios(self.shape, p, q, identical))[0]

    def unreliability_bounds(
        self, *, p: Probability = None, q: Probability = None, identical: bool = False
    ) -> Bounds:
        """Proven bounds on `unreliability` and an estimate, as `reliability_bounds` gives them.

        Examples
        --------
        >>> alarm = ck.SlidingWindow(f=10, window=1000, n=10**7)
        >>> [f"{value:.5e}" for value in alarm.unreliability_bounds(q=0.001)]
        ['8.76515e-03', '8.76517e-03', '8.76516e-03']
        """
        return self._bounds(scenarios(self.shape, p, q, identical))[1]

    def _bounds(self, given: Scenarios) -> list[Bounds]:
        columns = self._ask("bounds", given.rounded()).reshape(-1, 6).T
        values = [arrays.shaped(column, given.batch) for column in columns]
        return [Bounds(*values[:3]), Bounds(*values[3:])]

    def approximate(self) -> Bounded:
        """A view that is exact where that is quick, and otherwise gives the bounds' estimate.

        It answers the four probabilities, `importance`, `lifetime`, `repairable`, `q_for` and
        `p_for` at any width. It refuses `Fraction`s and coefficients.

        Examples
        --------
        >>> panel = ck.Lattice(shape=(1080, 1920), block=(2, 2)).approximate()
        >>> round(panel.q_for(unreliability=0.5), 6)
        0.024061
        """
        return _Approximate(self)

    def dual(self) -> Bounded:
        """The :G counterpart, which works when the pattern occurs among *working* components."""
        return _BoundedDual(self)


class _BoundedDual(Dual, Bounded):  # type: ignore[misc]
    pass


class _Approximate(Bounded):
    """A view of a system, whose constructor arguments it shares."""

    _exact: Bounded

    def __init__(self, exact: Bounded) -> None:
        vars(self).update(
            vars(exact), _engine=exact._engine.approximate(), _exact=exact, _published=()
        )

    def _identity(self) -> Hashable:
        return self._exact

    def __repr__(self) -> str:
        return f"{self._exact!r}.approximate()"

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("approximate"), (self._exact,)

    def approximate(self) -> Bounded:
        """This view itself."""
        return self

    def dual(self) -> Bounded:
        """The same view of the :G counterpart."""
        return self._exact.dual().approximate()

    def _allow_exact(self, what: str) -> NoReturn:
        raise TypeError(f"an approximate view has no {what}: ask the system itself")
