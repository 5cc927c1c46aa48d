"""Totals and counts at sizes where the tilted bands and the saddle point take over."""

import math
from decimal import Decimal
from fractions import Fraction

import consecknf as ck
import mpmath
import numpy as np
import oracle
import pytest
from consecknf._runtime.routing import routing
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close


def by_convolution(weights, q):
    """The logarithm of each total's chance."""
    logs = np.full(sum(weights) + 1, -np.inf)
    logs[0] = 0
    with np.errstate(divide="ignore"):
        for weight, chance in zip(weights, q, strict=True):
            logs = np.logaddexp(logs + np.log1p(-chance), np.roll(logs, weight) + np.log(chance))
    return logs


@st.composite
def totals(draw):
    rng, n = (
        np.random.default_rng(draw(st.integers(0, 2**32))),
        draw(st.sampled_from([32, 33, 70, 257, 700])),
    )
    weights = draw(
        st.sampled_from(
            [
                np.ones(n, int),
                rng.integers(0, 10, n),
                rng.choice([1, 2, 60], n, p=[0.5, 0.47, 0.03]),
                rng.choice([6, 10, 15], n),
            ]
        )
    )
    profiles = [
        rng.uniform(0.05, 0.3, n),
        rng.uniform(0.9, 1, n),
        10 ** rng.uniform(-40, -1, n),
        rng.choice([0, 1, 0.3, 1e-9], n),
        np.full(n, 0.02),
    ]
    return (
        weights.tolist(),
        draw(st.sampled_from(profiles)),
        max(1, round(draw(st.floats(0, 1)) * weights.sum())),
    )


@settings(max_examples=150)
@given(totals())
def test_both_tails_and_the_whole_table(case):
    weights, q, f = case
    system, logs = ck.FOutOfN(f=f, weights=weights), by_convolution(weights, q)
    given = q[0] if np.ptp(q) == 0 else q
    for ask, part in ((system.log_reliability, logs[:f]), (system.log_unreliability, logs[f:])):
        expected = np.logaddexp.reduce(part)
        assert ask(q=given) == pytest.approx(expected, rel=1e-11, abs=1e-11)
    table = ck.failed_total(weights=weights, q=given)
    np.testing.assert_allclose(
        table.pmf(np.arange(len(logs))), np.exp(logs), rtol=1e-10, atol=1e-305
    )
    assert table.logsf(f - 1) == pytest.approx(np.logaddexp.reduce(logs[f:]), rel=1e-11, abs=1e-11)


@settings(max_examples=60)
@given(totals())
def test_importance(case):
    weights, q, f = case
    found = ck.FOutOfN(f=f, weights=weights).importance(q=q)
    for index in {0, len(q) - 1, int(found.argmax()), int(np.argmax(weights))}:
        others = by_convolution(np.delete(weights, index).tolist(), np.delete(q, index))
        expected = np.exp(others[max(f - weights[index], 0) : f]).sum()
        assert abs(found[index] - expected) <= 1e-9 * max(found.max(), 1e-290)


