"""The start script, with this environment standing in for the one that it would install."""

import contextlib
import json
import os
import re
import runpy
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import pytest

from reference import ROOT

WITHOUT_INSTALLING = """import sys, start
start.PYTHON, start.set_up = sys.executable, lambda requirement: start.VENV.mkdir(exist_ok=True)
sys.exit(start.main(sys.argv[1:]))"""


@pytest.fixture
def start(tmp_path):
    shutil.copy(ROOT / "start.py", tmp_path)
    (tmp_path / "notebooks").mkdir()

    def run(*arguments):
        command = [sys.executable, "-c", WITHOUT_INSTALLING, *arguments, "--no-browser", "--ip=127.0.0.1"]
        environment = os.environ | {"JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime")}
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=tmp_path, env=environment, **output)

    return run


def fetch(address):
    """Jupyter gives its address a moment before it listens."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        with contextlib.suppress(OSError), direct.open(address) as reply:
            return json.load(reply)
        time.sleep(0.1)
    pytest.fail(f"Nothing answers at {address}")


@pytest.mark.parametrize(
    ("task", "page", "folders"),
    [
        ("learn", "notebooks", {"answers", "exercises", "notebooks"}),
        ("teach", "my-work/notebooks", {"my-work", "notebooks", "runtime"}),
    ],
)
def test_it_opens_the_working_copy_and_ends_with_the_address(tmp_path, start, task, page, folders):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with start(task, f"--port={port}") as script:
        try:
            lines = []
            while "http" not in (line := script.stdout.readline()) and line:
                lines.append(line)
            told = re.fullmatch(
                r"The workbook is at (http://127.0.0.1:\d+)/lab/tree/(.*)\?(token=\w+)\n", line
            )
            assert told and len(lines) <= 3, [*lines, line]
            assert told[2] == f"{page}/00_start_here.ipynb"
            listed = fetch(f"{told[1]}/api/contents?{told[3]}")["content"]
            assert {each["name"] for each in listed if each["type"] == "directory"} == folders
        finally:
            script.send_signal(signal.SIGTERM)
        assert script.stdout.read() == ""
    assert (tmp_path / "my-work/answers/04_product_limit.ipynb").is_file()
    assert "/my-work/" in (ROOT / ".gitignore").read_text().split()


def test_it_shows_why_jupyter_would_not_start(start):
    with start("edit", "--port=nonsense") as script:
        assert "nonsense" in script.stdout.read()
    assert script.returncode != 0


def test_it_says_what_the_install_is_doing(capsys):
    pip = [f"Collecting {name}>=1.0 (from survlab==0.1.0)\n" for name in "abcdef"]
    pip += ["  Downloading f-1.0.whl (16 MB)\n", "Installing collected packages: a, b, c, d, e, f\n"]
    runpy.run_path(str(ROOT / "start.py"))["tell_progress"](pip)
    first, second, third = capsys.readouterr().out.splitlines()
    assert (first, second) == ("  Fetching a, b, c, d, e", "  Fetching f")
    assert third.startswith("  Unpacking 6 ")


def test_it_explains_a_mistyped_task():
    done = subprocess.run([sys.executable, ROOT / "start.py", "tset"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "no task called 'tset'" in done.stdout and "start.py test" in done.stdout
