"""What must not change a curve or a test, checked on seeded data with heavy ties and delayed entry."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survlab as sl

seeds = pytest.mark.parametrize("seed", range(6))


def sample(seed, n=90):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 4, n) * (rng.random(n) < 0.5)
    status = rng.choice(["censored", "death", "relapse"], n)
    return pd.DataFrame(
        {
            "entry": entry,
            "time": entry + rng.integers(1, 12, n),
            "event": status != "censored",
            "status": status,
            "arm": rng.choice(["a", "b"], n),
            "site": rng.integers(0, 3, n),
            "count": rng.integers(0, 4, n),
        }
    )


def results(data, unit=1.0, **options):
    """Every estimator's numbers, in a form that does not depend on the unit of time."""
    options = {"entry": "entry", "by": "arm"} | options
    times = np.arange(1, 9) * unit
    test = sl.logrank(data, strata="site", rho=1, **options)
    risks = sl.cumulative_incidence(data, event="status", censored="censored", **options)["a"]["death"]
    return {
        "kaplan_meier": sl.kaplan_meier(data, **options)["a"].at(times).drop(columns="time"),
        "nelson_aalen": sl.nelson_aalen(data, **options)["b"].at(times).drop(columns="time"),
        "logrank": [test.statistic, *test.observed, *test.expected],
        "restricted_means": sl.restricted_mean_difference(data, tau=8 * unit, **options).table / unit,
        "incidence": risks.incidence(times),
        "incidence_se": risks.at(times)["se"],
    }


def assert_same(found, expected, apart_from=()):
    for name in expected.keys() - set(apart_from):
        assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-12, err_msg=name)


@seeds
def test_row_order_and_row_labels_do_not_matter(seed):
    data = sample(seed)
    shuffled = data.sample(frac=1, random_state=seed).set_axis([0] * len(data))
    assert_same(results(shuffled), results(data))


@pytest.mark.parametrize("unit", [1e-12, 1 / 365.25, 0.1, 86400e9, 1e200, 1e-200])
def test_the_unit_of_time_does_not_matter(unit):
    data = sample(0)
    # Adding the scaled duration to the scaled entry turns exact ties into near ties.
    entry = data["entry"] * unit
    scaled = data.assign(entry=entry, time=entry + (data["time"] - data["entry"]) * unit)
    assert_same(results(scaled, unit), results(data))


@seeds
def test_weights_are_repeated_rows(seed):
    data = sample(seed)
    assert_same(results(data, weights="count"), results(data.loc[data.index.repeat(data["count"])]))


@seeds
def test_splitting_follow_up_changes_no_estimate(seed):
    data = sample(seed)
    cut = (data["entry"] < 4) & (data["time"] > 4)
    early = data[cut].assign(time=4, event=False, status="censored")
    split = pd.concat([data[~cut], early, data[cut].assign(entry=4)])
    # The jackknife takes each row for a subject, as R does when each row has its own id.
    assert_same(results(split), results(data), apart_from=["incidence_se"])


@seeds
def test_including_the_entry_time_is_entering_a_moment_earlier(seed):
    data = sample(seed)
    assert_same(results(data, include_entry=True), results(data.assign(entry=data["entry"] - 0.5)))


@seeds
def test_incidences_add_up_to_one_minus_kaplan_meier(seed):
    data = sample(seed)
    risks = sl.cumulative_incidence(data, event="status", censored="censored", entry="entry")
    total = sum(curve.table["incidence"] for curve in risks.values())
    assert_allclose(total, 1 - sl.kaplan_meier(data, entry="entry").table["survival"], atol=1e-12)


@seeds
def test_one_cause_has_greenwoods_standard_error(seed):
    data = sample(seed)
    found = sl.cumulative_incidence(data, censored=False)[True].table["se"]
    assert_allclose(found, sl.kaplan_meier(data).table["se"].fillna(0), atol=1e-10)


@seeds
def test_strata_add_their_own_tables(seed):
    data = sample(seed)
    test = sl.logrank(data, by="arm", strata="site", entry="entry")
    parts = {site: sl.logrank(rows, by="arm", entry="entry") for site, rows in data.groupby("site")}
    assert_allclose(test.table, sum(part.table for part in parts.values()))
    tables = pd.concat([part.time_table("b").assign(stratum=site) for site, part in parts.items()])
    assert_allclose(test.time_table("b")[tables.columns], tables)


@pytest.mark.parametrize("rho", [0, 1])
def test_the_time_table_adds_up_to_the_test(rho):
    test = sl.logrank(sample(1), by="arm", rho=rho)
    table = test.time_table()
    weight = table.get("weight", 1)
    excess = (weight * (table["observed"] - table["expected"])).sum()
    assert excess**2 / (weight**2 * table["variance"]).sum() == pytest.approx(test.statistic)


def test_logrank_by_hand():
    # a dies at 1 and 3, b at 2 and 4: E = 1/2 + 1/3 + 1/2, and V = 1/4 + 2/9 + 1/4.
    test = sl.logrank({"time": [1, 3, 2, 4], "event": [1] * 4, "arm": list("aabb")}, by="arm")
    assert_allclose(test.table, [[2, 2, 4 / 3, 13 / 18], [2, 2, 8 / 3, 13 / 18]])
    assert test.statistic == pytest.approx(8 / 13)
    assert test.simple.statistic == pytest.approx(1 / 3 + 1 / 6)
