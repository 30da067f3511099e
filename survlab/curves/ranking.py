"""Putting many times in order quickly. Sorting is most of the work in every risk-set method."""

import numpy as np
from numpy.typing import NDArray

from survlab.inputs.columns import Floats


def unique_with_places(times: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The same as `np.unique(times, return_inverse=True)`, and faster when there are many times."""
    if len(times) < 2000 or not 0 < (span := float(times.max()) - float(times.min())) < np.inf:
        return np.unique(times, return_inverse=True)
    # NumPy sorts 16-bit integers in linear time, and its stable sort has little to do on values that
    # are nearly in order. So first sort roughly, on the two halves of each time's single-precision bits.
    rough = ((times - times.min()) / span).astype(np.float32).view(np.uint32)
    order = np.lexsort((rough.astype(np.uint16), (rough >> 16).astype(np.uint16)))
    order = order[np.argsort(times[order], kind="stable")]
    ordered = times[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    place = np.empty_like(order)
    if is_new.all():
        place[order] = np.arange(len(order))
        return ordered, place
    place[order] = np.cumsum(is_new) - 1
    return ordered[is_new], place
