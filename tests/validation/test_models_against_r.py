"""Curves and regression models against the numbers that validation/record_models.R recorded."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import survlab as sl
from reference import ROOT, same

FOLDER = ROOT / "tests" / "validation"
RECORDED = json.loads((FOLDER / "models.json").read_text(encoding="utf-8"))
TIMED = {"aml": "group", "channing": "sex"}  # R has these as 0/1 expressions


def each(kind):
    def label(record):
        case = record["case"]
        options = [case[key] for key in ("data", "model", "ties", "strata") if key in case]
        return "-".join(options + ["entry"] * case.get("entry", False))

    return pytest.mark.parametrize("r", RECORDED[kind], ids=label)


def fitted(estimator, case, *arguments, **options):
    name = case["data"]
    data = pd.read_csv(FOLDER / "simulated_models.csv") if name == "simulated" else sl.load(name)
    if name == "channing":  # one resident is recorded as leaving before entering
        data = data.query("time > entry")
    # R takes the levels of text in alphabetical order.
    data = data.astype({column: object for column in data.select_dtypes("category")})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Left out", sl.DataWarning)
        return estimator(data, *arguments, entry="entry" if case.get("entry") else None, **options)


@each("curves")
def test_curves(r):
    km, hazard = (fitted(estimator, r["case"]) for estimator in (sl.kaplan_meier, sl.nelson_aalen))
    same(np.column_stack([km.table.iloc[:, :6], hazard.table[["cumulative_hazard", "se"]]]), r["table"])
    area = km.restricted_mean(r["case"]["tau"])
    same([area.estimate, area.se], r["restricted_mean"])
    for conf_type, band in r["bands"].items():
        km = fitted(sl.kaplan_meier, r["case"], conf_type=conf_type)
        same(km.table.query("0 < survival < 1")[["lower", "upper"]], band["limits"])
        quantiles, p = band["quantiles"], [0.25, 0.5, 0.7]
        same(km.quantile(p, midpoint=True), quantiles["quantile"])
        upper = quantiles["upper"]
        if (r["case"]["data"], conf_type) == ("aml", "log"):
            # The band is 0.458 at week 45 and rises to 0.462 at week 48. R takes the later time.
            assert upper[1] == 48
            upper = [upper[0], 45, upper[2]]
        same(np.transpose([km.quantile_interval(one) for one in p]), [quantiles["lower"], upper])


def cox(case):
    return fitted(sl.cox, case, case["formula"], ties=case["ties"], strata=case.get("strata"))


@each("cox")
def test_cox_estimates(r):
    fit = cox(r["case"])
    assert fit.n == r["n"]
    same(fit.coef, r["coef"])
    same(fit.covariance, r["covariance"])
    same(fit.se**2, np.diag(r["covariance"]))
    same([fit.loglik_null, fit.loglik], r["loglik"])
    same(fit.tests["statistic"], r["tests"])
    same(fit.concordance, r["concordance"])


@each("cox")
def test_cox_residuals(r):
    fit = cox(r["case"])
    same(np.column_stack([fit.residuals("martingale"), fit.residuals("deviance")]), r["residuals"])
    same(fit.residuals("dfbeta"), r["dfbeta"])
    same(fit.residuals("schoenfeld"), r["schoenfeld"])
    same(fit.residuals("scaled-schoenfeld"), r["scaled_schoenfeld"])


@each("cox")
def test_cox_proportionality(r):
    fit = cox(r["case"])
    for transform, table in r["ph_test"].items():
        same(fit.ph_test(transform), table)
    timed = fit.with_log_time(TIMED.get(r["case"]["data"], r["case"]["timed"]))
    same([timed.coef.iloc[-1], timed.se.iloc[-1], timed.loglik], r["log_time"])


@each("cox")
def test_cox_predictions(r):
    case = r["case"]
    fit = cox(case)
    same(fit.baseline[["time", "cumulative_hazard"]], r["baseline"])
    # Before the first event R leaves the limits undefined, and survlab gives 1.
    curves = [[1, 0, 1, 1] if row == [1, 0, None, None] else row for row in r["survival"]]
    same(fit.survival(case["times"], case["new"], interval=True).iloc[:, -4:], curves)


@each("parametric")
def test_parametric(r):
    case = r["case"]
    fit, new = fitted(getattr(sl, case["model"]), case, case["formula"]), case.get("new")
    assert fit.n == r["n"]
    same(fit.loglik, r["loglik"])
    if r["loglik_null"] is not None:
        same(fit.loglik_null, r["loglik_null"])
    same(fit.aft[["coef", "se"]], r["aft"])
    same(np.column_stack([fit.coef, fit.se]), r["coef"])
    same(fit.residuals("cox-snell"), r["cox_snell"])
    same(fit.residuals("dfbeta"), r["dfbeta"])
    same(fit.survival(case["times"], new, interval=True)[["survival", "se"]], r["survival"])
    same(fit.hazard(case["times"], new, interval=True)[["hazard", "se"]], r["hazard"])
    same(fit.mean(new, interval=True)[["mean", "se"]], r["mean"])
    same(fit.quantile([0.1, 0.5], new, interval=True)[["quantile", "se"]], r["quantile"])
