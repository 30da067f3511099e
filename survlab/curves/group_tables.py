"""The tables of groups against events, one for each event time, that a log-rank test adds up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survlab.curves.risk_sets import RiskSets
from survlab.inputs.columns import Data, Floats, Source, find_columns, find_groups
from survlab.inputs.curve_checks import check_groups
from survlab.inputs.subjects import check_data, whole_spells


@dataclass(frozen=True, eq=False)
class GroupTables:
    """`at_risk` and `events` have a row for each event time in each stratum, and a column for each group."""

    at_risk: Floats
    events: Floats
    stratum: NDArray[np.intp]
    when: pd.DataFrame  # the time of each table, and its stratum's label if there are strata
    by: str
    groups: list[Any]
    sizes: Floats
    within: list[str]  # the columns that make the strata
    left_out: int


def count_at_event_times(data: Data, by: Source, strata: Source | None, **columns: Any) -> GroupTables:
    """Check the data, and count each group's subjects at risk and events."""
    data = check_data(data)
    column = find_groups(data, by)
    layers = [] if strata is None else find_columns(data, strata, "strata")
    subjects = whole_spells(data, **columns, also=[column, *layers])
    group, groups = subjects.codes(column)
    check_groups(column.name, groups, subjects)

    stratum, labels = subjects.joint_codes(layers)
    risk_sets, count = RiskSets(subjects, stratum if stratum.any() else None), subjects.count
    has_event = risk_sets.sum_leaving(count * subjects.event) > 0
    at_risk, events = [], []
    for g in range(len(groups)):
        members = count * (group == g)
        at_risk.append(risk_sets.sum_at_risk(members)[has_event])
        events.append(risk_sets.sum_leaving(members * subjects.event)[has_event])

    table_stratum = risk_sets.stratum[has_event]
    when = {"stratum": pd.Index(labels, tupleize_cols=False)[table_stratum]} if layers else {}
    return GroupTables(
        np.column_stack(at_risk),
        np.column_stack(events),
        table_stratum,
        pd.DataFrame(when | {"time": risk_sets.time[has_event]}),
        column.name,
        groups,
        np.array([each.size for _, each in subjects.groups(column)], dtype=float),
        [layer.name for layer in layers],
        subjects.left_out,
    )
