"""The explorer of the first notebook."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from survlab.curves.product_limit import kaplan_meier
from survlab.data import load
from survlab.explore.base import Explorer, slider
from survlab.plots.style import COLOURS, GREY, PALE

__all__ = ["first_curve"]


def first_curve() -> Explorer:
    """Read the two survival curves of the AML trial at any week (section 0.2)."""
    curves = kaplan_meier(load("aml"), by="group")

    def frame(figure: Figure) -> Axes:
        ax = curves.plot(figure.subplots(), band=False, xlabel="Weeks")
        ax.axhline(0.5, color=PALE, linestyle="-", linewidth=1, zorder=0)
        ax.set(xlim=(-1, 60), ylim=(-0.03, 1.05), ylabel="Proportion in remission")
        return ax

    def draw(ax: Axes, week: int) -> str:
        heights = [curve.survival(week) for curve in curves.values()]
        ax.axvline(week, color=GREY, linestyle=":")
        ax.scatter([week, week], heights, s=90, color=COLOURS[:2], zorder=3)
        return f"In remission after week {week}: {heights[0]:.0%} with maintenance, {heights[1]:.0%} without."

    description = "The survival curves of the AML trial, read at a chosen week."
    return Explorer(description, frame, draw, week=slider("Week", 0, 50, 1, 23))
