"""Data and translations that the worked answers of chapters 5 to 9 share."""

import numpy as np
from scipy import stats

import survlab as sl

AML = sl.load("aml").assign(maintained=lambda data: data["group"] == "maintained")
ARMS = [AML[AML["maintained"]], AML[~AML["maintained"]]]
MEN = sl.load("sfmhs174")
SMOKING = sl.load("sfmhs23").assign(smoker=lambda data: data["smoking"] == "smoker")
HIV = sl.load("sfmhs88")
YOUNG = HIV[HIV["age"] <= 35]
FOLLOW_UP = sl.load("followup40").assign(male=lambda data: data["sex"] == "male")
SEXES = {"male": [0, 1]}


def limits(row):
    return np.array([row["lower"], row["upper"]], dtype=float).ravel()


def chi_square_p(statistic, df=1):
    return stats.chi2.sf(statistic, df)


def log_log_line(km):
    """The least-squares intercept and slope of a log-log plot."""
    points = sl.log_log(km)
    return np.polyfit(points["log_time"], points["log_log"], 1)[::-1]


def residual_curve(fit, data):
    return sl.kaplan_meier({"time": fit.residuals("cox-snell"), "event": data["event"]})


def residual_line(fit, data):
    """Like `log_log_line`, through the curve of the Cox-Snell residuals at censored residuals too."""
    table = residual_curve(fit, data).table.query("0 < survival < 1")
    return np.polyfit(np.log(table["time"]), np.log(-np.log(table["survival"])), 1)[::-1]


def selvin(fit, *names):
    """A Weibull fit in Selvin's form, whose coefficients are minus those on the log-time scale."""
    aft = fit.aft
    slopes = aft.iloc[1:-1]
    values = {
        "b0": -aft["coef"].iloc[0],
        "b": -slopes["coef"].to_numpy().squeeze(),
        "se": slopes["se"].to_numpy().squeeze(),
        "p": slopes["p_value"].to_numpy().squeeze(),
        "shape": fit.shape,
        "se_log_shape": fit.table.loc["log(shape)", "se"],
        "se_shape": fit.parameters.loc["shape", "se"],
        "p_shape": fit.table.loc["log(shape)", "p_value"],
        "loglik": fit.loglik,
    }
    return {name: values[name] for name in names or values}


def event_rows(curve, prefix="", names="time n_risk n_event surv se lower upper"):
    """A curve's columns at its event times, under R's names. Errors and limits end before S reaches 0."""
    table = curve.table.query("events > 0")
    table = table.rename(columns={"at_risk": "n_risk", "events": "n_event", "survival": "surv"})
    above_zero = table[table["surv"] > 0]
    return {
        prefix + name: (above_zero if name in ("se", "lower", "upper") else table)[name]
        for name in names.split()
    }
