"""Rows built from dated changes, rows checked, and rows split on a second clock."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survlab as sl

PEOPLE = pd.DataFrame({"id": ["b", "a", "c"], "time": [10, 20, 5], "event": [1, 1, 0], "dose": [1, 2, 3]})


def changes(*rows, columns=("dose",)):
    return pd.DataFrame(rows, columns=["id", "day", *columns])


def test_changes_before_entry_at_exit_twice_over_and_empty():
    table = changes(
        ["a", 20, 9], ["a", 8, None], ["a", 4, 5], ["a", 4, 5], ["b", -3, 7], ["b", 11, 9], ["c", 0, 4]
    )
    expected = [["b", 0, 10, 1, 7], ["a", 0, 4, 0, 2], ["a", 4, 20, 1, 5], ["c", 0, 5, 0, 4]]
    assert sl.rows_from_changes(PEOPLE, table).to_numpy().tolist() == expected
    assert sl.rows_from_changes(PEOPLE, table[:0]).to_numpy().tolist() == [
        ["b", 0, 10, 1, 1],
        ["a", 0, 20, 1, 2],
        ["c", 0, 5, 0, 3],
    ]


def test_a_second_table_of_changes_and_late_entry():
    rows = sl.rows_from_changes(PEOPLE[1:2].assign(entry=2), changes(["a", 1, 4], ["a", 9, 5]), entry="entry")
    moves = changes(["a", 6, "ward"], ["a", 9, "theatre"], columns=["place"]).astype({"place": "category"})
    rows = sl.rows_from_changes(rows, moves, entry="entry", before={"place": "home"})
    assert rows.to_numpy().tolist() == [
        ["a", 2, 6, 0, 4, "home"],
        ["a", 6, 9, 0, 4, "ward"],
        ["a", 9, 20, 1, 5, "theatre"],
    ]
    assert rows["place"].cat.categories[0] == "home"


def test_the_transplants_by_days_and_by_dates():
    patients = sl.load("jasa").replace({"time": {0: 0.5}})
    operated = patients.dropna(subset="wait").assign(heart=True)
    rows = sl.rows_from_changes(
        patients, operated[["id", "wait", "heart"]], when="wait", before={"heart": False}
    )
    dated = operated[["id", "transplanted", "heart"]]
    by_date = sl.rows_from_changes(
        patients, dated, when="transplanted", start="accepted", before={"heart": False}
    )
    pd.testing.assert_frame_equal(by_date, rows)
    # Of 69 transplants, two came on the first day and one on the last, and so start no row.
    assert (len(rows), rows["heart"].sum(), rows["event"].sum()) == (103 + 66, 68, 75) and rows[
        "heart"
    ].dtype == bool


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (
            changes(["a", 4, 5], ["b", 4, 1], ["a", 4, 6]),
            {},
            r"two values at the same time, in rows 0 \(a\), 2",
        ),
        (changes([1, 4, 5]), {}, "among the subjects"),
        (changes(["a", "2020-01-05", 5]), {}, "start="),
        (changes(["a", 4], columns=[]), {}, "assign"),
        (changes(["a", 4, 5]), {"before": {"doze": 0}}, "Did you mean 'dose'"),
        (changes(["a", 4, 5]), {"before": 0}, "one starting value"),
        (changes(["a", 4, 5]), {"lag": -1}, "before it was known"),
        (changes(["a", 4, 5]), {"when": "week"}, "no column 'week'"),
    ],
)
def test_bad_changes(table, options, message):
    with pytest.raises(sl.DataError, match=message):
        sl.rows_from_changes(PEOPLE, table, **options)


@pytest.mark.parametrize(
    ("row", "message"), [(["z", 4, 5], "not among the subjects"), (["a", None, 5], "'day' is missing")]
)
def test_changes_that_cannot_be_placed(row, message):
    with pytest.warns(sl.DataWarning, match=message):
        assert len(sl.rows_from_changes(PEOPLE, changes(["a", 4, 5], row))) == 4


def test_a_subject_listed_twice():
    with pytest.raises(sl.DataError, match="several rows for id b"):
        sl.rows_from_changes(pd.concat([PEOPLE, PEOPLE[:1]]), changes(["a", 4, 5]))


def test_every_kind_of_problem():
    rows = [
        [1, 5, 9, 0],
        [1, 0, 4, 1],
        [2, 0, 10, 0],
        [2, 2, 3, 0],
        [2, 5, 12, 1],
        [3, 4, 4, 0],
        [4, 0, None, 0],
    ]
    rows += [[5, 0, 0.1 + 0.2, 0], [5, 0.3, 1, 1]]
    found = sl.check_rows(pd.DataFrame(rows, columns=["id", "entry", "time", "event"]))
    assert found.fillna(-1).to_numpy().tolist() == [
        [1, "gap", 4, 5], [1, "after an event", 5, 9], [2, "overlap", 2, 3], [2, "overlap", 5, 10],
        [3, "no length", 4, 4], [4, "missing", 0, -1],
    ]  # fmt: skip


def test_a_second_clock_loses_no_time_and_leaves_no_sliver():
    data = {"time": [0.3, 0.2, 5, 1e-12], "event": [1, 1, 1, 1], "born": [1949.7, 1950, 1938, 1950]}
    rows = sl.split_follow_up(data, [1940, 1950], offset="born", band="year")
    assert_allclose(
        rows.iloc[:, :4],
        [[0, 0.3, 1, 1940], [0, 0.2, 1, 1950], [0, 2, 0, -np.inf], [2, 5, 1, 1940], [0, 1e-12, 1, 1950]],
    )
    fit = sl.poisson(
        rows.assign(event=1), "C(year)", events="event", person_time=rows["time"] - rows["entry"]
    )
    assert_allclose(fit.rate({"year": [-np.inf, 1940, 1950]}), [1 / 2, 2 / 3.3, 2 / 0.2])
    with pytest.raises(sl.DataError, match="already have a column 'born'"):
        sl.split_follow_up(data, 1950, offset="born", band="born")
