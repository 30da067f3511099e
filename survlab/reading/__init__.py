"""Read the user's own CSV, TSV or Excel file, as it was saved."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import pandas as pd

from survlab.errors import DataError, check_option
from survlab.inputs.columns import find_name
from survlab.reading.body import check_rows, is_rule, without_footer
from survlab.reading.cells import typed_table
from survlab.reading.decoding import decode
from survlab.reading.delimited import split_rows
from survlab.reading.files import MOST_CELLS, File, Row, read_bytes, too_large
from survlab.reading.header import column_names, filled, find_header
from survlab.reading.workbooks import workbook_rows

__all__ = ["read_data"]


def read_data(
    file: File,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    names: Sequence[str] | None = None,
    skip: Sequence[int] = (),
    footer: int | None = None,
    missing: Sequence[Any] = (),
    text: Sequence[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV or .xlsx file of up to 50 MB into a DataFrame (chapter 10).

    Most files need no options. Where one could mean two things, the message names the option to add:

    - `sheet`: the name of the workbook's sheet
    - `encoding`, `sep`, `decimal`: such as "cp1250", ";" and ","
    - `header`: the line that holds the column names, counting from 1, or False if there is none
    - `names`: new names for all the columns
    - `skip`: the numbers of lines to leave out; `footer`: how many rows to leave out at the end
    - `missing`: your own codes for a missing value, such as [-99]
    - `text`: columns to keep exactly as they are written

    >>> import io
    >>> read_data(io.StringIO("Pilot study\\n\\ntime;event\\n2,5;yes\\nn/a;no\\n"))
       time event
    0   2.5   yes
    1   NaN    no
    """
    check_option("decimal", decimal, [None, ".", ","])
    skipped = {_count(line, "skip") for line in _as_list(skip)}
    content = read_bytes(file)
    if content.startswith(b"PK\x03\x04"):
        rows, sep = workbook_rows(content, sheet), None
    elif sheet is not None:
        raise DataError("This is a text file, which has no sheets. Leave out sheet=.")
    else:
        rows, sep = split_rows(decode(content, encoding), sep)

    rows = [row for row in rows if row.line not in skipped and not is_rule(row)]
    top, rows = _split_at_header(rows, header)
    rows = without_footer(rows) if footer is None else rows[: max(len(rows) - _count(footer, "footer"), 0)]
    if not rows:
        raise DataError(f"The file has no rows of data below line {top.line}.")
    check_rows(rows, top)
    columns = _columns(rows, top, names, has_header=header is not False)
    return typed_table(
        columns,
        [row.line for row in rows],
        missing=_as_list(missing),
        text=[find_name(columns, str(name), "text") for name in _as_list(text)],
        decimal=decimal,
        comma_separated=sep == ",",
    )


def _split_at_header(rows: list[Row], header: int | None) -> tuple[Row, list[Row]]:
    if not rows:
        raise DataError("The file is empty.")
    if header is False:
        return rows[0], rows
    lines = [row.line for row in rows]
    if header is not None and _count(header, "header") not in lines:
        raise DataError(
            f"header={header} is not a line with anything on it. Lines count from 1, and the first that "
            f"is not empty is {lines[0]}."
        )
    position = find_header(rows) if header is None else lines.index(header)
    return rows[position], rows[position + 1 :]


def _columns(
    rows: list[Row], top: Row, names: Sequence[str] | None, has_header: bool
) -> dict[str, list[Any]]:
    """The cells by column, leaving out the columns that have neither a name nor a value."""
    places = sorted(filled(top).union(*map(filled, rows)))
    if len(places) * len(rows) > MOST_CELLS:
        raise too_large(f"{MOST_CELLS:,} cells")
    if names is not None:
        names = [str(name) for name in _as_list(names)]
        if not len(names) == len(set(names)) == len(places):
            raise DataError(f"names must give a different name to each of the {len(places)} columns.")
    elif has_header:
        names = column_names(top, places)
    else:
        names = [f"column_{i + 1}" for i in range(len(places))]
    return {
        name: [cells[place] if place < len(cells) else "" for _, cells in rows]
        for name, place in zip(names, places, strict=True)
    }


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if pd.api.types.is_list_like(value) else [value]


def _count(value: Any, argument: str) -> int:
    if not isinstance(value, Integral) or int(value) < 0:
        raise DataError(f"{argument} takes whole numbers from 0 up, not {value!r}.")
    return int(value)
