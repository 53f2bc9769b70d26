"""When the tool touches something."""

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import dots, lengths, units
from skills.learning.features.windows import TRANSLATION
from skills.learning.preparation.baseline import firm_load
from skills.learning.preparation.bins import Bins, either_above, middle, runs_of
from skills.learning.preparation.values import Span

_NEAR_M = 0.04  # a light load this near a firm contact is the same part, as inside a hole
_LASTING_S = 0.5
_BOUNCE_S = 0.1


def find_contacts(
    demonstration: Demonstration, bins: Bins, touch: Array, floor: Array
) -> tuple[Span, ...]:
    """The spans in contact, for a demonstration and bins that have no offset.

    Args:
        touch: Shape (2,): the least force and torque that can be told from the air.
        floor: Shape (2,): the least that count far from any firm contact, and only if they last.
    """
    size = lengths(bins.load)
    loaded = either_above(size, touch)
    firm = either_above(size, np.maximum(firm_load(size, 1.5 * touch), floor))
    above_floor = either_above(size, floor)
    clear = either_above(size, 2.0 * touch)
    aiding = dots(units(bins.load[TRANSLATION]), units(bins.velocity[TRANSLATION]))
    index, near = np.flatnonzero(firm), np.zeros(len(bins), dtype=bool)
    if len(index):
        following = np.searchsorted(index, np.arange(len(bins)))
        for neighbour in (following - 1, following):
            place_m = bins.position_m[index.take(neighbour, mode="clip")]
            near |= lengths(bins.position_m - place_m) < _NEAR_M

    spans: list[Span] = []
    for first, last in runs_of(loaded).tolist():
        run = slice(first, last)
        if not firm[run].any():
            lasts = above_floor[run].sum() >= bins.count(_LASTING_S)
            beside = near[run].any() and (last - first > 2 or clear[run].any())
            if not (lasts or beside) or middle(aiding[run]) > 0.5:  # inertia, as the tool slows
                continue
        start_s = _edge_s(demonstration, bins, touch, first, rising=True)
        end_s = max(_edge_s(demonstration, bins, touch, last - 1, rising=False), start_s)
        if spans and start_s - spans[-1].end_s < _BOUNCE_S:
            start_s = spans.pop().start_s
        spans.append(Span(start_s, end_s))
    return tuple(spans)


def _edge_s(
    demonstration: Demonstration, bins: Bins, touch: Array, index: int, rising: bool
) -> float:
    """The sample at which the load comes or goes, next to a contact's first or last bin.

    This is a change point by cumulative sums, so the samples may be noisier than the load is large.
    """
    if index == (0 if rising else len(bins) - 1):
        return 0.0 if rising else demonstration.duration_s
    time_s = demonstration.time_s
    around_s = time_s[0] + bins.time_s[index] + np.array([-1.5, 1.5]) * bins.step_s
    first, last = np.searchsorted(time_s, around_s)
    if last == first:
        return float(bins.time_s[index])
    channel = int((lengths(bins.load[:, index]) / touch).argmax())
    load = (demonstration.force_n, demonstration.torque_nm)[channel][first:last]
    excess = load @ units(bins.load[channel, index]) - 0.7 * touch[channel]
    before = np.cumsum(excess) - excess
    return float(time_s[first + (before.argmin() if rising else before.argmax())] - time_s[0])
