"""Two editions of a tiny workbook, and what a student does to a copy of one."""

import contextlib
import json
import shutil
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import classroom
from survlab.teaching.build import build

LESSON, EXERCISE, KEY = "notebooks/01_first.ipynb", "exercises/tiny.ipynb", "exercises/keys/tiny.key"


def lesson(title, words, *code):
    cells = [new_markdown_cell(f"# {title}", id="title"), new_markdown_cell(words, id="words")]
    cells += [new_code_cell(each, id=f"code-{n}") for n, each in enumerate(code or ["1 + 1"])]
    for cell in cells:
        cell.metadata.slideshow = {"slide_type": "slide"}
    return new_notebook(cells=cells, metadata=classroom.solution().metadata)


def git(folder, command, succeeds=True):
    settings = ["-c", "user.name=Ann Lee", "-c", "user.email=ann@example.org", "-c", "commit.gpgsign=false"]
    done = subprocess.run(
        ["git", *settings, "-c", "core.editor=true", *command.split()],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert succeeds is None or succeeds == (done.returncode == 0), done.stdout + done.stderr
    return done.stdout + done.stderr


def files_of(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and ".git" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@cache
def _edition(number):
    """The first has four questions. Later ones have a fifth, a second lesson, new wording and a new key."""
    solution = classroom.solution(
        classroom.KEY.rpartition('key.question("pick"')[0] if number == 1 else f"{classroom.KEY}# {number}",
        classroom.QUESTIONS[: 4 if number == 1 else 5],
    )
    solution.cells[2].id = "key"
    classroom.find(solution, "rate-text").source += f"\n\nWording {number}."
    notebooks = {"solutions/tiny.ipynb": solution, LESSON: lesson("1. First", f"Wording {number}.")}
    if number > 1:
        notebooks["notebooks/02_second.ipynb"] = lesson("2. Second", "More.")
    with TemporaryDirectory() as folder:
        classroom.hand_in(
            Path(folder), {name: nbformat.writes(each).encode() for name, each in notebooks.items()}
        )
        build(Path(folder))
        return files_of(folder)


def edition(folder, number):
    """Make a folder hold that edition's sources."""
    for part in ("notebooks", "exercises", "solutions"):
        shutil.rmtree(folder / part, ignore_errors=True)
    classroom.hand_in(folder, _edition(number))
    return folder


@contextlib.contextmanager
def editing(path):
    notebook = json.loads(path.read_bytes())
    yield notebook
    path.write_text(json.dumps(notebook, indent=1, sort_keys=True), encoding="utf-8")


def only_run(path):
    """What JupyterLab leaves after Shift+Enter on every cell, with the property inspector open."""
    with editing(path) as notebook:
        classroom.add(notebook, None, "")
        notebook["metadata"]["language_info"] = {"name": "python", "version": "3.13.1"}
        for cell in notebook["cells"]:
            cell["metadata"] = {"slideshow": {"slide_type": ""}, "tags": []} | cell["metadata"]
            if cell["cell_type"] == "code":
                cell["execution_count"] = 7
                cell["outputs"] = [{"output_type": "stream", "name": "stdout", "text": "ran"}]


def write_in(path, words="My own note."):
    with editing(path) as notebook:
        classroom.add(notebook, None, words, "markdown")


def answer(path, rate="rate = helper / 24"):
    """Answer the first edition's questions, with the help of an added cell."""
    typed = classroom.RIGHT | {"student-id": 'student_id = "s1"', "rate": rate}
    with editing(path) as notebook:
        for name in ["student-id", *classroom.QUESTIONS[:4]]:
            classroom.find(notebook, f"{name}-answer")["source"] = typed[name]
        classroom.find(notebook, "essay")["source"] = classroom.ESSAY
        classroom.add(notebook, "rate-answer", "helper = 3")


def texts(path):
    notebook = nbformat.read(path, as_version=4)
    assert not nbformat.validator.normalize(json.loads(path.read_bytes()))[0]
    nbformat.validate(notebook)
    return [cell.source for cell in notebook.cells]


def holds(path, *words):
    return all(any(each in text for text in texts(path)) for each in words)
