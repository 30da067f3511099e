"""The pictures of fitted models show the fit's own numbers."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import survlab as sl
from survlab.plots.residuals import trend, trend_with_band

HIV = sl.load("sfmhs88").assign(price=["$5 to $^", "$\\oops$"] * 44)


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()  # a label read as mathematics would fail here


@pytest.mark.parametrize("model", [sl.weibull, sl.cox])
def test_predicted_curves(model, ax):
    fit, new = model(HIV, "cd4 + price"), HIV.iloc[:2]
    assert fit.plot(new, ax) is ax
    assert_allclose([line.get_ydata() for line in ax.lines], fit.survival(ax.lines[0].get_xdata(), new))
    assert ax.get_legend().get_texts()[0].get_text().startswith("cd4 = 485, price")


def test_forest(ax):
    fit = sl.cox(HIV, "cd4 + price")
    fit.plot_forest({"cd4": 100}, ax)
    ratios = fit.hazard_ratios({"cd4": 100})
    assert_allclose(ax.lines[1].get_xdata(), ratios["hazard_ratio"])
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], ratios[["lower", "upper"]])
    assert ax.get_yticklabels()[0].get_text() == "cd4, per 100"


def test_forest_marks_an_infinite_estimate(ax):
    with pytest.warns(sl.FitWarning):
        fit = sl.cox(HIV.assign(spared=1 - HIV["event"]), "spared + cd4")
    fit.plot_forest(ax=ax)
    assert ax.texts[0].get_text() == "no estimate" and len(ax.lines[1].get_xdata()) == 1


@pytest.mark.parametrize("against", ["cd4", HIV["cd4"], HIV["cd4"][::-1], HIV["cd4"].to_numpy()])
def test_residuals_line_up_with_their_covariate(ax, against):
    with pytest.warns(sl.DataWarning):
        fit = sl.cox(HIV.assign(age=HIV["age"].where(HIV["age"] < 35)), "cd4 + age")
    fit.plot_residuals("deviance", against, ax)
    events = HIV.query("age < 35 and event == 1")
    assert_allclose(ax.lines[0].get_data(), [events["cd4"], fit.residuals("deviance")[events.index]])


def test_cox_snell(ax):
    fit = sl.weibull(HIV, "cd4")
    residuals, hazard = fit.plot_residuals("cox-snell", ax=ax).lines[0].get_data()
    assert_allclose(residuals, np.sort(fit.residuals("cox-snell")[HIV["event"] == 1]))
    assert_allclose(hazard, np.cumsum([1 / (fit.residuals("cox-snell") >= r).sum() for r in residuals]))


def test_schoenfeld(ax):
    fit = sl.cox(HIV, "cd4 + price", strata=HIV["age"] > 30)
    residuals = fit.residuals("scaled-schoenfeld").iloc[:, 1]
    assert_allclose(
        fit.plot_schoenfeld("price", "log", ax).lines[0].get_data(), [np.log(residuals.index), residuals]
    )


def test_log_log(ax):
    data = {"time": [0, 1, 2, 3, 4], "event": [1, 1, 0, 1, 0], "group": ["$^$"] * 4 + ["no events"]}
    sl.plot_log_log(sl.kaplan_meier(data, by="group"), ax)
    assert_allclose(ax.lines[0].get_data(), [[0], [np.log(np.log(2))]])


def test_the_trend_of_a_line_is_the_line():
    x = np.linspace(0, 3, 40) ** 2
    grid, heights = trend(x, 1 + 2 * x)
    assert_allclose(heights, 1 + 2 * grid)


def test_with_few_values_the_band_is_each_mean_with_its_t_interval():
    band = trend_with_band(np.array([0, 0, 0, 1.0]), np.array([1, 2, 6, 5.0]))
    margin = 4.302653 * np.sqrt(7 / 3)
    assert_allclose(band, [[0, 1], [3, 5], [3 - margin, np.nan], [3 + margin, np.nan]], rtol=1e-6)


def test_the_band_covers_a_true_line_as_often_as_it_says():
    random, covered = np.random.default_rng(1), []
    for _ in range(100):
        x = random.exponential(size=80)
        grid, _, lower, upper = trend_with_band(x, 2 * x + random.normal(size=80), level=0.8)
        covered.append((lower < 2 * grid) & (2 * grid < upper))
    assert 0.74 < np.mean(covered) < 0.86


def test_the_scatter_does_not_squash_the_trend_and_no_point_goes_unmarked(ax):
    fit = sl.cox(sl.load("pbc").dropna(subset="protime"), "age + log(bili) + protime")
    residuals = fit.residuals("scaled-schoenfeld")["protime"]
    bottom, top = fit.plot_schoenfeld("protime", ax=ax).get_ylim()
    assert bottom < 0 < fit.coef["protime"] < top
    assert np.ptp(trend(residuals.index.to_numpy(), residuals.to_numpy())[1]) > (top - bottom) / 3
    assert any(list(line.get_ydata()) == [0, 0] for line in ax.lines)
    marked = [x for line in ax.lines if line.get_marker() in "^v" for x in line.get_xdata()]
    assert sorted(marked) == residuals.index[~residuals.between(bottom, top)].tolist()
    ax.clear()
    assert residuals.between(*fit.plot_schoenfeld("protime", ax=ax, zoom=False).get_ylim()).all()
