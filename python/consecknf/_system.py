"""What every system answers."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _checks, _inputs
from ._classes import RotationClass, failure_count
from ._core import BadEntry, Engine
from ._inputs import Floats, Probability, Scenarios, Shape
from ._options import current
from ._running import call, call_batch

if TYPE_CHECKING:
    from ._lifetime import Lifetime

MEASURES = (
    "birnbaum",
    "criticality",
    "improvement",
    "risk_achievement",
    "risk_reduction",
    "structural",
)
_INT64_SIZE = 62


class System:
    """The base of all systems. A system is immutable, hashable, comparable and picklable.

    Methods that take probabilities take exactly one of ``p`` (a component works) and ``q``
    (it has failed), as one of:

    - a number, for identical components;
    - an array of `shape`, one value a component;
    - an array of ``(..., *shape)``, a batch, which gives an array of ``(...)``;
    - with ``identical=True``, any array, each entry a scenario of identical components.

    `Fraction`s give exact results. ``method`` selects one of `methods`.

    Attributes
    ----------
    shape : tuple of int
        The shape of an array with one value a component.
    size : int
        The number of components.
    """

    shape: Shape
    size: int
    _engine: Engine
    _published: tuple[str, ...]
    _arguments: dict[str, Any]

    def _set_up(
        self, engine: Engine, shape: Shape, published: tuple[str, ...], /, **arguments: Any
    ) -> None:
        vars(self).update(arguments, shape=shape, size=math.prod(shape))
        vars(self).update(_engine=engine, _published=published, _arguments=arguments)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot change {name}: a system is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"cannot delete {name}: a system is immutable")

    def _identity(self) -> Hashable:
        return tuple(self._arguments.values())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, System):
            return NotImplemented
        return type(self) is type(other) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        given = (
            f"{name}={_checks.shown(value)}"
            for name, value in self._arguments.items()
            if value is not None and value is not False
        )
        return f"{type(self).__name__}({', '.join(given)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments), ()

    def dual(self) -> System:
        """The :G counterpart, which works when the pattern occurs among *working* components.

        >>> ck.Consecutive(k=2, n=3).dual().works(failed=[False, False, True])
        True
        """
        return Dual(self)

    @property
    def methods(self) -> tuple[str, ...]:
        """The algorithms that apply to this system at its size."""
        return ("auto", *filter(self._supports, self._published))

    def _supports(self, method: str) -> bool:
        return self._engine.supports(method)

    def reliability(
        self,
        *,
        p: Probability = None,
        q: Probability = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The probability that the system works. See `System` for the parameters.

        >>> ck.Consecutive(k=2, n=3).reliability(q=[0.5, 0.25, 0.5])
        0.8125
        >>> ck.Consecutive(k=2, n=3).reliability(p=Fraction(9, 10))
        Fraction(981, 1000)
        """
        return self._probability("reliability", p, q, identical, method)

    def unreliability(
        self,
        *,
        p: Probability = None,
        q: Probability = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The probability that the system has failed, with all its digits however small.

        >>> f"{ck.Consecutive(k=5, n=1000).unreliability(q=1e-9):.10e}"
        '9.9599999901e-43'
        """
        return self._probability("unreliability", p, q, identical, method)

    def log_reliability(
        self,
        *,
        p: Probability = None,
        q: Probability = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The natural logarithm of `reliability`, finite also where that underflows.

        >>> round(ck.Consecutive(k=2, n=100_000).log_reliability(q=0.5), 6)
        -21193.377845
        """
        return self._probability("log_reliability", p, q, identical, method)

    def log_unreliability(
        self,
        *,
        p: Probability = None,
        q: Probability = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The natural logarithm of `unreliability`, finite also where that underflows."""
        return self._probability("log_unreliability", p, q, identical, method)

    def _probability(
        self, quantity: str, p: Probability, q: Probability, identical: bool, method: str
    ) -> Any:
        options = current.get()
        plain = options.progress is False and identical is False and method == "auto"
        if plain and (p is None) != (q is None):
            given = q if p is None else p
            value = self._engine.evaluate_simple(quantity, given, p is None, options.limits)
            if value is not None:
                return value
        return self._evaluate(quantity, _inputs.scenarios(self.shape, p, q, identical), method)

    def _evaluate(self, quantity: str, scenarios: Scenarios, method: str = "auto") -> Any:
        _checks.choice("for this system, method", method, ("auto", *self._published))
        system = self
        if method == "markov":
            scenarios.check()
            system, scenarios = self._for_markov(scenarios)
        if not scenarios.is_exact:
            return _inputs.shaped(
                system._ask("evaluate", scenarios, quantity, method), scenarios.batch
            )
        values = []
        for q in scenarios.exact_q():
            works, fails, rounded = call(system, "exact", q, quantity, method)
            if quantity.startswith("log"):
                values.append(rounded)
            else:
                values.append(
                    Fraction(works if quantity == "reliability" else fails, works + fails)
                )
        return _inputs.shaped(np.array(values), scenarios.batch)

    def _for_markov(self, scenarios: Scenarios) -> tuple[System, Scenarios]:
        """The same question, put to a system that transition matrices can evaluate."""
        return self, scenarios

    def _ask(self, name: str, scenarios: Scenarios, *question: str) -> Floats:
        arrays = scenarios.p, scenarios.q
        try:
            return call_batch(self, name, arrays, scenarios.batch, scenarios.identical, *question)
        except BadEntry as error:
            raise scenarios.bad_entry(error.args[0]) from None

    def reliability_coefficients(
        self, *, basis: str = "pq", dtype: DTypeLike | None = None, method: str = "auto"
    ) -> NDArray[Any]:
        """The ``size + 1`` exact coefficients of the reliability of identical components.

        Parameters
        ----------
        basis : {"pq", "p", "q"}
            With "pq", entry ``j`` counts the working states with ``j`` failed components and
            multiplies ``p**(size - j) * q**j``. Otherwise it multiplies ``p**j`` or ``q**j``.
        dtype : data-type, optional
            `OverflowError` if a value does not fit. The default is int64 for counts of up to 62
            components, and Python integers otherwise.
        method : {"auto", "classes", "layers"}

        Examples
        --------
        >>> ck.Consecutive(k=2, n=3).reliability_coefficients(basis="q")
        array([1, 0, -2, 1], dtype=object)
        """
        return self._coefficients("working", basis, dtype, method)

    def unreliability_coefficients(
        self, *, basis: str = "pq", dtype: DTypeLike | None = None, method: str = "auto"
    ) -> NDArray[Any]:
        """The same as `reliability_coefficients`, for the failed states."""
        return self._coefficients("failed", basis, dtype, method)

    def _coefficients(
        self, state: str, basis: str, dtype: DTypeLike | None, method: str
    ) -> NDArray[Any]:
        counting = [name for name in self._published if name in ("classes", "layers")]
        _checks.choice("for these coefficients, method", method, ("auto", *counting))
        _checks.choice("basis", basis, ("pq", "p", "q"))
        default = np.int64 if basis == "pq" and self.size <= _INT64_SIZE else object
        kind = np.dtype(default if dtype is None else dtype)
        if kind.kind not in "iufcO":
            raise TypeError(f"dtype must be numeric or object, not {kind}")
        values = call(self, "coefficients", state, basis, method)
        if kind.kind != "O":
            limits: Any = np.iinfo(kind) if kind.kind in "iu" else np.finfo(kind)
            if min(values) < int(limits.min) or max(values) > int(limits.max):
                raise OverflowError(f"the coefficients do not fit in {kind}: use dtype=object")
        return np.array(values, dtype=kind)

    def survival_signature(self) -> Floats:
        """Entry ``l`` is the probability of working given that exactly ``l`` components work.

        >>> ck.Consecutive(k=2, n=4).survival_signature()
        array([0. , 0. , 0.5, 1. , 1. ])
        """
        return np.asarray(call(self, "signature", True))

    def signature(self) -> Floats:
        """Entry ``i`` is the probability that the (i+1)-th component failure fails the system.

        >>> ck.Consecutive(k=2, n=4).signature()
        array([0. , 0.5, 0.5, 0. ])
        """
        return np.asarray(call(self, "signature", False))

    def importance(
        self,
        *,
        p: Probability = None,
        q: Probability = None,
        measure: str = "birnbaum",
        identical: bool = False,
    ) -> NDArray[Any]:
        """How much each component matters, as an array of ``(..., *shape)``.

        Parameters
        ----------
        measure : str
            With ``F`` the unreliability, ``F0`` its value if the component works and ``F1`` if
            it has failed: "birnbaum" is ``F1 - F0``, "criticality" ``q (F1 - F0) / F``,
            "improvement" ``F - F0``, "risk_achievement" ``F1 / F`` and "risk_reduction"
            ``F / F0``. A ratio ``x / 0`` is ``inf`` and ``0 / 0`` is ``nan``. "structural" is
            Birnbaum's measure at ``q = 1/2``, and takes no probabilities.

        Examples
        --------
        >>> ck.Consecutive(k=2, n=3).importance(q=0.5)
        array([0.25, 0.75, 0.25])
        """
        if _checks.choice("measure", measure, MEASURES) == "structural":
            if p is not None or q is not None:
                raise TypeError("structural importance takes neither p nor q")
            measure, q = "birnbaum", 0.5
        return self._importance(measure, _inputs.scenarios(self.shape, p, q, identical))

    def _importance(self, measure: str, scenarios: Scenarios) -> NDArray[Any]:
        shape = scenarios.batch + self.shape
        if not scenarios.is_exact:
            return self._ask("importance", scenarios, measure).reshape(shape)
        values = [
            Fraction(top, bottom) if bottom else math.inf if top else math.nan
            for q in scenarios.exact_q()
            for top, bottom in call(self, "exact_importance", q, measure)
        ]
        return np.array(values, dtype=object).reshape(shape)

    def lifetime(self, components: Any) -> Lifetime:
        """The system's life distribution, with SciPy's method names.

        Parameters
        ----------
        components : distribution or sequence of distributions
            One continuous SciPy distribution, one with parameters of `shape`, or one for each
            component.

        Examples
        --------
        >>> from scipy import stats
        >>> round(ck.FOutOfN(f=2, n=2).lifetime(stats.expon()).mean(), 9)
        1.5
        """
        from ._lifetime import Lifetime

        return Lifetime(self, components)

    def works(self, failed: ArrayLike) -> Any:
        """Whether the system works: booleans of ``(..., *shape)`` in, of ``(...)`` out."""
        states = _inputs.booleans("failed", failed)
        batch = _inputs.batch_shape("failed", states, self.shape)
        return _inputs.shaped(call_batch(self, "works", [states], batch), batch)

    def failure_time(self, lifetimes: ArrayLike) -> Any:
        """When the system fails: component failure times ``(..., *shape)`` in, ``(...)`` out.

        It is ``inf`` for a system that never fails, and 0 for a dual that never works.

        >>> ck.Consecutive(k=2, n=4).failure_time([1, 7, 3, 5])
        5.0
        """
        times = _inputs.numbers("lifetimes", lifetimes)
        batch = _inputs.batch_shape("lifetimes", times, self.shape)
        try:
            return _inputs.shaped(call_batch(self, "failure_time", [times], batch), batch)
        except BadEntry as error:
            raise _inputs.bad_entry("lifetimes", times, error.args[0], "a time") from None

    def minimal_cuts(self) -> Iterator[tuple[int, ...]]:
        """The minimal sets whose failure fails the system, lazily, as sorted flat indices.

        >>> list(ck.Consecutive(k=2, n=3, circular=True).minimal_cuts())
        [(0, 1), (1, 2), (0, 2)]
        """
        return self._engine.minimal_cuts(current.get().limits)

    def classes(
        self, state: str = "failed", failures: int | None = None
    ) -> Iterator[tuple[RotationClass, list[tuple[int, ...]]]]:
        """The rotation classes of a one-dimensional system, each with its members in `state`.

        Classes come lazily by rising number of failures. Those with no such member are left out.

        >>> [(c.gaps, members) for c, members in ck.Consecutive(k=2, n=3).classes(failures=2)]
        [((1, 2), [(0, 1), (1, 2)])]
        """
        if len(self.shape) != 1:
            raise TypeError("rotation classes are for one-dimensional systems")
        _checks.choice("state", state, ("failed", "working"))
        count = failure_count(failures, self.size)
        found = self._engine.classes(state, count, current.get().limits)
        return ((RotationClass._known(self.size, *facts), members) for facts, members in found)


class Dual(System):
    """The :G counterpart of a system, whose constructor arguments it shares."""

    _original: System

    def __init__(self, original: System) -> None:
        vars(self).update(vars(original), _engine=original._engine.dual(), _original=original)

    def _identity(self) -> Hashable:
        return self._original

    def __repr__(self) -> str:
        return f"{self._original!r}.dual()"

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("dual"), (self._original,)

    def dual(self) -> System:
        return self._original

    def _supports(self, method: str) -> bool:
        return self._original._supports(method)

    def _for_markov(self, scenarios: Scenarios) -> tuple[System, Scenarios]:
        swapped = scenarios._replace(p=scenarios.q, q=scenarios.p)
        system, padded = self._original._for_markov(swapped)
        return system.dual(), padded._replace(p=padded.q, q=padded.p)
