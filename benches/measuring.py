"""Inputs, clocks and memory readings that the benchmarks share."""

from __future__ import annotations

import ctypes
import functools
import gc
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import consecknf as ck
import numpy as np
from numpy.typing import NDArray

Call = Callable[[], Any]


def chances(*shape: int, low: float = 0.05, high: float = 0.3) -> NDArray[np.float64]:
    return np.random.default_rng(0).uniform(low, high, shape)


def whole_weights(n: int) -> NDArray[np.int64]:
    return np.random.default_rng(1).integers(1, 10, n)


def timed(call: Call) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def repeated(call: Call, times: int) -> Call:
    return lambda: [call() for _ in range(times)][-1]


def with_threads(threads: int, call: Call) -> Call:
    @functools.wraps(call)
    def limited() -> Any:
        with ck.options(threads=threads):
            return call()

    return limited


def status(field: str) -> int:
    """Bytes, from the process's status on Linux."""
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found is not None
    return 1024 * int(found[1])


def peak_memory(call: Call) -> int:
    """How far resident memory rises during the call."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    call()
    return status("VmHWM") - before
