"""Step curves with their bands, censor marks and numbers at risk."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.plots.style import COLOURS, DASHES, as_text, axes_or_new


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
    xlabel: str | None = None,
    **line_style: Any,
) -> Axes:
    """Draw step curves, each under its label, and return the axes.

    `band` shades the pointwise intervals, `censor_marks` ticks the censored times, and `at_risk`
    writes the numbers at risk under the axis. Other keywords, such as `color`, style the lines.
    """
    ax = axes_or_new(ax)
    colours = []
    for label, curve in curves.items():
        drawn = sum(line.get_gid() == "curve" for line in ax.lines) % len(COLOURS)
        colour, dashes = COLOURS[drawn], DASHES[drawn]
        style = dict(line_style)
        style |= {"color": style.pop("c", None) or style.get("color", colour)}
        style |= {"linestyle": style.pop("ls", None) or style.get("linestyle", dashes)}
        name = None if label is None else as_text(label)
        colours.append(style["color"])

        time, height = staircase(curve, _origin(curve))
        ax.step(time, height, where="post", label=name, gid="curve", **style)
        if band:
            lower, upper = (np.append(curve._start, edge) for edge in curve._limits())
            # Doubling the points keeps the last step's band when the limits after it are undefined.
            corners = np.repeat(time, 2)[1:], np.repeat(lower, 2)[:-1], np.repeat(upper, 2)[:-1]
            ax.fill_between(*corners, color=style["color"], alpha=0.15, linewidth=0)
        if censor_marks:
            marked = curve._censored > 0
            ax.plot(curve._time[marked], curve._height[marked], "|", ms=11, mew=1.6, color=style["color"])

    first = next(iter(curves.values()))
    ax.set_xlabel(xlabel or ax.get_xlabel() or "Time")
    ax.set_ylabel(ax.get_ylabel() or first._axis_label)
    if first._start == 1 and ax.get_autoscaley_on():
        ax.set_ylim(0, 1.04)
    if any(label is not None for label in curves):
        ax.legend()
    if at_risk:
        _write_numbers_at_risk(ax, curves, colours)
    return ax


def staircase(curve: Curve, start: float = 0) -> tuple[Floats, Floats]:
    """The curve's times and heights from `start` on, for a step plot with where="post"."""
    return np.append(start, curve._time), np.append(curve._start, curve._height)


def _origin(curve: Curve) -> float:
    entry = curve._subjects.entry
    return 0.0 if entry is None else float(entry.min())


def _write_numbers_at_risk(ax: Axes, curves: Mapping[Any, Curve], colours: list[Any]) -> None:
    left, right = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if left <= tick <= right]
    ax.set_xticks(ticks)
    text: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": "small"}
    heading_drop = -47 if list(curves) == [None] else -32
    ax.annotate(
        "At risk", (0, 0), (-12, heading_drop), xycoords="axes fraction", ha="right", weight="bold", **text
    )
    for row, ((label, curve), colour) in enumerate(zip(curves.items(), colours, strict=True)):
        drop = -47 - 15 * row
        if label is not None:
            ax.annotate(as_text(label), (0, 0), (-12, drop), xycoords="axes fraction", ha="right", **text)
        for tick, count in zip(ticks, curve.at(ticks)["at_risk"], strict=True):
            place = ("data", "axes fraction")
            ax.annotate(str(count), (tick, 0), (0, drop), xycoords=place, ha="center", color=colour, **text)
