"""Turn the solution notebooks into the exercises that students get."""

import copy
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors

from survlab.course.keys import encode_key, key_source, run_key
from survlab.course.written import TEXT_STUB
from survlab.errors import DataError, listed

STUB = "# Your code here"


def read_solutions(folder: Path) -> dict[str, NotebookNode]:
    """The solution notebooks in a folder, by assignment name."""
    paths = sorted(folder.glob("*.ipynb"))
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
        else:
            cell.source = re.sub(r"\s*<!-- numbers\b.*?-->", "", cell.source, flags=re.S)
    return source


def student_version(name: str, solution: NotebookNode) -> NotebookNode:
    """The blank exercise, made by the steps of nbgrader's `generate_assignment`."""
    notebook = nbgrader_source(solution)
    steps = [
        preprocessors.CheckCellMetadata(),
        preprocessors.LockCells(),
        preprocessors.ClearSolutions(code_stub={"python": STUB}, text_stub=TEXT_STUB),
        preprocessors.ClearHiddenTests(),
    ]
    for step in steps:
        notebook, _ = step.preprocess(notebook, {})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source = _with_placeholders(cell.source)
    notebook, _ = preprocessors.ComputeChecksums().preprocess(notebook, {})
    notebook.metadata["survlab"] = {"assignment": name, "format": 1}
    return notebook


def _with_placeholders(code: str) -> str:
    """In a function the stub returns `...`. Elsewhere it goes, if the cell already shows what to fill in."""
    code = re.sub(rf"^( +){STUB}$", r"\1return ...  # replace this line with your code", code, flags=re.M)
    return (re.sub(rf"^{STUB}\n?", "", code, flags=re.M).strip() or STUB) if code.strip() else code


def _check_key(name: str, solution: NotebookNode) -> None:
    key = run_key(key_source(solution))
    if key.assignment != name:
        raise DataError(f"its key says Key({key.assignment!r}), which must be the notebook's name")
    tests = {
        cell.metadata.nbgrader.grade_id: cell.source
        for cell in solution.cells
        if cell.cell_type == "code" and cell.metadata.get("nbgrader", {}).get("grade")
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
        key.answers(question_id, "")


def exercise_files(solutions: Path) -> dict[Path, str]:
    """The text of every file that belongs in `exercises/`, by its path there."""
    files = {}
    for name, solution in read_solutions(solutions).items():
        try:
            _check_key(name, solution)
            files[Path(f"{name}.ipynb")] = nbformat.writes(student_version(name, solution)) + "\n"
        except Exception as error:  # the key is the teacher's own code, and may raise anything
            raise DataError(f"{solutions / name}.ipynb: {type(error).__name__}: {error}") from error
        files[Path("keys", f"{name}.key")] = encode_key(key_source(solution))
    return files


def stale_files(workbook: Path) -> dict[Path, str]:
    """The files in `exercises/` that are missing or differ from what the solutions give."""
    files = {
        workbook / "exercises" / path: text for path, text in exercise_files(workbook / "solutions").items()
    }
    return {
        path: text for path, text in files.items() if not path.is_file() or path.read_text("utf-8") != text
    }


def build(workbook: Path) -> tuple[list[Path], list[Path]]:
    """Bring `exercises/` up to date. Returns the files written, and the copies kept of worked-in ones."""
    stale, backups = stale_files(workbook), []
    for path, text in stale.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".ipynb" and path.is_file() and _has_been_worked_in(path):
            names = (path.with_name(f"{path.stem}.kept-{n}.ipynb") for n in range(1, 10_000))
            backups.append(path.rename(next(name for name in names if not name.exists())))
        path.write_text(text, encoding="utf-8", newline="\n")
    return list(stale), backups


def _has_been_worked_in(path: Path) -> bool:
    from nbgrader.utils import compute_checksum

    try:
        cells = nbformat.read(path, as_version=4).cells
        return any(compute_checksum(cell) != cell.metadata.nbgrader.checksum for cell in cells)
    except Exception:  # an added cell has no checksum, and a damaged file may still hold work
        return True
