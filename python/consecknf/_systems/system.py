"""What every system answers."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from numbers import Rational
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _checks
from .._core import BadEntry, Engine
from .._inputs import arrays
from .._inputs.arrays import Floats, Shape
from .._inputs.bursts import Bursts
from .._inputs.scenarios import Probability, Scenarios
from .._inputs.scenarios import scenarios as read_scenarios
from .._inputs.weights import Listed, Weight
from .._runtime.options import current
from .._runtime.running import call, call_batch
from .arrangement import Arrangement, arrange
from .classes import RotationClass, failure_count
from .first_failure import FirstFailure
from .repair import SteadyState, steady_state
from .sampling import sample

if TYPE_CHECKING:
    from .._lifetimes.lifetime import Lifetime
else:
    # SciPy is imported on first need.
    Lifetime = Any

MEASURES = (
    "birnbaum",
    "criticality",
    "improvement",
    "risk_achievement",
    "risk_reduction",
    "structural",
)
_INT64_SIZE = 62
# The core keeps a copy of the rates of `Bursts` for up to this many components.
_KEPT_RATES = 4096


class System:
    """The base of all systems. A system is immutable, hashable, comparable and picklable.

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
    _names: tuple[str, ...]
    _weights: Listed | None

    def _set_up(
        self, engine: Engine, shape: Shape, published: tuple[str, ...], /, **arguments: Any
    ) -> None:
        vars(self).update(
            {"_weights" if name == "weights" else name: each for name, each in arguments.items()}
        )
        vars(self).update(
            shape=shape,
            size=math.prod(shape),
            _engine=engine,
            _published=published,
            _names=tuple(arguments),
        )

    @cached_property
    def weights(self) -> tuple[Weight, ...] | None:
        """The weights as they were given, for the systems that take any."""
        # Boxing a million numbers takes longer than building the system, so it waits until now.
        return (
            tuple(self._weights.tolist())
            if isinstance(self._weights, np.ndarray)
            else self._weights
        )

    @property
    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._names}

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
        q: Probability | Bursts = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The probability that the system works.

        Parameters
        ----------
        p, q : number, Fraction or array_like
            Exactly one: the probability that a component works, or that it has failed. Give the
            smaller. A number is for identical components, an array of `shape` has a value for
            each, and one of ``(..., *shape)`` is a batch. In one dimension `q` can be `Bursts`.
        identical : bool
            Takes each entry of the array as a scenario of identical components.
        method : str
            One of `methods`.

        Returns
        -------
        float, Fraction or ndarray
            One value for each scenario. `Fraction`s give exact results.

        Raises
        ------
        TooLargeError
            If the work is past a limit, and bounds do not prove the answer.

        Examples
        --------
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
        q: Probability | Bursts = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The probability that the system has failed, with all its digits however small.

        Parameters
        ----------
        p, q : number, Fraction or array_like
            Exactly one: the probability that a component works, or that it has failed. Give the
            smaller. A number is for identical components, an array of `shape` has a value for
            each, and one of ``(..., *shape)`` is a batch. In one dimension `q` can be `Bursts`.
        identical : bool
            Takes each entry of the array as a scenario of identical components.
        method : str
            One of `methods`.

        Returns
        -------
        float, Fraction or ndarray
            One value for each scenario. `Fraction`s give exact results.

        Raises
        ------
        TooLargeError
            If the work is past a limit, and bounds do not prove the answer.

        Examples
        --------
        >>> f"{ck.Consecutive(k=5, n=1000).unreliability(q=1e-9):.10e}"
        '9.9599999901e-43'
        """
        return self._probability("unreliability", p, q, identical, method)

    def log_reliability(
        self,
        *,
        p: Probability = None,
        q: Probability | Bursts = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The natural logarithm of `reliability`, finite also where that underflows.

        Parameters
        ----------
        p, q : number, Fraction or array_like
            Exactly one: the probability that a component works, or that it has failed. Give the
            smaller. A number is for identical components, an array of `shape` has a value for
            each, and one of ``(..., *shape)`` is a batch. In one dimension `q` can be `Bursts`.
        identical : bool
            Takes each entry of the array as a scenario of identical components.
        method : str
            One of `methods`.

        Returns
        -------
        float or ndarray
            One value for each scenario.

        Raises
        ------
        TooLargeError
            If the work is past a limit, and bounds do not prove the answer.

        Examples
        --------
        >>> round(ck.Consecutive(k=2, n=100_000).log_reliability(q=0.5), 6)
        -21193.377845
        """
        return self._probability("log_reliability", p, q, identical, method)

    def log_unreliability(
        self,
        *,
        p: Probability = None,
        q: Probability | Bursts = None,
        identical: bool = False,
        method: str = "auto",
    ) -> Any:
        """The natural logarithm of `unreliability`, finite also where that underflows.

        Parameters
        ----------
        p, q : number, Fraction or array_like
            Exactly one: the probability that a component works, or that it has failed. Give the
            smaller. A number is for identical components, an array of `shape` has a value for
            each, and one of ``(..., *shape)`` is a batch. In one dimension `q` can be `Bursts`.
        identical : bool
            Takes each entry of the array as a scenario of identical components.
        method : str
            One of `methods`.

        Returns
        -------
        float or ndarray
            One value for each scenario.

        Raises
        ------
        TooLargeError
            If the work is past a limit, and bounds do not prove the answer.

        Examples
        --------
        >>> round(ck.Consecutive(k=10, n=1000).log_unreliability(q=1e-40), 6)
        -914.135323
        """
        return self._probability("log_unreliability", p, q, identical, method)

    def _probability(
        self, quantity: str, p: Probability, q: Probability | Bursts, identical: bool, method: str
    ) -> Any:
        options = current.get()
        plain = options.is_plain and identical is False and method == "auto"
        if (
            plain
            and p is None
            and type(q) is Bursts
            and (q._size is None or q._size == self.size <= _KEPT_RATES)
            and not q._is_exact
            and len(self.shape) == 1
        ):
            return self._engine.evaluate_kept_bursts(q._kept, quantity, options.limits)
        if plain and (p is None) != (q is None):
            given = q if p is None else p
            value = self._engine.evaluate_simple(quantity, given, p is None, options.limits)
            if value is not None:
                return value
        if isinstance(q, Bursts) and p is None and len(self.shape) == 1:
            _checks.choice("with Bursts, method", method, ("auto",))
            if not q._is_exact:
                return self._in_floats(quantity, q)
            return self._exactly("exact_bursts", q._exactly(self.size), quantity)
        return self._evaluate(quantity, read_scenarios(self.shape, p, q, identical), method)

    def _in_floats(self, quantity: str, given: Scenarios | Bursts) -> Any:
        if isinstance(given, Bursts):
            return call(self, "evaluate_bursts", given._in_floats(self.size), quantity)
        return self._evaluate(quantity, given.rounded())

    def _allow_exact(self, what: str) -> None:
        """A view that is not exact refuses here."""

    def _exactly(self, name: str, given: Any, quantity: str, *more: str) -> Fraction | float:
        self._allow_exact("exact results")
        works, fails, rounded = call(self, name, given, quantity, *more)
        if quantity.startswith("log"):
            return float(rounded)
        return _fraction(works if quantity == "reliability" else fails, works + fails)

    def _evaluate(self, quantity: str, scenarios: Scenarios, method: str = "auto") -> Any:
        _checks.choice("for this system, method", method, ("auto", *self._published))
        system = self
        if method == "markov":
            scenarios.check()
            system, scenarios = self._for_markov(scenarios)
        if not scenarios.is_exact:
            return arrays.shaped(
                system._ask("evaluate", scenarios, quantity, method), scenarios.batch
            )
        values = [system._exactly("exact", q, quantity, method) for q in scenarios.exact_q()]
        return arrays.shaped(np.array(values), scenarios.batch)

    def _for_markov(self, scenarios: Scenarios) -> tuple[System, Scenarios]:
        """The same question, put to a system that transition matrices can evaluate."""
        return self, scenarios

    def _ask(self, name: str, scenarios: Scenarios, *question: str) -> Floats:
        given = scenarios.p, scenarios.q, scenarios.log_odds
        try:
            return call_batch(self, name, given, scenarios.batch, scenarios.identical, *question)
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
        self._allow_exact("coefficients")
        values = call(self, "coefficients", state, basis, method)
        if kind.kind != "O":
            limits: Any = np.iinfo(kind) if kind.kind in "iu" else np.finfo(kind)
            if min(values) < int(limits.min) or max(values) > int(limits.max):
                raise OverflowError(f"the coefficients do not fit in {kind}: use dtype=object")
        return np.array(values, dtype=kind)

    def log_reliability_coefficients(self) -> Floats:
        """The natural logarithms of `reliability_coefficients`, for systems too large for those.

        Returns
        -------
        ndarray
            Entry ``j`` is for the working states with ``j`` failed components, and ``-inf`` if
            there are none. The error is at most ``1e-12 * max(1, value)``.

        Examples
        --------
        >>> ck.Consecutive(k=2, n=3).log_reliability_coefficients().round(4)
        array([0.    , 1.0986, 0.    ,   -inf])
        """
        return self._counted("log_coefficients", "working")

    def log_unreliability_coefficients(self) -> Floats:
        """The same as `log_reliability_coefficients`, for the failed states."""
        return self._counted("log_coefficients", "failed")

    def _counted(self, name: str, which: object) -> Floats:
        self._allow_exact("coefficients or signatures")
        return np.asarray(call(self, name, which))

    def survival_signature(self) -> Floats:
        """Entry ``l`` is the probability of working given that exactly ``l`` components work.

        >>> ck.Consecutive(k=2, n=4).survival_signature()
        array([0. , 0. , 0.5, 1. , 1. ])
        """
        return self._counted("signature", True)

    def signature(self) -> Floats:
        """Entry ``i`` is the probability that the (i+1)-th component failure fails the system.

        >>> ck.Consecutive(k=2, n=4).signature()
        array([0. , 0.5, 0.5, 0. ])
        """
        return self._counted("signature", False)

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
        p, q, identical
            As for `reliability`, but for `Bursts`.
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
        options = current.get()
        plain = options.is_plain and identical is False and type(measure) is str
        if plain and (p is None) != (q is None):
            given = q if p is None else p
            found = self._engine.importance_simple(measure, given, p is None, options.limits)
            if found is not None:
                return found
        if _checks.choice("measure", measure, MEASURES) == "structural":
            if p is not None or q is not None:
                raise TypeError("structural importance takes neither p nor q")
            measure, q = "birnbaum", 0.5
        return self._importance(measure, read_scenarios(self.shape, p, q, identical))

    def _importance(self, measure: str, scenarios: Scenarios) -> NDArray[Any]:
        shape = scenarios.batch + self.shape
        if not scenarios.is_exact:
            return self._ask("importance", scenarios, measure).reshape(shape)
        self._allow_exact("exact results")
        values = [
            _fraction(top, bottom) if bottom else math.inf if top else math.nan
            for q in scenarios.exact_q()
            for top, bottom in call(self, "exact_importance", q, measure)
        ]
        return np.array(values, dtype=object).reshape(shape)

    def _weighted_importance(
        self, measure: str, scenarios: Scenarios, own: NDArray[Any]
    ) -> NDArray[Any]:
        """For each scenario, the sum of each component's importance times its `own` value."""
        if scenarios.identical and not scenarios.is_exact:
            return arrays.weighted(
                self._ask("total_importance", scenarios, measure).reshape(own.shape), own
            )
        own = (
            np.reshape(own, np.shape(own) + (1,) * len(self.shape)) if scenarios.identical else own
        )
        terms = arrays.weighted(self._importance(measure, scenarios), own)
        return np.asarray(terms.reshape(*scenarios.batch, self.size).sum(axis=-1))

    def q_for(self, *, unreliability: Probability = None, reliability: Probability = None) -> Any:
        """The failure probability of identical components at which the system meets a target.

        Parameters
        ----------
        unreliability, reliability : number or array_like
            Exactly one. Give the smaller.

        Returns
        -------
        float or ndarray
            One value for each target, right to 1e-10.

        Raises
        ------
        ValueError
            If no probability meets the target, because the system never fails or never works.

        Examples
        --------
        >>> round(ck.FOutOfN(f=2, n=2).q_for(unreliability=1e-6), 12)
        0.001
        """
        return self._solve("failed", reliability, unreliability)

    def p_for(self, *, unreliability: Probability = None, reliability: Probability = None) -> Any:
        """The same as `q_for`, as the probability that a component works."""
        return self._solve("working", reliability, unreliability)

    def _solve(self, state: str, reliability: Probability, unreliability: Probability) -> Any:
        if (reliability is None) == (unreliability is None):
            raise TypeError("give exactly one of unreliability= and reliability=")
        name, given = (
            ("reliability", reliability)
            if unreliability is None
            else ("unreliability", unreliability)
        )
        values = arrays.probabilities(name, given)
        if arrays.is_exact(values):
            self._allow_exact("exact results")
        targets = Scenarios(None, values, values.shape, True).rounded()
        targets = targets.swapped() if unreliability is None else targets
        return arrays.shaped(self._ask("solve", targets, state), values.shape)

    def repairable(
        self, *, mttf: Probability, mttr: Probability, identical: bool = False
    ) -> SteadyState:
        """The steady state when each component fails and is repaired independently.

        Parameters
        ----------
        mttf, mttr : number or array_like
            The components' mean times to failure and to repair, in one unit. Their shapes follow
            the rules of `reliability`. An `mttf` of ``inf`` never fails.
        identical : bool
            Takes each entry as a scenario of identical components.

        Returns
        -------
        SteadyState
            ``availability``, ``unavailability``, ``failure_frequency``, ``mean_up_time`` and
            ``mean_down_time``.

        Examples
        --------
        >>> pumps = ck.FOutOfN(f=2, n=2).repairable(mttf=[2000, 5000], mttr=[8, 24])
        >>> f"{pumps.unavailability:.4e}", round(pumps.mean_down_time, 9)
        ('1.9032e-05', 6.0)
        """
        return steady_state(self, mttf, mttr, identical)

    def first_failure(self, *, mttf: ArrayLike, mttr: ArrayLike) -> FirstFailure:
        """The time to the first failure, when all start working and each is repaired on its own.

        Parameters
        ----------
        mttf, mttr : number or array of `shape`
            The means of the components' exponential times to failure and to repair.

        Raises
        ------
        TooLargeError
            If it has more than a million working states, and is no identical `FOutOfN`.

        Examples
        --------
        >>> round(ck.FOutOfN(f=2, n=2).first_failure(mttf=10, mttr=1).mean(), 9)
        65.0
        """
        return FirstFailure(self, mttf=mttf, mttr=mttr)

    def sample(
        self,
        *,
        p: Probability = None,
        q: Probability = None,
        given: str,
        failures: int | None = None,
        size: int | Shape | None = None,
        random_state: Any = None,
    ) -> NDArray[np.bool_]:
        """States of the components, true for failed, drawn exactly given the system's state.

        Parameters
        ----------
        p, q : number or array of `shape`
            Exactly one, for one scenario.
        given : {"failed", "working"}
            The state of the system, which may be as rare as it likes, but not impossible.
        failures : int, optional
            Given also that exactly so many components have failed.
        size : int or tuple of int, optional
            The result has the shape ``(*size, *shape)``.
        random_state : int or numpy.random.Generator, optional
            The same seed gives the same samples, on any number of threads.

        Examples
        --------
        >>> ck.Consecutive(k=2, n=3).sample(q=0.1, given="working", failures=2).tolist()
        [True, False, True]
        """
        return sample(
            self, read_scenarios(self.shape, p, q, False), given, failures, size, random_state
        )

    def arrange(self, *, p: Probability = None, q: Probability = None) -> Arrangement:
        """The most reliable placing of these components that can be found.

        Weights stay with the places. The result is never worse than the order given, and is the
        same every time. It is proven best for up to 12 components, and for two in a row.

        Examples
        --------
        >>> ck.Consecutive(k=2, n=3).arrange(q=[0.1, 0.2, 0.3]).order.tolist()
        [2, 0, 1]
        """
        return arrange(self, read_scenarios(self.shape, p, q, False))

    def lifetime(self, components: Any) -> Lifetime:
        """The system's life distribution, with SciPy's method names.

        Parameters
        ----------
        components : distribution or sequence of distributions
            One for all components, one with parameters of `shape`, or one for each component.
            Each is a continuous SciPy distribution, another system's `Lifetime`, or a fitted
            model of SurPyval, reliability or lifelines.

        Returns
        -------
        Lifetime

        Examples
        --------
        >>> from scipy import stats
        >>> round(ck.FOutOfN(f=2, n=2).lifetime(stats.expon()).mean(), 9)
        1.5
        """
        from .._lifetimes.lifetime import Lifetime

        return Lifetime(self, components)

    def works(self, failed: ArrayLike) -> Any:
        """Whether the system works: booleans of ``(..., *shape)`` in, of ``(...)`` out.

        >>> ck.Consecutive(k=2, n=3).works(failed=[True, False, True])
        True
        """
        options = current.get()
        if (
            options.is_plain
            and (found := self._engine.works_simple(failed, options.limits)) is not None
        ):
            return found
        states = arrays.flags("failed", failed)
        batch = arrays.batch_shape("failed", states, self.shape)
        return arrays.shaped(call_batch(self, "works", [states], batch).view(bool), batch)

    def failure_time(self, lifetimes: ArrayLike) -> Any:
        """When the system fails: component failure times ``(..., *shape)`` in, ``(...)`` out.

        It is ``inf`` for a system that never fails, and 0 for a dual that never works.

        >>> ck.Consecutive(k=2, n=4).failure_time([1, 7, 3, 5])
        5.0
        """
        options = current.get()
        if (
            options.is_plain
            and (found := self._engine.failure_time_simple(lifetimes, options.limits)) is not None
        ):
            return found
        times = arrays.numbers("lifetimes", lifetimes)
        batch = arrays.batch_shape("lifetimes", times, self.shape)
        try:
            return arrays.shaped(call_batch(self, "failure_time", [times], batch), batch)
        except BadEntry as error:
            raise arrays.bad_entry("lifetimes", times, error.args[0], "a time") from None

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
        system, padded = self._original._for_markov(scenarios.swapped())
        return system.dual(), padded.swapped()


@Rational.register
class _LowestTerms(NamedTuple):
    numerator: int
    denominator: int


def _fraction(numerator: int, denominator: int) -> Fraction:
    """From coprime integers. Given apart, they would go through a gcd that cannot be stopped."""
    return Fraction(_LowestTerms(numerator, denominator))  # type: ignore[call-overload, no-any-return]
