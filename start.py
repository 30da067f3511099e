"""Set survlab up in .venv, beside this file, and then use it.

python start.py          bring your copy in my-work/ up to date, and open it in JupyterLab
python start.py teach    the same, with grading, printed slides and the sources beside it
python start.py edit     open the sources, to change the workbook itself
python start.py test     run the tests
python start.py book     build the web edition in site/

Any further arguments go to JupyterLab, pytest or Sphinx.
"""

import hashlib
import os
import re
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
WORK = "my-work"
FIRST_PAGE = "notebooks/00_start_here.ipynb"
# Left by every task but a student's, so that an author's edits are never taken for a student's notes.
AUTHOR = VENV / "edits-the-sources"


def lab(page: str) -> "list[str]":
    command = ["jupyterlab", f"--LabApp.default_url=/lab/tree/{page}"]
    # Installing puts a copy of the slide show in .venv. This one keeps up with `git pull`.
    command.append(f"--LabApp.extra_labextensions_path={ROOT / 'survlab' / 'teaching' / 'lessons'}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in a container
    return command


# For each task: what to install, and the module to run with its arguments.
TASKS = {
    "learn": (".", lab(FIRST_PAGE)),
    "teach": (".[teach]", lab(f"{WORK}/{FIRST_PAGE}")),
    "edit": (".[dev]", lab(FIRST_PAGE)),
    "test": (".[dev]", ["pytest", "-n", "auto", "--maxprocesses", "4"]),
    "book": (".[book]", ["survlab.teaching.site", ".", "site"]),
}


def say(text: str) -> None:
    print(text, flush=True)


def start(arguments: "list[str]", overheard: bool = False, folder: Path = ROOT) -> "subprocess.Popen[str]":
    """Run a module in the environment. If it is `overheard`, what it prints comes to us."""
    environment = dict(os.environ, PATH=f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}")
    return subprocess.Popen(
        [PYTHON, "-P", "-m", *arguments],  # -P: a student's random.py must not stand in for Python's
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL if overheard else None,  # or Jupyter would ask, unseen, whether to stop
        stdout=subprocess.PIPE if overheard else None,
        stderr=subprocess.STDOUT if overheard else None,
        text=True,
        errors="replace",
    )


def stop(advice: str) -> None:
    sys.exit(f"\nSet-up stopped at the error above. {advice}")


def set_up(requirement: str) -> None:
    """Make the environment and install into it, unless that has been done for these very versions."""
    # An environment does not survive being moved, so it records where it was made.
    place = VENV / ("made-at-" + hashlib.sha256(os.fsencode(ROOT)).hexdigest()[:16])
    if not (place.exists() and os.path.exists(PYTHON)):
        if VENV.exists() and any(VENV.iterdir()) and not (VENV / "pyvenv.cfg").exists():
            sys.exit(f"{VENV} is not a Python environment. Move it out of the way, and run this again.")
        for old in [*VENV.glob("made-at-*"), *VENV.glob("installed-*")]:
            old.unlink()
        say(f"Making a Python environment in {VENV}")
        if subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
            stop("On Debian or Ubuntu, install the package python3-venv first.")
        place.touch()

    wanted = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    done = VENV / ("installed-" + hashlib.sha256(wanted + requirement.encode()).hexdigest()[:16])
    if not done.exists():
        say("Installing JupyterLab and the libraries. The first time takes a few minutes, and about 700 MB.")
        pip = start(["pip", "install", "-c", "constraints.txt", "-e", requirement], overheard=True)
        last_lines = tell_progress(pip.stdout or [])
        if pip.wait():
            say("".join(last_lines))
            stop("Check your internet connection, and run this again.")
        done.touch()


def tell_progress(pip_lines: "Iterable[str]") -> "deque[str]":
    """Say what pip is doing, more briefly than it does. Returns its last lines."""
    last_lines: deque[str] = deque(maxlen=30)
    names: list[str] = []
    for line in pip_lines:
        last_lines.append(line)
        if fetching := re.match(r"Collecting ([\w.-]+)", line):
            names.append(fetching[1])
        is_unpacking = line.startswith("Installing collected packages")
        if names and (len(names) == 5 or is_unpacking):
            say(f"  Fetching {', '.join(names)}")
            names.clear()
        if is_unpacking:
            say(f"  Unpacking {line.count(',') + 1} of them. This is the slow part, and prints nothing.")
    return last_lines


def update_working_copy() -> None:
    author = ["--keep-sources"] if AUTHOR.exists() else []
    if start(["survlab", "update", WORK, "--clone", ".", *author]).wait():
        if not (ROOT / WORK / FIRST_PAGE).exists():
            stop("Your working copy could not be made.")
        say("Your copy could not be brought wholly up to date. It opens as it is.")


def tell_address(jupyter_lines: "Iterable[str]", last_lines: "deque[str]") -> None:
    """Of all that Jupyter logs, pass on only where it is."""
    is_near = is_told = False
    for line in jupyter_lines:
        last_lines.append(line)
        is_near = is_near or "is running at" in line
        if is_near and not is_told and (address := re.search(r"https?://\S+", line)):
            say("Keep this window open while you work. To finish, save your notebooks and press Ctrl+C here.")
            say(f"The workbook is at {address[0]}")
            is_told = True


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is how an older Python finds out
        sys.exit(f"survlab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    task = arguments.pop(0) if arguments and not arguments[0].startswith("-") else "learn"
    if task not in TASKS or arguments[:1] in (["-h"], ["--help"]):
        print(__doc__ if task in TASKS else f"There is no task called {task!r}.\n\n{__doc__}")
        return 0 if task in TASKS else 2
    requirement, command = TASKS[task]
    set_up(requirement)
    if task != "learn":
        AUTHOR.touch()
    if task in ("learn", "teach"):
        update_working_copy()

    is_quiet = command[0] == "jupyterlab" and not {"--debug", "--help-all", "--version"} & {*arguments}
    child = start([*command, *arguments], is_quiet, ROOT / WORK if task == "learn" else ROOT)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the child too, which stops in good order
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    # In a thread, since a browser that Jupyter opens holds the pipe for as long as it runs.
    last_lines: deque[str] = deque(maxlen=30)
    listener = threading.Thread(target=tell_address, args=(child.stdout or [], last_lines), daemon=True)
    listener.start()
    if child.wait():
        listener.join(2)
        print("".join(last_lines), end="", file=sys.stderr)
    return child.returncode


if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # the console may not have a folder's letters
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("\nStopped. Run this again to carry on.")
