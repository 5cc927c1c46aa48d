"""The ``chart`` subcommand: the mean run length of control-chart rules, for each shift."""

from __future__ import annotations

import json
import math
from argparse import Namespace

from .._monitors.monitor import WESTERN_ELECTRIC, on_either_side
from ._picture import new_figure, require_matplotlib, save
from ._report import print_table


def show_chart(given: Namespace) -> None:
    from scipy import stats

    rules = [*(WESTERN_ELECTRIC if given.rules else ()), *(given.rule or ())]
    if not rules:
        raise ValueError("give --rules western-electric, or a --rule such as 2/3:2")
    if given.plot:
        require_matplotlib()
    monitor, shifts = on_either_side(rules), given.shift or [0.0]
    means = [monitor.run_length(stats.norm(shift)).mean() for shift in shifts]
    words = "; ".join(f"{f} of {window} beyond {limit:g} sigma" for f, window, limit in rules)
    if given.plot:
        figure = new_figure()
        ax = figure.subplots()
        ax.semilogy(*zip(*sorted(zip(shifts, means, strict=True)), strict=True), marker="o")
        ax.set(xlabel="shift (sigmas)", ylabel="mean run length")
        ax.set_title(words, fontsize="small", wrap=True)
        save(figure, given.plot)
    if given.json:
        finite = [mean if math.isfinite(mean) else None for mean in means]
        print(json.dumps({"shifts": shifts, "mean_run_length": finite}))
        return
    print(f"chart: normal readings; signals on one side at {words}")
    rows = ((f"{shift:g}", f"{mean:.10g}") for shift, mean in zip(shifts, means, strict=True))
    print_table(["shift", "mean run length"], rows)
