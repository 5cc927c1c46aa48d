"""Samples given the system's state, against enumeration."""

import consecknf as ck
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing
from scipy import stats

WEIGHTS = [2, 1, 3, 1, 2, 1, 1, 2]
SYSTEMS = [
    ck.Consecutive(k=3, n=8),
    ck.Consecutive(k=4, weights=WEIGHTS, circular=True),
    ck.ConsecutiveCuts(n=8, cuts=[range(2), range(1, 4), range(5, 7)]),
    ck.FOutOfN(f=9, weights=WEIGHTS),
    ck.Combined(f=4, k=2, n=8, rule="and"),
    ck.SlidingWindow(f=2, window=3, n=8, circular=True),
    ck.Runs(m=2, k=2, n=8),
    ck.Lattice(shape=(2, 4), block=[(2, 1), (1, 3)], circular=True),
]
WAYS = ["sample: diagram", "sample: blocks", "sample: rejection"]


def assert_distributed(system, q, given, failures, count):
    states = np.asarray(oracle.all_states(system.size), bool)
    allowed = np.asarray(oracle.truth_table(system)) == (given == "failed")
    allowed &= failures is None or states.sum(axis=1) == failures
    logs = np.where(allowed, np.where(states, np.log(q), np.log1p(-q)).sum(axis=1), -np.inf)

    def draw():
        shaped = q.reshape(system.shape)
        return system.sample(q=shaped, given=given, failures=failures, size=count, random_state=1)

    if not allowed.any():
        with pytest.raises(ValueError, match="probability 0"):
            draw()
        return
    bits = 1 << np.arange(system.size)
    seen = np.bincount(draw().reshape(count, -1) @ bits, minlength=len(states))[states @ bits]
    expected = np.exp(logs - logs.max())
    expected *= count / expected.sum()
    assert not seen[~allowed].any()
    is_rare = expected < 8
    seen, expected = (np.r_[each[~is_rare], each[is_rare].sum() + 8] for each in (seen, expected))
    assert stats.chisquare(seen, expected).pvalue > 1e-5


@pytest.mark.parametrize("system", [*SYSTEMS, *(each.dual() for each in SYSTEMS)], ids=repr)
@pytest.mark.parametrize("given", ["failed", "working"])
def test_against_enumeration(system, given):
    q = np.random.default_rng(0).uniform(0.1, 0.6, system.size)
    for first in range(4):
        with routing(WAYS[:first]):
            assert_distributed(system, q, given, None, 2000)
    assert_distributed(system, q * 1e-200, given, None, 2000)
    assert_distributed(system, 1 - q * 1e-12, given, None, 2000)
    for failures in (1, 4, 6):
        assert_distributed(system, q * 1e-3, given, failures, 2000)


@pytest.mark.parametrize(
    ("system", "q", "given"),
    [
        (ck.Consecutive(k=3, n=100_000), 1e-6, "failed"),
        (ck.Consecutive(k=3, n=100_000), 0.3, "working"),
        (ck.Consecutive(k=9, n=100_000, circular=True), 0.7, "working"),
        (ck.SlidingWindow(f=3, window=5, n=20_000).dual(), 0.1, "failed"),
        (ck.FOutOfN(f=500, n=3000), 0.01, "failed"),
        (ck.Lattice(shape=(108, 192), block=(2, 2)), 1e-4, "failed"),
    ],
    ids=str,
)
def test_long_systems_on_any_threads(system, q, given):
    found = system.sample(q=q, given=given, size=(2, 2), random_state=5)
    assert found.shape == (2, 2, *system.shape)
    assert (system.works(found) == (given == "working")).all()
    with ck.options(threads=1):
        assert (system.sample(q=q, given=given, size=(2, 2), random_state=5) == found).all()


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("rule", [{"k": 2, "n": 10}, {"k": 4, "weights": [*WEIGHTS, 2, 2, 3]}])
def test_the_samplers_of_a_long_chain_that_works(rule, ring):
    system = ck.Consecutive(**rule, circular=ring)
    q = np.random.default_rng(0).uniform(0.3, 0.58, system.size)
    for off, route in [([], "partial rejection"), (["sample: partial rejection"], "backwards")]:
        with routing(off, shrunk=True) as taken:
            assert_distributed(system, q, "working", None, 100_000)
        assert f"sample: {route}" in taken()
    for extreme in (1 - q * 1e-12, q * 1e-200) if not ring else ():
        with routing(["sample: partial rejection"], shrunk=True) as taken:
            assert_distributed(system, extreme, "working", None, 20_000)
            assert_distributed(system, extreme, "working", 3, 2000)
        assert "sample: backwards" in taken()


@pytest.mark.parametrize("ring", [False, True])
def test_a_long_chain_that_works_keeps_what_is_certain(ring):
    system, q = ck.Consecutive(k=3, n=200_000, circular=ring), np.full(200_000, 0.9)
    q[10::50], q[11::50], q[30::50] = 1, 1, 0
    found = system.sample(q=q, given="working", random_state=1)
    assert system.works(found) and found[q == 1].all() and not found[q == 0].any()


def test_a_sequence_with_no_long_run_and_a_fixed_count():
    line = ck.Consecutive(k=4, n=2000)
    for failures in (0, 1000, 1500):
        found = line.sample(q=0.5, given="working", failures=failures, random_state=0)
        assert line.works(found) and found.sum() == failures
    with pytest.raises(ValueError, match="probability 0"):
        line.sample(q=0.5, given="working", failures=1501)


def test_what_cannot_be_sampled():
    with pytest.raises(ValueError, match="probability 0"):
        SYSTEMS[0].sample(q=[0.5, 0.5, 0] * 2 + [1, 1], given="failed")
    with pytest.raises(ValueError, match="one scenario"):
        SYSTEMS[0].sample(q=np.full((2, 8), 0.5), given="failed")
    with pytest.raises(ck.TooLargeError):
        ck.Lattice(shape=(100, 100), block=(2, 2)).sample(q=0.5, given="working")
