"""The axis of a part that turns, wherever the tool's origin lies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from skills.demonstration import Array, Demonstration
from skills.geometry import vec3
from skills.learning.features.averaging import crosses, lengths, rotated
from skills.learning.features.windows import ROTATION, TRANSLATION, Windows
from skills.learning.preparation import Prepared
from skills.primitive import Channel
from skills.spatial import Frame

_LEAST_TURN_RAD, _SURE_TURN_RAD = 0.4, 2.0
_NEAREST_M = 0.0015
_FURTHEST_M = 0.03  # further off it is a lever, which is pushed by its end


def axles_m(windows: Sequence[Windows]) -> Array | None:
    """Shape (d, 3), in tool axes: from the centre of compliance to the axis that each turns about.

    None unless the centre circles that axis closely, as it does when it was put beside a thread.
    """
    found_m, turns_rad = [], []
    for each in windows:
        motion = each.in_frame(Frame.TOOL).motion * each.moving[ROTATION, :, None]
        travel_m, turn_rad = motion[TRANSLATION].sum(axis=0), motion[ROTATION].sum(axis=0)
        turns_rad.append(float(lengths(turn_rad)))
        if turns_rad[-1] < _LEAST_TURN_RAD:
            return None
        found_m.append(crosses(turn_rad, travel_m) / (turn_rad @ turn_rad))
    axles = np.array(found_m)
    # A short turn shows its axis only roughly, so there the demonstrations must agree.
    sure = lengths(axles - axles.mean(axis=0)).max() < lengths(axles.mean(axis=0))
    circles = _NEAREST_M < lengths(axles).min() < _FURTHEST_M
    return axles if circles and (sure or min(turns_rad) > _SURE_TURN_RAD) else None


def held_alike(prepared: Sequence[Prepared], axles: Array) -> list[Prepared]:
    """As if every demonstration had gripped the part at the same place."""
    return [
        replace(each, demonstration=_with_origin_at(each.demonstration, shift_m))
        for each, shift_m in zip(prepared, axles - axles.mean(axis=0), strict=True)
    ]


def yielding_across(channel: Channel, axles: Array) -> Channel:
    """Where the grips differ, the part must place the axis."""
    if channel.direction is None or lengths(axles - axles.mean(axis=0)).max() < _NEAREST_M:
        return channel
    return replace(channel, compliant_axes=tuple(map(vec3, null_space([channel.direction]).T)))


def _with_origin_at(shown: Demonstration, in_tool_m: Array) -> Demonstration:
    samples = shown.samples.copy()
    samples[:, 1:4] += rotated(shown.quaternion_xyzw, in_tool_m)
    samples[:, 11:] -= crosses(in_tool_m, shown.force_n)
    return Demonstration(samples, shown.name)
