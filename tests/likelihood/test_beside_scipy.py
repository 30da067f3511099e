"""Why survlab has its own climbing and derivatives. If SciPy passes these one day, ours can go."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import survlab as sl

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
every_method = pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B", "Nelder-Mead", "Powell"])


@every_method
def test_a_rate_is_found_in_any_unit_of_time(method):
    ours, theirs = [], []
    for time, start in itertools.product([1e-9, 678, 1e14], [1e-12, 1, 1e9]):

        def loglik(rate, time=time):
            return 18 * np.log(rate) - rate * time if rate > 0 else -np.inf

        ours.append(sl.maximum_likelihood(loglik, start).estimate["rate"] * time)
        theirs.append(optimize.minimize(lambda x, f=loglik: -f(x[0]), [start], method=method).x[0] * time)
    assert np.allclose(ours, 18, rtol=1e-6)
    assert not np.allclose(theirs, 18, rtol=1e-2)


@every_method
def test_an_infinite_estimate_is_not_called_a_maximum(method):
    def loglik(b):  # five successes in five trials, on the logit scale
        return -5 * np.log1p(np.exp(-b))

    with pytest.warns(sl.FitWarning, match="never turns down"):
        assert sl.maximum_likelihood(loglik, 1).estimate["b"] == np.inf
    theirs = optimize.minimize(lambda x: -loglik(x[0]), [1], method=method)
    assert theirs.success and np.isfinite(theirs.x[0])


def test_a_slope_is_found_near_the_edge_of_a_functions_range():
    derivative = pytest.importorskip("scipy.differentiate").derivative
    assert sl.delta_method(np.log, 0.3, 1).se == pytest.approx(1 / 0.3)
    assert not np.isclose(derivative(np.log, 0.3).df, 1 / 0.3)
    # A first step of half a standard error, the natural repair, leaves the range too.
    assert sl.delta_method(lambda q: np.log(1 - q), 0.999, 0.01**2).se == pytest.approx(10)
    assert not np.isclose(derivative(lambda q: np.log(1 - q), 0.999, initial_step=0.005).df, -1000)


def test_a_kink_is_not_given_a_slope():
    theirs = pytest.importorskip("scipy.differentiate").derivative(np.abs, 0.0)
    with pytest.raises(sl.DataError, match="no slope"):
        sl.delta_method(abs, 0, 1)
    assert theirs.success and theirs.df == 0


def test_a_profile_ends_where_the_possible_values_do():
    """SciPy's root finder does the last step. It needs a change of sign, which this side never has."""

    def loglik(mean):
        return -((mean - 1) ** 2) / 2

    assert sl.maximum_likelihood(loglik, 3, bounds=(0, None)).likelihood_interval()[0] == 0
    with pytest.raises(ValueError, match="different signs"):
        optimize.brentq(lambda mean: loglik(mean) + 1.92, 0, 1)
