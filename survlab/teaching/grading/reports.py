"""Write grades.csv, the feedback pages and the class report. All three can be made again at any time."""

import csv
import io
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from survlab.course.answers import NOT_ATTEMPTED
from survlab.teaching.grading.gradebook import Gradebook
from survlab.teaching.grading.rows import Row, read_rows
from survlab.teaching.grading.store import Store, write_whole

COLUMNS = ["student", "assignment", "score", "max_score", "status"]
COLUMNS += ["auto_score", "auto_max", "written_score", "written_max", "student_id", "file", "feedback"]
UNMARKED = "unmarked"


@dataclass
class Tally:
    """How a class did on one assignment."""

    rows: int = 0
    unmarked: int = 0
    auto_scores: list[float] = field(default_factory=list)
    scores: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    skipped: Counter[str] = field(default_factory=Counter)
    slips: Counter[tuple[str, str, str | None]] = field(default_factory=Counter)
    problems: list[tuple[str, str]] = field(default_factory=list)

    def add(self, row: Row) -> None:
        self.rows += 1
        self.unmarked += row.unmarked
        if row.problems:
            self.problems.append((row.student, "; ".join(row.problems)))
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


def write_reports(store: Store, gradebook: Gradebook) -> dict[str, Tally]:
    pages = Environment(
        loader=PackageLoader("survlab.teaching.grading"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {"number": _number, "with_code": _with_code}
    assignments = dict(sorted(store.index["assignments"].items()))
    questions = dict.fromkeys(
        f"q:{each['id']}" for about in assignments.values() for each in about["questions"]
    )
    table = io.StringIO()
    writer = csv.DictWriter(table, [*COLUMNS, *questions])
    writer.writeheader()
    tallies: dict[str, Tally] = defaultdict(Tally)
    for (student, has_file), group in groupby(
        read_rows(store, gradebook), lambda row: (row.student, bool(row.file))
    ):
        rows, page = list(group), ""
        if has_file:
            page = f"feedback/{store.safe_name(student)}.html"
            write_whole(
                store.folder / page, pages.get_template("feedback.html").render(student=student, rows=rows)
            )
        for row in rows:
            writer.writerow(_line(row, page))
            tallies[row.assignment].add(row)
    report = pages.get_template("report.html").render(
        assignments=assignments, tallies=dict(sorted(tallies.items()))
    )
    write_whole(store.folder / "report.html", report)
    write_whole(store.folder / "grades.csv", table.getvalue())
    return tallies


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
