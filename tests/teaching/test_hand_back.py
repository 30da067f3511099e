"""What goes back into Canvas and Moodle: the teacher's own file, with only the marks changed."""

import pytest

from classroom import find
from term import canvas_export, in_moodle, work, worksheet

CLASS = [
    ("=Lee, Ann", 11, "u1"),
    ("Ray_2, Bo", 12, "u2"),
    ("Varrow, Imke", 13, "u3"),
    ("Absent, Di", 14, "u4"),
]


@pytest.fixture
def canvas(class_):
    files = {
        "leeann_11_700_a.ipynb": work("set1", "u1", 3, "Mine."),
        "leeann_11_705_a-1.ipynb": b"{",
        "ray2bo_LATE_12_701_a.ipynb": work("set1", "u2", 0),
        "varrowimke_13_702_a.ipynb": work("set1", "u3", 3, "Unread."),
    }
    class_.grade(class_.download("a.zip", files | {"leeann_11_600_b.ipynb": work("set2", "u1")}))
    class_.mark("Mine.", 2.5, "<b>Good</b>")
    return class_


def test_canvas_gets_the_finished_marks_and_the_rest_stay_empty(canvas):
    text = canvas_export(CLASS, ["Quiz (900)", "Set 1 (901)", "Set 10 (910)"])
    back = canvas.hand_back(canvas.roster("c.csv", text))
    expected = text.replace("u1@example.edu,A,,", "u1@example.edu,A,,5.5").replace(
        "u2@example.edu,A,,", "u2@example.edu,A,,0"
    )
    assert back.marks == expected
    assert "Varrow, Imke: written answer unmarked" in back.printed and "Absent, Di" in back.printed
    # Canvas knows only the files of the current submission, readable or not.
    assert list(back.pages) == ["leeann_11_705_feedback.html", "ray2bo_12_701_feedback.html"]
    page = back.pages["leeann_11_705_feedback.html"]
    assert "&lt;b&gt;Good" in page and "set2" not in page
    assert canvas.totals("name", "set1", "total", "late", "waiting") == {
        "Absent, Di": ("Absent, Di", "", "", "", ""),
        "leeann_11": ("'=Lee, Ann", "5.5", "8.5", "", ""),
        "ray2bo_12": ("Ray_2, Bo", "0", "0", "set1", ""),
        "varrowimke_13": ("Varrow, Imke", "", "", "", "set1"),
    }


@pytest.mark.parametrize(("text", "picture"), [("Anew.", "AAAA"), ("Mine.", "BBBB")], ids=["text", "picture"])
def test_an_answer_that_changed_after_marking_keeps_its_mark_but_waits(class_, text, picture):
    def hand_in(upload, text, picture):
        notebook = work("set1", "u1", 3, f"{text} ![](attachment:a.png)")
        find(notebook, "essay")["attachments"] = {"a.png": {"image/png": picture}}
        return class_.grade(class_.download("a.zip", {f"leeann_11_{upload}_a.ipynb": notebook}))

    hand_in(700, "Mine.", "AAAA")
    class_.mark("Mine.", 1, "Say more.")
    assert "not totalled or handed back: 1" in hand_in(701, text, picture)
    roster = class_.roster("c.csv", export := canvas_export(CLASS[:1]))
    back = class_.hand_back(roster)
    assert (back.marks, back.pages) == (export, {}) and "Ann: changed since you marked it" in back.printed
    assert class_.totals("set1", "waiting") == {"leeann_11": ("", "set1")}
    assert class_.scores() == {"leeann_11": "4"} and "so far" in class_.page("leeann_11")
    class_.mark(text, 1, "Say more.")  # as Resolve does
    assert ",A,4," in class_.hand_back(roster).marks


@pytest.mark.parametrize(
    ("most", "other", "mark"), [("1,000.00", "", "785.71"), ("1.000,00", "", "785,71"), ("7", "3,25", "5,5")]
)
def test_a_mark_has_the_decimal_point_of_the_file(canvas, most, other, mark):
    text = f"Student;ID;Section;set1 (1);Quiz (2)\nPoints Possible;;;{most};\nLee;11;A;;{other}\n"
    assert canvas.hand_back(canvas.roster("c.csv", text)).marks == text.replace("A;;", f"A;{mark};")


