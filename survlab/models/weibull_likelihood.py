"""The log-likelihood of the Weibull model, of which the exponential is the case shape = 1 (chapter 6)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.models.machinery.maximum import Scaling, blocks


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
    d, log_time = event.sum(), model.log_time[rows]
    loglik = event @ predictor + d * np.log(shape) + (shape - 1) * (event @ log_time) - H_at_risk.sum()
    loglik -= d * model.log_unit  # back to the data's own unit of time
    return loglik, *model.slope_and_curvature(parameters, rows, H_at_risk, H_at_exit)


class WeibullLikelihood:
    """The sum of event * log h(time) - (H(time) - H(entry)), where H(t) = exp(a + b x) t^shape.

    The parameters are a, b and, if the shape is free, log(shape). Time is measured in units of
    exp(`log_unit`), a typical follow-up time, so that t^shape cannot overflow.
    """

    def __init__(
        self, x: Floats, subjects: FollowUp, free_shape: bool, log_unit: float | None = None
    ) -> None:
        self.x, self.free_shape = x, free_shape
        self.slopes = slice(1, 1 + x.shape[1])
        self.event = subjects.event.astype(float)
        # H(0) is 0, so a time of 0 can be given any logarithm and then be left out of the sums.
        self.followed = subjects.time > 0
        self.log_time = np.log(np.where(self.followed, subjects.time, subjects.time.max()))
        self.log_unit = self.log_time.mean() if log_unit is None else log_unit
        self.log_time -= self.log_unit
        self.late = None
        if subjects.entry is not None:
            self.late = subjects.entry > 0
            self.log_entry = np.log(np.where(self.late, subjects.entry, 1)) - self.log_unit

    @cached_property
    def start(self) -> Floats:
        """No effects, a shape that suits the spread of the log times, and the best `a` for that shape."""
        start = np.zeros(self.slopes.stop + self.free_shape)
        if self.free_shape and (spread := max(self.log_time.std(), np.ptp(self.log_time) / 20)) > 1e-9:
            start[-1] = np.log(1.28 / spread)  # a Weibull's log times have standard deviation 1.28 / shape
        expected = sum(self.hazards(start, rows)[1].sum() for rows in blocks(len(self.x)))
        start[0] = np.log(self.event.sum() / expected)
        return start

    def shape(self, parameters: Floats) -> float:
        return np.exp(parameters[-1]) if self.free_shape else 1.0

    def hazards(self, parameters: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats, Floats]:
        """For each row: a + b x, the expected events H(time) - H(entry), and H(time)."""
        shape, log_time = self.shape(parameters), self.log_time[rows]
        predictor = parameters[0] + self.x[rows] @ parameters[self.slopes]
        at_exit = np.exp(predictor + shape * log_time) * self.followed[rows]
        if self.late is None:
            return predictor, at_exit, at_exit
        since_entry = -np.expm1(shape * np.minimum(self.log_entry[rows] - log_time, 0))
        return predictor, at_exit * np.where(self.late[rows], since_entry, 1), at_exit

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        parts = [weibull_log_likelihood(parameters, self, rows) for rows in blocks(len(self.x))]
        loglik, score, information = (sum(each[1:], each[0]) for each in zip(*parts, strict=True))
        return float(loglik), score, information

    def slope_and_curvature(
        self, parameters: Floats, rows: slice, expected: Floats, at_exit: Floats
    ) -> tuple[Floats, Floats]:
        """The score and the information of some rows, given their `hazards`."""
        x, event, slopes, shape = self.x[rows], self.event[rows], self.slopes, self.shape(parameters)
        events, total, event_log_time = event.sum(), expected.sum(), event @ self.log_time[rows]
        score, information = np.empty(len(parameters)), np.empty((len(parameters), len(parameters)))
        score[0], score[slopes] = events - total, (event - expected) @ x
        information[0, 0], information[slopes, slopes] = total, (x.T * expected) @ x
        information[0, slopes] = information[slopes, 0] = expected @ x
        if self.free_shape:
            # The first and second derivatives of the expected events with respect to log(shape).
            power = shape * self.log_time[rows]
            first = at_exit * power
            second = first @ (1 + power)
            if self.late is not None:
                power = shape * self.log_entry[rows]
                at_entry = (at_exit - expected) * power
                first, second = first - at_entry, second - at_entry @ (1 + power)
            score[-1] = events + shape * event_log_time - first.sum()
            information[-1, -1] = second - shape * event_log_time
            information[-1, 0] = information[0, -1] = first.sum()
            information[-1, slopes] = information[slopes, -1] = first @ x
        return score, information

    def scores(self, parameters: Floats) -> Floats:
        """Each row's share of the score."""
        _, expected, at_exit = self.hazards(parameters)
        surplus, shape = self.event - expected, self.shape(parameters)
        by_shape = self.event + (self.event - at_exit) * shape * self.log_time
        if self.late is not None:
            by_shape += (at_exit - expected) * shape * self.log_entry
        return np.column_stack([surplus, self.x * surplus[:, None], by_shape])[:, : len(parameters)]

    def unscaled(self, parameters: Floats, scaling: Scaling) -> tuple[Floats, Floats]:
        jacobian = np.eye(len(parameters))
        jacobian[self.slopes, self.slopes] /= scaling.scale
        jacobian[0, self.slopes] = -scaling.centre / scaling.scale
        values = jacobian @ parameters
        values[0] -= self.shape(parameters) * self.log_unit
        if self.free_shape:
            jacobian[0, -1] = -self.shape(parameters) * self.log_unit
        return values, jacobian
