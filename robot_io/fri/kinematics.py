"""The LWR4+'s joints and singularities."""

import math

from robot_io.commissioning.margins import Floats, Joint, Kinematics, Margins
from robot_io.fri.options import FriOptions
from skills.geometry import norm

_RANGES_DEGREES = {"A1": 170, "A2": 120, "E1": 170, "A3": 120, "A4": 170, "A5": 120, "A6": 170}
_SINGULARITIES = (
    "the singularity of a stretched elbow (A3 at 0°)",
    "the shoulder singularity (A2 upright with E1 at ±90°)",
    "the singularity of A2 upright with A5 at 0°",
    "the wrist singularity (A5 at 0° with A4 at ±90°)",
)


def lwr_margins(options: FriOptions) -> Margins:
    tops = zip(_RANGES_DEGREES.items(), options.joint_top_speeds_rad_per_s, strict=True)
    joints = [Joint(name, -math.radians(end), math.radians(end), top) for (name, end), top in tops]
    arm = Kinematics(joints, _SINGULARITIES, _singularity_room_rad)
    return Margins(arm, options.joint_margin_rad, options.singularity_margin_rad)


def _singularity_room_rad(joints_rad: Floats, margin_rad: float) -> Floats:
    _, a2, e1, a3, a4, a5, _ = joints_rad
    return (
        abs(a3) - 2.0 * margin_rad,  # its last 20° are only 12 mm of reach: too few to stop in
        norm((a2, math.cos(e1), 0.0)) - margin_rad,
        norm((a2, a5, 0.0)) - margin_rad,
        norm((a5, math.cos(a4), 0.0)) - margin_rad,
    )
