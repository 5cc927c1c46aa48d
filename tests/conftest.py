import json
import os
import subprocess
import sys
import textwrap

import matplotlib
import pytest
from consecknf.cli import main
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=250,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=4000)
settings.load_profile("seeded")


@pytest.fixture
def command(capsys):
    """Runs the command line, and returns its output. An error must be one line with status 2."""

    def run(line, *more, fails=False):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert status == (2 if fails else 0), err
        if fails:
            assert (out, err.count("\n")) == ("", 1)
        return err if fails else json.loads(out) if "--json" in line else out

    return run


@pytest.fixture
def script():
    """Runs Python code in a new process, and returns its output."""

    def run(code, **environment):
        arguments = [sys.executable, "-c", textwrap.dedent(code)]
        done = subprocess.run(
            arguments, capture_output=True, text=True, timeout=120, env=os.environ | environment
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
