"""The worked answers of chapter 9 and the case study, on Cox models."""

import numpy as np
import pytest

import survlab as sl
from reference import agrees
from worked_models import (
    AML,
    FOLLOW_UP,
    SEXES,
    SMOKING,
    YOUNG,
    limits,
    log_log_line,
    residual_curve,
    residual_line,
)

LEFT_OUT = {"followup-censoring-by-sex": "Exact binomial and Fisher tests, which are not survival methods."}

FULL = "b se z p hr loglik loglik_null hr_lower hr_upper lr_chisq wald_chisq score_chisq"
MEN = YOUNG.assign(normal=YOUNG["cd4"] >= 700, centred=YOUNG["age"] - YOUNG["age"].mean())


def report(fit, names=FULL, prefix=""):
    table, tests = fit.table.squeeze(), fit.tests["statistic"]
    columns = {"b": "coef", "se": "se", "z": "z", "p": "p_value", "hr": "hazard_ratio"}
    found = {name: table[column] for name, column in columns.items()}
    found |= {"hr_lower": table["lower"], "hr_upper": table["upper"], "ci": np.log(limits(table))}
    found |= {"loglik": fit.loglik, "loglik_null": fit.loglik_null, "n": fit.n, "events": fit.n_events}
    found |= dict(zip(["lr_chisq", "wald_chisq", "score_chisq"], tests, strict=True))
    return {prefix + name: found[name] for name in names.split()}


def breslow(formula, data=MEN, **options):
    return sl.cox(data, formula, ties="breslow", **options)


def likelihood_ratio(small, large, prefix=""):
    test = sl.compare(small, large)
    return {f"{prefix}lr_chisq": test.statistic, f"{prefix}lr_p": test.p_value}


def test_smoking():
    fit = sl.cox(SMOKING, "smoker")
    agrees(9, "cox-smoking", **report(fit, FULL + " ci"))
    p = fit.tests["p_value"]
    agrees(
        9,
        "cox-smoking-three-tests",
        **report(fit, "wald_chisq lr_chisq score_chisq loglik loglik_null"),
        wald_p=p["wald"],
        lr_p=p["likelihood_ratio"],
        logrank_chisq=sl.logrank(SMOKING, by="smoker").statistic,
    )
    times = fit.baseline.query("events > 0")["time"]
    nonsmoker, smoker, average = fit.survival(times, {"smoker": [0, 1, 6 / 23]})
    agrees(
        9,
        "cox-smoking-survival",
        time=times,
        nonsmoker=nonsmoker,
        smoker=smoker,
        at_mean_covariate=average,
        pooled_km=sl.kaplan_meier(SMOKING).survival(times),
    )
    timed = fit.with_log_time()
    agrees(9, "cox-time-interaction-two-sample", **report(timed, "b se p loglik"))

    fit = sl.weibull(SMOKING, "smoker")
    row, wald = fit.table.loc["smoker"], fit.wald_test()
    agrees(
        9,
        "weibull-smoking-23",
        log_hr=row["coef"],
        se_log_hr=row["se"],
        hr=row["hazard_ratio"],
        shape=fit.shape,
        **{"lambda": fit.cumulative_hazard(1, {"smoker": [0, 1]})},
        wald_chisq=wald.statistic,
        p=wald.p_value,
    )


def test_smoking_residuals():
    fit = sl.cox(SMOKING, "smoker")
    residuals, curve = fit.residuals("cox-snell"), residual_curve(fit, SMOKING)
    deaths = SMOKING.query("event == 1").sort_values("time").index
    agrees(9, "cox-smoking-cox-snell", residuals=residuals[deaths], all_residuals=residuals)
    steps = curve.table.query("events > 0")
    agrees(
        9,
        "cox-smoking-residual-curve",
        r=steps["time"],
        g=steps["survival"],
        log_r=np.log(steps["time"]),
        loglog_g=sl.log_log(curve)["log_log"],
    )
    agrees(
        9,
        "cox-smoking-residual-line",
        line=residual_line(fit, SMOKING),
        line_uncensored_only=log_log_line(curve),
    )


