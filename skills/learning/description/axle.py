"""The axis of a part that turns, wherever the tool's origin lies."""

from collections.abc import Sequence

import numpy as np

from skills.demonstration import Array
from skills.learning.features.averaging import crosses, lengths
from skills.learning.features.windows import ROTATION, TRANSLATION, Windows
from skills.spatial import Frame

_LEAST_TURN_RAD = 0.4
_NEAREST_M = 0.0015
_FURTHEST_M = 0.03  # further off it is a lever, which is pushed by its end


def to_the_axle_m(windows: Sequence[Windows]) -> Array | None:
    """In tool axes, from the centre of compliance to the axis that every demonstration turns about.

    None unless the centre circles that axis closely, as it does when it was put beside a thread.
    """
    found_m = []
    for each in windows:
        motion = each.in_frame(Frame.TOOL).motion * each.moving[ROTATION, :, None]
        travel_m, turn_rad = motion[TRANSLATION].sum(axis=0), motion[ROTATION].sum(axis=0)
        if lengths(turn_rad) < _LEAST_TURN_RAD:
            return None
        found_m.append(crosses(turn_rad, travel_m) / (turn_rad @ turn_rad))
    mean_m: Array = np.mean(found_m, axis=0)
    least_m = max(_NEAREST_M, float(lengths(found_m - mean_m).max()))
    return mean_m if least_m < lengths(mean_m) < _FURTHEST_M else None
