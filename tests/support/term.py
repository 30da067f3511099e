"""A course of small sets, each system's downloads and lists, and a marker that needs no kernel."""

import contextlib
import csv
import io
import json
import os
import sqlite3
import zipfile
from functools import cache
from types import SimpleNamespace

import nbformat

from classroom import KEY, encoded, find, solution
from survlab.cli import main
from survlab.course.verdicts import RIGHT
from survlab.teaching.build import student_version
from survlab.teaching.grading.marking import Outcome

QUESTIONS = ["rate", "mean", "pick"]  # a mark each, and 4 for the essay
ANSWERS = ["rate = 0.125", "mean = 8", "pick = 'b'"]
SMALL_KEY = "\n".join(line for line in KEY.splitlines() if '"total"' not in line and '"double"' not in line)
MOODLE_HEADINGS = {
    "en": "Identifier,Full name,ID number,Email address,Status,Group,Grade,Maximum Grade,"
    "Grade can be changed,Last modified (submission),Last modified (grade),Feedback comments",
    "de": "ID,Vollständiger Name,ID-Nummer,E-Mail-Adresse,Status,Gruppe,Bewertung,Bestwertung,"
    "Bewertung kann geändert werden,Zuletzt geändert (Abgabe),Zuletzt geändert (Bewertung),Feedback",
    "fr": "Identifiant,Nom complet,Numéro d'identification,Adresse de courriel,Statut,Groupe,Note,"
    "Note maximale,La note peut être modifiée,Dernière modification (travail remis),"
    "Dernière modification (note),Feedback",
    "unknown": "A,B,C,D,E,Group,F,G,H,I,J,K",
}
MOODLE_WORDS = {
    "en": ("Participant ", "Submitted for grading", "2 hours 5 mins late", "7.00"),
    "de": ("Teilnehmer/in", "Zur Bewertung abgegeben", "2 Stunden später", "7,00"),
    "fr": ("Participant", "Remis pour évaluation", "2 heures en retard", "7,00"),
    "unknown": ("Xyzzy", "Plugh", "2 plover", "7,00"),
}


def small_set(name, questions=QUESTIONS, key=SMALL_KEY):
    lines = [
        line
        for line in key.splitlines()
        if not any(f'question("{q}"' in line for q in {*QUESTIONS} - {*questions})
    ]
    notebook = solution("\n".join(lines), questions)
    notebook.cells.append(
        nbformat.v4.new_markdown_cell("**Rubric.** Two marks for the tail.", metadata={"tags": ["solution"]})
    )
    return nbformat.reads(nbformat.writes(notebook).replace("tiny", name), 4)


@cache
def _blank(name):
    return json.dumps(student_version(name, small_set(name)))


def work(name, typed, right=3, essay=None):
    """The set with its first `right` answers filled in. A blank essay scores 0 without waiting."""
    notebook = json.loads(_blank(name))
    find(notebook, "student-id-answer")["source"] = f"student_id = {typed!r}"
    for question, answer in zip(QUESTIONS[:right], ANSWERS, strict=False):
        find(notebook, f"{question}-answer")["source"] = answer
    if essay:
        find(notebook, "essay")["source"] = essay
    return notebook


async def mark_here(arrangements, assignment, limits):
    """Stands in for the kernel, where a test is about whose marks they are."""
    outcome, variables = Outcome(arrangements[0]), {}
    for step in outcome.steps:
        if step.role == "answer":
            exec(step.source, variables)
    for question in assignment.tests:
        outcome.verdicts[question] = verdict = assignment.key.judge(question, variables)
        outcome.shares[question] = float(verdict.status == RIGHT)
    outcome.ids = {variables["student_id"].casefold()}
    return outcome


