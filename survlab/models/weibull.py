"""The Weibull model: a hazard that is a power of time (chapters 6 and 8)."""

from survlab.inputs.columns import Data, Source
from survlab.models.distributions import WEIBULL
from survlab.models.machinery.distribution_fit import fit_distribution
from survlab.models.parametric import ParametricFit

__all__ = ["weibull"]


def weibull(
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
    """Fit S(t | x) = exp(-lambda exp(b x) t^shape) by maximum likelihood (chapters 6 and 8).

    The log-likelihood is the sum of event * log h(time) - H(time), plus H(entry) with delayed entry.
    Here log h(t) = log(lambda) + b x + log(shape) + (shape - 1) log(t), and H(t) = -log S(t).
    To see that computed, read `weibull_log_likelihood` in `survlab.models.weibull_likelihood`.
    `coef` holds Intercept = log(lambda) and the log hazard ratios b.

    The formula names the covariates, as in "age + log(bili) + I(cd4 / 100) + sex * C(stage, ref=4)".
    Text columns, and any inside C(), are categories, compared with the first level or with `ref`.

    `between=("left", "right")` takes the place of `time` and `event` when the event is known only to lie
    in (left, right], which adds log(S(left) - S(right)) (chapter 12). A left of 0 is left-censored, an
    empty right is right-censored, and equal ends are an exact time.

    >>> import survlab as sl
    >>> fit = sl.weibull(sl.load("aml"), "group")
    >>> round(fit.shape, 3), fit.coef.round(3).to_dict()
    (1.264, {'Intercept': -5.195, 'group[T.nonmaintained]': 1.175})
    """
    # Newton's method climbs weibull_log_likelihood or, with intervals, the general log_likelihood.
    return fit_distribution(ParametricFit, WEIBULL, data, formula, time, event, entry, id, between, level)
