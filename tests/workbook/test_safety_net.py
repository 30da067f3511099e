"""The checks on the workbook must themselves be able to fail, and must leave nothing out."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from reference import ROOT, worked


@pytest.mark.parametrize("chapter", range(1, 10))
def test_every_worked_answer_is_tested_or_has_a_reason(chapter):
    source = (ROOT / "tests" / "validation" / f"test_worked_{chapter:02}.py").read_text(encoding="utf-8")
    assert set(worked(chapter)) <= set(re.findall(r'"([a-z0-9-]+)"', source))


def test_nbval_fails_a_notebook_without_stored_outputs(tmp_path):
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 + 1")]), tmp_path / "unrun.ipynb"
    )
    shutil.copy(ROOT / "conftest.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "unrun.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "no stored output" in done.stdout
