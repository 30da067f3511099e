"""Files as R, Stata, SAS and registries write them. All the data are invented.

The two SAS files in files/ were written by ReadStat, from the table TRIAL.
"""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import survlab as sl

FILES = Path(__file__).parent / "files"
TRIAL = pd.DataFrame(
    {
        "time": [5, 12.5, 0.1, 30],
        "event": [1, 0, 1, np.nan],
        "arm": ["drug", "Zürich", "drug", np.nan],
        "note": ["a longer note", np.nan, np.nan, np.nan],
    }
)


def read(content, **options):
    return sl.read_data(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def cells(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


def advised(content, option, **options):
    """The table, once the option that the error offers has been pasted into the call."""
    with pytest.raises(sl.DataError) as error:
        read(content, **options)
    offered = re.search(rf"{option}=(\[[^]]*\]|'[^']*'|\d+)", str(error.value))[1]
    return read(content, **options, **{option: eval(offered)})


def stata(table, **options):
    table.to_stata(file := io.BytesIO(), write_index=False, **options)
    return file.getvalue()


@pytest.mark.parametrize("ending", ["\n", " \n", "  \r\n"])
@pytest.mark.parametrize(
    "lines",
    [
        ["id age time event", "1  50  10   0", "2      12   1", "3  61  7"],
        ["id   age  time  event", " 1    50    10      0", " 2          12      1", " 3    61     7"],
        ["A listing", "", "id\tage\ttime\tevent", "--  ---", "1\t50\t10\t0", "2\t\t12\t1", "3\t61\t7"],
    ],
)
def test_a_blank_cell_in_an_aligned_file_shifts_nothing(lines, ending):
    table = read("".join(line + ending for line in lines), sep=" ")
    assert cells(table) == {
        "id": [1, 2, 3],
        "age": [50, None, 61],
        "time": [10, 12, 7],
        "event": [0, 1, None],
    }


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("id     school  time\n 1  12+ years  10.5\n 2  < 9 years   3.2\n", ["12+ years", "< 9 years"]),
        ("id  school     time\n1   high tier  10.5\n2   none        3.2\n", ["high tier", "none"]),
        ('id school time\n1 "high tier" 10.5\n2 none 3.2\n', ["high tier", "none"]),
        ("id school time\n1 high 10.5\n2  3.2\n", ["high", None]),  # as R writes with na=""
    ],
)
def test_labels_between_spaces(text, labels):
    assert cells(read(text, sep=" ")) == {"id": [1, 2], "school": labels, "time": [10.5, 3.2]}


def test_a_blank_and_a_label_of_two_words_in_one_row_do_not_cancel_out():
    table = read("age  arm       time\n50   placebo   10\n     new drug  12\n", sep=" ")
    assert cells(table) == {"age": [50, None], "arm": ["placebo", "new drug"], "time": [10, 12]}


@pytest.mark.parametrize("row", ["2 12 1", "2 61 12 1 9"])
def test_an_uneven_row_that_is_not_aligned_is_refused(row):
    with pytest.raises(sl.DataError, match="Line 3 has . cells under 4 names.*Write NA"):
        read(f"id age time event\n1 50 10 0\n{row}\n3 61 7 1\n", sep=" ")


@pytest.mark.parametrize("sep", ["\t", ",", ";", " "])
def test_r_write_table(sep):
    quoted = '"time" "arm"\n"1" 5 "a"\n"7" 8 "b"\n'.replace(" ", sep)
    options = {"sep": sep} if sep == " " else {}
    table = advised(quoted, "sep") if options else read(quoted)
    assert cells(table) == {"column_1": [1, 7], "time": [5, 8], "arm": ["a", "b"]}
    bare = advised(quoted.replace('"', ""), "names", **options)
    assert cells(bare) == {"row": [1, 7], "time": [5, 8], "arm": ["a", "b"]}


def test_a_table_printed_by_r():
    table = read("  time status\n1  306      2\n2   NA      1\n", sep=" ")
    assert cells(table) == {"column_1": [1, 2], "time": [306, None], "status": [2, 1]}


def test_decimal_commas_between_commas_are_not_taken_for_row_names():
    with pytest.raises(sl.DataError, match="decimal marks"):
        read("time,event\n12,5,1\n7,25,0\n")


