"""Residual plots (chapters 8 and 9)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from survlab.inputs.columns import Column, Floats
from survlab.old_paths import moved_names
from survlab.plots.style import BLUE, GREY, RED, as_text, axes_or_new

TIME_AXES = {
    "identity": "Time",
    "log": "log(time)",
    "rank": "Rank of time",
    "km": "1 − Kaplan-Meier survival",
}


def plot_residual_hazard(residuals: pd.Series, hazard: pd.Series, ax: Axes | None) -> Axes:
    """Cox-Snell residuals against their own cumulative hazard, beside the diagonal."""
    ax = axes_or_new(ax)
    ax.plot(residuals, hazard, "o", color=BLUE, markersize=4, label="Residuals")
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1.5, label="If the model is right")
    ax.set(xlabel="Cox-Snell residual", ylabel="Cumulative hazard")
    ax.legend()
    return ax


def plot_residuals(
    residuals: pd.Series, event: NDArray[np.bool_], against: pd.Series, ax: Axes | None
) -> Axes:
    """Residuals against a covariate, events filled and censored times hollow."""
    name = "Covariate" if against.name is None else str(against.name)
    x, y = Column(name, against).numbers(), residuals.to_numpy()
    ax = axes_or_new(ax)
    ax.plot(x[event], y[event], "o", color=BLUE, markersize=4, alpha=0.7, label="Event")
    ax.plot(x[~event], y[~event], "o", color=GREY, markersize=4, fillstyle="none", label="Censored")
    ax.axhline(1 if residuals.name == "modified-cox-snell" else 0, color=GREY, linestyle=":", linewidth=1.5)
    ax.set(xlabel=as_text(name), ylabel=f"{str(residuals.name).title()} residual")
    return _with_trend(ax, x, y)


def plot_schoenfeld(
    residuals: pd.Series, times: Floats, transform: str, coef: float, ax: Axes | None
) -> Axes:
    """Scaled Schoenfeld residuals, whose trend estimates the coefficient as a function of time."""
    ax = axes_or_new(ax)
    ax.plot(times, residuals.to_numpy(), "o", color=BLUE, markersize=4, alpha=0.7, label="Scaled residual")
    ax.axhline(coef, color=GREY, linestyle="--", linewidth=1.5, label="Constant effect")
    ax.set(xlabel=TIME_AXES[transform], ylabel=f"Coefficient of\n{as_text(residuals.name)}")
    return _with_trend(ax, times, residuals.to_numpy())


def _with_trend(ax: Axes, x: Floats, y: Floats) -> Axes:
    known = np.isfinite(x + y)
    if known.any():
        ax.plot(*trend(x[known], y[known]), "-", color=RED, label="Trend")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", columnspacing=1)
    return ax


def trend(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A smooth curve: at each point, a straight line fitted to the nearest two thirds of the data."""
    grid = np.unique(x)
    if len(grid) <= 5:
        return grid, np.array([y[x == value].mean() for value in grid])
    grid, heights = np.linspace(grid[0], grid[-1], 50), []
    for centre in grid:
        gap = (x - centre) / np.ptp(x)
        reach = max(1.001 * np.quantile(np.abs(gap), 2 / 3), 1e-9)
        root_weight = np.maximum(1 - np.abs(gap / reach) ** 3, 0) ** 1.5
        line = np.linalg.lstsq(np.column_stack([root_weight, root_weight * gap]), root_weight * y)[0]
        heights.append(line[0])
    return grid, np.array(heights)


__getattr__ = moved_names(__name__)
