"""Maximum likelihood and the delta method, against results derived by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import survlab as sl

SAMPLE = np.array([4.1, 5.3, 2.2, 6.8, 5.0, 3.9, 4.4, 7.1])
CUT = stats.chi2.ppf(0.95, 1) / 2


def close(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0)


def binomial(d, n):
    return lambda q: d * np.log(q) + (n - d) * np.log(1 - q)


def normal(sample):
    return lambda mean, sd: -len(sample) * np.log(sd) - np.sum((sample - mean) ** 2) / (2 * sd**2)


def without_peak(loglik, start, match, **options):
    with pytest.warns(sl.FitWarning, match=match):
        fit = sl.maximum_likelihood(loglik, start, **options)
    assert not fit.converged and fit.se.isna().all() and "NOT CONVERGED" in repr(fit)
    return fit


@pytest.mark.parametrize("d", [1, 18, 10**6])
@pytest.mark.parametrize("time", [1e-9, 678, 1e14])
@pytest.mark.parametrize("start", [1e-12, 1, 1e9])
def test_a_rate_at_any_scale_from_any_start(d, time, start):
    fit = sl.maximum_likelihood(lambda rate: d * np.log(rate) - rate * time, start)
    assert [fit.estimate["rate"], fit.se["rate"]] == close([d / time, np.sqrt(d) / time])


@pytest.mark.parametrize(("d", "n"), [(1, 2), (1, 10**7), (9999, 10**4), (51_186, 34_689_000)])
@pytest.mark.parametrize("start", [1e-6, 0.5, 0.999])
def test_a_proportion_near_either_end(d, n, start):
    fit, q = sl.maximum_likelihood(binomial(d, n), start), d / n
    assert [fit.estimate["q"], fit.se["q"]] == close([q, np.sqrt(q * (1 - q) / n)], 1e-5)


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (0, 1e-8), (0, 1e8), (1e6, 1), (-SAMPLE.mean(), 1)])
def test_the_normal_distribution_with_its_profile_and_tests(shift, unit):
    x, n = (SAMPLE + shift) * unit, len(SAMPLE)
    fit = sl.maximum_likelihood(normal(x), {"sd": 1, "mean": 0})
    assert fit.estimate["mean"] == pytest.approx(x.mean(), abs=1e-7 * unit)
    assert fit.se.tolist() == close([x.std() / np.sqrt(2 * n), x.std() / np.sqrt(n)])
    margin = x.std() * np.sqrt(np.exp(2 * CUT / n) - 1)
    assert np.array(fit.likelihood_interval("mean")) - x.mean() == close([-margin, margin])

    gap = (0.5 * unit / x.std()) ** 2
    tests = fit.tests({"mean": x.mean() + 0.5 * unit})
    assert tests["statistic"].tolist() == close([n * np.log1p(gap), n * gap, n * gap / (1 - gap)], 1e-5)
    assert fit.profile("mean", x.mean() + 0.5 * unit) == close(fit.loglik - n * np.log1p(gap) / 2)


def test_nearly_collinear_parameters_in_very_different_units():
    year = 1e6 * (2000 + np.arange(8.0))
    fit = sl.maximum_likelihood(lambda a, b: -np.sum((SAMPLE - a - b * year) ** 2) / 2, [0, 0])
    spread = np.sum((year - year.mean()) ** 2)
    assert fit.estimate["b"] == close((year - year.mean()) @ SAMPLE / spread)
    assert fit.se.tolist() == close(np.sqrt([1 / 8 + year.mean() ** 2 / spread, 1 / spread]))


def test_a_weibull_likelihood_agrees_with_the_analytic_fit():
    aml = sl.load("aml")
    t, event = aml["time"].to_numpy(), aml["event"].to_numpy()

    def loglik(rate, shape):
        return np.sum(event * np.log(rate * shape * t ** (shape - 1)) - rate * t**shape)

    fit, known = sl.maximum_likelihood(loglik, [1, 3]), sl.weibull(aml).parameters
    assert fit.table[["estimate", "se"]].to_numpy() == close(known[["estimate", "se"]].to_numpy())


def test_probabilities_that_share_a_total():
    fit = sl.maximum_likelihood(lambda a, b: 5 * np.log(a) + 14 * np.log(b) + np.log(1 - a - b), [0.1, 0.1])
    assert fit.covariance.loc["a", "b"] == close(-0.25 * 0.7 / 20)
    alone = sl.maximum_likelihood(binomial(5, 20), 0.5)
    assert fit.likelihood_interval("a") == close(alone.likelihood_interval())
    assert fit.tests({"a": 0.6})["statistic"].iloc[0] == close(alone.tests(0.6)["statistic"].iloc[0])
    assert fit.tests({"a": 0.3, "b": 0.3})["df"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    "loglik",
    [
        lambda q: math.log(q) + 49 * math.log(1 - q),
        lambda q: (pd.Series([1, 49]) * np.log([q, 1 - q])).sum(),  # the sum skips nan
        lambda q: stats.binom.logpmf(1, 50, q),
        lambda q: np.where([True, False], binomial(1, 50)(q), np.log(-1.0))[0],
        lambda q: binomial(1, 50)(q) - 1e6,
    ],
)
def test_however_the_function_fails_outside_its_range(loglik):
    fit = sl.maximum_likelihood(loglik, 0.6)
    assert [fit.estimate["q"], fit.se["q"]] == close([0.02, np.sqrt(0.02 * 0.98 / 50)], 1e-5)


def test_intervals_are_where_the_curve_crosses_the_cut():
    loglik = binomial(2, 20)
    fit = sl.maximum_likelihood(loglik, 0.5)
    for limits, drop in [(fit.likelihood_interval(), CUT), (fit.supported_range(), np.log(8))]:
        assert limits[0] < 0.1 < limits[1]
        assert loglik(0.1) - loglik(np.array(limits)) == close([drop, drop])
    assert np.isnan(fit.profile("q", [0.2, 2])).tolist() == [False, True]


def test_an_interval_can_be_open_or_end_at_a_bound():
    genetic = sl.maximum_likelihood(lambda t: 6 * np.log(t) - 7 * np.log(t + 1), 1)
    assert genetic.supported_range(ratio=1e-60)[1] == np.inf
    bounded = sl.maximum_likelihood(lambda mean: -((mean - 1) ** 2) / 2, 3, bounds=(0, None))
    assert bounded.likelihood_interval() == close((0, 1 + np.sqrt(2 * CUT)))


def test_the_score_test_with_expected_information_is_the_usual_test_of_a_proportion():
    tests = sl.maximum_likelihood(binomial(15, 50), 0.5).tests(0.4, information=lambda q: 50 / (q * (1 - q)))
    assert tests.loc["score", "statistic"] == close(25 / 12)


@pytest.mark.parametrize(
    ("loglik", "bounds", "edge"),
    [(binomial(0, 20), None, 0), (binomial(20, 20), None, 1), (lambda q: 20 * np.log(1 - q), (0, 1), 0)],
)
def test_a_maximum_on_the_edge_still_has_a_likelihood_interval(loglik, bounds, edge):
    fit = without_peak(loglik, 0.5, f"edge of the possible values of q, at {edge}", bounds=bounds)
    reach = 1 - np.exp(-CUT / 20)
    assert fit.estimate["q"] == edge
    assert fit.likelihood_interval() == close((1 - reach, 1) if edge else (0, reach))
    with pytest.warns(sl.FitWarning, match="wald"):
        assert fit.tests(0.5).loc["likelihood_ratio", "statistic"] == close(40 * np.log(2))


def test_the_other_parameters_are_still_maximised_beside_one_on_the_edge():
    fit = without_peak(normal(SAMPLE), [7, 1], "edge .* mean", bounds={"mean": (6, None)})
    assert fit.estimate.tolist() == close([6, np.sqrt(np.mean((SAMPLE - 6) ** 2))])


@pytest.mark.parametrize(
    ("loglik", "end"),
    [
        (lambda b: -5 * np.log1p(np.exp(-b)), np.inf),
        (lambda b: binomial(5, 5)(special.expit(b)), np.inf),
        (lambda b: binomial(0, 5)(special.expit(b)), -np.inf),
        (lambda b: -30 * np.exp(b), -np.inf),
        (lambda b: 6 * np.log(b / (b + 1)) + 0 * np.log(b), np.inf),
    ],
)
def test_an_estimate_that_runs_away(loglik, end):
    fit = without_peak(loglik, 1, "never turns down as b")
    assert fit.estimate["b"] == end
    limits = fit.likelihood_interval()
    assert end in limits
    assert limits[end < 0] == close(optimize.brentq(lambda b: loglik(b) + CUT, 0.5 if end > 0 else -9, 9))


@pytest.mark.parametrize(
    ("loglik", "start", "match"),
    [
        (lambda q: 20 * np.log(1 - q), 0.5, "without limit"),
        (lambda q: -binomial(15, 50)(q), 0.5, "sign"),
        (lambda x: x**2, 0, "without limit"),
        (normal(np.array([3.0])), [1, 1], "sd"),
        (lambda a, b: binomial(15, 50)(a + b), [0.1, 0.1], "ridge"),
        (lambda a, b: binomial(15, 50)(a * b), [0.9, 0.5], "ridge"),
        (lambda a, b: -np.logaddexp(0, a + b) - np.logaddexp(0, -a - 2 * b), [0, 0], "No peak"),
    ],
)
def test_no_maximum_at_all(loglik, start, match):
    assert not np.isfinite(without_peak(loglik, start, match).estimate).all()


@pytest.mark.parametrize("time", [1e-6, 30, 1e12])
def test_a_rate_without_events_has_an_upper_limit(time):
    fit = without_peak(lambda rate: 0 * np.log(rate) - rate * time, 1, "edge")
    assert fit.likelihood_interval() == close((0, CUT / time))


def test_a_slanting_edge_gives_no_estimate():
    fit = without_peak(lambda a, b: np.log([a, b, 1 - a - b]) @ [5, 3, 0], [0.1, 0.1], "slanting edge")
    assert fit.estimate.isna().all()
    with pytest.raises(sl.DataError, match="no top"):
        fit.likelihood_interval("a")


@pytest.mark.parametrize("unit", [1e-5, 1, 1e5])
def test_a_gamma_likelihood_stays_where_it_has_a_meaning(unit):
    y = SAMPLE * unit  # gammaln accepts a negative shape
    fit = sl.maximum_likelihood(lambda a, s: np.sum(a * np.log(y / s) - y / s - special.gammaln(a)), [1, 1])
    assert fit.estimate.tolist() == close(stats.gamma.fit(y, floc=0)[::2])


def test_a_fit_notices_that_the_data_behind_its_function_have_changed():
    d = 15
    fit = sl.maximum_likelihood(lambda q: binomial(d, 50)(q), 0.5)
    d = 16
    with pytest.raises(sl.DataError, match="has changed"):
        fit.likelihood_interval()


def test_an_unused_parameter_is_named():
    fit = without_peak(lambda q, idle: binomial(15, 50)(q), [0.5, 1], "does not depend on idle")
    assert fit.estimate["q"] == close(0.3) and np.isnan(fit.estimate["idle"])


@pytest.mark.parametrize("x", [1e-12, 0.3, 1e12])
@pytest.mark.parametrize("spread", [1e-9, 0.1, 30])
def test_the_delta_method_at_any_scale(x, spread):
    se = spread * x
    for g, slope in [(np.log, 1 / x), (math.sqrt, 0.5 / np.sqrt(x)), (lambda v: 1 / v, x**-2)]:
        assert sl.delta_method(g, x, se**2).se == close(slope * se)


def test_the_delta_method_matches_estimates_by_name():
    V = pd.DataFrame([[0.04, 0.01], [0.01, 0.09]], ["a", "b"], ["a", "b"])
    ratio = sl.delta_method(lambda a, b: a / b, {"b": 4, "a": 2}, V)
    assert [ratio.estimate, ratio.se] == close([0.5, 0.5 * np.sqrt(0.04 / 4 + 0.09 / 16 - 2 * 0.01 / 8)])


@pytest.mark.parametrize("g", [np.cos, lambda x: x**2])
def test_the_delta_method_warns_where_the_tangent_is_level(g):
    with pytest.warns(sl.DataWarning, match="level"):
        assert sl.delta_method(g, 0, 1).se == 0


def tacks():
    return sl.maximum_likelihood(binomial(15, 50), 0.5)


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: sl.maximum_likelihood(-30.5, 0.5), "must be a function"),
        (lambda: sl.maximum_likelihood(binomial(1, 3), 0), "not a finite number at q = 0"),
        (lambda: sl.maximum_likelihood(lambda q: math.log(q), -1), "cannot be computed at q = -1"),
        (lambda: sl.maximum_likelihood(binomial(1, 3), [0.1, 0.2]), "one argument for each"),
        (lambda: sl.maximum_likelihood(normal(SAMPLE), 1), "one argument for each"),
        (lambda: sl.maximum_likelihood(normal(SAMPLE), {"mean": 1, "sigma": 1}), "takes mean, sd"),
        (lambda: sl.maximum_likelihood(binomial(1, 3), "half"), "start must be a number"),
        (lambda: sl.maximum_likelihood(lambda m: SAMPLE - m, 1), "sum missing"),
        (lambda: sl.maximum_likelihood(lambda m: None, 1), "return missing"),
        (lambda: sl.maximum_likelihood(binomial(1, 3), 0.5, bounds=(0.6, 1)), "between its bounds"),
        (lambda: sl.maximum_likelihood(binomial(1, 3), 0.5, bounds={"p": (0, 1)}), "no parameter 'p'"),
        (lambda: sl.maximum_likelihood(binomial(1, 3), 0.5, level=95), "level"),
        (lambda: sl.maximum_likelihood(normal(SAMPLE), [1, 1]).likelihood_interval(), "which parameter"),
        (lambda: tacks().supported_range(ratio=8), "between 0 and 1"),
        (lambda: tacks().tests(1.5), "null hypothesis"),
        (lambda: tacks().tests({}), "null hypothesis"),
        (lambda: tacks().tests(0.5, information=200), "must be a function"),
        (lambda: sl.likelihood_ratio_test(-145.3, -148.4, 2), "smaller model first"),
        (lambda: sl.likelihood_ratio_test(-148.4, -145.3, 0), "df"),
        (lambda: sl.delta_method(np.log, -1, 1), "not a finite number"),
        (lambda: sl.delta_method(np.log, 1, -1), "negative"),
        (lambda: sl.delta_method(np.log, [1, 2], [1, 1]), "one argument for each"),
        (lambda: sl.delta_method(np.sqrt, 0, 1), "no slope"),
        (lambda: sl.delta_method(abs, 0, 1), "no slope"),
        (lambda: sl.delta_method(np.add, [1, 2], 1), "each of the 2"),
        (lambda: sl.delta_method(np.add, [1, 2], [[1, 2], [2, 1]]), "not a covariance matrix"),
    ],
)
def test_bad_input_is_named(call, match):
    with pytest.raises(sl.DataError, match=match):
        call()
