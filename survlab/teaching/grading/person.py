"""A person: the lines of the rosters that are about them, and the files that they handed in."""

from dataclasses import dataclass, field

from survlab.teaching.grading.attempts import Attempt
from survlab.teaching.lms.forms import (
    BLACKBOARD,
    CANVAS,
    MOODLE,
    PLAIN,
    Entry,
    Sender,
    spellings,
    squeezed,
    words,
)

COURSE = ""  # the scope of a roster that is not one assignment's
Account = tuple[str, str, str]  # the system, its id, and the assignment if the id holds for that alone


def account_of(attempt: Attempt) -> Account:
    sender = attempt.sender
    scope = attempt.assignment if sender.system == MOODLE or sender.anonymous else COURSE
    return sender.system, sender.id or sender.name, scope


def could_be(sender: Sender, name: str) -> bool:
    """Whether the file bears some of the name, as it would after a change of surname, or bears none."""
    given = squeezed(sender.name)
    shared = any(word in given for word in words(name) if len(word) > 1 or not word.isascii())
    return shared or sender.anonymous or len(given) < 2 or not name


@dataclass(eq=False)
class Person:
    """`only_one` holds what a person can have but one of, such as a Canvas id or a line on one roster."""

    entries: list[tuple[str, Entry]] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)  # their own, and not their groups'
    only_one: dict[str, object] = field(default_factory=dict)
    keys: list[str] = field(default_factory=list)  # by which --same-person is remembered
    label: str = ""
    joined: "Person | None" = None

    @property
    def whole(self) -> "Person":
        return self.joined.whole if self.joined else self

    def differs_from(self, other: "Person", but_for: str = "") -> bool:
        shared = (self.only_one.keys() & other.only_one.keys()) - {but_for}
        return any(self.only_one[each] != other.only_one[each] for each in shared)

    def detail(self, name: str) -> str:
        """What the newest roster that has one gives as the name, id, login or email."""
        newest = sorted(
            (entry for _, entry in self.entries), key=lambda e: (e.saved, len(e.number), e.number)
        )
        return next(filter(None, (getattr(entry, name) for entry in reversed(newest))), "")

    @property
    def own_sender(self) -> Sender | None:
        """The last name that they handed in under. A system's is preferred to a folder's."""
        named = [each for each in self.attempts if not self.is_strange(each.sender)] or self.attempts
        ranked = sorted(named, key=lambda each: (each.sender.upload, each.seen, each.student))
        ranked.sort(key=lambda each: (not each.sender.anonymous, each.sender.system != PLAIN))
        return ranked[-1].sender if ranked else None

    def is_strange(self, sender: Sender) -> bool:
        """Whether a Canvas file has nothing of their name, and so may have a group's."""
        names = [entry.name for _, entry in self.entries if entry.name]
        return sender.system == CANVAS and bool(names) and not any(could_be(sender, name) for name in names)

    @property
    def name(self) -> str:
        sender = self.own_sender
        return self.detail("name") or (sender.name if sender and not sender.anonymous else "")

    @property
    def handles(self) -> set[str]:
        logins = {each.sender.id.casefold() for each in self.attempts if each.sender.system == BLACKBOARD}
        return logins.union(*(entry.handles for _, entry in self.entries))

    @property
    def spellings(self) -> set[str]:
        names = [entry.name for _, entry in self.entries]
        names += [each.sender.name for each in self.attempts if not each.sender.anonymous]
        return set().union(*map(spellings, {*names}))

    @property
    def assignments(self) -> set[str]:
        return {each.assignment for each in self.attempts}
