"""Explorers for chapter 6."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from survlab.curves.product_limit import kaplan_meier
from survlab.data import load
from survlab.explore.base import Explorer, slider, steps
from survlab.models.weibull import weibull
from survlab.plots.curves import staircase
from survlab.plots.style import BLUE, GREY, PALE, RED

__all__ = ["inverse_draws", "weibull_shapes", "weibull_surface"]


def weibull_shapes() -> Explorer:
    """See one Weibull distribution as hazard, survival curve, density and log-log line (section 6.1)."""
    years = np.geomspace(0.002, 3, 200)

    def plot(axes: Any, shape: float, scale: float, **style: Any) -> None:
        cumulative = scale * years**shape
        hazard, survival = shape * cumulative / years, np.exp(-cumulative)
        for ax, values in zip(axes, [hazard, survival, hazard * survival], strict=False):
            ax.plot(years, values, **style)
        axes[3].plot(np.log(years), np.log(cumulative), **style)

    def frame(figure: Figure) -> Any:
        axes = figure.subplots(1, 4)
        plot(axes, 1, 1, color=GREY, linestyle=":", linewidth=1.5)
        panels = [("Hazard, per year", 4), ("Survival", 1.03), ("Density, per year", 2)]
        for ax, (title, top) in zip(axes, panels, strict=False):
            ax.set(xlim=(0, 3), ylim=(0, top), xlabel="Years", title=title, xticks=range(4))
        axes[3].set(xlim=(-2, 1.1), ylim=(-4, 3), xlabel="log(years)", title="log(−log S)")
        return axes

    def draw(axes: Any, shape: float, scale: float) -> str:
        plot(axes, shape, scale, color=BLUE, linestyle="-", linewidth=2.5)
        axes[1].plot(1, np.exp(-scale), "o", color=RED)
        axes[3].plot(0, np.log(scale), "o", color=RED)
        trend = "is constant" if np.isclose(shape, 1) else "rises" if shape > 1 else "falls"
        return (
            f"The hazard {trend}: doubling the time multiplies it by {2 ** (shape - 1):.2f}. "
            f"The median is {(np.log(2) / scale) ** (1 / shape):.2f} years.\n"
            "The dot marks one year. The dotted curves are the exponential with rate 1."
        )

    return Explorer(
        "The hazard, survival curve, density and log-log line of a Weibull distribution.",
        frame,
        draw,
        shape=slider("Shape γ", 0.4, 4.0, 0.1, 2.0),
        scale=slider("Scale λ", 0.2, 2.0, 0.1, 0.5),
    )


def weibull_surface() -> Explorer:
    """Climb the Weibull log-likelihood of 174 men, and watch the fitted curve (section 6.3)."""
    men = load("sfmhs174")
    time, died = men["time"].to_numpy(float), men["event"].to_numpy() == 1
    best, months = weibull(men), np.linspace(0, 72, 145)

    def drop(log_scale: Any, shape: Any) -> Any:
        powers = (time ** np.asarray(shape)[..., None]).sum(axis=-1)
        log_hazards = died.sum() * (log_scale + np.log(shape)) + (shape - 1) * np.log(time[died]).sum()
        return best.loglik - (log_hazards - np.exp(log_scale) * powers)

    def frame(figure: Figure) -> Any:
        surface, curves = figure.subplots(1, 2)
        log_scales, shapes = np.linspace(-5.1, -2.4, 120), np.linspace(0.77, 1.53, 120)
        heights = drop(log_scales, shapes[:, None])
        lines = surface.contour(log_scales, shapes, heights, [10, 40, 120], colors=GREY, linewidths=1)
        surface.clabel(lines, fmt="−%d", fontsize=11)
        surface.contourf(log_scales, shapes, heights, [0, 1.92], colors=BLUE, alpha=0.3)
        surface.axhline(1, color=BLUE, linestyle=":", linewidth=1.5)
        surface.plot(np.log(best.lambda_), best.shape, "+", color="black", markersize=11)
        surface.set(xlabel="log λ", ylabel="Shape γ", title="Log-likelihood − maximum")
        stairs = staircase(kaplan_meier(men))
        curves.step(*stairs, where="post", color=BLUE, linestyle="-", label="Kaplan-Meier")
        curves.plot([], [], color=RED, linestyle="--", label="your Weibull")
        curves.set(xlim=(0, 72), ylim=(0, 1.03), xlabel="Months since diagnosis", ylabel="Survival")
        curves.legend(loc="upper right")
        return surface, curves

    def draw(axes: Any, log_scale: float, shape: float) -> str:
        surface, curves = axes
        surface.plot(log_scale, shape, "o", color=RED, markersize=9)
        curves.plot(months, np.exp(-np.exp(log_scale) * months**shape), color=RED, linestyle="--")
        return (
            f"λ = {np.exp(log_scale):.4f}, γ = {shape:.2f}:  the log-likelihood is "
            f"{drop(log_scale, shape):.2f} below its maximum, which is at the cross.\n"
            "The shaded region is within 1.92 of the maximum. Exponential models lie on the dotted line."
        )

    return Explorer(
        "Contours of the Weibull log-likelihood, beside the survival curve at one point of it.",
        frame,
        draw,
        log_scale=slider("log λ", -5.0, -2.5, 0.02, -3.14),
        shape=slider("Shape γ", 0.8, 1.5, 0.01, 1.16),
    )


def inverse_draws() -> Explorer:
    """Turn evenly spread random numbers into Weibull lifetimes (section 6.6)."""
    uniform = np.random.default_rng(6).random(10_000)
    years, edges, traced = np.geomspace(0.002, 3, 200), np.linspace(0, 3, 21), 20

    def frame(figure: Figure) -> Any:
        curve, histogram = figure.subplots(1, 2)
        curve.set(xlim=(0, 3), ylim=(0, 1.02), xlabel="Years", ylabel="Proportion dead, 1 − S(t)")
        curve.set_title(f"The paths of up to {traced} draws")
        histogram.set(xlim=(0, 3), ylim=(0, 2.2), xlabel="Years", ylabel="Density, per year")
        histogram.plot([], [], color=PALE, linestyle="-", linewidth=8, label="all the draws")
        histogram.plot([], [], color=BLUE, linestyle="-", label="true density")
        histogram.legend(loc="upper right")
        return curve, histogram

    def draw(axes: Any, draws: int, shape: float) -> str:
        curve, histogram = axes
        u = uniform[:draws]
        time = (-np.log(1 - u)) ** (1 / shape)
        curve.hlines(u[:traced], 0, time[:traced], color=PALE, linewidth=1)
        curve.vlines(time[:traced], 0, u[:traced], color=PALE, linewidth=1)
        curve.plot(years, 1 - np.exp(-(years**shape)), color=BLUE, linestyle="-")
        curve.plot([0, time[0], time[0]], [u[0], u[0], 0], color=RED, linestyle="--")
        heights = np.histogram(time, edges)[0] / (draws * np.diff(edges))
        histogram.stairs(heights, edges, fill=True, color=PALE)
        density = shape * years ** (shape - 1) * np.exp(-(years**shape))
        histogram.plot(years, density, color=BLUE, linestyle="-")
        return (
            f"The first draw (dashed) is u = {u[0]:.3f}, which becomes t = {time[0]:.2f} years when λ = 1.\n"
            f"Median of the draws: {np.median(time):.2f} years. True median: {np.log(2) ** (1 / shape):.2f}."
        )

    return Explorer(
        "Uniform numbers carried across to a Weibull curve and down to times, and a histogram of the times.",
        frame,
        draw,
        draws=steps("Draws", [1, 5, 20, 100, 1000, 10_000], 100),
        shape=slider("Shape γ", 0.5, 5.0, 0.25, 2.0),
    )
