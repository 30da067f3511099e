"""A fitted exponential or Weibull model: its parameters and its predictions (chapters 5 to 8)."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from survlab.inputs.arguments import proportions
from survlab.inputs.columns import Floats
from survlab.likelihood.newton import Point, newton
from survlab.models.machinery.coefficients import coefficient_table, on_log_scale
from survlab.models.machinery.fit import Units
from survlab.models.machinery.predictions import HazardsModel, as_times
from survlab.models.weibull_likelihood import WeibullLikelihood
from survlab.old_paths import moved_names

__all__ = ["ParametricFit"]


@dataclass(frozen=True, repr=False, eq=False)
class ParametricFit(HazardsModel):
    """The model S(t | x) = exp(-lambda exp(b x) t^shape), as returned by `exponential` and `weibull`."""

    @property
    def lambda_(self) -> float:
        """lambda = exp(Intercept). In an exponential model, this is the rate at covariates of zero."""
        return float(self.parameters.loc["lambda", "estimate"])

    @property
    def shape(self) -> float:
        """The shape gamma, which is 1 in an exponential model. Above 1 the hazard rises with time."""
        return float(np.exp(self._estimates()[0][-1])) if self._likelihood.free_shape else 1.0

    @property
    def parameters(self) -> pd.DataFrame:
        """lambda and a Weibull's shape, with standard errors and intervals formed on the log scale."""
        rows = {"lambda": 0, "shape": -1} if self._likelihood.free_shape else {"lambda": 0}
        logs, errors, _ = (each[list(rows.values())] for each in self._estimates())
        return pd.DataFrame(on_log_scale(logs, errors, self.level), pd.Index(list(rows), name="parameter"))

    @property
    def aft(self) -> pd.DataFrame:
        """The same model as an accelerated failure time model, as R's survreg reports it (chapter 7).

        Each coefficient is -b / shape, so that exp(coef) is a ratio of times, and scale is 1 / shape.
        """
        free_shape, shape = self._likelihood.free_shape, self._likelihood.shape(self._maximum.top.parameters)

        def on_log_time(values: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
            factor = np.full(self.df, -1 / shape)
            if free_shape:
                factor[-1] = -1
                jacobian[:-1, -1] -= values[:-1]
            return values * factor, jacobian * factor[:, None]

        coef, se, _ = self._estimates(on_log_time)
        names = self._names()[: len(coef) - free_shape] + ["log(scale)"] * free_shape
        return coefficient_table(names, coef, se, self.level, "time_ratio", self._slopes)

    def time_ratios(self, per: Units = None) -> pd.DataFrame:
        """exp(-b * per / shape): the factor by which each covariate stretches survival times."""
        return self._ratios(self.aft, "time_ratio", per)

    def hazard(self, times: ArrayLike, new: Any = None, *, interval: bool = False) -> Any:
        """h(t | x) = lambda exp(b x) shape t^(shape - 1)."""
        return self._predict("hazard", self._log_hazard, as_times(times), new, interval)

    def quantile(self, p: ArrayLike, new: Any = None, *, interval: bool = False) -> Any:
        """The time by which a proportion p have the event: (-log(1 - p) / (lambda exp(b x)))^(1/shape)."""
        return self._predict("quantile", self._log_quantile, proportions(p), new, interval, "p")

    def median(self, new: Any = None, *, interval: bool = False) -> Any:
        """The time by which half have had the event: (log(2) / (lambda exp(b x)))^(1/shape)."""
        return self._predict("median", self._log_quantile, np.array(0.5), new, interval, None)

    def mean(self, new: Any = None, *, interval: bool = False) -> Any:
        """The mean survival time: Gamma(1 + 1/shape) / (lambda exp(b x))^(1/shape)."""
        return self._predict("mean", self._log_mean, np.array(0.0), new, interval, None)

    @property
    def _likelihood(self) -> WeibullLikelihood:
        return cast(WeibullLikelihood, self._maximum.likelihood)

    def _predictor(self, new: pd.DataFrame) -> tuple[Floats, Floats, float, float]:
        """The rows (1, x), the column a + b x, the shape and the logarithm of the time unit."""
        x = np.column_stack([np.ones(len(new)), self._standardised(new)])
        top = self._maximum.top.parameters
        return x, x @ top[: x.shape[1], None], self._likelihood.shape(top), self._likelihood.log_unit

    def _delta_method(self, x: Floats, by_log_shape: Floats) -> Floats:
        """The standard error of a quantity whose derivatives by (a, b) are x, and by log(shape) as given."""
        root = self._maximum.root
        shape_row = root[-1] * self._likelihood.free_shape
        return np.linalg.norm(
            (x @ root[: x.shape[1]])[:, None] + by_log_shape[..., None] * shape_row, axis=-1
        )

    def _log_cumulative_hazard(self, new: pd.DataFrame, times: Floats) -> tuple[Floats, Floats]:
        x, predictor, shape, log_unit = self._predictor(new)
        power = shape * (np.log(times) - log_unit)
        return predictor + power, self._delta_method(x, np.where(times > 0, power, 0))

    def _log_hazard(self, new: pd.DataFrame, times: Floats) -> tuple[Floats, Floats]:
        x, predictor, shape, log_unit = self._predictor(new)
        log_hazard = predictor + np.log(shape) + special.xlogy(shape - 1, times) - shape * log_unit
        return log_hazard, self._delta_method(
            x, np.where(times > 0, 1 + shape * (np.log(times) - log_unit), 0)
        )

    def _log_quantile(self, new: pd.DataFrame, p: Floats) -> tuple[Floats, Floats]:
        x, predictor, shape, log_unit = self._predictor(new)
        power = np.log(-np.log1p(-p)) - predictor
        return log_unit + power / shape, self._delta_method(x, power) / shape

    def _log_mean(self, new: pd.DataFrame, _: Floats) -> tuple[Floats, Floats]:
        x, predictor, shape, log_unit = self._predictor(new)
        log_mean = log_unit + special.gammaln(1 + 1 / shape) - predictor / shape
        return log_mean, self._delta_method(x, special.digamma(1 + 1 / shape) - predictor) / shape

    def _expected_events(self) -> Floats:
        return self._likelihood.hazards(self._maximum.top.parameters)[1]

    def _unscaled_likelihood(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        likelihood, scaling = self._likelihood, self._maximum.scaling
        x = likelihood.x * scaling.scale + scaling.centre
        return WeibullLikelihood(x, self._design.subjects, likelihood.free_shape, log_unit=0)(parameters)

    def _null(self) -> Point:
        full = self._likelihood
        bare = WeibullLikelihood(full.x[:, :0], self._design.subjects, full.free_shape)
        parameters = np.insert(newton(bare, bare.start)[0][-1].parameters, 1, np.zeros(full.x.shape[1]))
        with np.errstate(all="ignore"):
            return Point(parameters, *full(parameters))

    def _shown(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        table, options = super()._shown()
        return table if self._slopes else self.parameters, options

    def _heading(self) -> list[str]:
        first, second, *rest = super()._heading()
        shape = f"Shape {self.shape:.4g}. " if self._slopes and self._likelihood.free_shape else ""
        return [first, shape + second, *rest]


__getattr__ = moved_names(__name__)
