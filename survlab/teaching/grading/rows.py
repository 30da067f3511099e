"""Join the term, the records and the gradebook into one row for each person and assignment."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from survlab.course.answers import NOT_ATTEMPTED
from survlab.errors import listed
from survlab.teaching.grading.gradebook import Gradebook, Mark, Marks
from survlab.teaching.grading.person import Person
from survlab.teaching.grading.roll_call import RollCall
from survlab.teaching.grading.store import NOTHING, Hint, Question, Record, Store, lacks_shares
from survlab.teaching.grading.term import Standing, Term
from survlab.teaching.grading.typed_ids import id_alerts
from survlab.teaching.lms.forms import Sender

BLANK = "blank: no answers found"
NOT_REACHED = "the run stopped before it was reached, so run survlab grade again"
FELL = "the automatic mark fell"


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
    person: Person | None = None
    late: bool = False
    out_of_date: str = ""  # why the marks are not yet those of the attempt that counts
    last_upload: Sender | None = None  # to Canvas, readable or not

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
    def stale(self) -> str:
        """A hand mark is kept when what it was given for changes, but is not final until it is confirmed."""
        names = [name for name, mark in self.marks.items() if mark.stale]
        return f"changed since you marked it ({listed(names)})" if names else ""

    @property
    def waiting(self) -> str:
        """Why work that was handed in has no final mark."""
        if self.fault:
            return "" if self.fault == NOTHING else f"not marked: {self.fault}"
        return self.out_of_date or "written answer unmarked" * self.unmarked or self.stale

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


def read_rows(store: Store, gradebook: Gradebook, term: Term | None = None) -> Iterator[Row]:
    """The rows in order of student, and then those of the rosters' students who handed in nothing."""
    term, assignments = term or Term(store), store.index["assignments"]
    entered = {name: gradebook.class_marks(name) for name in assignments}
    rows = [(each, _row(store, each, term, entered.get(each.assignment, {}))) for each in term.standings]
    for name in assignments:
        marked = {
            each: row for each, row in rows if row.assignment == name and row.marks and not row.is_blank
        }
        for standing, alert in id_alerts({each: row.ids for each, row in marked.items()}, term.people):
            marked[standing].alerts.append(alert)
    roll_call = RollCall(term.people)
    for standing, row in rows:
        row.alerts += roll_call.doubts(standing.person, standing.counted)
        yield row

    for name, about in sorted(assignments.items()) or [("", {"questions": []})]:
        for person in roll_call.absent_from(name):
            doubts = list(roll_call.doubts(person, None))
            yield Row(person.label, name, about["questions"], NOTHING, alerts=doubts, person=person)


def _row(store: Store, standing: Standing, term: Term, entered: dict[str, Marks]) -> Row:
    attempt, about = standing.counted, store.index["assignments"].get(standing.assignment, {"questions": []})
    row = Row(standing.person.label, standing.assignment, about["questions"], attempt.fault)
    row.person, row.late, row.alerts = standing.person, standing.late, [*attempt.remarks]
    row.file = str(attempt.upload.path) if attempt.upload else ""
    uploads = [each for each in standing.attempts if each.sender.upload]
    if uploads:
        row.last_upload = max(uploads, key=lambda e: (e.sender.upload, not e.sender.anonymous, e.seen)).sender
    record = store.record(standing.seat, standing.assignment)
    if record is None or record.get("replaced"):
        record = next(iter(term.earlier_records(standing)), None)
    if row.fault or record is None or record["fault"]:
        is_ours = record and record["digest"] == attempt.digest
        row.fault = row.fault or (record["fault"] if record and is_ours else NOT_REACHED)
        return row

    marks, row.comments = entered.get(store.safe_name(record["student"]), ({}, {}))
    points = {question["id"]: question["points"] for question in row.questions}
    row.marks = {name: mark for name, mark in marks.items() if name in points}
    row.ids, row.hints, row.notes = record["ids"], record["hints"], record["notes"]
    row.alerts[:0] = record["alerts"]
    if not marks:
        row.fault = "it is no longer in the gradebook, so grade it again"
    if row.stale:
        row.alerts.append(row.stale)
    if over := [
        n for n, mark in row.marks.items() if mark.by_teacher and (mark.score or 0) - mark.extra > points[n]
    ]:
        row.alerts.append(f"your mark is more than the question is worth ({listed(over)})")
    if "fell_from" in record:
        row.alerts.append(f"{FELL} from {record['fell_from']:g} to {record.get('auto', 0):g}")
    if cause := _behind(store, record, standing):
        row.alerts.append(cause)
        row.out_of_date, row.file = cause, record["file"]
    return row


def _behind(store: Store, record: Record, standing: Standing) -> str:
    attempt = standing.counted
    if "failed" in record:
        return f"these are the marks from before, since {record['failed']}"
    if record["digest"] != attempt.digest or record["student"] != standing.seat:
        return f"these are the marks of another attempt: {NOT_REACHED}"
    if record["version"] != store.index["assignments"][standing.assignment]["version"]:
        return "marked with an earlier version of the solutions"
    if store.index["partial_credit"] and lacks_shares(record):
        return "marked without partial credit, so grade this assignment again"
    return ""
