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


@pytest.mark.parametrize(("name", "rows", "events"), [("aml", 23, 18), ("pbc", 418, 161), ("lung", 228, 165)])
def test_published_totals(name, rows, events):
    assert (len(sl.load(name)), sl.load(name)["event"].sum()) == (rows, events)


def test_a_mistyped_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'melanoma50'"):
        sl.load("melanoma")


def test_about(capsys):
    sl.about("AML")
    assert "Embury" in capsys.readouterr().out
