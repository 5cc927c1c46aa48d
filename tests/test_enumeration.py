"""Every question, on small random systems, against exhaustive enumeration."""

import itertools
import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
import strategies
from hypothesis import given
from hypothesis import strategies as st
from oracle import assert_close


def assert_probabilities(system, failed, **given):
    assert_close(system.unreliability(**given), failed, 1e-13)
    assert_close(system.reliability(**given), 1 - failed, 1e-13)
    assert_close(system.log_unreliability(**given), oracle.log(failed), 1e-13)
    assert_close(system.log_reliability(**given), oracle.log(1 - failed), 1e-13)


@given(strategies.scenarios(), st.sampled_from("pq"))
def test_probabilities_by_every_method(scenario, name):
    system, values = scenario
    table = oracle.truth_table(system)
    q = [Fraction(value) if name == "q" else 1 - Fraction(value) for value in values]
    each, alike = oracle.unreliability(table, q), oracle.unreliability(table, q[:1] * len(q))
    for method in system.methods:
        assert_probabilities(
            system, each, method=method, **{name: np.reshape(values, system.shape)}
        )
        assert_probabilities(system, alike, method=method, **{name: values[0]})


@given(strategies.scenarios())
def test_fractions_by_every_method(scenario):
    system, values = scenario
    table = oracle.truth_table(system)
    q = [Fraction(value).limit_denominator(10**20) for value in values]
    each, alike = oracle.unreliability(table, q), oracle.unreliability(table, q[:1] * len(q))
    array = np.reshape(q, system.shape)
    for method in system.methods:
        assert system.unreliability(q=array, method=method) == each
        assert system.reliability(p=1 - array, method=method) == 1 - each
        assert system.unreliability(q=q[0], method=method) == alike
    assert_close(system.log_reliability(q=array), oracle.log(1 - each), 1e-13)


@given(strategies.systems, st.integers(0, 2**32), st.integers(0, 19))
def test_a_batch_equals_its_scenarios(system, seed, count):
    q = np.random.default_rng(seed).choice([0, 1, 0.3, 0.05, 0.9, 1e-90], (count, *system.shape))
    for name in ("unreliability", "log_unreliability", "log_reliability"):
        ask = getattr(system, name)
        assert ask(q=q).tolist() == [ask(q=row) for row in q]
        assert ask(p=q).tolist() == [ask(p=row) for row in q]
        curve = q.ravel()[:count]
        assert ask(q=curve, identical=True).tolist() == [ask(q=value) for value in curve]


@given(strategies.systems)
def test_coefficients_in_every_basis(system):
    n, failed = system.size, oracle.failed_counts(system)
    working = [math.comb(n, j) - count for j, count in enumerate(failed)]
    for method in set(system.methods) - {"cch", "markov"}:
        assert system.unreliability_coefficients(method=method).tolist() == failed
        assert system.reliability_coefficients(method=method).tolist() == working
    # A polynomial with integer coefficients this small is fixed by its value at a huge point.
    x = 10**30
    for counts, ask in (
        (failed, system.unreliability_coefficients),
        (working, system.reliability_coefficients),
    ):
        for basis, (p, q) in {"p": (x, 1 - x), "q": (1 - x, x)}.items():
            expected = sum(count * p ** (n - j) * q**j for j, count in enumerate(counts))
            assert sum(c * x**j for j, c in enumerate(ask(basis=basis))) == expected


@given(strategies.systems)
def test_signatures(system):
    n = system.size
    failed = [Fraction(c, math.comb(n, j)) for j, c in enumerate(oracle.failed_counts(system))]
    survival = [float(1 - share) for share in reversed(failed)]
    np.testing.assert_allclose(system.survival_signature(), survival, rtol=1e-14)
    np.testing.assert_allclose(system.signature(), np.diff(failed).astype(float), rtol=1e-14)


def ratio(top, bottom):
    return top / bottom if bottom else math.inf if top else math.nan


def measures(system, q):
    table = oracle.truth_table(system)
    whole = oracle.unreliability(table, q)
    for i, own in enumerate(q):
        low, high = (oracle.unreliability(table, [*q[:i], x, *q[i + 1 :]]) for x in (0, 1))
        yield {
            "birnbaum": high - low,
            "criticality": ratio(own * (high - low), whole),
            "improvement": whole - low,
            "risk_achievement": ratio(high, whole),
            "risk_reduction": ratio(whole, low),
        }


def to_float(value):
    return math.inf if value > 1e308 else float(value)


@given(strategies.scenarios())
def test_importance(scenario):
    system, q = scenario
    expected = list(measures(system, [Fraction(value) for value in q]))
    for measure in expected[0]:
        found = system.importance(q=np.reshape(q, system.shape), measure=measure).ravel()
        values = np.array([to_float(each[measure]) for each in expected])
        largest = np.max(values[np.isfinite(values)], initial=1e-290)
        slack = 0 if measure == "risk_reduction" else 1e-12 * largest
        np.testing.assert_allclose(found, values, rtol=1e-12, atol=slack, err_msg=measure)
        assert not (found < 0).any()


@given(strategies.scenarios())
def test_exact_and_structural_importance(scenario):
    system, values = scenario
    q = [Fraction(value).limit_denominator(20) for value in values]
    expected = list(measures(system, q))
    for measure in expected[0]:
        found = system.importance(q=np.reshape(q, system.shape), measure=measure).ravel()
        assert list(map(repr, found)) == [repr(each[measure]) for each in expected]
    halves = [each["birnbaum"] for each in measures(system, [Fraction(1, 2)] * system.size)]
    assert system.importance(measure="structural").ravel().tolist() == halves


@given(strategies.systems, st.integers(0, 2**32))
def test_works_and_failure_time(system, seed):
    states, table = oracle.all_states(system.size), oracle.truth_table(system)
    assert (system.works(failed=states.reshape(-1, *system.shape)) == ~table).all()
    samples = np.random.default_rng(seed).choice([*range(1, 12), np.inf], (6, system.size))
    for sample, found in zip(
        samples, system.failure_time(samples.reshape(-1, *system.shape)), strict=True
    ):
        times = np.sort([0, *sample])
        assert found == min(times[oracle.fails(system, sample <= times[:, None])], default=np.inf)


@given(strategies.systems)
def test_minimal_cuts(system):
    assert sorted(system.minimal_cuts()) == sorted(oracle.minimal_cuts(system))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_minimal_cuts_of_every_small_weighted_ring(n):
    for weights in itertools.product([1, 2], repeat=n):
        for k in range(1, sum(weights) + 2):
            ring = ck.Consecutive(k=k, weights=weights, circular=True)
            assert sorted(ring.minimal_cuts()) == sorted(oracle.minimal_cuts(ring)), ring


@pytest.mark.parametrize("state", ["failed", "working"])
@given(system=strategies.lines)
def test_classes_partition_the_states(system, state):
    table = oracle.truth_table(system)
    found = list(system.classes(state=state))
    masks = [sum(1 << i for i in member) for _, members in found for member in members]
    assert sorted(masks) == np.flatnonzero(table == (state == "failed")).tolist()
    assert all(members and set(members) <= set(c.members()) for c, members in found)
    assert len({c for c, _ in found}) == len(found)
    assert list(system.classes(state=state, failures=2)) == [
        x for x in found if len(x[0].gaps) == 2
    ]
