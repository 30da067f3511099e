"""The worked answers of chapter 8, parametric hazards models."""

import numpy as np
import pandas as pd

import survlab as sl
from reference import agrees
from worked_models import AML, FOLLOW_UP, HIV, SEXES, YOUNG, event_rows, residual_line, selvin

LEFT_OUT = {
    "ratio-scale-symmetry": "Bare arithmetic: log(5) and log(1/5).",
    "weibull-simulation": "Bare arithmetic on the settings and rounded results of a random simulation.",
    "aml-weibull-age-tests": "Arithmetic on printed log-likelihoods; the patients' ages are lost.",
    "aml-weibull-age-models": "Arithmetic on printed coefficients; the patients' ages are lost.",
    "fisher-information-normal": "The normal model's information matrix, which is no survival model.",
}


def test_totals():
    low = YOUNG["cd4"] < 700
    agrees(
        8,
        "hiv-totals",
        n=sl.weibull(HIV).n,
        events=sl.weibull(HIV).n_events,
        mean_cd4=HIV["cd4"].mean(),
        n_young=len(YOUNG),
        events_young=YOUNG["event"].sum(),
        mean_age_young=YOUNG["age"].mean(),
        n_young_low=low.sum(),
        mean_age_young_low=YOUNG["age"][low].mean(),
        mean_age_young_normal=YOUNG["age"][~low].mean(),
        median_time_young=YOUNG["time"].median(),
    )


def test_one_covariate():
    fit = sl.weibull(HIV, "cd4")
    agrees(8, "weibull-cd4", **selvin(fit))
    one, up, down = (fit.hazard_ratios({"cd4": rise})["hazard_ratio"].item() for rise in (1, 400, -400))
    agrees(8, "weibull-cd4-hazard-ratio", hr_1=one, hr_400=up, inverse_hr_400=down)
    agrees(
        8,
        "weibull-cd4-median",
        median_at_mean=fit.median({"cd4": HIV["cd4"].mean()}),
        medians=fit.median({"cd4": [200, 400, 600, 800, 1000]}),
    )
    fit = sl.weibull(HIV, "beta2")
    agrees(8, "weibull-beta2", **selvin(fit))
    agrees(8, "weibull-beta2-medians", medians=fit.median({"beta2": [1, 2, 3, 4, 5]}))


def test_categories():
    bands = HIV.assign(band=pd.cut(HIV["cd4"], [0, 450, 600, 850, 1000, np.inf]))
    agrees(8, "weibull-cd4-categories", **selvin(sl.weibull(bands, "band")))
    fit = sl.weibull(HIV, "pd.cut(beta2, [0, 1.75, 2.25, 2.75, 4.25, 99])")
    agrees(8, "weibull-beta2-categories", **selvin(fit))


def test_interactions():
    fit = sl.weibull(HIV, "(cd4 + beta2 + age)**2")
    agrees(8, "weibull-interactions", **selvin(fit))
    without = sl.weibull(HIV, "(cd4 + beta2 + age)**2 - cd4:age")
    row, test, b = fit.aft.loc["cd4:age"], sl.compare(without, fit), -fit.aft["coef"]
    agrees(
        8,
        "weibull-cd4-age-interaction-test",
        wald_chisq=row["z"] ** 2,
        wald_p=row["p_value"],
        loglik_without=without.loglik,
        lr_chisq=test.statistic,
        lr_p=test.p_value,
    )
    agrees(
        8,
        "interaction-slope-by-age",
        slope_unrounded=b["cd4"] + b["cd4:age"] * np.array([20, 40]),
        left_out=["slope"],
    )
    fits = [
        sl.weibull(men, "cd4") for _, men in HIV.groupby(np.digitize(HIV["age"], [25, 30, 35], right=True))
    ]
    b, upper, lower = -np.log([each.time_ratios().iloc[0, 1:4] for each in fits]).T
    agrees(8, "weibull-cd4-by-age-group", n=[each.n for each in fits], b=b, lower=lower, upper=upper)


def test_additive_model():
    fit = sl.weibull(YOUNG, "cd4 + beta2 + age")
    agrees(8, "weibull-additive", **selvin(fit))
    agrees(8, "weibull-additive-standardised", z=-fit.aft["z"].iloc[1:-1])
    men = pd.DataFrame({"cd4": np.repeat([400, 700, 1000], 3), "beta2": [1.5, 2.5, 3.5] * 3, "age": 28.5})
    agrees(8, "weibull-additive-medians", median=fit.median(men))
    agrees(
        8,
        "weibull-additive-hazard-ratios",
        hr=[fit.contrast(man, men.iloc[4]).estimate for _, man in men.iterrows()],
    )
    agrees(8, "weibull-additive-per-unit", hr=fit.hazard_ratios()["hazard_ratio"], lambda0=fit.lambda_)
    residuals = fit.residuals("cox-snell")
    agrees(
        8,
        "weibull-cox-snell",
        line=residual_line(fit, YOUNG),
        sum=residuals.sum(),
        residuals=residuals,
        mean_modified=fit.residuals("modified-cox-snell").mean(),
    )


def log_time_form(fit):
    return dict(fit.aft[["coef", "se", "z"]].squeeze())


def test_follow_up_without_covariates():
    def summary(fit):
        return log_time_form(fit) | {
            "mean": fit.mean(),
            "median": fit.median(),
            "minus_2_loglik": -2 * fit.loglik,
        }

    exponential, weibull = sl.exponential(FOLLOW_UP), sl.weibull(FOLLOW_UP)
    agrees(8, "followup-exponential", **summary(exponential), rate=exponential.lambda_)
    agrees(8, "followup-weibull", **summary(weibull), **{"lambda": weibull.lambda_}, shape=weibull.shape)
    agrees(8, "followup-km", **event_rows(sl.kaplan_meier(FOLLOW_UP, conf_type="log")))


def test_follow_up_by_sex_and_age():
    crude, additive, full = (
        sl.weibull(FOLLOW_UP, formula) for formula in ("male", "male + age", "male * age")
    )
    test = sl.compare(additive, full)
    agrees(
        8,
        "followup-weibull-interaction",
        **log_time_form(full),
        loglik=full.loglik,
        loglik_null=full.loglik_null,
        lr_chisq=test.statistic,
        lr_p=test.p_value,
    )
    newborn = SEXES | {"age": 0}
    agrees(
        8,
        "followup-weibull-additive",
        **log_time_form(additive),
        loglik=additive.loglik,
        loglik_null=additive.loglik_null,
        shape=additive.shape,
        **{"lambda": additive.cumulative_hazard(1, newborn)},
        mean=additive.mean(newborn),
        median=additive.median(newborn),
        median_at_mean_age=additive.median(SEXES | {"age": FOLLOW_UP["age"].mean()}),
    )
    before, after, test = crude.coef["male"], additive.coef["male"], sl.compare(crude, additive)
    agrees(
        8,
        "followup-weibull-confounding",
        crude=before,
        adjusted=after,
        bias=before - after,
        mean_age=FOLLOW_UP.groupby("male")["age"].mean(),
        lr_chisq=test.statistic,
        lr_p=test.p_value,
    )


def test_maintenance():
    fit = sl.weibull(AML, "maintained")
    test = fit.tests.loc["likelihood_ratio"]
    agrees(
        8,
        "aml-weibull-group-test",
        **selvin(fit, "b0", "b", "shape", "loglik"),
        loglik_null=fit.loglik_null,
        lr_chisq=test["statistic"],
        lr_p=test["p_value"],
    )