def table(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def canvas_export(students, titles=("set1 (901)",), points="7.00"):
    """`students` holds (name, Canvas id, university ID)."""
    rows = [["Student", "ID", "SIS User ID", "SIS Login ID", "Section", *titles, "Current Score"]]
    rows += [[""] * 5 + ["Manual Posting"] * len(titles) + [""]]
    rows += [["    Points Possible", "", "", "", "", *[points] * len(titles), "(read only)"]]
    rows += [
        [name, number, own, f"{own}@example.edu", "A", *[""] * len(titles), "0.00"]
        for name, number, own in students
    ]
    return table([*rows, ["Student, Test", 4999, "", "0123456789" * 4, "A", *[""] * len(titles), ""]])


def worksheet(students, language="en", late=(), groups=None, blind=False):
    """`students` holds (name, participant's number, university ID)."""
    prefix, submitted, delay, most = MOODLE_WORDS[language]
    rows = [MOODLE_HEADINGS[language].split(",")]
    for name, number, own in students:
        status = f"{submitted} - {delay} - " if number in late else f"{submitted} -  - "
        about = [f"{prefix}{number}", name, own, f"{own}@example.edu", status, (groups or {}).get(number)]
        rows.append([*about, "", most, "Yes", "Thursday, 1 October 2026, 9:30 AM", "-", ""])
    left_out = [5] * (not groups) + [1, 2, 3] * blind
    return "\ufeff" + table([[cell for c, cell in enumerate(row) if c not in left_out] for row in rows])


def in_moodle(name, number, file="hw.ipynb"):
    return f"{name}_{number}_assignsubmission_file_/{file}"


class Course:
    """A teacher's folder, with the gradebook in `out`."""

    def __init__(self, folder, sets=("set1",), out="out"):
        self.folder, self.out = folder, folder / out
        for name in sets:
            self.set(name)

    def set(self, name, folder="solutions", **changes):
        (self.folder / folder).mkdir(parents=True, exist_ok=True)
        nbformat.write(small_set(name, **changes), self.folder / folder / f"{name}.ipynb")

    def download(self, name, files, day=1):
        with zipfile.ZipFile(path := self.folder / name, "w") as archive:
            for member, content in files.items():
                archive.writestr(zipfile.ZipInfo(member, (2026, 10, day, 9, 0, 0)), encoded(content))
        return path

    def roster(self, name, text, day=1, encoding="utf-8"):
        (path := self.folder / name).write_bytes(text.encode(encoding))
        os.utime(path, (1.79e9 + day * 86400,) * 2)
        return path

    def run(self, *arguments, cwd=None, code=0):
        with (
            contextlib.chdir(cwd or self.folder),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.redirect_stderr(printed),
        ):
            status = main([*map(str, arguments)])
        assert status == code, printed.getvalue()
        return printed.getvalue()

    def grade(self, *arguments, **options):
        return self.run("grade", *arguments, "--out", self.out, **options)

    def hand_back(self, roster, name="set1", *options):
        back = self.folder / "back"
        printed = self.run(
            "hand-back", self.out, "--roster", roster, "--assignment", name, "--out", back, *options
        )
        with zipfile.ZipFile(back / "feedback.zip") as archive:
            pages = {member: archive.read(member).decode() for member in archive.namelist()}
        return SimpleNamespace(printed=printed, marks=(back / "marks.csv").read_bytes().decode(), pages=pages)

    def read(self, name):
        with (self.out / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def rows(self, name="set1"):
        return {row["student"]: row for row in self.read("grades.csv") if row["assignment"] == name}

    def scores(self, name="set1"):
        return {student: row["score"] for student, row in self.rows(name).items()}

    def totals(self, *columns):
        return {row["student"]: tuple(row[each] for each in columns) for row in self.read("totals.csv")}

    def mark(self, essay, score, comment=None, question="essay"):
        """Mark the answer that has this text, with the same changes as Formgrader makes."""
        (path,) = (
            each for each in self.out.glob("autograded/*/*/*.ipynb") if essay in each.read_text("utf-8")
        )
        where = """cell_id in (select id from base_cell where name = ?) and notebook_id = (
            select n.id from submitted_notebook n, submitted_assignment s, assignment a
            where n.assignment_id = s.id and s.assignment_id = a.id and s.student_id = ? and a.name = ?)"""
        which = [question, path.parent.parent.name, path.stem]
        with contextlib.closing(sqlite3.connect(self.out / "gradebook.db")) as database, database:
            database.execute(
                f"update grade set manual_score = ?, needs_manual_grade = 0 where {where}", [score, *which]
            )
            database.execute(f"update comment set manual_comment = ? where {where}", [comment, *which])

    def page(self, student, name="set1"):
        return (self.out / self.rows(name)[student]["feedback"]).read_text("utf-8")
