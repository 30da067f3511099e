"""A term of three sets through the real command and real kernels, from first download to last upload."""

import csv
import io
import time

import pytest

from classroom import add, start
from term import Course, canvas_export, in_moodle, work, worksheet

SETS = ["set1", "set2", "set3"]
WAIT_ONCE = """import os, time
if not os.path.exists({path!r}):
    open({path!r}, "w").close()
    time.sleep(300)"""


class Canvas(Course):
    def file(self, name, who, week, upload, late=False):
        return f"{''.join(reversed(name.lower().split()))}_{'LATE_' * late}{4100 + who}_{upload}_hw.ipynb"

    def listed(self, names, week, late):
        students = [(", ".join(reversed(name.split())), 4100 + who, f"u{who}") for who, name in names.items()]
        return canvas_export(students, [f"Set {n} (90{n})" for n in (1, 2, 3)])


class Moodle(Course):
    """The participants are numbered afresh for each assignment, and in another order."""

    def file(self, name, who, week, upload, late=False):
        return in_moodle(name, 100 * week + (who + week) % 3)

    def listed(self, names, week, late):
        numbers = {who: 100 * week + (who + week) % 3 for who in names}
        students = [(name, numbers[who], f"u{who}") for who, name in names.items()]
        return worksheet(students, late=[numbers[who] for who in late])


@pytest.fixture(scope="module", params=[Canvas, Moodle])
def term(request, tmp_path_factory):
    course = request.param(tmp_path_factory.mktemp("term"), SETS)
    names = {1: "Ann Lee", 2: "Ann Lee", 3: "Imke Varrow"}

    def download(day, week, files, late=()):
        """`files` holds each student's upload number and notebook."""
        named = {
            course.file(names[who], who, week, upload, who in late): each
            for who, (upload, each) in files.items()
        }
        roster = course.roster(f"list{week}.csv", course.listed(names, week, late), day)
        return [str(course.download(f"{day}.zip", named, day)), "--roster", str(roster)]

    # Week 1. The second Ann Lee mends her work after the deadline, and the old download is graded again.
    first = {1: (71, work("set1", "u1", 3, "First Ann.")), 2: (72, work("set1", "u2", 1))}
    first |= {3: (73, work("set1", "u3", 2, "Imke's."))}
    old = download(1, 1, first)
    course.grade(*old)
    course.mark("First Ann.", 4, "Well put.")
    course.mark("Imke's.", 1.5)
    (course.folder / "elsewhere").mkdir()
    course.grade(
        *download(3, 1, first | {2: (79, work("set1", "u2", 3))}, late=[2]), cwd=course.folder / "elsewhere"
    )
    assert "0 to mark" in course.grade(old[0])

    # Week 2. Imke has a new surname, the first Ann Lee is absent, and the run is killed in Imke's notebook.
    names[3], signal = "Imke Quill", course.folder / "running"
    add(slow := work("set2", "u3", 3), "mean-answer", WAIT_ONCE.format(path=str(signal)))
    second = download(8, 2, {2: (82, work("set2", "u2", 2, "Second Ann.")), 3: (83, slow)})
    with start(course.folder, "grade", *second, "--out", "out", "--jobs", "1", "--timeout", "300") as command:
        try:
            while not signal.exists() and command.poll() is None:
                time.sleep(0.1)
        finally:
            command.kill()
    course.after_the_kill = course.hand_back("list2.csv", "set2")

    # Week 3's run finishes week 2's. One essay is still unread at the end.
    course.grade(
        *download(15, 3, {1: (91, work("set3", "u1", 1)), 3: (93, work("set3", "u3", 3, "Unread."))})
    )
    course.mark("Second Ann.", 3)
    course.uploads = [course.hand_back(f"list{week}.csv", f"set{week}") for week in (1, 2, 3)]
    return course


def test_each_student_has_one_row_with_the_right_totals(term):
    assert sorted(term.totals("id", *SETS, "total", "max_total", "late", "waiting").values()) == [
        ("u1", "7", "", "1", "8", "21", "", ""),
        ("u2", "3", "5", "", "8", "21", "set1", ""),
        ("u3", "3.5", "3", "", "6.5", "21", "", "set3"),
    ]
    assert len(term.read("grades.csv")) == 9 and "Quill" in term.read("totals.csv")[-1]["name"]


def test_a_killed_run_hands_back_no_mark_for_what_it_did_not_reach(term):
    (line,) = (line for line in term.after_the_kill.printed.splitlines() if "Quill" in line)
    assert "the run stopped before it was reached" in line and not term.after_the_kill.pages


@pytest.mark.parametrize(("week", "marks"), [(1, ["7", "3", "3.5"]), (2, ["", "5", "3"]), (3, ["1", "", ""])])
def test_the_upload_is_the_teachers_file_with_the_marks_and_nothing_else(term, week, marks):
    expected = list(csv.reader(io.StringIO((term.folder / f"list{week}.csv").read_text("utf-8"))))
    column = expected[0].index(f"Set {week} (90{week})" if isinstance(term, Canvas) else "Grade")
    for row, mark in zip((row for row in expected if "@" in row[3]), marks, strict=True):
        row[column] = mark
    assert list(csv.reader(io.StringIO(term.uploads[week - 1].marks))) == expected


def test_the_feedback_has_the_names_that_the_bulk_upload_needs(term):
    canvas = [
        ["leeann_4101_71", "leeann_4102_79", "varrowimke_4103_73"],
        ["leeann_4102_82", "quillimke_4103_83"],
        ["leeann_4101_91"],
    ]
    moodle = [
        ["Ann Lee_102", "Ann Lee_100", "Imke Varrow_101"],
        ["Ann Lee_201", "Imke Quill_202"],
        ["Ann Lee_301"],
    ]
    starts, end = (canvas, "_") if isinstance(term, Canvas) else (moodle, "_assignsubmission_file_/")
    assert [list(each.pages) for each in term.uploads] == [
        [f"{s}{end}feedback.html" for s in week] for week in starts
    ]
    assert ["Well put." in page for page in term.uploads[0].pages.values()] == [True, False, False]
