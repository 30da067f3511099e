"""Data that pass the input check, but to which a model cannot be fitted."""

from typing import Any

import pandas as pd

from survlab.errors import DataError
from survlab.inputs.columns import Column, Data, Floats, Source, find_column
from survlab.inputs.subjects import FollowUp


def check_clock_starts_at_zero(
    data: Data,
    time: Source,
    entry: Source | None,
    subjects: FollowUp,
    index: pd.Index,
    allow_instant_events: bool,
) -> None:
    """A parametric model has no time before 0, and only a constant hazard can have an event at 0."""

    def refuse(source: Source, role: str, values: Floats, offending: Any, problem: str) -> None:
        if offending.any():
            column = Column(find_column(data, source, role).name, pd.Series(values, index))
            raise DataError(f"Column {column.name!r} {problem.format(rows=column.rows(offending))}")

    if not (allow_instant_events and subjects.time.any()):
        problem = (
            "has an event at time 0 in {rows}, but this model's event times must be positive. "
            "Record such times in a finer unit, or as half the smallest unit, or use sl.cox."
        )
        refuse(time, "time", subjects.time, subjects.event & (subjects.time == 0), problem)
    if entry is not None and subjects.entry is not None:
        problem = "is negative in {rows}, but this model's clock starts at 0. Use 0 for entry at the start."
        refuse(entry, "entry", subjects.entry, subjects.entry < 0, problem)
