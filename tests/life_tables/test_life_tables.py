"""Current life tables: cases derived by hand, and bad input."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import survlab as sl

SMALL = {"age": [0, 10, 30], "deaths": [2, 0, 5], "population": [90, 50, 20]}


def test_bands_of_unequal_width_with_one_free_of_deaths():
    table = sl.life_table(SMALL, radix=100).table
    # wR = 2/9, so q = (2/9) / (1 + 1/9). The 80 who reach 30 live 20/5 years more.
    assert_allclose(table["q_x"], [0.2, 0, 1])
    assert_allclose(table["L_x"], [900, 1600, 320])
    assert_allclose(table["e_x"], [28.2, 24, 4])


@pytest.mark.parametrize("options", [{}, {"constant_hazard": True}, {"fraction": [0.2, 0.9, 0.5]}])
def test_the_cohort_has_the_rates_of_the_data_and_all_of_it_dies(options):
    table = sl.life_table(SMALL, **options).table
    assert_allclose(table["d_x"] / table["L_x"], [2 / 90, 0, 5 / 20])
    assert table["d_x"].sum() == pytest.approx(100_000)


@pytest.mark.parametrize("ages", [[0], [0, 1, 5, 50]])
def test_a_constant_hazard_leaves_the_same_expectancy_at_every_age(ages):
    table = sl.life_table({"age": ages}, rate=[0.04] * len(ages), constant_hazard=True)
    assert_allclose(table.expectancy(ages), 25)
    assert_allclose(table.without(0.75).expectancy(ages), 100)
    assert_allclose(table.survival(ages), np.exp(-0.04 * np.array(ages)))


def test_abridging_pools_the_counts_and_may_start_late():
    assert_allclose(sl.life_table(SMALL, breaks=[0, 30]).table["rate"], [2 / 140, 5 / 20])
    assert sl.life_table(SMALL, breaks=[10]).expectancy() == pytest.approx(70 / 5)


def test_survivors_may_end_in_several_zeros():
    table = sl.life_table({"age": [0, 1, 3, 4]}, survivors=[10, 4, 0, 0], first_fraction=0.25).table
    assert_allclose(table["L_x"], [4 + 6 * 0.25, 4])


def test_an_open_band_may_be_written_with_a_plus():
    assert sl.life_table(SMALL | {"age": ["0", "10", "30+"]}).expectancy() == pytest.approx(28.2)


def test_an_age_is_found_within_floating_point_error():
    table = sl.life_table({"age": [0, 0.1 + 0.2]}, rate=[1, 2])
    assert table.expectancy(0.3) == pytest.approx(0.5)


def test_causes_split_the_deaths_and_removing_one_takes_a_power_of_p():
    table = sl.life_table(SMALL, radix=100)
    assert_allclose(table.by_cause({"a": [0.5, 0, 0.25], "b": 0.5}), [[10, 10, 0], [0, 0, 0], [20, 40, 20]])
    assert_allclose(table.without([0.5, 1, 0.2]).table["q_x"], [1 - 0.8**0.5, 0, 1])
    assert table.without([0.5, 1, 0.2]).expectancy(30) == pytest.approx(5)
    pd.testing.assert_frame_equal(table.without(0).table, table.table)


def test_the_input_is_neither_frozen_nor_shared():
    ages = np.array([0.0, 10, 30])
    table = sl.life_table(SMALL | {"age": ages})
    ages[1] = 20
    assert table.expectancy(10) == pytest.approx(24)


def test_the_plot_joins_the_survivors_and_keeps_its_label_as_text():
    ax = sl.life_table(SMALL).plot(Figure().subplots(), label="$5 to $10")
    assert_allclose(ax.lines[0].get_xydata(), [[0, 1], [10, 0.8], [30, 0.8]])
    assert ax.get_legend().get_texts()[0].get_text() == r"\$5 to \$10"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"age": [0, 30, 10]}, {}, r"must increase.*row 2 \(10\)"),
        ({"age": [0, 10, 10]}, {}, "one population"),
        ({"deaths": [2, None, 5]}, {}, "'deaths' is missing in row 1"),
        ({"deaths": [2, -1, 5]}, {}, "cannot be negative"),
        ({"deaths": [2, "few", 5]}, {}, "must hold numbers"),
        ({"deaths": [2, 1]}, {}, "'deaths' has 2"),
        ({"deaths": [2, 1, 0]}, {}, "live for ever"),
        ({"population": [90, 0, 20]}, {}, "is 0 in the band from age 10"),
        ({"age": [], "deaths": [], "population": []}, {}, "No rows"),
        ({}, {"population": "popluation"}, "Did you mean 'population'"),
        ({}, {"rate": [800, 20, 9000]}, "not per 1,000"),
        ({}, {"rate": [800, 20, 9000], "constant_hazard": True}, "not per 1,000"),
        ({}, {"rate": [0.01, 0.1, 1]}, "band from age 10.*narrower bands"),
        ({}, {"rate": "deaths", "breaks": [0, 30]}, "only one of"),
        ({}, {"breaks": [0, 15]}, "15 is not"),
        ({}, {"breaks": [10, 0]}, "must increase"),
        ({}, {"survivors": [10, 12, 0]}, "cannot increase"),
        ({}, {"survivors": [10, 5, 1]}, "end at 0"),
        ({}, {"survivors": [0, 0, 0]}, "start above 0"),
        ({}, {"survivors": [10, 5, 0], "fraction": 0}, "above 0 in the last band"),
        ({}, {"fraction": 50}, "proportion from 0 to 1"),
        ({}, {"fraction": [0.1, 0.5]}, "each of the 3 bands"),
        ({}, {"first_fraction": 0.1, "constant_hazard": True}, "cannot be combined"),
        ({}, {"radix": 0}, "one positive number"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, options, message):
    with pytest.raises(sl.DataError, match=message):
        sl.life_table(SMALL | change, **options)


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("expectancy", 15, "no value at 15.*0, 10, 30"),
        ("survival", [0, np.inf], "no value at inf"),
        ("survival", -1, "no value at -1"),
        ("without", 1, "never die"),
        ("without", 25, "proportion"),
        ("by_cause", {"a": 0.6, "b": [0, 0.5, 0]}, "more than 1 at age 10"),
        ("by_cause", 0.5, "Name each cause"),
    ],
)
def test_bad_questions_are_refused(method, argument, message):
    with pytest.raises(sl.DataError, match=message):
        getattr(sl.life_table(SMALL), method)(argument)
