"""Cut a failing test input down to one that a student can work through by hand."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

Arguments = tuple[Any, ...]
FEWEST = 2


def subject_arrays(arguments: Arguments) -> list[int]:
    """The places of the arguments that have a value for each subject: all as long as the first."""
    kinds = np.ndarray | pd.Series | pd.DataFrame | list
    lengths = {i: len(each) for i, each in enumerate(arguments) if isinstance(each, kinds) and np.ndim(each)}
    return [i for i, length in lengths.items() if length == next(iter(lengths.values()))]


def with_rows(arguments: Arguments, places: list[int], rows: Iterable[int]) -> Arguments:
    """The arguments for some of the subjects, in the given order."""
    rows = list(rows)

    def take(values: Any) -> Any:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.iloc[rows].reset_index(drop=True)
        return [values[row] for row in rows] if isinstance(values, list) else values[rows]

    return tuple(take(each) if i in places else each for i, each in enumerate(arguments))


def shrink(
    arguments: Arguments,
    still_fails: Callable[[Arguments], bool],
    smaller: Callable[..., Iterable[Arguments]] | None = None,
) -> Arguments:
    """Drop one subject after another, and then needless decimals, for as long as the failure stays."""
    places = subject_arrays(arguments)

    def one_fewer(*now: Any) -> Iterator[Arguments]:
        size = len(now[places[0]])
        for dropped in reversed(range(size)) if size > FEWEST else ():
            yield with_rows(now, places, (row for row in range(size) if row != dropped))

    # Three values or fewer are small enough, and may be something other than subjects.
    if smaller is None and places and len(arguments[places[0]]) > 3:
        smaller = one_fewer
    while smaller is not None and (found := next(filter(still_fails, smaller(*arguments)), None)):
        arguments = found
    for figures in (2, 3):
        if still_fails(rounded := tuple(_rounded(each, figures) for each in arguments)):
            is_long = any(
                len(as_code(a)) > len(as_code(b)) + 8 for a, b in zip(arguments, rounded, strict=True)
            )
            return rounded if is_long else arguments
    return arguments


def _rounded(value: Any, figures: int) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{figures}g}")
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.reshape([_rounded(each, figures) for each in value.flat], value.shape)
    return value


def as_code(value: Any) -> str:
    """An argument as the student could type it."""
    if isinstance(value, np.ndarray):
        return f"np.array({value.tolist()})"
    if isinstance(value, pd.DataFrame):
        return f"pd.DataFrame({value.to_dict('list')})"
    if isinstance(value, pd.Series):
        return f"pd.Series({value.tolist()})"
    return repr(value.item() if isinstance(value, np.generic) else value)