def test_cd4_in_two_groups():
    full, additive, crude = map(breslow, ["normal * centred", "normal + centred", "normal"])
    names = "b se p hr loglik"
    agrees(
        9,
        "cox-cd4-binary-models",
        **report(full, names, "interaction_"),
        **report(additive, names, "additive_"),
        **report(crude, names, "two_sample_"),
    )
    agrees(
        9,
        "cox-cd4-binary-tests",
        **likelihood_ratio(additive, full, "interaction_"),
        **likelihood_ratio(crude, additive, "age_"),
    )
    by_age = breslow("normal * age")
    ratios = np.array(
        [
            by_age.contrast({"normal": 1, "age": age}, {"normal": 0, "age": age}).estimate
            for age in (25, 30, 35)
        ]
    )
    agrees(9, "cox-cd4-binary-by-age", hr=ratios, inverse_hr=1 / ratios)
    agrees(
        9,
        "cox-centring",
        additive_centred=additive.coef,
        additive_uncentred=breslow("normal + age").coef,
        interaction_centred=breslow("normal * center(age)").coef,
        interaction_uncentred=by_age.coef,
    )
    before, after = crude.coef["normal"], additive.coef["normal"]
    age_gap, change = np.diff(MEN.groupby("normal")["age"].mean()).item(), np.exp(before) - np.exp(after)
    agrees(
        9,
        "cox-confounding-by-age",
        bias=before - after,
        approximation=additive.coef["centred"] * age_gap,
        percent=100 * abs(before / after - 1),
        hr_change=change,
        hr_percent=100 * change / np.exp(after),
    )
    products = [breslow(f"I(cd4 > {cut}) * centred").table.iloc[-1] for cut in (900, 700, 500)]
    mains = [breslow(f"I(cd4 > {cut}) + centred").table.iloc[0] for cut in (900, 700, 500)]
    agrees(
        9,
        "cox-cutpoints",
        interaction_b=[row["coef"] for row in products],
        interaction_p=[row["p_value"] for row in products],
        additive_b=[row["coef"] for row in mains],
        additive_p=[row["p_value"] for row in mains],
    )


def test_three_covariates():
    formula = "cd4 + beta2 + age"
    fit, full, weibull = breslow(formula), breslow(f"({formula})**2"), sl.weibull(MEN, formula)
    agrees(
        9,
        "cox-additive",
        **report(fit),
        **report(sl.cox(MEN, formula), "b se loglik", "efron_"),
        b_on_ranks=breslow(formula, time=MEN["time"].rank()).coef,
    )
    agrees(9, "cox-interactions", **report(full, "b se p loglik"), **likelihood_ratio(fit, full))
    row = breslow("cd4 * beta2 + age").table.loc["cd4:beta2"]
    agrees(9, "cox-one-interaction", b=row["coef"], p=row["p_value"])
    agrees(
        9,
        "cox-weibull-compared",
        weibull_log_hr=weibull.coef.iloc[1:],
        weibull_se_log_hr=weibull.se.iloc[1:],
        **report(fit, "b se", "cox_"),
    )
    agrees(9, "cox-additive-residual-line", line=residual_line(fit, MEN))
    deviance = fit.residuals("deviance")
    agrees(
        9, "deviance-residuals", martingale=fit.residuals(), deviance=deviance, mean_deviance=deviance.mean()
    )
    timed = fit.with_log_time()
    agrees(9, "cox-all-time-interactions", **report(timed, "b se p loglik"), **likelihood_ratio(fit, timed))
    log, km = fit.ph_test("log"), fit.ph_test("km")
    agrees(
        9,
        "cox-score-test-of-proportionality",
        log_chisq=log["statistic"],
        log_p=log["p_value"],
        km_chisq=km["statistic"],
        km_p=km["p_value"],
    )


def test_efficiency():
    draws = -np.log1p(-(np.arange(20000) + 0.5) / 20000)
    ratio, mixed = [], []
    for hazard_ratio in (1, 2, 4):
        for shape in (1, 1.5, 2, 3, 4):
            time = np.append(draws, draws / hazard_ratio) ** (1 / shape)
            data = {"time": time, "event": np.ones(40000), "group": np.repeat([0, 1], 20000)}
            cox, weibull = sl.cox(data, "group"), sl.weibull(data, "group")
            ratio.append(cox.se["group"] / weibull.se["group"])
            mixed.append(cox.se["group"] / weibull.aft.loc["group", "se"])
    agrees(9, "cox-weibull-efficiency", ratio=ratio, mixed_scale_ratio=mixed)


def test_an_effect_that_fades():
    pieces = sl.split_follow_up(MEN, at=72)
    early, late = (row for _, row in breslow("cd4:C(period)", pieces, entry="entry").table.iterrows())
    naive = breslow("cd4", MEN[MEN["time"] < 72])
    agrees(
        9,
        "cox-split-at-median",
        early_b=early["coef"],
        early_ci=np.log(limits(early)),
        late_b=late["coef"],
        late_ci=np.log(limits(late)),
        events=pieces.groupby("period")["event"].sum(),
        **report(naive, "b ci", "naive_"),
    )
    timed = breslow("cd4").with_log_time("cd4")
    wald = timed.wald_test("cd4:log(time)")
    with pytest.warns(sl.DataWarning, match="own outcome"):
        wrong = breslow("cd4 + cd4:log(time)")
    agrees(
        9,
        "cox-cd4-time-interaction",
        **report(timed, "b se loglik"),
        wald_chisq=wald.statistic,
        wald_p=wald.p_value,
        wrong_own_time_b=wrong.coef,
    )
    agrees(
        9,
        "cox-stratified-by-drug-use",
        **report(breslow("cd4"), "b se loglik", "unstratified_"),
        **report(breslow("cd4", strata=MEN["age"] > 30), "b se loglik", "age_stratified_"),
    )


