"""The likelihood-ratio test between two fitted models (chapters 6 to 9)."""

import numpy as np

from survlab.errors import DataError
from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.models.cox_fit import CoxFit
from survlab.models.machinery.fit import Fit
from survlab.models.time_varying import LogTimeFit
from survlab.results import ChiSquareTest

__all__ = ["compare"]


def compare(first: Fit, second: Fit) -> ChiSquareTest:
    """Test the smaller of two nested models against the larger, given in either order (chapters 6 to 9).

    The statistic is twice the gain in log-likelihood, on as many degrees of freedom as there are extra
    parameters. Both models must be fitted to the same rows.

    >>> import survlab as sl
    >>> men = sl.load("sfmhs174")
    >>> round(sl.compare(sl.exponential(men), sl.weibull(men)).statistic, 3)
    4.976
    """
    if not (isinstance(first, Fit) and isinstance(second, Fit)):
        raise DataError("compare needs two fitted models, from sl.exponential, sl.weibull or sl.cox.")
    small, large = sorted([first, second], key=lambda fit: fit.df)
    (small_base, small_timed), (large_base, large_timed) = _parts(small), _parts(large)
    if not _same_rows(small._design.subjects, large._design.subjects):
        raise DataError(
            f"The models were fitted to different rows or times ({first.n} rows and {second.n}), so their "
            "likelihoods cannot be compared. Missing values are the usual cause: fit both to "
            "data.dropna(subset=[every column that either uses]), in the same order."
        )
    if not _same_kind(small_base, large_base):
        raise DataError(
            f"The likelihoods of a {first._title} and a {second._title} are not on one scale. "
            "A Cox model can be compared only with a Cox model that has the same ties and strata."
        )
    loses_shape = "log(shape)" in set(small._names()) - set(large._names())
    spanned = _spans(large_base._maximum.likelihood.x, small_base._maximum.likelihood.x)
    if small.df == large.df or loses_shape or not spanned or not _spans(large_timed, small_timed):
        raise DataError(
            f"Neither model ({first.formula!r}, {second.formula!r}) is the other with parameters added, "
            "so the likelihood-ratio test does not apply. Compare their .aic instead."
        )
    for fit in (small, large):
        fit._warn_if_doubtful()
    settled = small._maximum.settled and large._maximum.settled
    statistic = max(2 * (large.loglik - small.loglik), 0) if settled else np.nan
    return ChiSquareTest("Likelihood-ratio test", statistic, large.df - small.df)


def _parts(fit: Fit) -> tuple[Fit, Floats]:
    """The model with constant effects, and the covariates that are also multiplied by log(time)."""
    base, timed = (fit._original, fit._timed) if isinstance(fit, LogTimeFit) else (fit, [])
    return base, base._maximum.likelihood.x[:, timed]


def _same_rows(one: FollowUp, other: FollowUp) -> bool:
    if len(one.used) == len(other.used) and (one.used != other.used).any():
        return False
    entries = [np.zeros_like(each.time) if each.entry is None else each.entry for each in (one, other)]
    return all(map(np.array_equal, (one.time, one.event, entries[0]), (other.time, other.event, entries[1])))


def _same_kind(one: Fit, other: Fit) -> bool:
    if not (isinstance(one, CoxFit) and isinstance(other, CoxFit)):
        return type(one) is type(other)
    strata = [fit._likelihood.risk_sets.stratum[fit._likelihood.risk_sets.last] for fit in (one, other)]
    combinations = np.unique(strata, axis=1).shape[1]
    return one.ties == other.ties and combinations == strata[0].max() + 1 == strata[1].max() + 1


def _spans(large: Floats, small: Floats) -> bool:
    """Whether each of the small model's standardised columns is a combination of the large model's."""
    return bool(np.abs(small - large @ np.linalg.lstsq(large, small)[0]).max(initial=0) < 1e-6)
