"""The worked answers of chapter 7, two samples."""

from itertools import combinations

import numpy as np
import pandas as pd

import survlab as sl
from reference import agrees
from worked_models import AML, ARMS, FOLLOW_UP, MEN, SEXES, SMOKING, chi_square_p, event_rows, limits, selvin

ROUNDED = "Arithmetic on rounded estimates from a fit whose data (smoking, man by man) are lost."
LEFT_OUT = {
    "weibull-smoking-174-summaries": ROUNDED,
    "weibull-hr-from-time-ratio": ROUNDED,
    "weibull-loglog-gap": ROUNDED,
    "weibull-precision-claim": ROUNDED,
    "weibull-equal-shapes-174": ROUNDED,
}


def two_by_two(test, group):
    table = test.time_table(group)
    a, c = table["observed"], table["events"] - table["observed"]
    return {
        "time": table["time"],
        "a": a,
        "b": table["group_at_risk"] - a,
        "c": c,
        "d": table["at_risk"] - table["group_at_risk"] - c,
        "n": table["at_risk"],
        "expected_a": table["expected"],
        "expected_c": table["events"] - table["expected"],
        "variance": table["variance"],
    }


def totals(test, prefix=""):
    found = {"observed": test.observed, "expected": test.expected, "variance": test.variance.iloc[0, 0]}
    found |= {"chisq": test.statistic, "p": test.p_value}
    return {prefix + name: value for name, value in found.items()}


def simple(test):
    return {"simple_chisq": test.simple.statistic, "simple_p": test.simple.p_value}


def test_log_rank():
    test = sl.logrank(SMOKING, by="smoker")
    agrees(7, "logrank-smoking-tables", **two_by_two(test, True))
    agrees(7, "logrank-smoking", **totals(test))
    agrees(7, "logrank-smoking-simple", **simple(test))
    agrees(7, "logrank-variance-shortcut", variance=test.time_table()["variance"].iloc[0])
    test = sl.logrank(FOLLOW_UP, by="male")
    agrees(7, "logrank-followup-sex", **totals(test), **simple(test))
    test = sl.logrank(AML, by="maintained")
    agrees(7, "aml-logrank-tables", **two_by_two(test, True))
    agrees(7, "aml-logrank", **totals(test), **simple(test))


def test_the_tables_are_uncorrelated():
    data = {"time": np.arange(1, 9), "event": np.ones(8)}
    tests = [sl.logrank(data, by=np.isin(range(8), chosen)) for chosen in combinations(range(8), 4)]
    excess = [(test.observed - test.expected).iloc[0] for test in tests]
    agrees(
        7,
        "logrank-tables-uncorrelated",
        mean_o_minus_e=np.mean(excess),
        variance_o_minus_e=np.var(excess),
        mean_summed_variance=np.mean([test.variance.iloc[0, 0] for test in tests]),
    )


def test_curves_by_group():
    curves = sl.kaplan_meier(SMOKING, by="smoking")
    columns = "time n_risk surv"
    agrees(
        7,
        "km-smoking",
        **event_rows(curves["nonsmoker"], "nonsmoker_", columns),
        **event_rows(curves["smoker"], "smoker_", columns),
    )
    curves = sl.kaplan_meier(FOLLOW_UP, by="sex", conf_type="log")
    agrees(
        7,
        "km-followup-by-sex",
        **event_rows(curves["female"], "female_"),
        **event_rows(curves["male"], "male_"),
    )
    group = np.where(FOLLOW_UP["age"] < 45, "young_", "old_") + FOLLOW_UP["sex"].to_numpy(str) + "_"
    found = {}
    for label, curve in sl.kaplan_meier(FOLLOW_UP, by=group).items():
        found |= event_rows(curve, label, "time surv")
    agrees(7, "km-followup-by-sex-and-age", **found)


def test_two_exponential_rates_from_totals():
    deaths, months = np.array([71, 84]), np.array([1759, 1819])
    data = {
        "time": np.repeat(months / deaths, deaths),
        "event": np.ones(155),
        "smoker": np.repeat([0, 1], deaths),
    }
    fit, both = sl.exponential(data, "smoker"), {"smoker": [0, 1]}
    row, test = fit.table.loc["smoker"], fit.tests.loc["likelihood_ratio"]
    agrees(
        7,
        "exponential-smoking-174",
        deaths=deaths,
        months=months,
        mean=fit.mean(both),
        rate=fit.hazard(1, both),
        median=fit.median(both),
        b0=fit.coef["Intercept"],
        b1=row["coef"],
        se=row["se"],
        hr=row["hazard_ratio"],
    )
    agrees(
        7,
        "exponential-smoking-174-wald",
        variance=row["se"] ** 2,
        z=row["z"],
        p=row["p_value"],
        ci=np.log(limits(row)),
        hr_ci=limits(row),
    )
    agrees(
        7,
        "exponential-smoking-174-lr",
        loglik_null=fit.loglik_null,
        loglik=fit.loglik,
        lr_chisq=test["statistic"],
        lr_p=test["p_value"],
    )
    agrees(7, "weibull-smoking-174", loglik_null=sl.weibull(MEN).loglik)


