"""Where each person stands in each assignment, from all that the gradebook has been given so far."""

from collections import defaultdict
from dataclasses import dataclass, replace

from survlab.errors import DataError, nearest
from survlab.teaching.grading.attempts import Attempt, choose, latest
from survlab.teaching.grading.ledger import read_attempts
from survlab.teaching.grading.migration import migrate
from survlab.teaching.grading.people import People
from survlab.teaching.grading.person import Person, account_of
from survlab.teaching.grading.store import Record, Store
from survlab.teaching.lms.forms import MOODLE


@dataclass(eq=False)
class Standing:
    """`seat` is the name under which the marks are kept. The members of a group share one."""

    person: Person
    assignment: str
    attempts: list[Attempt]
    counted: Attempt
    seat: str

    @property
    def late(self) -> bool:
        sender = self.counted.sender
        if sender.system != MOODLE:
            return sender.late
        # The worksheet speaks of the last submission alone.
        is_last = latest(self.attempts).digest == self.counted.digest
        return is_last and any(entry.late for scope, entry in self.person.entries if scope == self.assignment)


class Term:
    def __init__(self, store: Store) -> None:
        migrate(store)
        self._store = store
        self.attempts = _placed(read_attempts(store), store)
        self.people = People(self.attempts, store.index)
        work: dict[Person, dict[str, list[Attempt]]] = defaultdict(lambda: defaultdict(list))
        for attempt in self.attempts:
            for person in self.people.owners(attempt):
                work[person][attempt.assignment].append(attempt)
        self.standings = [
            self._standing(person, name, attempts)
            for person in self.people.everybody
            for name, attempts in sorted(work[person].items())
            if name or not _is_superseded(work[person])
        ]

    def _standing(self, person: Person, assignment: str, attempts: list[Attempt]) -> Standing:
        counted = choose(attempts, self._store.index["counted"])
        # A new surname, or the end of blind marking, is no reason to mark again.
        names = sorted({each.student for each in attempts if account_of(each) == account_of(counted)})
        records = self._live_records(names, assignment) if len(names) > 1 else []
        records.sort(
            key=lambda r: (not r["fault"], r["digest"] == counted.digest, r["student"] == counted.student)
        )
        return Standing(
            person, assignment, attempts, counted, records[-1]["student"] if records else counted.student
        )

    def _live_records(self, seats: list[str], assignment: str) -> list[Record]:
        records = (self._store.record(seat, assignment) for seat in seats)
        return [record for record in records if record and not record.get("replaced")]

    def seats(self) -> dict[tuple[str, str], Standing]:
        """One standing for each piece of work that counts, by seat and assignment."""
        return {(each.seat, each.assignment): each for each in self.standings}

    def earlier_records(self, standing: Standing) -> list[Record]:
        """The person's marked work at this assignment under other names."""
        names = sorted({each.student for each in standing.attempts} - {standing.seat})
        return [each for each in self._live_records(names, standing.assignment) if not each["fault"]]

    def count(self, code: str) -> None:
        """Remember the teacher's choice of an attempt."""
        if not any(each.code == code and not each.fault for each in self.attempts):
            raise DataError(f"No readable attempt is called {code!r}. See the first column of attempts.csv.")
        self._store.index["counted"] = [each for each in self._store.index["counted"] if each != code] + [
            code
        ]

    def join(self, labels: list[str]) -> None:
        """Remember that two rows are one person."""
        people = {each.student: p for p in self.people.everybody for each in p.attempts}
        people |= {person.label: person for person in self.people.everybody}
        for label in labels:
            if label not in people:
                raise DataError(f"The gradebook has no student called {label!r}. {nearest(label, people)}")
        first, second = (people[label] for label in labels)
        if first is not second:
            self._store.index["same_person"].append([first.keys[0], second.keys[0]])


def _placed(attempts: list[Attempt], store: Store) -> list[Attempt]:
    """An unreadable file of no known assignment takes that of its Moodle number, or of its name."""

    def clue(each: Attempt) -> tuple[str, ...]:
        if each.sender.system == MOODLE or not each.upload:
            return each.sender.system, each.sender.id
        return each.sender.system, each.sender.id, each.upload.path.name

    known = defaultdict(set)
    for attempt in attempts:
        known[clue(attempt)].add(attempt.assignment)
    for name, roster in store.index["rosters"].items():
        for line in roster:
            known[line.get("system", "none"), line["number"]].add(name)
    return [
        replace(each, assignment=min(names)) if not each.assignment and len(names) == 1 else each
        for each in attempts
        for names in [known[clue(each)] - {""}]
    ]


def _is_superseded(work: dict[str, list[Attempt]]) -> bool:
    """Whether something that could be read, or placed, has come since the files of no known assignment."""
    return bool(latest([each for attempts in work.values() for each in attempts]).assignment)
