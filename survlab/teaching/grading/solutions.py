"""Find the solutions that a gradebook's assignments are marked with, and keep a copy of them."""

import os
from pathlib import Path

from survlab.course.workbook import workbook_folder
from survlab.errors import DataError, listed
from survlab.teaching.grading.assignments import Assignment, read_assignments
from survlab.teaching.grading.migration import STOCK_VERSIONS
from survlab.teaching.grading.store import Store, write_whole

INSTALLED = "installed"


def installed_folder() -> Path:
    return (workbook_folder() / "solutions").resolve()


def kept_folder(store: Store, name: str, version: str) -> Path:
    return store.folder / "kept" / "solutions" / name / version[:12]


def kept_assignment(store: Store, name: str) -> Assignment | None:
    """The assignment as it was last marked. Format 1 kept none."""
    folder = kept_folder(store, name, store.index["assignments"][name]["version"])
    return read_assignments(folder)[name] if (folder / f"{name}.ipynb").is_file() else None


def _home(store: Store, name: str) -> Path | None:
    """The folder that the solution came from, if it is still there, or has moved along with the gradebook."""
    for place in store.index["assignments"][name].get("folders", []):
        folder = installed_folder() if place == INSTALLED else (store.folder / place).resolve()
        if (folder / f"{name}.ipynb").is_file():
            return folder
    return None


def find_solutions(store: Store, named: Path | None) -> dict[str, Assignment]:
    """Those in the named folder, and otherwise those used before. The current folder only adds new ones."""
    homes = {name: _home(store, name) for name in store.index["assignments"]}
    folders = [named] if named else [each for each in homes.values() if each and each != installed_folder()]
    here = Path("solutions")
    if not named and any(here.glob("*.ipynb")):
        folders.append(here.resolve())
    if not named and (not folders or installed_folder() in homes.values()):
        folders.append(installed_folder())
    read = {folder: read_assignments(folder) for folder in dict.fromkeys(folders)}

    found = {name: each for folder in reversed(read) for name, each in read[folder].items()}
    for name, home in homes.items():
        if not (named and name in found):
            used = read[home][name] if home in read else kept_assignment(store, name)
            found |= {name: used} if used else {}
    for name, other in read.get(here.resolve(), {}).items() if not named else ():
        if name in homes and other.version != found[name].version:
            print(f"{name} differs in ./solutions, which is not used unless you pass --solutions solutions.")
    return found


def check_change(store: Store, assignment: Assignment, named: bool, dropped: list[str]) -> None:
    """Stop before anything is written, if marking with this solution would take marks away unasked."""
    name, known = assignment.name, store.index["assignments"].get(assignment.name)
    if known is None or known["version"] == assignment.version:
        return
    now = {question["id"]: question["written"] for question in assignment.questions}
    gone = [each["id"] for each in known["questions"] if each["id"] not in now]
    if unasked := [each for each in gone if each not in dropped]:
        options = " ".join(f"--drop-question {each}" for each in unasked)
        raise DataError(
            f"The gradebook has marks for {listed(unasked, most=30)}, which {name} in "
            f"{assignment.folder} lacks. Nothing was changed. If these are the wrong solutions, name the "
            f"right ones with --solutions. If you mean to take the question out, add {options}."
        )
    if not named and "folders" not in known and not known["version"].startswith(STOCK_VERSIONS):
        raise DataError(
            f"{name} was marked with solutions that differ from those in {assignment.folder}. Nothing was "
            "changed. Name the right ones with --solutions, and they will be remembered."
        )


def keep_solution(store: Store, assignment: Assignment) -> list[str]:
    """Copy the solution into the gradebook. Returns where to look for changes to it."""
    copy = kept_folder(store, assignment.name, assignment.version)
    for path, content in assignment.whole.items():
        write_whole(copy / path, content)
    if assignment.folder is None or assignment.folder == copy:
        return list(store.index["assignments"][assignment.name].get("folders", []))
    if assignment.folder == installed_folder():
        return [INSTALLED]
    try:
        return [Path(os.path.relpath(assignment.folder, store.folder)).as_posix(), str(assignment.folder)]
    except ValueError:  # on another drive
        return [str(assignment.folder)]
