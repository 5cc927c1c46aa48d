import itertools
import math
import pickle

import consecknf as ck
import numpy as np
import oracle
import pytest


@pytest.mark.parametrize("n", range(1, 14))
def test_classes_are_the_orbits_of_rotation(n):
    orbits = oracle.rotation_classes(n)
    for failures in [None, *range(n + 2)]:
        classes = ck.rotation_classes(n=n, failures=failures)
        expected = {orbit for orbit in orbits if failures in (None, len(min(orbit)))}
        found = list(classes)
        assert {frozenset(c.members()) for c in found} == expected
        assert classes.count() == len(found) == len(expected)
        for c in found:
            assert n % c.period == 0
            assert c.period == len(c.members())
            assert c.period == n or math.gcd(n, len(c.gaps)) > 1
            assert all(c.gaps <= c.gaps[i:] + c.gaps[:i] for i in range(len(c.gaps)))
            assert c.representative == tuple(itertools.accumulate((0, *c.gaps)))[:-1]
            again = ck.rotation_class(c.members()[-1], n=n)
            assert (again, again.period, again.representative) == (c, c.period, c.representative)


@pytest.mark.parametrize(
    ("n", "failures"),
    [(1, None), (2, None), (12, None), (20, None), (18, 9), (64, 3), (64, 62), (64, 64)],
)
def test_chunks_hold_the_same_classes(n, failures):
    classes = ck.rotation_classes(n=n, failures=failures)
    masks, periods = map(np.concatenate, zip(*classes.chunks(), strict=True))
    assert masks.tolist() == [sum(1 << i for i in c.representative) for c in classes]
    assert periods.tolist() == [c.period for c in classes]


@pytest.mark.parametrize(("n", "failures"), [(48, 6), (1000, 3), (200, 197)])
def test_periods_add_up_to_the_binomial_coefficient(n, failures):
    classes = ck.rotation_classes(n=n, failures=failures)
    periods = [c.period for c in classes]
    assert (len(periods), sum(periods)) == (classes.count(), math.comb(n, failures))


def test_huge_rings_are_lazy():
    assert next(iter(ck.rotation_classes(n=10**18, failures=3))).gaps == (1, 1, 10**18 - 2)
    assert ck.rotation_classes(n=10**18, failures=2).count() == 10**18 // 2
    assert ck.rotation_classes(n=1009).count() == (2**1009 - 2) // 1009 + 2
    assert next(ck.rotation_classes(n=64).chunks())[0][:2].tolist() == [2**64 - 1, 2**63 - 1]


def test_working_classes_are_pruned_not_filtered():
    ring = ck.Consecutive(k=2, n=200, circular=True)
    found = list(ring.classes(state="working", failures=99))
    assert sum(len(members) for _, members in found) == ring.reliability_coefficients()[99]
    assert [len(c.gaps) for c, _ in ck.FOutOfN(f=2, n=200).classes(state="working")] == [0, 1]


def test_the_tables_of_the_papers():
    six = ck.Consecutive(k=3, n=8, circular=True).classes(failures=6)
    assert [(c.gaps, c.period) for c, _ in six] == [
        ((1, 1, 1, 1, 1, 3), 8),
        ((1, 1, 1, 1, 2, 2), 8),
        ((1, 1, 1, 2, 1, 2), 8),
        ((1, 1, 2, 1, 1, 2), 4),
    ]
    weighted = ck.Consecutive(k=5, weights=[1, 2, 1, 2, 3, 2, 1], circular=True)
    assert [members for _, members in weighted.classes(failures=2)] == [[(3, 4), (4, 5)]]


def test_a_class_is_a_value():
    one = ck.rotation_class([0, 3, 8], n=10)
    assert {one} == {ck.rotation_class({0, 5, 7}, n=10)} == {pickle.loads(pickle.dumps(one))}
    assert one != ck.rotation_class([0, 3, 8], n=11)
    with pytest.raises(ValueError, match=r"failed\[1\] must be below n=4, not 4"):
        ck.rotation_class([0, 4], n=4)
