import subprocess
from pathlib import Path

import consecknf as ck
import numba
import numpy as np
from measuring import chances

HERE = Path(__file__).parent
LINE = ck.Consecutive(k=3, n=8)


def loop(parallel):
    unreliability = ck.compiled(LINE, "unreliability")

    @numba.njit(parallel=parallel)
    def over(rows):
        out = np.empty(len(rows))
        for index in numba.prange(len(rows)):
            out[index] = unreliability(rows[index])
        return out

    return over


def test_from_c(once, tmp_path):
    subprocess.run([HERE.parent / "scripts" / "install-c", tmp_path], check=True)
    flags = (
        f"-I{tmp_path}/include",
        f"-L{tmp_path}/lib",
        f"-Wl,-rpath,{tmp_path}/lib",
        "-lconsecknf",
    )
    subprocess.run(["cc", "-O2", HERE / "call.c", *flags, "-o", tmp_path / "call"], check=True)
    once(
        "3e6 calls from C, n=8",
        lambda: float(subprocess.check_output(tmp_path / "call")),
        lambda each, _: (f"{each * 1e9:.0f} ns a call", "≤ 150 ns", each <= 150e-9),
    )


def test_from_numba(compare):
    rows, serial = chances(10_000, 8), loop(False)
    listed = list(rows)
    compare(
        "10,000 calls from Numba, n=8",
        lambda: serial(rows),
        "ours, from Python",
        lambda: [LINE.unreliability(q=row) for row in listed],
        same=0,
        faster=3,
    )


def test_prange(compare):
    rows, serial, parallel = chances(10**6, 8), loop(False), loop(True)
    compare(
        "1e6 calls in `prange`",
        lambda: parallel(rows),
        "ours, in `range`",
        lambda: serial(rows),
        same=0,
        faster=1.6,
        rounds=5,
    )
