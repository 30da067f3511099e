"""The worked answers of chapter 3, likelihood and the delta method."""

import numpy as np
from scipy import stats

import survlab as sl
from reference import agrees

LEFT_OUT = {}


def binomial(d, n):
    return sl.maximum_likelihood(lambda q: d * np.log(q) + (n - d) * np.log(1 - q), start=0.5)


def test_three_tacks():
    fit = sl.maximum_likelihood(lambda q: stats.binom.logpmf(1, 3, q), start=0.5)
    likelihood = np.exp([*fit.profile("q", [0.2, 0.8]), fit.loglik])
    agrees(
        3, "three-tacks", likelihood=likelihood, mle=fit.estimate["q"], loglik_at_0_8=fit.profile("q", 0.8)
    )


def test_fifty_tacks():
    fit, grid = binomial(15, 50), np.arange(1, 13) / 20
    q, variance = fit.estimate["q"], fit.se["q"] ** 2
    agrees(3, "tack-loglik-grid", p=grid, loglik=fit.profile("q", grid), mle=q, mle_variance=variance)
    in_100 = sl.maximum_likelihood(lambda m: 15 * np.log(m / 100) + 35 * np.log(1 - m / 100), start=50)
    agrees(3, "mle-invariance", in_100=in_100.estimate["m"], q=binomial(35, 50).estimate["q"])

    half, nearer = fit.tests(0.5), fit.tests(0.4)["statistic"]
    ratio, wald, score = half["statistic"]
    agrees(
        3,
        "tack-likelihood-ratio",
        loglik_null=fit.profile("q", 0.5),
        loglik_max=fit.loglik,
        chi_square=ratio,
        p_value=half.loc["likelihood_ratio", "p_value"],
    )
    agrees(3, "tack-wald", z=(q - 0.5) / fit.se["q"], z_squared=wald, score_chi_square=score)
    z = (q - 0.4) / fit.se["q"]
    agrees(3, "tack-nearer-null", z=z, z_squared=nearer["wald"], chi_square=nearer["likelihood_ratio"])


def test_nested_models():
    test = sl.likelihood_ratio_test(-148.4, -145.3, df=2)
    agrees(3, "nested-models", chi_square=test.statistic, p_value=test.p_value)
    smallest = min(sl.likelihood_ratio_test(0, df / 2, df).p_value for df in range(1, 1001))
    agrees(3, "chi-square-rule-of-thumb", smallest_p=smallest)


def test_the_delta_method():
    reciprocal = sl.delta_method(lambda x: 1 / x, 10, 4)
    agrees(3, "delta-reciprocal", mean=reciprocal.estimate, variance=reciprocal.se**2)
    exact = 10 - stats.poisson(10).expect(np.sqrt) ** 2
    agrees(3, "delta-square-root", variance=sl.delta_method(np.sqrt, 10, 10).se ** 2, exact_at_10=exact)


def test_poisson_counts():
    counts, grid = [0, 2, 4, 0, 1, 2, 3, 0, 0, 1], [1, 1.2, 1.4, 1.6]
    fit = sl.maximum_likelihood(lambda mean: stats.poisson.logpmf(counts, mean).sum(), start=5)
    mean = fit.estimate["mean"]
    near = fit.profile("mean", mean + np.array([-0.01, 0, 0.01]))
    agrees(
        3, "problem-3-1-loglik", grid=grid, loglik=fit.profile("mean", grid), mean=mean, loglik_near_mean=near
    )
    test = fit.tests(2).loc["likelihood_ratio"]
    agrees(
        3,
        "problem-3-1-test",
        minus_2_loglik_max=-2 * fit.loglik,
        minus_2_loglik_null=-2 * fit.profile("mean", 2),
        chi_square=test["statistic"],
        p_value=test["p_value"],
    )


def test_four_in_ten():
    fit = binomial(4, 10)
    agrees(3, "four-in-ten-likelihood", at_0_4=np.exp(fit.loglik), at_0_5=np.exp(fit.profile("q", 0.5)))
    loglik = fit.profile("q", [0.5, 0.1])
    agrees(3, "four-in-ten-loglik", loglik=loglik, maximum=fit.loglik, log_ratio=loglik - fit.loglik)


def test_a_genetic_model():
    fit = sl.maximum_likelihood(
        lambda t: np.log([t / (2 * t + 2), 1 / (2 * t + 2), t / (t + 1)]) @ [4, 1, 2], 1
    )
    at_1 = fit.profile("t", 1)
    agrees(
        3, "genetic-loglik", mle=fit.estimate["t"], at_1=at_1, at_6=fit.loglik, log_ratio=at_1 - fit.loglik
    )


def test_three_bands():
    d = np.array([10, 15, 8])
    n = 100 - np.cumsum(d) + d

    def loglik(*q):
        return np.sum(d * np.log(q) + (n - d) * np.log(1 - np.array(q)))

    separate, common = sl.maximum_likelihood(loglik, [0.5] * 3), sl.maximum_likelihood(loglik, 0.5)
    test = sl.likelihood_ratio_test(common.loglik, separate.loglik, df=2)
    agrees(
        3,
        "three-band-likelihood",
        at_risk=n,
        separate=separate.estimate,
        subject_years=n.sum(),
        common=common.estimate.iloc[0],
        loglik_separate=separate.loglik,
        loglik_common=common.loglik,
        chi_square=test.statistic,
        p_value=test.p_value,
    )
