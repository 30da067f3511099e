"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234,5."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from survlab.errors import DataError

SPACERS = " '’\xa0\u2009\u202f"
OTHER_MARK = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    group = f"[{SPACERS}{OTHER_MARK[mark]}]"
    indian = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+{indian})"
    number = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(rf"[-+−]?(?:{number}|[Ii]nf)(?: ?\+)?")  # a plus at the end marks a censored time


PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}
EITHER = re.compile(f"(?=[-+−.,0-9Ii])(?:{PATTERNS['.'].pattern}|{PATTERNS[','].pattern})")
TO_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(SPACERS + other))
    for mark, other in OTHER_MARK.items()
}


def is_number(cell: Any) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return not isinstance(cell, str) or bool(EITHER.fullmatch(cell))


def plain_number(cell: Any, mark: str) -> str:
    """The number as Python writes it, keeping any plus at the end."""
    return cell.translate(TO_PLAIN[mark]) if isinstance(cell, str) else repr(cell)


def decimal_mark(columns: Mapping[str, Iterable[Any]], decimal: str | None, comma_separated: bool) -> str:
    """The file's decimal mark. One number such as 2,5 or 0.125 settles what 1,234 and 1.234 mean."""
    proof: dict[str, tuple[str, str]] = {}
    unclear: tuple[str, str] | None = None
    for name, cells in columns.items():
        for cell in cells:
            if not isinstance(cell, str) or ("," not in cell and "." not in cell):
                continue
            fits = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                proof.setdefault(fits[0], (name, cell))
            elif "," in cell or not comma_separated:
                unclear = unclear or (name, cell)
    if decimal is not None:
        if against := proof.get(OTHER_MARK[decimal]):
            raise DataError(
                f"{against[1]!r} in column {against[0]!r} does not fit decimal={decimal!r}. "
                f"Correct it, or pass text=[{against[0]!r}] if that column does not hold numbers."
            )
        return decimal
    if len(proof) > 1:
        (point_name, point), (comma_name, comma) = proof["."], proof[","]
        raise DataError(
            f"The file mixes decimal marks: {point!r} in column {point_name!r} and {comma!r} in column "
            f"{comma_name!r}. Use one mark throughout, or name a column that is not numbers in text=[...]."
        )
    if unclear and not proof:
        name, cell = unclear
        raise DataError(
            f"{cell!r} in column {name!r} could be {plain_number(cell, '.')} or {plain_number(cell, ',')}. "
            "Pass decimal='.' for the first or decimal=',' for the second."
        )
    return next(iter(proof), ".")
