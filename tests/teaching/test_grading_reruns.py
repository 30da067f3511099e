"""The life of one gradebook: killed halfway, resumed, marked by the teacher, and graded again."""

import contextlib
import io
import json
import time
from types import SimpleNamespace

import psutil
import pytest
from nbgrader.api import Gradebook

from classroom import KEY, QUESTIONS, add, grade_here, grades, hand_in, lost, set_up, start, worked

ANN, BOB = "leeann_LATE_101_7001_hw.ipynb", "raybob_102_7002_hw.ipynb"
WAIT_ONCE = """import json, os, time
if not os.path.exists({path!r}):
    with open({path!r} + ".part", "w") as file:
        json.dump([os.getpid(), os.getcwd()], file)
    os.rename({path!r} + ".part", {path!r})
    time.sleep(300)"""


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder, stages = tmp_path_factory.mktemp("reruns"), {}

    def stage(name, *options):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            code = grade_here(folder, *options)
        rows = grades(folder) if code == 0 else {}
        stages[name] = SimpleNamespace(code=code, printed=printed.getvalue(), rows=rows)

    set_up(folder)
    signal = folder / "bob-is-running"
    bob = worked("bob")
    add(bob, "mean-answer", WAIT_ONCE.format(path=str(signal)))
    hand_in(folder / "in", {ANN: worked("ann"), BOB: bob})
    with start(folder, "grade", "in", "--out", "out", "--jobs", "1", "--timeout", "300") as command:
        try:
            wait_for(lambda: signal.exists() or command.poll() is not None)
            pid, kernel_folder = json.loads(signal.read_text())
            kernel = psutil.Process(pid)
            stage("at the same time")
        finally:
            command.kill()
    wait_for(lambda: not kernel.is_running() and not (folder / kernel_folder).exists())
    stage("resumed")

    with Gradebook(f"sqlite:///{folder / 'out' / 'gradebook.db'}", "survlab") as book:
        for student, mark in ("leeann_101", 3), ("raybob_102", 2.5):
            grade = book.find_grade("essay", "tiny", "tiny", student)
            grade.manual_score, grade.needs_manual_grade = mark, False
        book.find_comment("essay", "tiny", "tiny", "leeann_101").manual_comment = "Say why n < 4 matters."
        book.db.commit()
    stage("marked")

    hand_in(
        folder / "in",
        {"leeann_101_7003_hw-1.ipynb": worked("ann", essay="Second thoughts.", mean="mean = 0")},
    )
    stage("resubmitted")

    (folder / "in" / ANN).unlink()
    (folder / "in" / "leeann_101_7003_hw-1.ipynb").unlink()
    key = KEY.replace('Choice("pick", "b", a=', 'Choice("pick", "a", b=').replace('key.question("mean"', "#")
    questions = [name for name in QUESTIONS if name != "mean"]
    set_up(folder, key=key, questions=questions, further_test='assert "double" not in dir()\n')
    stage("a question is missing")
    stage("new key", "--drop-question", "mean")
    return SimpleNamespace(folder=folder, stages=stages)


def test_a_second_run_is_kept_out_of_a_folder_in_use(story):
    assert story.stages["at the same time"].code == 2


def test_a_killed_run_resumes_where_it_stopped(story):
    resumed = story.stages["resumed"]
    assert "1 to mark, 1 unchanged" in resumed.printed and "[1/1] raybob_102" in resumed.printed
    assert {student: lost(row) for student, row in resumed.rows.items()} == {
        "leeann_101": [],
        "raybob_102": [],
    }


def test_the_teachers_marks_reach_the_table_without_running_anything(story):
    marked = story.stages["marked"]
    assert "0 to mark, 2 unchanged" in marked.printed
    row = marked.rows["leeann_101"]
    assert (row["score"], row["written_score"], row["q:essay"], row["status"]) == ("8", "3", "3", "marked")
    assert "Say why n &lt; 4 matters." in (story.folder / "out" / row["feedback"]).read_text("utf-8")


def test_a_new_attempt_is_marked_alone_and_a_changed_essay_is_flagged(story):
    resubmitted = story.stages["resubmitted"]
    assert "1 to mark, 1 unchanged" in resubmitted.printed
    row = resubmitted.rows["leeann_101"]
    assert (lost(row), row["score"]) == (["mean"], "7")
    assert "changed since you marked it (essay)" in row["status"]


def test_new_solutions_regrade_and_the_teachers_marks_survive(story):
    rows = story.stages["new key"].rows
    bob = rows["raybob_102"]
    assert (bob["q:pick"], bob["q:essay"], bob["score"], bob["max_score"]) == ("0", "2.5", "4.5", "8")
    assert (bob["q:total"], bob["q:double"]) == ("1", "0")  # the teacher's own assert counts too
    assert "since you marked" not in bob["status"] and "q:mean" not in bob
    assert story.stages["a question is missing"].code == 2
    ann = rows["leeann_101"]  # her files are gone from the folder, but the gradebook has kept them
    assert (ann["q:pick"], ann["q:essay"], ann["score"]) == ("0", "3", "5")
    assert "the automatic mark fell from 4 to 2" in ann["status"]
