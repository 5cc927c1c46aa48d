"""Runs every benchmark, and rewrites the table and the picture of docs/performance.md."""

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
HEADLINES = (
    "test_line[10-6-4]",
    "test_weighted_line[50]",
    "test_near_the_mean[6-5]",
    "test_windows[5-15]",
    "test_beside_a_model_checker",
    "test_beside_a_plain_sweep",
    "test_beside_a_built_diagram[20-200]",
)
HEAD = [
    "| work | ours | on one thread | peer | its time | result | target | peak memory |",
    "| --- " * 8 + "|",
]


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def _row(found: dict[str, Any]) -> str:
    ours, peer = map(_duration, found["times"])
    target = found["target"] + ("" if found["met"] else ": **missed**")
    memory = f"{found['memory'] / 1e6:,.1f} MB"
    cells = (
        found["work"],
        ours,
        _duration(found.get("alone")),
        found["peer"],
        peer,
        found["result"],
        target,
        memory,
    )
    return f"| {' | '.join(cells)} |"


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
    sections: dict[str, list[str]] = {title: [] for title in ("Headlines", *SUBJECTS.values())}
    for each in report["benchmarks"]:
        subject = Path(each["fullname"].partition("::")[0]).stem.removeprefix("test_")
        title = "Headlines" if each["name"] in HEADLINES else SUBJECTS[subject]
        sections[title].append(_row(each["extra_info"]))
    for title, rows in sections.items():
        lines += ["", f"### {title}", "", *HEAD, *rows]
    return "\n".join(lines)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        arguments = ["-q", str(HERE), f"--benchmark-json={report}", "--benchmark-quiet"]
        subprocess.run([sys.executable, "-m", "pytest", *arguments], check=True)
        table = _table(json.loads(report.read_text()))
    text = PAGE.read_text(encoding="utf-8")
    before, after = text[: text.index(START)], text[text.index(END) :]
    PAGE.write_text(f"{before}{START}\n\n{table}\n\n{after}", encoding="utf-8")
    print(table)
    growth.draw(PAGE.with_name("growth.png"))


if __name__ == "__main__":
    main()