@pytest.mark.parametrize(
    "top",
    [
        "#Who\tFate\tMonths\n#A code\tVital state\tMonths followed\n#STRING\tSTRING\tNUMBER\n#1\t1\t1\n",
        "# Made by the registry, 2020; version 2\n",
        "## one, two, three, four\n" * 250,
    ],
)
def test_comments_above_the_names(top):
    table = read(
        top + "ID\tSTATUS\tMONTHS\nP1\t1:DECEASED\t1.5\nP2\t0:LIVING\t[Not Available]\nP3\t0:LIVING\t4\n"
    )
    assert list(table) == ["ID", "STATUS", "MONTHS"] and cells(table)["MONTHS"] == [1.5, None, 4]


@pytest.mark.parametrize("first", ["#", "#id", "# of visits"])
def test_names_may_start_with_a_hash(first):
    assert cells(read(f"# A note\n{first},time\n1,5\n2,8\n")) == {first: [1, 2], "time": [5, 8]}


def test_missing_codes_of_stata_and_sas():
    assert cells(read("id,x\n1,5\n2,.a\n3,.Z\n4,.\n"))["x"] == [5, None, None, None]


def test_advice_names_every_repeat_of_the_names():
    assert cells(advised("a,b\n1,2\n" * 3, "skip")) == {"a": [1] * 3, "b": [2] * 3}
    assert list(advised("age,qx,,age,qx\n0,0.5,,0,0.25\n", "names")) == ["age", "qx", "age_2", "qx_2"]


@pytest.mark.parametrize("name", ["trial.xpt", "trial.sas7bdat"])
def test_sas(name):
    # By itself, pandas loses the last row of the transport file, and reads its 0 as 5.4e-79.
    assert_frame_equal(sl.read_data(FILES / name), TRIAL, check_exact=True)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(version):
    saved = TRIAL.fillna({"arm": "", "note": ""}).astype({"time": "float32"})
    assert_frame_equal(read(stata(saved, version=version)), TRIAL, check_exact=True)


def test_stata_labels_dates_and_small_integers():
    saved = pd.DataFrame(
        {"age": np.int8([100, 99]), "arm": [2, 1], "seen": pd.to_datetime(["2020-04-03", None])}
    )
    content = stata(saved, value_labels={"arm": {1: "placebo", 2: "drug"}}, convert_dates={"seen": "td"})
    table = read(content, missing=[99])
    assert cells(table) == {"age": [100, None], "arm": ["drug", "placebo"], "seen": [saved["seen"][0], None]}
    assert table["arm"].cat.categories.tolist() == ["placebo", "drug"]  # so placebo is the reference
    assert (read(content, names=["a", "b", "c"])["a"] ** 2).tolist() == [10_000, 9801]


def test_stata_labels_on_only_some_values_or_shared_by_two():
    saved = pd.DataFrame({"age": [50, 60, 999]})
    assert cells(read(stata(saved, value_labels={"age": {999: "unknown"}}))) == {"age": [50, 60, None]}
    assert cells(read(stata(saved, value_labels={"age": {50: "old", 60: "old"}}))) == {"age": [50, 60, 999]}


def test_damaged_files_and_options_that_do_not_apply():
    whole = [stata(TRIAL[["time"]], version=118), *(each.read_bytes() for each in FILES.glob("trial.*"))]
    for content in whole:
        with pytest.raises(sl.DataError, match="Save the table itself"):
            read(content[: len(content) // 2])
        with pytest.raises(sl.DataError, match="no lines to count"):
            read(content, skip=[2])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "    +-----------+\n    | id   time |\n    |-----------|\n"
            " 1. |  1     10 |\n 2. |  2      . |\n    +-----------+\n",
            {},
        ),
        (
            "  The SAS System    10:15 Monday, May 4, 2020   1\n\n id    time\n\n  1     10\n  2      .\n",
            {"sep": " "},
        ),
        ("# id time\n1 10\n2 nan\n", {"sep": " "}),
        ("id  follow up\n1   10\n2   NA\n", {"sep": " ", "names": ["id", "time"]}),
    ],
)
def test_listings(text, options):
    assert cells(read(text, **options)) == {"id": [1, 2], "time": [10, None]}


def test_a_name_of_two_words_is_no_reason_to_skip_a_row():
    with pytest.raises(sl.DataError, match="3 words over 2 columns. Name them with names=.$"):
        read("id  follow up\n1   10\n2   12\n", sep=" ")


def test_r_row_names_when_the_last_column_is_blank():
    table = read('"time"\t"note"\n"1"\t5\t\n"2"\t8\t\n')
    assert cells(table) == {"column_1": [1, 2], "time": [5, 8], "note": [None, None]}
