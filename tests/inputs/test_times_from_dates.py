from datetime import date

import numpy as np
import pandas as pd
import pytest

import survlab as sl


def days(start, end, **options):
    return sl.times_from_dates({"a": [start], "b": [end]}, start="a", end="b", **options)[0]


@pytest.mark.parametrize(
    "start",
    ["2020-04-03", "2020/4/3", "3 Apr 2020", "April 3rd, 2020", "03APR2020", "3-apr-2020", 20200403]
    + [date(2020, 4, 3), pd.Timestamp("2020-04-03"), np.datetime64("2020-04-03"), " 2020-04-03T00:00:00"],
)
def test_dates_with_one_meaning(start):
    assert days(start, "2020-05-01") == 28


def test_day_and_month_are_settled_by_the_data_or_by_the_user():
    assert days("03/04/2020", "13/04/2020") == 10
    assert days("03/04/2020", "04/13/2020") == 40
    with pytest.raises(sl.DataError, match=r"row 0 \(03/04/2020\).*order='dmy'"):
        days("03/04/2020", "05/06/2020")
    assert days("03.04.2020", "05.06.2020", order="dmy") == 63
    assert days("03/04/2020", "05/06/2020", order="mdy") == 63
    assert days("03/04/2020", "03/05/2020", order="mdy") == 1


def test_two_digit_years():
    with pytest.raises(sl.DataError, match="latest_year="):
        days("1/1/50", "1/1/10", order="dmy")
    assert days("1/1/50", "1/1/10", order="dmy", latest_year=2025, unit="years") == 60


def test_times_of_day_and_time_zones():
    assert days("4/13/2020 12:30 AM", "4/13/2020 1:00 PM", unit="hours") == 12.5
    assert days("2020-03-29T00:00+01:00", "2020-03-29T05:00+02:00", unit="hours") == 4


def test_missing_dates_and_row_labels():
    data = pd.DataFrame(
        {"In": pd.to_datetime(["2020-01-01", None, "2020-01-01"]), "out": ["2020-01-15"] * 2 + [""]}
    )
    weeks = sl.times_from_dates(data.set_axis([7, 7, 9]), start="in", end="out", unit="weeks")
    pd.testing.assert_series_equal(weeks, pd.Series([2, np.nan, np.nan], [7, 7, 9], name="time"))


def test_dates_that_a_spreadsheet_half_converted():
    data = {"a": ["2020-03-04", "25/04/2020"], "b": ["2021-01-01"] * 2}
    with pytest.warns(sl.DataWarning, match="swapped"):
        sl.times_from_dates(data, start="a", end="b")


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2020-05-01", "2020-04-03", "'b' is earlier than 'a' in row 0"),
        ("13/04/2020", "04/14/2020", "same order"),
        ("2020-02-30", "2020-04-03", "Cannot read the date in column 'a'"),
        ("April 2020", "2020-05-03", "Cannot read"),
        ("3 Ju 2020", "2020-09-03", "Cannot read"),
        (43845, 43900, "plain number"),
        ("2020-01-01T00:00Z", "2020-04-03", "time zone"),
    ],
)
def test_refusals(start, end, message):
    with pytest.raises(sl.DataError, match=message):
        days(start, end)
