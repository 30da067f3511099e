"""Cox's partial likelihood, with its score and information (chapter 9)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survlab.curves.risk_sets import RiskSets
from survlab.inputs.columns import Floats
from survlab.models.machinery.maximum import BLOCK, Scaling, blocks
from survlab.models.machinery.running_sums import RunningSums


def log_partial_likelihood(b: Floats, model: PartialLikelihood) -> tuple[float, Floats, Floats]:
    """Cox's log partial likelihood at b, its score and its information. Each is a sum over the events.

    loglik        b x - log(the total of exp(b x) over the risk set)
    score         x - (the mean of x over the risk set, weighted by exp(b x))
    information   the variance of x over the risk set, with the same weights
    """
    terms = Terms(model, b)  # each event's total and means
    if terms.underflowed:
        return np.nan, b * np.nan, np.outer(b, b) * np.nan
    loglik = model.event @ terms.predictor - np.log(terms.total).sum()
    expected = terms.expected()  # each row's shares of the events, added up
    score = (model.event - expected) @ model.x
    information = weighted_square(model.x, expected) - terms.means.T @ terms.means
    return float(loglik), score, information


class PartialLikelihood:
    """The product over the events of exp(b x) / (the sum of exp(b x) over the risk set).

    Where d events are tied, Breslow gives each the whole risk set. Efron takes out of it a share
    0, 1/d, ..., (d - 1)/d of the tied subjects, since some of them must have gone already.
    """

    def __init__(self, x: Floats, risk_sets: RiskSets, ties: str) -> None:
        self.x, self.risk_sets, self.ties = x, risk_sets, ties
        self.slopes = slice(0, x.shape[1])
        self.start: Floats = np.zeros(x.shape[1])
        self.event = risk_sets.subjects.event.astype(float)
        tied = risk_sets.sum_leaving(self.event).astype(np.intp)
        # For each event in order: its place in the risk-set table, and Efron's share.
        self.when = np.arange(len(tied)).repeat(tied)
        self.share = None
        if ties == "efron" and tied.max() > 1:
            self.share = (np.arange(len(self.when)) - (tied.cumsum() - tied)[self.when]) / tied[self.when]
        self.shortcut = (
            RunningSums(x, risk_sets, self.when, self.share) if RunningSums.suits(risk_sets) else None
        )

    def __call__(self, b: Floats) -> tuple[float, Floats, Floats]:
        return log_partial_likelihood(b, self)

    def scores(self, b: Floats) -> Floats:
        return Terms(self, b).scores()

    def unscaled(self, parameters: Floats, scaling: Scaling) -> tuple[Floats, Floats]:
        return parameters / scaling.scale, np.diag(1 / scaling.scale)


class Terms:
    """The partial likelihood's factors at one value of b, one for each event.

    `total` is the sum of the risks exp(b x) over the event's risk set, and `means` holds the
    risk-weighted means of the covariates there. With strata or late entry, the sums lose up to four
    digits, which the climb can spare. `every_digit` takes longer, and keeps a residual of 0 at 0.
    """

    def __init__(self, likelihood: PartialLikelihood, b: Floats, every_digit: bool = False) -> None:
        self.likelihood, self.every_digit = likelihood, every_digit
        predictor = likelihood.x @ b
        self.shift = predictor.max()  # only ratios of risks matter, and now none can overflow
        self.predictor = predictor - self.shift
        self.risk = np.exp(self.predictor)
        if likelihood.shortcut is not None:
            self.total, self.means = likelihood.shortcut.total_and_means(self.risk)
            return
        self.total = self._sum_over_risk_sets(self.risk)
        self.means = np.empty((len(self.total), len(b)), order="F")
        for column, mean in zip(likelihood.x.T, self.means.T, strict=True):
            np.divide(self._sum_over_risk_sets(self.risk * column), self.total, out=mean)

    @cached_property
    def smallest(self) -> float:
        return self.risk.min() * (1e-6 if self.every_digit else 1)

    @property
    def underflowed(self) -> bool:
        """Whether the risks are too far apart for floating point."""
        return not self.total.min() > 1e-270

    def _sum_over_risk_sets(self, values: Floats) -> Floats:
        model = self.likelihood
        sums = model.risk_sets.sum_at_risk(values, self.smallest)[model.when]
        if model.share is not None:
            sums -= model.share * model.risk_sets.sum_leaving(values * model.event)[model.when]
        return sums

    def by_time(self, values: Floats) -> Floats:
        """Values of the events, added up at each time of the risk-set table."""
        times = len(self.likelihood.risk_sets.time)
        return np.bincount(self.likelihood.when, values, minlength=times).astype(float, copy=False)

    def expected(self, weights: Floats | float = 1.0) -> Floats:
        """Each row's expected events: its risk times the baseline hazard's steps 1 / total while at risk."""
        model, steps = self.likelihood, weights / self.total
        hazard = model.risk_sets.sum_while_at_risk(self.by_time(steps), smallest=1 / self.total.max())
        if model.share is not None:
            hazard -= model.event * self.by_time(steps * model.share)[model.risk_sets.last]
        return self.risk * hazard

    def information(self, weights: Floats) -> Floats:
        """The sum over the events of a weight times the covariance of x in the risk set."""
        return weighted_square(self.likelihood.x, self.expected(weights)) - weighted_square(
            self.means, weights
        )

    def schoenfeld(self) -> Floats:
        """For each event, the subject's covariates minus their mean over the risk set."""
        model = self.likelihood
        rows = np.flatnonzero(model.event)
        rows = rows[np.argsort(model.risk_sets.last[rows], kind="stable")]
        # Tied events are on an equal footing, so they share the average of Efron's means.
        tied = self.by_time(np.ones(len(rows)))[model.when]
        shared = [self.by_time(mean)[model.when] / tied for mean in self.means.T]
        return model.x[rows] - np.array(shared).reshape(-1, len(rows)).T

    def scores(self) -> Floats:
        """Each row's share of the score: x - mean at its own event, less the same for its expected events."""
        model, expected = self.likelihood, self.expected()
        tied, scores = np.maximum(self.by_time(np.ones(len(self.total))), 1), np.empty_like(model.x)
        for score, column, mean in zip(scores.T, model.x.T, self.means.T, strict=True):
            at_own_event = column - (self.by_time(mean) / tied)[model.risk_sets.last]
            score[:] = model.event * at_own_event - (column * expected - self.expected(mean))
        return scores


def weighted_square(x: Floats, weights: Floats) -> Floats:
    """The sum over the rows of weight * x x'."""
    if len(x) <= BLOCK:
        return (x.T * weights) @ x
    parts = [(x[rows].T * weights[rows]) @ x[rows] for rows in blocks(len(x))]
    return sum(parts[1:], parts[0])
