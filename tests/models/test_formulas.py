"""Formulas beyond R's: Python's spellings, the names of terms, refusals, and effects by period."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survlab as sl
from survlab.models.machinery.formula import evaluate, parse

ROW = np.arange(40)
COHORT = pd.DataFrame(
    {
        "time": ROW * 17 % 41 + 1 + ROW % 3 * 4,
        "event": (ROW % 4 != 1).astype(int),
        "age": 40 + ROW * 7 % 33,
        "stage": ROW * 5 % 3 + 1,
        "arm": np.where(ROW * 3 % 7 < 3, "drug", "placebo"),
    }
)
AGE, STAGE, DRUG = COHORT["age"], COHORT["stage"], COHORT["arm"] == "drug"


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("{age/10}", {"age / 10": AGE / 10}),
        ("np.log( `age` )", {"np.log(`age`)": np.log(AGE)}),
        ("age.clip(50,60)", {"age.clip(50, 60)": AGE.clip(50, 60)}),
        ("I((age>50).astype(int)%2)", {"I((age > 50).astype(int) % 2)": AGE > 50}),
        ("I(~(age>50))", {"I(~(age > 50))": AGE <= 50}),
        ("I((age>50)+stage.isin([1]))", {"I((age > 50) + stage.isin([1]))": 1 * (AGE > 50) + (STAGE == 1)}),
        ('np.where(arm=="drug",age,0)', {"np.where(arm == 'drug', age, 0)": AGE * DRUG}),
        ("I(age^2)", {"I(age^2)": AGE**2}),
        ("I(age - mean(age))", {"I(age - mean(age))": AGE - AGE.mean()}),
        ("I(age > quantile(age, 0.25))", {"I(age > quantile(age, 0.25))": AGE.gt(AGE.quantile(0.25))}),
        (
            "I(scale(age) > 0 | stage > 2)",
            {"I(scale(age) > 0 | stage > 2)": AGE.gt(AGE.mean()) | (STAGE > 2)},
        ),
        ("C(stage, ref=2)", {"C(stage)[T.1]": STAGE == 1, "C(stage)[T.3]": STAGE == 3}),
        ("C(age > 50)", {"C(age > 50)[T.True]": AGE > 50}),
        ("age:arm", {"age:arm[drug]": AGE * DRUG, "age:arm[placebo]": AGE * ~DRUG}),
        ("pd.cut(age, [0, 50, 99])", {"pd.cut(age, [0, 50, 99])[T.(50, 99]]": AGE > 50}),
        (
            "C(stage, contr.sum)",
            {f"C(stage, contr.sum)[S.{k}]": 1 * STAGE.eq(k) - STAGE.eq(3) for k in (1, 2)},
        ),
    ],
)
def test_names_and_values_for_fitted_and_new_rows(formula, columns):
    expected = pd.DataFrame({"Intercept": 1} | columns).astype(float)
    matrix, coding = evaluate(parse(formula, COHORT), COHORT)
    pd.testing.assert_frame_equal(matrix, expected)
    pd.testing.assert_frame_equal(evaluate(coding, COHORT[5:12])[0], expected[5:12])


@pytest.mark.parametrize(
    "name",
    [
        "class",
        "ph.ecog",
        "a b",
        "a`b",
        "x:y",
        "2",
        "np",
        "TRUE",
        "C",
        "_0",
        "a ~ b",
        "it's",
        "(%)",
        "log(shape)",
    ],
)
def test_any_column_name(name):
    data, quoted = COHORT.rename(columns={"stage": name}), "`{}`".format(name.replace("`", "\\`"))
    fit = sl.cox(data, f"C({quoted}, ref=3)")
    assert_allclose(fit.coef, [0.51039, -0.270972], rtol=1e-5)  # R
    fit, usual = sl.weibull(data, f"{quoted} + I({quoted}^2)"), sl.weibull(COHORT, "stage + I(stage**2)")
    assert_allclose(fit.table[["coef", "se"]], usual.table[["coef", "se"]])
    assert_allclose(fit.hazard_ratios(), usual.hazard_ratios())
    assert fit.median({name: 2}) == pytest.approx(usual.median({"stage": 2}))


@pytest.mark.parametrize("label", ["a, ref=b)", "~", "x^2 + 1", "`", "it's", "{0}", "strata(", "NA"])
def test_any_label(label):
    data, usual = COHORT.replace({"drug": label}), sl.cox(COHORT, "C(arm, ref='placebo')").coef.item()
    assert sl.cox(data, "C(arm, ref='placebo')").coef.to_dict() == pytest.approx(
        {f"C(arm)[T.{label}]": usual}
    )
    assert sl.cox(data, f"C(arm, ref={label!r})").coef.item() == pytest.approx(-usual)
    assert sl.cox(data, f"I(arm == {label!r})").coef.item() == pytest.approx(usual)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age > 50", r"I\(age > 50\)"),
        ("(age > 50) + arm", r"I\(age > 50\)"),
        ("age * 2", r"inside I\(\)"),
        ("age - 50", r"inside I\(\)"),
        ("age %% 2", r"inside I\(\)"),
        ("0 + arm", "baseline"),
        ("age + -1", "baseline"),
        ("-1 + age", "baseline"),
        (".", "List them"),
        ("age + offset(stage)", "person_time="),
        ("age + cluster(stage)", "cluster="),
        ("pspline(age)", "no function 'pspline'"),
        ("I(40 < age < 60)", "join two comparisons with &"),
        ("I(arm + 1)", "given categories"),
        ("as.numeric(factor(stage))", "given categories"),
        ("I(arm > 'drug')", "ordered"),
        ("max(age, 50)", "pmax"),
        ("mean(age)", "one value for each row"),
        ("sqrt(age, stage)", "at most 1"),
        ("cut(age, 3)", "give the breaks"),
        ("cut(age, c(45, 60, 99))", "undefined in rows 0"),
        ("factor(stage, levels = c(1, 2))", "undefined in rows 1"),
        ("I(log(age - 50) > 1)", "undefined in rows 0"),
        ("ns(stage, df=6)", "smaller df"),
        ("log(ph.ecgo)", "no column 'ph.ecgo'"),
        ("log(2)", "uses no column"),
        ("I(age", "cannot be read"),
        ("age)", "cannot be read"),
        ("`age", "cannot be read"),
        ("C(stage, ref=1) + C(stage, ref=2)", "both be called"),
    ],
)
def test_refusals_give_the_form_that_works(formula, message):
    with pytest.raises(sl.DataError, match=message):
        sl.cox(COHORT, formula)


def test_a_minus_that_removes_nothing_warns_every_time():
    for _ in range(2):
        with pytest.warns(sl.DataWarning, match=r"I\(a - b\)"):
            assert sl.cox(COHORT, "age - stage").coef.index.tolist() == ["age"]


def test_an_ordered_category_can_be_compared():
    data = COHORT.assign(grade=pd.Categorical.from_codes(STAGE - 1, ["low", "mid", "high"], ordered=True))
    assert_allclose(sl.cox(data, "I(grade >= 'mid')").coef, sl.cox(data, "I(stage >= 2)").coef)


@pytest.mark.parametrize("formula", ["arm:C(period)", "C(period):arm", "C(period):I(arm != 'drug')"])
def test_a_category_has_one_effect_in_each_period(formula):
    rows = sl.split_follow_up(COHORT, [15, 30])
    apart = [sl.cox(own, "arm", entry="entry").coef.item() for _, own in rows.groupby("period")]
    assert_allclose(sl.cox(rows, formula, entry="entry").coef, apart)
    # Without a free baseline the periods' own effects are needed, as in R.
    assert sl.exponential(rows, formula, entry="entry").df == 6


@pytest.mark.parametrize("model", [sl.exponential, sl.weibull, sl.cox])
@pytest.mark.parametrize(
    "formula", ["age + arm", "poly(age, 2) + C(stage, contr.sum) + I(arm == 'drug'):scale(age.clip(45, 70))"]
)
def test_a_fit_can_be_pickled(model, formula):
    fit = model(COHORT, formula)
    again = pickle.loads(pickle.dumps(fit))
    assert repr(again) == repr(fit) and again.residuals("dfbeta").equals(fit.residuals("dfbeta"))
    assert_allclose(again.survival(20, COHORT[:3]), fit.survival(20, COHORT[:3]))
