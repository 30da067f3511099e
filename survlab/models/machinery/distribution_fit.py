"""The steps from the user's data to a fit that every distribution shares."""

from typing import TypeVar

from survlab.inputs.arguments import check_level
from survlab.inputs.columns import Data, Floats, Source
from survlab.inputs.intervals import last_seen_well, read_between
from survlab.inputs.model_checks import check_clock_starts_at_zero
from survlab.inputs.subjects import check_data
from survlab.models.distributions import EXPONENTIAL, GOMPERTZ, WEIBULL, Distribution
from survlab.models.machinery.design import Design
from survlab.models.machinery.maximum import maximise
from survlab.models.parametric import ParametricFit
from survlab.models.parametric_likelihood import ParametricLikelihood
from survlab.models.weibull_likelihood import WeibullLikelihood

Kind = TypeVar("Kind", bound=ParametricFit)


def fit_distribution(
    kind: type[Kind],
    distribution: Distribution,
    data: Data,
    formula: str,
    time: Source,
    event: Source,
    entry: Source | None,
    id: Source | None,
    between: tuple[Source, Source] | None,
    level: float,
) -> Kind:
    """Check the data, and climb the distribution's log-likelihood by Newton's method."""
    check_level(level)
    data = check_data(data)
    design, left = Design(data, formula), None
    if between is not None:
        time, event, starts = read_between(data, between, time, event)
    x = design.read(data, time, event, entry, id=id)
    subjects = design.subjects
    check_clock_starts_at_zero(
        data, time, entry, subjects, design.index, distribution in (EXPONENTIAL, GOMPERTZ)
    )
    if between is not None:
        left = last_seen_well(starts, subjects)

    def likelihood_of(z: Floats) -> ParametricLikelihood:
        if left is None and distribution in (EXPONENTIAL, WEIBULL):
            return WeibullLikelihood(z, subjects, distribution.free_shape)
        return ParametricLikelihood(z, subjects, distribution, left)

    found = maximise(likelihood_of, x, design.names, subjects.event.sum())
    title = f"{distribution.name} model{'' if left is None else ', interval-censored'}"
    return kind(design, found, design.names, title, level)
