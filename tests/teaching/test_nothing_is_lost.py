"""Marks, comments and attempts outlast whatever is graded next, in whatever order."""

import base64
import json
import os
import random
import shutil
import sqlite3
from contextlib import closing

import nbformat
import pytest

from classroom import _cell, add, encoded, find, hand_in
from reference import ROOT
from survlab.teaching.grading import batch
from term import SMALL_KEY, Course, canvas_export, in_moodle, small_set, work, worksheet

FORMS = {
    "Canvas": ("x_4101_88001_a.ipynb", "x_LATE_4101_88090_a.ipynb"),
    "Moodle": (in_moodle("Al", 5), in_moodle("Al", 5)),
    "folders": ("al/z.ipynb", "al/a.ipynb"),
    "Blackboard": ("S_al_attempt_2026-10-01-09-30-00_a.ipynb", "S_al_attempt_2026-10-02-08-00-00_a.ipynb"),
    "Brightspace": ("31-7 - Al B - Oct 1, 2026 930 AM/a.ipynb", "31-7 - Al B - Oct 1, 2026 1215 PM/a.ipynb"),
}
PNG = b"\x89PNG\r\n\x1a\nnot much of a picture"


def only(mapping):
    (value,) = mapping.values()
    return value


@pytest.mark.parametrize("form", FORMS)
def test_an_old_download_does_not_undo_a_later_attempt_nor_a_broken_one_either(class_, form):
    first, second = FORMS[form]
    old = class_.download("old.zip", {first: work("set1", "al", 1)}, day=1)
    new = class_.download("new.zip", {second: work("set1", "al", 3)}, day=2)
    cut = class_.download(
        "cut.zip", {second.replace("88090", "88099"): encoded(work("set1", "al"))[:90]}, day=3
    )
    scores = []
    for download in (old, new, old, cut):
        class_.grade(download)
        scores.append(only(class_.scores()))
    assert scores == ["1", "3", "3", "3"]
    assert "cut off" in " ".join(row["status"] for row in class_.read("grades.csv"))
    assert [row["counts"] for row in class_.read("attempts.csv") if row["attempt"]] == ["", "yes"]


def test_copying_an_old_folder_does_not_make_it_new(class_):
    for folder, right, time in [("old", 1, 1e9), ("new", 3, 1.1e9), ("copy", 1, 1.2e9)]:
        hand_in(class_.folder / folder, {"al/a.ipynb": work("set1", "al", right)})
        os.utime(class_.folder / folder / "al" / "a.ipynb", (time, time))
        class_.grade(folder)
    assert class_.scores() == {"al": "3"}


def test_a_fall_is_reported_and_the_teacher_can_count_the_earlier_attempt(class_):
    class_.grade(class_.download("a.zip", {"x_1_100_a.ipynb": work("set1", "al", 3)}))
    printed = class_.grade(class_.download("b.zip", {"x_1_200_a.ipynb": work("set1", "al", 1)}))
    assert "fell from 3 to 1" in printed and "fell from 3 to 1" in class_.rows()["x_1"]["status"]
    earlier = class_.read("attempts.csv")[0]
    assert json.loads((class_.out / earlier["kept"]).read_bytes()) == work("set1", "al", 3)
    class_.grade("--count", earlier["attempt"])
    class_.grade("b.zip")
    assert class_.scores() == {"x_1": "3"} and "fell" not in class_.rows()["x_1"]["status"]
    assert "No readable attempt" in class_.grade("--count", "nonsense", code=2)


@pytest.fixture
def marked(class_):
    """One essay marked by hand, and a late download waiting."""
    class_.grade(class_.download("a.zip", {"al_1_100_a.ipynb": work("set1", "al", 3, "Mine.")}))
    class_.mark("Mine.", 2.5, "Say why.")
    class_.download("late.zip", {"bo_LATE_2_200_a.ipynb": work("set1", "bo", 2)})
    return class_


