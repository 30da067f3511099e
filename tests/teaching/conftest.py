import pytest

from term import Course, mark_here


@pytest.fixture
def no_kernels(monkeypatch):
    monkeypatch.setattr("survlab.teaching.grading.batch.mark_notebook", mark_here)


@pytest.fixture
def class_(tmp_path, no_kernels):
    return Course(tmp_path, ["set1", "set2"])
