"""Signs that a recording's wrench is not the contact load. Nothing is ever corrected. No JAX."""

import math

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.errors import SkillError
from skills.learning.features.averaging import dots, inverse, lengths, rotated
from skills.learning.features.windows import TRANSLATION, Windows, make_windows
from skills.learning.results import LearningWarning
from skills.learning.settings import LearningSettings
from skills.spatial import Frame

_MIN_WINDOWS = 3
_CLEARLY_AIDING = 0.3  # where contact only passes work from one channel to the other, it is near 0
_UP = np.array([0.0, 0.0, 1.0])


def wrench_warnings(demonstration: Demonstration) -> list[str]:
    """Warnings about one recording; none if it is too short or too long to judge."""
    try:
        windows = make_windows(demonstration, LearningSettings())
    except SkillError:
        return []
    return [warning.message for warning in check_windows(windows)]


def check_windows(windows: Windows, tared: bool = False) -> list[LearningWarning]:
    """`tared`: the sensor is known to read nothing in the air, so a steady load is no weight."""
    weight_n = _weight_n(windows.in_frame(Frame.TOOL), tared)
    if weight_n is not None:  # a weight does work too, so the sign cannot be judged
        return [
            LearningWarning(
                "weight_not_removed",
                f"{windows.name}: about {weight_n:.1f} N of the force follows gravity (base -z), "
                f"as a weight of {weight_n / 9.81:.2f} kg would. Remove the tool's weight from "
                "the wrench, or it is taken for contact.",
            )
        ]
    aiding = _aiding_share(windows)
    if aiding > _CLEARLY_AIDING:
        return [
            LearningWarning(
                "flipped_sign",
                f"{windows.name}: the load aids the motion ({(1.0 + aiding) / 2.0:.0%} of the "
                "work), which contact alone cannot do. Either the wrench's sign is flipped (it "
                "must be the load on the tool), or the sensor feels the teacher's hand.",
            )
        ]
    return []


def _aiding_share(windows: Windows) -> float:
    """Net work over all work, both channels together: from -1 (friction) to 1 (a motor)."""
    counted = windows.moving & windows.loaded
    if counted.any(axis=0).sum() < _MIN_WINDOWS:
        return 0.0
    done = dots(windows.load, windows.motion) * counted
    noise = 0.5 * windows.load_floor[:, None] * lengths(windows.motion) * windows.moving
    # Where the force resists, a torque that aids is contact righting a part. It may seem to do
    # more work than the force, since the tracked point is seldom the one that touches.
    if done[TRANSLATION].sum() < -_CLEARLY_AIDING * noise[TRANSLATION].sum() < 0.0:
        return 0.0
    return float(done.sum() / np.maximum(np.abs(done), noise).sum())


def _weight_n(windows: Windows, tared: bool) -> float | None:
    """The size of a force that follows gravity, if there is one."""
    active = np.flatnonzero(windows.moving.any(axis=0))
    if len(active) < _MIN_WINDOWS:
        return None
    active = active[:: 1 + len(active) // 500]
    orientation = windows.orientation_xyzw[active]
    force_n = windows.load[TRANSLATION, active]
    travel_m = windows.motion[TRANSLATION, active] * windows.moving[TRANSLATION, active, None]
    up = rotated(inverse(orientation), _UP)
    least_n = 1.5 * float(windows.load_floor[TRANSLATION])
    hanging_n = None if tared else _hanging_n(force_n, travel_m, up, least_n)
    return hanging_n or _swinging_n(force_n, up, least_n)


def _hanging_n(force_n: Array, travel_m: Array, up: Array, least_n: float) -> float | None:
    """A force straight down, there from the start, that stays as the tool moves down or aside."""
    weight_n = -float(force_n[0] @ up[0])
    if weight_n < least_n:
        return None
    alone = lengths(force_n + weight_n * up) < 0.08 * weight_n + 0.1 * least_n
    not_lifting = dots(travel_m, up) < math.sqrt(0.5) * lengths(travel_m)
    return weight_n if alone[0] and (alone & not_lifting).sum() >= _MIN_WINDOWS else None


def _swinging_n(force_n: Array, up: Array, least_n: float) -> float | None:
    """A force that changes with the tilt as a weight does, whatever the sensor was zeroed at."""
    for count in (len(up), len(up) // 2, len(up) // 4):  # contact may hide it later on
        if count < 2 * _MIN_WINDOWS:
            break
        tilt = (up[:count] - up[:count].mean(axis=0)).ravel()
        change_n = (force_n[:count] - force_n[:count].mean(axis=0)).ravel()
        if tilt @ tilt < count * 0.05**2:
            break
        weight_n = -float(change_n @ tilt / (tilt @ tilt))
        if weight_n > least_n and weight_n**2 * (tilt @ tilt) > 0.9 * (change_n @ change_n):
            return weight_n
    return None
