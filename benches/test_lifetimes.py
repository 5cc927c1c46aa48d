import consecknf as ck
from measuring import chances
from scipy import stats


def test_mean(compare):
    system, lives = (
        ck.Consecutive(k=3, n=10_000),
        stats.weibull_min(2, scale=chances(10_000, low=1, high=2)),
    )
    compare(
        "mean life, 10,000 Weibull scales",
        lambda: system.lifetime(lives).mean(),
        "one call of their `cdf`",
        lambda: lives.cdf(0.1),
        same=None,
        within=500,
    )


def test_a_list_of_lives(compare):
    system, scales = ck.Consecutive(k=3, n=200), chances(200, low=1, high=2)
    listed, array = (
        [stats.weibull_min(2, scale=each) for each in scales],
        stats.weibull_min(2, scale=scales),
    )
    compare(
        "mean life, a list of 200 Weibulls",
        lambda: system.lifetime(listed).mean(),
        "ours, one array",
        lambda: system.lifetime(array).mean(),
        same=1e-10,
        within=3,
    )
