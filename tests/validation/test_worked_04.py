"""Chapter 4's worked answers, against R."""

import numpy as np
import pytest

import survlab as sl
from reference import agrees, worked

LEFT_OUT = {}

AIDS, AML, OVARIAN, CLINIC = map(sl.load, ["aids10", "aml", "ovarian", "clinic30"])
MAINTAINED, NONMAINTAINED = (rows for _, rows in AML.groupby("group"))
Z = 1.959963984540054


def steps(data, **options):
    """The columns of the worked tables, at the event times."""
    rows = sl.kaplan_meier(data, **options).table.query("events > 0").rename(columns={"events": "deaths"})
    options.pop("conf_type", None)
    hazard = sl.nelson_aalen(data, **options)
    q = rows["deaths"] / rows["at_risk"]
    return rows.assign(
        q=q,
        p=1 - q,
        nelson_aalen=hazard.cumulative_hazard(rows["time"]),
        survival_nelson_aalen=hazard.survival(rows["time"]),
    )


def columns_of(table, entry):
    return {name: table[name] for name in worked(4)[entry]["values"] if name in table}


def slope_interval(km):
    """The median's delta-method variance and interval, as section 4.6 works them."""
    times = km.table.query("events > 0")["time"]
    before, after = times[times < km.median].max(), times[times > km.median].min()
    slope = (km.survival(before) - km.survival(after)) / (after - before)
    se = km.at(km.median)["se"][0] / slope
    return {
        "median": km.median,
        "median_variance": se**2,
        "median_ci": [km.median - Z * se, km.median + Z * se],
    }


def limits(data, time, **options):
    return sl.kaplan_meier(data, **options).at(time).loc[0, ["lower", "upper"]]


@pytest.mark.parametrize(
    ("entry", "data", "options"),
    [
        ("complete-kaplan-meier", AIDS.assign(event=1), {}),
        ("censored-kaplan-meier", AIDS, {}),
        ("censored-conditional-probabilities", AIDS, {}),
        ("melanoma-kaplan-meier", sl.load("melanoma50"), {}),
        ("ovarian-single", OVARIAN.query("treatment == 'single'"), {"conf_type": "log"}),
        ("ovarian-double", OVARIAN.query("treatment == 'double'"), {"conf_type": "log"}),
        ("clinic-time-on-study", CLINIC.assign(time=CLINIC["time"] - CLINIC["entry"]), {}),
    ],
)
def test_tables(entry, data, options):
    agrees(4, entry, **columns_of(steps(data, **options), entry))


def test_complete_data():
    km = sl.kaplan_meier(AIDS.assign(event=1))
    midpoint = km.quantile(0.5, midpoint=True)
    agrees(
        4,
        "complete-mean-median",
        mean=km.restricted_mean().estimate,
        median=km.median,
        median_survfit=midpoint,
    )

    data = MAINTAINED.query("time != 13 or event == 1").assign(event=1)
    km, table = sl.kaplan_meier(data), steps(data).fillna({"se": 0})  # the binomial error of 0 is 0
    agrees(
        4,
        "problem-4-1",
        **columns_of(table, "problem-4-1"),
        mean_area=km.restricted_mean().estimate,
        mean_times=data["time"].mean(),
        median=km.median,
        median_survfit=km.quantile(0.5, midpoint=True),
    )


def test_summaries_of_the_ten_patients():
    km, table = sl.kaplan_meier(AIDS), steps(AIDS)
    agrees(4, "survival-at-a-death-time", greater=km.survival(27), greater_or_equal=km.survival(26.999))
    agrees(4, "censored-median", **slope_interval(km), greenwood_variance=km.at(27)["se"][0] ** 2)
    minus_log = -np.log(table["survival"].where(table["survival"] > 0))
    agrees(4, "cumulative-hazard", minus_log_survival=minus_log, nelson_aalen=table["nelson_aalen"])

    mean = km.restricted_mean()
    so_far = np.array([km.restricted_mean(t).estimate for t in table["time"]])
    tails = (mean.estimate - so_far)[:-1]
    agrees(
        4,
        "censored-mean",
        areas=np.diff(so_far, prepend=0),
        mean=mean.estimate,
        tail_areas=tails,
        variance_terms=tails**2 * np.diff((table["se"] / table["survival"]) ** 2, prepend=0)[:-1],
        variance=mean.se**2,
        ci=[mean.lower, mean.upper],
    )


@pytest.mark.parametrize(("entry", "data"), [("problem-4-2", MAINTAINED), ("problem-4-3", NONMAINTAINED)])
def test_each_arm_of_the_aml_trial(entry, data):
    km, table = sl.kaplan_meier(data), steps(data)
    fifth, to_last_event = table["time"].iloc[4], km.restricted_mean(table["time"].max())
    agrees(
        4,
        entry,
        **columns_of(table, entry),
        **slope_interval(km),
        mean_to_last_event=to_last_event.estimate,
        mean_se=to_last_event.se,
        mean_to_last_time=km.restricted_mean().estimate,
        p5=km.survival(fifth),
        p5_ci_log_log=limits(data, fifth),
        p5_ci_plain=limits(data, fifth, conf_type="plain"),
    )


