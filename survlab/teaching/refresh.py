"""Run notebooks and store their outputs, in the form in which they are committed."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from survlab.errors import DataError

# The live parts of an explorer. Only its still picture is stored.
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
SCRIPT = "application/javascript"


def refresh(path: Path) -> None:
    """Run one notebook in its own folder, and save it unless a cell fails."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=600,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
    )
    try:
        client.execute()
    except CellExecutionError as error:
        raise DataError(f"{path} was left as it was, because a cell failed:\n{error}") from None

    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        description = cell.metadata.get("mystnb", {}).get("image", {}).get("alt")
        if "outputs" in cell:
            cell.outputs = [each for each in cell.outputs if SCRIPT not in each.get("data", {})]
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET_VIEW, None)
            if description and "image/png" in output.get("data", {}):
                output.metadata.setdefault("image/png", {})["alt"] = description
    nbformat.write(notebook, path)