@pytest.mark.parametrize("original", ["stays", "is deleted"])
def test_from_another_folder_the_gradebook_uses_its_own_solutions(marked, original):
    marked.set("set1", "elsewhere/solutions", questions=["rate"])
    if original == "is deleted":
        shutil.rmtree(marked.folder / "solutions")
    printed = marked.grade(marked.folder / "late.zip", cwd=marked.folder / "elsewhere")
    assert marked.scores() == {"al_1": "5.5", "bo_2": "2"} and "Say why." in marked.page("al_1")
    assert "differs in ./solutions" in printed


def test_a_corrected_key_reaches_everybody_even_after_the_course_has_moved(marked):
    (marked.folder / "moved").mkdir()
    for part in ("out", "solutions"):
        (marked.folder / part).rename(marked.folder / "moved" / part)
    moved = Course(marked.folder / "moved", [])
    moved.set("set1", key=SMALL_KEY.replace("8.0))\n", "9.0))\n"))
    assert "fell from 3 to 2" in moved.grade("late.zip", cwd=marked.folder)
    assert moved.scores() == {"al_1": "4.5", "bo_2": "1"}


def test_a_question_is_dropped_only_when_asked_and_its_hand_mark_returns_with_it(marked):
    without = small_set("set1")
    without.cells = [cell for cell in without.cells if cell.id != "essay"]
    nbformat.write(without, marked.folder / "solutions" / "set1.ipynb")
    before = (marked.out / "gradebook.db").read_bytes()
    assert "--drop-question essay" in marked.grade("late.zip", code=2)
    assert (marked.out / "gradebook.db").read_bytes() == before
    marked.grade("late.zip", "--drop-question", "essay")
    assert marked.totals("set1", "max_total") == {"al_1": ("3", "3"), "bo_2": ("2", "3")}
    marked.set("set1")
    marked.grade()
    assert marked.scores()["al_1"] == "5.5" and "Say why." in marked.page("al_1")


def test_a_hand_mark_asks_for_a_new_look_when_its_question_is_worth_more(marked):
    notebook = small_set("set1")
    find(notebook, "essay").metadata.nbgrader.points = 10
    nbformat.write(notebook, marked.folder / "solutions" / "set1.ipynb")
    assert "changed since you marked it (essay)" in marked.grade()
    assert marked.totals("set1", "max_total", "waiting") == {"al_1": ("", "13", "set1")}
    assert marked.scores() == {"al_1": "5.5"}


def test_the_copy_from_before_a_run_can_be_put_back(marked):
    marked.grade("late.zip")
    (copy,) = (marked.out / "backups").iterdir()
    marked.mark("Mine.", 0)
    shutil.copy(copy / "gradebook.db", marked.out)
    assert "1 to mark, 1 unchanged" in marked.grade()
    assert marked.scores() == {"al_1": "5.5", "bo_2": "2"}


def test_runs_that_change_nothing_add_no_copies(marked):
    for _ in range(3):
        marked.grade()
    assert len([*(marked.out / "backups").iterdir()]) == 2  # the first run brought the tables up to date


def put_back_the_last_copy(course):
    shutil.copy(max((course.out / "backups").iterdir()) / "gradebook.db", course.out)


def test_a_copy_from_before_a_later_attempt_does_not_lend_it_the_earlier_ones_marks(marked):
    marked.grade("late.zip")
    again = {
        "al_1_300_a.ipynb": work("set1", "al", 3, "New."),
        "bo_2_301_a.ipynb": work("set1", "bo", 2, "So."),
    }
    marked.grade(marked.download("again.zip", again))
    put_back_the_last_copy(marked)
    roster = marked.roster("c.csv", canvas_export([("Al", 1, "al"), ("Bo", 2, "bo")]))
    assert "with 0 marks" in marked.hand_back(roster).printed
    marked.grade()
    assert marked.rows()["bo_2"]["q:essay"] == "unmarked"
    assert marked.scores()["al_1"] == "5.5" and "changed since you marked" in marked.rows()["al_1"]["status"]


def test_a_copy_from_before_a_set_was_first_graded_gets_that_set_back(marked):
    marked.grade(marked.download("b.zip", {"al_1_300_a.ipynb": work("set2", "al", 2)}))
    put_back_the_last_copy(marked)
    marked.grade("late.zip")
    assert marked.totals("set1", "set2") == {"al_1": ("5.5", "2"), "bo_2": ("2", "")}


