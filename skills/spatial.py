"""Frames, poses and wrenches as users give and get them."""

import math
from dataclasses import dataclass
from enum import Enum

from skills.bounds import Checked
from skills.errors import InvalidInputError
from skills.geometry import (
    ZERO,
    Quaternion,
    Vec3,
    compose,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    norm,
    quaternion_from_matrix,
    scale,
)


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


def quaternion_from_abc(a_rad: float, b_rad: float, c_rad: float) -> Quaternion:
    """KUKA's angles: A about z, then B about the new y, then C about the new x."""
    turns = (0.0, 0.0, a_rad), (0.0, b_rad, 0.0), (c_rad, 0.0, 0.0)
    a, b, c = map(matrix_from_rotation_vector, turns)
    return quaternion_from_matrix(compose(a, compose(b, c)))


def abc_from_quaternion(orientation: Quaternion) -> Vec3:
    """In radians. Where B is a quarter turn, A and C turn about one axis, and C is taken as 0."""
    m = matrix_from_quaternion(orientation)
    level = math.hypot(m[0], m[3])
    b_rad = math.atan2(-m[6], level)
    if level < 1e-8:
        return math.atan2(-m[1], m[4]), b_rad, 0.0
    return math.atan2(m[3], m[0]), b_rad, math.atan2(m[7], m[8])
