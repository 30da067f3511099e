"""The worked answers of chapter 6, the Weibull model."""

import numpy as np
from scipy import special

import survlab as sl
from reference import agrees
from worked_models import ARMS, MEN, limits, log_log_line

LEFT_OUT = {
    "power-approximation": "Bare arithmetic: a first-order expansion of 20.1^1.8.",
    "inverse-functions": "Bare arithmetic: normal quantiles, exp and log.",
}

FIT, KM = sl.weibull(MEN), sl.kaplan_meier(MEN)
LAMBDA, SHAPE = FIT.parameters.loc["lambda"], FIT.parameters.loc["shape"]


def test_estimates():
    intercept, log_scale = FIT.aft["coef"]
    agrees(
        6,
        "weibull-fit",
        **{"lambda": FIT.lambda_},
        gamma=FIT.shape,
        loglik=FIT.loglik,
        var_lambda=LAMBDA["se"] ** 2,
        var_gamma=SHAPE["se"] ** 2,
        survreg_intercept=intercept,
        survreg_scale=np.exp(log_scale),
    )
    variances, logs = np.diag(FIT.covariance), FIT.table["coef"]
    agrees(
        6,
        "weibull-intervals",
        var_log_lambda=variances[0],
        var_log_gamma=variances[1],
        log_lambda=logs["Intercept"],
        log_gamma=logs["log(shape)"],
        log_lambda_ci=np.log(limits(LAMBDA)),
        log_gamma_ci=np.log(limits(SHAPE)),
        lambda_ci=limits(LAMBDA),
        gamma_ci=limits(SHAPE),
    )
    agrees(6, "weibull-interval-repeated", gamma_ci=limits(SHAPE))
    rate = sl.exponential(MEN).parameters.loc["lambda"]
    agrees(
        6,
        "parameter-standard-errors",
        rate=rate.iloc[:2],
        **{"lambda": LAMBDA.iloc[:2]},
        gamma=SHAPE.iloc[:2],
    )


def test_least_squares():
    intercept, slope = log_log_line(KM)
    agrees(6, "weibull-least-squares", intercept=intercept, **{"lambda": np.exp(intercept)}, gamma=slope)
    agrees(6, "weibull-least-squares-counts", n=KM.n, points=len(sl.log_log(KM)))


def errors(fit):
    mean, median = fit.mean(interval=True).iloc[0], fit.median(interval=True).iloc[0]
    return {
        "mean": mean["mean"],
        "mean_se": mean["se"],
        "median": median["median"],
        "median_se": median["se"],
    }


def test_summaries():
    agrees(
        6,
        "weibull-mean-median",
        gamma_function=special.gamma(1 + 1 / FIT.shape),
        mean=FIT.mean(),
        median=FIT.median(),
    )
    agrees(6, "weibull-percentiles", time=FIT.quantile(np.arange(1, 10) / 10))
    agrees(6, "weibull-inverse-draw", time=FIT.quantile(0.32), left_out=["time_rounded_inputs"])
    found = errors(FIT)
    agrees(
        6,
        "weibull-simulation",
        **found,
        mean_variance=found["mean_se"] ** 2,
        median_variance=found["median_se"] ** 2,
    )
    agrees(6, "exponential-summary-table", **errors(sl.exponential(MEN)))
    agrees(
        6,
        "survival-at-20",
        weibull=FIT.survival(20),
        kaplan_meier=KM.survival(20),
        kaplan_meier_just_before=KM.survival(19.9),
    )


def against_exponential(data):
    exponential, weibull = sl.exponential(data), sl.weibull(data)
    test = sl.compare(exponential, weibull)
    return {
        "loglik_exponential": exponential.loglik,
        "loglik_weibull": weibull.loglik,
        "chi_square": test.statistic,
        "p_value": test.p_value,
    }


def test_against_the_exponential():
    agrees(6, "weibull-versus-exponential", **against_exponential(MEN))
    first, second = map(against_exponential, ARMS)
    agrees(6, "problem-6-1-fit", **{name: [first[name], second[name]] for name in first})


def arm_summary(fit):
    return {
        "lambda_ci": limits(fit.parameters.loc["lambda"]),
        "gamma_ci": limits(fit.parameters.loc["shape"]),
        "mean": fit.mean(),
        "median": fit.median(),
        "hazard_at_10_20_40": fit.hazard([10, 20, 40]),
        "left_out": [f"{name}_given_inputs" for name in ("lambda_ci", "gamma_ci", "mean", "median")],
    }


def test_leukaemia_arms():
    fits = [sl.weibull(arm) for arm in ARMS]
    se_lambda, se_gamma = np.transpose([fit.parameters["se"] for fit in fits])
    agrees(
        6,
        "problem-6-1-estimates",
        **{"lambda": [fit.lambda_ for fit in fits]},
        gamma=[fit.shape for fit in fits],
        se_gamma=se_gamma,
    )
    agrees(
        6,
        "problem-6-1-lambda-errors",
        se_lambda=se_lambda,
        lambda_times_se_intercept=[fit.lambda_ * fit.aft.loc["Intercept", "se"] for fit in fits],
    )
    agrees(6, "problem-6-1-maintained", **arm_summary(fits[0]))
    agrees(6, "problem-6-1-nonmaintained", **arm_summary(fits[1]))
