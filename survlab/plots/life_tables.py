"""Survival curves that are known at the edges of bands, and joined by straight lines."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from survlab.inputs.columns import Floats
from survlab.plots.options import Look

Joined = tuple[Floats, Floats, tuple[Floats, Floats] | None]  # times, survival and any limits


def plot_joined(
    times: Floats,
    survival: Floats,
    limits: tuple[Floats, Floats] | None,
    clock: str,
    ax: Axes | None,
    label: object,
    **options: Any,
) -> Axes:
    """Draw one curve, within its limits if it has any. `clock` labels the time axis if nothing else does."""
    return plot_joined_curves({None: (times, survival, limits)}, clock, ax, {"label": label} | options)


def plot_joined_curves(
    curves: Mapping[Any, Joined], clock: str, ax: Axes | None, options: Mapping[str, Any]
) -> Axes:
    """The same for several curves, each under its label."""
    look = Look(options, list(curves))
    ax = look.axes(ax)
    for i, (times, survival, limits) in enumerate(curves.values()):
        (line,) = ax.plot(times, survival, **look.line(i))
        if limits is not None:
            ax.fill_between(times, *limits, color=line.get_color(), alpha=0.15, linewidth=0)
    return look.finish(ax, probability=True, xlabel=clock, ylabel="Survival probability")
