"""The exponential model: a constant hazard (chapters 5 and 8)."""

from survlab.inputs.columns import Data, Source
from survlab.models.distributions import EXPONENTIAL
from survlab.models.machinery.distribution_fit import fit_distribution
from survlab.models.parametric import ParametricFit

__all__ = ["exponential"]


def exponential(
    data: Data,
    formula: str = "1",
    *,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    between: tuple[Source, Source] | None = None,
    level: float = 0.95,
) -> ParametricFit:
    """Fit a constant hazard, lambda exp(b x), by maximum likelihood (chapters 5 and 8).

    Without covariates, the estimate of lambda is the number of events over the total time at risk.
    The arguments are those of `weibull`.

    >>> import survlab as sl
    >>> round(sl.exponential(sl.load("aids10")).mean(), 6)  # 308 days / 7 deaths
    44.0
    """
    # This is the Weibull model with its shape held at 1: see weibull_log_likelihood.
    return fit_distribution(ParametricFit, EXPONENTIAL, data, formula, time, event, entry, id, between, level)
