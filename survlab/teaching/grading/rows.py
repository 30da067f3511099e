"""Join the records and the gradebook into one row for each student and assignment."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from survlab.course.answers import NOT_ATTEMPTED
from survlab.errors import listed
from survlab.teaching.grading.gradebook import Gradebook, Mark
from survlab.teaching.grading.roster import absent
from survlab.teaching.grading.store import NOTHING, Hint, Question, Record, Store

BLANK = "blank: no answers found"


@dataclass
class Row:
    """With a `fault` there are no marks. `alerts` need a look from the teacher, and `notes` do not."""

    student: str
    assignment: str
    questions: list[Question]
    fault: str = ""
    file: str = ""
    ids: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    hints: dict[str, Hint] = field(default_factory=dict)
    marks: dict[str, Mark] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)

    def _ids(self, written: bool | None) -> list[str]:
        return [question["id"] for question in self.questions if written in (None, question["written"])]

    def score(self, written: bool | None = None) -> float | None:
        """The marks given so far: all, or only the written or the automatic ones."""
        scores = [self.marks[each].score or 0 for each in self._ids(written) if each in self.marks]
        return None if self.fault else sum(scores)

    def most(self, written: bool | None = None) -> float | None:
        wanted = self._ids(written)
        return (
            sum(each["points"] for each in self.questions if each["id"] in wanted) if self.questions else None
        )

    @property
    def unmarked(self) -> bool:
        return any(self.marks[each].score is None for each in self._ids(True) if each in self.marks)

    @property
    def _written_left_blank(self) -> list[bool]:
        marks = (self.marks[each] for each in self._ids(True) if each in self.marks)
        return [mark.score is not None and not mark.by_teacher for mark in marks]

    @property
    def is_blank(self) -> bool:
        skipped = all(hint["status"] == NOT_ATTEMPTED for hint in self.hints.values())
        return skipped and all(self._written_left_blank) and not (self.fault or self.score())

    @property
    def problems(self) -> list[str]:
        return [*filter(None, [self.fault]), *[BLANK] * self.is_blank, *self.alerts]

    @property
    def status(self) -> str:
        if self.fault:
            state = [NOTHING if self.fault == NOTHING else f"not marked: {self.fault}"]
        elif self.is_blank:
            state = [BLANK]
        else:
            state = ["marked", *["written answer unmarked"] * self.unmarked]
            state += ["written answer blank"] * any(self._written_left_blank)
        return "; ".join([*state, *self.alerts, *self.notes])


def read_rows(store: Store, gradebook: Gradebook) -> Iterator[Row]:
    """The rows in order of student, and then those of the roster's students who handed in nothing."""
    assignments = store.index["assignments"]
    users: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    present: dict[str, list[str]] = defaultdict(list)
    for record in store.records():
        present[record["assignment"]].append(record["student"])
        for student_id in filter(None, record["ids"]):
            users[record["assignment"]][student_id].add(record["student"])

    for record in store.records():
        about = assignments.get(record["assignment"], {"questions": []})
        row = Row(
            record["student"], record["assignment"], about["questions"], record["fault"], record["file"]
        )
        row.ids, row.hints, row.notes = record["ids"], record["hints"], record["notes"]
        row.alerts = [*record["alerts"], *record["remarks"]]
        if not row.fault:
            row.marks, row.comments = gradebook.marks(row.student, row.assignment)
            if not row.marks:
                row.fault = "it is no longer in the gradebook, so grade it again"
            if not row.is_blank:
                row.alerts += _id_alerts(record, users[row.assignment])
            if stale := [name for name, mark in row.marks.items() if mark.stale]:
                row.alerts.append(f"changed since you marked it ({listed(stale)})")
            if record["version"] != about["version"]:
                row.alerts.append("marked with an earlier version of the solutions")
        yield row

    for name, about in sorted(assignments.items()) or [("", {"questions": []})]:
        for student in absent(store.index["roster"], present[name]):
            yield Row(student, name, about["questions"], NOTHING)


def _id_alerts(record: Record, users: dict[str, set[str]]) -> Iterator[str]:
    if "" in record["ids"]:
        yield "no ID, so marked on the practice data"
    if len(record["ids"]) > 1:
        yield "the ID changes within the notebook"
    if others := {user for each in record["ids"] for user in users.get(each, ())} - {record["student"]}:
        yield f"ID shared with {listed(sorted(others), most=3)}"
