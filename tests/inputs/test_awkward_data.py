"""Each kind of awkward input, against every estimator that needs no model."""

import pickle
from dataclasses import FrozenInstanceError
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survlab as sl


def incidence(data, **options):
    return sl.cumulative_incidence(data, censored=0, **options)


CURVES = [sl.kaplan_meier, sl.nelson_aalen]
NEED_0_OR_1 = [*CURVES, sl.logrank, sl.restricted_mean_difference]
every_estimator = pytest.mark.parametrize("estimator", [*NEED_0_OR_1, incidence])


@pytest.fixture
def data():
    return pd.DataFrame(
        {
            "time": [2.0, 3, 3, 6, 9, 1, 3, 5, 7, 9],
            "event": [1, 0, 1, 1, 0, 1, 1, 0, 1, 0],
            "arm": list("aaaaabbbbb"),
        },
        index=range(10, 20),
    )


def numbers(result):
    """All the numbers in a result, however deeply its curves are nested."""
    if hasattr(result, "values"):
        return np.concatenate([numbers(each) for each in result.values()])
    return result.table.to_numpy(dtype=float).ravel()


def assert_same(estimator, awkward, clean, **options):
    assert_allclose(
        numbers(estimator(awkward, **{"by": "arm"} | options)), numbers(estimator(clean, by="arm"))
    )


def changed(data, column, value, row=12):
    values = data[column].astype(object)
    values.at[row] = value
    return data.assign(**{column: values.infer_objects()})


@every_estimator
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (-3, r"'time' is negative in row 12 \(-3"),
        (np.inf, "'time' is infinite in row 12"),
        ("three", r"'time' must hold numbers.*row 12 \(three\)"),
        ("3,5", "row 12.*sl.read_data"),
        ("2020-01-05", "row 12.*times_from_dates"),
        (pd.Timestamp("2020-01-05"), "row 12.*times_from_dates"),
        (3 + 1j, "must hold numbers"),
        ([3], "one value in each cell"),
    ],
)
def test_impossible_times(estimator, data, value, message):
    with pytest.raises(sl.DataError, match=message):
        estimator(changed(data, "time", value), by="arm")


@every_estimator
@pytest.mark.parametrize("column", ["time", "event", "arm"])
@pytest.mark.parametrize("gap", [None, np.nan, pd.NA])
def test_missing_values_are_left_out_and_counted(estimator, data, column, gap):
    awkward = changed(data, column, gap)
    with pytest.warns(sl.DataWarning, match=rf"Left out 1 of 10 rows .* '{column}' \(1\)"):
        assert_same(estimator, awkward, data.drop(12))
        assert "1 row left out" in repr(estimator(awkward, by="arm"))


@every_estimator
def test_a_gap_is_seen_when_two_arguments_share_a_name(estimator, data):
    awkward = changed(data, "time", np.nan)
    with pytest.warns(sl.DataWarning, match="Left out 1 of 10"):
        assert_same(estimator, awkward, data.drop(12), event=data["event"].rename("time"))


@every_estimator
@pytest.mark.parametrize(
    "disguise",
    [
        lambda d: d.set_axis([0] * 10),
        lambda d: d.set_index(["arm", "time"], drop=False),
        lambda d: d.rename(columns=lambda name: f" {name.upper()}"),
        lambda d: d.convert_dtypes(),
        lambda d: d.astype(object),
        lambda d: d.astype("category"),
        lambda d: d.astype({"time": "uint8", "event": bool}),
        lambda d: d.assign(time=d["time"].astype(str)),
        lambda d: d.assign(time=d["time"].map(Decimal)),
        lambda d: d.assign(arm=pd.Categorical(d["arm"], ["unused", "a", "b"])),
        lambda d: d.to_dict(),
        lambda d: d.to_dict("list"),
        lambda d: {"time": d["time"], "event": d["event"].sort_values(), "arm": d["arm"].iloc[::-1]},
    ],
)
def test_the_same_data_in_another_container(estimator, data, disguise):
    assert_same(estimator, disguise(data), data)


