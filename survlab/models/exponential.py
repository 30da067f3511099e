"""The exponential model: a constant hazard (chapters 5 and 8)."""

from survlab.inputs.arguments import check_level
from survlab.inputs.columns import Data, Source
from survlab.inputs.model_checks import check_clock_starts_at_zero
from survlab.inputs.subjects import check_data
from survlab.models.machinery.design import Design
from survlab.models.machinery.maximum import maximise
from survlab.models.parametric import ParametricFit
from survlab.models.weibull_likelihood import WeibullLikelihood

__all__ = ["exponential"]


def exponential(
    data: Data,
    formula: str = "1",
    *,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    level: float = 0.95,
) -> ParametricFit:
    """Fit a constant hazard, lambda exp(b x), by maximum likelihood (chapters 5 and 8).

    Without covariates, the estimate of lambda is the number of events over the total time at risk.
    The arguments are those of `weibull`.

    >>> import survlab as sl
    >>> round(sl.exponential(sl.load("aids10")).mean(), 6)  # 308 days / 7 deaths
    44.0
    """
    check_level(level)
    data = check_data(data)
    design = Design(data, formula)
    x = design.read(data, time, event, entry, id=id)
    subjects = design.subjects
    check_clock_starts_at_zero(data, time, entry, subjects, design.index, allow_instant_events=True)

    # This is the Weibull model with its shape held at 1: see weibull_log_likelihood.
    found = maximise(
        lambda z: WeibullLikelihood(z, subjects, free_shape=False), x, design.names, subjects.event.sum()
    )
    return ParametricFit(design, found, design.names, "Exponential model", level)
