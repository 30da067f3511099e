"""Decide which of a student's files counts for which assignment."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from survlab.errors import listed
from survlab.teaching.grading.assignments import Assignment, recognise
from survlab.teaching.grading.cells import read_cells
from survlab.teaching.grading.inbox import Refused, Upload, unzipped
from survlab.teaching.grading.limits import Limits
from survlab.teaching.grading.store import NOTHING

NOTEBOOKS, DOCUMENTS = (".ipynb", ".zip"), (".pdf", ".html", ".docx", ".json", ".py")
NOT_AN_EXERCISE = "is a notebook, but not one of the exercise sets (a lesson, perhaps)"


@dataclass
class Attempt:
    """A file and what was made of it. With a `fault` it cannot be marked, and `assignment` is a guess."""

    student: str
    upload: Upload | None
    assignment: str = ""
    digest: str = ""
    fault: str = ""
    remarks: list[str] = field(default_factory=list)

    @property
    def suffix(self) -> str:
        return self.upload.path.suffix.lower() if self.upload else ""


def choose_attempts(
    inbox: dict[str, list[Upload]], assignments: dict[str, Assignment], limits: Limits, only: str | None
) -> list[Attempt]:
    """One attempt for each student and assignment: the latest that can be read, or else the fault."""
    examined = {
        student: [
            attempt
            for upload in sorted(uploads, key=lambda upload: upload.lateness)
            for attempt in _examine(student, upload, assignments, limits)
        ]
        for student, uploads in sorted(inbox.items())
    }
    counts = Counter(each.assignment for attempts in examined.values() for each in attempts if not each.fault)
    seen = {name for name, count in counts.items() if count >= max(counts.values()) / 4}  # not a stray file
    expected = {only} if only else seen or ({*assignments} if len(assignments) == 1 else set())
    return [
        attempt
        for student, attempts in examined.items()
        for attempt in _choose(attempts or [Attempt(student, None, fault=NOTHING)], expected, only)
    ]


def _examine(
    student: str, upload: Upload, assignments: dict[str, Assignment], limits: Limits
) -> Iterator[Attempt]:
    content = b""
    try:
        if upload.path.suffix.lower() == ".zip":
            for inner in sorted(unzipped(upload, limits.file_mb), key=lambda inner: inner.lateness):
                yield from _examine(student, inner, assignments, limits)
            return
        content = upload.read(limits.file_mb)
        if (assignment := recognise(*read_cells(content), assignments)) is None:
            raise Refused(NOT_AN_EXERCISE)
        yield Attempt(student, upload, assignment.name, hashlib.sha256(content).hexdigest())
    except Refused as fault:
        clues = (
            n for n in assignments if f'Exercises(\\"{n}\\"'.encode() in content or n in upload.path.name
        )
        yield Attempt(student, upload, next(clues, ""), fault=f"{upload.path.name} {fault}")


def _choose(attempts: list[Attempt], expected: set[str], only: str | None) -> list[Attempt]:
    readable = [each for each in attempts if not each.fault and only in (None, each.assignment)]
    chosen = {each.assignment: each for each in readable}
    for assignment, latest in chosen.items():
        others = [e for e in readable if e.assignment == assignment and e.digest != latest.digest]
        if others:
            names = listed(each.upload.path.name for each in others if each.upload)
            latest.remarks.append(f"several attempts: the latest counts, and not {names}")

    missing, marked = expected - {*chosen}, list(chosen.values())
    unused = [each for each in reversed(attempts) if each.fault or only not in (None, each.assignment)]
    for each in sorted(unused, key=lambda each: each.suffix not in NOTEBOOKS):
        if marked and _is_harmless(each, anything_missing=bool(missing)):
            continue
        each.fault = each.fault or f"handed in {each.assignment} instead"
        if each.assignment not in expected and len(missing) == 1:
            (each.assignment,) = missing
        beside = chosen.get(each.assignment) or (marked[0] if marked and not missing else None)
        if beside is None:
            chosen[each.assignment] = each
        elif each.suffix in NOTEBOOKS:
            beside.remarks.append(f"another file was passed over: {each.fault}")
    return list(chosen.values())


def _is_harmless(extra: Attempt, anything_missing: bool) -> bool:
    """Whether a file beside a good notebook is only data, a lesson or another assignment."""
    if not extra.fault or extra.suffix not in NOTEBOOKS + DOCUMENTS:
        return True
    return extra.fault.endswith(NOT_AN_EXERCISE) and not anything_missing
