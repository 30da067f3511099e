"""Grade a class from start to finish, so that no submission can hold up or harm another."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import psutil

from survlab.course.answers import RIGHT
from survlab.errors import DataError, nearest
from survlab.teaching.grading.assignments import Assignment, read_assignments
from survlab.teaching.grading.attempts import Attempt, choose_attempts
from survlab.teaching.grading.autograded import autograded_notebook, describe
from survlab.teaching.grading.cells import read_cells
from survlab.teaching.grading.gradebook import Gradebook
from survlab.teaching.grading.inbox import Upload
from survlab.teaching.grading.kernel import NoKernel
from survlab.teaching.grading.limits import MEGABYTE, Limits
from survlab.teaching.grading.marking import mark_notebook
from survlab.teaching.grading.repair import repair
from survlab.teaching.grading.reports import Tally, write_reports
from survlab.teaching.grading.store import Record, Store


def grade(
    inbox: dict[str, list[Upload]],
    store: Store,
    solutions: Path,
    limits: Limits,
    *,
    only: str | None = None,
    jobs: int | None = None,
    force: bool = False,
) -> None:
    """Mark what is new or changed, and write the reports, even if interrupted."""
    assignments = read_assignments(solutions)
    if only and only not in assignments:
        raise DataError(f"{solutions} has no assignment called {only!r}. {nearest(only, assignments)}")
    attempts = choose_attempts(inbox, assignments, limits, only)
    store.enrol(list(inbox))
    with closing(Gradebook(store)) as gradebook:
        for name in sorted({attempt.assignment for attempt in attempts} - {""}):
            assignments[name].check_key()
            print(f"Marking {name} with the solutions in {solutions.resolve()}")
            gradebook.register(assignments[name])
        for student in inbox:  # files of no known assignment are looked at afresh
            store.record_path(student, "").unlink(missing_ok=True)
        batch = _Batch(store, gradebook, assignments, limits)
        waiting = [attempt for attempt in attempts if force or not batch.is_done(attempt)]
        print(f"{len(waiting)} to mark, {len(attempts) - len(waiting)} unchanged.", flush=True)
        try:
            # ZeroMQ needs this kind of loop, which is not the default on Windows.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(batch.mark_all(waiting, jobs or _default_jobs(limits)))
        finally:
            tallies = write_reports(store, gradebook)
    _summarise(tallies, store)


def _default_jobs(limits: Limits) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, 8, int(psutil.virtual_memory().total / (limits.memory_mb * MEGABYTE)) - 1))


class _Batch:
    def __init__(
        self, store: Store, gradebook: Gradebook, assignments: dict[str, Assignment], limits: Limits
    ) -> None:
        self._store, self._gradebook, self._assignments, self._limits = store, gradebook, assignments, limits
        self._finished = 0

    def is_done(self, attempt: Attempt) -> bool:
        """Whether the marks stand. If so, the record is brought up to date with the student's other files."""
        old, new = self._store.record(attempt.student, attempt.assignment), self._new_record(attempt)
        if old is None or (old["digest"], old["version"], old["fault"]) != (
            new["digest"],
            new["version"],
            new["fault"],
        ):
            return False
        if old["limits"] not in (None, asdict(self._limits)):
            return False
        if not (old["fault"] or self._gradebook.marks(attempt.student, attempt.assignment)[0]):
            return False
        old["file"], old["remarks"] = new["file"], new["remarks"]
        self._store.keep(old)
        return True

    async def mark_all(self, attempts: list[Attempt], jobs: int) -> None:
        queue = iter(attempts)
        try:
            async with asyncio.TaskGroup() as workers:
                for _ in range(jobs):
                    workers.create_task(self._work_through(queue, len(attempts)))
        except ExceptionGroup as failures:  # such as a full disk
            raise failures.exceptions[0] from None

    async def _work_through(self, queue: Iterator[Attempt], total: int) -> None:
        for attempt in queue:
            record = self._new_record(attempt)
            earlier = self._store.record(attempt.student, attempt.assignment)
            record["written"] = earlier["written"] if earlier else {}
            if not record["fault"]:
                await self._mark(attempt, record, earlier)
            if record["fault"] and attempt.assignment:
                self._gradebook.withdraw(attempt.student, attempt.assignment)
            self._store.keep(record)
            self._finished += 1
            right = sum(hint["status"] == RIGHT for hint in record["hints"].values())
            result = record["fault"] or f"{right} of {len(record['hints'])} right in {attempt.assignment}"
            print(f"[{self._finished}/{total}] {attempt.student}: {result}", flush=True)

    async def _mark(self, attempt: Attempt, record: Record, earlier: Record | None) -> None:
        assignment = self._assignments[attempt.assignment]
        assert attempt.upload is not None
        try:
            cells, _ = read_cells(attempt.upload.read(self._limits.file_mb))
            repaired = repair(cells, assignment)
            outcome = await mark_notebook(repaired.arrangements, assignment, self._limits)
            notebook = autograded_notebook(outcome, assignment)
            describe(record, repaired, outcome, assignment, self._limits)
        except NoKernel as cause:
            record["fault"] = f"starting Python {cause}, before any of the student's code ran"
        except Exception as error:  # the next run tries again, and the rest of the class goes on
            record["fault"] = f"the grader or the key failed ({type(error).__name__}: {str(error)[:200]})"
        else:
            changed = _changed(earlier, record) if earlier else set()
            self._gradebook.enter(attempt.student, attempt.assignment, notebook, changed)

    def _new_record(self, attempt: Attempt) -> Record:
        return Record(
            student=attempt.student,
            assignment=attempt.assignment,
            file=str(attempt.upload.path) if attempt.upload else "",
            digest=attempt.digest,
            version=self._assignments[attempt.assignment].version if attempt.assignment else "",
            limits=None,
            fault=attempt.fault,
            remarks=attempt.remarks,
            alerts=[],
            notes=[],
            ids=[],
            hints={},
            written={},
        )


def _changed(earlier: Record, later: Record) -> set[str]:
    """The questions whose written answer or whose verdict is not what it was."""
    written = {name for name, digest in later["written"].items() if earlier["written"].get(name) != digest}
    return written | {name for name, hint in later["hints"].items() if earlier["hints"].get(name) != hint}


def _summarise(tallies: dict[str, Tally], store: Store) -> None:
    print(f"\nWrote grades.csv, report.html and feedback/ in {store.folder}")
    if unmarked := sum(tally.unmarked for tally in tallies.values()):
        print(f'Written answers to mark: {unmarked}. Run: survlab formgrade "{store.folder}"')
    problems = [(name, *problem) for name, tally in sorted(tallies.items()) for problem in tally.problems]
    print(f"Submissions that need a look: {len(problems) or 'none'}")
    for assignment, student, problem in problems:
        print(f"  {student}{f' ({assignment})' if assignment else ''}: {problem}")
