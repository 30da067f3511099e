"""The bundled data, and their descriptions."""

import pytest

import survlab as sl
from survlab.data import FOLDER


def test_every_file_is_described_with_its_columns_and_credit():
    catalogue = sl.datasets()
    assert set(catalogue.index) == {path.stem for path in FOLDER.glob("*.csv")}
    for name, entry in catalogue.iterrows():
        assert entry["credit"] and entry["kind"]
        assert [column for column in sl.load(name) if column not in entry["units"]] == []


@pytest.mark.parametrize(
    ("name", "rows", "events"),
    [
        ("aml", 23, 18),
        ("pbc", 418, 161),
        ("lung", 228, 165),
        ("diet", 337, 46),
        ("gbsg", 686, 299),
        ("jasa", 103, 75),
        ("cgd", 203, 76),
        ("diabetic", 394, 155),
        ("mgus2", 1384, 975),
    ],
)
def test_published_totals(name, rows, events):
    assert (len(sl.load(name)), sl.load(name)["event"].sum()) == (rows, events)


def test_the_first_visits_are_the_trial_with_its_known_error_corrected():
    first, trial = sl.load("pbcseq").query("day == 0").set_index("id"), sl.load("pbc").set_index("id")[:312]
    assert first[["treatment", "sex"]].equals(trial[["treatment", "sex"]])
    assert first["protime"].compare(trial["protime"]).T.to_dict("list") == {107: [10.7, 17.1]}


def test_a_mistyped_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'melanoma50'"):
        sl.load("melanoma")


def test_about(capsys):
    sl.about("AML")
    assert "Embury" in capsys.readouterr().out
