"""The `survlab` command."""

import argparse
import importlib.util
import io
import math
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from survlab.course.workbook import workbook_folder
from survlab.errors import DataError
from survlab.teaching.grading.limits import Limits
from survlab.teaching.working_copy import copy_workbook
from survlab.teaching.working_copy.update import update


def _need_nbgrader() -> None:
    _need_teachers_tools("nbgrader")


def _need_teachers_tools(*modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        raise DataError(
            "This command needs the teacher's tools. In a clone of survlab, run `python start.py teach` "
            'or `pip install ".[teach]"`.'
        )


def _init(arguments: argparse.Namespace) -> int:
    written, kept = copy_workbook(arguments.folder, arguments.with_solutions, arguments.with_answers)
    print(f"Wrote {len(written)} files to {arguments.folder}.")
    for path in kept:
        print(f"Kept your own {path}")
    if kept:
        print(f'To bring those up to date, and keep your work in them: survlab update "{arguments.folder}"')
    print(f'To begin: cd "{arguments.folder}", run jupyter lab, and open notebooks/00_start_here.ipynb')
    return 0


def _update(arguments: argparse.Namespace) -> int:
    options = {name: getattr(arguments, name) for name in ("clone", "keep_sources", "any_edition")}
    try:
        report, is_complete = update(arguments.folder, **options)
    except KeyboardInterrupt:
        print("Interrupted, and nothing is lost. Run the same command again to finish.", file=sys.stderr)
        return 130
    print(report)
    return 0 if is_complete else 1


def _build(arguments: argparse.Namespace) -> int:
    _need_nbgrader()
    from survlab.teaching.build import build

    written, backups = build(arguments.folder)
    for path in backups:
        print(f"An exercise had been worked in, and is kept as {path}")
    print("\n".join(f"Wrote {path}" for path in written) or "The exercises are up to date.")
    return 0


def _refresh(arguments: argparse.Namespace) -> int:
    from survlab.teaching.refresh import refresh

    everything = [*sorted(Path("notebooks").glob("*.ipynb")), *sorted(Path("solutions").glob("*.ipynb"))]
    if not (paths := arguments.notebooks or everything):
        raise DataError("There are no notebooks/ or solutions/ here. Run this in the workbook's folder.")
    for path in paths:
        refresh(path)
        print(f"Refreshed {path}", flush=True)
    return 0


def _outline(arguments: argparse.Namespace) -> int:
    from survlab.teaching.lessons.cells import find_lessons
    from survlab.teaching.lessons.outline import outline, write_times

    status = 0
    for path in find_lessons(arguments.chapters):
        if arguments.write:
            write_times(path)
        table, faults = outline(path)
        print(table, *faults, "", sep="\n")
        status |= bool(faults)
    return status


def _slides(arguments: argparse.Namespace) -> int:
    _need_teachers_tools("playwright")
    from survlab.teaching.lessons.cells import find_lessons
    from survlab.teaching.lessons.printing import offline_page, print_lesson

    status, lessons = 0, find_lessons(arguments.chapters)
    with offline_page() as page:
        for path in lessons:
            (deck, handout), faults = print_lesson(page, path, arguments.out, arguments.core)
            print(f"Wrote {deck} and {handout}", *faults, sep="\n", flush=True)
            status |= bool(faults)
    return status


def _solutions(arguments: argparse.Namespace) -> Path:
    here = Path("solutions")
    return Path(arguments.solutions or (here if here.is_dir() else workbook_folder() / here))


@contextmanager
def _stopping_gently() -> Iterator[None]:
    """End on a termination signal as on Ctrl-C."""
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    terminate = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, interrupt)
        signal.signal(signal.SIGTERM, terminate)


def _grade(arguments: argparse.Namespace) -> int:
    _need_nbgrader()
    from survlab.teaching.grading.inbox import open_inbox
    from survlab.teaching.grading.roster import read_roster
    from survlab.teaching.grading.store import Store

    if arguments.out.resolve().is_relative_to(arguments.submissions.resolve()):
        raise DataError("--out must be outside SUBMISSIONS, which is never changed.")
    roster = read_roster(arguments.roster) if arguments.roster else None
    limits = Limits(arguments.timeout, arguments.max_memory, arguments.max_output, arguments.max_file)
    with _stopping_gently(), open_inbox(arguments.submissions, arguments.roster) as inbox:
        if not inbox and not roster:
            raise DataError(f"There are no submissions in {arguments.submissions}.")
        store = Store.create(arguments.out)
        store.index["roster"] = store.index["roster"] if roster is None else roster
        options = {"only": arguments.assignment, "jobs": arguments.jobs, "force": arguments.force}
        try:
            with store.locked():
                from survlab.teaching.grading.batch import grade  # slow, so it follows the refusals

                grade(inbox, store, _solutions(arguments), limits, **options)
        except KeyboardInterrupt:
            print("Interrupted. Run the same command again to carry on.", file=sys.stderr)
            return 130
    return 0


