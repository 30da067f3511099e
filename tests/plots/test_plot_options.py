"""title=, color=, label= and their relatives, on every plot; and several rows of numbers at risk."""

from functools import partial

import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure

import survlab as sl

AML = sl.load("aml")
GROUPS = ["maintained", "nonmaintained"]
CURVES, COX = sl.kaplan_meier(AML, by="group"), sl.cox(AML, "group")
OF_TWO = {
    "curves": CURVES.plot,
    "hazards": sl.nelson_aalen(AML, by="group").plot,
    "incidence": sl.cumulative_incidence(AML, censored=0, by="group").plot,
    "tables": sl.follow_up_table(AML, breaks=[0, 20, 40], by="group").plot,
    "log-log": partial(sl.plot_log_log, CURVES),
    "predictions": partial(COX.plot, {"group": GROUPS}),
}
OF_ONE = {
    "curve": CURVES["maintained"].plot,
    "table": sl.follow_up_table(AML, breaks=[0, 20, 40]).plot,
    "life table": sl.life_table(sl.load("graunt"), survivors="survivors").plot,
    "timelines": partial(sl.plot_follow_up, AML),
    "prediction": sl.weibull(AML).plot,
    "forest": COX.plot_forest,
    "residuals": COX.plot_residuals,
    "cox-snell": partial(COX.plot_residuals, "cox-snell"),
    "poisson": sl.poisson(AML, "group", events="event", person_time="time").plot_residuals,
    "schoenfeld": partial(COX.plot_schoenfeld, "group"),
}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colours(ax):
    return list(dict.fromkeys(line.get_color() for line in ax.lines))


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("name", OF_ONE | OF_TWO)
def test_every_plot_takes_the_usual_keywords(name, ax):
    plot, words = (OF_ONE | OF_TWO)[name], {"title": "Trial", "xlabel": "Weeks", "ylabel": "Alive"}
    assert (
        plot(ax=ax, **words, xlim=(1, 30), ylim=(0.2, 0.9), color="red", label="Ours", lw=3, figsize=(5, 4))
        is ax
    )
    assert {name: getattr(ax, f"get_{name}")() for name in words} == words
    assert (ax.get_xlim(), ax.get_ylim(), tuple(ax.figure.get_size_inches())) == ((1, 30), (0.2, 0.9), (5, 4))
    assert "red" in colours(ax) and any(label.startswith("Ours") for label in legend(ax))
    assert plot(ax=ax, legend=False).get_legend() is None
    for wrong, message in [
        ({"titel": "x"}, "mean 'title'"),
        ({"color": "rouge"}, "color="),
        ({"ylim": "a"}, "ylim="),
    ]:
        with pytest.raises(sl.DataError, match=message):
            plot(ax=ax, **wrong)


@pytest.mark.parametrize("name", OF_TWO)
def test_a_value_for_each_group(name, ax):
    OF_TWO[name](ax=ax, color=["red", "blue", "spare"], label=["$5", "_b"], linestyle=[":", "-"])
    assert colours(ax) == ["red", "blue"] and legend(ax) == [r"\$5", " _b"]
    with pytest.raises(sl.DataError, match="each of the 2 lines"):
        OF_TWO[name](ax=ax, colors=["red"])


def test_values_by_name_and_values_that_look_like_lists(ax):
    CURVES.plot(ax, color={"nonmaintained": "black"}, label={"maintained": "Treated"})
    assert colours(ax)[1] == "black" and legend(ax) == ["Treated", "nonmaintained"]
    assert same_color(ax.collections[1].get_facecolor()[0][:3], "black")
    ax.clear()
    CURVES.plot(ax, color=(0, 0, 1), linestyle=(0, (1, 1)), label="AML")
    assert colours(ax) == [(0, 0, 1)] and legend(ax) == ["AML: maintained", "AML: nonmaintained"]


def test_groups_of_two_columns_are_labelled_in_words(ax):
    sl.kaplan_meier(AML.assign(site="a"), by=["group", "site"]).plot(ax)
    assert legend(ax) == ["maintained, a", "nonmaintained, a"]


@pytest.mark.parametrize("order", [GROUPS, GROUPS[::-1]])
def test_rows_at_risk_from_separate_calls_are_those_of_one_call(order, ax):
    def written(ax):
        return [(text.get_text(), text.xy, text.xyann) for text in ax.texts]

    CURVES.plot(ax, at_risk=True)
    ax.clear()
    for group in order:  # the maintained are followed for longer, and so may stretch the axis
        CURVES[group].plot(ax, label=group, at_risk=True)
    together = sl.kaplan_meier(AML, by=AML["group"].astype("category").cat.set_categories(order))
    assert written(ax) == written(together.plot(Figure().subplots(), at_risk=True))
    assert [text for text, (x, _), _ in written(ax) if x == 0 and text.isdigit()] == [
        str(CURVES[g].n) for g in order
    ]


def test_a_title_clears_a_legend_above_the_axes(ax):
    COX.plot_residuals(ax=ax, title="Trial").figure.draw_without_rendering()
    assert ax.title.get_window_extent().y0 >= ax.get_legend().get_window_extent().y1