def test_namesakes_are_told_apart_in_the_list_of_who_is_waiting(canvas):
    twins = canvas_export([("Varrow, Imke", 11, "u1"), ("Varrow, Imke", 13, "u3")])
    assert (
        "Varrow, Imke (u3): written answer unmarked"
        in canvas.hand_back(canvas.roster("c.csv", twins)).printed
    )


def test_quoting_separators_line_ends_and_other_marks_are_left_as_they_were(canvas):
    text = '\ufeffStudent;ID;Section;"set1 (1)";Notes\n    Points Possible;;;7,00;\n'
    text += '"Lee; ""A""";11;A;"1,00";"a\r\nb"\n\n'
    text += "Ray;12;A;EX;\nVarrow;13;A;3,00;"
    back = canvas.hand_back(canvas.roster("c.csv", text))
    assert back.marks == text.replace('"1,00"', '"5,5"')
    assert "1,00 becomes 5,5" in back.printed and "Ray: excused" in back.printed


def test_a_column_is_never_guessed_and_is_remembered_once_named(canvas):
    roster = canvas.roster("c.csv", canvas_export(CLASS, ["Midterm (5)", "Kaplan-Meier (6)"]))
    arguments = ["hand-back", "out", "--roster", roster, "--assignment", "set1", "--out", "back"]
    assert "'Midterm (5)', 'Kaplan-Meier (6)'" in canvas.run(*arguments, code=2)
    assert not (canvas.folder / "back").exists()
    assert ",A,,5.5," in canvas.hand_back(roster, "set1", "--column", "Kaplan-Meier").marks
    assert ",A,,5.5," in canvas.hand_back(roster).marks


def test_marks_are_scaled_to_another_maximum_and_it_says_so(canvas):
    roster = canvas.roster("c.csv", canvas_export(CLASS, points="100.00"))
    back = canvas.hand_back(roster)
    assert ",A,78.57," in back.marks and "scaled" in back.printed  # 5.5 of 7
    assert ",A,5.5," in canvas.hand_back(roster, "set1", "--no-scale").marks


@pytest.mark.parametrize(
    ("language", "encoding", "mark"), [("en", "utf-8", "5.5"), ("de", "cp1252", '"5,5"')]
)
def test_moodle_gets_its_worksheet_back_in_utf8(class_, language, encoding, mark):
    class_.grade(class_.download("a.zip", {in_moodle("Zoë de Ré", 500): work("set1", "u1", 3, "Mine.")}))
    class_.mark("Mine.", 2.5)
    text = worksheet([("Zoë de_Ré", 500, "u1"), ("Di Absent", 501, "u2")], language)
    text = text if encoding == "utf-8" else text.removeprefix("\ufeff")
    back = class_.hand_back(class_.roster("w.csv", text, encoding=encoding))
    assert back.marks == text.replace(" - ,,", f" - ,{mark},", 1)
    assert list(back.pages) == ["Zoë de Ré_500_assignsubmission_file_/feedback.html"]


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (worksheet([("Al", 600, "u1")]), "set1", "It is that of set2"),
        (worksheet([("Al", 700, "u1")]), "set1", "lists nobody who handed in"),
        (worksheet([("Al", 500, "u1")]).replace("7.00", '"Fail\nPass"'), "set1", "no column for points"),
        ("Al\nBo\n", "set1", "totals.csv"),
        (worksheet([("Al", 500, "u1")]), "set_1", "Did you mean 'set1'"),
    ],
    ids=["another set's", "another course's", "a scale", "a plain list", "a wrong name"],
)
def test_the_wrong_file_is_refused_and_not_remembered(class_, text, name, words):
    files = {in_moodle("Al", 500): work("set1", "u1"), in_moodle("Al", 600): work("set2", "u1")}
    class_.grade(class_.download("a.zip", files))
    before = (class_.out / "survlab.json").read_bytes()
    arguments = [
        "hand-back",
        "out",
        "--roster",
        class_.roster("w.csv", text),
        "--assignment",
        name,
        "--out",
        "back",
    ]
    assert words in class_.run(*arguments, code=2)
    assert (class_.out / "survlab.json").read_bytes() == before and not (class_.folder / "back").exists()
