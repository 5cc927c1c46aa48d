"""Reliability of consecutive-k-out-of-n:F systems and their relatives.

>>> import consecknf as ck
>>> ck.Consecutive(k=3, n=8, circular=True).reliability_coefficients()
array([ 1,  8, 28, 48, 38,  8,  0,  0,  0])
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import _homes, _released
from ._core import VERSION as __version__  # noqa: F401
from ._core import TooLargeError
from ._distributions.distribution import Distribution
from ._distributions.named import failed_total, longest_run, run_count, scan_statistic, waiting_time
from ._inputs.bursts import Bursts
from ._monitors.monitor import Monitor
from ._runtime.options import options
from ._systems.arrangement import Arrangement
from ._systems.bounded import Bounds
from ._systems.chains import Combined, Consecutive, FOutOfN
from ._systems.classes import RotationClass, RotationClasses, rotation_class, rotation_classes
from ._systems.compiled import compiled
from ._systems.cuts import ConsecutiveCuts, Padded
from ._systems.first_failure import FirstFailure
from ._systems.lattice import Lattice
from ._systems.repair import SteadyState
from ._systems.rules import Runs, SlidingWindow
from ._systems.system import System

if TYPE_CHECKING:
    from . import plot
    from ._lifetimes.lifetime import Lifetime
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return import_module(".plot", __name__)
        if name == "Lifetime":
            return import_module("._lifetimes.lifetime", __name__).Lifetime
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Arrangement",
    "Bounds",
    "Bursts",
    "Combined",
    "Consecutive",
    "ConsecutiveCuts",
    "Distribution",
    "FOutOfN",
    "FirstFailure",
    "Lattice",
    "Lifetime",
    "Monitor",
    "Padded",
    "RotationClass",
    "RotationClasses",
    "Runs",
    "SlidingWindow",
    "SteadyState",
    "System",
    "TooLargeError",
    "compiled",
    "failed_total",
    "longest_run",
    "options",
    "plot",
    "rotation_class",
    "rotation_classes",
    "run_count",
    "scan_statistic",
    "waiting_time",
]


for _name in set(__all__) - {"Lifetime", "plot"}:
    _homes.publish(globals()[_name])
_released.install(__name__)