@pytest.mark.parametrize("estimator", NEED_0_OR_1)
@pytest.mark.parametrize("words", [("no", "Yes "), ("FALSE", "TRUE"), ("N", "y"), ("0.0", "1.0"), ("F", "T")])
def test_words_for_events(estimator, data, words):
    assert_same(estimator, data.assign(event=[words[code] for code in data["event"]]), data)


@pytest.mark.parametrize("estimator", NEED_0_OR_1)
@pytest.mark.parametrize("codes", [(1, 2), ("survived", "dead")])
def test_other_status_codes_are_refused(estimator, data, codes):
    choices = ", ".join(rf"{code!r}: \.\.\." for code in sorted(codes))
    with pytest.raises(sl.DataError, match=rf"pass event=data\['event'\]\.map\({{{choices}}}\)"):
        estimator(data.assign(event=[codes[code] for code in data["event"]]), by="arm")


def test_the_suggested_fix_keeps_an_unknown_status_unknown(data):
    coded = changed(data.assign(event=data["event"] + 1), "event", None)
    with pytest.raises(sl.DataError) as error:
        sl.kaplan_meier(coded)
    offered = str(error.value).split("pass event=")[1].split(", with")[0]
    fix = eval(offered.replace("...", "0", 1).replace("...", "1"), {"data": coded})
    with pytest.warns(sl.DataWarning, match="Left out 1"):
        assert_same(sl.kaplan_meier, coded, data.drop(12), event=fix)


@pytest.mark.parametrize("estimator", NEED_0_OR_1)
def test_times_written_with_a_plus(estimator, data):
    written = data.assign(time=["2", "3+", 3, "6", "9 +", "1", "3", "5.0+", "7", "9+"])
    assert_same(estimator, written.drop(columns="event"), data)
    assert_same(estimator, written, data)
    with pytest.raises(sl.DataError, match=r"disagrees with 'event' in rows 11 \(3\+\)"):
        estimator(written.assign(event=1), by="arm")


@every_estimator
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "tme"}, "Did you mean 'time'"),
        ({"by": "arms"}, "Did you mean 'arm'"),
        ({"time": None}, "time must be a column name"),
        ({"event": None}, "event must be a column name"),
        ({"event": [1, 0]}, "has 2 values"),
        ({"time": [True] * 10}, "swapped"),
        ({"weights": [0.5] * 10}, "whole numbers"),
        ({"weights": [1e300] * 10}, "whole numbers"),
        ({"weights": [0] * 10}, "No rows are left"),
        ({"entry": [2.5] * 10}, "later than the exit time in rows 10"),
        ({"by": [["a"]] * 10}, "labels of one kind"),
    ],
)
def test_bad_arguments(estimator, data, options, message):
    with pytest.raises(sl.DataError, match=message):
        estimator(data, **{"by": "arm"} | options)


@every_estimator
@pytest.mark.parametrize("nothing", [{}, {"time": [], "event": [], "arm": []}, [1, 2], "trial.csv", None])
def test_no_data(estimator, nothing):
    with pytest.raises(sl.DataError):
        estimator(nothing, by="arm")


@every_estimator
def test_entry_equal_to_exit_is_left_out(estimator, data):
    entry = np.where(data.index == 12, 0.1 * 3 * 10, 0)  # 3, but for rounding
    with pytest.warns(sl.DataWarning, match="row 12.*exit must be later than entry"):
        assert_same(estimator, data, data.drop(12), entry=entry)


@every_estimator
def test_near_ties_are_ties(estimator, data):
    assert_same(estimator, changed(data, "time", 3 - 1e-12, row=11), data)


def test_single_precision_times_step_where_they_are_written():
    km = sl.kaplan_meier({"time": np.float32([0.1, 0.2]), "event": [1, 0]})
    assert km.survival(0.1) == 0.5