@pytest.mark.parametrize(
    ("entry", "arm"), [("aml-maintained", "maintained"), ("aml-nonmaintained", "nonmaintained")]
)
def test_the_arms_read_at_each_others_times(entry, arm):
    times = worked(4)[entry]["values"]["time"]
    km, hazard = sl.kaplan_meier(AML, by="group")[arm], sl.nelson_aalen(AML, by="group")[arm]
    agrees(
        4,
        entry,
        **columns_of(km.at(times), entry),
        nelson_aalen=hazard.cumulative_hazard(times),
        survival_nelson_aalen=hazard.survival(times),
    )


def test_variances_in_the_maintained_arm():
    table = steps(MAINTAINED, conf_type="log")
    variance_log = (table["se"] / table["survival"]) ** 2
    table = table.assign(variance_log=variance_log, terms=np.diff(variance_log, prepend=0))
    agrees(4, "aml-log-intervals", **columns_of(table, "aml-log-intervals"))
    agrees(
        4,
        "nelson-aalen-variance-conventions",
        time=table["time"],
        variance_binomial=sl.nelson_aalen(MAINTAINED, variance="binomial").at(table["time"])["se"] ** 2,
        variance_survfit=sl.nelson_aalen(MAINTAINED).at(table["time"])["se"] ** 2,
    )


def test_ovarian_cumulative_hazards():
    curves, arms = sl.nelson_aalen(OVARIAN, by="treatment"), ["single", "double"]
    single, double = (curves[arm].table.query("events > 0") for arm in arms)
    agrees(
        4,
        "ovarian-nelson-aalen",
        single=single["cumulative_hazard"],
        double=double["cumulative_hazard"],
        single_variance=single["se"] ** 2,
        double_variance=double["se"] ** 2,
    )
    se = np.array([curves[arm].at(400)["se"][0] for arm in arms])
    agrees(
        4,
        "ovarian-se-at-400",
        se_hazard=se,
        se_survival=se * [curves[arm].survival(400) for arm in arms],
        se_kaplan_meier=[sl.kaplan_meier(OVARIAN, by="treatment")[arm].at(400)["se"][0] for arm in arms],
    )


def test_thirty_per_cent_die_in_every_band():
    starts = np.repeat(np.arange(0, 130, 10), 2)  # ten subjects enter each band, and three of them die
    bands = {"entry": starts, "time": starts + 10, "event": [1, 0] * 13}
    km = sl.kaplan_meier(bands, entry="entry", weights=[3, 7] * 13)
    agrees(
        4,
        "problem-4-4",
        survival=km.survival(range(10, 140, 10)),
        mean_12_bands=km.restricted_mean(120).estimate,
        mean_13_bands=km.restricted_mean(130).estimate,
        median=km.median,
        left_out=["mean_unlimited_bands", "mean_continuous", "median_continuous"],  # limits, not estimates
    )


def test_first_two_failures():
    km = sl.kaplan_meier({"time": [1, 2, 3, 4], "event": [1, 0, 1, 0]}, weights=[1, 2, 1, 45])
    agrees(4, "first-two-failures", survival=km.survival([1, 3]))


def test_nursing_home():
    home = sl.load("nursing_home")
    table = steps(home, entry="entry", include_entry=True)
    agrees(
        4,
        "nursing-home-truncation",
        **columns_of(table, "nursing-home-truncation"),
        survival_strict_entry=sl.kaplan_meier(home, entry="entry").survival(table["time"]),
        survival_ignoring_entry=sl.kaplan_meier(home).survival(table["time"]),
    )


@pytest.mark.filterwarnings("ignore:The curve falls to 0")
def test_clinic_under_both_entry_rules():
    by_hand, ages = {"entry": "entry", "include_entry": True}, range(65, 76)
    agrees(
        4,
        "clinic-at-risk",
        age=ages,
        at_risk=sl.kaplan_meier(CLINIC, **by_hand).at(ages)["at_risk"],
        at_risk_strict_entry=sl.kaplan_meier(CLINIC, entry="entry").at(ages)["at_risk"],
    )
    older = CLINIC.query("time >= 70")
    km, strict = sl.kaplan_meier(older, **by_hand), sl.kaplan_meier(older, entry="entry")
    table = steps(older, **by_hand).query("time <= 75")
    agrees(
        4,
        "clinic-from-age-70",
        **columns_of(table, "clinic-from-age-70"),
        at_risk_strict_entry=strict.at(table["time"])["at_risk"],
        survival_strict_entry=strict.survival(table["time"]),
    )
    agrees(4, "clinic-age-78", survival=km.survival(78), survival_strict_entry=strict.survival(78))
    se_log = km.at(74)["se"][0] / km.survival(74)
    agrees(
        4,
        "clinic-interval",
        survival=km.survival(74),
        variance_log=se_log**2,
        se_log=se_log,
        ci_log=limits(older, 74, conf_type="log", **by_hand),
        ci_plain=limits(older, 74, conf_type="plain", **by_hand),
    )
