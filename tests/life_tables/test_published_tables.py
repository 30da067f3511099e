"""Life tables as statistical offices and the Human Mortality Database lay them out.

The population is invented: its columns are worked out here from a Gompertz-Makeham curve, by integration.
"""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survlab as sl

ABRIDGED, SINGLE = [0, 1, *range(5, 111, 5)], list(range(111))
DIGITS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


def published(ages):
    t = np.arange(14001) / 100
    S = np.exp(-0.03 * (1 - np.exp(-5 * t)) - 0.0005 * t - 2.2e-4 * np.expm1(0.097 * t))
    area = np.append(np.cumsum((S[1:] + S[:-1])[::-1] / 200)[::-1], 0)
    alive, T = (1e5 * each[np.array(ages) * 100] for each in (S, area))
    d, L, w = -np.diff(alive, append=0), -np.diff(T, append=0), np.diff(ages, append=0)
    columns = [d / L, d / alive, (L - w * (alive - d)) / d, alive, d, L, T, T / alive]
    labels = [f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in zip(ages, ages[1:], strict=False)]
    return pd.DataFrame({"Age": [*labels, f"{ages[-1]}+"]} | dict(zip(DIGITS, columns, strict=True))).round(
        DIGITS
    )


def database_file(ages, years):
    lines = [
        "Erewhon, Life tables (period), Total\tLast modified: 03 Jun 2022;  Methods Protocol: v6 (2017)",
        "",
    ]
    lines.append("  Year          Age" + "".join(f"{name:>9}" for name in DIGITS))
    for year in years:
        for _, row in published(ages).iterrows():
            lines.append(f"  {year}{row['Age']:>13}" + "".join(f"{row[c]:9.{n}f}" for c, n in DIGITS.items()))
    return io.StringIO("\r\n".join(lines))


@pytest.mark.parametrize("ages", [ABRIDGED, SINGLE])
def test_a_file_of_the_human_mortality_database_gives_back_all_its_columns(ages):
    data = sl.read_data(database_file(ages, [2019, 2020]))
    assert list(data) == ["Year", "Age", *DIGITS] and len(data) == 2 * len(ages)
    with pytest.raises(sl.DataError, match="one population only .one year"):
        sl.life_table(data)
    year = data[data["Year"] == 2020]
    table = sl.life_table(year).table
    assert table["age"].tolist() == ages
    for ours, theirs, rounding in [
        ("q_x", "qx", 1e-12),
        ("l_x", "lx", 5),
        ("d_x", "dx", 1.5),
        ("e_x", "ex", 0.012),
    ]:
        assert_allclose(table[ours], year[theirs], atol=rounding)
    assert_allclose(table[["L_x", "T_x"]], year[["Lx", "Tx"]], rtol=1e-3, atol=1)
    assert_allclose(table["rate"], year["mx"], rtol=0.01, atol=1e-5)  # both mx and qx are rounded


@pytest.mark.parametrize("ages", [ABRIDGED, ABRIDGED[:-5], SINGLE, SINGLE[:101]])
@pytest.mark.parametrize(
    "kept", ["qx lx dx Lx Tx ex", "mx qx lx dx ex", "qx lx ex", "lx Tx", "mx ax", "qx ax ex"]
)
def test_any_usual_choice_of_columns_gives_the_published_expectancy(ages, kept):
    data = published(ages)
    found = sl.life_table(data[["Age", *kept.split()]]).expectancy([0, 65])
    assert_allclose(found, data["ex"][[0, ages.index(65)]], atol=0.02)


@pytest.mark.parametrize(
    "options",
    [{"rate": "mx"}, {"rate": "mx", "fraction": "ax"}, {"rate": "mx", "fraction": published(ABRIDGED)["ax"]}]
    + [{"survivors": "lx"}, {"survivors": published(ABRIDGED)["lx"]}, {"age": "Age", "radix": 1}],
)
def test_naming_a_column_still_uses_the_rest(options):
    data = published(ABRIDGED)
    assert sl.life_table(data, **options).expectancy() == pytest.approx(data["ex"][0], abs=0.02)


