"""The functions of `compiled`, as Numba makes them."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from .._core import Foreign, TooLargeError
from .inlined_walk import inlined_walk

# The statuses of consecknf.h, and one more.
_INVALID, _TOO_LARGE, _WRONG_SHAPE = 1, 2, 255
_BAD_ENTRIES = {"works": "an entry is neither True nor False", "failure_time": "an entry is nan"}


@register_jitable  # type: ignore[untyped-decorator]
def _error(status: int) -> Any:
    """A NaN with the status in its lowest bits, as the core returns one."""
    return np.int64(0x7FF8 << 48 | status).view(np.float64)


class _Portable(CPUDispatcher):  # type: ignore[misc]
    """Its code holds addresses of this process, so it pickles as the call that made it."""

    def __reduce__(self) -> Any:
        return self._recipe


class _PortableWorks(_Portable):
    def __call__(self, values: Any) -> bool:
        return bool(super().__call__(values))


def jitted(
    foreign: Foreign, question: str, code: int, shape: tuple[int, ...], recipe: Any
) -> Callable[..., Any]:
    system, *addresses = foreign.addresses(code)
    word, integer = ctypes.c_size_t, ctypes.c_int
    answer = ctypes.CFUNCTYPE(ctypes.c_double, word, word, word, word)(addresses[0])
    can_raise = ctypes.CFUNCTYPE(integer)(addresses[1])
    is_works = question == "works"
    walk: Any = inlined_walk(foreign, math.prod(shape)) if is_works else None
    kind: Any = np.bool_ if is_works else np.float64
    wrong_shape = f"the array must have the system's shape {shape}"
    bad_entry = _BAD_ENTRIES.get(question, "an entry of q is not a probability in [0, 1]")

    @register_jitable  # type: ignore[untyped-decorator]
    def checked(found: float, has_nan: bool) -> float:
        if not np.isnan(found):
            return found
        # Numba drops an exception of its worker threads, with the rest of their share of the loop.
        if has_nan and not can_raise():
            return np.nan
        status = np.float64(found).view(np.int64) & 255
        if status == _WRONG_SHAPE:
            raise ValueError(wrong_shape)
        if status == _INVALID:
            raise ValueError(bad_entry)
        if status == _TOO_LARGE:
            raise TooLargeError("the work is past a limit: ask the system in Python to see which")
        raise RuntimeError("an internal error of consecknf")

    def call(values: NDArray[Any], out: int) -> Any:
        """The answer as a float, or an error. Numba compiles the one below that fits the array."""

    def in_place(values: NDArray[Any], out: int) -> Any:
        if values.shape != shape:
            return _error(_WRONG_SHAPE)
        return answer(system, values.ctypes.data, values.size, out)

    def walked(values: NDArray[Any], out: int) -> Any:
        if values.shape != shape:
            return _error(_WRONG_SHAPE)
        return 1.0 if walk(values.ctypes.data) else 0.0

    def from_a_copy(values: NDArray[Any], out: int) -> Any:
        copy = np.ascontiguousarray(values.astype(kind))
        if is_works and not (copy == values).all():
            return _error(_INVALID)
        found = call(copy, out)
        # Numba frees an array after its last use, so the copy is used once more.
        return found if copy.size else _error(_WRONG_SHAPE)

    @overload(call, strict=False)  # type: ignore[untyped-decorator]
    def _(values: Any, out: Any) -> Any:
        fits = values.layout == "C" and values.dtype == numba.from_dtype(kind)
        return (walked if walk else in_place) if fits else from_a_copy

    def ask(values: NDArray[Any]) -> Any:
        """Numba compiles the one below that fits the question."""

    @register_jitable  # type: ignore[untyped-decorator]
    def importance(values: NDArray[Any]) -> Any:
        out = np.empty(shape)
        if np.isnan(checked(call(values, out.ctypes.data), True)):
            out[:] = np.nan
        return out

    @overload(ask, strict=False, inline="always")  # type: ignore[untyped-decorator]
    def _(values: Any) -> Any:
        if is_works and values.dtype == numba.boolean:
            return lambda values: checked(call(values, 0), False) != 0
        if question == "importance":
            return lambda values: importance(values)
        return lambda values: checked(call(values, 0), True)

    # Once inlined, the array is done with before an error can be raised. Otherwise Numba counts its
    # references, which takes longer than a small system does.
    function = numba.njit(nogil=True, inline="always")(lambda values: ask(values))
    if isinstance(function, CPUDispatcher):
        function.__class__ = _PortableWorks if is_works else _Portable
        function._recipe = recipe
    return function  # type: ignore[no-any-return]
