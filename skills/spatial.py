"""Frames, poses and wrenches as users give and get them."""

import math
from dataclasses import dataclass
from enum import Enum

from skills.bounds import Checked
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Quaternion, Vec3, norm, scale


class Frame(Enum):
    """Whose axes a direction is given in."""

    TOOL = "tool"
    BASE = "base"


@dataclass(frozen=True)
class Pose(Checked):
    position_m: Vec3
    orientation: Quaternion

    def __post_init__(self) -> None:
        super().__post_init__()
        length = math.hypot(*self.orientation)
        if abs(length - 1.0) > 0.01:
            raise InvalidInputError(
                f"must be a unit quaternion, but has length {length:g}; no turn is w = 1",
                "orientation",
            )


@dataclass(frozen=True)
class Wrench:
    """The load on the tool, in tool axes, about the tool origin, without the tool's weight."""

    force_n: Vec3 = ZERO
    torque_nm: Vec3 = ZERO


@dataclass(frozen=True)
class ToolState:
    """The tool's pose in the base, and the load on it."""

    pose: Pose
    wrench: Wrench


def unit_axis(axis: Vec3, field: str) -> Vec3:
    """`axis` at length one. One that already is stays bit for bit, so storing changes nothing."""
    length = norm(axis)
    if not 1e-9 < length < 1e9:
        raise InvalidInputError(f"has length {length:g}, so it points nowhere", field)
    return axis if abs(length - 1.0) < 1e-12 else scale(axis, 1.0 / length)
