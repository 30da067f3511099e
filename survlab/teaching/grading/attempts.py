"""Tell which assignment each file is an attempt at, and which of a student's attempts counts."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from survlab.errors import listed
from survlab.teaching.grading.assignments import Assignment, recognise
from survlab.teaching.grading.cells import read_cells
from survlab.teaching.grading.inbox import Refused, Upload, unzipped
from survlab.teaching.grading.limits import Limits
from survlab.teaching.grading.pictures import PICTURES, find_pictures
from survlab.teaching.grading.store import NOTHING
from survlab.teaching.lms.forms import Sender
from survlab.teaching.lms.layout import WORK, typed_id

NOTEBOOKS, DOCUMENTS = WORK, (".pdf", ".html", ".docx", ".json", ".py")
NOT_AN_EXERCISE = "is a notebook, but not one of the exercise sets (a lesson, perhaps)"
NO_SOLUTION = "is for a set that is not among the solutions (--solutions): "


@dataclass
class Attempt:
    """A file and what was made of it. With a `fault` it cannot be marked, and `assignment` is a guess."""

    student: str
    upload: Upload | None
    assignment: str = ""
    digest: str = ""
    fault: str = ""
    remarks: list[str] = field(default_factory=list)
    typed_id: str = ""
    pictures: dict[str, Upload] = field(default_factory=dict)  # by the link that leads to each
    seen: tuple[object, ...] = ()  # when it was last downloaded under this name

    @property
    def suffix(self) -> str:
        return self.upload.path.suffix.lower() if self.upload else ""

    @property
    def sender(self) -> Sender:
        return (self.upload and self.upload.sender) or Sender.plain(self.student)

    @property
    def lateness(self) -> tuple[object, ...]:
        return (self.upload.lateness if self.upload else (), self.digest, self.fault)

    @property
    def when(self) -> tuple[tuple[int, ...], float]:
        return (self.upload.modified, self.upload.received) if self.upload else ((), 0)

    @property
    def code(self) -> str:
        """Names the attempt in attempts.csv, and to --count."""
        digest = hashlib.sha256(json.dumps([self.sender.id, self.digest]).encode()).hexdigest()
        return f"a{digest[:7]}"  # a spreadsheet would turn 1234e567 into a number

    @property
    def is_unrecognised(self) -> bool:
        """Whether other solutions might make something of it."""
        return self.fault.endswith(NOT_AN_EXERCISE) or NO_SOLUTION in self.fault


def choose_attempts(
    inbox: dict[str, list[Upload]], assignments: dict[str, Assignment], limits: Limits, only: str | None
) -> list[Attempt]:
    """Within one download, the attempt that counts for each student and assignment."""
    groups = defaultdict(list)
    for attempt in find_attempts(inbox, assignments, limits, only):
        groups[attempt.student, attempt.assignment].append(attempt)
    return [choose(attempts) for attempts in groups.values()]


def find_attempts(
    inbox: dict[str, list[Upload]], assignments: dict[str, Assignment], limits: Limits, only: str | None
) -> list[Attempt]:
    """Every attempt in a download. What cannot be read is put down to the assignment that is missing."""
    examined = {
        student: [
            attempt
            for upload in sorted(uploads, key=lambda upload: upload.lateness)
            for attempt in examine(student, upload, uploads, assignments, limits)
        ]
        for student, uploads in sorted(inbox.items())
    }
    counts = Counter(each.assignment for attempts in examined.values() for each in attempts if not each.fault)
    seen = {name for name, count in counts.items() if count >= max(counts.values()) / 4}  # not a stray file
    expected = {only} if only else seen or ({*assignments} if len(assignments) == 1 else set())
    return [
        attempt
        for student, attempts in examined.items()
        for attempt in _place(attempts or [Attempt(student, None, fault=NOTHING)], expected, only)
    ]


def examine(
    student: str, upload: Upload, beside: list[Upload], assignments: dict[str, Assignment], limits: Limits
) -> Iterator[Attempt]:
    content = b""
    try:
        if upload.path.suffix.lower() == ".zip":
            inside = sorted(unzipped(upload, limits.file_mb, PICTURES), key=lambda inner: inner.lateness)
            for inner in inside:
                if inner.path.suffix.lower() == ".ipynb":
                    yield from examine(student, inner, inside + beside, assignments, limits)
            return
        content = upload.read(limits.file_mb)
        cells, claimed = read_cells(content)
    except Refused as fault:
        clues = [n for n in assignments if f'Exercises(\\"{n}\\"'.encode() in content]
        clues += sorted((n for n in assignments if n in upload.path.name), key=len, reverse=True)
        yield Attempt(student, upload, [*clues, ""][0], fault=f"{upload.path.name} {fault}")
        return
    attempt = Attempt(student, upload, digest=hashlib.sha256(content).hexdigest(), typed_id=typed_id(content))
    for link, picture in find_pictures(cells, upload, beside).items():
        with suppress(Refused):  # the link is then flagged as dead
            picture.read(limits.file_mb)
            attempt.pictures[link] = picture
    if assignment := recognise(cells, claimed, assignments):
        attempt.assignment = assignment.name
    else:
        attempt.assignment = next((name for name in assignments if name in upload.path.name), "")
        cause = NO_SOLUTION + ascii(claimed[:80]) if claimed else NOT_AN_EXERCISE
        attempt.fault = f"{upload.path.name} {cause}"
    yield attempt


def _place(attempts: list[Attempt], expected: set[str], only: str | None) -> list[Attempt]:
    """One student's readable attempts, and those faults that the teacher should hear of."""
    placed = [each for each in attempts if not each.fault and only in (None, each.assignment)]
    marked = [each.assignment for each in placed]
    missing = expected - {*marked}
    for each in attempts:
        if not each.fault and only in (None, each.assignment):
            continue
        if marked and _is_harmless(each, anything_missing=bool(missing)):
            continue
        if not each.fault:
            each.fault, each.digest = f"handed in {each.assignment} instead", ""
        if each.assignment not in expected and len(missing) == 1:
            (each.assignment,) = missing
        elif marked and not missing and each.assignment not in marked:
            each.assignment = marked[-1]
        placed.append(each)
    return placed


