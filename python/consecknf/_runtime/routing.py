"""Which route of the core answers, for tests and benchmarks. The names are no promise to users."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from .options import current


@contextmanager
def routing(off: Iterable[str] = (), shrunk: bool = False) -> Iterator[Callable[[], list[str]]]:
    """Leaves out the routes that are `off`, and if `shrunk`, starts the others at any size.

    It yields a function that lists the routes that have answered so far.
    """
    limits = current.get().limits.routed(list(off), shrunk)
    token = current.set(current.get()._replace(limits=limits))
    try:
        yield limits.routes_taken
    finally:
        current.reset(token)
