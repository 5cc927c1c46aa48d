"""A system's questions as functions that Numba's compiled code can call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from .. import _checks
from .._core import Foreign
from .._runtime.options import current
from .system import System

# In the order of their codes in the binding.
QUESTIONS = (
    "reliability",
    "unreliability",
    "log_reliability",
    "log_unreliability",
    "failure_time",
    "works",
    "importance",
)

# Numba never frees machine code, and that code holds the address of the system.
_made: dict[tuple[Any, ...], tuple[Callable[..., Any], Foreign]] = {}


def compiled(system: System, question: str) -> Callable[[NDArray[Any]], Any]:
    """A function that ``numba.njit`` code can call with one array of ``system.shape``.

    It needs the extra ``consecknf[numba]``, keeps its system alive, is safe in ``prange``, and
    pickles. The threads and the memory limit in force now apply to its calls.

    Parameters
    ----------
    system : System
    question : str
        "reliability", "unreliability", "log_reliability", "log_unreliability" or Birnbaum's
        "importance", for an array of ``q``; "failure_time", for one of failure times; or "works",
        for one of booleans that say which components have failed.

    Examples
    --------
    >>> unreliability = ck.compiled(ck.Consecutive(k=2, n=3), "unreliability")
    >>> unreliability(np.array([0.5, 0.25, 0.5]))
    0.1875
    """
    if not isinstance(system, System):
        raise TypeError(f"system must be a System, not {_checks.shown(system)}")
    _checks.choice("question", question, QUESTIONS)
    limits = current.get().threads or 0, current.get().max_memory or 0
    key = system, question, limits
    if key not in _made:
        try:
            from .jitted import jitted
        except ImportError as error:
            raise ImportError(
                "compiled needs Numba: pip install numba, or the extra consecknf[numba]"
            ) from error
        foreign = Foreign(system._engine, *limits)
        recipe = compiled, (system, question)
        function = jitted(foreign, question, QUESTIONS.index(question), system.shape, recipe)
        _made.setdefault(key, (function, foreign))
    return _made[key][0]
