"""The Cox proportional hazards model (chapter 9)."""

from survlab.curves.risk_sets import RiskSets
from survlab.errors import check_option, listed
from survlab.inputs.arguments import check_level
from survlab.inputs.columns import Data, Source, find_columns, find_groups
from survlab.inputs.model_checks import read_clusters
from survlab.inputs.subjects import check_data
from survlab.models.cox_fit import CoxFit
from survlab.models.machinery.design import Design
from survlab.models.machinery.maximum import maximise
from survlab.models.partial_likelihood import PartialLikelihood

__all__ = ["CoxFit", "cox"]


def cox(
    data: Data,
    formula: str = "1",
    *,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    ties: str = "efron",
    strata: Source | None = None,
    cluster: Source | None = None,
    level: float = 0.95,
) -> CoxFit:
    """Fit h(t | x) = h0(t) exp(b x), with the baseline hazard h0 left unspecified (chapter 9).

    b maximises the partial likelihood: the product over the events of exp(b x) for the subject who
    had the event, divided by the sum of exp(b x) over everybody at risk then. To see that
    computed, read `log_partial_likelihood` in `survlab.models.partial_likelihood`.

    The formula is written as for `weibull`. `ties` is "efron" or "breslow". `strata` (a column, or a
    list of names) gives each stratum its own baseline. With `entry`, a row is at risk on (entry, time].
    On rows from `split_follow_up`, "x:C(period)" gives x an effect in each period, whether it is a number
    or a category. Leave C(period) itself out, since its effect is part of the baseline.

    `cluster` names groups of rows that are not independent, such as one patient's infections or eyes. It
    changes no estimate, but makes every standard error robust: the covariance is D'D, where D adds up
    the dfbeta residuals within each cluster (chapter 14).

    >>> import survlab as sl
    >>> sl.cox(sl.load("aml"), "group").coef.round(4).to_dict()
    {'group[T.nonmaintained]': 0.9155}
    """
    check_option("ties", ties, ["efron", "breslow"])
    check_level(level)
    data = check_data(data)
    design = Design(data, formula)
    layers = [] if strata is None else find_columns(data, strata, "strata")
    groups = [] if cluster is None else [find_groups(data, cluster, "cluster")]
    design.select(data, time, event, entry, [*layers, *groups], id=id, repeated_events=bool(groups))
    subjects = design.subjects
    codes, labels = subjects.joint_codes(layers) if layers else (None, [])

    risk_sets = RiskSets(subjects, codes)  # who is at risk at each event
    x = design.matrix(risk_sets)
    clusters = read_clusters(groups[0], subjects, x.shape[1]) if groups else None
    # Newton's method climbs log_partial_likelihood from b = 0, on the standardised covariates z.
    found = maximise(
        lambda z: PartialLikelihood(z, risk_sets, ties), x, design.names, subjects.event.sum(), clusters
    )
    names = tuple(layer.name for layer in layers)
    title = f"Cox model ({ties.title()} ties{f', strata by {listed(names)}' if names else ''})"
    return CoxFit(design, found, design.names, title, level, ties, names, labels)
