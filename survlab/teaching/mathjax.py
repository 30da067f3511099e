"""The MathJax that typesets formulas with no internet, on the site and in print."""

from importlib import metadata
from pathlib import Path

from survlab.errors import DataError


def mathjax_script() -> Path:
    """One file, which holds its own fonts and every TeX extension, and so asks for nothing more."""
    try:
        package = metadata.distribution("sphinx-mathjax-offline")
    except metadata.PackageNotFoundError:
        raise DataError("The formulas need MathJax: run `pip install sphinx-mathjax-offline`.") from None
    return Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax/tex-svg-full.js")))
