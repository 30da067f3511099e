"""Harrell's concordance, counted without listing the pairs (chapter 10)."""

import numpy as np
from numpy.typing import NDArray

from survlab.curves.risk_sets import RiskSets
from survlab.inputs.columns import Floats

Whole = NDArray[np.intp]


def concordance(risk_sets: RiskSets, predictor: Floats) -> float:
    """The share of pairs in which the subject with the event has the higher predictor; equal ones count half.

    Each event is paired with everybody else in its risk set, except those with an event at the same time.
    """
    event = risk_sets.subjects.event
    rank = np.unique(predictor, return_inverse=True)[1]
    leaves = 2 * risk_sets.last + ~event  # the censored leave just after the events of their time
    pairs, agreeing = _pairs_with_later(leaves, rank, leaves[event], rank[event])
    if risk_sets.first is not None:
        not_yet_entered = _pairs_with_later(risk_sets.first, rank, risk_sets.last[event], rank[event])
        pairs, agreeing = pairs - not_yet_entered[0], agreeing - not_yet_entered[1]
    return agreeing / pairs if pairs else np.nan


def _pairs_with_later(place: Whole, rank: Whole, event_place: Whole, event_rank: Whole) -> tuple[int, float]:
    """The pairs of an event and a row placed later: how many, and in how many the row ranks lower."""
    order = np.argsort(-place)
    # In a browser NumPy counts in 32 bits unless told otherwise, which is too few for the pairs.
    later = np.searchsorted(-place[order], -event_place).astype(np.int64, copy=False)
    rank, ranks, doubled = rank[order], rank.max() + 1, 0
    # The first 13 rows, say, are a block of 8, a block of 4 and a block of 1. Each block is searched sorted.
    for bit in range(len(place).bit_length()):
        blocks = np.sort((np.arange(len(place), dtype=np.int64) >> bit) * ranks + rank)
        has_block = (later >> bit) % 2 == 1
        block = (later[has_block] >> bit) - 1
        sought = np.sort(block * ranks + event_rank[has_block])
        doubled += sum(
            np.searchsorted(blocks, sought, side).sum(dtype=np.int64) for side in ("left", "right")
        )
        doubled -= 2 * (block << bit).sum()
    return int(later.sum()), float(doubled / 2)