def test_the_marks_in_a_copy_follow_a_student_whose_name_has_since_been_revealed(class_):
    essay = work("set1", "al", 3, "Mine.")
    class_.grade(class_.download("a.zip", {"anon_k3Qx9_100_a.ipynb": essay}))
    class_.mark("Mine.", 2.5, "Say why.")
    class_.grade(class_.download("b.zip", {"al_1_100_a.ipynb": essay}, day=2))
    put_back_the_last_copy(class_)
    class_.grade()
    assert class_.scores() == {"al_1": "5.5"} and "Say why." in class_.page("al_1")


def test_a_mistaken_join_can_be_undone_and_leaves_nobody_with_the_others_comment(marked):
    marked.grade(marked.download("b.zip", {"bo_2_200_a.ipynb": work("set1", "bo", 2, "Other.")}))
    marked.grade("--same-person", "al_1", "bo_2")
    index = json.loads((marked.out / "survlab.json").read_bytes())
    (marked.out / "survlab.json").write_text(json.dumps(index | {"same_person": []}))
    put_back_the_last_copy(marked)
    marked.grade()
    assert marked.scores() == {"al_1": "5.5", "bo_2": "2"} and "Say why." not in marked.page("bo_2")
    assert len([*marked.out.glob("autograded/*/*/*.ipynb")]) == 2


@pytest.mark.parametrize("left", [None, b""])
def test_a_gradebook_that_has_gone_is_not_started_afresh_without_a_word(marked, left):
    marked.grade("late.zip")
    (path := marked.out / "gradebook.db").unlink()
    if left is not None:
        path.write_bytes(left)
    assert "backups" in marked.grade(code=2)
    put_back_the_last_copy(marked)
    marked.grade()
    assert marked.scores() == {"al_1": "5.5", "bo_2": "2"}


def test_a_failing_grader_leaves_the_marks_and_holds_them_back(marked, monkeypatch):
    async def no_kernel(*_):
        raise batch.NoKernel("failed")

    with monkeypatch.context() as patch:
        patch.setattr(batch, "mark_notebook", no_kernel)
        marked.grade(marked.download("b.zip", {"al_1_300_a.ipynb": work("set1", "al", 2, "Mine.")}))
    assert marked.scores() == {"al_1": "5.5"} and marked.totals("set1", "waiting") == {"al_1": ("", "set1")}
    marked.grade("late.zip")
    assert marked.totals("set1", "waiting")["al_1"] == ("4.5", "")


def test_a_notebook_is_marked_as_the_set_that_it_names(class_):
    class_.set("resit", questions=["rate", "mean"])
    original = work("set1", "al")
    original["cells"] = [cell for cell in original["cells"] if not cell["id"].startswith("pick")]
    early = json.loads(json.dumps(work("set1", "bo")).replace("set1", "set3"))
    class_.grade(class_.download("a.zip", {"al/a.ipynb": original, "bo/a.ipynb": early}))
    assert class_.scores() == {"al": "2", "bo": ""}
    assert "not among the solutions" in class_.rows()["bo"]["status"]
    class_.set("set3")
    class_.grade()
    assert (class_.scores(), class_.scores("set3")) == ({"al": "2"}, {"bo": "3"})


def test_a_file_that_was_too_large_is_no_longer_held_against_anybody(class_):
    download = class_.download("a.zip", {"al/set1.ipynb": work("set1", "al")})
    class_.grade(download, "--max-file", "0.001")
    assert "larger than" in class_.rows()["al"]["status"]
    class_.grade(download)
    assert class_.rows()["al"]["status"] == "marked; written answer blank"


def test_a_task_cell_is_marked_by_hand_and_its_scheme_is_for_the_marker(class_):
    notebook = small_set("set1")
    task = _cell(
        nbformat.v4.new_markdown_cell,
        "plot",
        "Draw it.\n=== BEGIN MARK SCHEME ===\nAxes\n=== END MARK SCHEME ===",
    )
    task.metadata.nbgrader.update(task=True, points=3)
    notebook.cells.append(task)
    nbformat.write(notebook, class_.folder / "solutions" / "set1.ipynb")
    class_.run("build")
    blank = json.loads((class_.folder / "exercises" / "set1.ipynb").read_bytes())
    assert "Axes" not in json.dumps(blank)
    add(blank, None, "My drawing.", "markdown")
    class_.grade(class_.download("a.zip", {"al/a.ipynb": blank}))
    row = class_.rows()["al"]
    assert (row["max_score"], row["q:plot"], row["q:essay"]) == ("10", "unmarked", "0")
    class_.mark("My drawing.", 2, "Label them.", question="plot")
    class_.grade("--force")
    assert class_.scores() == {"al": "2"} and "Label them." in class_.page("al")


