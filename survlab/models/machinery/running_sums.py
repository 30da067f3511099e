"""A quicker way to a small Cox model's sums over its risk sets, for refitting it many times."""

import numpy as np
from numpy.typing import NDArray

from survlab.curves.risk_sets import RiskSets
from survlab.inputs.columns import Floats


class RunningSums:
    """With the last to leave put first, each risk set is the rows so far: one pass serves every column."""

    @staticmethod
    def suits(risk_sets: RiskSets) -> bool:
        """Whether the rows are few, and all at risk from the start with a weight of 1."""
        return type(risk_sets) is RiskSets and risk_sets.first is None and len(risk_sets.last) <= 2000

    def __init__(self, x: Floats, risk_sets: RiskSets, when: NDArray[np.intp], share: Floats | None) -> None:
        place = risk_sets.subjects.event - 2 * risk_sets.last  # the events of a time follow its censorings
        self.order = place.argsort(kind="stable")
        place = place[self.order]
        self.columns = np.ones((1 + x.shape[1], len(x)))
        self.columns[1:] = x[self.order].T
        self.with_events, self.without = place.searchsorted([2 - 2 * when, 1 - 2 * when])
        self.share = share

    def total_and_means(self, risk: Floats) -> tuple[Floats, Floats]:
        """For each event: the sum of the risks, and the means of x weighted by them."""
        running = np.zeros((len(self.columns), len(risk) + 1))
        (self.columns * risk[self.order]).cumsum(axis=1, out=running[:, 1:])
        sums = running.take(self.with_events, axis=1)
        if self.share is not None:
            sums -= self.share * (sums - running.take(self.without, axis=1))
        return sums[0], (sums[1:] / sums[0]).T
