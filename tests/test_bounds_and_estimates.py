"""Past the exact sweep: bounds, the answers that they prove, and the approximate view."""

import pickle
from fractions import Fraction

import consecknf as ck
import numpy as np
import pytest
from oracle import assert_close
from scipy import stats

PANEL = ck.Lattice(shape=(1080, 1920), block=(2, 2))


def assert_encloses(bounds, exact, gap):
    assert bounds.lower <= exact <= bounds.upper <= bounds.lower * (1 + gap)


@pytest.mark.parametrize("circular", [pytest.param(False, marks=pytest.mark.slow), True])
@pytest.mark.parametrize("q", [1e-5, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_bounds_on_a_window_that_can_just_be_swept(q, circular):
    system = ck.SlidingWindow(f=3, window=1010, n=10**6, circular=circular)
    exact, bounds = system.unreliability(q=q / 10), system.unreliability_bounds(q=q / 10)
    assert_encloses(bounds, exact, 3e-3)
    assert_close(bounds.estimate, exact, 1e-4)


@pytest.mark.parametrize(
    "n",
    [
        1011,
        pytest.param(1500, marks=pytest.mark.slow),
        2020,
        2021,
        pytest.param(3030, marks=pytest.mark.slow),
    ],
)
def test_a_wide_window_on_a_short_line(n):
    system = ck.SlidingWindow(f=3, window=1010, n=n)
    exact, bounds = system.unreliability(q=np.full(n, 1e-3)), system.unreliability_bounds(q=1e-3)
    assert_encloses(bounds, exact, 1e-11 if n <= 2020 else 0.3)
    assert_close(bounds.estimate, exact, 1e-11 if n != 2021 else 1e-4)


def test_bounds_on_a_window_of_different_components():
    q = np.random.default_rng(0).uniform(0, 2e-4, 3000)
    plain = ck.SlidingWindow(f=3, window=400, n=len(q))
    weighted = ck.SlidingWindow(f=6, window=400, weights=np.where(np.arange(len(q)) == 0, 3, 2))
    exact, slope = plain.unreliability(q=q), plain.importance(q=q).sum()

    def either(slices):
        return 1 - np.prod([stats.poisson_binom(q[part]).cdf(2) for part in slices])

    for system, error in [(plain, 0.02), (weighted, 0.3)]:
        # The bounds are those of disjoint windows and of slices that hold every window, or tighter.
        lower, upper, _ = system.unreliability_bounds(q=q)
        assert either(slice(at, at + 400) for at in range(0, 2601, 400)) * (1 - 1e-9) <= lower
        assert lower <= exact <= upper
        assert upper <= either(slice(at, at + 449) for at in range(0, 2601, 50)) * (1 + 1e-9)
        assert_close(system.approximate().unreliability(q=q), exact, error)
        np.testing.assert_allclose(system.approximate().importance(q=q).sum(), slope, rtol=0.3)


def test_a_wide_window_answers_where_that_is_proven():
    system = ck.SlidingWindow(f=10, window=1000, n=10**7)
    assert_encloses(
        system.unreliability_bounds(q=1e-3), system.approximate().unreliability(q=1e-3), 1e-3
    )
    assert_encloses(system.unreliability_bounds(q=1e-4), system.unreliability(q=1e-4), 1e-11)
    assert_close(system.unreliability(q=system.q_for(unreliability=1e-20)), 1e-20, 1e-10)


@pytest.mark.parametrize("circular", [False, True, (True, True)])
@pytest.mark.parametrize("shape", [(50, 60), (1080, 1920), (10**6, 10**5)])
@pytest.mark.parametrize("q", [1e-6, 0.01])
def test_bounds_prove_nine_digits_for_panels(shape, q, circular):
    panel = ck.Lattice(shape=shape, block=(2, 2), circular=circular)
    if shape == (50, 60) and circular == (True, True) and q > 1e-3:
        panel = ck.Lattice(shape=(300, 400), block=(2, 2), circular=circular)
    assert_encloses(panel.unreliability_bounds(q=q), panel.unreliability(q=q), 1e-9)
    assert_close(np.log1p(-panel.unreliability(q=q / 10)), panel.log_reliability(q=q / 10), 1e-9)


@pytest.mark.parametrize(
    ("system", "q", "gap"),
    [
        (
            ck.Lattice(shape=(24, 200), block=(2, 2)),
            np.random.default_rng(1).uniform(0, 0.01, (24, 200)),
            1e-6,
        ),
        (ck.Lattice(shape=(26, 26), block=(2, 2)), 0.01, 1e-9),
        (ck.Lattice(shape=(16, 40), block=(3, 3)), 0.3, 5e-3),
        (ck.Lattice(shape=(28, 28), block=(2, 2), f=2), 1e-4, 1e-5),
    ],
    ids=["map", "identical", "larger block", "with f"],
)
def test_the_view_agrees_with_a_sweep_that_is_not_quick(system, q, gap):
    exact = system.unreliability(q=q)
    assert_encloses(system.unreliability_bounds(q=q), exact, gap)
    assert_close(system.approximate().unreliability(q=q), exact, 1e-7)


def test_the_importance_map_of_a_panel():
    view = ck.Lattice(shape=(60, 50), block=(2, 2), circular=True).approximate()
    q = np.random.default_rng(2).uniform(0, 0.05, view.shape)
    found = view.importance(q=q)
    for cell in [(0, 0), (30, 49), (59, 20)]:
        changed = np.array([q, q])
        changed[:, cell[0], cell[1]] = 0, 0.04
        assert_close(found[cell], np.diff(view.unreliability(q=changed))[0] / 0.04, 1e-7)
    np.testing.assert_allclose(
        view.importance(q=0.03), view.importance(q=np.full(view.shape, 0.03)), rtol=1e-9
    )


def test_the_view_of_a_panel_has_a_life():
    view, q = PANEL.approximate(), PANEL.approximate().q_for(unreliability=0.5)
    assert_close(view.lifetime(stats.expon()).median(), -np.log1p(-q), 1e-9)
    assert_close(
        view.repairable(mttf=99, mttr=1).failure_frequency,
        view.importance(q=0.01).sum() / 100,
        1e-8,
    )
    assert pickle.loads(pickle.dumps(view.dual())) == PANEL.dual().approximate() != PANEL.dual()
    for refused in (
        view.reliability_coefficients,
        view.signature,
        lambda: view.reliability(q=Fraction(1, 2)),
    ):
        with pytest.raises(TypeError, match="approximate view"):
            refused()
    with pytest.raises(ck.TooLargeError):
        PANEL.unreliability(q=0.01 + np.eye(1080, 1920) / 2)


@pytest.mark.parametrize("block", [(5, 5), (60, 60)])
def test_bounds_for_a_cluster_rule(block):
    (r, s), q = block, 1e-8
    pairs = (
        sum(
            (2160 - abs(i)) * (3840 - abs(j))
            for i in range(1 - r, r)
            for j in range(1 - s, s)
            if i or j
        )
        / 2
    )
    lower, upper, _ = ck.Lattice(shape=(2160, 3840), block=block, f=2).unreliability_bounds(q=q)
    assert pairs * q * q * (1 - 1e-3) < lower < upper < pairs * q * q * (1 + 1e-8)


@pytest.mark.parametrize(("side", "block"), [(9, 6), (12, 7), (13, (9, 5)), (100, 97)])
def test_large_blocks(side, block):
    system = ck.Lattice(shape=(side, side), block=np.broadcast_to(block, 2))
    q = np.random.default_rng(3).uniform(1 - 4 / np.prod(system.block), 1, system.shape)
    samples = np.random.default_rng(4).random((20_000 if side < 50 else 2000, side, side)) < q
    share = 1 - system.works(samples).mean()
    assert abs(system.unreliability(q=q) - share) < 4 * np.sqrt(0.25 / len(samples))
    changed = np.array([q, q])
    changed[:, side // 2, 1] = 0, 1
    assert_close(
        system.importance(q=q)[side // 2, 1], np.diff(system.unreliability(q=changed))[0], 1e-9
    )
    # A ring of rows with one that cannot fail is the same system, and is swept in halves.
    padded = ck.Lattice(shape=(side + 1, side), block=system.block, circular=(True, False))
    if side < 10:
        assert_close(
            system.unreliability(q=q), padded.unreliability(q=np.r_[q, np.zeros((1, side))]), 1e-12
        )


@pytest.mark.parametrize(
    ("block", "f"), [((2, 2), None), ([(1, 3), (2, 2)], None), ((2, 3), 2), ([(3, 1), (2, 2)], 3)]
)
@pytest.mark.parametrize("circular", [(True, True), (True, False)])
def test_symmetric_heads_are_swept_once(block, f, circular):
    torus = ck.Lattice(shape=(6, 7), block=block, f=f, circular=circular)
    assert torus.reliability(q=Fraction(1, 3)) == torus.reliability(
        q=np.full((6, 7), Fraction(1, 3))
    )
