"""Signs of a wrong frame, mounting, sign or lever arm. Nothing is ever corrected.

What stops a motion pushes back against it. So where the tool is stopped along one axis while the
load rises along another, the wrench is not in the axes that it is said to be in.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from skills.demonstration import Array
from skills.learning.features.averaging import (
    crosses,
    dots,
    inverse,
    lengths,
    rotated,
    turns_between,
    units,
)
from skills.learning.features.windows import TRANSLATION
from skills.learning.preparation.baseline import firm_load
from skills.learning.preparation.bins import Bins, middle, runs_of
from skills.learning.results import LearningWarning
from skills.learning.summary import name_direction

_AROUND_S = 0.4
_LEAST_APPROACH_M = 0.002
_STOPPED = 0.8  # of the approach, that the tool no longer makes
_OPPOSES = math.cos(math.radians(70.0))  # a wider angle than friction gives
_FITS = math.cos(math.radians(45.0))
_TOOL_M = 0.15
_MOST_STOPS = 20
_LONGEST_LEVER_M = 0.6


class _Stop(NamedTuple):
    """Unit vectors in tool axes: the way that is blocked, the rise in force, the way on or zero."""

    time_s: float
    blocked: Array
    rise: Array
    onward: Array
    orientation_xyzw: Array


def mounting_warnings(recordings: Sequence[Bins], least_n: float) -> list[LearningWarning]:
    """For recordings from one cell, whose wrench is contact without an offset."""
    return [*_wrong_axes(recordings, least_n), *_wrong_lever_arm(recordings, least_n)]


def _wrong_axes(recordings: Sequence[Bins], least_n: float) -> Iterator[LearningWarning]:
    stops = [stop for bins in recordings for stop in _stops(bins, least_n)]
    wrong = [stop for stop in stops if -stop.blocked @ stop.rise < _OPPOSES]
    if 3 * len(wrong) <= 2 * len(stops):
        return
    _, blocked, rise, onward, orientation = map(np.array, zip(*stops, strict=True))

    def merit(corrected: Array) -> float:
        # Friction must resist the way on, which tells apart corrections that fit the stop alike.
        aiding = np.maximum(dots(corrected, onward), 0.0)
        return float(np.mean(-dots(corrected, blocked) - 3.0 * aiding))

    tried = [(merit(corrected), words) for corrected, words in _corrections(rise, orientation)]
    best = max(found for found, _ in tried)
    # The likelier mistakes come first, and win a near tie.
    words = next(words for found, words in tried if found > best - 0.05)
    remedy = f"It would fit if {words}" if best > _FITS else "Check the sensor's frame and mounting"
    yield LearningWarning(
        "flipped_sign" if best > _FITS and words is tried[0][1] else "wrong_frame",
        f"At {wrong[0].time_s:.1f} s the motion stops along {name_direction(wrong[0].blocked)}, "
        f"but the load rises along {name_direction(wrong[0].rise)} (tool axes), where it should "
        f"push back. {remedy}.",
    )


def _corrections(rise: Array, orientation_xyzw: Array) -> Iterator[tuple[Array, str]]:
    yield -rise, "the wrench's sign is flipped (--wrench-sign)"
    in_tool = rotated(inverse(orientation_xyzw), rise)
    yield in_tool, "the wrench is in base axes (--wrench-frame base)"
    yield -in_tool, "the wrench is in base axes and flipped (--wrench-frame base, --wrench-sign)"
    yield rotated(orientation_xyzw, rise), "the wrench is in tool axes (--wrench-frame tool)"
    for degrees in (90, -90, 180):
        for name, axis in zip("xyz", np.eye(3), strict=True):
            turn = Rotation.from_rotvec(degrees * axis, degrees=True)
            x, y, z, w = turn.as_quat().round(4) + 0.0
            yield (
                turn.apply(rise),
                f"the sensor is mounted turned by {degrees}° about the tool's {name} (in a format "
                f"file, sensor.orientation = {{ w = {w:g}, x = {x:g}, y = {y:g}, z = {z:g} }})",
            )


def _stops(bins: Bins, least_n: float) -> Iterator[_Stop]:
    size, around = lengths(bins.load), bins.count(_AROUND_S)
    firm_n = max(firm_load(size, bins.touch)[TRANSLATION], 2.0 * least_n)
    for first, last in runs_of(size[TRANSLATION] > firm_n)[:_MOST_STOPS].tolist():
        if first < around or last - first < around:
            continue
        before, after = slice(first - around, first), slice(first, first + around)
        to_tool = inverse(bins.orientation_xyzw[first])
        places_m = bins.position_m[[first - around, first - 1, first, first + around - 1]]
        came_m, went_m = rotated(to_tool, places_m[1::2] - places_m[::2])
        if lengths(came_m) < _LEAST_APPROACH_M or size[TRANSLATION, before].mean() > 0.5 * firm_n:
            continue
        turned_rad = turns_between(*bins.orientation_xyzw[[first - around, first - 1]])
        if _TOOL_M * lengths(turned_rad) > lengths(came_m):  # the tip may have stood still
            continue
        onward = units(went_m) * (lengths(went_m) > 0.3 * lengths(came_m))
        blocked = came_m - max(came_m @ onward, 0.0) * onward
        if lengths(blocked) > _STOPPED * lengths(came_m):
            force_n = bins.load[TRANSLATION]
            rise = units(force_n[after].mean(axis=0) - force_n[before].mean(axis=0))
            time_s = float(bins.time_s[first])
            yield _Stop(time_s, units(blocked), rise, onward, bins.orientation_xyzw[first])


def _wrong_lever_arm(recordings: Sequence[Bins], least_n: float) -> Iterator[LearningWarning]:
    """A force's line of action passes through the contact, and so near the tool."""
    force_n, torque_nm = np.concatenate([bins.load for bins in recordings], axis=1)
    size_n = lengths(force_n)
    firm = size_n > max(3.0 * least_n, 0.5 * float(middle(size_n, share=0.97)))
    if firm.sum() < recordings[0].count(_AROUND_S):
        return
    nearest_m = crosses(force_n[firm], torque_nm[firm]) / size_n[firm, None] ** 2
    x, y, z = lever_m = middle(nearest_m, 0)
    if lengths(lever_m) < _LONGEST_LEVER_M:
        return
    remedy = (
        "the torque is in N·mm (in a format file, wrench.torque_unit)"
        if lengths(lever_m) > 5.0
        else "the torque is about another point, such as the base's origin; in a format file, "
        f"sensor.position_m = [{-x:.2f}, {-y:.2f}, {-z:.2f}] would put the contact at the TCP"
    )
    yield LearningWarning(
        "wrong_lever_arm",
        f"The torque puts the contact {lengths(lever_m):.2g} m or more from the TCP. Unless the "
        f"part is that long, {remedy}.",
    )
