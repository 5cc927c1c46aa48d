import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.stats._distr_params import distcont

pytestmark = pytest.mark.filterwarnings("error")

SYSTEMS = [
    ck.Consecutive(k=3, n=12),
    ck.Consecutive(k=2, n=7, circular=True).dual(),
    ck.Combined(f=6, k=5, rule="and", weights=[1, 2, 1, 2, 3, 2, 1]),
    ck.Lattice(shape=(3, 4), block=(2, 2)),
]
ONE = ck.Consecutive(k=1, n=1)


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_identical_exponential_components(system, scale):
    # The reliability is a sum of terms c p^j, which are exponentials of rate j.
    terms = [(c, j) for j, c in enumerate(system.reliability_coefficients(basis="p")) if c]
    mean, square = (sum(Fraction(order * c, j**order) for c, j in terms) for order in (1, 2))
    life = system.lifetime(stats.expon(scale=scale))
    assert_allclose(life.mean(), scale * float(mean), rtol=1e-11)
    assert_allclose(life.std(), scale * math.sqrt(square - mean**2), rtol=1e-11)
    for t in (0.5, 3, 40):
        sf, pdf = (sum(c * j**order * math.exp(-j * t) for c, j in terms) for order in (0, 1))
        found = [ask(t * scale) for ask in (life.sf, life.pdf, life.hazard, life.logsf)]
        assert_allclose(found, [sf, pdf / scale, pdf / sf / scale, math.log(sf)], rtol=1e-10)
    levels = np.array([1e-200, 1e-20, 0.01, 0.5, 0.9])
    assert_allclose(life.cdf(life.ppf(levels)), levels, rtol=1e-11)
    assert_allclose(life.sf(life.isf(levels)), levels, rtol=1e-11)


@pytest.mark.parametrize(
    "component",
    [
        stats.pareto(1.05),
        stats.pareto(2.5, scale=1e9),
        stats.lognorm(4),
        stats.weibull_min(0.2, scale=1e-6),
        stats.weibull_min(0.5, loc=100),
        stats.weibull_min(60),
        stats.uniform(2, 3),
        stats.triang(0.3),
        stats.norm(-3, 2),
        stats.norm(1e6, 1),
        stats.invgauss(0.5),
        stats.t(3),
    ],
    ids=lambda frozen: f"{frozen.dist.name}{frozen.args}",
)
def test_one_component_is_its_own_distribution(component):
    life = ONE.lifetime(component)
    assert_allclose(
        [life.mean(), life.std()],
        [component.mean(), component.std()],
        rtol=1e-8,
        atol=1e-12 * (component.ppf(0.75) - component.ppf(0.25)),
    )
    assert_allclose(life.ppf([0, 0.01, 0.7, 1]), component.ppf([0, 0.01, 0.7, 1]), rtol=1e-10)


def test_heavy_tails_multiply_in_parallel_and_can_have_no_mean():
    assert_allclose(ck.FOutOfN(f=1, n=3).lifetime(stats.pareto(0.5)).mean(), 3, rtol=1e-9)
    assert ck.FOutOfN(f=3, n=3).lifetime(stats.pareto(1)).mean() == math.inf
    assert ck.FOutOfN(f=3, n=3).lifetime(stats.pareto(0.01)).mean() == math.inf


def test_both_tails_keep_their_digits_in_one_scenario():
    life = ck.FOutOfN(f=1, n=2).lifetime(stats.expon(scale=[1e-2, 1e30]))
    assert_allclose(life.sf(1), math.exp(-100), rtol=1e-13)
    assert_allclose(life.cdf(1e-40), 1e-38, rtol=1e-13)
    long = ck.FOutOfN(f=1, n=1000).lifetime(stats.expon())
    assert_allclose([long.logsf(50), long.hazard(50)], [-50_000, 1000], rtol=1e-12)


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
def test_against_simulation(system):
    rng = np.random.default_rng(1)
    shapes, scales = rng.uniform(0.5, 3, system.shape), rng.uniform(1, 4, system.shape)
    life = system.lifetime(stats.weibull_min(shapes, scale=scales))
    lives = scales * rng.weibull(shapes, (100_000, *system.shape))
    times = system.failure_time(lives)
    assert abs(life.mean() - times.mean()) < 4 * life.std() / math.sqrt(len(times))
    assert stats.kstest(life.rvs(size=3000, random_state=2), life.cdf).pvalue > 0.001
    causes = (times == lives.T).T.mean(axis=0)
    assert_allclose(life.importance(), causes, atol=0.005)
    assert_allclose(life.importance().sum(), 1, rtol=1e-9)


