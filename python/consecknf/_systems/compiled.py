"""A system's questions as functions that Numba's compiled code can call."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._core import Foreign, TooLargeError
from .._runtime.options import current
from .system import System

# The codes of consecknf.h.
_QUANTITIES = ("reliability", "unreliability", "log_reliability", "log_unreliability")
_Q, _INVALID, _TOO_LARGE, _WRONG_SHAPE = 0, 1, 2, -1
_BAD_ENTRIES = {"works": "an entry is neither True nor False", "failure_time": "an entry is nan"}

# Numba never frees machine code, and that code holds the address of the system.
_made: dict[tuple[Any, ...], tuple[Callable[..., Any], Foreign]] = {}


def compiled(system: System, question: str) -> Callable[[NDArray[Any]], Any]:
    """A function that ``numba.njit`` code can call with one array of ``system.shape``.

    It needs the extra ``consecknf[numba]``, keeps its system alive, and is safe in ``prange``.
    The threads and the memory limit in force now apply to its calls.

    Parameters
    ----------
    system : System
    question : str
        "reliability", "unreliability", "log_reliability" or "log_unreliability", for an array of
        ``q``; "failure_time", for one of failure times; or "works", for one of booleans that say
        which components have failed.

    Examples
    --------
    >>> unreliability = ck.compiled(ck.Consecutive(k=2, n=3), "unreliability")
    >>> unreliability(np.array([0.5, 0.25, 0.5]))
    0.1875
    """
    if not isinstance(system, System):
        raise TypeError(f"system must be a System, not {_checks.shown(system)}")
    _checks.choice("question", question, (*_QUANTITIES, "failure_time", "works"))
    limits = current.get().threads or 0, current.get().max_memory or 0
    key = system, question, limits
    if key not in _made:
        foreign = Foreign(system._engine, *limits)
        _made.setdefault(key, (_compile(foreign, question, system.shape), foreign))
    return _made[key][0]


def _compile(foreign: Foreign, question: str, shape: tuple[int, ...]) -> Callable[..., Any]:
    try:
        import numba
        from numba.extending import overload
    except ImportError as error:
        raise ImportError(
            "compiled needs Numba: pip install numba, or the extra consecknf[numba]"
        ) from error

    system, options, *addresses = foreign.addresses()
    word, code = ctypes.c_size_t, ctypes.c_int
    probability = ctypes.CFUNCTYPE(code, word, code, code, *[word] * 5)(addresses[0])
    sample = ctypes.CFUNCTYPE(code, *[word] * 6)(addresses[1 + (question == "works")])
    can_raise = ctypes.CFUNCTYPE(code)(addresses[3])
    kind: Any = np.bool_ if question == "works" else np.float64
    quantity = _QUANTITIES.index(question) if question in _QUANTITIES else -1
    wrong_shape = f"the array must have the system's shape {shape}"
    bad_entry = _BAD_ENTRIES.get(question, "an entry of q is not a probability in [0, 1]")
    is_structure = question == "works"

    def result(value: Any, values: NDArray[Any]) -> Any:
        """`value` as a float, unless it is what "works" makes of booleans."""

    @overload(result, strict=False)  # type: ignore[untyped-decorator]
    def _(value: Any, values: Any) -> Any:
        if is_structure and values.dtype == numba.boolean:
            return lambda value, values: np.bool_(value)
        return lambda value, values: np.float64(value)

    def ask(values: NDArray[Any]) -> Any:
        status, out = _WRONG_SHAPE, np.empty(1, dtype=kind)
        if values.shape == shape:
            flat = np.ascontiguousarray(np.asarray(values, dtype=kind))
            if is_structure and not (flat == values).all():
                status = _INVALID
            elif quantity < 0:
                status = sample(system, flat.ctypes.data, flat.size, out.ctypes.data, 1, options)
            else:
                status = probability(
                    system, quantity, _Q, flat.ctypes.data, flat.size, out.ctypes.data, 1, options
                )
            # Numba frees an array after its last use, so `flat` is used once more.
            if status == 0 and flat.size:
                return result(out[0], values)
        # Numba drops an exception of its worker threads, with the rest of their share of the loop.
        if not can_raise() and np.isnan(result(np.nan, values)):
            return result(np.nan, values)
        if status == _WRONG_SHAPE:
            raise ValueError(wrong_shape)
        if status == _INVALID:
            raise ValueError(bad_entry)
        if status == _TOO_LARGE:
            raise TooLargeError("the work is past a limit: ask the system in Python to see which")
        raise RuntimeError("an internal error of consecknf")

    function: Callable[..., Any] = numba.njit(nogil=True)(ask)
    return function
