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


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def _row(found: dict[str, Any]) -> str:
    ours, peer = map(_duration, found["times"])
    target = found["target"] + ("" if found["met"] else ": **missed**")
    memory = f"{found['memory'] / 1e6:,.1f} MB"
    cells = found["work"], ours, found["peer"], peer, found["result"], target, memory
    return f"| {' | '.join(cells)} |"


def _table(report: dict[str, Any]) -> str:
    machine = report["machine_info"]
    packages = ("numpy", "scipy", "numba", "relibmss", "python-flint", "sympy")
    return "\n".join(
        [
            f"Hardware: {machine['cpu']['brand_raw']}, {machine['cpu']['count']} cores, "
            f"{machine['system']}. Python {machine['python_version']}, "
            f"{', '.join(f'{name} {version(name)}' for name in packages)}.",
            "",
            "| work | ours | peer | its time | result | target | peak memory |",
            "| --- | --- | --- | --- | --- | --- | --- |",
            *(_row(each["extra_info"]) for each in report["benchmarks"]),
        ]
    )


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
