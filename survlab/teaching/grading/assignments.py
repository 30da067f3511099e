"""The teacher's side of an assignment, and telling which assignment a notebook is."""

import hashlib
import json
import re
from functools import cached_property
from pathlib import Path

from nbformat import NotebookNode
from nbgrader.utils import is_grade, is_solution

from survlab.course.keys import Key, key_source, run_key
from survlab.errors import DataError, listed
from survlab.teaching.build import nbgrader_source, read_solutions, student_version
from survlab.teaching.grading.cells import Cell, checked_questions, defined_names
from survlab.teaching.grading.store import Question

ID, GIVEN, TEXT, ANSWER, TEST, WRITTEN = "student_id", "given", "text", "answer", "test", "written"


def role_of(cell: NotebookNode) -> str:
    if is_grade(cell):
        return WRITTEN if is_solution(cell) or cell.cell_type != "code" else TEST
    if cell.cell_type == "code":
        return ANSWER if is_solution(cell) else GIVEN
    return TEXT


class Assignment:
    """One solution notebook. `source` is its nbgrader form, and `blank` is what students were given."""

    def __init__(self, name: str, solution: NotebookNode) -> None:
        self.name, self._solution = name, solution
        self.key_code = key_source(solution)
        self.source = nbgrader_source(solution)
        self.roles = [role_of(cell) for cell in self.source.cells]
        self.labels = [
            cell.metadata.get("nbgrader", {}).get("grade_id") or cell.get("id", f"cell-{index}")
            for index, cell in enumerate(self.source.cells)
        ]

    @cached_property
    def blank(self) -> NotebookNode:
        return student_version(self.name, self._solution)

    @cached_property
    def key(self) -> Key:
        return run_key(self.key_code)

    @cached_property
    def kinds(self) -> dict[str, dict[str, str]]:
        """For each question, the kind of answer that each of its names holds."""
        answers = {question_id: self.key.answers(question_id, "") for question_id in self.key.questions}
        return {each: {part.name: type(part).__name__ for part in parts} for each, parts in answers.items()}

    def check_key(self) -> None:
        """A fault of the teacher's must stop the run, and not be charged to every student."""
        try:
            unmatched = sorted(self.tests.keys() ^ self.kinds.keys())
        except Exception as error:  # the teacher's own code, which may raise anything
            raise DataError(f"The key of {self.name} fails with {type(error).__name__}: {error}") from None
        if unmatched:
            raise DataError(f"In {self.name}, a test cell or a key is missing for {listed(unmatched)}.")

    @cached_property
    def version(self) -> str:
        """Changes when anything changes that could move a mark."""
        points = [question["points"] for question in self.questions]
        code = [cell.source for cell in self.source.cells if cell.cell_type == "code"]
        return hashlib.sha256(json.dumps([self.key_code, self.labels, code, points]).encode()).hexdigest()

    @cached_property
    def tests(self) -> dict[str, int]:
        """The place of each automatic question's test cell."""
        return {self.labels[index]: index for index, role in enumerate(self.roles) if role == TEST}

    @cached_property
    def answer_names(self) -> dict[int, set[str]]:
        """The names that each answer cell asks for, by the cell's place."""
        solved = r"(?s)### BEGIN SOLUTION.*?### END SOLUTION"
        return {
            index: defined_names(re.sub(solved, "", self.source.cells[index].source))
            for index, role in enumerate(self.roles)
            if role == ANSWER
        }

    @cached_property
    def questions(self) -> list[Question]:
        questions, heading = [], ""
        for cell, role, label in zip(self.source.cells, self.roles, self.labels, strict=True):
            if role == TEXT and (headings := re.findall(r"^#{2,} +(.+)", cell.source, re.MULTILINE)):
                heading = re.sub(r"\s*\([\d.]+ marks?\b.*\)", "", headings[-1])
            elif role in (TEST, WRITTEN):
                points = float(cell.metadata.nbgrader.points)
                questions.append(
                    Question(id=label, title=heading or label, points=points, written=role == WRITTEN)
                )
                heading = ""
        return questions

    def question_after(self, index: int) -> str | None:
        """The automatic question whose test is the next after a cell."""
        return next((label for label, place in self.tests.items() if place >= index), None)


def read_assignments(folder: Path) -> dict[str, Assignment]:
    return {name: Assignment(name, solution) for name, solution in read_solutions(folder).items()}


def recognise(cells: list[Cell], claimed: str, assignments: dict[str, Assignment]) -> Assignment | None:
    """The assignment with the most questions in the notebook, if it is named there or half are found."""
    code = "\n".join(cell.source for cell in cells)
    named = {claimed, *re.findall(r"""Exercises\(\s*["']([^"']+)""", code)}
    labels, names = {cell.label for cell in cells} | {*checked_questions(code)}, defined_names(code)

    def share_found(assignment: Assignment) -> float:
        answered = {
            assignment.question_after(index)
            for index, asked in assignment.answer_names.items()
            if asked and asked <= names and ID not in asked
        }
        return len((labels | answered) & {*assignment.tests}) / max(len(assignment.tests), 1)

    ranked = [(share_found(each), name in named, name) for name, each in assignments.items()]
    likely = [rank for rank in ranked if rank[0] >= 0.5 or rank[1]]
    return assignments[max(likely)[2]] if likely else None