@pytest.mark.parametrize(
    ("notebook", "picture", "link"),
    [
        ("al/a.ipynb", "al/figures/my plot.png", "![curve](figures/my%20plot.png)"),
        ("al_1_100_a.ipynb", "al_1_101_km-1.png", '<img src="km.png" width=300>'),
        (in_moodle("Al", 5), in_moodle("Al", 5, "km.png"), "See [the curve](./km.png)."),
    ],
)
def test_a_picture_handed_in_beside_an_essay_is_shown_and_a_missing_one_flagged(
    class_, notebook, picture, link
):
    essay = f"{link} ![other](gone.png) [a page](https://example.org/a.html)"
    class_.grade(class_.download("a.zip", {notebook: work("set1", "al", 3, essay), picture: PNG}))
    (copy,) = class_.out.glob("autograded/*/*/*.ipynb")
    (cell,) = (cell for cell in nbformat.read(copy, 4).cells if "attachments" in cell)
    ((name, shown),) = cell.attachments.items()
    assert f"(attachment:{name})" in cell.source and base64.b64decode(shown["image/png"]) == PNG
    assert "not shown (gone.png)" in only(class_.rows())["status"]


def test_the_marker_sees_the_rubric_under_the_answer_and_the_student_never_does(marked):
    path = marked.folder / "solutions" / "set1.ipynb"
    path.write_text(path.read_text("utf-8").replace("Two marks", "Three marks"), encoding="utf-8")
    assert "0 to mark" in marked.grade()
    cells = nbformat.read(marked.out / "autograded/al_1/set1/set1.ipynb", 4).cells
    assert cells[-2].source == "Mine." and "Three marks for the tail" in cells[-1].source
    marked.run("build")
    back = marked.hand_back(marked.roster("c.csv", canvas_export([("Al, A", 1, "al")])))
    for text in (
        marked.page("al_1"),
        only(back.pages),
        (marked.folder / "exercises/set1.ipynb").read_text("utf-8"),
    ):
        assert "marks for the tail" not in text


@pytest.mark.parametrize(
    "out", ["Surv [2026]/marks", "Surv%20A?b#c/marks".replace("?", "?" * (os.name != "nt"))]
)
def test_any_folder_can_hold_the_gradebook(tmp_path, no_kernels, out):
    course = Course(tmp_path, out=out)
    for _ in range(2):
        course.grade(course.download("a.zip", {"al/a.ipynb": work("set1", "al")}))
    assert course.scores() == {"al": "3"} and (course.out / "gradebook.db").stat().st_size > 50_000


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_the_same_downloads_gives_the_same_marks(tmp_path, no_kernels, seed):
    """Four days' downloads, each of what the system then holds for one set. Some files are cut off."""
    chance, course, is_moodle = random.Random(seed), Course(tmp_path, ["set1", "set2"]), seed % 2
    names, held, downloads = ["Ann Lee", "Ann Lee", "Imke Varrow"], {"set1": {}, "set2": {}}, []
    expected = {f"u{who}": {"set1": "", "set2": ""} for who in range(3)}
    for day, name in enumerate(["set1", "set2", *chance.choices(["set1", "set2"], k=2)], start=1):
        names[2] = chance.choice([names[2], "Imke Quill"])
        numbers = [100 * int(name[-1]) * is_moodle + 10 + who for who in range(3)]
        for who in chance.sample(range(3), 2):
            right, is_cut = chance.randint(1, 3), who in held[name] and chance.random() < 0.4
            content = encoded(work(name, f"u{who}", right) | {"day": day})
            held[name][who] = (1000 * day + who, content[: 900 if is_cut else None])
            expected[f"u{who}"] |= {} if is_cut else {name: str(right)}
        files = {
            in_moodle(names[who], numbers[who])
            if is_moodle
            else f"{names[who].replace(' ', '').lower()}_{numbers[who]}_{upload}_a.ipynb": content
            for who, (upload, content) in held[name].items()
        }
        listed = [(names[who], numbers[who], f"u{who}") for who in range(3)]
        roster = course.roster(f"{day}.csv", (worksheet if is_moodle else canvas_export)(listed), day)
        downloads.append([course.download(f"{day}.zip", files, day), "--roster", roster])

    tables = []
    for turn, order in enumerate([downloads, downloads[::-1], chance.sample(downloads + downloads[:1], 5)]):
        course.out = tmp_path / f"out{turn}"
        for arguments in order:
            course.grade(*arguments)
        tables.append(course.read("totals.csv"))
    assert tables[0] == tables[1] == tables[2]
    assert {row["id"]: {name: row[name] for name in held} for row in tables[0]} == expected


