"""The Fine-Gray model: regression for the cumulative incidence of one cause (chapter 14)."""

import copy
from dataclasses import dataclass
from typing import Any, NoReturn, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from survlab.curves.risk_sets import RiskSets
from survlab.errors import DataError, check_option, listed
from survlab.inputs.arguments import check_level
from survlab.inputs.columns import Data, Floats, Source, find_columns, find_groups
from survlab.inputs.model_checks import check_others_remain, read_clusters, read_competing
from survlab.inputs.subjects import FollowUp, check_data
from survlab.models.cox_fit import CoxFit
from survlab.models.machinery.design import Design
from survlab.models.machinery.maximum import maximise
from survlab.models.partial_likelihood import PartialLikelihood

__all__ = ["FineGrayFit", "fine_gray"]


def fine_gray(
    data: Data,
    formula: str = "1",
    *,
    cause: Any = None,
    censored: Any = None,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    ties: str = "efron",
    strata: Source | None = None,
    cluster: Source | None = None,
    level: float = 0.95,
) -> "FineGrayFit":
    """Fit F(t | x) = 1 - exp(-H0(t) exp(b x)) to the cumulative incidence F of one cause (chapter 14).

    `event` and `censored` are as in `cumulative_incidence`, and the other arguments as in `cox`. This is
    a Cox model in which those who had a competing event stay in the risk set, each weighted by the chance
    that they would still have been under observation. That chance is estimated within each stratum.
    exp(b) is a subdistribution hazard ratio. Errors are robust, by subject or by `cluster`.

    >>> import survlab as sl
    >>> fit = sl.fine_gray(sl.load("mgus2"), "sex", event="status", cause="death", censored="censored")
    >>> fit.coef.round(3).to_dict()
    {'sex[T.male]': 0.233}
    """
    check_option("ties", ties, ["efron", "breslow"])
    check_level(level)
    data = check_data(data)
    design = Design(data, formula)
    layers = [] if strata is None else find_columns(data, strata, "strata")
    groups = [] if cluster is None else [find_groups(data, cluster, "cluster")]
    wanted, everybody = read_competing(data, cause, censored, time, event, entry, id, layers)
    design.select(data, time, wanted, entry, [*layers, *groups], id=id)
    subjects = design.subjects
    codes, labels = subjects.joint_codes(layers) if layers else (None, [])

    # As in R, a subject with a missing covariate still tells us about censoring.
    own = subjects.used[everybody.used]
    chance = chance_of_being_observed(everybody, layers, wanted.to_numpy()[everybody.used] == 1)[own]
    risk_sets = ExtendedRiskSets(subjects, codes, everybody.event[own] & ~subjects.event, chance)
    x = design.matrix(risk_sets)
    whose = (
        np.arange(len(x)) if everybody.id is None else np.unique(everybody.id[own], return_inverse=True)[1]
    )
    clusters = read_clusters(groups[0], subjects, x.shape[1]) if groups else whose
    found = maximise(
        lambda z: PartialLikelihood(z, risk_sets, ties), x, design.names, subjects.event.sum(), clusters
    )
    names = tuple(layer.name for layer in layers)
    title = (
        f"Fine-Gray model for {cause} ({ties.title()} ties{f', strata by {listed(names)}' if names else ''})"
    )
    return FineGrayFit(design, found, design.names, title, level, ties, names, labels)


def chance_of_being_observed(everybody: FollowUp, layers: list[Any], wanted: NDArray[np.bool_]) -> Floats:
    """At each row's exit, a multiple of the chance of having entered and not yet been censored.

    The number at risk is that chance times the all-cause survival, so the chance is their ratio. Without
    delayed entry it is the Kaplan-Meier curve of the censoring times.
    """
    table = RiskSets(everybody, everybody.joint_codes(layers)[0] if layers else None)
    at_risk, events, _ = table.counts()
    check_others_remain(
        table.time, table.stratum, at_risk == events, table.sum_leaving(1.0 * (everybody.event & ~wanted))
    )
    steps = np.log(np.where(at_risk > events, 1 - events / at_risk, 1))
    before = steps.cumsum() - steps
    before -= before[table.stratum.searchsorted(table.stratum)]  # each stratum starts afresh
    return (at_risk / np.exp(before))[table.last]


