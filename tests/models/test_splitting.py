"""Splitting at each subject's own time. The expected rows are written out by hand."""

import numpy as np
import pandas as pd
import pytest

import survlab as sl

QUEUE = pd.DataFrame(
    {"time": [9, 6, 8, 4, 7], "event": [1, 1, 0, 1, 1], "wait": [3, np.nan, 0, 4, 2]}, list("abcde")
)
ROWS = [["a", 0, 3, 0, 1], ["a", 3, 9, 1, 2], ["b", 0, 6, 1, 1], ["c", 0, 8, 0, 2], ["d", 0, 4, 1, 1]]
ROWS += [["e", 0, 2, 0, 1], ["e", 2, 7, 1, 2]]


def listed(rows):
    return rows[["entry", "time", "event", "period"]].reset_index().values.tolist()


@pytest.mark.parametrize(
    "at",
    ["wait", ["wait"], QUEUE["wait"], QUEUE["wait"][::-1], QUEUE["wait"].dropna(), QUEUE["wait"].rename(None)]
    + [QUEUE["wait"].to_numpy(), QUEUE["wait"].tolist()],
)
def test_each_row_is_cut_at_its_own_time(at):
    assert listed(sl.split_follow_up(QUEUE, at=at)) == ROWS


def test_two_times_for_each_subject():
    rows = sl.split_follow_up(QUEUE[:2].assign(second=[5, 2], third=[5, 9]), at=["wait", "second", "third"])
    assert listed(rows) == [
        ["a", 0, 3, 0, 1],
        ["a", 3, 5, 0, 2],
        ["a", 5, 9, 1, 4],
        ["b", 0, 2, 0, 1],
        ["b", 2, 6, 1, 2],
    ]


@pytest.mark.parametrize("at", [QUEUE["time"], QUEUE.loc[QUEUE["event"] == 1, "time"], [4, 6, 7, 20, 30]])
def test_exit_times_and_rising_lists_cut_everybody(at):
    assert sl.split_follow_up(QUEUE, at=at).loc["c", "time"].tolist() == [4, 6, 7, 8]


def test_a_list_that_could_mean_either():
    with pytest.raises(sl.DataError, match="one time for each row"):
        sl.split_follow_up(QUEUE, at=[5, 1, 2, 2, 3])
    with pytest.warns(sl.DataWarning, match="every row was cut at all of them"):
        sl.split_follow_up({"time": [20] * 10, "event": [1] * 10}, at=range(1, 11))


def test_dates_must_first_become_times():
    with pytest.raises(sl.DataError, match="times_from_dates"):
        sl.split_follow_up(QUEUE.assign(grafted=pd.Timestamp("2020-01-01")), at="grafted")


def test_ids_are_checked_and_kept():
    assert sl.split_follow_up(QUEUE[:2], at=7, id=[11, 12])["id"].tolist() == [11, 11, 12]
    with pytest.raises(sl.DataError, match="overlap"):
        sl.split_follow_up(QUEUE[:2], at=7, id=[11, 11])