def by_sex(fit):
    return dict(fit.aft[["coef", "se", "z"]]) | {
        "loglik": fit.loglik,
        "loglik_null": fit.loglik_null,
        "mean": fit.mean(SEXES),
        "median": fit.median(SEXES),
        "minus_2_loglik": -2 * fit.loglik,
        "lr_chisq": fit.tests.loc["likelihood_ratio", "statistic"],
    }


def test_parametric_models_of_sex():
    fit = sl.exponential(FOLLOW_UP, "male")
    agrees(
        7,
        "exponential-followup-sex",
        **by_sex(fit),
        rate=fit.hazard(1, SEXES),
        time_ratio=fit.time_ratios()["time_ratio"].item(),
        hr=fit.hazard_ratios()["hazard_ratio"].item(),
    )
    fit = sl.weibull(FOLLOW_UP, "male")
    agrees(
        7,
        "weibull-followup-sex",
        **by_sex(fit),
        shape=fit.shape,
        **{"lambda": fit.cumulative_hazard(1, SEXES)},
    )


def test_weibull_models_of_maintenance():
    fit, both = sl.weibull(AML, "maintained"), {"maintained": [False, True]}
    agrees(7, "aml-weibull", **selvin(fit), se_b0=fit.aft.loc["Intercept", "se"])
    without, maintained = fit.quantile([0.1, 0.5, 0.9], both)
    row = fit.aft.loc["maintained"]
    agrees(
        7,
        "aml-weibull-summaries",
        nonmaintained_percentiles=without,
        maintained_percentiles=maintained,
        z=-row["z"],
        p=row["p_value"],
        **{"lambda": fit.cumulative_hazard(1, both)},
        log_lambda_maintained_over_nonmaintained=fit.coef["maintained"],
    )

    separate = [sl.weibull(arm) for arm in ARMS]
    shape, se = np.transpose([each.parameters.loc["shape"].iloc[:2] for each in separate])
    z = (shape[0] - shape[1]) / np.hypot(*se)
    printed = ["z_from_printed", "chisq_from_printed", "p_from_printed"]
    agrees(
        7,
        "aml-equal-shapes-wald",
        shape=shape,
        se_shape=se,
        z=z,
        chisq=z**2,
        p=chi_square_p(z**2),
        left_out=printed,
    )
    deviances = [-2 * each.loglik for each in (*separate, fit)]
    gain = deviances[2] - deviances[0] - deviances[1]
    agrees(7, "aml-equal-shapes-lr", minus_2_loglik=deviances, lr_chisq=gain, lr_p=chi_square_p(gain))


def test_sixteen_liver_patients():
    data = sl.load("pbc16")
    km = sl.kaplan_meier(data)
    agrees(
        7,
        "pbc16-km",
        **event_rows(km, names="time n_risk surv"),
        surv_at_3069=km.survival(3069),
        median=km.median,
    )
    agrees(7, "pbc16-km-women", **event_rows(sl.kaplan_meier(data, by="sex", conf_type="plain")["female"]))
    steps = sl.nelson_aalen(data).table.query("events > 0")
    hazard, test = steps["cumulative_hazard"], sl.logrank(data, by=data["sex"] == "male")
    agrees(
        7,
        "pbc16-logrank-scores",
        time=steps["time"],
        increment=np.diff(hazard, prepend=0),
        cumhaz=hazard,
        score=1 - hazard,
        all_scores=sl.cox(data).residuals("martingale"),
        **totals(test),
        **simple(test),
    )


def test_the_liver_trial():
    trial = sl.load("pbc").query("id <= 312")
    found = {}
    for prefix, last in (("", 311), ("all312_", 312)):
        women = trial[(trial["sex"] == "female") & (trial["id"] <= last)]
        table = (
            sl.kaplan_meier(women, conf_type="plain").at([41, 1000, 2055, 3086, 3853]).drop(columns="time")
        )
        found |= dict(table.rename(columns={"at_risk": "n_risk", "survival": "surv"}).add_prefix(prefix))
    agrees(7, "pbc-km-women", **found)
    sex, drug = (sl.logrank(trial, by=pd.Series(trial[column], dtype=str)) for column in ("sex", "treatment"))
    agrees(7, "pbc-logrank-sex-and-drug", **totals(sex, "sex_"), **totals(drug, "drug_"))
