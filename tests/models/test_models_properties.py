"""What must hold for any data, tried on seeded random data with ties, delayed entry and strata."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survlab as sl

FORMULA = "x + arm"
NEW = {"x": [-1, 0.5], "arm": ["a", "c"], "site": [0, 2]}
MODELS = {
    "exponential": sl.exponential,
    "weibull": sl.weibull,
    "efron": lambda *given, **options: sl.cox(*given, strata="site", **options),
    "breslow": lambda *given, **options: sl.cox(*given, ties="breslow", **options),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.fixture(params=range(4))
def data(request):
    random = np.random.default_rng(request.param)
    people = {
        "x": random.normal(size=90).round(1),
        "arm": random.choice(list("abc"), 90),
        "site": random.integers(3, size=90),
    }
    drawn = sl.simulate(people, lambda_=0.1, shape=1.3, coef={"x": 0.6}, censor_lambda=0.06, seed=random)
    entry = random.integers(4, size=90)
    return drawn.assign(entry=entry, time=entry + np.ceil(drawn["time"]))


def same(one, other):
    assert_allclose(one, other, rtol=1e-6, atol=1e-10)


@every_model
def test_row_order_changes_nothing(model, data):
    one, other = (model(rows, FORMULA, entry="entry") for rows in (data, data.sample(frac=1, random_state=1)))
    same(one.table, other.table)
    same(one.residuals("deviance"), other.residuals("deviance").sort_index())
    same(one.survival([3, 6], NEW), other.survival([3, 6], NEW))
    if isinstance(one, sl.CoxFit):
        same(one.ph_test(), other.ph_test())
        same(one.concordance, other.concordance)


@every_model
@pytest.mark.parametrize("unit", [1e-30, 1 / 365.25, 1e30])
def test_the_time_unit_changes_only_the_intercept(model, data, unit):
    one = model(data, FORMULA, entry="entry")
    other = model(data, FORMULA, time=data["time"] * unit, entry=data["entry"] * unit)
    same(one.hazard_ratios(), other.hazard_ratios())
    same(one.tests, other.tests)
    same(*(fit.survival(t, NEW, interval=True).iloc[:, -4:] for fit, t in [(one, 6), (other, 6 * unit)]))


def test_only_ranks_matter_to_cox(data):
    one = sl.cox(data, FORMULA, entry="entry")
    other = sl.cox(data, FORMULA, time=np.exp(data["time"]), entry=np.exp(data["entry"]))
    same(one.table, other.table)
    same(one.loglik, other.loglik)
    same(one.ph_test("rank"), other.ph_test("rank"))


@every_model
@pytest.mark.parametrize("entry", [None, "entry"])
def test_splitting_rows_changes_nothing(model, data, entry):
    data = data if entry else data.drop(columns="entry")
    pieces = sl.split_follow_up(data, [2, 4.5, 7, 1000], entry=entry)
    whole, split = model(data, FORMULA, entry=entry), model(pieces, FORMULA, entry="entry")
    assert split.n > whole.n
    same(whole.table, split.table)
    same(whole.loglik, split.loglik)
    same(whole.residuals(), split.residuals().groupby(level=0).sum())
    if isinstance(whole, sl.CoxFit):
        same(whole.ph_test(), split.ph_test())
        same(whole.concordance, split.concordance)


def test_a_cut_within_rounding_error_of_an_exit_leaves_no_sliver():
    pieces = sl.split_follow_up({"time": [0.1 + 0.2, 1], "event": [1, 0]}, at=0.3)
    assert pieces["period"].tolist() == [1, 1, 2] and pieces["event"].tolist() == [1, 0, 0]


@pytest.mark.parametrize("options", [{}, {"entry": "entry", "strata": "site"}])
def test_without_ties_the_score_test_is_the_log_rank_test(data, options):
    data["time"] += np.linspace(0.1, 0.9, len(data))
    same(
        sl.cox(data, "arm", **options).tests.loc["score", "statistic"],
        sl.logrank(data, by="arm", **options).statistic,
    )


def test_weibull_with_shape_one_is_the_exponential(data):
    exponential, weibull = (model(data, FORMULA, entry="entry") for model in (sl.exponential, sl.weibull))
    there = weibull.likelihood_at([*exponential.coef, 0])
    same(there.loglik, exponential.loglik)
    same(there.score[:-1], 0)
    same(np.linalg.inv(there.information[:-1, :-1]), exponential.covariance)
    # On the clock t^shape, the Weibull's hazard is constant.
    clock = {name: data[name] ** weibull.shape for name in ("time", "entry")}
    same(sl.exponential(data, FORMULA, **clock).coef, weibull.coef)


@every_model
def test_score_and_information_are_the_derivatives(model, data):
    fit = model(data, FORMULA, entry="entry")
    at, nudges = fit.table["coef"].to_numpy() + 0.1, 1e-5 * np.eye(fit.df)
    pairs = [(fit.likelihood_at(at + nudge), fit.likelihood_at(at - nudge)) for nudge in nudges]
    same([(up.loglik - down.loglik) / 2e-5 for up, down in pairs], fit.likelihood_at(at).score)
    same([(down.score - up.score) / 2e-5 for up, down in pairs], fit.likelihood_at(at).information)
    for step in fit.path.to_numpy():
        same(fit.likelihood_at(step[1:]).loglik, step[0])


def test_concordance_counts_every_pair(data):
    fit = sl.cox(data, "x", entry="entry", strata="site")
    pairs = data.query("event == 1").merge(data, on="site", suffixes=("", "_other"))
    pairs = pairs.query(
        "entry_other < time and (time_other > time or (time_other == time and event_other == 0))"
    )
    same(fit.concordance, (1 + np.sign(fit.coef["x"] * (pairs["x"] - pairs["x_other"]))).mean() / 2)


def test_without_covariates_breslow_is_nelson_aalen(data):
    curve = sl.nelson_aalen(data, entry="entry").table
    ours = sl.cox(data, entry="entry", ties="breslow").cumulative_hazard(curve["time"], interval=True)
    same(ours, curve[ours.columns])


@every_model
def test_plain_sums_are_coded_as_formulaic_codes_them(model, data):
    data = data.assign(
        flag=data["x"] > 0.3, band=pd.cut(data.index, 3), level=pd.Categorical(data.index % 3, [2, 9, 0, 1])
    )
    formula = "arm + flag + band + x + level + x"
    plain, parsed = model(data, formula), model(data, f"({formula})")
    pd.testing.assert_frame_equal(plain.table, parsed.table)
    same(plain.survival(5, data), parsed.survival(5, data))
    assert plain.wald_test("band").df == parsed.wald_test("band").df == 2


@every_model
def test_a_contrast_is_the_hazard_ratio_under_another_coding(model, data):
    contrast = model(data, "x * arm").contrast({"x": 1, "arm": "c"}, {"x": 1, "arm": "b"})
    row = model(data, "I(x - 1) * C(arm, ref='b')").hazard_ratios().loc["C(arm)[T.c]"]
    same([contrast.estimate, contrast.lower, contrast.upper], row.iloc[1:4])
    same(
        model(data, "x").hazard_ratios("sd").iloc[:, 1:], model(data, "scale(x)").hazard_ratios().iloc[:, 1:]
    )


def test_the_shapes_of_predictions(data):
    fit, one = sl.weibull(data, "x"), {"x": 1}
    assert isinstance(fit.survival(2, one), float) and isinstance(fit.median(one), float)
    assert fit.survival([1, 2, 3], one).shape == (3,) and fit.survival(2, NEW).shape == (2,)
    assert fit.survival([1, 2, 3], NEW).shape == (2, 3) and fit.mean(data.iloc[:1]).shape == (1,)
    assert fit.survival(0, one, interval=True).iloc[0].tolist() == [1, 0, 1, 0, 1, 1]


def test_simulation_recovers_its_parameters():
    settings = {"lambda_": 0.04, "shape": 2.5, "censor_lambda": 0.04, "censor_shape": 2.5, "seed": 3}
    drawn = sl.simulate({"x": [0, 1] * 10_000}, coef={"x": np.log(3)}, **settings)
    table = sl.weibull(drawn, "x").table
    assert (abs(table["coef"] - np.log([0.04, 3, 2.5])) < 3 * table["se"]).all()
    assert_allclose(drawn.groupby("x")["event"].mean(), [1 / 2, 3 / 4], atol=0.015)
    assert sl.simulate(50, **settings).equals(sl.simulate(50, **settings))
    short = sl.simulate(50, end=0.5, seed=1)
    assert (short["event"] == (short["time"] < 0.5)).all() and short["time"].max() == 0.5


@pytest.mark.parametrize(
    "bad", [{"subjects": 0}, {"subjects": 2.5}, {"shape": 0}, {"end": -1}, {"coef": {"x": 1}}, {"seed": "a"}]
)
def test_simulation_refuses_bad_settings(bad):
    with pytest.raises(sl.DataError):
        sl.simulate(**{"subjects": 5} | bad)


def test_copying_every_row_scales_a_large_fit(data):
    # Enough rows to be summed in blocks, and for the tied times to be found by hashing.
    copies = pd.concat([data] * 200)
    for model in (sl.weibull, MODELS["breslow"]):
        one, many = (model(rows, FORMULA, entry="entry") for rows in (data, copies))
        same(one.coef, many.coef)
        same(one.covariance, 200 * many.covariance)
