"""Follow-up life tables: cases derived by hand, awkward data and bad input."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import survlab as sl

GAPPY = {"time": [1, 3, 4, 6, 8, 9, 16, 17, 19], "event": [1, 0, 1, 1, 1, 0, 1, 0, 1]}
COUNTS = {"at_risk": [10, 6], "events": [2, 3], "censored": [2, 0]}


def test_a_band_without_exits_and_a_band_past_the_last_time():
    """The case km-life-table-empty-intervals, whose counts are R's."""
    result = sl.follow_up_table(GAPPY, breaks=[0, 5, 10, 15, 20, 25])
    table = result.table
    assert table["start"].tolist() == [0, 5, 10, 15, 20]
    assert table["at_risk"].tolist() == [9, 6, 3, 3, 0]
    assert table["events"].tolist() == [2, 2, 0, 2, 0]
    assert table["censored"].tolist() == [1, 1, 0, 1, 0]
    assert_allclose(table["survival"], np.cumprod([6.5 / 8.5, 3.5 / 5.5, 1, 0.5 / 2.5, np.nan]))
    assert_allclose(result.hazard_table["hazard"], [2 / 37.5, 2 / 22.5, 0, 2 / 7.5, np.nan])
    assert_allclose(result.hazard_table["se"], np.sqrt(2) / [37.5, 22.5, np.inf, 7.5, np.nan])


def test_survival_that_has_reached_zero_stays_there():
    assert_allclose(
        sl.follow_up_table(sl.parse_times("1 3"), breaks=[0, 2, 4, 6]).survival([2, 4, 6]), [0.5, 0, 0]
    )


def test_without_events_survival_is_one():
    table = sl.follow_up_table(sl.parse_times("1+ 3+"), breaks=[0, 2]).table
    assert table.loc[0, ["survival", "se", "lower", "upper"]].tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
@pytest.mark.parametrize(("time", "edge"), [(0.3, 0.3), (0.3, 0.1 + 0.2), (0.1 + 0.2, 0.3), (0.7 - 0.4, 0.3)])
def test_a_time_on_a_break_is_in_the_later_band(time, edge, unit):
    data = {"time": unit * np.array([0, time, 0.9]), "event": [1, 1, 0]}
    result = sl.follow_up_table(data, breaks=unit * np.array([0, edge, 0.6]))
    assert result.table["events"].tolist() == [1, 1]
    assert result.survival(unit * time) == pytest.approx(2 / 3)


def test_times_outside_the_breaks_are_not_pulled_in():
    table = sl.follow_up_table(GAPPY, breaks=[4, 16]).table
    assert table.loc[0, ["at_risk", "events", "censored"]].tolist() == [7, 3, 1]


def test_without_censoring_greenwood_is_binomial():
    table = sl.follow_up_table({"time": range(20), "event": [1] * 20}, breaks=[0, 3, 4, 11]).table
    S = np.array([17, 16, 9]) / 20
    assert_allclose(table[["survival", "se"]].T, [S, np.sqrt(S * (1 - S) / 20)])


def test_those_who_join_inside_a_band_count_as_halves():
    data = {"entry": [0, 0, 1, 0.1 + 0.2 + 1.7, 3], "time": [1, 9, 9, 3, 9], "event": [1, 0, 0, 1, 0]}
    table = sl.follow_up_table(data, breaks=[0, 2, 4], entry="entry").table
    assert table[["at_risk", "joined", "effective"]].to_numpy().tolist() == [[2, 1, 2.5], [3, 1, 3.5]]
    with pytest.raises(sl.DataError, match="fewer than its events"):
        sl.follow_up_table({"time": [1.5], "event": [1]}, breaks=[0, 2], entry=[1])


def test_weights_repeated_rows_and_counts_agree():
    data = pd.DataFrame({"time": [1, 1, 7, 12], "event": [1, 0, 1, 0], "n": [2, 2, 3, 3]})
    counted = sl.follow_up_table_from_counts(COUNTS, breaks=[0, 5, 10]).table
    assert_allclose(counted["survival"], [7 / 9, 7 / 18])
    for rows, weights in [(data, "n"), (data.loc[data.index.repeat(data["n"])][::-1], None)]:
        pd.testing.assert_frame_equal(
            sl.follow_up_table(rows, breaks=[0, 5, 10], weights=weights).table, counted
        )


def test_groups_show_and_plot_together_and_missing_rows_are_reported():
    data = GAPPY | {"arm": ["<b>"] * 4 + ["c"] * 4 + [None]}
    with pytest.warns(sl.DataWarning, match="Left out 1 of 9"):
        arms = sl.follow_up_table(data, breaks=[0, 5], by="arm")
    assert arms.table["at_risk"].to_dict() == {"<b>": 4, "c": 4}
    assert "<b>" not in arms._repr_html_() and "1 row left out" in repr(arms)
    ax = arms.plot(Figure().subplots())
    assert_allclose([line.get_ydata() for line in ax.lines], [[1, 1.5 / 3.5], [1, 1]])


def test_counts_that_do_not_balance_name_their_group_and_time():
    cohorts = sl.load("annual_cohorts").eval("censored = lost + withdrawn")
    with pytest.warns(
        sl.DataWarning, match="for cohort 1998 do not balance: 8 are left at time 2, but 6"
    ) as seen:
        tables = sl.follow_up_table_from_counts(cohorts, breaks=range(6), events="deaths", by="cohort")
    assert len(seen) == 1
    assert [len(each.table) for each in tables.values()] == [5, 4, 3, 2, 1]


def test_breaks_that_miss_everybody_warn():
    with pytest.warns(sl.DataWarning, match="Nobody is followed between 100 and 200"):
        sl.follow_up_table(GAPPY, breaks=[100, 200])


@pytest.mark.parametrize(
    "breaks",
    [5, [5], [], [0, 5, 5], [5, 0], [0, np.inf], [0, np.nan], [-5, 5], "monthly", [0, 0.3, 0.1 + 0.2]],
)
def test_bad_breaks_are_refused(breaks):
    with pytest.raises(sl.DataError, match="^breaks "):
        sl.follow_up_table(GAPPY, breaks=breaks)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"events": [2, 7]}, {}, "More leave than are at risk.*row 1"),
        ({"at_risk": [9.5, 6]}, {}, "whole numbers"),
        ({"censored": [2, None]}, {}, "missing in row 1"),
        ({"censored": [2, -1]}, {}, "cannot be negative"),
        ({"censored": [2]}, {}, "'censored' has 1"),
        ({}, {"breaks": [0, 5]}, "2 rows of counts need 3 breaks"),
        ({"arm": ["a", None]}, {"by": "arm"}, "Label every row"),
        ({}, {"conf_type": "logit"}, "not an option"),
        ({}, {"level": 95}, "proportion"),
    ],
)
def test_bad_counts_are_refused_with_their_cause(change, options, message):
    with pytest.raises(sl.DataError, match=message):
        sl.follow_up_table_from_counts(COUNTS | change, **{"breaks": [0, 5, 10]} | options)


def test_survival_between_breaks_is_not_guessed():
    with pytest.raises(sl.DataError, match="no value at 7.*0, 5, 10"):
        sl.follow_up_table(GAPPY, breaks=[0, 5, 10]).survival(7)
