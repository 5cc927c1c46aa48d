"""The examples in docstrings, in the manual and in examples/ run, and print what they say."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import shlex
from fractions import Fraction
from pathlib import Path

import consecknf as ck
import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def docstrings():
    for found in pkgutil.walk_packages(ck.__path__, "consecknf."):
        for value in vars(importlib.import_module(found.name)).values():
            if str(getattr(value, "__module__", "")).startswith("consecknf"):
                members = vars(value).values() if inspect.isclass(value) else []
                yield from (each.__doc__ for each in [value, *members])


def run_examples(text):
    names = {"ck": ck, "np": np, "Fraction": Fraction}
    test = doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_docstrings():
    with_examples = {text for text in [ck.__doc__, *docstrings()] if ">>>" in str(text)}
    assert len(with_examples) > 20
    for text in with_examples:
        run_examples(text)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_in_the_manual(page):
    run_examples("\n".join(blocks(page, "pycon")))


@pytest.mark.parametrize("block", [block for page in PAGES for block in blocks(page, "console")])
def test_commands_in_the_manual(command, monkeypatch, block):
    monkeypatch.chdir(ROOT)
    line, _, output = block.partition("\n")
    assert command("", *shlex.split(line)[2:]) == output


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pump_line", "1.0500e-03\noverhaul first: Pass"),
        ("accelerator_ring", "mean time to failure: 24904 h"),
        ("display_panel", "3.31160e-04 to 3.31160e-04"),
        ("alarm_rule", "a day of 1440 readings: 0.8"),
        ("bursty_link", "9.2e-11\nbursts of 4: 0.61"),
    ],
)
def test_examples(capsys, name, expected):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert expected in capsys.readouterr().out
