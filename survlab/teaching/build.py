"""Turn the solution notebooks into the exercises that students get."""

import copy
import json
import re
from collections.abc import Collection
from functools import lru_cache, partial
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.utils import compute_checksum, is_grade, is_solution

from survlab.course.keys import encode_key, key_source, set_name
from survlab.course.questions import Key
from survlab.course.stamps import stamp
from survlab.course.written import TEXT_STUB
from survlab.errors import DataError, listed, nearest
from survlab.teaching.closed import close, closed_sets, data_code, keep_closed_sets
from survlab.teaching.data_files import beside, check_none_outside, data_files, key_with_files

STUB = "# Your code here"


def read_solutions(folder: Path) -> dict[str, NotebookNode]:
    """The solution notebooks in a folder, by assignment name. An update's `NAME.new.ipynb` is not one."""
    paths = sorted(path for path in folder.glob("*.ipynb") if not re.search(r"\.new(-\d+)?$", path.stem))
    if not paths:
        raise DataError(
            f"There are no notebooks in {folder}. Run this in the workbook's folder; "
            "`survlab init DIR --with-solutions` makes one."
        )
    solutions = {}
    for path in paths:
        try:
            solutions[path.stem] = nbformat.read(path, as_version=4)
        except (ValueError, nbformat.ValidationError) as error:
            raise DataError(f"{path} cannot be read as a notebook: {error}") from None
    return solutions


def nbgrader_source(solution: NotebookNode) -> NotebookNode:
    """The notebook as nbgrader wants it: answers and hidden tests, without keys, explanations or outputs."""
    source = copy.deepcopy(solution)
    source.cells = [
        cell for cell in source.cells if not {"key", "solution"} & {*cell.metadata.get("tags", [])}
    ]
    for cell in source.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
            # A student may have used `work` for something else by the time a test runs.
            cell.source = re.sub(r"\bmark\(\s*work,", lambda _: f'mark("{set_name(solution)}",', cell.source)
        else:
            cell.source = re.sub(r"\s*<!-- numbers\b.*?-->", "", cell.source, flags=re.S)
    return source


def student_version(
    name: str, solution: NotebookNode, key_stamp: str = "", closed: bool = False
) -> NotebookNode:
    """The blank exercise, made by the steps of nbgrader's `generate_assignment`."""
    notebook = nbgrader_source(solution)
    _check_metadata(json.dumps(notebook))
    steps = [
        preprocessors.LockCells(),
        preprocessors.ClearSolutions(code_stub={"python": STUB}, text_stub=TEXT_STUB),
        preprocessors.ClearHiddenTests(),
        preprocessors.ClearMarkScheme(),
    ]
    for step in steps:
        notebook, _ = step.preprocess(notebook, {})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source = _with_placeholders(cell.source)
            cell.source = _with_stamp(cell.source, key_stamp) if key_stamp else cell.source
    if closed:
        close(notebook)
    notebook, _ = preprocessors.ComputeChecksums().preprocess(notebook, {})
    notebook.metadata["survlab"] = {"assignment": name, "format": 1} | ({"closed": True} if closed else {})
    return notebook


@lru_cache(maxsize=64)
def _check_metadata(notebook: str) -> None:
    """nbgrader checks its own schema afresh for every cell, which is most of the cost of a blank."""
    preprocessors.CheckCellMetadata().preprocess(nbformat.from_dict(json.loads(notebook)), {})


def _with_placeholders(code: str) -> str:
    """In a function the stub returns `...`. Elsewhere it goes, if the cell already shows what to fill in."""
    code = re.sub(rf"^( +){STUB}$", r"\1return ...  # replace this line with your code", code, flags=re.M)
    return (re.sub(rf"^{STUB}\n?", "", code, flags=re.M).strip() or STUB) if code.strip() else code


def _with_stamp(code: str, key_stamp: str) -> str:
    """A kernel cannot read its notebook's metadata, so the stamp goes into the set-up cell."""
    argument = f'"{key_stamp}"' if len(key_stamp) <= 90 else f'\n    "{key_stamp}"\n'
    return re.sub(r"(?m)^(\w+) = Exercises\(.*globals\(\)\).*$", rf"\g<0>\n\1.built_with({argument})", code)


