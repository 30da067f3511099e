"""The worked answers, as a lone student reads them."""

import re

import nbformat
import pytest

from survlab.teaching.reading_copy import reading_copy
from workbook import SOLUTIONS, like_a_kernel, read


@pytest.mark.parametrize("path", SOLUTIONS, ids=lambda path: path.stem)
def test_it_has_every_question_and_explanation_and_no_machinery(path):
    source, copy = (
        "\n".join(cell.source for cell in each.cells) for each in (read(path), reading_copy(read(path)))
    )
    nbformat.validate(reading_copy(read(path)))
    for kept in (r"^### \d+\..*", r"^\*\*Solution\.\*\*"):
        assert re.findall(kept, copy, re.M) == re.findall(kept, source, re.M) != []
    assert re.findall(r"@key|SOLUTION|HIDDEN|work\.check|Rubric|<!--|^\w+ = .*\.\.\..*", copy, re.M) == []
    assert "**A model answer.**" in copy


def test_it_runs_from_a_folder_of_its_own(tmp_path):
    namespace = {}
    with like_a_kernel(tmp_path):
        for cell in reading_copy(read(SOLUTIONS[3])).cells:
            if cell.cell_type == "code":
                exec(cell.source, namespace)
    assert namespace["graft_survival"][1] == pytest.approx(11 / 12 * 8 / 10)
