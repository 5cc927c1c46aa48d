"""Runs every benchmark, prints each against its target, and rewrites docs/performance.md."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import growth

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "performance.md"
START, END = "<!-- measured -->", "<!-- end of measured -->"

PICTURE = "![Time against n, k and the side of a lattice, beside the peers](growth.png)"

SUBJECTS = {
    "small": "Small systems, many times",
    "chains": "Lines and rings",
    "totals": "Totals",
    "rules": "Windows, bursts and distributions",
    "lattices": "Lattices",
    "counts": "Coefficients and exact values",
    "papers": "The papers' methods",
    "monitors": "Monitors",
    "decisions": "Samples, arrangements and first failures",
    "lifetimes": "Lifetimes",
    "compiled": "From compiled code",
    "files": "Files",
    "hosting": "In a host program",
}
HEAD = ["| work | ours | peer | its time | speed-up | peak memory |", "| --- " * 6 + "|"]
ALONE = ["| work | time | result | peak memory |", "| --- " * 4 + "|"]


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def _has_peer(found: dict[str, Any]) -> bool:
    """Whether another program gives the same answer. Our own other paths are no peers."""
    return bool(found.get("is_same")) and not found["peer"].startswith("ours")


def _speed_up(found: dict[str, Any]) -> float:
    return float(found["times"][1] / found["times"][0])


def _row(found: dict[str, Any]) -> str:
    (ours, peer), memory = map(_duration, found["times"]), f"{found['memory'] / 1e6:,.1f} MB"
    middle = [found["peer"], peer, f"{_speed_up(found):,.1f}×"] if peer else [found["result"]]
    return f"| {' | '.join([found['work'], ours, *middle, memory])} |"


def _against_targets(found: dict[str, Any]) -> str:
    verdict = "met   " if found["met"] else "MISSED"
    result = f"{_duration(found['times'][0])}, {found['result']} (target {found['target']})"
    return f"{verdict} {found['work']}: {result}; by {', '.join(found['routes']) or 'no route'}"


def _table(report: dict[str, Any]) -> str:
    machine = report["machine_info"]
    packages = (
        "numpy",
        "scipy",
        "numba",
        "relibmss",
        "python-flint",
        "sympy",
        "fast-poibin",
        "stormpy",
    )
    lines = [
        f"Hardware: {machine['cpu']['brand_raw']}, {machine['cpu']['count']} cores, "
        f"{machine['system']}. Python {machine['python_version']}, "
        f"{', '.join(f'{name} {version(name)}' for name in packages)}."
    ]
    rows = [
        (Path(each["fullname"].partition("::")[0]).stem.removeprefix("test_"), each["extra_info"])
        for each in report["benchmarks"]
    ]
    for subject, title in SUBJECTS.items():
        if compared := [found for own, found in rows if own == subject and _has_peer(found)]:
            lines += ["", f"### {title}", "", *HEAD, *map(_row, compared)]
    alone = (_row(found) for _, found in rows if not found["peer"])
    lines += ["", "## Growth and limits", "", PICTURE, "", *ALONE, *alone]
    lines += ["", "## Where a peer is ahead", ""]
    lines += [
        f"- {found['work']}: {found['peer']} is {1 / _speed_up(found):.1f} times as fast."
        for _, found in rows
        if _has_peer(found) and _speed_up(found) < 1
    ]
    return "\n".join(lines)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        arguments = ["-q", str(HERE), f"--benchmark-json={report}", "--benchmark-quiet"]
        status = subprocess.run([sys.executable, "-m", "pytest", *arguments]).returncode
        measured = json.loads(report.read_text())
    # One benchmark that fails must not lose the others.
    measured["benchmarks"] = [each for each in measured["benchmarks"] if each["extra_info"]]
    text = PAGE.read_text(encoding="utf-8")
    before, after = text[: text.index(START)], text[text.index(END) :]
    PAGE.write_text(f"{before}{START}\n\n{_table(measured)}\n\n{after}", encoding="utf-8")
    print(*(_against_targets(each["extra_info"]) for each in measured["benchmarks"]), sep="\n")
    growth.draw(PAGE.with_name("growth.png"))
    sys.exit(status)


if __name__ == "__main__":
    main()
