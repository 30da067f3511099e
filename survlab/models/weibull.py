"""The Weibull model: a hazard that is a power of time (chapters 6 and 8)."""

from survlab.inputs.arguments import check_level
from survlab.inputs.columns import Data, Source
from survlab.inputs.model_checks import check_clock_starts_at_zero
from survlab.inputs.subjects import check_data
from survlab.models.machinery.design import Design
from survlab.models.machinery.maximum import maximise
from survlab.models.parametric import ParametricFit
from survlab.models.weibull_likelihood import WeibullLikelihood

__all__ = ["weibull"]


def weibull(
    data: Data,
    formula: str = "1",
    *,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    level: float = 0.95,
) -> ParametricFit:
    """Fit S(t | x) = exp(-lambda exp(b x) t^shape) by maximum likelihood (chapters 6 and 8).

    The log-likelihood is the sum of event * log h(time) - H(time), plus H(entry) with delayed entry.
    To see that computed, read `weibull_log_likelihood` in `survlab.models.weibull_likelihood`.
    `coef` holds Intercept = log(lambda) and the log hazard ratios b.

    The formula names the covariates, as in "age + log(bili) + I(cd4 / 100) + sex * C(stage, ref=4)".
    Text columns, and any inside C(), are categories, compared with the first level or with `ref`.

    >>> import survlab as sl
    >>> fit = sl.weibull(sl.load("aml"), "group")
    >>> round(fit.shape, 3), fit.coef.round(3).to_dict()
    (1.264, {'Intercept': -5.195, 'group[T.nonmaintained]': 1.175})
    """
    check_level(level)
    data = check_data(data)
    design = Design(data, formula)
    x = design.read(data, time, event, entry, id=id)
    subjects = design.subjects
    check_clock_starts_at_zero(data, time, entry, subjects, design.index, allow_instant_events=False)

    # Newton's method climbs weibull_log_likelihood, on the standardised covariates z.
    found = maximise(
        lambda z: WeibullLikelihood(z, subjects, free_shape=True), x, design.names, subjects.event.sum()
    )
    return ParametricFit(design, found, design.names, "Weibull model", level)
