"""Lesson 11's numbers against R, and what it says of its pictures and sliders."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest

import survlab as sl
from reference import ROOT
from survlab import explore
from survlab.course.keys import key_source, run_key
from survlab.teaching.lessons.cells import is_explorer
from workbook import like_a_kernel, read

R = json.loads((ROOT / "tests/validation/chapter_11.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def lesson():
    namespace = {}
    with like_a_kernel(ROOT / "notebooks"):
        for cell in read(ROOT / "notebooks/11_poisson.ipynb").cells:
            if cell.cell_type == "code" and not is_explorer(cell) and "drill" not in cell.source:
                exec(cell.source, namespace)
    return SimpleNamespace(**namespace)


@pytest.fixture(scope="module")
def key():
    return run_key(key_source(read(ROOT / "solutions/11_poisson.ipynb")))


def last(fit):
    return [np.exp(fit.coef.iloc[-1]), fit.se.iloc[-1]]


def test_the_fits_agree_with_r(lesson):
    for name in ["adjusted", "sloping", "relative", "cox"]:
        assert last(getattr(lesson, name)) == pytest.approx(R[name], rel=1e-6), name
    assert last(lesson.banded) == pytest.approx(R["five_bands"], rel=1e-6)
    assert [lesson.adjusted.deviance, lesson.sloping.deviance] == pytest.approx(R["deviances"], rel=1e-6)
    assert lesson.smooth.rate({"age": [40, 60, 80]}) == pytest.approx(R["spline"], rel=1e-6)
    for column in ["event", "years", "expected"]:
        assert lesson.periods[column].tolist() == pytest.approx(R["periods"][column], rel=1e-6)


def test_the_work_by_hand_agrees_with_the_library(lesson):
    assert lesson.baseline == pytest.approx(lesson.adjusted.rate(lesson.others), rel=1e-5)
    (cell,) = lesson.cells.query("age == 60 and year == 1946")[["event", "years"]].to_numpy()
    assert [lesson.died_here.sum(), lesson.years.sum()] == pytest.approx(cell)
    assert lesson.ratio == pytest.approx(R["cox"][0], rel=1e-7)


def test_the_smokers_are_older_and_their_excess_grows_to_seventy(lesson):
    assert np.average(lesson.age, weights=lesson.Y1) > np.average(lesson.age, weights=lesson.Y0) + 2
    assert (np.diff(lesson.ratios) < 0).all() and (np.diff(lesson.differences[:4]) > 0).all()


def test_the_rate_tripled_and_the_gap_widened_while_the_smr_fell(lesson):
    early, late = lesson.periods.loc[:1936].sum(), lesson.periods.loc[1956]
    rates = [each["event"] / each["years"] for each in (early, late)]
    gaps = [(each["event"] - each["expected"]) / each["years"] for each in (early, late)]
    assert round(rates[1] / rates[0]) == 3 and gaps[1] > 1.5 * gaps[0]
    assert (np.diff(lesson.smr.loc[1936:1971]) < 0).all()


def test_the_smooth_rate_climbs_steeply_and_then_levels_off(lesson):
    at_40, at_55, at_60, at_80 = lesson.smooth.rate({"age": [40, 55, 60, 80]})
    assert at_55 > 8 * at_40 and at_80 < at_60 < 1.5 * at_55


def test_pieces_and_cells_give_one_fit_but_not_one_deviance(lesson):
    pieces, cells = (
        sl.poisson(each, "age + year", events="event", person_time="years")
        for each in (lesson.rows, lesson.cells)
    )
    assert last(pieces) == pytest.approx(last(cells), rel=1e-6)
    assert pieces.deviance > 2 * cells.deviance


def test_the_opening_worker_has_seven_pieces_and_keeps_his_years():
    explorer = explore.lexis_diagram()
    for clocks, pieces in [("age", 4), ("calendar year", 4), ("both", 7)]:
        caption = explorer.draw(explorer.axes, worker=3, clocks=clocks, width=5)
        assert "54.7 in 1934 to age 67.5 in 1946" in caption
        assert f"Pieces: {pieces}. Together they make 12.7 years" in caption


def test_narrow_bands_lead_to_cox():
    explorer = explore.bands_to_cox()
    captions = [explorer.draw(explorer.axes, width=width) for width in (40, 10, 1, 0.02)]
    ratios = [float(re.search(r"rate ratio (\d\.\d+)", each)[1]) for each in captions]
    assert ratios == pytest.approx([*R["by_width"], R["cox"][0]], abs=0.0006)
    assert ratios[1] == pytest.approx(R["cox"][0], rel=0.01)


def test_the_diet_exercise_agrees_with_r(key):
    assert [float(part.right) for part in key.answers("diet-split", "")] == pytest.approx(R["diet"], rel=1e-6)


@pytest.mark.parametrize(
    ("question", "typed"),
    [
        ("miners-smr", [41.3, 1.45, [1.45 / 1.29, 1.45 * 1.29]]),
        ("miners-deviance", [2 * (6.47 + 0.712 - 5.18), 2]),
        ("miners-deviance", [4.05, 2]),
    ],
)
def test_three_figure_working_is_accepted(key, question, typed):
    for part, value in zip(key.answers(question, ""), typed, strict=True):
        assert part.judge(value).status == part.judge(part.right).status, part.name


def test_the_cells_own_rate_is_never_taken_for_the_models(key):
    for student in "abcdefghijkl":
        plant = key.draw("plant", student)
        own = round(2500 * plant["events"][6] / plant["person_time"][6], 1)
        verdict = key.judge("plant-predict", {"student_id": student, "plant_deaths": own})
        assert "the cell's own rate" in verdict.message
