"""What grading reads and keeps: downloads, rosters, the stored format, and the exported course."""

import csv
import json
import os
import shutil
import sqlite3
import sysconfig
import zipfile
from contextlib import closing

import nbformat
import pytest
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment
from nbgrader.coursedir import CourseDirectory
from traitlets.config.loader import PyFileConfigLoader

from classroom import BLANK, encoded, grade_here, grades, hand_in, set_up, worked
from reference import ROOT
from survlab.cli import main
from survlab.teaching.grading.assignments import read_assignments, recognise
from survlab.teaching.grading.attempts import choose_attempts
from survlab.teaching.grading.cells import read_cells
from survlab.teaching.grading.inbox import Refused, open_inbox
from survlab.teaching.grading.limits import Limits
from survlab.teaching.grading.repair import repair
from survlab.teaching.grading.roster import absent, read_roster
from workbook import LESSONS, SOLUTIONS

FORMAT_1 = ROOT / "tests" / "gradebook_format_1"


def make_zip(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, encoded(content))


@pytest.mark.parametrize("form", ["folder", "zip", "zipped folder"])
@pytest.mark.parametrize(
    "layout",
    [
        {"ann/a.ipynb": "ann", "Zoe\u0308 B/deep/b.ipynb": "Zoë B"},
        {"leeann_101_7001_hw4 (1).ipynb": "leeann_101", "leeann_LATE_102_7002_a_1_2_b.ipynb": "leeann_102"},
        {
            "Zoë B_55_assignsubmission_file_/a.ipynb": "Zoë B_55",
            "Al_56_assignsubmission_file/a.ipynb": "Al_56",
        },
        {"Zoë B_55_assignsubmission_file_hw_1_2_x.ipynb": "Zoë B_55", "bob.ipynb": "bob"},
    ],
    ids=["folders", "Canvas", "Moodle", "flat"],
)
def test_students_are_told_from_the_names_of_files(tmp_path, form, layout):
    files = dict.fromkeys([*layout, "__MACOSX/._a.ipynb", ".DS_Store"], b"{}")
    if form == "folder":
        hand_in(tmp_path / "in", files)
    else:
        make_zip(tmp_path / "in", {"week 4/" * (form != "zip") + name: data for name, data in files.items()})
    with open_inbox(tmp_path / "in") as inbox:
        found = {student: [upload.read(1) for upload in uploads] for student, uploads in inbox.items()}
    assert found == dict.fromkeys(layout.values(), [b"{}"])


@pytest.mark.parametrize("name", ["../x.ipynb", "a/../../x.ipynb", "/x.ipynb", "..\\x.ipynb", "C:/x.ipynb"])
def test_a_zip_that_leaves_its_folder_is_refused(tmp_path, capsys, name):
    make_zip(tmp_path / "in", {"ann/a.ipynb": BLANK, name: BLANK})
    assert grade_here(tmp_path) == 2
    assert "leaves its folder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("files", "source", "message"),
    [
        ({}, "in", "no folder or zip"),
        ({"in": b"PK\x03\x04"}, "in", "neither a folder nor a complete zip"),
        ({"in/.DS_Store": b""}, "in", "no submissions"),
        ({"a.ipynb": BLANK}, ".", "outside SUBMISSIONS"),
        ({"in/a.ipynb": BLANK, "out/grades.csv": b"mine"}, "in", "of its own"),
        ({"in/a.ipynb": BLANK, "out/survlab.json": {"format": 3}}, "in", "newer survlab"),
        ({"in/a.ipynb": BLANK}, "in", "no notebooks in"),
    ],
)
def test_the_teachers_mistakes_are_explained(tmp_path, capsys, files, source, message):
    hand_in(tmp_path, files)
    assert grade_here(tmp_path, source=source) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "content",
    [b"[]", b"null", b'{"cells": 3}', b"[" * 100_000, b"\xff\xfe\x00", b"<html>", b"x = 1"],
    ids=len,
)
def test_other_files_are_refused_in_words(content):
    with pytest.raises(Refused):
        read_cells(content)


