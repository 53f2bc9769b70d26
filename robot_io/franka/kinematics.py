"""The FR3's joints, its singularities, and the motion of its elbow that leaves the tool still."""

import math
from collections.abc import Sequence
from typing import Final

from robot_io.commissioning.margins import Floats, Joint, Kinematics, Margins
from robot_io.franka.options import FrankaOptions
from skills.geometry import Vec3, add, add_scaled, cross, dot, scale

JOINTS = (
    Joint("1", -2.7437, 2.7437, 2.62),
    Joint("2", -1.7837, 1.7837, 2.62),
    Joint("3", -2.9007, 2.9007, 2.62),
    Joint("4", -3.0421, -0.1518, 2.62),
    Joint("5", -2.8065, 2.8065, 5.26),
    Joint("6", 0.5445, 4.5169, 4.18),
    Joint("7", -3.0159, 3.0159, 5.26),
)
MAX_TORQUES_NM = (87.0, 87.0, 87.0, 87.0, 12.0, 12.0, 12.0)

# Towards a limit the controller allows only the speed from which it can still brake: that of this
# deceleration [rad/s²], less this offset [rad/s].
_BRAKING = (
    (6.0, 0.3),
    (2.585, 0.2),
    (3.5, 0.2),
    (4.0, 0.3),
    (17.0, 0.35),
    (5.5, 0.35),
    (17.0, 0.35),
)
_SHARE_OF_SPEED: Final = 0.8  # so that we stop the arm before its controller does
_CREEP_RAD_PER_S: Final = 0.1
_SHOULDER_HEIGHT_M: Final = 0.333
_MANIPULABILITY_M3_PER_RAD: Final = 0.07  # how fast it grows as the elbow bends away from stretched


def self_motion(jacobian: Sequence[float], position_m: Vec3) -> Floats:
    """The joint speeds that leave the tool still. Their length is the manipulability √det(J Jᵀ).

    The first three axes meet in the shoulder and cannot move that point. So the last four must
    cancel each other there, and the first three then undo the spin that is left.

    Args:
        jacobian: 6×7 by columns, linear rows first, in base axes at `position_m`.
    """
    j, (x, y, z) = jacobian, position_m
    to_shoulder = (-x, -y, _SHOULDER_HEIGHT_M - z)
    z1, z2, z3 = (j[3], j[4], j[5]), (j[9], j[10], j[11]), (j[15], j[16], j[17])
    z4, z5 = (j[21], j[22], j[23]), (j[27], j[28], j[29])
    z6, z7 = (j[33], j[34], j[35]), (j[39], j[40], j[41])
    v4 = add((j[18], j[19], j[20]), cross(z4, to_shoulder))
    v5 = add((j[24], j[25], j[26]), cross(z5, to_shoulder))
    v6 = add((j[30], j[31], j[32]), cross(z6, to_shoulder))
    v7 = add((j[36], j[37], j[38]), cross(z7, to_shoulder))
    v45, v67 = cross(v4, v5), cross(v6, v7)
    n4, n5, n6, n7 = dot(v5, v67), -dot(v4, v67), dot(v7, v45), -dot(v6, v45)
    spin = add_scaled(add_scaled(add_scaled(scale(z4, n4), z5, n5), z6, n6), z7, n7)
    z12, spin3 = cross(z1, z2), cross(spin, z3)
    det = dot(z3, z12)
    return dot(z2, spin3), -dot(z1, spin3), -dot(spin, z12), det * n4, det * n5, det * n6, det * n7


class Fr3Margins(Margins):
    """The FR3's offsets give it no short list of singular angles, so one measure stands for all.

    Attributes:
        manipulability_m3: Of the posture that is about to be judged.
    """

    def __init__(self, options: FrankaOptions) -> None:
        arm = Kinematics(JOINTS, ("a singularity",), self._singularity_room_rad)
        super().__init__(arm, options.joint_margin_rad, options.singularity_margin_rad)
        self.manipulability_m3 = 0.0

    def _singularity_room_rad(self, joints_rad: Floats, margin_rad: float) -> Floats:
        return (self.manipulability_m3 / _MANIPULABILITY_M3_PER_RAD - margin_rad,)


def too_fast(joints_rad: Sequence[float], speeds_rad_per_s: Sequence[float]) -> str:
    """Says so if a joint nears the speed that the controller allows it where it is."""
    for index, speed in enumerate(speeds_rad_per_s):
        if not -_CREEP_RAD_PER_S < speed < _CREEP_RAD_PER_S:
            joint, (braking, offset), angle = JOINTS[index], _BRAKING[index], joints_rad[index]
            room_rad = joint.max_rad - angle if speed > 0.0 else angle - joint.min_rad
            allowed = math.sqrt(2.0 * braking * max(room_rad, 0.0)) - offset
            if abs(speed) > _SHARE_OF_SPEED * min(allowed, joint.top_speed_rad_per_s):
                return f"joint {joint.name} is nearing its top speed"
    return ""
