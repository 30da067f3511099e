"""The one log-likelihood of all the distributions, with any kind of censoring (chapter 12)."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.models.distributions import Distribution, WithSlopes
from survlab.models.machinery.maximum import Scaling, summed_in_blocks


def log_likelihood(
    parameters: Floats, model: ParametricLikelihood, rows: slice
) -> tuple[float, Floats, Floats]:
    """The log-likelihood of some rows, each row's score, and their information. A row adds

    - H(time)                         for having lasted until `time`,
    + H(entry)                        since lasting until entry was a condition of being seen,
    + log h(time)                     if it had the event then,
    + log(1 - S(right) / S(time))     if it had the event at some moment between then and `right`.
    """
    exact = model.exact[rows]
    last = Moment(model, parameters, rows, model.time)
    loglik = exact @ last.log_hazard - last.H.sum() - exact.sum() * model.log_unit
    parts = []  # each is the rows' scores, and a curvature
    slope: Floats | float = 0
    if model.entry is not None:
        first = Moment(model, parameters, rows, model.entry)
        loglik += first.H.sum()
        parts.append(first.derivatives(of_H=1))
    if model.right is not None:
        right = Moment(model, parameters, rows, model.right)
        gap = np.where(right.started, right.H - last.H, np.inf)
        loglik += np.log(-np.expm1(-gap)).sum()
        slope = 1 / np.expm1(gap)  # of that term, by the gap
        scores, curvature = right.derivatives(of_H=slope)
        change = (right.gradient * right.h - last.gradient * last.h) * np.sqrt(slope * (1 + slope))
        parts.append((scores, curvature - change @ change.T))
    scores, curvature = last.derivatives(of_H=-1 - slope, of_log_hazard=exact)
    for more in parts:
        scores, curvature = scores + more[0], curvature + more[1]
    free = slice(len(parameters))
    return loglik, scores[free], -curvature[free, free]


class Moment:
    """The hazards of some rows at one time each, where u = a + b x + g(time)."""

    def __init__(self, model: ParametricLikelihood, parameters: Floats, rows: slice, times: Floats) -> None:
        self.clock, self.s = model.distribution.clock, model.clock_parameter(parameters)
        self.started = times[rows] > 0  # H(0) is 0, so a time of 0 is worked out just after, and cancelled
        self.times = np.where(self.started, times[rows], 1e-12)
        self.gradient = model.columns[rows].T.copy()  # of u: 1, x and the slope of g
        g, self.gradient[-1], self.bend = self.clock.g(self.times, self.s)
        self.predictor = parameters[: model.slopes.stop] @ self.gradient[:-1]
        u = np.minimum(self.predictor + g, 300)  # beyond which S is 0 in any case
        H, self.excess = model.distribution.standard(u)
        self.H, self.h = H * self.started, np.exp(u + self.excess[0]) * self.started  # h is H's slope by u

    @cached_property
    def speed(self) -> WithSlopes:
        return self.clock.log_speed(self.times, self.s)

    @property
    def log_hazard(self) -> Floats:
        return self.predictor + self.speed[0] + self.excess[0]

    def derivatives(self, of_H: Floats | float, of_log_hazard: Floats | None = None) -> tuple[Floats, Floats]:
        """By the chain rule, for multiples of H and log h: each row's gradient, and the summed curvature."""
        rise = 1 + self.excess[1]  # of log h, by u
        first = of_H * self.h
        second = first * rise
        if (count := of_log_hazard) is not None:
            first, second = first + count * rise, second + count * self.excess[2]
        scores, curvature = self.gradient * first, (self.gradient * second) @ self.gradient.T
        curvature[-1, -1] += first @ self.bend
        if count is not None:  # log h has the clock's speed where u has g
            scores[-1] += count * (self.speed[1] - self.gradient[-1])
            curvature[-1, -1] += count @ (self.speed[2] - self.bend)
        return scores, curvature


