"""Pictures of a system, with Matplotlib. Each function draws on ``ax`` and returns it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._inputs.scenarios import Probability
    from ._lifetimes.lifetime import Lifetime
    from ._systems.system import System

__all__ = ["importance", "reliability", "survival"]

_MAX_BARS = 60


def reliability(
    system: System, *, p: ArrayLike | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Reliability against the reliability `p` of identical components.

    `style` goes to ``Axes.plot``.
    """
    ax = _axes(ax)
    p = np.linspace(0, 1, 201) if p is None else np.asarray(p)
    ax.plot(p, system.reliability(p=p, identical=True), **style)
    ax.set(xlabel="component reliability p", ylabel="system reliability")
    return ax


def survival(
    lifetime: Lifetime, *, t: ArrayLike | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Reliability against time, for a `System.lifetime`.

    By default `t` covers 99% of failures. `style` goes to ``Axes.plot``.
    """
    ax = _axes(ax)
    if t is None:
        early, late = lifetime.ppf([0.001, 0.99])
        t = np.linspace(min(early, 0), late if 0 < abs(late) < np.inf else 1, 201)
    ax.plot(t, lifetime.sf(t), **style)
    if ax.get_xscale() == "linear" and hasattr(ax.xaxis.get_major_formatter(), "set_powerlimits"):
        ax.ticklabel_format(axis="x", scilimits=(-2, 4))
    ax.set(xlabel="time", ylabel="system reliability")
    return ax


def importance(
    system: System,
    *,
    p: Probability = None,
    q: Probability = None,
    measure: str = "birnbaum",
    names: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Importance in one scenario: a profile for a chain, a heat map for a lattice.

    `names` labels the components of a short chain.
    """
    ax = _axes(ax)
    values = system.importance(p=p, q=q, measure=measure)
    if values.shape != system.shape:
        raise ValueError(f"a plot shows one scenario of shape {system.shape}, not {values.shape}")
    if names is not None and len(names) != system.size:
        raise ValueError(f"names has {len(names)} entries for {system.size} components")
    return _draw_importance(ax, values, measure, names, first=0)


def _draw_importance(
    ax: Axes, values: NDArray[Any], measure: str, names: Sequence[str] | None, first: int
) -> Axes:
    """Components count from `first`. Infinite and undefined ratios are left blank."""
    values = values.astype(float)
    values[~np.isfinite(values)] = np.nan
    label = f"{measure.replace('_p', '–P').replace('_', ' ')} importance"
    label = label[0].upper() + label[1:]
    from matplotlib.ticker import MaxNLocator

    for axis in (ax.xaxis, ax.yaxis)[: values.ndim]:
        # Ticks that have been set by hand, or by an earlier call, stay as they are.
        if isinstance(locator := axis.get_major_locator(), MaxNLocator):
            locator.set_params(integer=True)
    if values.ndim == 2:
        (rows, columns), edge = values.shape, first - 0.5
        aspect: Any = "equal" if max(rows, columns) <= 4 * min(rows, columns) else "auto"
        image = ax.imshow(values, extent=(edge, columns + edge, rows + edge, edge), aspect=aspect)
        ax.figure.colorbar(image, ax=ax, label=label)
        ax.set(xlabel="column", ylabel="row")
        return ax
    places = np.arange(len(values)) + first
    if len(values) > _MAX_BARS:
        ax.plot(places, values, drawstyle="steps-mid")
        ax.set_ylim(bottom=0)
    else:
        ax.bar(places, values)
        if names is not None:
            ax.set_xticks(places, list(map(_literal, names)), rotation=45, ha="right")
    ax.set(xlabel="component", ylabel=label)
    return ax


def _literal(text: object) -> str:
    """Text that is drawn as it is. A flag on a label would not reach the labels of shared axes."""
    return printable(str(text)).replace("$", r"\$")


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "plots need Matplotlib: pip install matplotlib, or the extra consecknf[plot]"
        ) from error


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    _require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]