def _check(name: str, solution: NotebookNode, key: Key) -> None:
    if key.assignment != name or set_name(solution) not in ("", name):
        other = key.assignment if key.assignment != name else set_name(solution)
        raise DataError(f"its set-up cell or its key says {other!r}, which must be the notebook's name")
    if any(cell.source.startswith("**Rubric") for cell in nbgrader_source(solution).cells):
        raise DataError('students would see its rubric. Give that cell the tag "solution"')
    tests = {
        cell.metadata.nbgrader.grade_id: cell.source
        for cell in nbgrader_source(solution).cells
        if cell.cell_type == "code" and is_grade(cell) and not is_solution(cell)
    }
    if unmatched := sorted(set(tests) ^ set(key.questions)):
        raise DataError(
            f"each question needs a test cell and a key with the same id: see {listed(unmatched)}"
        )
    for question_id, code in tests.items():
        if not re.search(
            rf"""mark\(\s*["']{re.escape(name)}["'],\s*["']{re.escape(question_id)}["']""", code
        ):
            raise DataError(
                f"the test cell {question_id} must call mark({name!r}, {question_id!r}, globals())"
            )


def exercise_files(solutions: Path, closed: Collection[str] | None = None) -> dict[Path, str | bytes]:
    """The content of every file that belongs in `exercises/`, by its path there."""
    files: dict[Path, str | bytes] = {}
    closed = closed_sets(solutions) if closed is None else closed
    for name, solution in read_solutions(solutions).items():
        try:
            files |= _files_of(name, solution, solutions.resolve(), name in closed)
        except Exception as error:  # the key is the teacher's own code, and may raise anything
            raise DataError(f"{solutions / name}.ipynb: {type(error).__name__}: {error}") from error
    return files


def _files_of(name: str, solution: NotebookNode, folder: Path, closed: bool) -> dict[Path, str | bytes]:
    code = key_source(solution)
    check_none_outside(folder, "\n".join(cell.source for cell in solution.cells if cell.cell_type == "code"))
    with beside(folder):
        key = key_with_files(code, data_files(folder, [code]))
        _check(name, solution, key)
        key_stamp = stamp(key)  # which tries every question
        code = data_code(code) if closed else code
    blank = student_version(name, solution, "" if closed else key_stamp, closed)
    needed = data_files(folder, [code, *(cell.source for cell in blank.cells)])
    return {
        Path(f"{name}.ipynb"): nbformat.writes(blank) + "\n",
        Path(f"{name}.data" if closed else f"keys/{name}.key"): encode_key(code),
        **{Path(path): content for path, content in needed.items()},
    }


def stale_files(workbook: Path, closed: Collection[str] | None = None) -> dict[Path, str | bytes]:
    """The files in `exercises/` that are missing or differ from what the solutions give."""
    stale = {}
    for inside, content in exercise_files(workbook / "solutions", closed).items():
        path = workbook / "exercises" / inside
        read = path.read_bytes if isinstance(content, bytes) else partial(path.read_text, "utf-8")
        if not path.is_file() or read() != content:
            stale[path] = content
    return stale


def build(
    workbook: Path, closing: Collection[str] = (), opening: Collection[str] = ()
) -> tuple[list[Path], list[Path]]:
    """Bring `exercises/` up to date. Returns the files written, and the copies kept of worked-in ones."""
    solutions, exercises = workbook / "solutions", workbook / "exercises"
    names = [path.stem for path in solutions.glob("*.ipynb")]
    for name in {*closing, *opening} - {*names}:
        raise DataError(f"{solutions} has no set called {name!r}. {nearest(name, names)}")
    closed = (closed_sets(solutions) - {*opening}) | {*closing}
    stale, backups = stale_files(workbook, closed), []
    keep_closed_sets(solutions, closed)
    for name in closed:
        (exercises / "keys" / f"{name}.key").unlink(missing_ok=True)
    for name in {*opening} - closed:
        (exercises / f"{name}.data").unlink(missing_ok=True)
    for path, content in stale.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".ipynb" and path.is_file() and _has_been_worked_in(path):
            free = (path.with_name(f"{path.stem}.kept-{n}.ipynb") for n in range(1, 10_000))
            backups.append(path.rename(next(each for each in free if not each.exists())))
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(stale), backups


def _has_been_worked_in(path: Path) -> bool:
    try:
        cells = nbformat.read(path, as_version=4).cells
        return any(compute_checksum(cell) != cell.metadata.nbgrader.checksum for cell in cells)
    except Exception:  # an added cell has no checksum, and a damaged file may still hold work
        return True
