import numpy as np
import pytest

from survlab.curves.ranking import unique_with_places

DRAWS = np.random.default_rng(0).normal(size=5000)


@pytest.mark.parametrize(
    "times",
    [DRAWS, DRAWS.round(1), np.exp(40 * DRAWS), 1 + 1e-15 * DRAWS, 0 * DRAWS, 4e307 * DRAWS, 1e-320 * DRAWS],
)
def test_agrees_with_numpy(times):
    for found, expected in zip(unique_with_places(times), np.unique(times, return_inverse=True), strict=True):
        np.testing.assert_array_equal(found, expected)