def _formgrade(arguments: argparse.Namespace) -> int:
    _need_nbgrader()
    from survlab.teaching.grading.store import Store

    store = Store(arguments.folder)
    from survlab.teaching.grading.formgrade import formgrade

    with _stopping_gently():
        return formgrade(store, open_browser=not arguments.no_browser)


def _export(arguments: argparse.Namespace) -> int:
    _need_nbgrader()
    from survlab.teaching.grading.export import export_course

    names = export_course(_solutions(arguments), arguments.folder)
    print(f"Wrote an nbgrader course to {arguments.folder}, with {', '.join(names)}.")
    return 0


def _positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def _add_grading(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    grade = commands.add_parser("grade", help="mark a class's notebooks")
    grade.add_argument("submissions", type=Path, metavar="SUBMISSIONS", help="a folder or a zip")
    grade.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the gradebook is kept")
    grade.add_argument("--roster", type=Path, metavar="FILE", help="a class list, to show who is missing")
    grade.add_argument("--assignment", metavar="NAME", help="mark only this one, such as 04_product_limit")
    grade.add_argument("--force", action="store_true", help="mark unchanged submissions again too")
    grade.add_argument(
        "--jobs", type=lambda text: math.ceil(_positive(text)), metavar="N", help="kernels at once"
    )
    for option, unit, default, meaning in [
        ("--timeout", "SECONDS", Limits.cell_seconds, "time for one cell"),
        ("--max-memory", "MB", Limits.memory_mb, "memory for one submission"),
        ("--max-output", "KB", Limits.output_kb, "output kept from one cell"),
        ("--max-file", "MB", Limits.file_mb, "size of one file"),
    ]:
        grade.add_argument(
            option, type=_positive, default=default, metavar=unit, help=f"{meaning} ({default})"
        )
    grade.set_defaults(run=_grade)

    formgrade = commands.add_parser("formgrade", help="mark the written answers, in nbgrader's Formgrader")
    formgrade.add_argument("folder", type=Path, metavar="DIR", help="the --out of survlab grade")
    formgrade.add_argument("--no-browser", action="store_true", help="only print the address")
    formgrade.set_defaults(run=_formgrade)

    export = commands.add_parser("export", help="write the assignments as an nbgrader course")
    export.add_argument("folder", type=Path, metavar="DIR", help="the course's folder")
    export.set_defaults(run=_export)
    for command in (grade, export):
        where = "the solution notebooks (./solutions, or else those installed)"
        command.add_argument("--solutions", type=Path, metavar="FOLDER", help=where)


def _add_lessons(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    outline = commands.add_parser("outline", help="print a lesson's minutes, and check its slides")
    outline.add_argument("--write", action="store_true", help="correct the times that are stated")
    outline.set_defaults(run=_outline)
    slides = commands.add_parser("slides", help="write each lesson as a PDF deck and a handout")
    slides.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the PDFs")
    slides.add_argument("--core", action="store_true", help="leave out the parts that go further")
    slides.set_defaults(run=_slides)
    for command in (outline, slides):
        which = "a number, or a notebook's path; all, if none is named"
        command.add_argument("chapters", nargs="*", metavar="CHAPTER", help=which)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="survlab", description="A workbook that teaches survival analysis.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="write a working copy of the lessons and exercises")
    init.add_argument("folder", type=Path, metavar="DIR", help="files already there are never overwritten")
    init.add_argument("--with-answers", action="store_true", help="add the worked answers, to read")
    init.add_argument("--with-solutions", action="store_true", help="add those, and their source to edit")
    init.set_defaults(run=_init)

    renew = commands.add_parser("update", help="bring a working copy up to date, and keep all the work in it")
    renew.add_argument("folder", type=Path, metavar="DIR", help="the working copy")
    renew.add_argument("--clone", type=Path, metavar="CLONE", help="first fetch the work done in this clone")
    renew.add_argument("--keep-sources", action="store_true", help="leave the clone's edited lessons alone")
    renew.add_argument("--any-edition", action="store_true", help="update sets that someone else built too")
    renew.set_defaults(run=_update)

    build = commands.add_parser("build", help="write exercises/ from solutions/")
    build.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="DIR", help="the workbook")
    build.set_defaults(run=_build)

    refresh = commands.add_parser("refresh", help="run lessons and solutions, and store their outputs")
    refresh.add_argument("notebooks", type=Path, nargs="*", metavar="NOTEBOOK", help="all, if none is named")
    refresh.set_defaults(run=_refresh)
    _add_lessons(commands)
    _add_grading(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # never fail on a name that the console cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (DataError, OSError) as error:
        print(f"survlab: {error}", file=sys.stderr)
        return 2