def test_barlow_proschan_in_series_is_the_share_of_the_rate():
    rates = np.array([1e-9, 2e-9, 5e-9])
    life = ck.FOutOfN(f=1, n=3).lifetime([stats.expon(scale=1 / rate) for rate in rates])
    assert_allclose(life.importance(), rates / rates.sum(), rtol=1e-10)


def test_every_way_to_give_components():
    grid, newer = ck.Lattice(shape=(2, 3), block=(1, 2)), stats.Uniform(a=0.0, b=2.0)
    ways = [
        stats.uniform(0, 2),
        stats.uniform(0, np.full((2, 3), 2)),
        [[stats.uniform(0, 2)] * 3, [newer] * 3],
        newer,
        stats.Uniform(a=np.zeros((2, 3)), b=2.0),
    ]
    first = grid.lifetime(ways[0])
    for life in map(grid.lifetime, ways):
        assert_allclose(life.pdf([[0.5, 1.0]]), first.pdf([[0.5, 1.0]]), rtol=1e-13)
        assert_allclose(life.mean(), first.mean(), rtol=1e-11)
        sample = life.rvs(size=(50, 40), random_state=np.random.RandomState(1))
        assert sample.shape == (50, 40)
        assert abs(sample.mean() - first.mean()) < 0.03
    # Discrete distributions of the newer kind came with SciPy 1.16.
    newer_discrete = [stats.Binomial(n=3, p=0.5)] if hasattr(stats, "Binomial") else []
    for bad in (stats.poisson(3), *newer_discrete, 3.0, [1] * 6):
        with pytest.raises(TypeError, match="components"):
            grid.lifetime(bad)
    for bad in (stats.expon(scale=[1, 2]), stats.expon(scale=-1), [newer] * 5):
        with pytest.raises(ValueError, match="components"):
            grid.lifetime(bad)


def test_a_trillion_identical_components():
    life = ck.Consecutive(k=1, n=10**12).lifetime(stats.expon())
    assert_allclose(life.mean(), 1e-12, rtol=1e-10)
    assert_allclose(life.rvs(size=2000, random_state=3).mean(), 1e-12, rtol=0.1)


def test_systems_that_never_fail_or_never_work():
    never = ck.Consecutive(k=5, n=3)
    life, dead = never.lifetime(stats.expon()), never.dual().lifetime(stats.expon())
    assert (life.sf(9), life.pdf(9), life.mean(), life.ppf(0.5)) == (1, 0, math.inf, math.inf)
    assert (dead.sf(9), dead.mean(), dead.std(), dead.rvs()) == (0, 0, 0, 0)
    assert np.isnan([life.sf(np.nan), life.ppf(2)]).all()


def test_narrow_peaks_are_not_missed():
    pair = ck.Consecutive(k=2, n=2).lifetime([stats.expon(scale=1e4), stats.norm(5000, 1)])
    late = math.exp(-0.5 + 0.5e-8)
    assert_allclose(pair.importance(), [late, 1 - late], rtol=1e-9)
    parts = [stats.Normal(mu=100, sigma=10), stats.Normal(mu=50000, sigma=50)]
    mixture = stats.Mixture(parts, weights=[0.2, 0.8])
    life = ONE.lifetime(mixture)
    assert_allclose([life.mean(), life.var()], [40020, mixture.variance()], rtol=1e-10)


@pytest.mark.parametrize(
    "component",
    [
        stats.truncate(stats.Normal(mu=1000, sigma=400), lb=0),
        stats.exp(stats.Normal()),
        3 * stats.abs(stats.Normal()) + 1,
    ],
    ids=str,
)
def test_transformed_distributions(component):
    life = ONE.lifetime(component)
    assert_allclose(
        [life.mean(), life.ppf(0.1)], [component.mean(), component.icdf(0.1)], rtol=1e-7
    )
    assert life.rvs(size=3).shape == (3,)


