"""Pictures of a system, with Matplotlib. Each function draws on ``ax`` and returns it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._inputs import Probability
    from ._lifetime import Lifetime
    from ._system import System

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
    if ax.get_xscale() == "linear":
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
    label = f"{measure.replace('_', ' ').capitalize()} importance"
    ax.locator_params(axis="both" if values.ndim == 2 else "x", integer=True)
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
            ax.set_xticks(places, names, rotation=45, ha="right", parse_math=False)
    ax.set(xlabel="component", ylabel=label)
    return ax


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
