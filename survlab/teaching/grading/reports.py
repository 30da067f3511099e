"""Write the tables, the feedback pages and the class report. All can be made again at any time."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from survlab.course.answers import NOT_ATTEMPTED
from survlab.teaching.grading.gradebook import Gradebook
from survlab.teaching.grading.person import Person
from survlab.teaching.grading.rows import FELL, Row, read_rows
from survlab.teaching.grading.scores import settle
from survlab.teaching.grading.store import Store, write_whole
from survlab.teaching.grading.term import Term

COLUMNS = ["student", "assignment", "score", "max_score", "status"]
COLUMNS += ["auto_score", "auto_max", "written_score", "written_max", "student_id", "file", "feedback"]
UNMARKED = "unmarked"


@dataclass
class Tally:
    """How a class did on one assignment."""

    rows: int = 0
    unmarked: int = 0
    stale: int = 0
    auto_scores: list[float] = field(default_factory=list)
    scores: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    skipped: Counter[str] = field(default_factory=Counter)
    slips: Counter[tuple[str, str, str | None]] = field(default_factory=Counter)
    problems: list[tuple[str, str]] = field(default_factory=list)
    fallen: set[str] = field(default_factory=set)
    unlisted: set[str] = field(default_factory=set)

    def add(self, row: Row) -> None:
        self.rows += 1
        self.unmarked += row.unmarked
        self.stale += bool(row.stale)
        if row.problems:
            self.problems.append((row.student, "; ".join(row.problems)))
        if any(alert.startswith(FELL) for alert in row.alerts):
            self.fallen.add(row.student)
        if row.fault:
            return
        self.auto_scores.append(row.score(written=False) or 0)
        for name, mark in row.marks.items():
            if mark.score is not None:
                self.scores[name].append(mark.score)
        for name, hint in row.hints.items():
            self.skipped[name] += hint["status"] == NOT_ATTEMPTED
            if hint["slip"] and name in row.marks:
                self.slips[name, hint["slip"], hint["section"]] += 1


@cache
def _pages() -> Environment:
    pages = Environment(
        loader=PackageLoader("survlab.teaching.grading"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {"number": _number, "with_code": _with_code}
    return pages


def feedback_page(rows: list[Row]) -> str:
    """Canvas shows a group's page to all its members, so such a page bears the group's name."""
    person, last = rows[0].person, rows[0].last_upload
    name = person.detail("name") if person else ""
    if person and len(rows) == 1 and last and person.is_strange(last):
        name = last.name
    return _pages().get_template("feedback.html").render(student=name or rows[0].student, rows=rows)


def write_reports(store: Store, gradebook: Gradebook) -> dict[str, Tally]:
    term = Term(store)
    settle(store, gradebook, term)
    rows = list(read_rows(store, gradebook, term))
    pages = _write_feedback(store, rows)
    assignments = dict(sorted(store.index["assignments"].items()))
    tallies: dict[str, Tally] = defaultdict(Tally)
    for row in rows:
        tallies[row.assignment].add(row)
        if (store.index["roster"] or store.index["rosters"]) and row.person and not row.person.entries:
            tallies[row.assignment].unlisted.add(row.student)
    report = _pages().get_template("report.html")
    write_whole(
        store.folder / "report.html",
        report.render(assignments=assignments, tallies=dict(sorted(tallies.items()))),
    )
    questions = [f"q:{each['id']}" for about in assignments.values() for each in about["questions"]]
    lines = [_line(row, pages[row.student] if row.file else "") for row in rows]
    _write_table(store.folder / "grades.csv", [*COLUMNS, *dict.fromkeys(questions)], lines)
    _write_totals(store, rows, list(assignments))
    _write_attempts(store, term)
    return tallies


def _write_table(path: Path, columns: list[str], lines: Iterable[dict[str, str]]) -> None:
    table = io.StringIO()
    writer = csv.DictWriter(table, columns)
    writer.writerow({name: _as_text(name) for name in columns})
    writer.writerows(lines)
    write_whole(path, table.getvalue())


def _by_student(rows: Iterable[Row]) -> dict[str, list[Row]]:
    students = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.student.casefold(), not row.assignment, row.assignment)):
        students[row.student].append(row)
    return students


def _write_feedback(store: Store, rows: list[Row]) -> dict[str, str]:
    """Returns each student's page. One under a name that they no longer have would only mislead."""
    students = _by_student(row for row in rows if row.file)
    store.enrol(list(students))
    pages = {student: f"feedback/{store.safe_name(student)}.html" for student in store.index["students"]}
    for student, page in pages.items():
        if student in students:
            write_whole(store.folder / page, feedback_page(students[student]))
        else:
            (store.folder / page).unlink(missing_ok=True)
    return pages


