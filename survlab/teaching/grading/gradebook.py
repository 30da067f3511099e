"""Keep marks in nbgrader's gradebook, laid out as the course that Formgrader expects."""

import json
import sqlite3
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import nbformat
from alembic.script import ScriptDirectory
from nbformat import NotebookNode
from nbgrader import api
from nbgrader.dbutil import ALEMBIC_DIR
from nbgrader.utils import determine_grade, is_grade, is_solution

from survlab.teaching.grading.assignments import Assignment
from survlab.teaching.grading.store import Store, write_whole

COURSE = "survlab"
CONFIG = f'c = get_config()  # noqa: F821\nc.CourseDirectory.course_id = "{COURSE}"\n'
OWN_EXCHANGE = 'c.Exchange.root = "."  # not used, but Formgrader complains without one\n'


@dataclass(frozen=True)
class Mark:
    """`score` is None until a written answer is marked. `stale` means that it changed after marking."""

    score: float | None
    stale: bool
    by_teacher: bool


def _create(path: Path) -> None:
    """nbgrader would run `alembic` for the schema's version, which is slow and may not be on the PATH."""
    draft = path.with_name(".gradebook.part")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as database, database:
        database.execute("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL)")
        head = ScriptDirectory(ALEMBIC_DIR).get_current_head()
        database.execute("INSERT INTO alembic_version VALUES (?)", [head])
    draft.replace(path)


class Gradebook:
    def __init__(self, store: Store) -> None:
        self._store, path = store, store.folder / "gradebook.db"
        if not path.exists():
            _create(path)
        if not (config := store.folder / "nbgrader_config.py").exists():
            write_whole(config, CONFIG + OWN_EXCHANGE)
        self._book = api.Gradebook(f"sqlite:///{path}", COURSE)

    def close(self) -> None:
        self._book.close()

    def register(self, assignment: Assignment) -> None:
        """Add an assignment, or follow changes to it. nbgrader alone refuses once there are submissions."""
        name, book, known = assignment.name, self._book, self._store.index["assignments"]
        entry = {"version": assignment.version, "questions": assignment.questions}
        if known.get(name) == entry and name in [each.name for each in book.assignments]:
            return
        book.update_or_create_assignment(name)
        kernelspec = json.dumps(assignment.source.metadata.get("kernelspec", {}))
        notebook = book.update_or_create_notebook(name, name, kernelspec=kernelspec)
        graded, answered = [], []
        for label, cell in zip(assignment.labels, assignment.source.cells, strict=True):
            if is_grade(cell):
                details = {"max_score": float(cell.metadata.nbgrader.points), "cell_type": cell.cell_type}
                graded.append(book.update_or_create_grade_cell(label, name, name, **details))
            if is_solution(cell):
                answered.append(book.update_or_create_solution_cell(label, name, name))
        for submitted in notebook.submissions:
            for table, rows, cells in (
                (api.Grade, submitted.grades, graded),
                (api.Comment, submitted.comments, answered),
            ):
                wanted, present = {cell.id for cell in cells}, {row.cell_id: row for row in rows}
                for cell_id in present.keys() - wanted:
                    book.db.delete(present[cell_id])
                book.db.add_all(table(cell_id=each, notebook=submitted) for each in wanted - present.keys())
        for cell in {*notebook.grade_cells, *notebook.solution_cells} - {*graded, *answered}:
            book.db.delete(cell)
        book.db.commit()
        write_whole(
            self._store.folder / "source" / name / f"{name}.ipynb", nbformat.writes(assignment.source)
        )
        known[name] = entry
        self._store.save()

    def notebook_path(self, student: str, assignment: str) -> Path:
        name = self._store.safe_name(student)
        return self._store.folder / "autograded" / name / assignment / f"{assignment}.ipynb"

    def enter(self, student: str, assignment: str, notebook: NotebookNode, changed: set[str]) -> None:
        """Score a notebook. The teacher's marks stay, and those on `changed` answers ask for a new look."""
        book, name = self._book, self._store.safe_name(student)
        write_whole(self.notebook_path(student, assignment), nbformat.writes(notebook))
        (self._store.folder / "submitted" / name / assignment).mkdir(parents=True, exist_ok=True)
        book.update_or_create_student(name)
        with warnings.catch_warnings(action="ignore"):  # nbgrader's own use of SQLAlchemy is warned about
            (submitted,) = book.update_or_create_submission(assignment, name).notebooks
        cells = {cell.metadata.nbgrader.grade_id: cell for cell in notebook.cells if is_grade(cell)}
        for grade in submitted.grades:
            grade.auto_score, _ = determine_grade(cells[grade.name])
            if grade.manual_score is None:
                grade.needs_manual_grade = grade.auto_score is None
            elif grade.name in changed:
                grade.needs_manual_grade = True
        book.db.commit()

    def withdraw(self, student: str, assignment: str) -> None:
        """Take an earlier version out of Formgrader's list. The teacher's marks wait for a readable one."""
        self.notebook_path(student, assignment).unlink(missing_ok=True)

    def marks(self, student: str, assignment: str) -> tuple[dict[str, Mark], dict[str, str]]:
        """The marks, and the teacher's comments, by cell id. Both are empty if nothing was entered."""
        try:
            submitted = self._book.find_submission_notebook(
                assignment, assignment, self._store.safe_name(student)
            )
        except api.MissingEntry:
            return {}, {}
        grade, comment, cell = api.Grade, api.Comment, api.BaseCell
        columns = (cell.name, grade.score, grade.auto_score, grade.manual_score, grade.needs_manual_grade)
        grades = self._book.db.query(*columns).filter(
            cell.id == grade.cell_id, grade.notebook_id == submitted.id
        )
        marks = {
            name: Mark(
                None if auto is manual is None else score, manual is not None and needed, manual is not None
            )
            for name, score, auto, manual, needed in grades
        }
        comments = self._book.db.query(cell.name, comment.manual_comment)
        comments = comments.filter(cell.id == comment.cell_id, comment.notebook_id == submitted.id)
        return marks, {name: text for name, text in comments if text}
