"""What a file says, apart from what running it, saving it or moving it to another computer changes."""

import hashlib
import json
from typing import Any

Cell = dict[str, Any]
Notebook = dict[str, Any]


def as_notebook(content: bytes) -> Notebook | None:
    """The notebook as plain JSON, which reads more than Jupyter would. None if it is damaged."""
    try:
        notebook = json.loads(content)
        for cell in notebook["cells"]:
            cell["cell_type"].strip()
            cell.setdefault("metadata", {})
            _gist(cell), marking(cell).keys(), label_of(cell).strip()
        notebook.setdefault("metadata", {}).keys()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return dict(notebook)


def cells_in(content: bytes | None) -> list[Cell]:
    """The cells that hold anything. Shift+Enter adds an empty one at the foot of a notebook."""
    notebook = as_notebook(content or b"")
    return [cell for cell in notebook["cells"] if text_of(cell).strip()] if notebook else []


def as_bytes(notebook: Notebook) -> bytes:
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode(errors="backslashreplace")


def text_of(cell: Cell) -> str:
    return "".join(cell["source"]).replace("\r\n", "\n")


def marking(cell: Cell) -> dict[str, Any]:
    return cell["metadata"].get("nbgrader") or {}


def label_of(cell: Cell) -> str:
    """What names a cell from one edition to the next. A pasted cell gets a new id, but keeps the rest."""
    return marking(cell).get("grade_id") or cell.get("id") or ""


def is_answer(cell: Cell) -> bool:
    return bool(marking(cell).get("solution"))


def is_as_built(cell: Cell) -> bool:
    """Whether the cell matches its checksum. The sum is nbgrader's, which students do not install."""
    tags = marking(cell)
    graded, answer = bool(tags.get("grade")), is_answer(cell)
    parts = [text_of(cell), cell["cell_type"], graded, answer, not answer and (graded or tags.get("locked"))]
    points = [float(tags["points"])] if graded and isinstance(tags.get("points"), int | float) else []
    text = "".join(map(str, [*parts, label_of(cell), *points])).encode(errors="replace")
    return hashlib.md5(text, usedforsecurity=False).hexdigest() == tags.get("checksum")


def is_answered(content: bytes) -> bool:
    """Whether this is an exercise with something typed in an answer cell."""
    blanks = [cell for cell in cells_in(content) if is_answer(cell) and "checksum" in marking(cell)]
    return not all(map(is_as_built, blanks))


def digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:12]


def cell_digest(cell: Cell) -> str:
    return digest(json.dumps([cell["cell_type"], text_of(cell).rstrip()]).encode())


def version_of(name: str, content: bytes) -> str:
    """A digest that is the same for two files if nobody has written in either."""
    cells = cells_in(content) if name.endswith(".ipynb") else []
    return digest(json.dumps([_gist(cell) for cell in cells]).encode() if cells else content)


def _gist(cell: Cell) -> list[Any]:
    # JupyterLab writes an empty slide type and no tags into a cell that is merely inspected.
    slide = cell["metadata"].get("slideshow", {}).get("slide_type")
    return [cell_digest(cell), slide or "", cell["metadata"].get("tags") or []]
