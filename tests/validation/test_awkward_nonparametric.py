"""Small inputs of kinds that have tripped up other libraries. Each case gives the R call for its numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import survlab as sl

CASES = json.loads((Path(__file__).parent / "awkward_nonparametric.json").read_text(encoding="utf-8"))
R_NAMES = {"at_risk": "n_risk", "events": "n_event"}


def agrees(case, **computed):
    for name, value in computed.items():
        expected = np.array(CASES[case]["expected"][name], dtype=float)
        np.testing.assert_allclose(value, expected, rtol=1e-9, atol=1e-12, err_msg=name)


def curve_agrees(case, event="status"):
    km = sl.kaplan_meier(CASES[case]["data"], event=event)
    table = km.table.rename(columns=R_NAMES)
    agrees(case, **table[["time", "n_risk", "n_event", "survival", "se"]])
    agrees(case, median=km.quantile(0.5, midpoint=True))
    return km


def test_median_where_the_curve_is_exactly_half():
    assert curve_agrees("km-median-exactly-half").median == 11


def test_interval_of_the_median_in_a_small_sample():
    case = "km-median-ci-small-sample"
    log_log = curve_agrees(case)
    log = sl.kaplan_meier(CASES[case]["data"], event="status", conf_type="log")
    for km, suffix in [(log_log, ""), (log, "_log")]:
        lower, upper = km.quantile_interval()
        agrees(case, **km.table[["lower", "upper"]].add_suffix(suffix))
        agrees(case, **{f"median_lower{suffix}": lower, f"median_upper{suffix}": upper})


def test_last_subject_censored():
    case = "km-last-censored"
    agrees(case, survival_at=curve_agrees(case).survival(CASES[case]["args"]["at"]))


def test_standard_error_of_the_restricted_mean():
    mean = sl.kaplan_meier(CASES["km-rmst-se"]["data"], event="status").restricted_mean(60)
    agrees("km-rmst-se", rmst=mean.estimate, rmst_se=mean.se)


def test_nelson_aalen_with_ties():
    table = sl.nelson_aalen(CASES["km-nelson-aalen-ties"]["data"], event="status").table
    agrees(
        "km-nelson-aalen-ties", time=table["time"], cumhaz=table["cumulative_hazard"], cumhaz_se=table["se"]
    )


def test_status_1_and_2_is_refused_with_a_fix_that_works():
    data = pd.DataFrame(CASES["input-status-1-2"]["data"])
    with pytest.raises(sl.DataError, match=r"'status'.*holds 1, 2.*event=data\['status'\]\.map\(\{1: "):
        sl.kaplan_meier(data, event="status")
    curve_agrees("input-status-1-2", event=data["status"].map({1: 0, 2: 1}))


def test_negative_time():
    with pytest.raises(sl.DataError, match=r"'time' is negative in row 1 \(-4\)"):
        sl.kaplan_meier(CASES["input-negative-time"]["data"], event="status")


@pytest.mark.parametrize(
    ("case", "weights"), [("logrank-fh-event-at-zero", None), ("logrank-fh-frequency-weights", "weight")]
)
def test_weighted_logrank(case, weights):
    test = sl.logrank(CASES[case]["data"], event="status", by="group", rho=1, weights=weights)
    agrees(case, chisq=test.statistic, df=test.df, p=test.p_value)
