"""Whatever is handed to the readers, the outcome is the right table or a DataError. The draws are seeded."""

import csv
import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import survlab as sl

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)
doubts_allowed = pytest.mark.filterwarnings("ignore::survlab.DataWarning")

PIECES = [
    *'\n\n\n\r,,,;;\t" .+-0159e/:é\x00',
    "time",
    "NA",
    "TRUE",
    "1,234",
    "2020-01-05",
    "Total",
    "sep=",
    "inf",
]
scraps = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
subjects = st.lists(
    st.tuples(st.integers(0, 10**7), st.integers(0, 1), st.sampled_from(["a", "None", "é, b; c", 'say "x"'])),
    min_size=1,
    max_size=8,
)


@seeded
@given(
    rows=subjects,
    sep=st.sampled_from(",;\t"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    title=st.sampled_from([[], [["A trial"]], [["A trial, simulated", "", ""], []]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_way_of_saving_gives_the_same_table(rows, sep, marks, ending, encoding, title, quoting):
    style = str.maketrans({".": marks[0], ",": marks[1]})
    written = [[f"{time / 100:,.2f}".translate(style), event, arm] for time, event, arm in rows]
    writer = csv.writer(text := io.StringIO(), delimiter=sep, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, ["time", "event", "arm"], *written])
    expected = pd.DataFrame([(time / 100, *rest) for time, *rest in rows], columns=["time", "event", "arm"])
    assert_frame_equal(
        sl.read_data(io.BytesIO(text.getvalue().encode(encoding))), expected, check_dtype=False
    )


@doubts_allowed
@seeded
@given(
    st.sampled_from([b"", b"time,event\n", b"time;x\n1;"]), st.binary(max_size=60) | scraps.map(str.encode)
)
def test_any_file_gives_a_table_or_a_clear_error(start, rest):
    with suppress(sl.DataError):
        table = sl.read_data(io.BytesIO(start + rest))
        assert len(table) > 0 and table.columns.is_unique
        assert 0 <= sl.kaplan_meier(table).survival(1) <= 1


@doubts_allowed
@seeded
@given(scraps | st.from_regex(r"\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}( \d{1,12}:\d\d)?", fullmatch=True))
def test_any_date_gives_a_time_or_a_clear_error(cell):
    with suppress(sl.DataError):
        assert not sl.times_from_dates({"a": [cell], "b": ["2021-01-01"]}, start="a", end="b")[0] < 0


@seeded
@given(subjects, st.sampled_from([" ", ", ", ";", "\n", "\xa0"]))
def test_written_times_read_back(rows, sep):
    table = sl.parse_times(sep.join(f"{time / 8}{'' if event else '+'}" for time, event, _ in rows))
    assert table.values.tolist() == [[time / 8, event] for time, event, _ in rows]


@seeded
@given(scraps | st.text(max_size=12))
def test_any_text_gives_times_or_a_clear_error(text):
    with suppress(sl.DataError):
        table = sl.parse_times(text)
        assert (table["time"] >= 0).all() and table["event"].isin([0, 1]).all()


@pytest.mark.parametrize(
    "text", ["", "9 -13", "9 13 + 18", "13++", "1,5 2,5+", "1e999", "9 nan", 13, {"a": 1}]
)
def test_what_is_not_textbook_notation(text):
    with pytest.raises(sl.DataError):
        sl.parse_times(text)
