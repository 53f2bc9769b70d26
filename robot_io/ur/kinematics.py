"""The e-Series' joints and singularities. The proportions are a UR5e's."""

import math

from robot_io.commissioning.margins import Floats, Joint, Kinematics, Margins
from robot_io.ur.options import UrOptions

_FOREARM, _WRIST = 0.392 / 0.425, 0.1 / 0.425  # in lengths of the upper arm
_JOINTS = [
    Joint(name, -reach_rad, reach_rad, top_rad_per_s)
    for name, reach_rad, top_rad_per_s in (
        ("1 (base)", math.tau, math.radians(120.0)),  # the larger models' top speed
        ("2 (shoulder)", math.tau, math.radians(120.0)),
        ("3 (elbow)", math.pi, math.pi),
        ("4 (wrist 1)", math.tau, math.pi),
        ("5 (wrist 2)", math.tau, math.pi),
        ("6 (wrist 3)", math.tau, math.pi),
    )
]
_SINGULARITIES = ("the shoulder singularity", "a straight elbow", "the wrist singularity")


def ur_margins(options: UrOptions) -> Margins:
    arm = Kinematics(_JOINTS, _SINGULARITIES, singularity_room_rad)
    return Margins(arm, options.joint_margin_rad, options.singularity_margin_rad)


def singularity_room_rad(joints_rad: Floats, margin_rad: float) -> Floats:
    """One for each factor of the Jacobian's determinant."""
    _, shoulder, elbow, wrist_1, wrist_2, _ = joints_rad
    reach = (
        math.cos(shoulder)
        + _FOREARM * math.cos(shoulder + elbow)
        - _WRIST * math.sin(shoulder + elbow + wrist_1)
    )
    return (
        abs(reach) - margin_rad,
        abs(math.remainder(elbow, math.pi)) - margin_rad,
        abs(math.remainder(wrist_2, math.pi)) - margin_rad,
    )