@pytest.mark.parametrize(
    ("f", "n", "given", "works"),
    [
        (50, 10**17, {"q": 5e-16}, 1 - 0.5188083154720435),
        (10**16 - 1, 10**16, {"p": 1e-30}, 5e-29),
        (10**18 // 2, 10**18 - 1, {"q": 0.5}, 0.5),
    ],
)
def test_binomial_tails_at_any_size(f, n, given, works):
    assert_close(ck.FOutOfN(f=f, n=n).reliability(**given), works, 1e-12)


@pytest.mark.parametrize("z", [-30, -1, 0.1, 5])
def test_a_binomial_tail_of_a_quintillion_is_normal(z):
    n = 2**60
    f = n // 2 + round(z * 2**29)
    assert_close(
        ck.FOutOfN(f=f, n=n).reliability(q=0.5), mpmath.ncdf((f - n // 2 - 0.5) / 2**29), 1e-11
    )


@pytest.mark.parametrize("n", [10**17, 2**62])
@pytest.mark.parametrize("f", [127, 128, 129, 500, 20_000])
def test_few_failures_among_a_quintillion_are_poisson(n, f):
    q = (f - 3 * f**0.5) / n
    expected = mpmath.gammainc(f, 0, mpmath.fmul(q, n, exact=True), regularized=True)
    for system in (ck.FOutOfN(f=f, n=n), ck.Combined(f=f, k=40, n=n, rule="or")):
        assert_close(system.unreliability(q=q), expected, 1e-11)


@mpmath.workdps(40)
def test_identical_components_with_weights_keep_eleven_digits():
    n, q = 300_000, mpmath.mpf(0.1)
    weights = np.where(np.arange(n) == 0, 3, 2)
    for f in (30_000, 33_000):
        expected = (
            ck.FOutOfN(f=f + 1, n=n - 1).unreliability(q=0.1) * (1 - q)
            + ck.FOutOfN(f=f - 1, n=n - 1).unreliability(q=0.1) * q
        )
        assert_close(ck.FOutOfN(f=2 * f + 1, weights=weights).unreliability(q=0.1), expected, 1e-11)
    for chance in (0.01, 0.12):
        assert_close(
            ck.Consecutive(k=6, weights=weights).reliability(q=chance),
            ck.Consecutive(k=3, n=n).reliability(q=chance),
            1e-11,
        )


@pytest.mark.parametrize("rule", ["or", "and"])
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("n", "f", "k"),
    [(129, 1, 3), (200, 30, 3), (900, 500, 2), (900, 700, 40), (300, 301, 5), (300, 20, 301)],
)
def test_combined_systems_of_identical_components(n, f, k, circular, rule):
    system = ck.Combined(f=f, k=k, n=n, rule=rule, circular=circular)
    counts = system.unreliability_coefficients().tolist()
    for q in (Fraction(1, 2**40), Fraction(1, 8), Fraction(5, 8), Fraction(127, 128)):
        above, below = q.as_integer_ratio()
        fails = Fraction(
            sum(count * above**j * (below - above) ** (n - j) for j, count in enumerate(counts)),
            below**n,
        )
        assert_close(system.log_unreliability(q=float(q)), oracle.log(fails), 1e-11)
        assert_close(system.reliability(q=float(q)), 1 - fails, 1e-11)


@pytest.mark.parametrize(
    "system",
    [
        *(
            ck.Consecutive(k=k, n=n, circular=circular)
            for k, n in [
                (1, 600),
                (2, 2500),
                (3, 513),
                (7, 3000),
                (40, 4000),
                (700, 2500),
                (600, 600),
            ]
            for circular in (False, True)
        ),
        ck.Consecutive(k=4, n=700).dual(),
        ck.Consecutive(k=9, weights=np.arange(520) % 4),
        ck.Combined(f=300, k=6, n=900, rule="and"),
        ck.SlidingWindow(f=2, window=3, n=2100),
        ck.FOutOfN(f=20, n=600),
        ck.Lattice(shape=(4, 5), block=(2, 2)),
    ],
    ids=repr,
)
def test_logarithmic_coefficients(system):
    for name in ("reliability_coefficients", "unreliability_coefficients"):
        expected = [
            math.log(count) if count else -math.inf for count in getattr(system, name)().tolist()
        ]
        np.testing.assert_allclose(
            getattr(system, f"log_{name}")(), expected, rtol=1e-12, atol=1e-12
        )


@pytest.mark.parametrize("k", [2, 5, 300])
def test_signatures_without_big_integers(k):
    system = ck.Consecutive(k=k, n=10_001, circular=k == 5)
    counts, ways, shares = system.reliability_coefficients(), 1, []
    with mpmath.workdps(400):
        for j, count in enumerate(counts):
            shares.append(mpmath.mpf(count) / ways)
            ways = ways * (system.n - j) // (j + 1)
        expected = (-np.diff(shares)).astype(float)
    np.testing.assert_allclose(system.signature(), expected, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("k", [1, 3, 6, 7, 30, 150, 151])
def test_exact_series_equal_the_sweep(k, circular):
    system, q = ck.Consecutive(k=k, n=151, circular=circular), Fraction(4, 15)
    expected = system.reliability(q=[q] * 151)
    found = system.reliability(q=q)
    assert found == expected
    assert math.gcd(found.numerator, found.denominator) == 1
    for basis, x in (("q", q), ("p", 1 - q)):
        assert (
            sum(c * x**j for j, c in enumerate(system.reliability_coefficients(basis=basis)))
            == expected
        )


def test_probabilities_beyond_a_float():
    line = ck.Consecutive(k=2, n=3)
    for tiny in (Decimal("1e-400"), [Decimal("1e-400")] * 3, Fraction(1, 10**400)):
        assert_close(line.log_unreliability(q=tiny), math.log(2) - 800 * math.log(10), 1e-14)
    assert_close(
        ck.Consecutive(k=2, n=10**12).log_unreliability(q=Decimal("1e-400")),
        math.log(10**12 - 1) - 800 * math.log(10),
        1e-14,
    )
    assert_close(line.unreliability(p=Decimal("0." + "9" * 30)), 2e-60, 1e-14)
    np.testing.assert_allclose(
        line.importance(q=Decimal("1e-400"), measure="criticality"), [0.5, 1, 0.5]
    )
    with pytest.raises(ValueError, match="NaN"):
        line.reliability(q=Decimal("nan"))
    p = 1 - np.longdouble("1e-18")
    assert_close(ck.FOutOfN(f=1, n=1).unreliability(p=p), 1 - p, 1e-15)


@pytest.mark.parametrize("rule", ["or", "and"])
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("f", "k"), [(5, 5), (5, 9), (6, 5), (30, 2), (9, 8)])
@pytest.mark.parametrize("most", [Fraction(1, 2**30), Fraction(1, 4), Fraction(1)])
def test_a_combined_system_in_which_one_rule_may_say_it_all(f, k, rule, circular, most):
    rng = np.random.default_rng(f)
    system = ck.Combined(f=f, k=k, rule=rule, weights=rng.integers(1, 3, 60), circular=circular)
    q = most * rng.integers(1, 8, 60) / 8
    exact = system.unreliability(q=q)
    assert_close(system.unreliability(q=q.astype(float)), exact, 1e-13)
    assert_close(system.reliability(q=q.astype(float)), 1 - exact, 1e-13)
    assert_close(system.log_unreliability(q=q.astype(float)), oracle.log(exact), 1e-13)


@pytest.mark.parametrize("rule", ["or", "and"])
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("heaviest", [1, 9])
@pytest.mark.parametrize("most", [2, 6, 16])
def test_rows_of_totals_match_exact_arithmetic(rule, circular, heaviest, most):
    """The pieces of 47 components are uneven, and one weight is past the threshold."""
    rng = np.random.default_rng(most)
    weights = rng.integers(heaviest == 1, heaviest + 1, 47)
    weights[20] = 100 if heaviest > 1 else 1
    system = ck.Combined(
        f=13 * (heaviest + 1) // 2, k=2 + heaviest, rule=rule, weights=weights, circular=circular
    )
    q = Fraction(1, 16) * rng.integers(0, most + 1, 47)
    for each in (system, system.dual()):
        asked = q if each is system else 1 - q
        with routing(["small: diagram", "small: importance", "combined: likelier rule"]) as taken:
            found = each.unreliability(q=asked.astype(float))
            ratios = each.importance(q=asked.astype(float), measure="criticality")
        assert "combined: rows" in taken()
        assert not {"combined: sweep", "importance: conditionals"} & set(taken())
        assert_close(found, each.unreliability(q=asked), 1e-13)
        exact = each.importance(q=asked, measure="criticality").astype(float)
        np.testing.assert_allclose(ratios, exact, rtol=0, atol=1e-11 * exact.max())


@pytest.mark.parametrize(("k", "q"), [(4, 0.01), (4, 0.9), (150, 0.9), (300, 0.9)])
def test_rows_of_totals_give_way_to_the_sweep(k, q):
    """On both sides of the range of floats, and of the cuts that are short enough."""
    system = ck.Combined(f=330, k=k, n=400, rule="and" if q < 0.5 else "or")
    each = q * np.random.default_rng(k).uniform(0.95, 1.05, 400)
    for ask in (system.log_reliability, system.log_unreliability, system.importance):
        with routing(["small: diagram", "small: importance", "combined: likelier rule"]):
            found = ask(q=each)
        with routing(["small: diagram", "small: importance", "combined: rows"]):
            expected = ask(q=each)
        np.testing.assert_allclose(found, expected, 1e-11, 1e-10 * np.max(expected, initial=0))
