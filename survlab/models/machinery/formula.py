"""Read a model formula: which columns it needs, and the matrix that formulaic makes of them."""

import ast
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from survlab.errors import DataError

HELP = (
    'A formula looks like "age + log(bili) + sex * treatment". Put arithmetic inside I(), as in I(age / 10), '
    "and a name with spaces or signs between backticks, as in `weight loss`."
)
NOT_COLUMNS = ("np", "pd", "contr", "bool", "int", "float", "str")
QUOTED = re.compile(r"`([^`]*)`")


def parse(formula: str) -> Any:
    """The formula's terms. Forms that formulaic would accept, but not as they were meant, are refused."""
    import formulaic

    bare = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", "x", formula)
    if "~" in bare:
        raise DataError(
            f"Give only the covariates, {formula.split('~')[-1].strip()!r}, as the formula. "
            "The outcome is named by time= and event=."
        )
    if re.search(r"\bstrata\(", bare):
        raise DataError('Strata are not part of the formula. Pass them to sl.cox, as in strata="sex".')
    outside = bare
    while (inner := re.search(r"([\w.]*)\([^()]*\)|\{[^{}]*\}", outside)) is not None:
        outside = outside.replace(inner[0], "#" if inner[1] == "" else "x")
    if "^" in bare or re.search(r"\w\s*\*\*", outside):
        raise DataError(f"In the formula {formula!r}, write a power inside I() with **, as in I(age**2).")
    try:
        terms = formulaic.Formula(formula)
        has_intercept = "1" in [str(term) for term in terms if term.factors]
    except Exception as error:
        raise DataError(f"The formula {formula!r} cannot be read. {HELP}") from error
    if not has_intercept:
        raise DataError(f"Remove the 0 or -1 from {formula!r}: every hazards model has a baseline.")
    return terms


def variables(terms: Any) -> dict[str, bool]:
    """The columns that the terms use, and for each whether C() asks for it as categories."""
    found: dict[str, bool] = {}
    for factor in (factor for term in terms for factor in term.factors):
        if factor.eval_method.value == "lookup":
            found.setdefault(factor.expr, False)
        elif factor.eval_method.value == "python":
            code, quoted = factor.expr, {}
            for number, name in enumerate(QUOTED.findall(code)):
                code, quoted[f"_{number}"] = code.replace(f"`{name}`", f"_{number}"), name
            nodes = list(ast.walk(ast.parse(code)))
            calls = [node for node in nodes if isinstance(node, ast.Call)]
            in_c = [call.args[0] for call in calls if ast.unparse(call.func) == "C" and call.args]
            for node in nodes:
                is_function = any(node is call.func for call in calls)
                if isinstance(node, ast.Name) and not is_function and node.id not in NOT_COLUMNS:
                    name = quoted.get(node.id, node.id)
                    found[name] = found.get(name, False) or node in in_c
    return found


def evaluate(terms: Any, columns: dict[str, Any]) -> tuple[pd.DataFrame, Any]:
    """The model matrix, and the specification that codes other rows in the same way."""
    import formulaic
    from formulaic.errors import DataMismatchWarning

    frame = pd.DataFrame(columns)
    functions = {"C": _categories, "sqrt": np.sqrt, "pd": pd}
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)  # or an unseen level passes for the baseline
            matrix = formulaic.model_matrix(terms, frame, context=functions)
            values = pd.DataFrame(matrix.__wrapped__, dtype=float)
            if len(values) < len(frame):
                # A transform left rows undefined. They come back as nan, in its own column if it is numeric.
                whole = formulaic.model_matrix(
                    terms, frame, context=functions, na_action="ignore"
                ).__wrapped__
                values = whole.astype(float) if whole.isna().any(axis=None) else values.reindex(frame.index)
        return values, matrix.model_spec
    except Exception as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise DataError(f"The formula cannot be worked out on these data: {reason}. {HELP}") from error


def _categories(values: Any, *arguments: Any, ref: Any = None, **options: Any) -> Any:
    """formulaic's C(), with a short way to choose the reference level: C(stage, ref=4)."""
    from formulaic.transforms import C, ContrastsRegistry

    if ref is not None:
        arguments = (ContrastsRegistry.treatment(base=ref),)
    return C(values, *arguments, **options)
