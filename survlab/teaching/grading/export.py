"""Write the assignments as a plain nbgrader course, for JupyterHub."""

from pathlib import Path

import nbformat

from survlab.errors import DataError
from survlab.teaching.build import STUB, TEXT_STUB, exercise_files, nbgrader_source, read_solutions
from survlab.teaching.grading.gradebook import CONFIG
from survlab.teaching.grading.store import INDEX, write_whole

# A function needs a body, so the stub is more than a comment.
COURSE_CONFIG = f"""{CONFIG}c.ClearSolutions.code_stub = {{"python": {f"pass  {STUB}"!r}}}
c.ClearSolutions.text_stub = {TEXT_STUB!r}
c.OverwriteCells.add_missing_cells = True
"""


def export_course(solutions: Path, course: Path) -> list[str]:
    """Write `source/`, with each key beside its notebook. An existing configuration is kept."""
    if (course / INDEX).exists():
        raise DataError(f"{course} holds the results of `survlab grade`. Export to another folder.")
    files = exercise_files(solutions)
    assignments = read_solutions(solutions)
    for name, solution in assignments.items():
        folder, key = course / "source" / name, Path("keys", f"{name}.key")
        write_whole(folder / f"{name}.ipynb", nbformat.writes(nbgrader_source(solution)) + "\n")
        write_whole(folder / key, files[key])
    if not (config := course / "nbgrader_config.py").exists():
        write_whole(config, COURSE_CONFIG)
    return list(assignments)
