"""Two-dimensional systems."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _checks, _inputs
from ._core import Engine
from ._inputs import Probability, Scenarios
from ._system import Dual, System

Pair: TypeAlias = tuple[int, int]


class Bounds(NamedTuple):
    """Proven bounds, and a best guess between them: floats, or arrays for a batch."""

    lower: Any
    upper: Any
    estimate: Any


class _Bounded(System):
    def reliability_bounds(
        self, *, p: Probability = None, q: Probability = None, identical: bool = False
    ) -> Bounds:
        """Proven bounds on `reliability` and an estimate, for a lattice of any width."""
        return self._bounds(_inputs.scenarios(self.shape, p, q, identical))[0]

    def unreliability_bounds(
        self, *, p: Probability = None, q: Probability = None, identical: bool = False
    ) -> Bounds:
        """Proven bounds on `unreliability` and an estimate, for a lattice of any width.

        >>> display = ck.Lattice(shape=(1080, 1920), block=(2, 2))
        >>> [f"{value:.7f}" for value in display.unreliability_bounds(q=0.01)]
        ['0.0204849', '0.0204931', '0.0204890']
        """
        return self._bounds(_inputs.scenarios(self.shape, p, q, identical))[1]

    def _bounds(self, scenarios: Scenarios) -> list[Bounds]:
        columns = self._ask("bounds", scenarios.rounded()).reshape(-1, 6).T
        values = [_inputs.shaped(column, scenarios.batch) for column in columns]
        return [Bounds(*values[:3]), Bounds(*values[3:])]


class _DualLattice(Dual, _Bounded):
    pass


class Lattice(_Bounded):
    """Fails when some block of neighbouring cells has wholly failed.

    Parameters
    ----------
    shape : (int, int)
        Rows and columns.
    block : (int, int) or sequence of them
        Rows and columns. With several blocks, any one fails the lattice.
    circular : bool or (bool, bool)
        ``True`` closes each row into a ring. A pair says it for each axis, so that
        ``(False, True)`` equals ``True`` and ``(True, True)`` is a torus.

    Examples
    --------
    >>> ck.Lattice(shape=(3, 3), block=(2, 2)).reliability(p=Fraction(1, 2))
    Fraction(417, 512)

    References
    ----------
    Nashwan, "New Recursive Algorithm to Find the Failure Function of the Connected
    (2,2)-out-of-(m,n): F Linear and Circular System".
    """

    block: Pair | tuple[Pair, ...]
    circular: bool | tuple[bool, bool]
    _blocks: frozenset[Pair]

    def __init__(
        self,
        *,
        shape: Iterable[int],
        block: Iterable[int] | Iterable[Iterable[int]],
        circular: bool | Iterable[bool] = False,
    ) -> None:
        rows, columns = shape = _pair("shape", shape)
        _checks.size("shape", rows * columns)
        listed = _checks.items("block", block, "a pair (rows, columns), or a list of them")
        several = any(map(np.iterable, listed))
        blocks = (
            tuple(_pair(f"block[{index}]", each) for index, each in enumerate(listed))
            if several
            else (_pair("block", listed),)
        )
        wraps = _wraps(circular)
        fitting = [each for each in blocks if each[0] <= rows and each[1] <= columns]
        self._set_up(
            Engine.lattice(shape, fitting, wraps),
            shape,
            ("layers",) if set(blocks) == {(2, 2)} and not all(wraps) else (),
            shape=shape,
            block=blocks if several else blocks[0],
            circular=wraps if wraps[0] else wraps[1],
        )
        vars(self)["_blocks"] = frozenset(blocks)

    def _identity(self) -> Hashable:
        return self.shape, self._blocks, self.circular

    def dual(self) -> _DualLattice:
        """The :G counterpart, which works when some block wholly works."""
        return _DualLattice(self)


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
