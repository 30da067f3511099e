"""What `python start.py book` runs. Options that it does not know go to Sphinx."""

import argparse
import sys
from pathlib import Path

from survlab.errors import DataError
from survlab.teaching.site import build_site

parser = argparse.ArgumentParser(prog="python start.py book", description=__doc__, allow_abbrev=False)
parser.add_argument("workbook", type=Path)
parser.add_argument("out", type=Path)
parser.add_argument("--pyodide", type=Path, metavar="DIR", help="serve this copy of Pyodide from the site")
arguments, for_sphinx = parser.parse_known_args()
try:
    build_site(arguments.workbook, arguments.out, arguments.pyodide, for_sphinx)
except (DataError, OSError) as error:
    sys.exit(f"survlab: {error}")
print(
    f"Copy the folder {arguments.out} to any static host. To try it: python -m http.server -d {arguments.out}"
)
