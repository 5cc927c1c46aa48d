"""Drawing the answer to a file."""

from __future__ import annotations

import os
import textwrap
from typing import Any

from .. import plot
from ._answer import Answer
from ._question import Question
from ._words import columns_in_words, system_in_words


def require_matplotlib() -> None:
    # A bare figure needs no backend, and Matplotlib checks the one that is named as it loads.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        plot._require_matplotlib()
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend


def new_figure() -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure(layout="constrained")).figure


def draw(path: str, answer: Answer, question: Question) -> None:
    figure, results, lives = new_figure(), answer.results, question.lives
    ax = figure.subplots()
    if "importance" in results:
        plot._draw_importance(
            ax, results["importance"], results["measure"], question.table.names, first=1
        )
    elif lives:
        answer.ask("plot", lambda view: plot.survival(view.lifetime(lives.distribution()), ax=ax))
        ax.set_xlabel("time (h), with no repair")
    else:
        answer.ask("plot", lambda view: plot.reliability(view, ax=ax))
    title = system_in_words(answer.system) + " (approximate)" * bool(
        {"plot", "importance"} & set(answer.estimated)
    )
    data = ", ".join(columns_in_words(question, "name"))
    figure.suptitle("\n".join(textwrap.wrap(plot._literal(title), 76)), fontsize="medium")
    ax.set_title("\n".join(textwrap.wrap(plot._literal(data), 90)), fontsize="small")
    save(figure, path)


def save(figure: Any, path: str) -> None:
    try:
        figure.savefig(path, dpi=150)
    except (ValueError, OSError):
        raise
    except Exception as error:
        # Formats such as pgf need other programs, and each fails in its own way without them.
        raise ValueError(f"cannot draw {path}: {error}") from None