def test_a_subject_who_enters_at_an_event_time_is_not_at_risk_for_it():
    data = {"entry": [0, 0, 2, 0], "time": [2, 5, 5, 5], "event": [1, 0, 0, 0], "arm": list("aabb")}
    assert sl.kaplan_meier(data, entry="entry").survival(2) == pytest.approx(2 / 3)
    assert sl.nelson_aalen(data, entry="entry").cumulative_hazard(2) == pytest.approx(1 / 3)
    assert incidence(data, entry="entry")[1].incidence(2) == pytest.approx(1 / 3)
    assert_allclose(sl.logrank(data, by="arm", entry="entry").expected, [2 / 3, 1 / 3])


def test_events_at_time_zero():
    data = {"time": [0, 4, 4, 4], "event": [1, 0, 0, 0], "arm": list("aabb")}
    assert sl.kaplan_meier(data).survival(0) == 0.75
    assert sl.nelson_aalen(data).cumulative_hazard(0) == 0.25
    assert incidence(data)[1].incidence(0) == 0.25
    assert sl.logrank(data, by="arm").statistic == pytest.approx(1)
    assert sl.restricted_mean_difference(data, by="arm").estimate == 2


def test_no_events(data):
    data["event"] = 0
    km = sl.kaplan_meier(data)
    assert (km.table[["survival", "lower", "upper"]] == 1).all(axis=None) and np.isnan(km.median)
    assert (sl.nelson_aalen(data).table[["cumulative_hazard", "se", "upper"]] == 0).all(axis=None)
    gain = sl.restricted_mean_difference(data, by="arm")
    assert gain.estimate == pytest.approx(0) and np.isnan(gain.p_value)
    for estimator in (sl.logrank, incidence):
        with pytest.raises(sl.DataError, match="no events"):
            estimator(data, by="arm")


def test_a_group_with_no_events():
    data = {"time": [1, 3, 3, 3], "event": [1, 0, 0, 0], "arm": list("aabb")}
    assert sl.logrank(data, by="arm").table.loc["b"].tolist() == [2, 0, 0.5, 0.25]
    assert incidence(data, by="arm")["b"][1].at(3).iloc[0].tolist() == [3, 2, 0, 0, 0, 0]
    assert sl.restricted_mean_difference(data, by="arm").table["estimate"].tolist() == [2, 3, 1]


def test_a_group_with_nobody_at_risk_costs_a_degree_of_freedom(data):
    early = pd.DataFrame({"time": [0.5], "event": 0, "arm": "c"})
    with pytest.warns(sl.DataWarning, match="1 df rather than 2.*'c'"):
        test = sl.logrank(pd.concat([data, early]), by="arm")
    clean = sl.logrank(data, by="arm")
    assert_allclose([test.df, test.p_value, test.simple.p_value], [1, clean.p_value, clean.simple.p_value])


def test_groups_that_never_share_a_stratum_are_not_compared(data):
    both = pd.concat([data.assign(site=1), data.assign(site=2, arm=data["arm"].str.upper())])
    with pytest.warns(sl.DataWarning, match="2 df rather than 3"):
        test = sl.logrank(both, by="arm", strata="site")
    assert test.statistic == pytest.approx(2 * sl.logrank(data, by="arm").statistic)
    with pytest.raises(sl.DataError, match="cannot be compared"):
        sl.logrank(data, by="arm", strata="arm")


def test_strata_without_events_or_with_one_group_add_nothing(data):
    idle = pd.concat([data.assign(site=1), data.assign(site=2, event=0), data.assign(site=3, arm="a")])
    found = sl.logrank(idle, by="arm", strata="site", rho=1)
    assert found.statistic == pytest.approx(sl.logrank(data, by="arm", rho=1).statistic)


