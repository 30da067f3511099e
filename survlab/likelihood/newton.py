"""Newton's method with step halving: the solver behind every maximum likelihood fit (chapter 3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survlab.inputs.columns import Floats

# Given the parameters: the log-likelihood, the score vector and the observed information matrix.
Derivatives = Callable[[Floats], tuple[float, Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Point:
    """One point on the way up the log-likelihood."""

    parameters: Floats
    loglik: float
    score: Floats
    information: Floats

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.loglik + self.score.sum() + self.information.sum()))

    def step(self) -> Floats:
        """Newton's step, score / information, turned uphill where the surface curves the wrong way."""
        curvature, directions = np.linalg.eigh(self.information)
        floor = 1e-14 * np.abs(curvature).max(initial=0) + 1e-300
        return directions @ (directions.T @ self.score / np.maximum(np.abs(curvature), floor))


def newton(
    derivatives: Derivatives, start: Floats | Point, *, max_steps: int = 50, tolerance: float = 1e-14
) -> tuple[list[Point], bool]:
    """Climb from `start`. Returns the points visited, and whether the last of them is at the top.

    The climb ends when the next step promises to gain less than `tolerance`. That also happens on a
    plateau, so the caller must still check for a parameter that is running off to infinity.
    """
    with np.errstate(all="ignore"):  # a trial step may overflow; it is then halved
        path = [start if isinstance(start, Point) else Point(start, *derivatives(start))]
        undefined = 0  # trials at which the likelihood could not be computed
        while (here := path[-1]).is_finite:
            step = here.step()
            if here.score @ step / 2 < tolerance:
                return path, True
            if len(path) > max_steps or undefined > 2 * max_steps:
                break
            for _ in range(60):
                trial = Point(here.parameters + step, *derivatives(here.parameters + step))
                if trial.is_finite and trial.loglik >= here.loglik - 1e-12 * abs(here.loglik):
                    break
                step, undefined = step / 2, undefined + (not trial.is_finite)
            else:
                break
            path.append(trial)
    return path, False
