"""Turn the outcome of a run into the notebook that nbgrader scores, and the record that goes with it."""

import copy
import hashlib
import re
from dataclasses import asdict

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from survlab.course.answers import NOT_YET, RIGHT
from survlab.course.stamps import OTHER_ANSWERS, compare
from survlab.errors import listed
from survlab.teaching.grading.assignments import ANSWER, GIVEN, TEST, TEXT, WRITTEN, Assignment
from survlab.teaching.grading.limits import CELLS_OF_TIME, TOO_MUCH, Limits
from survlab.teaching.grading.marking import Outcome, question_of
from survlab.teaching.grading.pictures import linked_files
from survlab.teaching.grading.repair import ADDED, Repaired, Step
from survlab.teaching.grading.store import Hint, Record

LACKING = ("ModuleNotFoundError", "FileNotFoundError")


def autograded_notebook(outcome: Outcome, assignment: Assignment) -> NotebookNode:
    """Every cell has the teacher's metadata, and a test cell shows an error unless it was passed."""
    cells = []
    for step in outcome.steps:
        if step.kind == "code":
            cell = new_code_cell(step.source, outputs=[*map(_inert, outcome.outputs.get(step, []))])
        else:
            # Formgrader would run a script in a student's text. The space is harmless in formulas too.
            text = step.source if step.role == TEXT else re.sub(r"<(?=[A-Za-z/!?])", "< ", step.source)
            cell = new_markdown_cell(text, **({"attachments": step.pictures} if step.pictures else {}))
        if step.role != ADDED:
            cell.metadata = copy.deepcopy(assignment.blank.cells[step.place].metadata)
        if step.role == TEST:
            verdict = outcome.verdicts[assignment.labels[step.place]]
            passed = new_output("stream", name="stdout", text=str(verdict))
            failed = new_output(
                "error", ename="AssertionError", evalue=str(verdict), traceback=[str(verdict)]
            )
            cell.outputs = [passed if verdict.status == RIGHT else failed]
        cells.append(cell)
    notebook = new_notebook(cells=cells, metadata=copy.deepcopy(assignment.blank.metadata))
    show_rubrics(notebook, assignment.rubrics)
    return notebook


def show_rubrics(notebook: NotebookNode, rubrics: dict[str, str]) -> None:
    """Put each rubric under its answer. Only the marker sees this notebook."""
    cells = []
    for cell in (each for each in notebook.cells if "rubric" not in each.metadata.get("tags", [])):
        cells.append(cell)
        if rubric := rubrics.get(cell.metadata.get("nbgrader", {}).get("grade_id")):
            quoted = re.sub(r"(?m)^", "> ", f"*For the marker alone.*\n\n{rubric}")
            cells.append(new_markdown_cell(quoted, metadata={"tags": ["rubric"]}))
    notebook.cells = cells


def _inert(output: NotebookNode) -> NotebookNode:
    """The output as text or a picture, without HTML or scripts."""
    if "data" not in output:
        return output
    data = {kind: str(output.data[kind]) for kind in ("text/plain", "image/png") if kind in output.data}
    if not re.fullmatch(r"[\w+/=\s]+", data.get("image/png", ""), re.ASCII):
        data.pop("image/png", None)
    return new_output("display_data", data=data)


def _content(step: Step) -> str:
    """A picture can change while the text that shows it does not."""
    return " ".join([step.source, *sorted(data for each in step.pictures.values() for data in each.values())])


def describe(
    record: Record, repaired: Repaired, outcome: Outcome, assignment: Assignment, limits: Limits
) -> None:
    """Fill in the record's hints, and what the teacher should know."""

    def where(step: Step) -> str:
        if question_id := question_of(step, assignment):
            return question_id
        return f"the cell {assignment.labels[step.place]}" if step.role == GIVEN else "another cell"

    errors = {step: f"stopped with {error}" for step, error in outcome.errors.items()}
    for question_id, verdict in outcome.verdicts.items():
        record["hints"][question_id] = Hint(
            status=verdict.status,
            message=verdict.message,
            slip=verdict.slip,
            section=verdict.section,
            share=outcome.shares.get(question_id, 0),
        )
    for step, cause in (errors | outcome.stops).items():
        hint = record["hints"].get(question_of(step, assignment) or "")
        attempted = step.role == ANSWER and step.source != assignment.blank.cells[step.place].source
        if hint and attempted and hint["status"] != RIGHT:
            rest = hint["message"] if hint["status"] == NOT_YET else ""
            hint["status"], hint["message"] = NOT_YET, f"Your cell {cause}. {rest}".strip()
    record["ids"] = sorted(outcome.ids)
    written = {step.place: _content(step) for step in outcome.steps if step.role == WRITTEN}
    for place in assignment.tasks:
        written[place] = " ".join(_content(s) for s in outcome.steps if s.role == ADDED and s.place == place)
    record["written"] = {
        assignment.labels[place]: hashlib.sha256(" ".join(text.split()).encode()).hexdigest()
        for place, text in written.items()
    }

    alerts, notes = record["alerts"], record["notes"]
    alerts += dict.fromkeys(f"{where(step)} {cause}" for step, cause in outcome.stops.items())
    # These may well have worked on the student's own machine.
    lacking = [error for error in outcome.errors.values() if error.startswith(LACKING)]
    alerts += [f"needs something that is not here ({error})" for error in lacking[:1]]
    if outcome.gave_up:
        alerts.append(f"abandoned after too many crashes or {CELLS_OF_TIME * limits.cell_seconds:g} s in all")
    if repaired.edited_tests:
        alerts.append(f"edited test cells were restored ({listed(repaired.edited_tests)})")
    own_text = "\n".join(s.source for s in outcome.steps if s.kind != "code" and s.role in (WRITTEN, ADDED))
    if dead := [name for name in linked_files(own_text) if name not in assignment.files]:
        alerts.append(f"links to a file that is not shown ({listed(dead)})")
    if repaired.stamp:
        others = [
            each for each, own in assignment.stamps.items() if compare(own, repaired.stamp) == OTHER_ANSWERS
        ]
        if others:
            alerts.append(f"handed out with a key that marks differently ({listed(others)})")
    if outcome.stops or outcome.gave_up:
        record["limits"] = asdict(limits)
    if repaired.repairs:
        notes.append(f"repaired ({', '.join(repaired.repairs)})")
    if errors:
        causes = dict.fromkeys(f"{where(step)} {cause.split(':')[0]}" for step, cause in errors.items())
        notes.append(listed(causes, most=3))
    if any(TOO_MUCH in each.get("text", "") for outputs in outcome.outputs.values() for each in outputs):
        notes.append("output past the limit was dropped")
