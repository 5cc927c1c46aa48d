"""The core's table for `works`, read by code that Numba inlines: a call would take longer."""

from __future__ import annotations

import sys
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from .._core import Foreign
from .._runtime.options import current

# With more components, the call is of no account.
_LONGEST = 64


def inlined_walk(foreign: Foreign, size: int) -> Any:
    """A function from the address of the flags to whether the system works, or None."""
    if size > _LONGEST or sys.byteorder != "little":
        return None
    if not (walk := foreign.walk(current.get().limits)):
        return None
    table, is_dual = walk

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word, flags = ir.IntType(64), ir.VectorType(ir.IntType(8), size)
        given = builder.load(builder.inttoptr(arguments[0], flags.as_pointer()), align=1)
        failed = builder.icmp_unsigned("==" if is_dual else "!=", given, flags(None))
        bits = builder.zext(builder.bitcast(failed, ir.IntType(size)), word)
        rows, row = word(table).inttoptr(ir.IntType(16).as_pointer()), word(0)
        for first in range(0, size, 8):
            column = builder.and_(builder.lshr(bits, word(first)), word(255))
            entry = builder.gep(rows, [builder.add(builder.shl(row, word(8)), column)])
            row = builder.zext(builder.load(entry), word)
        return builder.icmp_unsigned("!=" if is_dual else "==", row, word(0))

    return intrinsic(lambda _typing, address: (numba.boolean(numba.uintp), generate))