def test_a_table_that_stops_at_100_without_an_open_band():
    data = published(SINGLE)[:101][["Age", "mx", "qx", "lx", "dx", "ex"]]
    assert_allclose(sl.life_table(data).expectancy([0, 100]), data["ex"][[0, 100]], atol=0.02)


@pytest.mark.parametrize(
    "names",
    [
        ["x", "q(x)", "l(x)", "L(x)", "e(x)"],
        ["Age group", "nqx", "lx", "nLx", "ex"],
        ["age_2", "qx_2", "lx_2", "Lx_2", "ex_2"],
        ["Age (years)", "Probability of dying between ages x and x + 1", "Number surviving to age x"]
        + ["Person-years lived between ages x and x + 1", "Expectation of life at age x"],
    ],
)
def test_headings(names):
    data = published(ABRIDGED)[["Age", "qx", "lx", "Lx", "ex"]]
    pd.testing.assert_frame_equal(
        sl.life_table(data.set_axis(names, axis=1)).table, sl.life_table(data).table
    )


def test_chances_per_thousand_give_way_to_the_survivors():
    data = published(ABRIDGED).assign(qx=lambda d: 1000 * d["qx"])
    assert sl.life_table(data).expectancy() == pytest.approx(data["ex"][0], abs=0.02)
    with pytest.raises(sl.DataError, match="proportion from 0 to 1"):
        sl.life_table(data[["Age", "qx", "ex"]])


def test_our_own_table_reads_back():
    ours = sl.life_table(sl.load("us_males_2000"), first_fraction=0.1).table
    pd.testing.assert_frame_equal(sl.life_table(ours).table, ours)


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1-4", "5-9", "10+"],
        ["0–1", "1–5", "5–10", "10 and over"],
        ["<1 year", "1-4 years", "5 to 9 years", "10+ years"],
        ["Under 1", "01 - 04", "Ages 5-9", "10 years and older"],
        ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
        [0, "1-4", 5, "≥10"],
    ],
)
def test_age_labels(labels):
    counts = {"deaths": [5, 2, 1, 50], "population": [1000, 4000, 5000, 3000]}
    file = io.StringIO(pd.DataFrame({"age": labels} | counts).to_csv(index=False))
    for data in (counts | {"age": labels}, counts | {"age": pd.Categorical(labels)}, sl.read_data(file)):
        table = sl.life_table(data).table
        assert table["age"].tolist() == [0, 1, 5, 10] and table["q_x"][1] == pytest.approx(0.002 / 1.001)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"age": ["0", "1-4", "10+"], "mx": [0.1] * 3}, r"row 1 \(1-4\).*does not end where the next"),
        ({"age": ["0-4", "1-4", "5+"], "mx": [0.1] * 3}, r"row 0 \(0-4\).*subtotals"),
        ({"age": ["0", "04-Jan", "Total"], "mx": [0.1] * 3}, "04-Jan.*Total.*into a date"),
        ({"age": [0, 1, 85], "qx": [0.01, 0.5, 1]}, "how long those who reach age 85 live"),
        ({"age": [0, 1, 5], "qx": [0.01, None, 1], "ex": [5, 4, 1]}, "no chance of dying from age 1"),
        ({"age": [0, 1], "qx": [0.1, 1], "qx.1": [0.2, 1]}, "side by side"),
        ({"age": [0, 1], "mx": [0.1, 1], "ax": [2, 1]}, "between 0 and the band's width"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(data, message):
    with pytest.raises(sl.DataError, match=message):
        sl.life_table(data)


@pytest.mark.parametrize("options", [{"rate": "qx"}, {"survivors": "Lx"}])
def test_a_column_given_as_what_it_is_not(options):
    data = {"age": [0, 1, 2], "qx": [0.1, 0.2, 1], "lx": [100, 90, 0], "Lx": [95, 45, 0]}
    with pytest.warns(sl.DataWarning, match="not a rate|not survivors"):
        sl.life_table(data, **options)
