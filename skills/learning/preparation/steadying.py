"""Taking a wrist's wobble out of the orientation.

Wobble goes to and fro by a few degrees, and a turn that is meant gets somewhere. No low-pass filter
tells them apart, since both take about a second. So wherever small swings follow one another about
an axis, the orientation is led through their middles; elsewhere it is left as it is.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import turns_between
from skills.learning.preparation.bins import NOISE_BAND, Bins, runs_of

_LEAST_SWING_RAD = 0.015
_LONGEST_SWING_S = 3.0
_LEAST_SWINGS = 2


def steadied(demonstration: Demonstration, bins: Bins, widest_rad: float) -> Demonstration:
    """Without swings of under `widest_rad`. The load keeps its direction in the base."""
    turns_rad = turns_between(bins.orientation_xyzw[:-1], bins.orientation_xyzw[1:])
    angles_rad = np.vstack([np.zeros(3), np.cumsum(turns_rad, axis=0)]).T
    least_rad = max(_LEAST_SWING_RAD, NOISE_BAND * bins.noise.turn_rad)
    wobble_rad = [_wobble(bins.time_s, each, least_rad, widest_rad) for each in angles_rad]
    if not np.any(wobble_rad):
        return demonstration
    samples = demonstration.samples.copy()
    for start in range(0, len(samples), 65536):  # so that working memory stays small
        block = samples[start : start + 65536]
        time_s = block[:, 0] - samples[0, 0]
        wobble = Rotation.from_rotvec(
            np.column_stack([np.interp(time_s, bins.time_s, each) for each in wobble_rad])
        )
        block[:, 4:8] = (Rotation.from_quat(block[:, 4:8]) * wobble.inv()).as_quat()
        block[:, 8:11], block[:, 11:] = wobble.apply(block[:, 8:11]), wobble.apply(block[:, 11:])
    return Demonstration(samples, demonstration.name)


def _wobble(time_s: Array, angle_rad: Array, least_rad: float, widest_rad: float) -> Array:
    wobble_rad = np.zeros(len(time_s))
    peaks = np.array(_reversals(angle_rad, least_rad), dtype=int)
    swings_rad = np.abs(np.diff(angle_rad[peaks]))
    small = (swings_rad < widest_rad) & (np.diff(time_s[peaks]) < _LONGEST_SWING_S)
    for first, last in runs_of(small).tolist():
        if last - first < _LEAST_SWINGS:
            continue
        run = peaks[first : last + 1]
        middles_s, middles_rad = (
            (each[run[:-1]] + each[run[1:]]) / 2.0 for each in (time_s, angle_rad)
        )
        off_rad = angle_rad - np.interp(time_s, middles_s, middles_rad)
        # Go on to where the tool passes the middle, on its way into the run and out of it.
        begin = run[0] - _until_zero(off_rad[run[0] :: -1])
        end = run[-1] + _until_zero(off_rad[run[-1] :])
        wobble_rad[begin + 1 : end] = off_rad[begin + 1 : end]
    return wobble_rad


def _until_zero(values: Array) -> int:
    passed = values * values[0] <= 0.0
    return int(passed.argmax()) if passed.any() else len(values)


def _reversals(angle_rad: Array, least_rad: float) -> list[int]:
    """The peaks and troughs from which the angle comes back by `least_rad` or more."""
    if np.ptp(angle_rad) < least_rad:
        return []
    values, found = angle_rad.tolist(), []
    sense, extreme = 0.0, 0
    for index, value in enumerate(values):
        change = value - values[extreme]
        if change * sense > 0.0:
            extreme = index
        elif abs(change) > least_rad:
            if sense:
                found.append(extreme)
            sense, extreme = change, index
    return found
