"""Containers, numbers and text that must be read for what they are, or refused."""

import math
from decimal import Decimal
from xml.etree import ElementTree

import consecknf as ck
import numpy as np
import pandas as pd
import pytest
from consecknf import plot
from consecknf.cli import main
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

LINE = ck.Consecutive(k=2, n=3)
MASKED = np.ma.array([0.5, 0.5, 0.5], mask=[0, 1, 0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: ck.Consecutive(k=5, weights=pd.DataFrame([[5, 5, 5]], columns=[1, 2, 3])),
        lambda: ck.Consecutive(k=5, weights={1: 5, 2: 5}),
        lambda: ck.Consecutive(k=5, weights={1, 2}),
        lambda: ck.Consecutive(k=5, weights=MASKED),
        lambda: ck.Lattice(shape={5, 3}, block=(2, 2)),
        lambda: ck.Lattice(shape=(5, 3), block={1: 2, 2: 2}),
        lambda: LINE.reliability(q=[MASKED, MASKED]),
        lambda: LINE.failure_time([MASKED, MASKED]),
        lambda: LINE.repairable(mttf=MASKED, mttr=1),
        lambda: ck.Bursts(enter=MASKED, leave=0.5),
    ],
)
def test_containers_that_could_be_another_system_are_refused(call):
    with pytest.raises((TypeError, ValueError)):
        call()


def test_a_series_gives_its_values():
    assert ck.Consecutive(k=5, weights=pd.Series([5, 0, 4], index=[1, 2, 3])).weights == (5, 0, 4)


def test_numbers_with_more_range_than_a_float():
    assert LINE.log_unreliability(q=Decimal("1e-400")) == approx(
        math.log(2) - 800 * math.log(10), 1e-14
    )
    p = 1 - np.longdouble("1e-18")
    assert LINE.unreliability(p=p) == approx(2 * float(1 - p) ** 2, rel=1e-14, abs=0)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file.csv").write_text(text, "utf-8")
        return tmp_path / "file.csv"

    return write


def test_quotes(command, file):
    line = "consecutive -k 2 --json --importance --components"
    assert "quot" in command(line, file('q name\n0.1 "A\n0.2 B\n0.3 C\n'), fails=True)
    found = command(line, file('q,name\n0.1,"Seal replaced\nMarch 3, 2021"\n0.2,B\n'))
    assert found["unreliability"] == approx(0.02)


def test_a_wide_grid(command, tmp_path):
    q = np.random.default_rng(0).uniform(0, 0.1, (3, 6000))
    np.savetxt(tmp_path / "grid.txt", q)
    found = command("lattice --block 2x2 --holds q --json --components", tmp_path / "grid.txt")
    assert found["unreliability"] == approx(
        ck.Lattice(shape=q.shape, block=(2, 2)).unreliability(q=q), 1e-13
    )


def test_an_empty_last_column_gets_a_note(capsys, file):
    assert (
        main(
            [
                "lattice",
                "--block",
                "2x2",
                "--holds",
                "q",
                "--components",
                str(file(".1,.1,\n.1,.1,\n")),
            ]
        )
        == 0
    )
    assert "column" in capsys.readouterr().err


def test_control_characters_reach_neither_the_terminal_nor_a_picture(command, file, tmp_path):
    table = file("name,q,n\x1bote\n\x1b[31ma\x08,.1,x\nb\u202e\x00c,.1,x\n$x^$,.1,x\n")
    out = command("consecutive -k 2 --importance --components", table, "--plot", tmp_path / "a.svg")
    assert out.replace("\n", "").isprintable()
    ElementTree.parse(tmp_path / "a.svg")


def test_plots_share_axes():
    figure = Figure()
    top, bottom = figure.subplots(2, sharex=True)
    for ax in (top, top, bottom):
        plot.importance(LINE, q=0.1, names=["$x^$", "b", "c"], ax=ax)
    top.set_xticks([0, 1], ["early", "late"])
    plot.survival(LINE.lifetime(stats.expon()), ax=top)
    figure.draw_without_rendering()
    assert top.lines


def test_a_picture_needs_no_backend(script, tmp_path):
    arguments = [
        *["consecutive", "-k", "2", "-n", "3", "-q", ".1", "--plot"],
        str(tmp_path / "a.png"),
    ]
    script(f"from consecknf.cli import main; assert main({arguments}) == 0", MPLBACKEND="nowhere")
    assert (tmp_path / "a.png").stat().st_size
