"""A fitted distribution of survival times: its parameters and its predictions (chapters 5 to 8 and 12)."""

from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survlab.errors import DataError
from survlab.inputs.arguments import proportions
from survlab.inputs.columns import Floats
from survlab.likelihood.newton import Point, newton
from survlab.models.distributions import Distribution
from survlab.models.machinery.coefficients import coefficient_table, on_log_scale
from survlab.models.machinery.fit import Units
from survlab.models.machinery.predictions import HazardsModel, as_times
from survlab.models.parametric_likelihood import ParametricLikelihood, on_log_time
from survlab.old_paths import moved_names
from survlab.results import Estimate

__all__ = ["ParametricFit"]


@dataclass(frozen=True, repr=False, eq=False)
class ParametricFit(HazardsModel):
    """A model with a formula for its hazard, as returned by `exponential`, `weibull` and `gompertz`.

    For the first two, S(t | x) = exp(-lambda exp(b x) t^shape).
    """

    @property
    def lambda_(self) -> float:
        """lambda = exp(Intercept). In an exponential model, this is the rate at covariates of zero."""
        return float(self.parameters.loc["lambda", "estimate"])

    @property
    def shape(self) -> float:
        """The shape gamma, which is 1 in an exponential model. Above 1 (Gompertz: 0) the hazard rises."""
        return float(self.parameters.loc["shape", "estimate"]) if self._likelihood.free_shape else 1.0

    @property
    def parameters(self) -> pd.DataFrame:
        """lambda and any shape, with standard errors. Intervals are on the log scale where possible."""
        rows = {"lambda": 0, "shape": -1} if self._likelihood.free_shape else {"lambda": 0}
        values, errors, _ = (each[list(rows.values())] for each in self._estimates())
        table = pd.DataFrame(on_log_scale(values, errors, self.level), pd.Index(list(rows), name="parameter"))
        if self._last_name == "shape":  # which may be negative
            table.loc["shape"] = Estimate.plain("shape", values[1], errors[1], self.level).table.iloc[0]
        return table

    @property
    def aft(self) -> pd.DataFrame:
        """The same model as an accelerated failure time model, as R's survreg reports it (chapter 7).

        Each coefficient is -b / shape, so that exp(coef) is a ratio of times, and scale is 1 / shape.
        """
        if self._last_name == "shape":
            raise DataError("In a Gompertz model no covariate stretches all times alike. Use hazard_ratios.")
        free_shape = self._likelihood.free_shape
        coef, se, _ = self._estimates(
            partial(on_log_time, log_shape=self._clock_parameter, free_shape=free_shape)
        )
        names = self._names()[: len(coef) - free_shape] + ["log(scale)"] * free_shape
        return coefficient_table(names, coef, se, self.level, "time_ratio", self._slopes)

    def time_ratios(self, per: Units = None) -> pd.DataFrame:
        """The factor by which each covariate stretches times: for a Weibull, exp(-b * per / shape)."""
        return self._ratios(self.aft, "time_ratio", per)

    def hazard(self, times: ArrayLike, new: Any = None, *, interval: bool = False) -> Any:
        """h(t | x). For a Weibull, lambda exp(b x) shape t^(shape - 1)."""
        return self._predict("hazard", self._log_hazard, as_times(times), new, interval)

    def quantile(self, p: ArrayLike, new: Any = None, *, interval: bool = False) -> Any:
        """The time by which a proportion p have the event, or inf if so many never do.

        For a Weibull, (-log(1 - p) / (lambda exp(b x)))^(1/shape).
        """
        return self._predict("quantile", self._log_quantile, proportions(p), new, interval, "p")

    def median(self, new: Any = None, *, interval: bool = False) -> Any:
        """The time by which half have the event: for a Weibull, (log(2) / (lambda exp(b x)))^(1/shape)."""
        return self._predict("median", self._log_quantile, np.array(0.5), new, interval, None)

    def mean(self, new: Any = None, *, interval: bool = False) -> Any:
        """The mean survival time, which is inf if the tail is too long.

        For a Weibull, Gamma(1 + 1/shape) / (lambda exp(b x))^(1/shape).
        """
        return self._predict("mean", self._log_mean, np.array(0.0), new, interval, None)

    @property
    def _likelihood(self) -> ParametricLikelihood:
        return cast(ParametricLikelihood, self._maximum.likelihood)

    @property
    def _distribution(self) -> Distribution:
        return self._likelihood.distribution

    @property
    def _clock_parameter(self) -> float:
        return self._likelihood.clock_parameter(self._maximum.top.parameters)

    @property
    def _last_name(self) -> str:  # type: ignore[override]
        return self._distribution.clock.parameter

    @property
    def _residual_kinds(self) -> tuple[str, ...]:  # type: ignore[override]
        """The others need the time of the event."""
        return HazardsModel._residual_kinds if self._likelihood.left is None else ("martingale", "dfbeta")

    def _predictor(self, new: pd.DataFrame) -> tuple[Floats, Floats]:
        """The rows (1, x), and the column m = a + b x."""
        x = np.column_stack([np.ones(len(new)), self._standardised(new)])
        return x, x @ self._maximum.top.parameters[: x.shape[1], None]

    def _delta_method(self, x: Floats, by_m: Any, by_clock: Any) -> Floats:
        """The standard error of a quantity, from its derivatives by m and by the clock's parameter."""
        root = self._maximum.root
        through_m = np.asarray(by_m)[..., None] * (x @ root[: x.shape[1]])[:, None]
        return np.linalg.norm(
            through_m + by_clock[..., None] * root[-1] * self._likelihood.free_shape, axis=-1
        )

    def _log_cumulative_hazard(self, new: pd.DataFrame, times: Floats) -> tuple[Floats, Floats]:
        x, m = self._predictor(new)
        g, slope, _ = self._distribution.clock.g(
            times / np.exp(self._likelihood.log_unit), self._clock_parameter
        )
        H, (excess, _, _) = self._distribution.standard(u := m + g)
        log_H = u if self._distribution.proportional_hazards else np.log(H)
        by_u = np.where(H > 0, np.exp(u + excess - log_H), 0)
        return log_H, self._delta_method(x, by_u, by_u * np.where(times > 0, slope, 0))

    def _log_hazard(self, new: pd.DataFrame, times: Floats) -> tuple[Floats, Floats]:
        (x, m), clock, s = self._predictor(new), self._distribution.clock, self._clock_parameter
        times = times / np.exp(self._likelihood.log_unit)
        (g, slope, _), (speed, speed_slope, _) = clock.g(times, s), clock.log_speed(times, s)
        excess, by_u, _ = self._distribution.standard(m + g)[1]
        log_hazard = m + speed + excess - self._likelihood.log_unit
        se = self._delta_method(x, 1 + by_u, np.where(times > 0, speed_slope + by_u * slope, 0))
        vanishes = (times == 0) & ~(log_hazard > -np.inf)  # as a log-normal's does, whatever its speed
        return np.where(vanishes, -np.inf, log_hazard), np.where(vanishes, 0, se)

    def _log_quantile(self, new: pd.DataFrame, p: Floats) -> tuple[Floats, Floats]:
        (x, m), clock, s = self._predictor(new), self._distribution.clock, self._clock_parameter
        g = self._distribution.standard_quantile(p) - m
        log_time = clock.log_time(g, s)
        by_g = np.exp(g - log_time - clock.log_speed(np.exp(log_time), s)[0])
        se = self._delta_method(x, by_g, by_g * clock.g(np.exp(log_time), s)[1])
        return self._likelihood.log_unit + log_time, se

    def _log_mean(self, new: pd.DataFrame, _: Floats) -> tuple[Floats, Floats]:
        (x, m), log_mean, s = self._predictor(new), self._distribution.log_mean, self._clock_parameter
        by_m = (log_mean(m + 1e-5, s) - log_mean(m - 1e-5, s)) / 2e-5
        by_clock = (log_mean(m, s + 1e-6) - log_mean(m, s - 1e-6)) / 2e-6
        return self._likelihood.log_unit + log_mean(m, s), self._delta_method(x, by_m, by_clock)

    def _expected_events(self) -> Floats:
        return self._likelihood.expected(self._maximum.top.parameters)

    def _likelihood_of(self, x: Floats, log_unit: float | None = None) -> ParametricLikelihood:
        return ParametricLikelihood(
            x, self._design.subjects, self._distribution, self._likelihood.left, log_unit
        )

    def _unscaled_likelihood(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        scaling = self._maximum.scaling
        return self._likelihood_of(self._likelihood.x * scaling.scale + scaling.centre, log_unit=0)(
            parameters
        )

    def _null(self) -> Point:
        full = self._likelihood
        bare = self._likelihood_of(full.x[:, :0])
        parameters = np.insert(newton(bare, bare.start)[0][-1].parameters, 1, np.zeros(full.x.shape[1]))
        with np.errstate(all="ignore"):
            return Point(parameters, *full(parameters))

    def _shown(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        table, options = super()._shown()
        return table if self._slopes else self.parameters, options

    def _heading(self) -> list[str]:
        first, second, *rest = super()._heading()
        name, value = self.parameters.index[-1].title(), self.parameters["estimate"].iloc[-1]
        last = f"{name} {value:.4g}. " if self._slopes and self._likelihood.free_shape else ""
        return [first, last + second, *rest]


__getattr__ = moved_names(__name__)
