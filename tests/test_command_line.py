import math
import os
import select
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import consecknf as ck
import pytest

PUMPS = Path(__file__).parent.parent / "examples" / "pumps.csv"
PROGRAM = [sys.executable, "-m", "consecknf"]


@pytest.mark.parametrize(
    ("line", "system"),
    [
        ("consecutive -k 3 -n 8 --circular", ck.Consecutive(k=3, n=8, circular=True)),
        ("consecutive -k 3 -n 8 --method classes --threads 1", ck.Consecutive(k=3, n=8)),
        ("f-out-of-n -f 0.8 --weights 0.1,0.7,2", ck.FOutOfN(f=0.8, weights=[0.1, 0.7, 2])),
        ("combined -f 3 -k 2 -n 6 --rule and", ck.Combined(f=3, k=2, n=6, rule="and")),
        ("cuts -n 5 --cuts 1-2,2-4,5", ck.ConsecutiveCuts(n=5, cuts=[[0, 1], [1, 2, 3], [4]])),
        (
            "lattice --shape 4x5 --block 2x3,3x2 --torus",
            ck.Lattice(shape=(4, 5), block=[(2, 3), (3, 2)], circular=(True, True)),
        ),
    ],
)
@pytest.mark.parametrize(("chance", "q"), [("-p 0.9", 0.1), ("-q 80%", 0.8)])
def test_json_equals_the_library(command, line, system, chance, q):
    found = command(f"{line} {chance} --coefficients --importance --json")
    for name in ("reliability", "unreliability", "log_reliability", "log_unreliability"):
        assert found[name] == pytest.approx(getattr(system, name)(q=q), rel=1e-13, abs=0)
    assert found["reliability_coefficients"] == list(map(str, system.reliability_coefficients()))
    assert found["importance"] == pytest.approx(system.importance(q=q))


def test_tiny_probabilities_show(command):
    assert "reliability    1 - 9.95999999005e-43" in command("consecutive -k 5 -n 1000 -q 1e-9")
    assert "unreliability  9.91e-398" in command("consecutive -k 10 -n 1000 -q 1e-40")
    assert "unreliability  1e-40" in command("consecutive -k 2 -n 2 -p 0.99999999999999999999")
    assert command("consecutive -k 9 -n 2 -q 0.5 --json")["log_unreliability"] is None


def test_integers_of_any_length_print(command):
    counts = command("f-out-of-n -f 1 -n 15000 --coefficients --json")["unreliability_coefficients"]
    assert len(counts[7500]) > 4300
    assert int(counts[7500][-18:]) == math.comb(15000, 7500) % 10**18


def test_a_wide_lattice_gives_bounds_and_says_so(command):
    line = "lattice --shape 100x100 --block 3x3 -q 0.3"
    assert "proven bounds" in command(line)
    assert set(command(line + " --json")) == {"reliability_bounds", "unreliability_bounds"}
    found = command("lattice --shape 1080x1920 --block 2x2 -q 0.01 --json")
    assert found["unreliability"] == pytest.approx(0.02048902075)
    assert found["unreliability_bounds"]["estimate"] == pytest.approx(0.02048902075)


def test_classes_reproduce_the_papers(command):
    table = command("classes -n 8 -k 3 --state failed")
    assert "all with 5 failed: 40 p^3 q^5" in table
    assert ["(1,1,2,1,1,2)", "4", "{1,2,3,5,6,7}", "4", "p^2", "q^6"] in map(
        str.split, table.splitlines()
    )
    line = "classes -f 6 -k 5 --rule or --weights 1,2,1,2,3,2,1 --circular --failures 2 --members"
    assert [row["members"] for row in command(line + " --json")["classes"]] == [[[4, 5], [5, 6]]]
    assert len(command("classes -n 8 --json")["classes"]) == 36
    rows = command("classes -k 5 --json --components", PUMPS)["classes"]
    whole = command("consecutive -k 5 --json --components", PUMPS)["unreliability"]
    assert sum(row["probability"] for row in rows) == pytest.approx(whole, rel=1e-13)


def test_components_go_by_their_names(command):
    found = command("cuts --cuts intake-Ridge,8 --importance --json --components", PUMPS)
    assert found["unreliability"] == pytest.approx(1 - (1 - 0.01 * 0.02) * 0.995)
    assert found["names"][-1] == "Terminal"


@pytest.mark.parametrize("extra", ["", "--importance criticality"])
def test_plots_are_written(command, tmp_path, extra):
    command(f"consecutive -k 5 {extra} --plot", tmp_path / "plot.png", "--components", PUMPS)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--json", "COMMAND"),
        ("consecutive -n 3 -p 0.5", "-k"),
        ("consecutive -k 2 -p 0.5", "-n"),
        ("consecutive -k 2 -n 3", "give -p"),
        ("consecutive -k 2 -n 0 -p 0.5", "at least 1"),
        ("consecutive -k 2 -n 3 -p 90", "% sign"),
        ("consecutive -k 2 -n 3 -p nan", "not a number"),
        ("consecutive -k 2 -n 3 -p 0.5 -q 0.5", "not allowed"),
        ("consecutive -k 2 -n 3 --weights 1,2 -p 0.5", "differ"),
        ("consecutive -k 2 -n 3 -p 0.5 --method cch", "markov"),
        ("consecutive -k 2 -n 1e9 --coefficients", "memory"),
        ("consecutive -k 2 --components missing.csv", "cannot read"),
        ("consecutive -k 2 -n 3 -p 0.5 --plot missing/plot.png", "missing"),
        ("cuts -n 3 --cuts 0-1 -p 0.5", "from 1 to 3"),
        ("lattice --shape 3 --block 2x2 -p 0.5", "ROWSxCOLUMNS"),
        ("classes -n 0", "at least 1"),
        ("classes -n 4 -k 2 -f 2", "--rule"),
    ],
)
def test_bad_input_is_one_line(command, line, message):
    assert message in command(line, fails=True)


def test_version_and_help():
    def output(*arguments):
        return subprocess.run([*PROGRAM, *arguments], capture_output=True, text=True).stdout

    assert output("--version") == f"consecknf {ck.__version__}\n"
    assert "consecknf f-out-of-n -f 6" in output("f-out-of-n", "--help")


def test_a_closed_pipe_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*PROGRAM, "classes", "-n", "60"], **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def test_long_work_shows_a_bar_on_a_terminal():
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    line = "lattice --shape 200x24 --block 2x2 -q 0.1 --importance"
    environment = os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "20"}
    # A background job inherits a SIGINT that is ignored.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [*PROGRAM, *line.split()], stderr=terminal, env=environment, preexec_fn=heeding
    ) as process:
        shown, deadline = b"", time.monotonic() + 60
        # The screen is read to the end, since a child that fills it would block.
        while process.poll() is None and time.monotonic() < deadline:
            if select.select([screen], [], [], 0.1)[0]:
                had_bar, shown = b"%|" in shown, shown + os.read(screen, 1000)
                if b"%|" in shown and not had_bar:
                    process.send_signal(signal.SIGINT)
        process.kill()
    assert (b"%|" in shown, process.returncode) == (True, 130)
    os.close(terminal)
    os.close(screen)