def test_every_set_is_recognised_by_its_content_and_no_lesson_is():
    assignments = read_assignments(ROOT / "solutions")
    for path in SOLUTIONS:
        assignment = assignments[path.stem]
        bare = [{"cell_type": c.cell_type, "source": c.source} for c in assignment.blank.cells]
        for cells in (bare, [cell for cell in bare if "Exercises(" not in cell["source"]]):
            assert recognise(*read_cells(encoded({"cells": cells})), assignments) is assignment
        for content in (encoded(assignment.blank), path.read_bytes()):
            repaired = repair(read_cells(content)[0], assignment)
            assert (repaired.repairs, repaired.edited_tests) == ([], [])
    assert [recognise(*read_cells(path.read_bytes()), assignments) for path in LESSONS] == [None] * len(
        LESSONS
    )


def test_the_last_readable_upload_to_canvas_counts(tmp_path):
    set_up(tmp_path)
    files = {"al_1_1000_a.ipynb": worked("al"), "al_1_999_z.ipynb": BLANK, "al_1_1001_b.ipynb": b"{"}
    hand_in(tmp_path / "in", files)
    with open_inbox(tmp_path / "in") as inbox:
        (attempt,) = choose_attempts(inbox, read_assignments(tmp_path / "solutions"), Limits(), None)
    assert (attempt.upload.path.name, attempt.fault) == ("al_1_1000_a.ipynb", "")
    assert "al_1_999_z" in attempt.remarks[0] and "al_1_1001_b.ipynb is cut off" in attempt.remarks[1]


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        ("Zoë Doe\nAnn Lee\nBob Ray\n", ["Bob Ray"]),
        ('Student,ID\n Points Possible,\n"Doe, Zoë",9\n"Lee, Ann",6\n"Lee, Ann",7\n', ["Lee, Ann_6"]),
        ("\ufeffFirst name;Surname\nZoë;Doe\nBob;Ray\n", ["Bob Ray"]),
    ],
    ids=["list", "Canvas", "Moodle"],
)
def test_a_roster_is_matched_however_it_spells_names(tmp_path, text, missing):
    (tmp_path / "roster").write_text(text, encoding="utf-8")
    assert absent(read_roster(tmp_path / "roster"), ["doezoe_9", "Ann Lee_7"]) == missing


def test_a_gradebook_of_format_1_opens(tmp_path):
    """The fixture stands for teachers' folders. Never change it: add another for a new format."""
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    with closing(sqlite3.connect(out / "gradebook.db")) as database:
        database.executescript((out / "gradebook.sql").read_text("utf-8"))
    assert json.loads((out / "survlab.json").read_bytes())["format"] == 1
    set_up(tmp_path)
    hand_in(tmp_path / "in", {"late/tiny.pdf": b"%PDF"})
    assert grade_here(tmp_path) == 0
    rows = grades(tmp_path)
    with (FORMAT_1 / "grades.csv").open(encoding="utf-8", newline="") as file:
        for stored in csv.DictReader(file):
            row = rows.pop(stored["student"])
            assert row.pop("status").startswith(stored.pop("status").split(";")[0])
            assert row.items() >= stored.items()
    assert list(rows) == ["late"]
    feedback = (out / "feedback" / "Zoë-Doe.html").read_text("utf-8")
    assert "giving the mean instead of the rate" in feedback and "Well argued." in feedback


# nbgrader's own commands use SQLAlchemy and Python in ways that they warn about.
@pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning", "ignore::DeprecationWarning:nbgrader")
def test_plain_nbgrader_can_release_and_grade_the_exported_course(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    set_up(tmp_path)
    course = tmp_path / "course"
    assert main(["export", str(course), "--solutions", str(tmp_path / "solutions")]) == 0
    config = PyFileConfigLoader(str(course / "nbgrader_config.py")).load_config()
    directory = CourseDirectory(root=str(course), assignment_id="tiny", config=config)
    GenerateAssignment(directory, config=config).start()
    released = course / "release" / "tiny"
    code = "\n".join(
        c.source for c in nbformat.read(released / "tiny.ipynb", 4).cells if c.cell_type == "code"
    )
    compile(code, "released", "exec")
    assert "3 / 24" not in code and "mark(" not in code and (released / "keys" / "tiny.key").is_file()

    hand_in(course / "submitted", {"ann/tiny/tiny.ipynb": worked("ann", pick="pick = 'a'")})
    config.Execute.update(timeout=600, startup_timeout=600, iopub_timeout=600)
    Autograde(directory, config=config).start()
    with Gradebook(directory.db_url, "survlab") as book:
        assert book.find_submission("tiny", "ann").score == 4
