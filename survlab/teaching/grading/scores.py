"""Keep the gradebook in step with the records: automatic marks, and hand marks that must follow a person."""

from survlab.course.answers import RIGHT
from survlab.teaching.grading.gradebook import Gradebook
from survlab.teaching.grading.store import Record, Store
from survlab.teaching.grading.term import Term


def automatic_marks(store: Store, record: Record) -> dict[str, float]:
    marks = {}
    for question in store.index["assignments"][record["assignment"]]["questions"]:
        if not question["written"] and (hint := record["hints"].get(question["id"])):
            share = hint.get("share", 0) if store.index["partial_credit"] else 0
            marks[question["id"]] = question["points"] * (1 if hint["status"] == RIGHT else share)
    return marks


def note_total(store: Store, record: Record, earlier: Record | None) -> None:
    """A fall stays on the record until the marks next change, so that an interrupted run cannot hide it."""
    total = round(sum(automatic_marks(store, record).values()), 6)
    before, fell_from = (earlier.get("auto", total), earlier.get("fell_from")) if earlier else (total, None)
    record.pop("fell_from", None)
    if total < before or (total == before and fell_from):
        record["fell_from"] = before if total < before else fell_from or 0
    record["auto"] = total


def changed_answers(earlier: Record, later: Record) -> set[str]:
    """The questions whose written answer or whose verdict is not what it was. A key may reword a verdict."""
    is_new_work = any(earlier.get(part, []) != later.get(part, []) for part in ("digest", "pictures"))
    changed = {
        name
        for name, text in later["written"].items()
        if is_new_work and earlier["written"].get(name) != text
    }
    for name, hint in later["hints"].items():
        old = earlier["hints"].get(name)
        if not old or old["status"] != hint["status"] or (is_new_work and old["message"] != hint["message"]):
            changed.add(name)
    return changed


def settle(store: Store, gradebook: Gradebook, term: Term) -> None:
    """Safe to do at any time, and again: after a run, a change of rules, or the return of a backup."""
    seats = term.seats()
    scores: dict[str, dict[str, dict[str, float]]] = {name: {} for name in store.index["assignments"]}
    for (seat, assignment), standing in seats.items():
        record = store.record(seat, assignment)
        if not record or record["fault"] or record.get("replaced"):
            continue
        for other in term.earlier_records(standing) if record["digest"] == standing.counted.digest else []:
            if (other["student"], assignment) not in seats:
                _take_over(store, gradebook, record, other)
        record.pop("returned", None)
        note_total(store, record, record)
        store.keep(record)
        scores[assignment][seat] = automatic_marks(store, record)
    for assignment, marks in scores.items():
        gradebook.set_automatic_marks(assignment, marks)


def _take_over(store: Store, gradebook: Gradebook, record: Record, other: Record) -> None:
    """Hand marks are copied, not moved. If both had one, that on the work which counts is used."""
    seat, assignment = record["student"], record["assignment"]
    changed, overrule = changed_answers(other, record), record.get("returned", False)
    clashes = gradebook.copy_hand_marks(assignment, other["student"], seat, changed, overrule)
    if clashes:
        record["alerts"].append(f"you also marked {', '.join(clashes)} under the name {other['student']}")
    if "auto" in record and other.get("auto", 0) > record["auto"]:
        record["fell_from"] = other["auto"]
    store.keep(record)
    gradebook.withdraw(other["student"], assignment)
    store.keep(other | {"replaced": True})
