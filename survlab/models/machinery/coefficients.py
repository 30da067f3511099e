"""The one coefficient table, and the intervals that every model forms on the log scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlab.inputs.columns import Floats
from survlab.results import two_sided_p, z_value


def on_log_scale(log_estimate: Any, log_se: Any, level: float) -> dict[str, Floats]:
    """An estimate, its delta-method standard error and the interval exp(log estimate ± z se)."""
    margin = z_value(level) * log_se
    with np.errstate(over="ignore", invalid="ignore"):
        estimate = np.exp(log_estimate)
        lower, upper = np.exp(log_estimate - margin), np.exp(log_estimate + margin)
        return {"estimate": estimate, "se": estimate * log_se, "lower": lower, "upper": upper}


def coefficient_table(
    names: Sequence[str], coef: Floats, se: Floats, level: float, ratio: str, slopes: Sequence[str]
) -> pd.DataFrame:
    """A Wald test for each coefficient, and exp(coef) with its interval for those named in `slopes`."""
    z = coef / se
    ratios = on_log_scale(np.where([name in slopes for name in names], coef, np.nan), se, level)
    columns = {"coef": coef, "se": se, "z": z, "p_value": two_sided_p(z)}
    columns |= {ratio: ratios["estimate"], "lower": ratios["lower"], "upper": ratios["upper"]}
    return pd.DataFrame(columns, pd.Index(names, name="term"))


def quadratic_form(vector: Floats, matrix: Floats) -> float:
    """v' M^-1 v, the form that both the Wald and the score statistic take. It is nan if M is singular."""
    try:
        return float(vector @ np.linalg.solve(matrix, vector))
    except np.linalg.LinAlgError:
        return np.nan
