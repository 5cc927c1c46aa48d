"""The options in force, local to the thread or task."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from .. import _checks, _core

if TYPE_CHECKING:
    from concurrent.futures import Executor
else:
    Executor = Any

Progress: TypeAlias = Callable[[int, int], object]

_UNCHANGED: Any = type("Unchanged", (), {"__repr__": lambda _: "unchanged"})()


class Options(NamedTuple):
    threads: int | None
    max_memory: int | None
    progress: bool | Progress
    executor: Executor | None
    limits: _core.Settings
    """The threads and the memory limit alone, ready for the core."""
    is_plain: bool
    """Whether those are all that a call needs."""


def _make(
    threads: int | None,
    max_memory: int | None,
    progress: bool | Progress,
    executor: Executor | None,
) -> Options:
    limits, is_plain = _core.Settings(threads, max_memory), progress is False and executor is None
    return Options(threads, max_memory, progress, executor, limits, is_plain)


def _limit(name: str, value: object) -> int | None:
    return None if value is None else min(_checks.integer(name, value), _core.MAX_SIZE)


def _threads_from_environment() -> int | None:
    text = os.environ.get("CONSECKNF_NUM_THREADS", "").strip()
    if text.isdecimal() and int(text) > 0:
        return _limit("CONSECKNF_NUM_THREADS", int(text))
    if text:
        warnings.warn(
            f"ignoring CONSECKNF_NUM_THREADS={text!r}: not a positive integer", stacklevel=1
        )
    return None


_DEFAULTS = _make(_threads_from_environment(), None, False, None)
current: ContextVar[Options] = ContextVar("consecknf.options", default=_DEFAULTS)


def _forget_executor() -> None:
    # An executor's threads and connections stay with the parent.
    own = current.get()
    current.set(_make(own.threads, own.max_memory, own.progress, None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_executor)


@contextmanager
def options(
    *,
    threads: int | None = _UNCHANGED,
    max_memory: int | None = _UNCHANGED,
    progress: bool | Progress | None = _UNCHANGED,
    executor: Executor | None = _UNCHANGED,
) -> Iterator[None]:
    """Set options within a ``with`` block, for this thread or task only.

    An option left out keeps its current value, and ``None`` restores its default.

    Parameters
    ----------
    threads : int
        The most threads that a call uses. The default is ``CONSECKNF_NUM_THREADS``, or else the
        cores that the process may use. Results do not depend on it.
    max_memory : int
        Bytes. Work estimated to need more raises `TooLargeError`. The default is what the
        process can still have.
    progress : bool or callable
        ``True`` for a bar, or ``callback(done, total)``. An exception from it stops the call.
    executor : concurrent.futures.Executor or distributed.Client
        Where the work that splits is run.

    Examples
    --------
    >>> with ck.options(threads=1, max_memory=2**30):
    ...     ck.Consecutive(k=2, n=3).reliability(p=0.5)
    0.625
    """
    outer = current.get()
    if not (progress is _UNCHANGED or progress is None or callable(progress)):
        progress = _checks.flag("progress, if not a callback,", progress)
    if not (executor is _UNCHANGED or executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be an Executor, not {_checks.shown(executor)}")
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()  # type: ignore[union-attr]
    inner = _make(
        outer.threads if threads is _UNCHANGED else _limit("threads", threads) or _DEFAULTS.threads,
        outer.max_memory if max_memory is _UNCHANGED else _limit("max_memory", max_memory),
        outer.progress if progress is _UNCHANGED else False if progress is None else progress,
        outer.executor if executor is _UNCHANGED else executor,
    )
    token = current.set(inner)
    try:
        yield
    finally:
        current.reset(token)


def reserve(size: float, advice: str) -> None:
    """Raise `TooLargeError` unless this many bytes fit."""
    _core.reserve(size, advice, current.get().limits)