def stored(folder, number):
    """The fixtures stand for teachers' folders. Never change one: add another for a new format."""
    out = shutil.copytree(ROOT / "tests" / f"gradebook_format_{number}", folder / "out")
    with closing(sqlite3.connect(out / "gradebook.db")) as database:
        database.executescript((out / "gradebook.sql").read_text("utf-8"))
    return Course(folder, [])


def test_format_1_is_copied_first_and_never_marked_with_solutions_that_nobody_named(tmp_path, no_kernels):
    course = stored(tmp_path, 1)
    course.set("tiny", questions=["rate", "mean", "pick"])
    late = course.download("late.zip", {"di/a.ipynb": work("tiny", "di")})
    assert "--drop-question total --drop-question double" in course.grade(late, code=2)
    dropping = ["--drop-question", "total", "--drop-question", "double"]
    assert "Name the right ones with --solutions" in course.grade(late, *dropping, code=2)
    assert json.loads((min((course.out / "backups").iterdir()) / "survlab.json").read_bytes())["format"] == 1
    course.grade(late, *dropping, "--solutions", "solutions")
    assert course.rows("tiny")["Zoë Doe"]["q:essay"] == "3"
    assert "earlier version of the solutions" in course.rows("tiny")["Zoë Doe"]["status"]


def test_a_gradebook_of_format_2_opens_and_can_mark_again_from_what_it_kept(tmp_path, no_kernels):
    course = stored(tmp_path, 2)
    recorded = course.read("totals.csv")
    assert "3 to mark" in course.grade("--force")
    assert course.read("totals.csv") == recorded
    assert course.totals("set1", "late") == {
        "Ann Lee_11": ("6", ""),
        "Ann Lee_12": ("1", "set1"),
        "Bo Absent": ("", ""),
        "Imke Quill_13": ("2", ""),
    }
    assert "Well argued." in course.page("Ann Lee_11")


def test_two_names_of_one_person_in_format_1_become_one_row_with_the_hand_mark(class_):
    """Format 1 kept Participant_500 and Imke Varrow_500 apart, with the essay's mark on the first."""
    essay = work("set1", "u1", 3, "Mine, with n <b> 3.")
    class_.grade(class_.download("a.zip", {"Participant_500/a.ipynb": essay}))
    class_.mark("Mine", 3, "Good.")
    class_.grade(class_.download("b.zip", {"Imke Varrow_500/a.ipynb": essay}))
    shutil.rmtree(class_.out / "kept")
    for path in class_.out.glob("records/*/set1.json"):
        record = json.loads(path.read_bytes())
        path.write_text(json.dumps(record | {"file": in_moodle(*record["student"].split("_"))}))
    index = json.loads((class_.out / "survlab.json").read_bytes())
    index["assignments"]["set1"].pop("folders")
    (class_.out / "survlab.json").write_text(json.dumps(index | {"format": 1}))
    assert "1 to mark" in class_.grade("--force")
    assert class_.scores() == {"Imke Varrow_500": "6"} and "Good." in class_.page("Imke Varrow_500")
    assert class_.rows()["Imke Varrow_500"]["status"] == "marked"
