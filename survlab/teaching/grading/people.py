"""Work out which names in the downloads and lines of the rosters are one person.

People are joined by a system's id, a login, an email address or a university ID. A name serves only where a
list has nothing better and nobody else could be meant. The ID typed in a notebook never joins anybody, since
a student can type another's. What is left in doubt stays apart, and is flagged.
"""

import re
from collections import Counter, defaultdict
from functools import cached_property
from typing import Any

from survlab.teaching.grading.attempts import Attempt
from survlab.teaching.grading.person import COURSE, Account, Person, account_of, could_be
from survlab.teaching.lms.forms import (
    BLACKBOARD,
    CANVAS,
    MOODLE,
    PLAIN,
    Entry,
    Sender,
    spellings,
    squeezed,
)

Signs = dict[tuple[str, ...], list[Person]]  # the listed people who bear each id


def _spaced(group: str) -> str:
    return " ".join(group.casefold().replace("_", " ").split())


class People:
    def __init__(self, attempts: list[Attempt], index: dict[str, Any]) -> None:
        self.rosters = {
            scope: [Entry(**line) for line in lines]
            for scope, lines in sorted({COURSE: index["roster"], **index["rosters"]}.items())
        }
        self.listed = {
            scope: [self._from_entry(scope, line, entry) for line, entry in enumerate(entries)]
            for scope, entries in self.rosters.items()
        }
        self.attempts = sorted(attempts, key=lambda each: (account_of(each), each.lateness))
        self.groups = self._find_groups()
        self._accounts: dict[Account, Person] = {}
        for attempt in self.attempts:
            if (account := account_of(attempt), attempt.assignment) not in self.groups:
                self._accounts.setdefault(account, self._from_account(account)).attempts.append(attempt)
        self._parts = [person for listed in self.listed.values() for person in listed]
        self._parts += self._accounts.values()

        self._join_by_ids()
        by_key = {key: part for part in self._parts for key in part.keys}
        for first, second in index["same_person"]:
            if first in by_key and second in by_key:
                self._join(by_key[first], by_key[second], by_the_teacher=True)
        self._join_by_names()
        self.everybody = [part for part in self._parts if not part.joined]
        self._label()
        self.everybody.sort(key=lambda person: (person.label.casefold(), person.label))

    @staticmethod
    def _from_entry(scope: str, line: int, entry: Entry) -> Person:
        only_one: dict[str, object] = {} if entry.former else {f"line of {scope}": line}
        only_one |= {"id": entry.id.casefold()} if entry.id else {}
        only_one |= {CANVAS: entry.number} if entry.system == CANVAS else {}
        key = f"listed {entry.system} {entry.number or min(entry.handles, default=entry.name)}"
        return Person(entries=[(scope, entry)], only_one=only_one, keys=[key])

    @staticmethod
    def _from_account(account: Account) -> Person:
        system, own_id, scope = account
        only_one: dict[str, object] = {f"{system} {scope}".strip(): own_id} if system != PLAIN else {}
        return Person(only_one=only_one, keys=[f"sender {system} {own_id} {scope}"])

    def _find_groups(self) -> dict[tuple[Account, str], list[Person]]:
        """The members behind each account that handed in an assignment for a group."""
        members: dict[tuple[str, str], list[Person]] = defaultdict(list)
        group_of, called = {}, defaultdict(set)
        for scope, people in self.listed.items():
            for entry, person in zip(self.rosters[scope], people, strict=True):
                if entry.group and not entry.former:
                    members[scope, _spaced(entry.group)].append(person)
                    called[scope, squeezed(entry.group)].add(_spaced(entry.group))
                    group_of[scope, entry.system, entry.number] = entry
        groups, speakers = {}, defaultdict(set)
        for attempt in self.attempts:
            sender, key = attempt.sender, (account_of(attempt), attempt.assignment)
            scope = attempt.assignment if attempt.assignment in self.rosters else COURSE
            member = group_of.get((scope, sender.system, sender.id))
            name, own = squeezed(sender.name), member and _spaced(member.group)
            # A file's name may have lost the punctuation that tells "Group 1.1" from "Group 11".
            fits = called[scope, name]
            if sender.system == CANVAS and own:
                fits = fits & {own}
            elif len(fits) > 1:
                fits = fits & {_spaced(sender.name)}
            if len(fits) == 1:
                groups[key] = members[scope, min(fits)]
            elif member and own and sender.system == MOODLE and could_be(sender, member.name):
                # Before Moodle 4.1, each member has a copy under GROUP-NAME.
                speakers[scope, own].add(key)
                if name.startswith(squeezed(own)):
                    groups[key] = members[scope, own]
        return groups | {min(keys): members[group] for group, keys in speakers.items() if len(keys) == 1}

    @staticmethod
    def _join(first: Person, second: Person, by_the_teacher: bool = False) -> None:
        first, second = first.whole, second.whole
        if first is not second and (by_the_teacher or not first.differs_from(second)):
            first.entries, first.attempts = first.entries + second.entries, first.attempts + second.attempts
            first.only_one, second.joined = second.only_one | first.only_one, first

    def _join_by_ids(self) -> None:
        signs: Signs = defaultdict(list)
        for scope, entries in self.rosters.items():
            counts = Counter(handle for entry in entries if not entry.former for handle in entry.handles)
            for entry, person in zip(entries, self.listed[scope], strict=True):
                for handle in (each for each in entry.handles if counts[each] <= 1):
                    signs["handle", handle].append(person)
                if entry.number:
                    signs[entry.system, entry.number, scope if entry.system == MOODLE else COURSE].append(
                        person
                    )
        for _, people in sorted(signs.items()):
            for person in people[1:]:
                self._join(people[0], person)

        for person in (each for scope, people in self.listed.items() if scope for each in people):
            entry = person.entries[0][1]
            for other in signs.get((PLAIN, entry.number, COURSE), []):  # a list made from that worksheet
                if other.whole.spellings & spellings(entry.name):
                    self._join(other, person)

        labels: dict[tuple[str, str], Person] = {}
        for account, person in self._accounts.items():
            own_attempts, found = (
                person.attempts,
                self._listed_under(account, person.attempts[-1].sender, signs),
            )
            if len({each.whole for each in found}) == 1:
                self._join(found[0], person)
            for each in own_attempts:
                label = (each.student, each.assignment if each.sender.anonymous else COURSE)
                self._join(labels.setdefault(label, person), person)
        self._join_by_uploads()

    def _listed_under(self, account: Account, sender: Sender, signs: Signs) -> list[Person]:
        """The lines of the rosters that have the account's id."""
        system, own_id, scope = account
        if system in (PLAIN, BLACKBOARD):
            parts = re.split(r"[\s_]+", own_id.casefold()) if system == PLAIN else []
            within = [person for part in parts if len(part) > 3 for person in signs.get(("handle", part), [])]
            return signs.get(("handle", own_id.casefold())) or within
        found = signs.get(account, [])
        if system == MOODLE:
            # The id of a group that is not listed may happen to be a participant's number.
            entries = ((person, person.entries[0][1]) for person in found)
            found = [person for person, entry in entries if not entry.group or could_be(sender, entry.name)]
            # A file that was put in another assignment's box has that one's number.
            elsewhere = (
                person for other in self.rosters for person in signs.get((MOODLE, own_id, other), [])
            )
            found = found or [each for each in elsewhere if each.whole.spellings & spellings(sender.name)]
        return found or signs.get((PLAIN, own_id, COURSE), [])

    def _join_by_uploads(self) -> None:
        """A file keeps its Canvas number when the students' names are revealed."""
        named: dict[int, set[Person]] = defaultdict(set)
        hidden: dict[int, set[Person]] = defaultdict(set)
        for attempt in self.attempts:
            if attempt.sender.upload and (person := self._accounts.get(account_of(attempt))):
                (hidden if attempt.sender.anonymous else named)[attempt.sender.upload].add(person)
        for upload, people in sorted(hidden.items()):
            # The members of a group share one upload, so any pairing of them gives the same marks.
            if len(people) == len(named[upload]):
                for pair in zip(
                    *(sorted(side, key=lambda p: p.keys) for side in (named[upload], people)), strict=True
                ):
                    self._join(*pair)

    def _join_by_names(self) -> None:
        """A folder goes to the one listed person of that name, as does anybody if a list has only names."""
        listed_as = defaultdict(list)
        for scope, entries in self.rosters.items():
            for entry, person in zip(entries, self.listed[scope], strict=True):
                for spelling in spellings(entry.name) if not entry.former else ():
                    listed_as[spelling].append((scope, entry, person))
        # Where a plain list's numbers are a system's own, another number is another person.
        numbered = {
            (system, scope)
            for (system, own_id, scope), person in self._accounts.items()
            if any(entry.system == PLAIN and entry.number == own_id for _, entry in person.whole.entries)
        }
        claims = defaultdict(list)
        for person in (part for part in self._parts if not part.joined):
            if any(scope == COURSE and not entry.former for scope, entry in person.entries):
                continue
            accounts = {account_of(each) for each in person.attempts}
            by_folder = not person.entries and all(system in (PLAIN, BLACKBOARD) for system, _, _ in accounts)
            has_number = any((system, scope) in numbered for system, _, scope in accounts if system != PLAIN)
            found = {
                other.whole
                for spelling in person.spellings
                for scope, entry, other in listed_as[spelling]
                if by_folder
                or (scope == COURSE and (entry.system == PLAIN or not accounts and not person.handles))
                if not (has_number and entry.number)
            }
            if len(found) == 1:
                claims[found.pop()].append(person)
        for claimed, people in claims.items():
            if not any(self._are_rivals(a, b) for a in people for b in people if a is not b):
                for person in people:
                    self._join(claimed, person)

    @staticmethod
    def _are_rivals(first: Person, second: Person) -> bool:
        systems = [
            {(each.sender.system, each.assignment) for each in one.attempts} for one in (first, second)
        ]
        return first.differs_from(second) or bool(systems[0] & systems[1])

    def _label(self) -> None:
        for person in self.everybody:
            sender = person.own_sender
            if sender and sender.system == MOODLE:  # the first number, so that the label lasts the term
                numbers = [each.sender.id for each in person.attempts if each.sender.system == MOODLE]
                first = min(numbers, key=lambda number: (len(number), number))
                person.label = Sender(MOODLE, first, person.name or sender.name).label
            else:
                person.label = (
                    sender.label if sender else person.name or f"Participant_{person.detail('number')}"
                )
        names = Counter(person.name for person in self.everybody)
        taken: Counter[str] = Counter()
        for person in sorted(self.everybody, key=lambda person: (not person.attempts, person.keys)):
            if person.name and not person.attempts and names[person.name] > 1:
                sign = person.detail("number") or min(person.handles, default="")
                person.label = f"{person.label}_{sign}".rstrip("_")
            taken[person.label] += 1
            person.label += f" ({taken[person.label]})" * (taken[person.label] > 1)

    def owners(self, attempt: Attempt) -> list[Person]:
        """Whose work it is: one person's, or that of each member of a group."""
        account = account_of(attempt)
        parts = self.groups.get((account, attempt.assignment)) or [self._accounts[account]]
        return list(dict.fromkeys(part.whole for part in parts))

    def listed_as(self, entry: Entry, assignment: str) -> Person | None:
        """The person on a line of a system's own list."""
        return self._by_number.get(
            (entry.system, entry.number, assignment if entry.system == MOODLE else COURSE)
        )

    @cached_property
    def _by_number(self) -> dict[Account, Person]:
        return {
            (entry.system, entry.number, scope if entry.system == MOODLE else COURSE): person
            for person in self.everybody
            for scope, entry in person.entries
        }

    def has_worksheet(self, assignment: str) -> bool:
        return bool(assignment) and any(entry.system == MOODLE for entry in self.rosters.get(assignment, []))
