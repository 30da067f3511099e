"""The worked answers that R computed, and a comparison that accounts for every value in them."""

import json
from functools import cache
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent.parent


@cache
def worked(chapter):
    """A chapter's entries by id. Each has `what` (inputs and convention) and `values`."""
    return json.loads(
        (ROOT / "tests" / "validation" / "worked" / f"{chapter:02}.json").read_text(encoding="utf-8")
    )


def agrees(chapter, entry, *, left_out=(), rtol=1e-6, atol=1e-12, **computed):
    """Assert that the computed values are R's. Each value is compared or named as left out."""
    values = worked(chapter)[entry]["values"]
    assert set(computed) | set(left_out) == set(values)
    for name, value in computed.items():
        expected = np.array(values[name], dtype=float)
        assert np.shape(value) == expected.shape, f"{entry}: {name}"
        np.testing.assert_allclose(
            np.asarray(value, dtype=float), expected, rtol, atol, err_msg=f"{entry}: {name}"
        )


def same(ours, theirs):
    """Equal to a relative 1e-6. The absolute term only lets a true zero through."""
    ours = np.asarray(ours, dtype=float)
    if isinstance(theirs, dict):
        assert len(ours) == theirs["rows"][-1] + 1
        ours, theirs = ours[theirs["rows"]], theirs["values"]
    theirs = np.array(theirs, dtype=float).squeeze()
    assert ours.squeeze().shape == theirs.shape
    np.testing.assert_allclose(ours.squeeze(), theirs, rtol=1e-6, atol=1e-13)