class ExtendedRiskSets(RiskSets):
    """Risk sets in which a competing event at T leaves a weight chance(t) / chance(T) at each later t.

    The weight is one factor for the time and one for the row, so running sums do instead of R's table
    with a row for each subject at each time.
    """

    def __init__(
        self,
        subjects: FollowUp,
        strata: NDArray[np.intp] | None,
        competing: NDArray[np.bool_],
        chance: Floats,
    ) -> None:
        super().__init__(subjects, strata)
        self.chance = np.empty(len(self.time))
        self.chance[self.last] = chance
        self.competing = np.flatnonzero(competing)
        self.own_chance, left = chance[self.competing], self.last[self.competing]
        self.afterwards: RiskSets = copy.copy(self)  # those rows, from their event to their stratum's end
        self.afterwards.first = left + 1
        self.afterwards.last = self.stratum.searchsorted(self.stratum[left], "right") - 1

    def sum_at_risk(self, values: Floats, smallest: float = np.inf) -> Floats:
        staying = values[self.competing] / self.own_chance
        extra = RiskSets.sum_at_risk(self.afterwards, staying, smallest) if len(staying) else 0
        return super().sum_at_risk(values, smallest) + self.chance * extra

    def sum_while_at_risk(self, values: Floats, smallest: float = np.inf) -> Floats:
        sums = super().sum_while_at_risk(values, smallest)
        extra = RiskSets.sum_while_at_risk(self.afterwards, values * self.chance, smallest)
        sums[self.competing] += extra / self.own_chance
        return sums


@dataclass(frozen=True, repr=False, eq=False)
class FineGrayFit(CoxFit):
    """A model for the cumulative incidence of one cause, as returned by `fine_gray`.

    Wherever a hazard is named, as in `hazard_ratios` and `cumulative_hazard`, it is the subdistribution's.
    """

    _curve = "cumulative_incidence"
    _residual_kinds = ("martingale", "dfbeta", "schoenfeld", "scaled-schoenfeld")

    def cumulative_incidence(self, times: ArrayLike, new: Any = None, *, interval: bool = False) -> Any:
        """F(t | x), the chance of this cause by time t. See `CoxFit.survival` for the arguments."""
        curve = super().survival(times, new, interval=interval)
        return _one_minus(curve) if interval else 1 - curve

    @property
    def baseline(self) -> pd.DataFrame:
        """The cumulative incidence at covariates of zero, with its error and limits, at each exit time."""
        return _one_minus(super().baseline.drop(columns="at_risk"))

    def survival(self, times: ArrayLike, new: Any = None, *, interval: bool = False) -> NoReturn:
        """Refused: one minus the incidence includes those who had a competing event."""
        raise DataError(
            "A Fine-Gray model says nothing of survival from all causes. Use cumulative_incidence."
        )

    def with_log_time(self, *terms: str) -> NoReturn:
        """Refused. `ph_test` and `plot_schoenfeld` look for an effect that changes."""
        raise DataError(
            "A Fine-Gray model cannot be refitted with log(time). Use ph_test or plot_schoenfeld."
        )

    @property
    def concordance(self) -> NoReturn:
        """Refused, since pairs with a competing event would need weights."""
        raise DataError("Harrell's concordance does not allow for competing events.")

    @property
    def _competing(self) -> NDArray[np.intp]:
        return cast(ExtendedRiskSets, self._likelihood.risk_sets).competing


def _one_minus(table: pd.DataFrame) -> pd.DataFrame:
    survival, se, lower, upper = table.iloc[:, -4:].to_numpy().T
    curve = {"cumulative_incidence": 1 - survival, "se": se, "lower": 1 - upper, "upper": 1 - lower}
    return pd.concat([table.iloc[:, :-4], pd.DataFrame(curve)], axis=1)
