"""Lining the push up with the guide that every demonstration ended in. No JAX.

The vote leaves the direction a few degrees open, which a slide forgives and an insertion does not:
3° at a wrist 100 mm behind the tip miss it by 5 mm, and that lever tilts the part as it is pushed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.demonstration import Array
from skills.geometry import Vec3, add_scaled, dot, scale, vec3
from skills.learning.features.averaging import crosses
from skills.learning.features.windows import ROTATION, TRANSLATION, Mask, Windows
from skills.primitive import Channel, Primitive
from skills.spatial import unit_axis

_LAST_STRETCH = (0.3, 0.97)  # shares of the way
_MOST_CHANGE = math.tan(math.radians(10.0))
_MOST_UNFELT_CHANGE = math.tan(math.radians(30.0))
_MOST_SCATTER = math.tan(math.radians(4.0))
_ALONG_THE_AXLE = math.cos(math.radians(20.0))
_LEAST_TURN_RAD2 = 1e-6  # with less turning than this, there is no lever to find


def along_the_guide(shape: Primitive, windows: Sequence[Windows], felt: bool) -> Primitive:
    """`shape`, pushing along the line that the demonstrations all finished on, if it is near.

    Args:
        felt: Whether the wrench shows contact. If not, the vote had only the wrist's path, which
            swings aside as a part rights itself, and so it may be much further off.
    """
    push = shape.translation.direction
    if push is None or not (slopes := _slopes(push, windows)):
        return shape
    if (slope := _agreed(slopes) or (None if felt else _all_one_way(slopes))) is None:
        return shape
    guide = unit_axis(add_scaled(push, slope, 1.0), "direction")
    return replace(shape, translation=_turned_to(shape.translation, push, guide))


def about_the_axle(shape: Primitive, windows: Sequence[Windows]) -> Primitive:
    """`shape`, turning about the axis that the demonstrations all finished about, if it is near.

    A quarter turn about an axis that is 5° off tilts the part by 7°. A push that is near the axis
    goes along it, since a few millimetres of travel show their direction less well than the turn.
    """
    if (about := shape.rotation.direction) is None:
        return shape
    way, slopes = np.array(about), []
    for each in windows:
        late = _late(each.motion[ROTATION] @ way)
        turn_rad = each.motion[ROTATION, late].sum(axis=0)
        if late.sum() < 2 or turn_rad @ way <= 0.0:
            return shape
        slopes.append(turn_rad / (turn_rad @ way) - way)
    if (slope := _agreed(slopes)) is None:
        return shape
    axle = unit_axis(add_scaled(about, slope, 1.0), "direction")
    shape = replace(shape, rotation=_turned_to(shape.rotation, about, axle))
    if (push := shape.translation.direction) is None or abs(dot(push, axle)) < _ALONG_THE_AXLE:
        return shape
    along = scale(axle, math.copysign(1.0, dot(push, axle)))
    return replace(shape, translation=_turned_to(shape.translation, push, along))


def _turned_to(channel: Channel, old: Vec3, new: Vec3) -> Channel:
    """The smallest turn that takes the direction there, applied to the compliant axes too."""
    between = add_scaled(old, new, 1.0)
    axes = tuple(
        add_scaled(axis, between, -dot(axis, new) / (1.0 + dot(old, new)))
        for axis in channel.compliant_axes
    )
    return Channel(direction=new, compliant_axes=axes)


def _late(ahead: Array) -> Mask:
    gone = np.cumsum(ahead)
    first, last = (share * gone[-1] for share in _LAST_STRETCH)
    return np.asarray((gone - ahead >= first) & (gone <= last))


def _slopes(push: Vec3, windows: Sequence[Windows]) -> list[Array]:
    """Sideways travel per travel along the push, less what the tool's wobble swings the wrist."""
    way, slopes = np.array(push), []
    for each in windows:
        ahead = each.motion[TRANSLATION] @ way
        late = _late(ahead)
        ahead = ahead[late]
        if len(ahead) < 2 or ahead.sum() <= 0.0:
            return []
        aside = each.motion[TRANSLATION, late] - np.outer(ahead, way)
        swing = crosses(each.motion[ROTATION, late], way)
        weights = ahead / (ahead @ ahead)
        unsteady = swing - np.outer(ahead, weights @ swing)
        lever_m = np.vdot(unsteady, aside) / (np.vdot(unsteady, unsteady) + _LEAST_TURN_RAD2)
        slopes.append(weights @ (aside - lever_m * swing))
    return slopes


def _all_one_way(slopes: list[Array]) -> Vec3 | None:
    mean = np.mean(slopes, axis=0)
    agree = (np.array(slopes) @ mean).min() > 0.5 * (mean @ mean)
    return vec3(mean) if agree and math.hypot(*mean) <= _MOST_UNFELT_CHANGE else None


def _agreed(slopes: list[Array]) -> Vec3 | None:
    mean = np.mean(slopes, axis=0)
    agree = np.abs(slopes - mean).max() <= _MOST_SCATTER
    return vec3(mean) if agree and math.hypot(*mean) <= _MOST_CHANGE else None
