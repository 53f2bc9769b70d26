"""How far a primitive may stray from what was shown before it is stopped. No JAX."""

from collections.abc import Sequence

import numpy as np

from skills.conditions import Condition, RotationCondition, TravelCondition
from skills.geometry import Vec3, vec3
from skills.learning.features.averaging import lengths
from skills.learning.features.windows import ROTATION, TRANSLATION, Windows
from skills.primitive import Primitive
from skills.spatial import Frame

_ASIDE_M = 0.008
_LEAST_TURN_RAD2 = 1e-3  # with less turning, the pivot stays near the centre
_FURTHEST_PIVOT_M = 0.5
_LEAST_TILT_RAD = 0.85  # a part taught nearly upright still rights itself from 35°, and overshoots


def sideways_bounds(
    primitive: Primitive, windows: Sequence[Windows], push: Vec3
) -> list[Condition]:
    """For a push that yields in rotation. Beside its hole, the part would topple and skate off.

    The wrist swings widely whenever contact rights a part, so the bound is on the point that it
    swung about in the demonstrations.
    """
    if primitive.frame is not Frame.TOOL or not primitive.rocking_axes:
        return []
    way = np.array(push)
    travel_m = np.vstack([np.cumsum(each.motion[TRANSLATION], axis=0) for each in windows])
    turn_rad = np.vstack([np.cumsum(each.motion[ROTATION], axis=0) for each in windows])
    aside_m, swing = travel_m - np.outer(travel_m @ way, way), np.cross(turn_rad, way)
    pivot_m = -np.vdot(aside_m, swing) / (np.vdot(swing, swing) + _LEAST_TURN_RAD2)
    pivot_m = float(np.clip(pivot_m, -_FURTHEST_PIVOT_M, _FURTHEST_PIVOT_M))
    slid_m, tilt_rad = float(lengths(aside_m + pivot_m * swing).max()), float(lengths(swing).max())
    most_rad = max(1.5 * tilt_rad, _LEAST_TILT_RAD)
    slid = TravelCondition(
        axis=push,
        across=True,
        # A pivot that was seen over a small tilt is known the less well at a large one.
        min_m=slid_m * min(most_rad / max(tilt_rad, 1e-9), 6.0) + _ASIDE_M,
        point_in_tool_m=vec3(primitive.center_in_tool_m + pivot_m * way),
    )
    tilted = RotationCondition(axis=push, across=True, min_rad=most_rad)
    return [Condition(travel=slid), Condition(rotation=tilted)]
