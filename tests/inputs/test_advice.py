"""Code that a message offers is safe to paste: it gives the right result or stops, and never guesses."""

import re
from datetime import date

import pandas as pd
import pytest

import survlab as sl

TIMES = [1, 2, 3, 4, 5, 6]
CODINGS = [
    ("DECEASED", "LIVING"),
    ("1:DECEASED", "0:LIVING"),
    ("relapse", "event-free"),
    ("Dead", "Alive"),
    ("it's over", "well"),
    (2, 1),
    (1, 2),
    (0, 2),
]


def said(call, *arguments, **options):
    with pytest.raises(sl.DataError) as error:
        call(*arguments, **options)
    return str(error.value)


@pytest.mark.parametrize("table", [pd.DataFrame, dict])
@pytest.mark.parametrize(("event", "censored"), CODINGS)
def test_the_choices_are_shown_alike_and_work_once_filled_in(event, censored, table):
    data = table({"time": TIMES, "vital status": [event, censored, event, None, event, censored]})
    message = said(sl.kaplan_meier, data, event="vital status")
    offered, names = re.search(r"event=(.*?\}\))", message)[1], {"data": data, "pd": pd}
    assert "==" not in message and offered.count("...") == 2
    said(sl.kaplan_meier, data, event=eval(offered, names))  # pasted as it stands, it stops again

    filled = re.sub(r"([^{,]+): \.\.\.", lambda each: f"{each[1]}: {int(eval(each[1]) == event)}", offered)
    with pytest.warns(sl.DataWarning, match="Left out 1 of 6"):  # an unknown status is not taken as censored
        assert sl.kaplan_meier(data, event=eval(filled, names)).survival(3) == pytest.approx(4 / 5 * 2 / 3)


def test_values_passed_in_are_not_mistaken_for_a_column_of_the_same_name():
    data = pd.DataFrame({"time": [1, 2], "event": [1, 0]})
    assert "data[" not in said(sl.kaplan_meier, data, event=data["event"] + 1)


@pytest.mark.parametrize(
    ("name", "counts", "offers_codes"),
    [
        ("deaths", [0, 2, 1, 3, 0, 1], False),
        ("n_died", [0, 2, 1, 1, 0, 1], False),
        ("d", [0, 2, 1, 3, 0, 1], True),
    ],
)
def test_counts_of_deaths_are_not_taken_for_codes(name, counts, offers_codes):
    message = said(sl.kaplan_meier, {"time": TIMES, name: counts}, event=name)
    assert "counts the events" in message and (".map(" in message) == offers_codes


def test_a_near_miss_that_could_mean_the_opposite_is_not_suggested():
    assert "Did you mean" not in said(sl.kaplan_meier, {"time": [1], "event_free": [1]})
    assert "Did you mean 'event'" in said(sl.kaplan_meier, {"time": [1], "event": [1]}, event="evnt")
    data = {"time": [1, 2], "event": ["dead", "well"]}
    assert "Did you mean" not in said(sl.cumulative_incidence, data, censored="not dead")


@pytest.mark.parametrize("table", [pd.DataFrame, dict])
def test_the_offered_way_to_join_spellings_of_a_cause(table):
    data = table({"time": [1, 2, 3, 4], "event": ["Dead", "dead ", "Well", "other"]})
    offered = re.search(r"event=(.*)\.$", said(sl.cumulative_incidence, data, censored="Well"))[1]
    risks = sl.cumulative_incidence(data, censored="Well", event=eval(offered, {"data": data, "pd": pd}))
    assert risks["dead"].incidence(2) == pytest.approx(0.5)


def test_the_offered_conversion_keeps_a_missing_label_missing():
    data = pd.DataFrame({"time": [1, 2, 3], "event": 1, "arm": [date(2020, 1, 1), 5, None]})
    offered = re.search(r"with (\.astype\(.*\))", said(sl.kaplan_meier, data[:2], by="arm"))[1]
    with pytest.warns(sl.DataWarning, match="Left out 1"):
        assert len(sl.kaplan_meier(data, by=eval(f"data['arm']{offered}"))) == 2


def test_the_offered_century_puts_this_year_in_this_century():
    data = {"a": ["1 Jan 2020"], "b": [f"1 Jan {date.today():%y}"]}
    year = re.search(r"latest_year=(\d+)", said(sl.times_from_dates, data, start="a", end="b", order="dmy"))[
        1
    ]
    found = sl.times_from_dates(data, start="a", end="b", order="dmy", latest_year=int(year))
    assert found[0] == (date(date.today().year, 1, 1) - date(2020, 1, 1)).days


@pytest.mark.parametrize(
    ("time", "event", "cause"),
    [
        ([3, 5, 8, None, None, None], [1, 1, 1, 0, 0, 0], "without a time is censored.*look worse"),
        ([3, 5, 8, None, None, 9], [0, 0, 0, 1, 1, 1], "without a time has the event.*look better"),
        (TIMES, [1, None, 1, None, 1, None], "If a blank means censored"),
        ([3, 5, 8, 9, None, None], [1, 0, 1, 0, 1, 0], r"'time' \(2\)\.$"),
    ],
)
def test_gaps_that_follow_the_outcome_are_named_as_a_bias(time, event, cause):
    for estimator in (sl.kaplan_meier, sl.exponential, sl.crude_rates):
        with pytest.warns(sl.DataWarning, match=cause):
            estimator({"time": time, "event": event})
