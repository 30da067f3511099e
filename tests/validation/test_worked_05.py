"""The worked answers of chapter 5, the exponential model."""

import numpy as np

import survlab as sl
from reference import agrees
from worked_models import ARMS, MEN, limits, log_log_line

LEFT_OUT = {
    "approaching-e": "Bare arithmetic: (1 + 1/n)^n.",
    "variance-rules": "Bare arithmetic: sample variances of five numbers.",
}


def summary(data):
    fit = sl.exponential(data)
    return {
        "deaths": fit.n_events,
        "total_time": data["time"].sum(),
        "mean": fit.mean(),
        "mean_ci": limits(fit.mean(interval=True)),
        "rate": fit.lambda_,
        "rate_ci": limits(fit.parameters),
        "median": fit.median(),
        "median_ci": limits(fit.median(interval=True)),
        "loglik": fit.loglik,
    }


def test_no_memory():
    survival = sl.exponential({"time": [25], "event": [1]}).survival  # a hazard of 1/25
    agrees(5, "no-memory", from_5=survival(25) / survival(5), from_80=survival(100) / survival(80))


def test_small_samples():
    aids = sl.load("aids10")
    agrees(5, "aids-exponential-mean", **summary(aids), naive_mean=aids["time"].mean())
    agrees(5, "problem-5-1-maintained", **summary(ARMS[0]))
    agrees(5, "problem-5-1-nonmaintained", **summary(ARMS[1]))


def test_174_men():
    found, fit = summary(MEN), sl.exponential(MEN)
    totals = {name: found[name] for name in ("deaths", "total_time", "mean", "mean_ci")}
    agrees(5, "sfmhs-mean", **totals, log_mean=fit.aft["coef"].item(), log_ci=np.log(found["mean_ci"]))
    agrees(5, "sfmhs-rate", rate=found["rate"], rate_ci=found["rate_ci"])
    median, interval, log_rate = found["median"], found["median_ci"], fit.coef["Intercept"]
    agrees(
        5,
        "sfmhs-median",
        median=median,
        median_ci=interval,
        log_median=np.log(median),
        log_ci=np.log(interval),
        widths=[np.ptp(interval), np.ptp(found["mean_ci"])],
    )
    agrees(5, "sfmhs-repeated-figures", median=median, median_lower=interval[0], log_rate=log_rate)
    km = sl.kaplan_meier(MEN)
    intercept, slope = log_log_line(km)
    agrees(
        5,
        "sfmhs-log-log-line",
        points=len(sl.log_log(km)),
        intercept=intercept,
        slope=slope,
        exponential_intercept=log_rate,
    )
    agrees(
        5,
        "sfmhs-survival-20",
        survival=fit.survival(20),
        log_log=np.log(fit.cumulative_hazard(20)),
        log_log_ci=np.log(limits(fit.cumulative_hazard(20, interval=True))),
        ci=limits(fit.survival(20, interval=True)),
    )


def test_piecewise_constant_rates():
    bands = sl.load("lung_cancer_us_2000")
    deaths, people = (
        np.array([bands.loc[bands["sex"] == sex, column] for sex in ("male", "female")])
        for column in ("deaths", "population")
    )

    def fit(count, years):
        return sl.exponential({"time": np.full(count, years / count), "event": np.ones(count)})

    fits = [[fit(*band) for band in zip(*sex, strict=True)] for sex in zip(deaths, people, strict=True)]
    rate, se = np.transpose([[each.parameters.iloc[0, :2] for each in sex] for sex in fits], (2, 0, 1))
    male, female = ([each.survival(10) for each in sex] for sex in fits)
    agrees(5, "lung-cancer-rates", male=1e5 * rate[0], female=1e5 * rate[1])
    agrees(5, "lung-cancer-band-survival", male_50_60=male[0], male=male, female=female)
    agrees(
        5,
        "lung-cancer-cumulative-risk",
        cumulative_rate=10 * rate.sum(axis=1),
        exact_risk=1 - np.prod([male, female], axis=1),
        se=10 * np.linalg.norm(se, axis=1),
    )
    deaths, people = deaths.sum(axis=1), people.sum(axis=1)
    crude = [1e5 * fit(*sex).lambda_ for sex in zip(deaths, people, strict=True)]
    agrees(5, "lung-cancer-totals", deaths=deaths, population=people, rate=crude)
