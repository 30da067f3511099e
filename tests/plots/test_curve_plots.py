"""The numbers that the curve plots draw, which nbval cannot see."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import survlab as sl
from reference import worked


@pytest.fixture
def ax():
    return Figure().subplots()


def test_steps_band_and_censor_marks(ax):
    expected = worked(4)["censored-kaplan-meier"]["values"]
    assert sl.kaplan_meier(sl.load("aids10")).plot(ax=ax) is ax
    curve, marks = ax.lines
    heights = dict(curve.get_xydata())
    assert curve.get_drawstyle() == "steps-post" and heights[0] == 1
    np.testing.assert_allclose([heights[t] for t in expected["time"]], expected["survival"])
    np.testing.assert_allclose(marks.get_xydata(), [[21, 0.7], [33, 7 / 15], [51, 7 / 15]])

    (band,) = ax.collections[0].get_paths()
    for time, lower, upper in list(zip(expected["time"], expected["lower"], expected["upper"], strict=True))[
        :-1
    ]:
        inside = band.contains_points(
            [(time + 1, y) for y in (lower - 1e-4, lower + 1e-4, upper - 1e-4, upper + 1e-4)]
        )
        assert inside.tolist() == [False, True, True, False]


def test_numbers_at_risk_and_a_second_cue_for_each_group(ax):
    ax.set_xticks([0, 13, 45])
    sl.kaplan_meier(sl.load("aml"), by="group").plot(ax, at_risk=True)
    texts = " ".join(text.get_text() for text in ax.texts)
    assert texts == "At risk maintained 11 10 3 nonmaintained 12 7 1"
    curves = [line for line in ax.lines if line.get_gid() == "curve"]
    assert len({line.get_linestyle() for line in curves}) == len({line.get_color() for line in curves}) == 2


def test_a_cumulative_hazard_starts_from_zero_at_the_first_entry(ax):
    sl.nelson_aalen(sl.load("nursing_home"), entry="entry").plot(ax)
    np.testing.assert_allclose(ax.lines[0].get_xydata()[:3], [[-5, 0], [2, 1 / 6], [5, 2 / 6]])


def test_timelines(ax):
    sl.plot_follow_up({"start": [1, 2], "time": [4, 7], "event": [0, 1]}, entry="start", ax=ax)
    assert [each.tolist() for each in ax.collections[0].get_segments()] == [
        [[1, 1], [4, 1]],
        [[2, 2], [7, 2]],
    ]
    assert {line.get_label(): line.get_xdata().tolist() for line in ax.lines} == {
        "event": [7],
        "censored": [4],
    }
