"""The log-rank test and its weighted relatives (chapter 7)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlab.curves.group_tables import GroupTables, count_at_event_times
from survlab.curves.steps import check_label
from survlab.errors import DataError, listed
from survlab.inputs.columns import Data, Floats, Source
from survlab.inputs.curve_checks import check_groups_meet, check_pooled_curve, check_rho
from survlab.results import ChiSquareTest, group_index, rows_left_out, short_number

__all__ = ["LogRank", "logrank"]


def logrank(
    data: Data,
    *,
    by: Source,
    time: Source = "time",
    event: Source = "event",
    entry: Source | None = None,
    id: Source | None = None,
    weights: Source | None = None,
    strata: Source | None = None,
    rho: float = 0,
    include_entry: bool = False,
) -> LogRank:
    """Test whether two or more groups have the same hazard (chapter 7).

    When d of the n at risk have the event, a group with a share p of those at risk expects d p of
    the events, with variance d p (1 - p) (n - d) / (n - 1). Summed over the event times these give
    E and V, and the statistic is (O - E)^2 / V. For k groups V is a matrix, and df is k - 1.

    `strata` (a column, or a list of names) compares subjects only within their own stratum. `rho`
    weights each time by S^rho, where S is the pooled Kaplan-Meier curve just before it, so rho=1
    stresses early differences. The other arguments are those of `kaplan_meier`.

    >>> import survlab as sl
    >>> test = sl.logrank(sl.load("aml"), by="group")
    >>> round(test.statistic, 3), test.df, round(test.p_value, 4)
    (3.396, 1, 0.0653)
    """
    check_rho(rho)
    columns = {"time": time, "event": event, "entry": entry, "id": id, "weights": weights}
    tables = count_at_event_times(data, by, strata, **columns, include_entry=include_entry)

    at_risk, events = tables.at_risk, tables.events  # a row for each event time, a column for each group
    weight = _survival_weights(tables, rho) if rho else np.ones(len(events))
    excess = weight @ (events - _expected(at_risk, events))  # O - E, with E the sum of d p
    variance = _covariance(at_risk, events, weight)  # V
    statistic, df = _chi_square(excess, variance, tables)  # (O - E)^2 / V
    return LogRank(_title(tables, rho), statistic, df, tables.by, rho, tables, weight)


def _expected(at_risk: Floats, events: Floats) -> Floats:
    """d p, for each table and group."""
    return events.sum(axis=1, keepdims=True) * at_risk / at_risk.sum(axis=1, keepdims=True)


def _spread(n: Floats, d: Floats) -> Floats:
    """d (n - d) / (n - 1), which is 0 when just one subject is left."""
    return d * (n - d) / np.maximum(n - 1, 1)


def _covariance(at_risk: Floats, events: Floats, weight: Floats) -> Floats:
    """The hypergeometric covariances of the groups' events, summed over the tables."""
    n, d = at_risk.sum(axis=1), events.sum(axis=1)
    share = at_risk / n[:, None]
    shared = (share.T * weight**2 * _spread(n, d)) @ share
    np.fill_diagonal(shared, 0)
    # One group's excess is the others' shortfall, so each row sums to 0.
    return np.diag(shared.sum(axis=1)) - shared


def _chi_square(excess: Floats, covariance: Floats, tables: GroupTables) -> tuple[float, int]:
    """(O - E)' V^-1 (O - E), over as many independent comparisons as the data allow."""
    sd = np.sqrt(np.diag(covariance))
    met = sd > 0
    variances, directions = np.linalg.eigh(covariance[met][:, met] / np.outer(sd[met], sd[met]))
    free = variances > 1e-11
    check_groups_meet(tables.by, tables.groups, met, df := int(free.sum()))
    scores = (excess[met] / sd[met]) @ directions[:, free]
    return float(np.sum(scores**2 / variances[free])), df


def _survival_weights(tables: GroupTables, rho: float) -> Floats:
    """S^rho, where S is the pooled Kaplan-Meier curve of the stratum just before each event time."""
    steps, stratum = pd.Series(1 - tables.events.sum(axis=1) / tables.at_risk.sum(axis=1)), tables.stratum
    survival = steps.groupby(stratum).cumprod().groupby(stratum).shift(fill_value=1).to_numpy()
    check_pooled_curve(survival, rho)
    return survival**rho


def _title(tables: GroupTables, rho: float) -> str:
    within = f", within {listed(tables.within)}" if tables.within else ""
    return f"Log-rank test by {tables.by}{within}" + (f", rho = {float(rho):g}" if rho else "")


@dataclass(frozen=True, repr=False, eq=False)
class LogRank(ChiSquareTest):
    """A log-rank test, as returned by `logrank`."""

    by: str
    rho: float
    _tables: GroupTables
    _weight: Floats

    @property
    def observed(self) -> pd.Series:
        """O: each group's events, each counted with its weight if rho is not 0."""
        return pd.Series(self._weight @ self._tables.events, self._index(), name="observed")

    @property
    def expected(self) -> pd.Series:
        """E: each group's share of the events if all groups have the same hazard."""
        return pd.Series(
            self._weight @ _expected(self._tables.at_risk, self._tables.events),
            self._index(),
            name="expected",
        )

    @property
    def variance(self) -> pd.DataFrame:
        """The covariance matrix of O - E. With two groups, either entry on the diagonal is V."""
        return pd.DataFrame(
            _covariance(self._tables.at_risk, self._tables.events, self._weight), self._index(), self._index()
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group: n, observed, expected, and the variance of their difference."""
        observed = self.observed if self.rho else self.observed.astype(np.int64)
        return pd.DataFrame(
            {
                "n": self._tables.sizes.astype(np.int64),
                "observed": observed,
                "expected": self.expected,
                "variance": np.diag(self.variance),
            }
        )

    @property
    def simple(self) -> ChiSquareTest:
        """The sum of (O - E)^2 / E over the groups, which is easier by hand and a little conservative."""
        if self.rho:
            raise DataError("The (O - E)^2 / E form holds only for unweighted events. Use rho=0.")
        terms = (self.observed - self.expected) ** 2 / self.expected
        return ChiSquareTest("Log-rank test, (O - E)^2 / E form", float(terms.sum()), self.df)

    def time_table(self, group: Any = None) -> pd.DataFrame:
        """The 2 x 2 table of one group (by default the first) against the rest, at each event time.

        `at_risk` and `events` count everybody; the later columns are the group's own, and add up to
        its row of `table`. If rho is not 0, multiply by `weight` first (the variance by its square).
        """
        g = (
            0
            if group is None
            else self._tables.groups.index(check_label(group, self._tables.groups, self.by))
        )
        n, d = self._tables.at_risk.sum(axis=1), self._tables.events.sum(axis=1)
        share = self._tables.at_risk[:, g] / n
        counts = {"at_risk": n, "events": d, "group_at_risk": self._tables.at_risk[:, g]}
        counts["observed"] = self._tables.events[:, g]
        table = self._tables.when.assign(**{name: count.astype(np.int64) for name, count in counts.items()})
        table = table.assign(expected=d * share, variance=_spread(n, d) * share * (1 - share))
        return table.assign(weight=self._weight) if self.rho else table

    def _index(self) -> pd.Index:
        return group_index(self._tables.groups, self.by)

    def _heading(self) -> list[str]:
        return [
            self.name + rows_left_out(self._tables.left_out),
            f"Chi-square {short_number(self.statistic)} on {self.df} df, p = {short_number(self.p_value)}",
        ]
