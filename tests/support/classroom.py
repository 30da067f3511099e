"""A tiny assignment, and ways to fill it in, damage it and grade it."""

import copy
import csv
import json
import subprocess
import sys

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from survlab.cli import main
from survlab.course import Draw
from survlab.teaching.build import student_version

NAME = "tiny"
QUESTIONS = ["rate", "mean", "total", "double", "pick"]
KEY = """from survlab.course import Choice, Function, Key, Number, Slip, slips

key = Key("tiny")
key.data("days")(lambda draw: draw.integers(1, 100_000, 5))
key.question("rate", "1.1")(lambda: Number("rate", 0.125, Slip(slips.MEAN_FOR_RATE, 8.0)))
key.question("mean", "1.2")(lambda: Number("mean", 8.0))
key.question("total", "1.3")(lambda days: Number("total", days.sum()))
key.question("double", "1.4")(lambda: Function("double", lambda x: 2 * x, lambda d: (d.integer(1, 10**6),)))
key.question("pick", "1.5")(lambda: Choice("pick", "b", a="Think of those who were censored."))
"""
SETUP = """import numpy as np

import survlab as sl
from survlab.course import Exercises

work = Exercises("tiny", globals())"""
RIGHT = {
    "rate": "rate = 3 / 24",
    "mean": "mean = 1 / rate",
    "total": "total = int(np.sum(days))",
    "double": "def double(x):\n    return np.add(x, sum([x]))",
    "pick": 'pick = "b"',
}
ESSAY = "The tail rests on three patients."


def _cell(new, label, source, points=None, solution=False):
    tags = {"grade": bool(points), "grade_id": label, "locked": not solution, "solution": solution}
    tags |= {"schema_version": 3, "task": False} | ({"points": points} if points else {})
    return new(source, id=label, metadata={"nbgrader": tags})


def solution(key=KEY, questions=QUESTIONS, further_test=""):
    """One mark for each automatic question, and four for the written one."""
    hidden = "### BEGIN SOLUTION\n{}\n### END SOLUTION"
    cells = [
        _cell(
            new_code_cell,
            "student-id-answer",
            'student_id = ""\n' + hidden.format('student_id = "x"'),
            None,
            True,
        ),
        _cell(new_code_cell, "setup", SETUP),
        new_code_cell(key, metadata={"tags": ["key"]}),
    ]
    for number, name in enumerate(questions, start=1):
        answer = f"{name} = ...\n{hidden.format(RIGHT[name])}"
        if name == "double":
            answer = "def double(x):\n    ### BEGIN SOLUTION\n    return 2 * x\n    ### END SOLUTION"
        test = f'work.check("{name}")\n### BEGIN HIDDEN TESTS\nfrom survlab.course import mark\n\n'
        test += f'mark("tiny", "{name}", globals())\n{further_test}### END HIDDEN TESTS'
        cells.append(_cell(new_markdown_cell, f"{name}-text", f"### {number}. The {name} (1 mark)"))
        if name == "total":
            cells.append(_cell(new_code_cell, "days", 'days = work.data("days")'))
        cells += [
            _cell(new_code_cell, f"{name}-answer", answer, None, True),
            _cell(new_code_cell, name, test, 1),
        ]
    cells.append(_cell(new_markdown_cell, "essay-text", "### 6. An essay (4 marks)"))
    cells.append(_cell(new_markdown_cell, "essay", "The model answer.", 4, True))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


BLANK = json.loads(json.dumps(student_version(NAME, solution())))


def total_for(student_id):
    return int(Draw(NAME, "days", student_id).integers(1, 100_000, 5).sum())


def find(notebook, label):
    return next(cell for cell in notebook["cells"] if cell.get("id") == label)


def worked(student_id, essay=ESSAY, **answers):
    """The exercise with every answer right, but for those given."""
    notebook = copy.deepcopy(BLANK)
    for name, code in ({"student-id": f"student_id = {student_id!r}"} | RIGHT | answers).items():
        if code is not None:
            find(notebook, f"{name}-answer")["source"] = code
    if essay:
        find(notebook, "essay")["source"] = essay
    return notebook


def add(notebook, before, source, kind="code"):
    """Add a cell before another, or at the end."""
    cells = notebook["cells"]
    cell = (new_code_cell if kind == "code" else new_markdown_cell)(source)
    cells.insert(cells.index(find(notebook, before)) if before else len(cells), cell)


def encoded(content):
    return content if isinstance(content, bytes) else json.dumps(content).encode()


def hand_in(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(encoded(content))


def set_up(folder, **changes):
    (folder / "solutions").mkdir(exist_ok=True)
    nbformat.write(solution(**changes), folder / "solutions" / "tiny.ipynb")


def start(folder, *arguments, program=("-m", "survlab"), **options):
    """The real command, in a process of its own."""
    command = [sys.executable, *program, *arguments]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8", **options)


def grade_here(folder, *options, source="in"):
    """The same command in this process, which saves importing nbgrader again."""
    places = [folder / source, "--out", folder / "out", "--solutions", folder / "solutions"]
    return main(["grade", *map(str, [*places, *options])])


def grades(folder):
    with (folder / "out" / "grades.csv").open(encoding="utf-8", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def lost(row):
    """The automatic questions that earned nothing."""
    assert {row[f"q:{name}"] for name in QUESTIONS} <= {"0", "1"}, row["status"]
    return [name for name in QUESTIONS if row[f"q:{name}"] == "0"]
