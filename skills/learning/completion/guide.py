"""Lining the push up with the guide that every demonstration ended in. No JAX.

The vote leaves the direction a few degrees open, which a slide forgives and an insertion does not:
3° at a wrist 100 mm behind the tip miss it by 5 mm, and that lever tilts the part as it is pushed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.geometry import Vec3, add_scaled, dot, vec3
from skills.learning.features.averaging import crosses
from skills.learning.features.windows import ROTATION, TRANSLATION, Windows
from skills.primitive import Channel, Primitive
from skills.spatial import unit_axis

_LAST_STRETCH = (0.3, 0.97)  # shares of the way
_MOST_CHANGE = math.tan(math.radians(10.0))
_MOST_SCATTER = math.tan(math.radians(4.0))
_LEAST_TURN_RAD2 = 1e-6  # with less turning than this, there is no lever to find


def along_the_guide(shape: Primitive, windows: Sequence[Windows]) -> Primitive:
    """`shape`, pushing along the line that the demonstrations all finished on, if it is near."""
    push = shape.translation.direction
    if push is None or (slope := _slope(push, windows)) is None:
        return shape
    guide = unit_axis(add_scaled(push, slope, 1.0), "direction")
    # The smallest turn that takes the push to the guide, applied to the compliant axes too.
    between = add_scaled(push, guide, 1.0)
    axes = tuple(
        add_scaled(axis, between, -dot(axis, guide) / (1.0 + dot(push, guide)))
        for axis in shape.translation.compliant_axes
    )
    return replace(shape, translation=Channel(direction=guide, compliant_axes=axes))


def _slope(push: Vec3, windows: Sequence[Windows]) -> Vec3 | None:
    """Sideways travel per travel along the push, less what the tool's wobble swings the wrist."""
    way, slopes = np.array(push), []
    for each in windows:
        ahead = each.motion[TRANSLATION] @ way
        gone = np.cumsum(ahead)
        late = (gone - ahead >= _LAST_STRETCH[0] * gone[-1]) & (gone <= _LAST_STRETCH[1] * gone[-1])
        ahead = ahead[late]
        if len(ahead) < 2 or ahead.sum() <= 0.0:
            return None
        aside = each.motion[TRANSLATION, late] - np.outer(ahead, way)
        swing = crosses(each.motion[ROTATION, late], way)
        weights = ahead / (ahead @ ahead)
        unsteady = swing - np.outer(ahead, weights @ swing)
        lever_m = np.vdot(unsteady, aside) / (np.vdot(unsteady, unsteady) + _LEAST_TURN_RAD2)
        slopes.append(weights @ (aside - lever_m * swing))
    mean = np.mean(slopes, axis=0)
    agree = np.abs(slopes - mean).max() <= _MOST_SCATTER
    return vec3(mean) if agree and math.hypot(*mean) <= _MOST_CHANGE else None
