"""Personal data come from SHA-256 of the ID, and from nothing else."""

import decimal
import hashlib
import math

import pytest
from scipy import stats

from survlab.course.draws import Draw, tidy_id


def test_draws_follow_their_definition():
    bits = [int(hashlib.sha256(f"set|data|s1|{n}".encode()).hexdigest()[:12], 16) for n in (1, 2, 3)]
    draw = Draw("set", "data", "s1")
    assert draw.integer(1, 6) == 1 + bits[0] % 6
    assert draw.uniform(0, 1, 1)[0] == pytest.approx((bits[1] + 0.5) / 2**48, rel=1e-15)
    expected = math.sqrt(-math.log((bits[2] + 0.5) / 2**48) / (0.1 * math.exp(0.7)))
    assert draw.lifetimes(0.1, 1, shape=2, log_hazard_ratio=0.7)[0] == pytest.approx(expected, rel=1e-13)


def test_draws_have_the_right_distributions():
    draw = Draw("shapes")
    assert stats.kstest(draw.lifetimes(0.25, 1000, shape=2), stats.weibull_min(2, scale=2).cdf).pvalue > 0.01
    assert stats.kstest(draw.normal(3, 2, 1000), stats.norm(3, 2).cdf).pvalue > 0.01


def test_a_students_own_decimal_settings_change_nothing():
    expected = Draw("x").lifetimes(1, 3).tolist()
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):
        assert Draw("x").lifetimes(1, 3).tolist() == expected


def test_ids_that_look_alike_are_the_same():
    assert tidy_id(" AB 123 ") == tidy_id("ab123") == tidy_id("ＡＢ１２３")
    assert tidy_id(123) == tidy_id("123") != tidy_id("0123")
    assert tidy_id("Zoe\u0308") == tidy_id("Zo\u00eb")
    assert tidy_id(None) == tidy_id(...) == ""
