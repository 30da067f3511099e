"""The log-likelihood of the Weibull model, of which the exponential is the case shape = 1 (chapter 6)."""

from __future__ import annotations

import numpy as np

from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.models.distributions import EXPONENTIAL, WEIBULL
from survlab.models.machinery.maximum import summed_in_blocks
from survlab.models.parametric_likelihood import ParametricLikelihood


def weibull_log_likelihood(
    parameters: Floats, model: WeibullLikelihood, rows: slice
) -> tuple[float, Floats, Floats]:
    """The log-likelihood of some rows, with its score and its information.

    Each event adds log h(time), and each row takes away the cumulative hazard of its time at risk:

        log h(t) = a + b x + log(shape) + (shape - 1) log(t)
        H(t)     = exp(a + b x) t^shape
    """
    event, shape = model.event[rows], model.shape(parameters)
    predictor, H_at_risk, H_at_exit = model.hazards(parameters, rows)  # predictor is a + b x
    totals = event @ model.columns[rows]  # over the events, of 1, x and log(t)
    d, log_times = totals[0], totals[-1]
    loglik = event @ predictor + d * np.log(shape) + (shape - 1) * log_times - H_at_risk.sum()
    loglik -= d * model.log_unit  # back to the data's own unit of time
    return float(loglik), *model.slope_and_curvature(shape, rows, totals, H_at_risk, H_at_exit)


class WeibullLikelihood(ParametricLikelihood):
    """The general likelihood written out for a Weibull with no intervals, which is also quicker."""

    def __init__(
        self, x: Floats, subjects: FollowUp, free_shape: bool, log_unit: float | None = None
    ) -> None:
        super().__init__(x, subjects, WEIBULL if free_shape else EXPONENTIAL, log_unit=log_unit)
        self.followed = np.sign(self.time)  # H(0) is 0, whatever logarithm a time of 0 was given
        if self.entry is not None:
            self.log_span = self.log_time - np.log(np.where(self.entry > 0, self.entry, 1))

    def shape(self, parameters: Floats) -> float:
        return np.exp(parameters[-1]) if self.free_shape else 1.0

    def hazards(self, parameters: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats, Floats]:
        """For each row: a + b x, the expected events H(time) - H(entry), and H(time)."""
        shape = self.shape(parameters)
        predictor = self.columns[rows, :-1] @ parameters[: self.slopes.stop]
        at_exit = np.exp(predictor + shape * self.log_time[rows]) * self.followed[rows]
        if self.entry is None:
            return predictor, at_exit, at_exit
        since_entry = -np.expm1(-shape * np.maximum(self.log_span[rows], 0))
        return predictor, at_exit * np.where(self.entry[rows] > 0, since_entry, 1), at_exit

    def expected(self, parameters: Floats) -> Floats:
        return self.hazards(parameters)[1]

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        return summed_in_blocks(lambda rows: weibull_log_likelihood(parameters, self, rows), len(self.x))

    def slope_and_curvature(
        self, shape: float, rows: slice, totals: Floats, expected: Floats, at_exit: Floats
    ) -> tuple[Floats, Floats]:
        """The score and the information. To H, the shape is one more coefficient, that of log(t)."""
        columns = self.columns[rows]
        information = (columns.T * expected) @ columns
        if self.entry is not None:  # H(entry) has its own log(t)
            moved = (at_exit - expected) * self.log_span[rows]
            information[-1] += (change := moved @ columns)
            information[:, -1] += change
            information[-1, -1] -= moved @ self.log_span[rows]
        score = totals - information[0]
        if not self.free_shape:
            return score[:-1], information[:-1, :-1]
        information[-1] *= shape  # from the shape to its logarithm
        information[:, -1] *= shape
        information[-1, -1] -= shape * score[-1]
        score[-1] = totals[0] + shape * score[-1]
        return score, information
