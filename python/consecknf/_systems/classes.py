"""Rotation classes: the sets of failed components on a ring, up to rotation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._runtime.options import current

_CHUNK = 2**15
_MASK_BITS = 64


class RotationClass:
    """The rotations of one set of failed components. `rotation_class` makes one."""

    __slots__ = ("_gaps", "_n", "_period", "_representative")

    def __init__(self, failed: Iterable[int], n: int) -> None:
        self._n = _checks.size("n", n)
        indices = []
        for place, given in enumerate(
            _checks.items("failed", failed, "an iterable of indices", ordered=False)
        ):
            indices.append(_checks.integer(f"failed[{place}]", given, least=0))
            if indices[-1] >= self._n:
                raise ValueError(f"failed[{place}] must be below n={n}, not {indices[-1]}")
        self._representative, self._gaps, self._period = _core.class_of(indices, self._n)

    @classmethod
    def _known(
        cls, n: int, representative: tuple[int, ...], gaps: tuple[int, ...], period: int
    ) -> RotationClass:
        known = object.__new__(cls)
        known._n, known._representative, known._gaps, known._period = (
            n,
            representative,
            gaps,
            period,
        )
        return known

    @property
    def n(self) -> int:
        """The number of components on the ring."""
        return self._n

    @property
    def representative(self) -> tuple[int, ...]:
        """The member that starts at 0 and has the distances `gaps`."""
        return self._representative

    @property
    def gaps(self) -> tuple[int, ...]:
        """The lexicographically least rotation of the distances between failed components."""
        return self._gaps

    @property
    def period(self) -> int:
        """β, the number of members, which divides `n`."""
        return self._period

    def members(self) -> list[tuple[int, ...]]:
        """The representative turned by 0, 1, ... places, each as sorted indices."""
        return _core.class_members(self._representative, self._n, current.get().limits)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RotationClass):
            return NotImplemented
        return (self._n, self._gaps) == (other._n, other._gaps)

    def __hash__(self) -> int:
        return hash((self._n, self._gaps))

    def __repr__(self) -> str:
        return f"rotation_class({_checks.shown(self._representative)}, n={self._n})"

    def __reduce__(self) -> tuple[Any, ...]:
        return RotationClass, (self._representative, self._n)


class RotationClasses:
    """A lazy collection of classes, in the order of their gaps. `rotation_classes` makes one."""

    def __init__(self, n: int, failures: int | None) -> None:
        self._n = _checks.size("n", n)
        self._failures = failure_count(failures, self._n)

    def __repr__(self) -> str:
        return f"rotation_classes(n={self._n}, failures={self._failures})"

    def __reduce__(self) -> tuple[Any, ...]:
        return RotationClasses, (self._n, self._failures)

    def __iter__(self) -> Iterator[RotationClass]:
        found = _core.Classes(self._n, self._failures)
        return (RotationClass._known(self._n, *facts) for facts in found)

    def count(self) -> int:
        """The number of classes, by formula."""
        return _core.class_count(self._n, self._failures, current.get().limits)

    def chunks(self) -> Iterator[tuple[NDArray[np.uint64], NDArray[np.int64]]]:
        """Arrays of representatives and of periods, for ``n <= 64``.

        Bit ``i`` of a representative is set if component ``i`` has failed.
        """
        if self._n > _MASK_BITS:
            raise _core.TooLargeError(
                f"chunks() needs n <= {_MASK_BITS}, not {self._n}: iterate over the classes instead"
            )
        return _chunks(_core.Masks(self._n, self._failures))


def _chunks(source: _core.Masks) -> Iterator[tuple[NDArray[np.uint64], NDArray[np.int64]]]:
    while True:
        masks, periods = np.empty(_CHUNK, np.uint64), np.empty(_CHUNK, np.int64)
        count = source.fill(masks, periods)
        if not count:
            return
        yield masks[:count], periods[:count]


def failure_count(failures: int | None, n: int) -> int | None:
    """The argument `failures`, checked. Every number above `n` selects nothing."""
    return None if failures is None else min(_checks.integer("failures", failures, least=0), n + 1)


def rotation_classes(n: int, failures: int | None = None) -> RotationClasses:
    """The rotation classes of `n` components: all, or those with this many failed.

    Examples
    --------
    >>> classes = ck.rotation_classes(n=6, failures=2)
    >>> classes.count(), [(c.gaps, c.period) for c in classes]
    (3, [((1, 5), 6), ((2, 4), 6), ((3, 3), 3)])

    References
    ----------
    Nashwan, "New Algorithms to Find Reliability and Unreliability Functions of the Consecutive
    k-out-of-n: F Linear & Circular System".
    """
    return RotationClasses(n, failures)


def rotation_class(failed: Iterable[int], n: int) -> RotationClass:
    """The class of one set of failed components among `n`.

    >>> ck.rotation_class([0, 3, 8], n=10).gaps
    (2, 3, 5)
    """
    return RotationClass(failed, n)