class ParametricLikelihood:
    """The parameters are a, b and, if the shape is free, the clock's.

    `left`, if given, is the last time at which each row was known to be free of the event. Time is measured
    in units of exp(`log_unit`), a typical follow-up time, so that no power of it can overflow.
    """

    def __init__(
        self,
        x: Floats,
        subjects: FollowUp,
        distribution: Distribution,
        left: Floats | None = None,
        log_unit: float | None = None,
    ) -> None:
        self.distribution, self.left = distribution, left
        self.slopes, self.free_shape = slice(1, 1 + x.shape[1]), distribution.free_shape
        self.event = self.exact = subjects.event.astype(float)
        typical = subjects.time if left is None else (left + subjects.time) / 2
        log_time = np.log(typical if typical.all() else np.where(typical > 0, typical, typical.max()))
        self.log_unit = log_time.sum() / len(x) if log_unit is None else log_unit
        self.columns = np.ones((len(x), x.shape[1] + 2), order="F")  # 1, x and the log time
        self.x, self.log_time = self.columns[:, 1:-1], self.columns[:, -1]
        self.x[:], self.log_time[:] = x, log_time - self.log_unit
        unit = np.exp(self.log_unit)
        self.time, self.right = subjects.time / unit, None
        self.entry = None if subjects.entry is None else subjects.entry / unit
        if left is not None:
            within = left < subjects.time
            self.time, self.right, self.exact = left / unit, self.time * within, self.event * ~within

    @cached_property
    def start(self) -> Floats:
        """No effects, a shape that suits the spread of the times, and an `a` that expects all the events."""
        start = np.zeros(self.slopes.stop + self.free_shape)
        if self.free_shape:
            start[-1] = self.distribution.clock.start(self.log_time)
        power = np.exp(self.clock_parameter(start))  # every clock starts as a power of time
        reached = np.exp(power * self.log_time) if self.right is not None else self.time**power
        start[0] = np.log(
            self.event.sum() / (reached if self.entry is None else reached - self.entry**power).sum()
        )
        return start

    def clock_parameter(self, parameters: Floats) -> float:
        return parameters[-1] if self.free_shape else 0.0

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        def block(rows: slice) -> tuple[float, Floats, Floats]:
            loglik, scores, information = log_likelihood(parameters, self, rows)
            return float(loglik), scores.sum(axis=1), information

        with np.errstate(all="ignore"):
            return summed_in_blocks(block, len(self.x))

    def scores(self, parameters: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return log_likelihood(parameters, self, slice(None))[1].T

    def expected(self, parameters: Floats) -> Floats:
        """Each row's cumulative hazard while at risk, or its mean if the event lies in an interval."""
        with np.errstate(all="ignore"):
            entry, time, right = (
                0 if times is None else Moment(self, parameters, slice(None), times).H
                for times in (self.entry, self.time, self.right)
            )
            rest = (
                0 if self.right is None else np.where(self.right > 0, 1 - 1 / special.exprel(right - time), 0)
            )
        return np.asarray(time - entry + rest)

    def unscaled(self, parameters: Floats, scaling: Scaling) -> tuple[Floats, Floats]:
        jacobian = scaling.jacobian(len(parameters))
        values, s = jacobian @ parameters, self.clock_parameter(parameters)
        shift, slope, factor = self.distribution.clock.in_own_unit(s, self.log_unit)
        values[0] += shift
        if self.free_shape:
            values[-1], jacobian[-1, -1], jacobian[0, -1] = s * factor, factor, slope
        if self.distribution.proportional_hazards:
            return values, jacobian
        return on_log_time(values, jacobian, s, self.free_shape)


def on_log_time(
    values: Floats, jacobian: Floats, log_shape: float, free_shape: bool = True
) -> tuple[Floats, Floats]:
    """From a, b and log(shape) to -a / shape, -b / shape and log(scale) = -log(shape), or back again."""
    factor, jacobian = np.full(len(values), -np.exp(-log_shape)), jacobian.copy()
    if free_shape:
        factor[-1] = -1
        jacobian[:-1] -= np.outer(values[:-1], jacobian[-1])
    return values * factor, jacobian * factor[:, None]
