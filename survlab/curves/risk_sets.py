"""Who is at risk, and when: the table that every non-parametric method counts from (chapter 4)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survlab.curves.ranking import unique_with_places
from survlab.inputs.columns import Floats
from survlab.inputs.subjects import FollowUp
from survlab.inputs.ties import tied


def distinct_times(times: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The distinct times in order, near ties merged, and the place of each given time among them."""
    if len(times) > 10_000 and len(np.unique(sample := times[:: len(times) // 2000])) < 0.9 * len(sample):
        place, distinct = pd.factorize(
            times, sort=True, size_hint=1000
        )  # with many ties, hashing beats sorting
    else:
        distinct, place = unique_with_places(times)
    is_new = np.append(True, ~tied(distinct[:-1], distinct[1:]))
    if is_new.all():
        return distinct, place
    return distinct[is_new], (np.cumsum(is_new) - 1)[place]


class RiskSets:
    """The risk set at each distinct exit time.

    Row i is at risk at `time[j]` for `first[i] <= j <= last[i]`, which is entry < time[j] <= exit.
    A subject censored at an event time is therefore still at risk for that event.

    `strata` numbers each row's stratum from 0. The table then lists the times of one stratum after
    those of another, and `stratum[j]` says to which `time[j]` belongs.
    """

    def __init__(self, subjects: FollowUp, strata: NDArray[np.intp] | None = None) -> None:
        self.subjects = subjects
        self.first: NDArray[np.intp] | None = None
        if subjects.entry is None:
            self.time, self.last = distinct_times(subjects.time)
        else:
            # Entries and exits are ranked together, so that near ties between them count as ties.
            times, place = distinct_times(np.concatenate([subjects.entry, subjects.time]))
            entry_place, exit_place = np.split(place, 2)
            is_exit = np.bincount(exit_place, minlength=len(times)) > 0
            exits_before = np.append(0, np.cumsum(is_exit))
            self.time, self.last = times[is_exit], exits_before[exit_place]
            self.first = exits_before[entry_place if subjects.include_entry else entry_place + 1]
            if subjects.include_entry and subjects.id is not None:  # nobody is at risk in two rows at once
                again = subjects.links.later[subjects.links.touch]
                self.first[again] = exits_before[entry_place[again] + 1]
        self.stratum = np.zeros(len(self.time), dtype=np.intp)
        if strata is not None:
            # Each stratum gets its own copy of the time axis, of which only its exits are kept.
            offset = strata * len(self.time)
            exits, self.last = np.unique(offset + self.last, return_inverse=True)
            self.first = np.searchsorted(exits, offset if self.first is None else offset + self.first)
            self.stratum, place = np.divmod(exits, len(self.time))
            self.time = self.time[place]

    def sum_leaving(self, values: Floats) -> Floats:
        """At each time, the sum of the values of the rows that leave then."""
        return np.bincount(self.last, values, minlength=len(self.time)).astype(float, copy=False)

    def sum_at_risk(self, values: Floats, smallest: float = np.inf) -> Floats:
        """At each time, the sum of the values of the rows at risk then.

        Sums of about the size `smallest` keep their digits, however large the other values are.
        """

        def add_up(values: Floats) -> Floats:
            # Walking backwards in time, a row joins the risk set at its exit and drops out at its entry.
            change = self.sum_leaving(values)
            if self.first is not None:
                change -= np.bincount(self.first, values, minlength=len(self.time) + 1)[1:]
            return change[::-1].cumsum()[::-1]

        return add_up(values) if self.first is None else _without_cancellation(add_up, values, smallest)

    def sum_while_at_risk(self, values: Floats, smallest: float = np.inf) -> Floats:
        """For each row, the sum of the values of the times at which it is at risk."""
        if self.first is None:
            return values.cumsum()[self.last]

        def add_up(values: Floats) -> Floats:
            before = np.append(0, values.cumsum())
            return before[1:][self.last] - before[self.first]

        return _without_cancellation(add_up, values, smallest)

    def counts(self) -> tuple[Floats, Floats, Floats]:
        """The numbers at risk, with an event and censored at each time."""
        subjects = self.subjects
        count = subjects.count
        events = self.sum_leaving(count * subjects.event)
        return self.sum_at_risk(count), events, self.sum_leaving(count) - events


def _without_cancellation(add_up: Callable[[Floats], Floats], values: Floats, smallest: float) -> Floats:
    """Adding a large value and later taking it away leaves a rounding error that can swamp small values.

    Multiples of one power of two add up exactly, so the leading digits are summed apart from the rest.
    """
    parts = []
    while smallest < np.inf and 1e4 * max(smallest, 1e-280) < (size := np.abs(values).mean()) < np.inf:
        unit = 2 ** (np.ceil(np.log2(size * len(values))) - 51)
        leading = np.rint(values / unit) * unit
        parts.append(add_up(leading))
        values = values - leading
    return sum(parts, add_up(values))


def number_at_risk(subjects: FollowUp, times: Floats) -> NDArray[np.int64]:
    """How many subjects are at risk at any chosen times, whether or not something happens then."""
    count = subjects.count

    def passed(own_times: Floats, ties_too: bool) -> Floats:
        order = np.argsort(own_times)
        return np.append(0, np.cumsum(count[order]))[times_passed(own_times[order], times, ties_too)]

    entered = count.sum()
    if subjects.entry is not None:
        # Entry at 0 is follow-up from the start, so such subjects are there at time 0, as without `entry`.
        entered = np.where(
            times == 0, passed(subjects.entry, True), passed(subjects.entry, subjects.include_entry)
        )
    return (entered - passed(subjects.time, ties_too=False)).astype(np.int64)


def times_passed(ordered: Floats, times: Floats, ties_too: bool = True) -> NDArray[np.intp]:
    """How many of the ordered times come before each given time, or at it if `ties_too`."""
    nudge = 1e-13 * np.abs(np.where(np.isfinite(times), times, 0))  # so that 0.1 + 0.2 is reached at 0.3
    if ties_too:
        return np.searchsorted(ordered, times + nudge, side="right")
    return np.searchsorted(ordered, times - nudge, side="left")
