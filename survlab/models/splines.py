"""Natural cubic splines, for a smooth effect of a covariate or a smooth hazard (chapter 11)."""

from collections.abc import Sequence

import numpy as np

from survlab.inputs.columns import Floats


def natural_spline(x: Floats, knots: Sequence[float]) -> Floats:
    """Columns whose combinations are the curves that are cubic between the knots and straight outside them.

    There is one column fewer than there are knots, since the constant is left to the model. They are
    the columns of R's ns, and a formula calls for them as ns(age, df=3).
    """
    from scipy.interpolate import BSpline

    ends = [knots[0], knots[-1]]
    cubics = BSpline(np.sort([*ends * 3, *knots]), np.eye(len(knots) + 2)[:, 1:], 3)
    # Keep the combinations that have no curvature at either end, and carry them on along their tangents.
    natural = np.linalg.qr(cubics(ends, nu=2).T, mode="complete")[0][:, 2:]
    inside = np.clip(x, knots[0], knots[-1])
    return (cubics(inside) + (x - inside)[:, None] * cubics(inside, nu=1)) @ natural
