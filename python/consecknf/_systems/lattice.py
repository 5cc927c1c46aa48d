"""Two-dimensional systems."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeAlias

import numpy as np

from .. import _checks
from .._core import Engine
from .bounded import Bounded

Pair: TypeAlias = tuple[int, int]


class Lattice(Bounded):
    """Fails when some block of neighbouring cells has wholly failed, or holds `f` failed cells.

    Parameters
    ----------
    shape : (int, int)
        Rows and columns.
    block : (int, int) or sequence of them
        Rows and columns. With several blocks, any one fails the lattice.
    f : int, optional
        The failed cells that fail a block. With it, a block is clipped to the lattice.
    circular : bool or (bool, bool)
        ``True`` closes each row into a ring. A pair says it for each axis, so that
        ``(False, True)`` equals ``True`` and ``(True, True)`` is a torus.

    Examples
    --------
    >>> ck.Lattice(shape=(3, 3), block=(2, 2)).reliability(p=Fraction(1, 2))
    Fraction(417, 512)
    >>> ck.Lattice(shape=(3, 3), block=(2, 2), f=2).reliability_coefficients()[:5]
    array([ 1,  9, 16,  8,  1])

    References
    ----------
    Nashwan, "New Recursive Algorithm to Find the Failure Function of the Connected
    (2,2)-out-of-(m,n): F Linear and Circular System".
    """

    block: Pair | tuple[Pair, ...]
    f: int | None
    circular: bool | tuple[bool, bool]
    _blocks: frozenset[Pair]

    def __init__(
        self,
        *,
        shape: Iterable[int],
        block: Iterable[int] | Iterable[Iterable[int]],
        f: int | None = None,
        circular: bool | Iterable[bool] = False,
    ) -> None:
        rows, columns = shape = _pair("shape", shape)
        _checks.size("shape", rows * columns)
        listed = _checks.items(
            "block", block, "a pair (rows, columns), or a list of them", ordered=False
        )
        several = any(map(np.iterable, listed))
        blocks = (
            tuple(_pair(f"block[{index}]", each) for index, each in enumerate(listed))
            if several
            else (_pair("block", block if isinstance(block, (set, frozenset)) else listed),)
        )
        wraps = _wraps(circular)
        f = None if f is None else _checks.integer("f", f)
        fitting = [
            (min(r, rows), min(s, columns)) for r, s in blocks if f or (r <= rows and s <= columns)
        ]
        self._set_up(
            Engine.lattice(shape, fitting, wraps, f and min(f, rows * columns + 1)),
            shape,
            ("layers",) if set(blocks) == {(2, 2)} and not all(wraps) and f is None else (),
            shape=shape,
            block=blocks if several else blocks[0],
            f=f,
            circular=wraps if wraps[0] else wraps[1],
        )
        vars(self)["_blocks"] = frozenset(blocks)

    def _identity(self) -> Hashable:
        return self.shape, self._blocks, self.f, self.circular


def _pair(name: str, value: object) -> Pair:
    sides = _checks.items(name, value, "a pair (rows, columns)")
    if len(sides) != 2:
        raise ValueError(f"{name} must be a pair (rows, columns), not {_checks.shown(value)}")
    return _checks.integer(f"{name}[0]", sides[0]), _checks.integer(f"{name}[1]", sides[1])


def _wraps(circular: object) -> tuple[bool, bool]:
    if not np.iterable(circular):
        return False, _checks.flag("circular", circular)
    axes = _checks.items("circular", circular, "True, False or a pair of them")
    if len(axes) != 2:
        raise ValueError(f"circular must have one flag for each axis, not {_checks.shown(axes)}")
    return _checks.flag("circular[0]", axes[0]), _checks.flag("circular[1]", axes[1])
