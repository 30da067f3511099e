"""Compare the IDs typed in one assignment with each other, and with the roster. No mark changes."""

import difflib
from collections import defaultdict
from collections.abc import Iterator

from survlab.course.draws import tidy_id
from survlab.errors import listed
from survlab.teaching.grading.people import People
from survlab.teaching.grading.person import Person
from survlab.teaching.grading.term import Standing
from survlab.teaching.lms.forms import CANVAS, PLAIN

A_WHOLE_CLASS = 5


def id_alerts(typed: dict[Standing, list[str]], people: People) -> Iterator[tuple[Standing, str]]:
    work = {each: each.counted.sender.upload or each.seat for each in typed}  # a group has one between them
    users: dict[str, dict[object, str]] = defaultdict(dict)
    for standing, ids in typed.items():
        for each in filter(None, ids):
            users[each].setdefault(work[standing], standing.person.label)
    for standing, ids in typed.items():
        if "" in ids:
            yield standing, "no ID, so marked on the practice data"
        if len(ids) > 1:
            yield standing, "the ID changes within the notebook"
        if others := {user for each in ids for key, user in users[each].items() if key != work[standing]}:
            yield standing, f"ID shared with {listed(sorted(others), most=3)}"
    yield from _against_the_roster({each: ids for each, ids in typed.items() if any(ids)}, people)


def _against_the_roster(typed: dict[Standing, list[str]], people: People) -> Iterator[tuple[Standing, str]]:
    """If a whole class typed IDs of a kind that the roster lacks, nobody has made a slip."""
    own = {each: set().union(*map(_accepted, people.owners(each.counted))) for each in typed}
    matches = sum(bool(own[each] & {*ids}) for each, ids in typed.items())
    for standing, ids in typed.items():
        if not own[standing] or own[standing] & {*ids}:
            continue
        listed_id, close = (
            _listed_id(standing.person),
            difflib.get_close_matches(ids[-1], sorted(own[standing]), 1, 0.7),
        )
        is_expected = listed_id and (matches or len(typed) < A_WHOLE_CLASS)
        if is_expected or 2 * matches > len(typed) or (close and matches):
            yield (
                standing,
                f"the ID {ids[-1]} is not the roster's ({listed_id or [*close, min(own[standing])][0]})",
            )


def _accepted(person: Person) -> set[str]:
    ids = person.handles | {entry.number for _, entry in person.entries if entry.system == CANVAS}
    return {tidy_id(form) for each in ids for form in (each, each.partition("@")[0])}


def _listed_id(person: Person) -> str:
    """A plain list's `id` may be the university's, or only the number in the names of their files."""
    in_files = {each.sender.id for each in person.attempts if each.sender.system != PLAIN}
    plain = {entry.number for _, entry in person.entries if entry.system == PLAIN} - in_files
    return person.detail("id") or max(plain, default="") or person.detail("login")
