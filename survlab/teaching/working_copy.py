"""Make a working copy of the lessons and exercises."""

from pathlib import Path

from survlab.course.workbook import workbook_folder
from survlab.errors import DataError


def copy_workbook(target: Path, with_solutions: bool) -> tuple[list[Path], list[Path]]:
    """Copy the files that `target` lacks. Returns those written, and those that differ and were kept."""
    if target.exists() and not target.is_dir():
        raise DataError(f"{target} is a file. Name a folder, new or old, to put the workbook in.")
    source = workbook_folder()
    patterns = ["notebooks/*.ipynb", "exercises/*.ipynb", "exercises/keys/*.key"]
    if with_solutions:
        patterns.append("solutions/*.ipynb")
    written, kept = [], []
    for original in sorted(path for pattern in patterns for path in source.glob(pattern)):
        copy = target / original.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            with copy.open("xb") as file:
                file.write(original.read_bytes())
            written.append(copy)
        except FileExistsError:
            if not copy.is_file() or copy.read_bytes() != original.read_bytes():
                kept.append(copy)
    return written, kept
