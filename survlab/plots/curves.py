"""Step curves with their bands, censor marks and numbers at risk."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.plots.at_risk import AtRisk, write_numbers_at_risk
from survlab.plots.options import Look


class Curve(Protocol):
    """The arrays and labels that a step curve is drawn from."""

    @property
    def _time(self) -> Floats: ...
    @property
    def _height(self) -> Floats: ...
    @property
    def _censored(self) -> Floats: ...
    @property
    def _start(self) -> float: ...
    @property
    def _axis_label(self) -> str: ...
    @property
    def _subjects(self) -> FollowUp: ...
    def _limits(self) -> tuple[Floats, Floats]: ...
    def at(self, times: ArrayLike) -> pd.DataFrame: ...


def plot_curves(
    curves: Mapping[Any, Curve],
    ax: Axes | None = None,
    *,
    band: bool = True,
    censor_marks: bool = True,
    at_risk: bool = False,
    **options: Any,
) -> Axes:
    """Draw step curves, each under its label, and return the axes.

    `band` shades the pointwise intervals, `censor_marks` ticks the censored times, and `at_risk`
    writes the numbers at risk under the axis, below any that are there already.

    As on every plot, `title`, `xlabel`, `ylabel`, `xlim`, `ylim`, `xticks`, `yticks`, `xscale`, `yscale`,
    `legend`, `grid` and `figsize` set up the picture. `label`, `color`, `linestyle`, `linewidth`, `marker`
    and `alpha` take one value, a list with one for each curve, or a dictionary by group. Any other
    keyword of a matplotlib line goes to all of them.
    """
    look = Look(options, list(curves))
    ax, rows = look.axes(ax), []
    for i, curve in enumerate(curves.values()):
        style = look.curve(i, ax, drawstyle="steps-post")
        rows.append(AtRisk(style.get("label"), style["color"], curve.at))
        time, height = staircase(curve, _origin(curve))
        ax.plot(time, height, **style)
        if band:
            lower, upper = (np.append(curve._start, edge) for edge in curve._limits())
            # Doubling the points keeps the last step's band when the limits after it are undefined.
            corners = np.repeat(time, 2)[1:], np.repeat(lower, 2)[:-1], np.repeat(upper, 2)[:-1]
            ax.fill_between(*corners, color=style["color"], alpha=0.15, linewidth=0)
        if censor_marks:
            marked = curve._censored > 0
            ax.plot(curve._time[marked], curve._height[marked], "|", ms=11, mew=1.6, color=style["color"])

    first = next(iter(curves.values()))
    look.finish(ax, probability=first._start == 1, xlabel="Time", ylabel=first._axis_label)
    if at_risk:
        write_numbers_at_risk(ax, rows)
    return ax


def staircase(curve: Curve, start: float = 0) -> tuple[Floats, Floats]:
    """The curve's times and heights from `start` on, for a step plot with where="post"."""
    return np.append(start, curve._time), np.append(curve._start, curve._height)


def _origin(curve: Curve) -> float:
    entry = curve._subjects.entry
    return 0.0 if entry is None else float(entry.min())
