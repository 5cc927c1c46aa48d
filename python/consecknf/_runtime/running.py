"""Calls into the core under the current options: with progress, and on an executor."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._core import BadEntry, Engine, Settings, Shared
from .options import Options, Progress, current

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_JOBS = 64
# Every share of a split call gets all its input, so large inputs make fewer jobs.
_MAX_SENT_BYTES = 2**28


class System(Protocol):
    """What is sent to a worker: something that pickles, and has an engine."""

    _engine: Engine
    shape: tuple[int, ...]


def call_function(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function of the core whose work does not split."""
    options = current.get()
    if options.progress is False:
        return function(*arguments, options.limits)
    with _reporter(options) as progress:
        return function(*arguments, Settings(options.threads, options.max_memory, progress))


def call(system: System, name: str, *arguments: Any, sent_bytes: int = 0) -> Any:
    """Call the engine's method `name`. The executor gets any work that the core splits."""
    options = current.get()
    if options.is_plain:
        return getattr(system._engine, name)(*arguments, options.limits)
    with _reporter(options) as progress:
        delegate = None
        if options.executor is not None:
            most = max(2, min(_MAX_JOBS, _MAX_SENT_BYTES // (sent_bytes + 1)))
            job = partial(_job, system, name, arguments, options.threads, options.max_memory)
            delegate = partial(_pieces, options.executor, job, most, progress)
        settings = Settings(options.threads, options.max_memory, progress, delegate)
        return getattr(system._engine, name)(*arguments, settings)


def call_batch(
    system: System,
    name: str,
    arrays: Sequence[NDArray[Any] | None],
    batch: tuple[int, ...],
    *question: object,
) -> NDArray[Any]:
    """The same for a method that answers a batch, which the executor gets in slices."""
    options, count = current.get(), math.prod(batch)
    flat = tuple(None if array is None else array.reshape(-1) for array in arrays)
    if options.executor is None or count < 2:
        sent = sum(array.nbytes for array in flat if array is not None)
        return np.asarray(call(system, name, flat, question, sent_bytes=sent))

    each = max(array.size for array in flat if array is not None) // count
    step = -(-count // _MAX_JOBS) * each

    def job(start: int) -> Callable[..., Any]:
        part = tuple(None if array is None else array[start : start + step] for array in flat)
        limits = options.threads, options.max_memory
        return partial(_job, system, name, (part, question), *limits, offset=start)

    with _reporter(options) as progress:
        jobs = [job(start) for start in range(0, count * each, step)]
        results = _gather(options.executor, jobs, progress)
        if progress is not None:
            progress(len(jobs), len(jobs))
    return np.concatenate(results)


def _job(
    system: System,
    name: str,
    arguments: tuple[Any, ...],
    threads: int | None,
    max_memory: int | None,
    share: tuple[int, int] | None = None,
    offset: int = 0,
    token: bytes = b"",
) -> Any:
    """What a worker runs. Dask takes equal jobs for one, so each has a `token` of its own."""
    settings = Settings(threads or current.get().threads, max_memory, share=share)
    try:
        return getattr(system._engine, name)(*map(_aligned, arguments), settings)
    except Shared as shared:
        return shared.args[0]
    except BadEntry as error:
        raise BadEntry(error.args[0] + offset) from None


def _aligned(argument: Any) -> Any:
    """Arrays that came over a network can lie anywhere in their message."""
    if isinstance(argument, tuple):
        return tuple(map(_aligned, argument))
    return np.require(argument, requirements="A") if isinstance(argument, np.ndarray) else argument


def _pieces(
    executor: Executor, job: Callable[..., Any], most: int, progress: Progress | None, count: int
) -> list[list[int]]:
    stride = min(count, most)
    jobs = [partial(job, share=(first, stride)) for first in range(stride)]
    shares = _gather(executor, jobs, progress)
    return [shares[index % stride][index // stride] for index in range(count)]


def _gather(
    executor: Executor, jobs: Sequence[Callable[..., Any]], progress: Progress | None
) -> list[Any]:
    from concurrent.futures import FIRST_EXCEPTION, wait

    futures = []
    try:
        for job in jobs:
            futures.append(executor.submit(partial(job, token=os.urandom(16))))
        pending = set(futures)
        while pending:
            if progress is not None:
                progress(len(jobs) - len(pending), len(jobs))
            finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
            for future in finished:
                future.result()
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def _reporter(options: Options) -> Iterator[Progress | None]:
    if options.progress is not True:
        yield None if options.progress is False else options.progress
        return
    bar = None

    def show(done: int, total: int) -> None:
        nonlocal bar
        # A short call reports only that it has finished, and needs no bar.
        if bar is None and done < total:
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {elapsed}<{remaining}"
            bar = tqdm(total=1.0, desc="consecknf", bar_format=layout, leave=False, mininterval=0)
        if bar is not None:
            bar.n = done / total
            bar.refresh()

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