def _is_harmless(extra: Attempt, anything_missing: bool) -> bool:
    """Whether a file beside a good notebook is only data, a lesson or another assignment."""
    if not extra.fault or extra.suffix not in NOTEBOOKS + DOCUMENTS:
        return True
    return extra.fault.endswith(NOT_AN_EXERCISE) and not anything_missing


def latest(attempts: Collection[Attempt]) -> Attempt:
    """Each system has its own order, and only the files' times can be compared between systems."""
    last = {each.sender.system: each for each in sorted(attempts, key=lambda each: each.lateness)}
    return max(last.values(), key=lambda each: (each.when, each.lateness))


def choose(attempts: list[Attempt], counted: Collection[str] = ()) -> Attempt:
    """The latest attempt that can be read, or the one that the teacher chose, or else the fault."""
    attempts = sorted(attempts, key=lambda each: each.lateness)
    if not (readable := [each for each in attempts if not each.fault]):
        return latest([each for each in attempts if each.suffix in NOTEBOOKS] or attempts)
    pinned = [each for code in counted for each in readable if each.code == code]
    chosen, remarks = pinned[-1] if pinned else latest(readable), []
    copies = (each for each in reversed(readable) if (each.digest, each.when) == (chosen.digest, chosen.when))
    chosen = max(copies, key=lambda each: (not each.sender.anonymous, each.seen))  # under today's name
    if others := {each.digest: each.upload for each in readable if each.digest != chosen.digest}:
        names = listed(upload.path.name for upload in others.values() if upload)
        remarks.append(
            f"several attempts: {'your choice' if pinned else 'the latest'} counts, and not {names}"
        )
    if not pinned and any(upload and not (upload.modified or upload.number) for upload in others.values()):
        remarks.append("the time of the attempt marked before is not known")
    if len(ids := sorted({each.typed_id for each in readable} - {""})) > 1:
        remarks.append(f"the attempts have different IDs ({listed(ids)})")
    since = (
        each
        for each in reversed(attempts)
        if each.when[0] >= chosen.when[0] or latest([chosen, each]) is each
    )
    faults = (each.fault for each in since if each.fault and each.suffix in NOTEBOOKS)
    remarks += [f"another file was passed over: {fault}" for fault in dict.fromkeys(faults)]
    return replace(chosen, remarks=remarks)
