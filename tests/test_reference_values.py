"""Known answers: the vectors, whose sources the data file credits."""

import json
import math
from fractions import Fraction
from pathlib import Path

import consecknf as ck
import pytest
from oracle import assert_close

VECTORS = json.loads((Path(__file__).parent / "data" / "vectors.json").read_text())


def build(case):
    return getattr(ck, case["system"])(**case["args"])


def cases(name, part=slice(None)):
    return pytest.mark.parametrize("case", VECTORS[name][part], ids=lambda case: repr(build(case)))


@cases("small")
def test_small_systems_by_every_method(case):
    system = build(case)
    for method in system.methods:
        for name in ("reliability", "unreliability"):
            assert_close(getattr(system, name)(q=case["q"], method=method), case[name], 1e-13)
        if method not in ("cch", "markov"):
            counts = system.unreliability_coefficients(method=method)
            assert counts.tolist() == case["unreliability_coefficients"]


@cases("extreme")
def test_extreme_systems(case):
    system = build(case)
    for name in ("reliability", "unreliability", "log_reliability", "log_unreliability"):
        assert_close(getattr(system, name)(q=case["q"]), case[name], 1e-12)
        if system.size <= 10**6:
            found = getattr(system, name)(q=[case["q"]] * system.size)
            assert_close(found, case[name], max(1e-13, 5e-16 * system.size))


@cases("lattice", slice(3))
def test_lattices(case):
    assert_close(build(case).log_reliability(q=case["q"]), case["log_reliability"], 1e-12)


@pytest.mark.slow
@cases("lattice", slice(3, 4))
def test_the_widest_exact_lattice(case):
    assert_close(build(case).log_reliability(q=case["q"]), case["log_reliability"], 1e-10)


@cases("lattice", slice(3, None))
def test_bounds_on_the_widest_lattices(case):
    lower, upper, estimate = build(case).unreliability_bounds(q=case["q"])
    expected = -math.expm1(case["log_reliability"])
    assert lower < expected < upper
    assert_close(estimate, expected, 1e-9)


@pytest.mark.parametrize(("sequence", "block"), [(0, (2, 2)), (1, [(1, 2), (2, 1)])])
def test_oeis_sequences(sequence, block):
    for n, value in enumerate(VECTORS["published"][sequence]["values"], start=1):
        lattice = ck.Lattice(shape=(n, n), block=block)
        assert lattice.reliability(p=Fraction(1, 2)) * 2 ** (n * n) == int(value)
        assert sum(map(int, lattice.reliability_coefficients())) == int(value)