def test_a_risk_set_that_dies_out_before_others_enter():
    data = {"entry": [0, 2, 2], "time": [1, 3, 4], "event": [1, 1, 0], "arm": list("aab")}
    for estimator in (sl.kaplan_meier, incidence):
        with pytest.warns(sl.DataWarning, match="falls to 0 at time 1"):
            estimator(data, entry="entry")
    assert sl.logrank(data, by="arm", entry="entry").statistic == pytest.approx(1)
    with pytest.raises(sl.DataError, match="infinite weight"):
        sl.logrank(data, by="arm", entry="entry", rho=-1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: sl.logrank(d.assign(arm="a"), by="arm"), "always 'a'"),
        (lambda d: sl.logrank(d, by="arm", rho=np.nan), "rho must be"),
        (lambda d: sl.logrank(d, by="arm", rho=1).simple, "rho=0"),
        (lambda d: sl.logrank(d, by="arm", strata=["evnt"]), "Did you mean 'event'"),
        (lambda d: sl.logrank(d, by="arm").time_table("c"), "no group 'c'"),
        (lambda d: sl.logrank(pd.concat([d] * 30), by=range(300)), "pd.cut"),
        (lambda d: sl.restricted_mean_difference(d, by="time"), "exactly two groups"),
        (lambda d: sl.restricted_mean_difference(d, by="arm", tau=-1), "tau must be"),
        (lambda d: sl.restricted_mean_difference(d, by="arm", reference="c"), "no group 'c'"),
        (lambda d: sl.cumulative_incidence(d, event="arm"), "censored=.*holds 'a', 'b'"),
        (lambda d: sl.cumulative_incidence(d, censored="alive"), "not a value of 'event'"),
        (lambda d: sl.cumulative_incidence(d, event=list("xxXXyyyyyy"), censored="y"), "several ways"),
        (lambda d: sl.cumulative_incidence(d, event=list("xx  yyyyyy"), censored="y"), "blank cells"),
        (lambda d: sl.kaplan_meier(d, conf_type=np.array([1, 2])), "not an option"),
        (lambda d: sl.kaplan_meier(d).survival(np.timedelta64(3, "D")), "must be a number"),
    ],
)
def test_requests_that_make_no_sense(data, call, message):
    with pytest.raises(sl.DataError, match=message):
        call(data)


def test_tau_past_the_end_of_follow_up(data):
    with pytest.warns(sl.DataWarning, match="past the end of follow-up"):
        sl.restricted_mean_difference(data, by="arm", tau=20)


@every_estimator
def test_inputs_and_results_are_independent(estimator, data):
    arrays = {name: np.array(values) for name, values in data.items()}
    result = estimator(arrays, by="arm")
    assert_frame_equal(pd.DataFrame(arrays, data.index), data)
    before = numbers(result)
    arrays["time"][:] = 0
    table = result.table
    table.iloc[:, :] = 0
    assert_allclose(numbers(result), before)
    assert_allclose(numbers(pickle.loads(pickle.dumps(result))), before)
    with pytest.raises(FrozenInstanceError):
        result.by = "other"


@every_estimator
@pytest.mark.parametrize(
    "labels", [("<script>x</script>", "a & <b>"), (0, 1), (False, True), ((1, 2), (1, 3))]
)
def test_labels_stay_text_in_tables(estimator, data, labels):
    result = estimator(data.assign(**{"<i>arm": [labels[0]] * 5 + [labels[1]] * 5}), by="<i>arm")
    html = result._repr_html_()
    assert not any(tag in html for tag in ("<script>", "<b>", "<i>"))
    assert "&lt;i&gt;arm" in html
    assert all(f"\n{label}" in repr(result) for label in labels)


@pytest.mark.parametrize("estimator", [*CURVES, incidence])
def test_labels_stay_text_in_plots(estimator, data):
    figure = Figure()
    result = estimator(data.assign(arm=[r"$\oops$"] * 5 + ["_hidden"] * 5), by="arm")
    ax = result.plot(ax=figure.subplots(), at_risk=True)
    figure.draw_without_rendering()
    first, second = (text.get_text() for text in ax.get_legend().get_texts())
    assert r"\$\oops\$" in first and "_hidden" in second
