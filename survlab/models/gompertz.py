"""The Gompertz model: a hazard that grows by the same factor in each unit of time (chapter 12)."""

from survlab.inputs.columns import Data, Source
from survlab.models.distributions import GOMPERTZ
from survlab.models.machinery.distribution_fit import fit_distribution
from survlab.models.parametric import ParametricFit

__all__ = ["gompertz"]


def gompertz(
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
    """Fit h(t | x) = lambda exp(b x) exp(shape t) by maximum likelihood (chapter 12).

    The hazard doubles every log(2) / shape units of time, as adult mortality does. A shape of 0 is the
    exponential model. Below 0 the hazard dies away, and a share exp(lambda exp(b x) / shape) never have
    the event. `coef` holds Intercept = log(lambda) and the log hazard ratios. The arguments are those of
    `weibull`.

    >>> import survlab as sl
    >>> residents = sl.load("channing").query("time > entry")
    >>> round(12 * sl.gompertz(residents, entry="entry").shape, 3)  # for each year of age
    0.095
    """
    return fit_distribution(ParametricFit, GOMPERTZ, data, formula, time, event, entry, id, between, level)
