"""Long run systems, which are swept in segments, against sweeps that go from end to end."""

from fractions import Fraction

import consecknf as ck
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close

PROFILES = {
    "typical": lambda rng, n: rng.uniform(0.05, 0.3, n),
    "often failed": lambda rng, n: rng.uniform(0.6, 0.95, n),
    "some certain": lambda rng, n: rng.choice([0, 1, 0.5, 0.2], n, p=[0.05, 0.05, 0.45, 0.45]),
    "subnormal cuts": lambda rng, n: 1e-31 * rng.uniform(0.5, 2, n),
    "any scale": lambda rng, n: 10 ** rng.uniform(-320, -20, n) * (rng.random(n) > 0.01),
    "a weak stretch": lambda rng, n: np.roll(
        np.where(np.arange(n) < 700, 0.999, 1e-31), rng.integers(n)
    ),
    "weak ends": lambda rng, n: np.roll(np.where(np.arange(n) < 40, 0.7, 1e-3), -20),
}


@st.composite
def long_scenarios(draw):
    k, circular = draw(st.sampled_from([1, 2, 10, 10, 33, 100])), draw(st.booleans())
    n = draw(st.integers(1700, 5000) if circular and k > 10 else st.integers(33_000, 80_000))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    q = PROFILES[draw(st.sampled_from(sorted(PROFILES)))](rng, n)
    return ck.Consecutive(k=k, n=n, circular=circular), q


@settings(max_examples=80)
@given(long_scenarios())
def test_probabilities(scenario):
    system, q = scenario
    method = "cch" if system.circular else "markov"
    for name in ("reliability", "unreliability", "log_reliability", "log_unreliability"):
        ask = getattr(system, name)
        assert_close(ask(q=q), ask(q=q, method=method), oracle.tolerance(system))
    expected = system.unreliability(p=1 - q, method=method)
    assert_close(system.unreliability(p=1 - q), expected, oracle.tolerance(system))


@settings(max_examples=60)
@given(long_scenarios(), st.sampled_from(["birnbaum", "criticality"]), st.booleans())
def test_importance(scenario, measure, identical):
    system, q = scenario
    q = q[0] if identical else q
    with routing(off=["chain: importance by segments"]) as taken:
        expected = system.importance(q=q, measure=measure)
    assert taken() == ["importance: conditionals"]
    found = system.importance(q=q, measure=measure)
    largest = np.max(expected, initial=1e-290, where=np.isfinite(expected))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * largest)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("k", "q"), [(1000, 0.98), (1000, 0.5), (10_000, 1e-30), (12, 1e-26)])
def test_against_the_closed_forms(k, q, circular):
    system = ck.Consecutive(k=k, n=10**6 + 7, circular=circular)
    for ask in (system.unreliability, system.log_unreliability):
        assert_close(ask(q=np.full(system.n, q)), ask(q=q), 1e-12)


@pytest.mark.parametrize(("k", "q"), [(3, 1e-9), (200, 0.9)])
def test_importance_far_from_the_ends_is_the_slope_for_each_component(k, q):
    ring = ck.Consecutive(k=k, n=10**6, circular=True)
    low, high = q * (1 - 2**-30), q * (1 + 2**-30)
    slope = (ring.unreliability(q=high) - ring.unreliability(q=low)) / float(
        Fraction(high) - Fraction(low)
    )
    middle = ck.Consecutive(k=k, n=10**6).importance(q=q)[2 * k + 2000 : -2 * k - 2000]
    assert_close(middle[0], slope / 10**6, 1e-6)
    assert np.ptp(middle) < 1e-12 * middle[0]


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("index", [0, 54_321, 99_999])
@pytest.mark.parametrize("fill", [0.1, 1e-31, 1.0])
def test_no_entry_escapes_the_check(circular, index, fill):
    q = np.full((2, 100_000), fill)
    q[1, index] = np.nan
    with pytest.raises(ValueError, match=rf"q\[1, {index}\]"):
        ck.Consecutive(k=10, n=100_000, circular=circular).unreliability(q=q)