def test_a_cdf_is_not_trusted_far_outside_its_range():
    assert_allclose(ONE.lifetime(stats.norminvgauss(1.25, 0.5)).ppf(0.1), -0.6437, rtol=1e-4)
    assert_allclose(
        ONE.lifetime(stats.mielke(10.4, 4.6)).mean(), stats.mielke(10.4, 4.6).mean(), rtol=1e-9
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "shapes"), distcont, ids=lambda each: each if isinstance(each, str) else ""
)
def test_every_family_of_scipy(name, shapes):
    if name in ("vonmises", "levy_stable", "studentized_range"):
        pytest.skip("its cdf is not on the line, or takes many milliseconds a point")
    component, levels = getattr(stats, name)(*shapes), [0.001, 0.1, 0.5, 0.9]
    life = ONE.lifetime(component)
    assert_allclose(component.cdf(life.ppf(levels)), levels, rtol=1e-6)
    # These have a tail like 1/t, which SciPy's own quadrature takes for finite.
    if np.isfinite(component.mean()) and name not in ("alpha", "kappa3"):
        assert_allclose(life.mean(), component.mean(), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("scale", [1, np.ones(3)])
def test_tails_below_the_range_of_floats(scale):
    life = ck.Consecutive(k=2, n=3).lifetime(stats.expon(scale=scale))
    assert_allclose(
        [life.logsf(750), life.hazard(750), life.logpdf(750)], [-750, 1, -750], rtol=1e-12
    )
    early = ck.Consecutive(k=2, n=3).lifetime(stats.norm(scale=scale))
    log = stats.norm.logcdf(-50)
    assert_allclose(
        [early.logcdf(-50), early.logpdf(-50)],
        [math.log(2) + 2 * log, math.log(4) + log + stats.norm.logpdf(50)],
        rtol=1e-12,
    )


def test_a_component_that_never_fails():
    scales = [1, 1, np.inf]
    for components in (stats.expon(scale=scales), [stats.expon(scale=each) for each in scales]):
        life = ck.FOutOfN(f=2, n=3).lifetime(components)
        assert_allclose(
            [life.mean(), life.var(), life.cdf(life.median())], [1.5, 1.25, 0.5], rtol=1e-10
        )
        assert_allclose(life.importance(), [0.5, 0.5, 0], atol=1e-10)
        assert np.isfinite(life.rvs(size=9)).all()
        assert ck.FOutOfN(f=3, n=3).lifetime(components).mean() == math.inf
    for bad in (stats.expon(scale=[1, -1, 1]), [stats.expon(scale=each) for each in (1, -1, 1)]):
        with pytest.raises(ValueError, match=r"components\[1\] has invalid"):
            ck.FOutOfN(f=2, n=3).lifetime(bad)


def test_a_lifetime_is_a_component():
    pair = ck.FOutOfN(f=2, n=2).lifetime(stats.expon())
    flat = ck.ConsecutiveCuts(n=4, cuts=[[0, 1], [2, 3]]).lifetime(stats.expon())
    for components in (pair, [pair, ck.FOutOfN(f=2, n=2).lifetime(stats.expon())]):
        nested = ck.FOutOfN(f=1, n=2).lifetime(components)
        assert nested.support() == (0, math.inf)
        assert_allclose(
            *(
                [life.mean(), life.hazard(800), life.logsf(800), *life.interval(0.9)]
                for life in (nested, flat)
            ),
            rtol=1e-10,
        )


def test_the_global_seed_reaches_samples():
    life, samples = SYSTEMS[0].lifetime(stats.expon()), []
    for _ in range(2):
        np.random.seed(7)
        samples.append(life.rvs(size=4).tolist())
    assert samples[0] == samples[1] != life.rvs(size=4).tolist()


def fitted_by_surpyval(times):
    model = pytest.importorskip("surpyval").Weibull.fit(times)
    return model, model.beta, model.alpha


def fitted_by_reliability(times):
    fitters = pytest.importorskip("reliability.Fitters")
    fit = fitters.Fit_Weibull_2P(failures=times, show_probability_plot=False, print_results=False)
    return fit, fit.beta, fit.alpha


def fitted_by_lifelines(times):
    model = pytest.importorskip("lifelines").WeibullFitter().fit(times)
    return model, model.rho_, model.lambda_


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("fit", [fitted_by_surpyval, fitted_by_reliability, fitted_by_lifelines])
def test_fitted_models(fit):
    model, shape, scale = fit(500 * np.random.default_rng(0).weibull(1.7, 60))
    same = stats.weibull_min(shape, scale=scale)
    expected = SYSTEMS[0].lifetime(same)
    for life in map(SYSTEMS[0].lifetime, (model, [model, same] * 6)):
        assert_allclose(
            *(
                [each.mean(), each.hazard(300), each.sf(-1), each.ppf(0.1)]
                for each in (life, expected)
            ),
            rtol=1e-8,
        )
        assert stats.kstest(life.rvs(size=200, random_state=1), expected.cdf).pvalue > 0.001


class Fitted:
    """A Weibull with SurPyval's methods, and units that are dead on arrival or never fail."""

    def __init__(self, gamma=0, f0=0, lfp_p=1):
        self.gamma, self.f0, self.share = gamma, f0, lfp_p - f0
        self.base = stats.weibull_min(2, loc=gamma, scale=100)

    def ff(self, x):
        return self.f0 + self.share * self.base.cdf(x)

    def sf(self, x):
        return 1 - self.f0 - self.share + self.share * self.base.sf(x)

    def df(self, x):
        return self.share * self.base.pdf(x)

    def Hf(self, x):
        return -np.log(self.sf(x))


def from_surpyval(**extras):
    return pytest.importorskip("surpyval").Weibull.from_params([100, 2], **extras)


MODELS = [Fitted, pytest.param(from_surpyval, marks=pytest.mark.slow)]


@pytest.mark.parametrize("model", MODELS)
def test_units_that_never_fail(model):
    life = ck.FOutOfN(f=1, n=2).lifetime(model(lfp_p=0.3))
    assert life.mean() == life.std() == life.ppf(0.9) == life.isf(0.4) == math.inf
    assert_allclose([life.sf(math.inf), life.cdf(life.ppf(0.2))], [0.49, 0.2], rtol=1e-12)
    assert_allclose(life.importance(), [0.255, 0.255], rtol=1e-9)
    assert 0.4 < np.isinf(life.rvs(size=500, random_state=0)).mean() < 0.6
    mortal = ck.FOutOfN(f=1, n=2).lifetime([life, stats.expon(scale=100)])
    expected = integrate.quad(lambda t: life.sf(t) * math.exp(-t / 100), 0, 5000)[0]
    assert_allclose([mortal.mean(), mortal.importance().sum()], [expected, 1], rtol=1e-9)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n", [2, 500])
def test_units_that_are_dead_on_arrival(model, n):
    life = ck.FOutOfN(f=1, n=n).lifetime(model(gamma=50, f0=0.1))
    alive, later = 0.9**n, stats.weibull_min(2, loc=50, scale=100 / math.sqrt(n))
    variance = alive * (later.var() + (1 - alive) * later.mean() ** 2)
    assert (life.sf(-1), life.ppf(0.1), life.support()) == (1, 0, (0, math.inf))
    found = [life.sf(25), life.mean(), life.var(), life.isf(alive / 2)]
    assert_allclose(found, [alive, alive * later.mean(), variance, later.median()], rtol=1e-9)
    assert_allclose(life.importance(), 1 / n, rtol=1e-9)


def test_ties_on_arrival_share_their_importance():
    life = ck.FOutOfN(f=1, n=2).lifetime([Fitted(f0=0.2), Fitted(f0=0.5)])
    assert_allclose(life.importance(), [0.1 + 0.05 + 0.2, 0.4 + 0.05 + 0.2], rtol=1e-9)


@pytest.mark.parametrize("scale", [1e-30, 1e-200])
def test_a_heavy_tail_behind_a_light_one(scale):
    pair = ck.FOutOfN(f=2, n=2)
    assert pair.lifetime([stats.expon(), stats.pareto(0.9, scale=scale)]).mean() == math.inf
    life = pair.lifetime([stats.expon(), stats.pareto(1.2, scale=scale)])
    assert_allclose([life.mean(), life.var()], [1, math.inf], rtol=1e-10)
