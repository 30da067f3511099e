"""The folder that grading writes. This is a stored format: every later release must be able to open it.

    survlab.json                       the format's number, each assignment's questions, and the roster
    records/STUDENT/ASSIGNMENT.json    a `Record`: what was marked, what went wrong, and the hints
    gradebook.db                       nbgrader's gradebook, the only home of marks and comments
    autograded/, source/, submitted/   what Formgrader shows

A record is written last and in one step, so a submission is either done or will be marked again.
"""

import json
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypedDict

from survlab.errors import DataError

FORMAT = 1
INDEX, UNKNOWN = "survlab.json", "-"
NOTHING = "nothing handed in"
RESERVED_ON_WINDOWS = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")


class Question(TypedDict):
    id: str
    title: str
    points: float
    written: bool


class Hint(TypedDict):
    status: str
    message: str
    slip: str | None
    section: str | None


class Record(TypedDict):
    student: str
    assignment: str  # empty if it could not be told
    file: str
    digest: str  # of the file
    version: str  # of the solutions
    limits: dict[str, float] | None  # kept only if one was reached
    fault: str  # why there are no marks
    remarks: list[str]  # about the student's other files
    alerts: list[str]  # need a look from the teacher
    notes: list[str]
    ids: list[str]
    hints: dict[str, Hint]
    written: dict[str, str]  # a digest of each written answer


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that an interruption leaves the old one."""
    content = text.encode("utf-8", "replace")
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    draft.write_bytes(content)
    try:
        os.replace(draft, path)
    except PermissionError:
        draft.unlink()
        raise DataError(
            f"{path} cannot be replaced. If it is open in Excel, close it and try again."
        ) from None


def _write_json(path: Path, value: object) -> None:
    write_whole(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        try:
            self.index: dict[str, Any] = json.loads((folder / INDEX).read_bytes())
            stored_format = self.index["format"]
        except FileNotFoundError:
            raise DataError(f"{folder} is not a folder that `survlab grade` wrote.") from None
        except (ValueError, KeyError, TypeError):
            raise DataError(f"{folder / INDEX} is damaged. Restore it from a backup.") from None
        if stored_format != FORMAT:
            raise DataError(f"{folder} was written by a newer survlab (format {stored_format}). Upgrade.")

    @classmethod
    def create(cls, folder: Path) -> "Store":
        """Open the folder, making it first if need be."""
        if not (folder / INDEX).exists():
            ours = ["gradebook.db", "grades.csv", "report.html", "nbgrader_config.py", "source", "feedback"]
            if taken := [name for name in ours if (folder / name).exists()]:
                raise DataError(f"{folder} already holds a {taken[0]} of its own. Choose another --out.")
            _write_json(folder / INDEX, {"format": FORMAT, "assignments": {}, "students": {}, "roster": []})
        return cls(folder)

    def save(self) -> None:
        _write_json(self.folder / INDEX, self.index)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep a second run out. SQLite's lock works everywhere, and ends with the process."""
        with closing(sqlite3.connect(self.folder / ".lock", timeout=3)) as lock:
            try:
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                raise DataError(f"Another `survlab grade` is writing to {self.folder}.") from None
            yield

    def enrol(self, students: list[str]) -> None:
        """Give each new student a name that is safe in any path, address or page."""
        names = self.index["students"]
        taken = {name.casefold() for name in names.values()}
        for student in students:
            if student not in names:
                name = stem = re.sub(r"\W+", "-", student)[:50].strip("-") or "student"
                number = 1
                while name.casefold() in taken or RESERVED_ON_WINDOWS.fullmatch(name):
                    name = f"{stem}-{(number := number + 1)}"
                names[student] = name
                taken.add(name.casefold())
        self.save()

    def safe_name(self, student: str) -> str:
        return str(self.index["students"][student])

    def record_path(self, student: str, assignment: str) -> Path:
        return self.folder / "records" / self.safe_name(student) / f"{assignment or UNKNOWN}.json"

    def record(self, student: str, assignment: str) -> Record | None:
        try:
            record: Record = json.loads(self.record_path(student, assignment).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return record

    def keep(self, record: Record) -> None:
        _write_json(self.record_path(record["student"], record["assignment"]), record)

    def records(self) -> Iterator[Record]:
        for student in sorted(self.index["students"], key=str.casefold):
            for assignment in [*sorted(self.index["assignments"]), ""]:
                if record := self.record(student, assignment):
                    yield record
