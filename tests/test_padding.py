import itertools
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import strategies
from hypothesis import given

PUMPS = [[0, 1], [1, 2, 3], [3, 4], [4, 5, 6], [6, 7], [7, 8, 9]]


def test_the_pump_example_pads_to_five():
    assert ck.ConsecutiveCuts(n=10, cuts=PUMPS).to_consecutive().system.k == 5


def test_cuts_need_not_span_exactly_k():
    ends = [(0, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 9), (8, 10)]
    system = ck.ConsecutiveCuts(n=11, cuts=[range(first, last + 1) for first, last in ends])
    assert system.to_consecutive().system.k == 3


@given(strategies.scenarios(strategies.cut_systems()))
def test_a_padded_system_has_the_reliability_of_its_original(scenario):
    system, q = scenario
    padded = system.to_consecutive()
    everywhere = np.full(padded.system.n, Fraction(1))
    everywhere[padded.positions] = list(map(Fraction, q))
    expected = oracle.unreliability(oracle.truth_table(system), q)
    assert padded.system.unreliability(q=everywhere) == expected


def test_a_long_system_pads():
    system = ck.ConsecutiveCuts(n=2500, cuts=[range(i, i + 2 + i % 3) for i in range(0, 2496, 2)])
    oracle.assert_close(
        system.reliability(q=0.02, method="markov"), system.reliability(q=0.02), 1e-12
    )


def can_pad(system, k):
    states, table = oracle.all_states(system.n), oracle.truth_table(system)
    for gaps in itertools.product(range(k), repeat=system.n + 1):
        padded = np.ones((len(states), system.n + sum(gaps) + k), bool)
        padded[:, -k:] = False
        padded[:, np.cumsum(gaps[:-1]) + np.arange(system.n)] = states
        runs = np.lib.stride_tricks.sliding_window_view(padded, k, axis=1)
        if (runs.all(axis=2).any(axis=1) == table).all():
            return True
    return False


def test_no_smaller_k_exists():
    stretches = [range(a, b) for a in range(4) for b in range(a + 1, 5)]
    for cuts in itertools.chain([()], itertools.combinations(stretches, 2)):
        system = ck.ConsecutiveCuts(n=4, cuts=cuts)
        k = system.to_consecutive().system.k
        assert not any(can_pad(system, smaller) for smaller in range(1, k))
        assert k > 3 or can_pad(system, k)
