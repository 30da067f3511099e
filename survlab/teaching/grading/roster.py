"""Read a class list, and find who on it handed in nothing."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from survlab.errors import DataError
from survlab.reading.decoding import decode

NAMES = ("student", "full name", "name", "username")
NUMBERS = ("id", "identifier")
SURNAMES = ("last name", "surname")


def read_roster(path: Path) -> list[dict[str, str]]:
    """Each student's name and number, from a CSV file with headings or from a list with a name a line."""
    text = decode(path.read_bytes(), None)
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if not lines:
        raise DataError(f"The roster {path} is empty.")
    delimiter = max(",;\t", key=lines[0].count)
    heading, *rows = (row for row in csv.reader(io.StringIO(text.strip()), delimiter=delimiter) if row)
    heading = [word.strip().casefold().replace("_", " ") for word in heading]
    if not {*heading} & {*NAMES, *NUMBERS, *SURNAMES}:
        return [{"name": line.strip('"'), "number": ""} for line in dict.fromkeys(lines)]

    def first(row: dict[str, str], columns: Iterable[str]) -> str:
        return next((row[column].strip() for column in columns if row.get(column, "").strip()), "")

    roster = []
    for row in (dict(zip(heading, values, strict=False)) for values in rows):
        number = first(row, NUMBERS).removeprefix("Participant ")
        joined = f"{first(row, ['first name'])} {first(row, SURNAMES)}".strip()
        name = first(row, NAMES[:-1]) or joined or first(row, NAMES) or number
        if name and name != "Points Possible":  # a row of Canvas's export that is not a student
            roster.append({"name": name, "number": number})
    return roster


def _spellings(name: str) -> set[str]:
    """Canvas writes "Doe, Zoë" as doezoe, and Moodle as Zoë Doe."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    words = re.findall(r"[^\W_]+", plain) or [name]
    return {
        "".join(words[turn:] + words[:turn]) if not plain.isdigit() else plain for turn in range(len(words))
    }


def absent(roster: list[dict[str, str]], students: Iterable[str]) -> list[str]:
    """The names on the roster that match none of the students. A student accounts for one name only."""
    exact, loose = {}, {}
    for student in students:
        name, number = lms.groups() if (lms := re.fullmatch(r"(.+)_(\d+)", student)) else (student, student)
        exact[student], loose[student] = {student, number}, _spellings(student) | _spellings(name)

    waiting = roster
    for known, forms in (
        (exact, lambda entry: {*entry.values()}),
        (loose, lambda entry: _spellings(entry["name"])),
    ):
        unmatched = []
        for entry in waiting:
            spelt = forms(entry)
            if (match := next((student for student in known if known[student] & spelt), None)) is None:
                unmatched.append(entry)
            else:
                del exact[match], loose[match]
        waiting = unmatched
    names = [entry["name"] for entry in roster]
    return [
        e["name"] if names.count(e["name"]) == 1 else f"{e['name']}_{e['number']}".rstrip("_")
        for e in waiting
    ]
