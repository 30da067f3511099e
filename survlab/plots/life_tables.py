"""Survival curves that are known at the edges of bands, and joined by straight lines."""

from typing import Any

from matplotlib.axes import Axes

from survlab.inputs.columns import Floats
from survlab.plots.style import as_text, axes_or_new


def plot_joined(
    times: Floats,
    survival: Floats,
    limits: tuple[Floats, Floats] | None,
    clock: str,
    ax: Axes | None,
    label: object,
    *,
    xlabel: str | None = None,
    **line_style: Any,
) -> Axes:
    """Draw one curve, within its limits if it has any. `clock` labels the time axis if nothing else does."""
    ax = axes_or_new(ax)
    (line,) = ax.plot(times, survival, label=None if label is None else as_text(label), **line_style)
    if limits is not None:
        ax.fill_between(times, *limits, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel=xlabel or ax.get_xlabel() or clock, ylabel=ax.get_ylabel() or "Survival probability")
    if ax.get_autoscaley_on():
        ax.set_ylim(0, 1.04)
    if label is not None:
        ax.legend()
    return ax
