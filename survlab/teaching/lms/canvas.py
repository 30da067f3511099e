"""Canvas, as its source has it (instructure/canvas-lms).

`lib/content_zipper.rb` names the downloads, `lib/gradebook_exporter.rb` and `lib/gradebook_importer.rb` write
and read the marks, and `infer_comment_context_from_filename` reads the names of feedback files.
"""

import re

from survlab.errors import DataError, listed
from survlab.teaching.lms.forms import CANVAS, Entry, Sender, squeezed, words
from survlab.teaching.lms.sheet import Sheet, as_number

UPLOAD = re.compile(r"(?P<name>.+?)_(?:(?P<late>LATE|late)_)?(?P<number>\d+)_(?P<upload>\d+)_.")
LINK_OR_TEXT = re.compile(
    r"(?P<name>.+?)_(?:(?P<late>LATE|late)_)?(?P<number>\d+)_(?P<upload>)(link|text)\.html$"
)
ANONYMOUS = re.compile(
    r"(?:(?P<late>LATE)_)?(?P<name>anon)_(?P<number>[A-Za-z0-9]+)_(?:(?P<upload>\d+)_.|(link|text)\.html$)"
)
NOT_FOR_MARKS = {"EX": "excused in Canvas", "N/A": "Canvas takes no mark (not assigned, or still anonymous)"}


def sender(name: str) -> Sender | None:
    """For a group's file the name is the group's, and the number is that of one member."""
    if not (found := ANONYMOUS.match(name) or UPLOAD.match(name) or LINK_OR_TEXT.match(name)):
        return None
    upload, late = int(found["upload"] or 0), bool(found["late"])
    return Sender(CANVAS, found["number"], found["name"], upload, late=late, anonymous=found.re is ANONYMOUS)


def is_export(sheet: Sheet) -> bool:
    return (
        sheet.headings[:2] == ["student", "id"]
        and "section" in sheet.headings
        or (sheet.headings[:3] == ["lastname", "firstname", "id"])
    )


def entries(sheet: Sheet) -> dict[int, Entry] | None:
    """The students of a gradebook export, or of a group set's export, by row."""
    if not is_export(sheet) and "canvas user id" not in sheet.headings:
        return None
    found = {}
    for row in range(1, len(sheet.rows)):
        parted = ", ".join(filter(None, [sheet.cell(row, "lastname"), sheet.cell(row, "firstname")]))
        entry = Entry(
            name=parted or sheet.rows[row][0],  # a group set's heading for it is translated
            number=sheet.cell(row, "id", "canvas user id"),
            system=CANVAS,
            id=sheet.cell(row, "sis user id", "user id"),
            login=sheet.cell(row, "sis login id", "login id"),
            group=sheet.cell(row, "group name"),
        )
        if entry.number and not _is_test_student(entry):
            found[row] = entry
    return found


def _is_test_student(entry: Entry) -> bool:
    """The account behind Student View. Its name is translated, but its login is always a long hash."""
    named = squeezed(entry.name) in ("studenttest", "teststudent")
    return not entry.id and (named or bool(re.fullmatch(r"[0-9a-f]{40}", entry.login)))


def marks_column(sheet: Sheet, assignment: str, most: float, wanted: str | None) -> tuple[int, str]:
    """The assignment's column, and its points possible as they are written."""
    points = next((row for row in sheet.rows if "Points Possible" in row[0]), [""] * len(sheet.headings))
    titles = {
        column: found
        for column, heading in enumerate(sheet.rows[0])
        if (found := re.fullmatch(r"(?s)(?P<title>.*) \((?P<id>\d+)\)", heading))
        and not re.search(r"(Current|Final|Override) (Score|Points|Grade)$", found["title"])
    }
    if wanted:
        fits = [[column for column, found in titles.items() if wanted in (found[0], *found.groups())]]
    else:
        own, parts = _parts(assignment), {column: _parts(found["title"]) for column, found in titles.items()}
        numbers = {part for part in own if part.isdigit()}
        # A likeness of names is trusted only if the column is also out of the right number of marks.
        same_points = [column for column in titles if as_number(points[column]) == most]
        fits = [
            [column for column in titles if parts[column] == own],
            [column for column in titles if own <= parts[column]],
            [c for c in titles if own - numbers and parts[c] == own - numbers],
            [c for c in same_points if numbers and numbers == {p for p in parts[c] if p.isdigit()}],
            [
                c
                for c in same_points
                if len(titles) == 1 and not (numbers and any(map(str.isdigit, parts[c])))
            ],
        ]
    if len(columns := next(filter(None, fits), [])) != 1:
        headings = listed((repr(found[0]) for found in titles.values()), most=40) or "none"
        raise DataError(
            f"Which column of {sheet.path} is for {assignment}? Name it with --column. Its assignments are: "
            f"{headings}. If yours is not among them, publish it in Canvas and export the gradebook again."
        )
    return columns[0], points[columns[0]]


def _parts(title: str) -> set[str]:
    """The words and numbers of a title, so that "Set 4" is like set_04."""
    return {part.lstrip("0") or "0" for word in words(title) for part in re.findall(r"\d+|\D+", word)}


def feedback_name(last: Sender) -> str:
    """Its first two numbers must be the user's id, and that of a file in their current submission."""
    name = squeezed(last.name)
    if not last.anonymous and (name.isdigit() or name == "anon" or not name.isalnum()):
        name = "student"
    return f"{name}_{last.id}_{last.upload}_feedback.html"
