"""The models of chapters 11 to 14 against the numbers that validation/record_further_models.R recorded."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import survlab as sl
from reference import ROOT, same

FOLDER = ROOT / "tests" / "validation"
RECORDED = json.loads((FOLDER / "further_models.json").read_text(encoding="utf-8"))


def each(kind):
    def label(record):
        return "-".join(
            key if value is True else value for key, value in record["case"].items() if key != "times"
        )

    return pytest.mark.parametrize("r", RECORDED[kind], ids=label)


def fitted(estimator, case, **options):
    """The fit, and the two rows for which R predicted."""
    name = case["data"]
    data = pd.read_csv(FOLDER / "simulated_further.csv") if name == "simulated" else sl.load(name)
    data = data.query("time > entry") if name == "channing" else data
    options |= {key: case[key] for key in ("ties", "strata", "cluster", "cause", "censored") if key in case}
    options |= {
        key: value for key, value in [("entry", "entry"), ("between", ("left", "right"))] if key in case
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Left out", sl.DataWarning)
        return estimator(data, case["formula"], **options), data.iloc[[1, 8]]


@each("poisson")
def test_poisson(r):
    columns = {"events": "event", "person_time": "time"} if r["case"]["data"] == "diet" else {}
    fit, new = fitted(sl.poisson, r["case"], **columns)
    same(fit.coef, r["coef"])
    same(fit.covariance, r["covariance"])
    same([fit.loglik_null, fit.loglik], r["loglik"])
    same([fit.deviance, fit.df_residual, fit.aic], r["summary"])
    same(fit.tests.loc["score", "statistic"], r["score"])
    kinds = ("deviance", "pearson", "martingale")
    same(np.column_stack([fit.expected, *map(fit.residuals, kinds)]), r["residuals"])
    same(fit.residuals("dfbeta"), r["dfbeta"])
    same(fit.rate(new, interval=True)[["rate", "se"]], r["rate"])


@each("parametric")
def test_distributions(r):
    case = r["case"]
    fit, new = fitted(getattr(sl, case["model"]), case)
    same(fit.loglik, r["loglik"])
    same(fit.table["coef"], r["parameters"])
    same(fit.covariance, r["covariance"])
    same(fit.residuals("dfbeta"), r["dfbeta"])
    if r["aft"] is not None:
        same(fit.aft[["coef", "se"]], r["aft"])
    same(fit.survival(case["times"], new, interval=True)[["survival", "se"]], r["survival"])
    same(fit.hazard(case["times"], new, interval=True)[["hazard", "se"]], r["hazard"])
    same(fit.quantile([0.1, 0.3], new, interval=True)[["quantile", "se"]], r["quantile"])
    if r["mean"] is None:
        assert (fit.mean(new) == np.inf).all()
    else:
        same(fit.mean(new, interval=True)[["mean", "se"]], r["mean"])
    away = fit.likelihood_at(0.99 * np.array(r["parameters"]))
    same([away.loglik, *away.score, *away.information.ravel()], r["away"])


def check_robust(fit, r):
    same(fit.coef, r["coef"])
    same(fit.covariance, r["covariance"])
    same(fit.se**2, np.diag(r["covariance"]))
    same(fit.plain_se, r["plain_se"])
    same([fit.loglik_null, fit.loglik], r["loglik"])
    same(fit.tests["statistic"], r["tests"])
    same(fit.ph_test("identity"), r["ph_test"])


@each("cluster")
def test_clusters(r):
    fit, new = fitted(sl.cox, r["case"])
    check_robust(fit, r)
    same(fit.survival(r["case"]["times"], new, interval=True).iloc[:, -4:], r["survival"])


@each("fine_gray")
def test_fine_gray(r):
    fit, new = fitted(sl.fine_gray, r["case"], event="status")
    check_robust(fit, r)
    same(fit.residuals("dfbeta"), r["dfbeta"])
    incidence, se, lower, upper = (
        fit.cumulative_incidence(r["case"]["times"], new, interval=True).iloc[:, -4:].T.values
    )
    same(np.column_stack([1 - incidence, se, 1 - upper, 1 - lower]), r["survival"])


def same_rows(ours, theirs):
    same(ours, theirs)
    same(ours.sum(), theirs["sums"])


@pytest.mark.parametrize(("name", "lag"), [("carried", 0), ("lagged", 30)])
def test_rows_from_changes(name, lag):
    visits = sl.load("pbcseq")
    patients = visits.query("day == 0")[["id", "time", "event"]]
    changes = visits[["id", "day", "bili", "chol"]].sample(frac=1, random_state=1)
    with pytest.warns(sl.DataWarning, match="before their subject's first value of .*'chol'"):
        rows = sl.rows_from_changes(patients, changes, lag=lag)
    same_rows(rows, RECORDED["rows"][name])
    assert sl.check_rows(rows).empty


def test_splitting_on_two_clocks():
    rows = sl.split_follow_up(sl.load("nickel"), range(20, 85, 5), entry="entry", band="age")
    rows = sl.split_follow_up(rows, range(1931, 1981, 5), entry="entry", offset="born", band="year")
    cells = (
        rows.eval("years = time - entry").groupby(["age", "year"], as_index=False)[["event", "years"]].sum()
    )
    same_rows(cells[["year", "age", "event", "years"]], RECORDED["rows"]["lexis"])
