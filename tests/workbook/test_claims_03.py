"""What lesson 3 says of its pictures and sliders, and the worked answers of its shorter topics."""

import re

import numpy as np
import pytest
from scipy import special, stats

import survlab as sl
from survlab import explore


def test_the_best_risk_gives_the_data_one_chance_in_eight():
    chances = stats.binom.pmf(15, 50, np.arange(10, 61) / 100)
    assert chances.argmax() == 20 and round(1 / chances.max()) == 8


def test_the_range_for_two_of_twenty_is_lopsided_and_the_logit_scale_helps_wald():
    fit = sl.maximum_likelihood(lambda q: stats.binom.logpmf(2, 20, q), start=0.5)
    lower, upper = fit.supported_range(ratio=1 / 8)
    assert upper - 0.1 > 2 * (0.1 - lower)
    z = np.array([-1.96, 1.96])
    plain, logit = 0.1 + z * np.sqrt(0.09 / 20), special.expit(np.log(1 / 9) + z * np.sqrt(1 / 2 + 1 / 18))
    assert plain[0] < 0 < logit[0] and logit[1] - 0.1 > 0.1 - logit[0]


def test_the_three_tests_disagree_in_small_studies_and_close_in():
    explorer = explore.three_tests()

    def statistics(n, distance):
        caption = explorer.draw(explorer.axes, n=n, distance=distance)
        return np.array(re.findall(r"(?:ratio|Wald|score) (\d+\.\d+)", caption), dtype=float)

    assert (statistics(20, 2.25) > 3.84).tolist() == [False, True, False]
    for distance in (-2, -1.5, -1, -0.5):
        assert statistics(20, distance).argmin() == 1
    for distance in (-2, 1, 3):
        spreads = [np.ptp(statistics(n, distance)) for n in (20, 200, 10_000)]
        assert spreads == sorted(spreads, reverse=True) and spreads[-1] < 0.05 * distance**2


def test_the_tangent_understates_a_reciprocal_and_fails_on_a_level_top():
    explorer = explore.delta_tangent()

    def percent(function, mean, sd):
        caption = explorer.draw(explorer.axes, function=function, mean=mean, sd=sd)
        return int(re.search(r"(\d+)%", caption)[1])

    shares = [percent("1 / x", mean, 0.1) for mean in (0.2, 0.3, 0.8)]
    assert shares[0] == min(shares) < 50 and max(shares) < 90
    assert 67 <= shares[1] <= 71
    for mean in (0.2, 0.5, 0.8):
        assert percent("1 / x", mean, 0.01) >= 99
        assert percent("1 / x", mean, 0.1) < percent("log", mean, 0.1) < percent("square root", mean, 0.1)
    assert percent("x (1 − x)", 0.5, 0.05) == 0


def test_a_poisson_sample():
    """The expected values are from R."""
    counts = [0, 2, 4, 0, 1, 2, 3, 0, 0, 1]
    fit = sl.maximum_likelihood(lambda mu: stats.poisson.logpmf(counts, mu).sum(), start=1)
    assert [fit.estimate["mu"], fit.loglik] == pytest.approx([1.3, -15.9453722226185])
    test = fit.tests({"mu": 2}).loc["likelihood_ratio", ["statistic", "p_value"]]
    assert test.tolist() == pytest.approx([2.79964418159619, 0.0942852286685667])


def test_a_multinomial_likelihood_on_which_wald_sees_nothing():
    """The heights are from R. By hand, the information at 6 is 6/36 - 7/49."""
    fit = sl.maximum_likelihood(lambda t: np.log(np.array([t, 1, 2 * t]) / (2 * t + 2)) @ [4, 1, 2], start=1)
    assert [fit.estimate["t"], fit.loglik] == pytest.approx([6, -6.33655013081859], rel=1e-5)
    statistics = fit.tests({"t": 1})["statistic"]
    assert statistics["likelihood_ratio"] == pytest.approx(2 * 1.98121603590075)
    assert statistics["wald"] == pytest.approx(25 * (6 / 36 - 7 / 49), rel=1e-4)
    assert 1 < fit.likelihood_interval()[0] < 1.1


def test_the_inverse_of_the_information_worked_by_hand_is_the_covariance():
    trial = sl.maximum_likelihood(
        lambda q, r: stats.binom.logpmf([15, 6], 50, [q, q * r]).sum(), start={"q": 0.5, "r": 1}
    )
    both = 44 / 0.88**2
    information = [[21 / 0.3**2 + 35 / 0.7**2 + 0.4**2 * both, both], [both, 6 / 0.4**2 + 0.3**2 * both]]
    assert trial.covariance.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-4)
    assert trial.covariance.loc["q", "r"] < 0
