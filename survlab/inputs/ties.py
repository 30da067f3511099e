"""When two times count as the same."""

import numpy as np
from numpy.typing import NDArray

from survlab.inputs.columns import Floats

TIE_TOLERANCE = 1.5e-8  # relative; R's survival package uses the same


def tied(earlier: Floats, later: Floats) -> NDArray[np.bool_]:
    """Whether two times differ by no more than floating-point error, as 0.1 + 0.2 and 0.3 do."""
    gap, size = np.abs(later - earlier), np.abs(later)
    close = gap <= TIE_TOLERANCE * size
    if close.any():
        # Whole numbers carry no such error, until they have more digits than a float can hold.
        a, b = earlier[close], later[close]
        close[close] = (a != np.rint(a)) | (b != np.rint(b)) | (gap[close] <= 1e-15 * size[close])
    return close