def test_follow_up():
    agrees(9, "followup-cox-sex", **report(sl.cox(FOLLOW_UP, "male")))
    fit = sl.cox(FOLLOW_UP, "male + age")
    female, male = fit.survival([1, 2, 3, 4, 5], SEXES | {"age": FOLLOW_UP["age"].mean()})
    agrees(9, "followup-cox-efron", **report(fit), female_surv=female, male_surv=male)
    fit = breslow("male + age", FOLLOW_UP)
    agrees(
        9,
        "followup-cox-breslow",
        **report(fit),
        martingale=fit.residuals(),
        deviance=fit.residuals("deviance"),
    )


def test_maintenance():
    efron, older, weibull = (
        sl.cox(AML, "maintained"),
        breslow("maintained", AML),
        sl.weibull(AML, "maintained"),
    )
    agrees(
        9,
        "aml-cox",
        **report(older, FULL + " ci", "breslow_"),
        **report(efron, FULL + " ci", "efron_"),
        weibull_hr=weibull.hazard_ratios()["hazard_ratio"].item(),
    )
    table = sl.kaplan_meier(AML, by="group")["nonmaintained"].table
    s0, (weibull_s0, weibull_s1) = table["survival"], weibull.survival(table["time"], {"maintained": [0, 1]})
    agrees(
        9,
        "aml-survival-curves",
        time=table["time"],
        s0=s0,
        s1_breslow=s0 ** np.exp(older.coef.item()),
        s1_efron=s0 ** np.exp(efron.coef.item()),
        weibull_s0=weibull_s0,
        weibull_s1=weibull_s1,
    )


def test_fifteen_liver_patients():
    data = sl.load("pbc15").assign(female=lambda data: data["sex"] == "female")
    table = sl.logrank(data, by="female").time_table(True)
    agrees(
        9,
        "pbc15-risk-sets",
        time=table["time"],
        death_is_female=table["observed"],
        women=table["group_at_risk"],
        men=table["at_risk"] - table["group_at_risk"],
    )
    fit = sl.cox(data, "female")
    zero = fit.likelihood_at(0)
    agrees(
        9,
        "pbc15-partial-likelihood",
        likelihood_at_0=np.exp(zero.loglik),
        score_at_0=zero.score.item(),
        information_at_0=zero.information.item(),
        **report(fit),
        atol=0,
    )


def liver_model(first, last_id=312, ties="breslow", fourth="copper"):
    trial = sl.load("pbc").query(f"id <= {last_id}")
    trial = trial.assign(
        female=trial["sex"] == "female",
        penicillamine=trial["treatment"] == "penicillamine",
        days=np.round(trial["age"] * 365.25),
        spiders=trial["spiders"] == "yes",
    )
    rest = ["bili", "platelet", "spiders"]
    terms = [first, "days", "albumin", *([fourth, *rest] if fourth == "copper" else [*rest, fourth])]
    return sl.cox(trial.dropna(subset=terms), " + ".join(terms), ties=ties)


def one_step(first):
    fit = liver_model(first, last_id=311)
    zero = fit.likelihood_at(np.zeros(7))
    b, se = zero.step(), np.sqrt(np.diag(np.linalg.inv(zero.information)))
    loglik = fit.likelihood_at(b).loglik
    return report(fit, "n score_chisq") | {
        "b": b,
        "se": se,
        "z": b / se,
        "minus_2_loglik": -2 * loglik,
        "minus_2_loglik_null": -2 * zero.loglik,
        "lr_chisq": 2 * (loglik - zero.loglik),
    }


def converged(first):
    found = report(liver_model(first), FULL + " n events")
    found |= report(liver_model(first, ties="efron"), "b se loglik", "efron_")
    return found | report(liver_model(first, fourth="alk_phos"), "n b se p loglik", "alk_phos_")


def test_the_liver_trial():
    agrees(9, "pbc-cox-sex-one-step", **one_step("female"))
    agrees(9, "pbc-cox-drug-one-step", **one_step("penicillamine"))
    agrees(9, "pbc-cox-sex", **converged("female"))
    agrees(9, "pbc-cox-drug", **converged("penicillamine"))


def test_only_halved_steps_climb_on_the_liver_trial():
    fit = liver_model("female")
    plain = [fit.likelihood_at(np.zeros(7))]
    for _ in range(3):
        plain.append(fit.likelihood_at(plain[-1].parameters + plain[-1].step()))
    assert all(point.loglik < plain[0].loglik for point in plain[1:])
    assert fit.converged and (fit.path["loglik"].diff().iloc[1:] > -1e-9).all()
