"""The best order: against all orders, and against plain annealing."""

import itertools
import math
import pickle

import consecknf as ck
import numpy as np
import pytest
from pytest import approx

SYSTEMS = [
    *(
        ck.Consecutive(k=k, n=n, circular=ring)
        for k in (2, 3)
        for n in (6, 7)
        for ring in (False, True)
    ),
    ck.Consecutive(k=2, n=7).dual(),
    ck.FOutOfN(f=5, weights=[1, 2, 3, 1, 2, 1, 4]),
    ck.FOutOfN(f=3, n=6),
    ck.SlidingWindow(f=2, window=3, n=7),
    ck.Lattice(shape=(2, 3), block=[(1, 2), (2, 1)]),
]


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
@pytest.mark.parametrize(("low", "high"), [(0, 1e-5), (0.05, 0.6), (0.99, 1)])
def test_against_all_orders(system, low, high):
    q = np.random.default_rng(0).uniform(low, high, system.shape)
    every = np.reshape(list(itertools.permutations(q.ravel())), (-1, *system.shape))
    found = pickle.loads(pickle.dumps(system.arrange(q=q)))
    placed = np.ravel(q)[found.order]
    assert found.proven and sorted(found.order.ravel()) == list(range(system.size))
    assert found.unreliability == approx(system.unreliability(q=placed), rel=1e-14, abs=0)
    assert system.log_reliability(q=placed) == approx(
        system.log_reliability(q=every).max(), rel=1e-12, abs=0
    )


def test_two_in_a_row_has_the_order_of_du_and_hwang():
    q = 0.5 - np.arange(1, 102) / 300
    ranks = ck.Consecutive(k=2, n=101).arrange(q=q).order + 1
    assert [*ranks[:4], *ranks[-4:]] == [1, 101, 3, 99, 98, 4, 100, 2]


@pytest.mark.parametrize(
    "system",
    [ck.Consecutive(k=3, n=13), ck.SlidingWindow(f=2, window=4, n=20, circular=True)],
    ids=repr,
)
def test_a_search_is_as_good_as_plain_annealing(system):
    rng, n = np.random.default_rng(0), system.size
    q = rng.uniform(0.01, 0.3, n)
    found, placed, score, best = system.arrange(q=q), q, 0.0, 0.0
    for heat in np.geomspace(0.03, 1e-5, 20_000):
        trial, pair = placed.copy(), rng.integers(n, size=2)
        trial[pair] = trial[pair[::-1]]
        if (own := system.log_unreliability(q=trial)) < score - heat * math.log(rng.random()):
            placed, score, best = trial, own, min(best, own)
    assert not found.proven and math.log(found.unreliability) <= best + 1e-12
    assert (system.arrange(q=q).order == found.order).all()


def test_the_command_prints_the_names(command, tmp_path):
    (path := tmp_path / "pumps.csv").write_text("name,q\ngood,0.1\nfair,0.2\npoor,0.3")
    out = command("consecutive -k 2 --arrange --components", path)
    assert "poor, good, fair" in out and "0.074 before, 0.044 after" in out
    found = command("consecutive -k 2 --arrange --json --components", path)
    assert (found["order"], found["proven"]) == ([3, 1, 2], True)
    assert found["arranged_unreliability"] == approx(0.044)
