"""The log-normal and log-logistic models, in which covariates stretch time (chapter 12)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from survlab.errors import DataError
from survlab.inputs.columns import Data, Floats, Source
from survlab.models.distributions import LOGLOGISTIC, LOGNORMAL
from survlab.models.machinery.coefficients import coefficient_table, on_log_scale
from survlab.models.machinery.distribution_fit import fit_distribution
from survlab.models.machinery.fit import Units
from survlab.models.parametric import ParametricFit
from survlab.models.parametric_likelihood import on_log_time
from survlab.results import Estimate

__all__ = ["AcceleratedFit", "loglogistic", "lognormal"]


def lognormal(
    data: Data,
    formula: str = "1",
    *,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    between: tuple[Source, Source] | None = None,
    level: float = 0.95,
) -> "AcceleratedFit":
    """Fit log T = Intercept + b x + scale W, with W standard normal, by maximum likelihood (chapter 12).

    The hazard rises from 0 and then falls. Hazards are not proportional, and exp(b) is a ratio of times.
    The arguments are those of `weibull`.

    >>> import survlab as sl
    >>> fit = sl.lognormal({"time": [1, 100], "event": [1, 1]})
    >>> round(fit.median(), 6), round(fit.scale, 4)  # the log times are log(10) ± log(10)
    (10.0, 2.3026)
    """
    return fit_distribution(AcceleratedFit, LOGNORMAL, data, formula, time, event, entry, id, between, level)


def loglogistic(
    data: Data,
    formula: str = "1",
    *,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    between: tuple[Source, Source] | None = None,
    level: float = 0.95,
) -> "AcceleratedFit":
    """Fit log T = Intercept + b x + scale W, with W standard logistic, by maximum likelihood (chapter 12).

    So S(t) = 1 / (1 + (t / median)^(1/scale)). With a scale below 1 the hazard rises and then falls.
    exp(b) is a ratio of times, and exp(-b / scale) a ratio of the odds of having had the event by any time.
    The arguments are those of `weibull`.

    >>> import survlab as sl
    >>> sl.loglogistic(sl.load("aml"), "group").coef.round(3).to_dict()
    {'Intercept': 3.503, 'group[T.nonmaintained]': -0.604}
    """
    return fit_distribution(
        AcceleratedFit, LOGLOGISTIC, data, formula, time, event, entry, id, between, level
    )


@dataclass(frozen=True, repr=False, eq=False)
class AcceleratedFit(ParametricFit):
    """The model log T = Intercept + b x + scale W, as returned by `lognormal` and `loglogistic`.

    `coef` holds log time ratios, as R's survreg does. `contrast` and `plot_forest` give time ratios too.
    """

    _ratio, _last_name = "time_ratio", "log(scale)"

    @property
    def scale(self) -> float:
        """The spread of the log times. For a log-normal it is their standard deviation."""
        return float(np.exp(self._estimates()[0][-1]))

    @property
    def shape(self) -> float:
        """1 / scale."""
        return 1 / self.scale

    @property
    def lambda_(self) -> float:
        """Refused: only a model of proportional hazards has one."""
        raise DataError(
            f"A {self._title.lower()} has no lambda. Its parameters are the Intercept and the scale."
        )

    @property
    def parameters(self) -> pd.DataFrame:
        """The Intercept (the log median at covariates of zero) and the scale, with their intervals."""
        values, errors, _ = self._estimates()
        first = Estimate.plain("", values[0], errors[0], self.level).table
        both = pd.concat([first, pd.DataFrame(on_log_scale(values[-1:], errors[-1:], self.level))])
        return both.set_axis(pd.Index(["Intercept", "scale"], name="parameter"))

    @property
    def aft(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def hazard_ratios(self, per: Units = None) -> pd.DataFrame:
        """Refused, since the ratio of two subjects' hazards changes with time."""
        raise DataError(
            f"In a {self._title.lower()} the hazard ratio changes with time. Use time_ratios, or divide two "
            "subjects' hazards from fit.hazard(times, new)."
        )

    def odds_ratios(self, per: Units = None) -> pd.DataFrame:
        """For a log-logistic, exp(-b * per / scale): the factor on the odds of the event by any time."""
        if self._distribution.standard is not LOGLOGISTIC.standard:
            raise DataError("Only a log-logistic model has proportional odds. Use time_ratios.")
        coef, se, _ = self._estimates(partial(on_log_time, log_shape=-self._clock_parameter))
        table = coefficient_table(self._names(), coef, se, self.level, "odds_ratio", self._slopes)
        return self._ratios(table, "odds_ratio", per)

    def _standard_estimates(self) -> tuple[Floats, Floats]:
        return on_log_time(*super()._standard_estimates(), self._clock_parameter)

    def _unscaled_likelihood(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        inner, jacobian = on_log_time(parameters, np.eye(len(parameters)), parameters[-1])
        loglik, score, information = super()._unscaled_likelihood(inner)
        bend = np.zeros_like(information)  # away from the top, the curvature of the change itself counts
        bend[-1] = bend[:, -1] = np.append(score[:-1] * np.exp(inner[-1]), score[:-1] @ inner[:-1])
        return loglik, score @ jacobian, jacobian.T @ information @ jacobian - bend
