"""Effects that change with time: split follow-up, and covariate x log(time) (chapter 9)."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from survlab.curves.risk_sets import RiskSets, distinct_times
from survlab.errors import DataError
from survlab.inputs.arguments import as_numbers
from survlab.inputs.columns import Data, Floats, Source
from survlab.inputs.subjects import FollowUp, follow_up
from survlab.models.machinery.design import as_table
from survlab.models.machinery.fit import Fit
from survlab.models.machinery.maximum import maximise
from survlab.models.partial_likelihood import PartialLikelihood
from survlab.models.proportionality import transformed_times

__all__ = ["split_follow_up"]

MOST_PIECES = 5_000_000


def split_follow_up(
    data: Data, at: ArrayLike, *, time: Source = "time", event: Source = "event", entry: Source | None = None
) -> pd.DataFrame:
    """Cut each subject's follow-up at the given times into (entry, time] rows (chapters 5 and 9).

    The result has the columns entry, time, event and period (1 up to the first cut, then 2, ...),
    followed by the data's other columns. A subject's rows share its index label, and only the last
    can have the event. Fit them with `entry="entry"`: "x:C(period)" gives x an effect in each period.
    A subject censored at time 0 was never at risk, and gets no row.

    >>> import survlab as sl
    >>> sl.split_follow_up({"time": [3, 8], "event": [1, 1]}, at=5)
       entry  time  event  period
    0    0.0   3.0      1       1
    1    0.0   5.0      0       1
    1    5.0   8.0      1       2
    """
    subjects = follow_up(data, time, event, entry)
    cuts = np.unique(as_numbers(at, "at"))
    start = np.zeros(len(subjects.time)) if subjects.entry is None else subjects.entry
    outcome = {"time": time, "event": event} | ({} if entry is None else {"entry": entry})
    replaced = [
        (each if isinstance(each, str) else role).strip().casefold() for role, each in outcome.items()
    ]
    table = as_table(data)
    others = table.loc[subjects.used, [str(name).strip().casefold() not in replaced for name in table]]
    if taken := [name for name in ("entry", "time", "event", "period") if name in others]:
        advice = (
            'Pass entry="entry" to use it, or rename it.' if taken[0] == "entry" else "Rename or drop it."
        )
        raise DataError(f"The data already have a column {taken[0]!r}, which would be overwritten. {advice}")
    if entry is None and (subjects.event & (subjects.time == 0)).any():
        raise DataError(
            "An event at time 0 fits in no (entry, time] row. Record it as a small positive time."
        )

    # Ranked together, so that a cut within rounding error of an exit leaves no sliver of a row.
    places = distinct_times(np.concatenate([start, subjects.time, cuts]))[1]
    entry_place, exit_place, cut_place = np.split(places, [len(start), 2 * len(start)])
    cut_place, distinct = np.unique(cut_place, return_index=True)
    first, last = np.searchsorted(cut_place, entry_place, "right"), np.searchsorted(cut_place, exit_place)
    row, period = _pieces(first, np.where(exit_place > entry_place, last, first - 1))
    edges = np.concatenate([[-np.inf], cuts[distinct], [np.inf]])
    columns = {
        "entry": np.where(period == first[row], start[row], edges[period]),
        "time": np.where(period == last[row], subjects.time[row], edges[period + 1]),
        "event": (subjects.event[row] & (period == last[row])).astype(np.int64),
        "period": period + 1,
    }
    others = others.iloc[row]
    return pd.concat([pd.DataFrame(columns, others.index), others], axis=1)


def _pieces(first: NDArray[np.intp], last: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Every pair of a row and one of its periods, from the row's first period to its last."""
    count = last - first + 1
    if count.sum() > MOST_PIECES:
        raise DataError(
            f"Splitting follow-up so finely needs {count.sum():,} rows, and the limit is {MOST_PIECES:,}. "
            "Split at fewer times, round the times, or use ph_test, which needs no splitting."
        )
    row = np.arange(len(count)).repeat(count)
    return row, np.arange(len(row)) - (count.cumsum() - count - first)[row]


@dataclass(frozen=True, repr=False, eq=False)
class LogTimeFit(Fit):
    """A Cox model with terms x log(t), as returned by `CoxFit.with_log_time`."""

    _original: Fit
    _timed: list[int]

    def _standardised(self, new: Any) -> Floats:
        raise DataError("Here a hazard ratio depends on time: work it out from coef as exp(b1 + b2 log t).")


def fit_log_time(fit: Fit, columns: list[int]) -> LogTimeFit:
    """Give each subject a row in each of its risk sets, so that x log(t) can differ between them."""
    model, scaling = cast(PartialLikelihood, fit._maximum.likelihood), fit._maximum.scaling
    risk_sets = model.risk_sets
    places, one_event = np.unique(model.when, return_index=True)
    log_time = transformed_times(model, "log")[one_event]
    entered = np.zeros_like(risk_sets.last) if risk_sets.first is None else risk_sets.first
    row, which = _pieces(
        np.searchsorted(places, entered), np.searchsorted(places, risk_sets.last, "right") - 1
    )

    event = risk_sets.subjects.event[row] & (risk_sets.last[row] == places[which])
    pieces = FollowUp(np.ones(len(row)), event, None, None, np.ones(len(row), dtype=bool), 0)
    separate = RiskSets(pieces, strata=which)
    x = model.x[row] * scaling.scale  # still centred, which changes nothing within a risk set
    x = np.asfortranarray(np.column_stack([x, x[:, columns] * log_time[which, None]]))
    names = fit._names(fitted=True)
    names += [f"{names[column]}:log(time)" for column in columns]
    found = maximise(lambda z: PartialLikelihood(z, separate, model.ties), x, names, fit.n_events)
    return LogTimeFit(fit._design, found, names, fit._title, fit.level, fit, columns)
