"""The workbook's notebooks, and a quick way to run one without a kernel."""

import contextlib
import io
import warnings

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import pandas as pd

import survlab as sl
from reference import ROOT

LESSONS = sorted((ROOT / "notebooks").glob("*.ipynb"))
SOLUTIONS = sorted((ROOT / "solutions").glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


def label(path):
    return f"{path.parent.name}/{path.stem}"


@contextlib.contextmanager
def like_a_kernel(folder):
    """Run code in a folder, collect what it prints, and undo what it does to global settings."""
    plt.switch_backend("agg")
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        mpl.rc_context(),
        pd.option_context("display.float_format", None),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        warnings.filterwarnings("ignore", "More than 20 figures")
        warnings.simplefilter("always", sl.DataWarning)
        warnings.simplefilter("always", sl.FitWarning)
        yield printed
    plt.close("all")