def _write_totals(store: Store, rows: list[Row], assignments: list[str]) -> None:
    """A set has a mark here only once it is wholly marked."""
    details, ends = ["student", "name", "id", "login", "email"], ["total", "max_total", "late", "waiting"]
    columns = {name: f"set {name}" if name in details + ends else name for name in assignments}
    most = sum(
        each["points"] for name in assignments for each in store.index["assignments"][name]["questions"]
    )
    lines = []
    for student, own in _by_student(rows).items():
        person = own[0].person or Person()
        texts = {"student": student, "name": person.name} | {
            each: person.detail(each) for each in details[2:]
        }
        texts["late"] = "; ".join(row.assignment for row in own if row.late)
        texts["waiting"] = "; ".join(row.assignment or row.file for row in own if row.waiting)
        marks = {columns[row.assignment]: row.score() or 0 for row in own if not (row.fault or row.waiting)}
        numbers = {**marks, "total": sum(marks.values()) if marks else None, "max_total": most}
        line = {name: _as_text(text) for name, text in texts.items()}
        lines.append(line | {name: _number(value) for name, value in numbers.items()})
    _write_table(store.folder / "totals.csv", [*details, *columns.values(), *ends], lines)


def _write_attempts(store: Store, term: Term) -> None:
    lines = {}
    for standing in term.standings:
        for attempt in sorted(standing.attempts, key=lambda each: (each.lateness, each.seen)):
            if upload := attempt.upload:
                counts = not attempt.fault and attempt.code == standing.counted.code
                line = {
                    "attempt": "" if attempt.fault else attempt.code,
                    "student": standing.person.label,
                    "assignment": standing.assignment,
                    "counts": "yes" * counts,
                    "time": "{}-{:02}-{:02} {:02}:{:02}".format(*upload.modified) if upload.modified else "",
                    "file": str(upload.path),
                    "kept": f"kept/files/{attempt.digest}.ipynb" if upload.size else "",
                    "fault": attempt.fault,
                }
                lines[standing, attempt.code, attempt.fault] = {
                    name: _as_text(each) for name, each in line.items()
                }
    columns = ["attempt", "student", "assignment", "counts", "time", "file", "kept", "fault"]
    _write_table(store.folder / "attempts.csv", columns, lines.values())


def _line(row: Row, page: str) -> dict[str, str]:
    texts = {"student": row.student, "assignment": row.assignment, "status": row.status}
    texts |= {"student_id": " ".join(row.ids).strip(), "file": row.file, "feedback": page}
    numbers = {"score": row.score(), "max_score": row.most()}
    for kind, written in ("auto", False), ("written", True):
        numbers |= {f"{kind}_score": row.score(written), f"{kind}_max": row.most(written)}
    line = {name: _as_text(text) for name, text in texts.items()}
    line |= {name: _number(value) for name, value in numbers.items()}
    line |= {f"q:{name}": _number(mark.score) or UNMARKED for name, mark in row.marks.items()}
    return line | ({"written_score": UNMARKED} if row.unmarked else {})


def _as_text(text: str) -> str:
    """A spreadsheet would run this as a formula, but for the apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _number(value: float | None) -> str:
    return "" if value is None else f"{round(value, 4):g}"


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
