"""Blocks that slide over many bands, against NumPy's sliding windows."""

import consecknf as ck
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view


def placed(cells, block, wraps):
    """The cells of the block in each place, along the last axis."""
    more = [(0, (side - 1) * wrap) for side, wrap in zip(block, wraps, strict=True)]
    return sliding_window_view(np.pad(cells, more, "wrap"), block).reshape(-1, np.prod(block))


def assert_slides(system, block, f, wraps):
    rng = np.random.default_rng(system.size)
    drawn = rng.normal(size=system.shape)
    falling = -np.sort(-drawn, axis=None).reshape(system.shape)
    for times in (drawn, drawn.round(1), falling, np.roll(falling, 1, range(drawn.ndim))):
        ordered = np.sort(placed(times, block, wraps))
        first = ordered[:, f - 1].min()
        assert system.failure_time(times) == first
        assert system.dual().failure_time(-times) == -first
        assert system.works(times < first)
        assert not system.works(times <= first)


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("n", [100, 101, 2048, 2051, 5000])
def test_runs_and_windows(n, ring):
    for k in (1, 2, 3, 7, 8, 21, 64, 65):
        assert_slides(ck.Consecutive(k=k, n=n, circular=ring), (k,), k, [ring])
    for f, window in [(2, 3), (3, 6), (5, 23), (40, 99), (255, 300), (256, 300), (30, 600)]:
        if window < n:
            system = ck.SlidingWindow(f=f, window=window, n=n, circular=ring)
            assert_slides(system, (window,), f, [ring])


@pytest.mark.parametrize("wraps", [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize("shape", [(5, 4), (1100, 4), (4, 2100), (70, 67)])
def test_lattices(shape, wraps):
    for block, f in [
        ((2, 2), 4),
        ((1, 3), 3),
        ((3, 4), 12),
        ((3, 3), 2),
        ((4, 3), 7),
        ((19, 22), 418),
        ((19, 22), 255),
        ((19, 22), 256),
    ]:
        if block[0] <= shape[0] and block[1] <= shape[1]:
            system = ck.Lattice(shape=shape, block=block, f=f, circular=wraps)
            assert_slides(system, block, f, wraps)
