"""Cells and lessons made up for a test."""

import nbformat
from nbformat import v4


def text(source, slide_type=""):
    return v4.new_markdown_cell(source, metadata={"slideshow": {"slide_type": slide_type}})


def code(source, slide_type="", shown=False, printed=None):
    metadata = {"slideshow": {"slide_type": slide_type}, "tags": ["show-code"] if shown else []}
    cell = v4.new_code_cell(source, metadata=metadata)
    if printed is not None:
        cell.update(execution_count=1, outputs=[v4.new_output("stream", text=printed)])
    return cell


def write_lesson(path, cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    nbformat.write(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path
