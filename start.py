"""Set survlab up in .venv, beside this file, and then use it.

python start.py          open the workbook in JupyterLab
python start.py teach    the same, with grading and printed slides
python start.py test     run the tests
python start.py book     build the web edition in site/

Any further arguments go to JupyterLab, pytest or Sphinx.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))

LAB = ["jupyterlab", "--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb"]
# Installing puts a copy of the slide show in .venv. This one keeps up with `git pull`.
LAB.append(f"--LabApp.extra_labextensions_path={ROOT / 'survlab' / 'teaching' / 'lessons'}")
if hasattr(os, "geteuid") and os.geteuid() == 0:
    LAB.append("--allow-root")  # as in a container

# For each task: what to install, and the module to run with its arguments.
TASKS = {
    "learn": (".", LAB),
    "teach": (".[teach]", LAB),
    "test": (".[dev]", ["pytest", "-n", "auto", "--maxprocesses", "4"]),
    "book": (".[book]", ["sphinx", "--fail-on-warning", "--conf-dir", "docs", ".", "site"]),
}


def run_or_stop(command: "list[str]", advice: str) -> None:
    if subprocess.call(command, cwd=ROOT):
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
        print(f"Making a Python environment in {VENV}", flush=True)
        advice = "On Debian or Ubuntu, install the package python3-venv first."
        run_or_stop([sys.executable, "-m", "venv", str(VENV)], advice)
        place.touch()

    wanted = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    done = VENV / ("installed-" + hashlib.sha256(wanted + requirement.encode()).hexdigest()[:16])
    if not done.exists():
        print("Installing. The first time takes a few minutes.", flush=True)
        install = [PYTHON, "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "-e", requirement]
        run_or_stop(install, "Check your internet connection, and run this again.")
        done.touch()


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is how an older Python finds out
        sys.exit(f"survlab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    task = arguments.pop(0) if arguments and not arguments[0].startswith("-") else "learn"
    if task not in TASKS or arguments[:1] in (["-h"], ["--help"]):
        print(__doc__ if task in TASKS else f"There is no task called {task!r}.\n\n{__doc__}")
        return 0 if task in TASKS else 2
    requirement, command = TASKS[task]
    set_up(requirement)

    environment = dict(os.environ, PATH=f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}")
    child = subprocess.Popen([PYTHON, "-m", *command, *arguments], cwd=ROOT, env=environment)
    signal.signal(
        signal.SIGINT, signal.SIG_IGN
    )  # Ctrl-C reaches the child too, which shuts down in good order
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
