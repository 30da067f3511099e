"""From the user's columns to the matrix of covariates, for the fitted subjects and for new ones."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survlab.errors import DataError, listed, nearest, warn
from survlab.inputs.columns import Column, Data, Floats, Source, find_column
from survlab.inputs.subjects import check_data, follow_up
from survlab.models.machinery import formula as formulas

LOOKS_NUMERIC = re.compile(r"\s*[-+<>]?\s*[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")
MOST_LEVELS = 200


class Design:
    """The checked rows of a regression model, and how their covariates are coded.

    `names` labels the columns of the matrix, and `terms` gives the term of the formula behind each:
    a category with three levels is one term with two columns.
    """

    def __init__(self, data: Data, formula: str) -> None:
        check_data(data)
        if not isinstance(formula, str):
            raise DataError(f"The formula must be text, not a {type(formula).__name__}. {formulas.HELP}")
        self.formula = formula.strip().removeprefix("~").strip() or "1"
        # A plain sum of columns needs no parser, which would take longer than a small fit does.
        parts = [name for part in self.formula.split("+") if (name := part.strip()) != "1"]
        plain = all(name in data and not name[:1].isdigit() for name in parts)
        self._recipe = None if plain else formulas.parse(self.formula)
        self._in_c = dict.fromkeys(parts, False) if plain else formulas.variables(self._recipe)
        if "Intercept" in self._in_c:
            raise DataError(
                "The name 'Intercept' is kept for the baseline. Rename that column, or leave it out."
            )
        self.levels: dict[str, list[Any]] = {}
        self.names: list[str] = []
        self.terms: list[str] = []

    @property
    def variables(self) -> list[str]:
        """The columns of the data that the formula uses."""
        return list(self._in_c)

    def read(
        self,
        data: Data,
        time: Source,
        event: Source,
        entry: Source | None,
        also: Sequence[Column] = (),
        id: Source | None = None,
    ) -> Floats:
        """Check the data, keep the complete rows as `subjects`, and return their covariates."""
        columns = {name: _covariate(data, name, in_c) for name, in_c in self._in_c.items()}
        self.subjects = follow_up(data, time, event, entry, id=id, also=[*columns.values(), *also])
        if not self.subjects.event.any():
            raise DataError(
                "There are no events, so no model can be fitted: every time is censored. "
                "Check that the event column is 1 for an event."
            )
        if entry is None and isinstance(time, str) and time.casefold() in map(str.casefold, columns):
            warn(
                f"The formula uses {time!r}, each subject's own outcome, as a covariate, so the estimates "
                "mean nothing. For an effect that changes with time, see with_log_time and split_follow_up."
            )
        used = self.subjects.used
        index = data.index if isinstance(data, pd.DataFrame) else find_column(data, time, "time").values.index
        self.index = index[used] if self.subjects.left_out else index
        self._values = {name: self._learn(name, column, used) for name, column in columns.items()}
        if self._recipe is None:
            for name in columns:
                levels = self.levels.get(name)
                labels = [name] if levels is None else [f"{name}[T.{level}]" for level in levels[1:]]
                self.names += labels
                self.terms += [name] * len(labels)
            x = self._plain_matrix(self._values, len(self.index))
            self._values = {}  # only formulaic's coding needs them again
            return x
        matrix, self._recipe = formulas.evaluate(self._recipe, self._values or {"": self.subjects.time})
        self.names = [_tidy(name) for name in matrix.columns[1:]]
        self.terms = [_tidy(str(term)) for term, own in self._recipe.term_indices.items() for _ in own][1:]
        return self._finite(matrix.to_numpy()[:, 1:], self.index)

    def encode(self, new: pd.DataFrame) -> Floats:
        """The covariates of new subjects, coded as those of the fitted ones were."""
        values = {}
        for name in self._in_c:
            column = complete_column(new, name)
            if name in self.levels:
                values[name] = self._coded(name, level_codes(column, self.levels[name]))
            else:
                values[name] = column.numbers()
        if self._recipe is None or not values:
            return self._plain_matrix(values, len(new))
        # Coding the new rows after the old ones exposes a term that depends on who else is in the data.
        both = {
            name: pd.concat([pd.Series(self._values[name]), pd.Series(values[name])], ignore_index=True)
            for name in values
        }
        old, extended = (formulas.evaluate(self._recipe, each)[0].to_numpy() for each in (self._values, both))
        if not np.allclose(old, extended[: len(old)], rtol=1e-12, atol=0):
            raise DataError(
                f"A term of {self.formula!r} depends on the other rows, as age - age.mean() does, so new "
                "subjects cannot be coded. Use center(age), or make the term a column of the data."
            )
        return self._finite(extended[len(old) :, 1:], new.index)

    def _learn(self, name: str, column: Column, used: NDArray[np.bool_]) -> Any:
        if column.values.dtype.kind != "O" and not self._in_c[name]:
            numbers = column.numbers()
            return numbers[used] if self.subjects.left_out else numbers
        codes, levels = column.codes(used)
        if len(levels) == 1:
            warn(f"Column {column.name!r} is constant at {levels[0]!r}, so it was left out of the model.")
        if len(levels) > MOST_LEVELS:
            raise DataError(
                f"Column {column.name!r} has {len(levels)} categories, which is too many for a covariate. "
                "Leave it out if it identifies subjects, or merge categories, or pass it as strata."
            )
        # A missing value turns whole numbers into floats, but stage 2 should not be labelled 2.0.
        whole = all(isinstance(level, float) and level.is_integer() for level in levels)
        self.levels[name] = [int(level) for level in levels] if whole else levels
        self._in_c[name] = column.values.dtype.kind != "O"
        return self._coded(name, codes)

    def _coded(self, name: str, codes: NDArray[np.intp]) -> Any:
        if self._recipe is None:
            return codes
        if self._in_c[name]:  # numbers stay numbers, in case another term computes with them
            return np.array(self.levels[name])[codes]
        return pd.Categorical.from_codes(codes, self.levels[name])

    def _plain_matrix(self, values: Mapping[str, Any], rows: int) -> Floats:
        columns = []
        for name, each in values.items():
            levels = self.levels.get(name)
            columns += [each] if levels is None else [each == code for code in range(1, len(levels))]
        return np.array(columns, dtype=float).reshape(len(columns), rows).T

    def _finite(self, x: Floats, index: pd.Index) -> Floats:
        undefined = ~np.isfinite(x)
        if undefined.any():
            worst = undefined.any(axis=0).argmax()
            rows = Column("", pd.Series(x[:, worst], index)).rows(undefined[:, worst])
            which = (
                "A term"
                if np.isnan(x).any(axis=0).all() and len(set(self.terms)) > 1
                else f"The term {self.terms[worst]!r}"
            )
            raise DataError(
                f"{which} of {self.formula!r} is infinite or undefined in {rows}, as the logarithm of 0 "
                "or less is. Correct those rows, or use another transform, such as log(x + 1)."
            )
        return np.array(x, order="F")


def _tidy(name: str) -> str:
    return re.sub(r", ref=('[^']*'|[^)]*)", "", name)


def _covariate(data: Data, name: str, in_c: bool) -> Column:
    """A column of the formula. Text is read as categories, unless it looks like numbers."""
    column = find_column(data, name, "a covariate")
    if column.values.dtype.kind != "O" or isinstance(column.values.dtype, pd.CategoricalDtype):
        return column
    if blanks := [value for value in column.distinct() if not str(value).strip()]:
        column = Column(column.name, column.values.mask(column.values.isin(blanks)))
    distinct = column.distinct()
    if in_c or 2 * sum(bool(LOOKS_NUMERIC.fullmatch(str(value))) for value in distinct) <= len(distinct):
        return column
    advice = f"If its values are categories, write C({name}) in the formula."
    try:
        numbers = column.numbers()
    except DataError as error:
        raise DataError(f"{error} {advice}") from None
    if any(isinstance(value, str) for value in distinct):
        warn(f"Column {column.name!r} holds numbers stored as text, and was read as numbers. {advice}")
    return Column(column.name, pd.Series(numbers, column.values.index))


def as_table(new: Any) -> pd.DataFrame:
    """New subjects as a table, from a table, one of its rows, or a dictionary of values or lists."""
    if isinstance(new, pd.DataFrame):
        return new
    if new is not None and not isinstance(new, Mapping | pd.Series):
        raise DataError(
            f"Describe subjects with a DataFrame or a dictionary, such as {{'age': 50}}, not {new!r}."
        )
    try:
        return pd.DataFrame({} if new is None else dict(new), index=[0] if is_one(new) else None)
    except ValueError:
        raise DataError("The lists that describe the subjects must all have the same length.") from None


def is_one(new: Any) -> bool:
    """Whether the description is of one subject, rather than a table or lists."""
    if isinstance(new, pd.DataFrame):
        return False
    return new is None or not any(map(pd.api.types.is_list_like, dict(new).values()))


def complete_column(new: pd.DataFrame, name: str) -> Column:
    """A column of the new subjects, with no value missing."""
    if name.strip().casefold() not in [str(each).strip().casefold() for each in new]:
        given = f" Only {listed(map(repr, new), 12)} came." if len(new.columns) else ""
        raise DataError(f"The model needs each new subject's {name!r}, as in {{{name!r}: ...}}.{given}")
    column = find_column(new, name, "a covariate")
    if (missing := column.values.isna().to_numpy()).any():
        raise DataError(f"The new subjects' {name!r} is missing in {column.rows(missing)}. Fill it in.")
    return column


def level_codes(column: Column, levels: list[Any]) -> NDArray[np.intp]:
    """The place of each value among the levels that the fit saw."""
    places = {level: code for code, level in enumerate(levels)}
    codes = np.array([places.get(value, -1) for value in column.values], dtype=np.intp)
    if (unseen := codes < 0).any():
        raise DataError(
            f"The fitted data have no such {column.name!r} as in {column.rows(unseen)}. "
            f"{nearest(column.values[unseen].iloc[0], levels)}"
        )
    return codes
