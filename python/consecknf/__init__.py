"""Reliability of consecutive-k-out-of-n:F systems and their relatives.

>>> import consecknf as ck
>>> ck.Consecutive(k=3, n=8, circular=True).reliability_coefficients()
array([ 1,  8, 28, 48, 38,  8,  0,  0,  0])
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._chains import Combined, Consecutive, FOutOfN
from ._classes import RotationClass, rotation_class, rotation_classes
from ._core import VERSION as __version__  # noqa: F401
from ._core import TooLargeError
from ._cuts import ConsecutiveCuts
from ._lattice import Lattice
from ._options import options
from ._system import System

if TYPE_CHECKING:
    from . import plot
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return import_module(".plot", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Combined",
    "Consecutive",
    "ConsecutiveCuts",
    "FOutOfN",
    "Lattice",
    "RotationClass",
    "System",
    "TooLargeError",
    "options",
    "plot",
    "rotation_class",
    "rotation_classes",
]

# Pickles name these by their public home, so that private modules are free to move.
for _public in (Combined, Consecutive, ConsecutiveCuts, FOutOfN, Lattice, RotationClass, System):
    _public.__module__ = __name__
