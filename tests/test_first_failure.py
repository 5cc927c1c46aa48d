"""The first failure under repair, against the matrix exponential in many digits."""

import math
import pickle

import consecknf as ck
import mpmath
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing
from pytest import approx


def generator(system, mttf, mttr):
    table = zip(oracle.all_states(system.size), oracle.truth_table(system), strict=True)
    states = sorted(tuple(map(bool, state)) for state, fails in table if not fails)
    rates = mpmath.zeros(len(states))
    for row, state in enumerate(states):
        for at, has_failed in enumerate(state):
            rate = 1 / mpmath.mpf(float((mttr if has_failed else mttf).flat[at]))
            rates[row, row] -= rate
            if (other := (*state[:at], not has_failed, *state[at + 1 :])) in states:
                rates[row, states.index(other)] += rate
    return rates


@pytest.mark.parametrize(
    "system",
    [
        ck.Consecutive(k=2, n=4),
        ck.FOutOfN(f=3, n=4),
        ck.FOutOfN(f=4, weights=[1, 2, 3, 1]),
        ck.Consecutive(k=2, n=4, circular=True).dual(),
        ck.Lattice(shape=(2, 2), block=(1, 2)),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("ratio", "spread"), [(0.3, 3), (1e3, 1), (1e9, 3), (1e9, 1e5)])
def test_against_the_exponential(system, ratio, spread):
    rng = np.random.default_rng(0)
    mttf, mttr = (scale * spread ** rng.random(system.shape) for scale in (ratio, 1))
    first = pickle.loads(pickle.dumps(system.first_failure(mttf=mttf, mttr=mttr)))
    with mpmath.workdps(90):
        rates = generator(system, mttf, mttr)
        mean = float(mpmath.lu_solve(-rates, mpmath.ones(rates.rows, 1))[0])
        times = [1e-6, 2.0, 3e3, mean, 100 * mean]
        alive = [sum(mpmath.expm(rates * time)[0, :]) for time in times]
        tails = [float(each) for each in alive], [float(1 - each) for each in alive]
    # Shrunk, a small chain takes the routes of a large one.
    for off, shrunk in [([], False), ([], True), (["first failure: Chebyshev"], True)]:
        with routing(off, shrunk):
            own = pickle.loads(pickle.dumps(first))
            assert own.mean() == approx(mean, 1e-10)
            np.testing.assert_allclose((own.sf(times), own.cdf(times)), tails, 1e-9, 1e-300)
    assert first.cdf(first.ppf([1e-20, 0.9])) == approx([1e-20, 0.9], rel=1e-9, abs=0)


@pytest.mark.parametrize("ratio", [30, 1e3, 1e9])
@pytest.mark.parametrize("system", [ck.Consecutive(k=3, n=12), ck.Consecutive(k=7, n=10)], ids=repr)
def test_the_expansion_agrees_with_the_steps(system, ratio):
    rng = np.random.default_rng(0)
    means = {"mttf": ratio * rng.uniform(1, 3, system.size), "mttr": rng.uniform(1, 5, system.size)}
    ours, steps = system.first_failure(**means), system.first_failure(**means)
    with routing(["first failure: Chebyshev"]):
        times = [1e-3, 0.3, 5, 40, 150, 1000, steps.mean(), 50 * steps.mean()]
        expected = steps.sf(times), steps.cdf(times)
    with routing() as taken:
        assert ours.mean() == approx(steps.mean(), 1e-10)
        np.testing.assert_allclose((ours.sf(times), ours.cdf(times)), expected, 1e-10)
    assert "first failure: Chebyshev" in taken()


def test_many_states_with_very_different_repair_times():
    # Two runs in series fail independently, and each alone is a chain of few states.
    mttf, mttr = np.full(10, 3e3), np.geomspace(0.1, 300, 10)[[0, 9, 3, 5, 7, 1, 8, 2, 4, 6]]
    both = ck.ConsecutiveCuts(n=10, cuts=[range(5), range(5, 10)])
    halves = [
        ck.Consecutive(k=5, n=5).first_failure(mttf=mttf[:5], mttr=own) for own in np.split(mttr, 2)
    ]
    first, times = both.first_failure(mttf=mttf, mttr=mttr), [1, 500, 1e5, halves[0].mean()]
    early, late = (half.cdf(times) for half in halves)
    np.testing.assert_allclose(first.cdf(times), early + late - early * late, 1e-9)


def test_arrays_of_disks(command):
    pair = ck.FOutOfN(f=2, n=2).first_failure(mttf=10, mttr=1)
    assert (pair.mean(), pair.sf(10)) == approx((65, 0.8663085064739), 1e-12)
    assert pair.cdf([-1, 0, math.inf]).tolist() == [0, 0, 1]
    found = command("f-out-of-n -f 2 -n 10 --mttf 100000h --mttr 24h --time 5y --json")
    assert found["failed_by_time"] == approx(0.0093686044426, 1e-10)
    assert found["mean_first_failure"] == approx(4_650_740.74, 1e-9)


@pytest.mark.parametrize("mttf", [3, 1e9])
def test_many_states_agree_with_their_count(mttf):
    # Weights that change nothing hide that only the count matters.
    weighted, counted = ck.FOutOfN(f=500, weights=[100] * 11 + [101]), ck.FOutOfN(f=5, n=12)
    ours, expected = (each.first_failure(mttf=mttf, mttr=1) for each in (weighted, counted))
    assert ours.mean() == approx(expected.mean(), 1e-10)
    times = [0.5, expected.mean()]
    assert ours.cdf(times) == approx(expected.cdf(times), rel=1e-9, abs=0)


def test_without_repair_it_is_the_lifetime():
    first = ck.Consecutive(k=2, n=3).first_failure(mttf=1, mttr=math.inf)
    assert first.sf(2) == approx(ck.Consecutive(k=2, n=3).reliability(p=math.exp(-2)), 1e-10)
    assert ck.Consecutive(k=5, n=3).first_failure(mttf=1, mttr=1).mean() == math.inf
    assert ck.FOutOfN(f=1, n=10**12).first_failure(mttf=1, mttr=1).mean() == approx(
        1e-12, abs=0, rel=1e-14
    )


def test_past_the_limit_the_command_gives_a_bound(command):
    with pytest.raises(ck.TooLargeError):
        ck.Consecutive(k=3, n=100).first_failure(mttf=100, mttr=1)
    assert "upper bound" in command("consecutive -k 3 -n 100 --mttf 1000h --mttr 1h --time 1y")
