"""A latch: something that gives way at the same place in every demonstration."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from skills.assembly import Click
from skills.demonstration import Array
from skills.learning.features.averaging import lengths
from skills.learning.track import first

_LEAST_DROP_N = 3.0
_DROP_SHARE = 0.3
_SCATTER_M = 0.0008
_FURTHEST_M = 0.008  # before the stop; earlier it is teeth or a step, which a run may not meet
_SNAP_S = 0.15
_ASSUMED_PEAK_N = 10.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Stroke:
    """One demonstration on its way to a stop.

    Attributes:
        before_m: How far each sample is from the stop.
        press_n: What the stop bore.
    """

    time_s: Array
    before_m: Array
    resistance_n: Array
    aside_m: Array
    press_n: float


def felt_click(strokes: Sequence[Stroke], depth_m: float) -> Click | None:
    """A peak that gave way alike in every demonstration, as no wedge does, within `depth_m`."""
    peaks = [_peaks(each, depth_m) for each in strokes]
    for before_m, _, _ in sorted(peaks[0], key=lambda peak: -peak[2]):
        same = [[p for p in each if abs(p[0] - before_m) < _SCATTER_M] for each in peaks]
        if all(same):
            places_m, peaks_n, drops_n = zip(
                *(max(each, key=lambda peak: peak[2]) for each in same), strict=True
            )
            if max(peaks_n) < 2.0 * min(peaks_n):
                return Click(
                    peak_n=median(peaks_n),
                    drop_n=min(0.5 * min(drops_n), _DROP_SHARE * min(peaks_n)),
                    before_seat_m=median(places_m),
                )
    return None


def _peaks(stroke: Stroke, depth_m: float) -> list[tuple[float, float, float]]:
    """The place, size and fall of each load that gave way at once, and to pushing alone."""
    before_m, load_n = stroke.before_m, stroke.resistance_n.tolist()
    reach = max(int(np.searchsorted(stroke.time_s, stroke.time_s[0] + _SNAP_S)), 1)
    found = []
    for peak in np.flatnonzero(
        stroke.resistance_n > max(_LEAST_DROP_N, 0.2 * stroke.press_n)
    ).tolist():
        trough = min(range(peak, min(peak + reach + 1, len(load_n))), key=load_n.__getitem__)
        highest = load_n[peak] >= max(load_n[max(peak - reach, 0) : trough + 1])
        if not highest or not 0.0 < before_m[peak] < min(depth_m, _FURTHEST_M):
            continue
        drop_n, leap_m = (
            load_n[peak] - load_n[trough],
            before_m[peak] - before_m[peak : trough + 6].min(),
        )
        slid_m = lengths(stroke.aside_m[trough] - stroke.aside_m[max(peak - reach, 0)])
        if drop_n > max(_LEAST_DROP_N, _DROP_SHARE * load_n[peak]) and leap_m > max(0.0002, slid_m):
            found.append((float(before_m[peak]), load_n[peak], drop_n))
    return found


def leaping_click(strokes: Sequence[Stroke], most_n: float) -> Click | None:
    """From the motion alone, in which a latch shows as a stall and then a leap to the end."""
    leaps_m = []
    for each in strokes:
        arrived = min(first(each.before_m < 0.0003), len(each.time_s) - 1)
        left = int(np.searchsorted(each.time_s, each.time_s[arrived] - 0.08))
        stood = int(np.searchsorted(each.time_s, each.time_s[left] - _SNAP_S))
        leap_m, crept_m = each.before_m[left], each.before_m[stood] - each.before_m[left]
        if leap_m < max(_SCATTER_M, 3.0 * crept_m):
            return None
        leaps_m.append(float(leap_m))
    if max(leaps_m) - min(leaps_m) > 2.0 * _SCATTER_M:
        return None
    peak_n = min(_ASSUMED_PEAK_N, most_n)
    return Click(peak_n=peak_n, drop_n=_LEAST_DROP_N, before_seat_m=median(leaps_m))
