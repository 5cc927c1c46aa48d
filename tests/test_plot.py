import sys

import consecknf as ck
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

LINE = ck.Consecutive(k=2, n=5)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_curves_go_on_the_axes_given():
    ax, life = pyplot.subplots()[1], LINE.lifetime(stats.expon(scale=1e6))
    assert ck.plot.reliability(LINE, ax=ax, label="line") is ax is ck.plot.survival(life, ax=ax)
    (p, by_p), (t, by_t) = (line.get_data() for line in ax.lines)
    assert by_p.tolist() == LINE.reliability(p=p, identical=True).tolist()
    assert by_t.tolist() == life.sf(t).tolist()
    assert by_t[-1] == pytest.approx(0.01)


def test_importance_is_bars_a_profile_or_a_heat_map():
    bars = ck.plot.importance(LINE, q=0.1, names=list("abcde"))
    assert [bar.get_height() for bar in bars.patches] == LINE.importance(q=0.1).tolist()
    long, grid = ck.Consecutive(k=2, n=500), ck.Lattice(shape=(3, 4), block=(2, 2))
    assert np.array_equal(
        ck.plot.importance(long, p=0.9).lines[0].get_ydata(), long.importance(p=0.9)
    )
    assert np.array_equal(
        ck.plot.importance(grid, q=0.1).images[0].get_array(), grid.importance(q=0.1)
    )


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        ck.plot.reliability(LINE)
