"""The distributions of survival time that can be fitted (chapters 5, 6 and 12).

Each says that u = a + b x + g(T) has some standard distribution, for some increasing function g of time,
the clock. A new distribution is one more entry at the end of this file.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from survlab.inputs.columns import Floats

WithSlopes = tuple[Any, Any, Any]  # a value, with its first and second derivatives


def extreme_value(u: Floats) -> tuple[Floats, WithSlopes]:
    """A standard distribution gives its cumulative hazard H(u), and log h(u) - u. Here S = exp(-e^u)."""
    return np.exp(u), (0, 0, 0)


def logistic(u: Floats) -> tuple[Floats, WithSlopes]:
    """S = 1 / (1 + e^u), so that u is the log odds of the event."""
    H = np.maximum(u, 0) + np.log1p(np.exp(-np.abs(u)))
    h = -np.expm1(-H)
    return H, (-H, -h, h * (h - 1))


def normal(u: Floats) -> tuple[Floats, WithSlopes]:
    """S = 1 - Phi(u)."""
    H = -special.log_ndtr(-u)
    log_h = H - (u**2 + np.log(2 * np.pi)) / 2
    h = np.exp(log_h)
    return H, (log_h - u, h - u - 1, h * (h - u) - 1)


class PowerClock:
    """exp(g) = t^shape. Derivatives are by its parameter s = log(shape)."""

    parameter = "log(shape)"

    def g(self, t: Floats, s: float) -> WithSlopes:
        g = np.exp(s) * np.log(t)
        return g, g, g

    def log_speed(self, t: Floats, s: float) -> WithSlopes:
        """The logarithm of the rate at which exp(g) grows."""
        log_t = np.log(t)
        g = np.exp(s) * log_t
        return s + np.expm1(s) * log_t if s else np.zeros_like(g), 1 + g, g

    def log_time(self, g: Floats, s: float) -> Floats:
        """When the clock reads g."""
        return g / np.exp(s)

    def start(self, log_times: Floats) -> float:
        """A Weibull's log times have standard deviation 1.28 / shape, and the others' are much the same."""
        gaps = log_times - log_times.sum() / len(log_times)
        spread = max(np.sqrt(gaps @ gaps / len(gaps)), (gaps.max() - gaps.min()) / 20)
        return np.log(1.28 / spread) if spread > 1e-9 else 0.0

    def in_own_unit(self, s: float, log_unit: float) -> tuple[float, float, float]:
        """If t was in units of exp(log_unit): what to add to a, its derivative by s, and s's factor."""
        return -np.exp(s) * log_unit, -np.exp(s) * log_unit, 1.0


class GrowingClock(PowerClock):
    """exp(g) = (e^(s t) - 1) / s, which grows at the rate e^(s t). Its parameter s is the shape itself."""

    parameter = "shape"

    def g(self, t: Floats, s: float) -> WithSlopes:
        z = s * t
        size, square = np.abs(z) + 1e-300, z * z
        decayed = -np.expm1(-size)
        first, second = np.sign(z) * (1 / decayed - 1 / size - 0.5), 1 / square - (1 - decayed) / decayed**2
        if (small := size < 0.03).any():  # there those lose their digits, and series do not
            first = np.where(small, z * (1 / 12 - square * (1 / 720 - square / 30240)), first)
            second = np.where(small, 1 / 12 - square * (1 / 240 - square / 6048), second)
        return np.log(t * (decayed / size)) + np.maximum(z, 0), t * (first + 0.5), t * t * second

    def log_speed(self, t: Floats, s: float) -> WithSlopes:
        return s * t, t, 0

    def log_time(self, g: Floats, s: float) -> Floats:
        return g if s == 0 else np.log(np.log1p(np.maximum(s * np.exp(g), -1)) / s)

    def start(self, log_times: Floats) -> float:
        return 0.0

    def in_own_unit(self, s: float, log_unit: float) -> tuple[float, float, float]:
        return -log_unit, 0.0, np.exp(-log_unit)


def _extreme_quantile(p: Floats) -> Floats:
    return np.log(-np.log1p(-p))


def _weibull_mean(m: Floats, s: float) -> Floats:
    return special.gammaln(1 + np.exp(-s)) - m * np.exp(-s)


def _lognormal_mean(m: Floats, s: float) -> Floats:
    return np.exp(-2 * s) / 2 - m * np.exp(-s)


def _loglogistic_mean(m: Floats, s: float) -> Floats:
    return (-np.log(np.sinc(np.exp(-s))) if s > 0 else np.inf) - m * np.exp(-s)


def _gompertz_mean(m: Floats, s: float) -> Floats:
    if s < 0:
        return m + np.inf  # some never have the event
    c = np.exp(m) / s
    return np.log(np.where(c < 500, c * np.exp(c) * special.exp1(c), 1 - (1 - (2 - 6 / c) / c) / c)) - m


@dataclass(frozen=True)
class Distribution:
    """A family of survival curves."""

    name: str
    standard: Callable[[Floats], tuple[Floats, WithSlopes]]
    standard_quantile: Callable[[Floats], Floats]
    clock: PowerClock
    log_mean: Callable[[Floats, float], Floats]  # of T, given m = a + b x and the clock's parameter
    free_shape: bool = True  # otherwise the clock's parameter is held at 0

    @property
    def proportional_hazards(self) -> bool:
        return self.standard is extreme_value


EXPONENTIAL = Distribution(
    "Exponential", extreme_value, _extreme_quantile, PowerClock(), _weibull_mean, False
)
WEIBULL = Distribution("Weibull", extreme_value, _extreme_quantile, PowerClock(), _weibull_mean)
GOMPERTZ = Distribution("Gompertz", extreme_value, _extreme_quantile, GrowingClock(), _gompertz_mean)
LOGNORMAL = Distribution("Log-normal", normal, special.ndtri, PowerClock(), _lognormal_mean)
LOGLOGISTIC = Distribution("Log-logistic", logistic, special.logit, PowerClock(), _loglogistic_mean)
