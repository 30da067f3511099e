"""Say who handed in nothing, and whose identity is in doubt."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from survlab.errors import listed
from survlab.teaching.grading.attempts import Attempt
from survlab.teaching.grading.people import People
from survlab.teaching.grading.person import COURSE, Person, account_of
from survlab.teaching.lms.forms import (
    MOODLE,
    PLAIN,
)


class RollCall:
    def __init__(self, people: People) -> None:
        self._people = people

    def absent_from(self, assignment: str) -> list[Person]:
        """Those who are listed and handed in nothing. Nobody is, while the senders cannot be told."""
        attempts = [each for each in self._people.attempts if each.assignment == assignment]
        present = {person for each in attempts for person in self._people.owners(each)}
        if self._people.has_worksheet(assignment):
            expected = {person.whole for person in self._people.listed[assignment]}
        else:
            hidden = any(each.sender.anonymous or each.sender.system == MOODLE for each in attempts)
            if hidden and not any(person.entries for person in present):
                return []
            scopes = [COURSE] if self._people.rosters[COURSE] else list(self._people.rosters)
            expected = {
                p for p in self._people.everybody if any(s in scopes and not e.former for s, e in p.entries)
            }
        missing = expected - present

        def is_accounted_for(person: Person) -> bool:
            """Two namesakes who cannot be told apart are both there if both have handed in."""
            unplaced = [other for other in self._alike[person] if other in present and not other.entries]
            rivals = {rival for other in unplaced for rival in self._alike[other] if rival in missing}
            return len(unplaced) >= len(rivals) > 1

        return [
            person for person in self._people.everybody if person in missing and not is_accounted_for(person)
        ]

    @cached_property
    def _alike(self) -> dict[Person, list[Person]]:
        """Those who share a name or an ID with each person, and whom nothing shows to be somebody else."""
        bearers = defaultdict(list)
        for person in self._people.everybody:
            if not person.attempts and all(entry.former for _, entry in person.entries):
                continue
            typed = {each.typed_id for each in person.attempts if not each.sender.anonymous} - {""}
            for sign in person.spellings | person.handles | typed:
                bearers[sign].append(person)
        alike: dict[Person, dict[Person, None]] = {person: {} for person in self._people.everybody}
        for people in bearers.values():
            for one, other in ((a, b) for a in people for b in people if a is not b):
                both_handed_in = one.assignments & other.assignments and bool(one.entries) == bool(
                    other.entries
                )
                if not one.differs_from(other, but_for="id") and not both_handed_in:
                    alike[one][other] = None
        return {person: list(others) for person, others in alike.items()}

    def doubts(self, person: Person, attempt: Attempt | None) -> Iterator[str]:
        """What the teacher should know about who this is."""
        if others := sorted(other.label for other in self._alike[person]):
            yield f"may be the same person as {listed(others, most=3)}"
        if attempt is None or (account_of(attempt), attempt.assignment) in self._people.groups:
            return
        sender, lists = attempt.sender, self._systems_listed
        if person.is_strange(sender):
            yield f"handed in as {sender.name}: if that is a group, give Canvas's group list as a --roster"
        elif person.entries or sender.system not in lists:
            return
        elif sender.system == MOODLE and not self._people.has_worksheet(attempt.assignment):
            yield "not identified: give this assignment's own worksheet as --roster"
        elif not sender.anonymous:
            yield "not on the roster"

    @cached_property
    def _systems_listed(self) -> set[str]:
        return {entry.system for entries in self._people.rosters.values() for entry in entries} - {PLAIN}
