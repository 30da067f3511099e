"""Newton's method with step halving: the solver behind every maximum likelihood fit (chapter 3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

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
        return math.isfinite(self.loglik + sum(self.score.tolist()) + sum(self.information.ravel().tolist()))

    def step(self) -> Floats:
        """Newton's step, score / information, turned uphill where the surface curves the wrong way."""
        if (factor := factor_if_sound(self.information)) is not None:
            return _lapack().dpotrs(factor, self.score)[0]
        curvature, directions = np.linalg.eigh(self.information)
        floor = 1e-14 * np.abs(curvature).max(initial=0) + 1e-300
        return directions @ (directions.T @ self.score / np.maximum(np.abs(curvature), floor))


def factor_if_sound(information: Floats) -> Floats | None:
    """The Cholesky factor, the quickest way to divide, if the surface clearly curves down every way."""
    if not information.size:
        return None
    factor, failed = _lapack().dpotrf(information)
    pivots = factor.diagonal().tolist()
    return None if failed or not min(pivots) > 1e-3 * max(pivots) else factor


@cache
def _lapack() -> Any:
    from scipy.linalg import lapack  # not at the top, where it would slow every import

    return lapack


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
        while len(path) > 1 or path[0].is_finite:
            here = path[-1]
            step = here.step()
            if here.score @ step / 2 < tolerance:
                return path, True
            if len(path) > max_steps or undefined > 2 * max_steps:
                break
            for _ in range(60):
                there = here.parameters + step
                trial = Point(there, *derivatives(there))
                if trial.is_finite and trial.loglik >= here.loglik - 1e-12 * abs(here.loglik):
                    break
                step, undefined = step / 2, undefined + (not trial.is_finite)
            else:
                break
            path.append(trial)
    return path, False
