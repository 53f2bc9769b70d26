"""What the driver knows of the LWR4+'s geometry: its joints, its singularities, its first axis."""

import math

from robot_io.fri.codec import Floats, split_pose
from skills.geometry import unrotate
from skills.spatial import Frame

_JOINTS = ("A1", "A2", "E1", "A3", "A4", "A5", "A6")
_WIDE_RAD, _NARROW_RAD = math.radians(170.0), math.radians(120.0)
_HAZARDS = (
    *(f"the limit of joint {joint}" for joint in _JOINTS),
    "the singularity of a stretched elbow (A3 at 0°)",
    "the shoulder singularity (A2 upright with E1 at ±90°)",
    "the singularity of A2 upright with A5 at 0°",
    "the wrist singularity (A5 at 0° with A4 at ±90°)",
)
# Under each joint's top speed, so that we stop the arm before the controller does.
_SPEEDS_RAD_PER_S = tuple(0.8 * math.radians(top) for top in (110, 110, 128, 128, 204, 184, 184))
_CLOSING_RAD = 0.01  # more than an arm sags or rings as it starts to move away
_AXIS_TOLERANCE = 0.02


class Margins:
    """Watches the clearance to each joint limit and each singularity of a seven-joint arm."""

    def __init__(self, joint_margin_rad: float, singularity_margin_rad: float) -> None:
        self._joint_rad = joint_margin_rad
        self._singular_rad = singularity_margin_rad
        self._best: list[float] | None = None

    def room_rad(self, joints_rad: Floats) -> Floats:
        """To the margin of each hazard; negative inside it."""
        a1, a2, e1, a3, a4, a5, a6 = joints_rad
        wide, narrow = _WIDE_RAD - self._joint_rad, _NARROW_RAD - self._joint_rad
        singular = self._singular_rad
        return (
            wide - abs(a1),
            narrow - abs(a2),
            wide - abs(e1),
            narrow - abs(a3),
            wide - abs(a4),
            narrow - abs(a5),
            wide - abs(a6),
            abs(a3) - 2.0 * singular,  # its last 20° are only 12 mm of reach: too few to stop in
            math.hypot(a2, math.cos(e1)) - singular,
            math.hypot(a2, a5) - singular,
            math.hypot(a5, math.cos(a4)) - singular,
        )

    def nearest(self, joints_rad: Floats) -> tuple[float, str]:
        """The least room, and the hazard that leaves it."""
        return min(zip(self.room_rad(joints_rad), _HAZARDS, strict=True))

    def closing_on(self, joints_rad: Floats) -> str:
        """Says so as the arm goes deeper into a margin, but not as it rests there or leaves."""
        room = self.room_rad(joints_rad)
        if min(room) >= 0.0:
            self._best = None
            return ""
        if self._best is None:
            self._best = [min(left, 0.0) for left in room]
        hazard = ""
        for index, left in enumerate(room):
            if left < self._best[index] - _CLOSING_RAD:
                hazard = _HAZARDS[index]
                self._best[index] = left
            elif left > self._best[index]:
                self._best[index] = min(left, 0.0)
        return hazard and f"the arm is nearing {hazard}"


def too_fast(before_rad: Floats, after_rad: Floats, step_s: float) -> str:
    """Says so if a joint nears its top speed, as it can while the tool itself is slow."""
    if math.dist(before_rad, after_rad) < _SPEEDS_RAD_PER_S[0] * step_s:
        return ""
    for joint, a, b, most in zip(_JOINTS, before_rad, after_rad, _SPEEDS_RAD_PER_S, strict=True):
        if abs(b - a) > most * step_s:
            return f"joint {joint} is nearing its top speed"
    return ""


def frame_of_jacobian(jacobian: tuple[Floats, ...], pose: Floats) -> Frame | None:
    """The axes of the controller's Jacobian, and so of its wrenches, told without moving.

    The first joint turns about the z axis of the arm's foot. None if the column fits both frames
    or, as when the controller's base frame is not the foot, neither.
    """
    (x, y, _), base_from_tool = split_pose(pose)
    column = [row[0] for row in jacobian]
    velocity, spin = (-y, x, 0.0), (0.0, 0.0, 1.0)
    expected = {
        Frame.BASE: velocity + spin,
        Frame.TOOL: unrotate(base_from_tool, velocity) + unrotate(base_from_tool, spin),
    }
    fits = [frame for frame, own in expected.items() if math.dist(own, column) < _AXIS_TOLERANCE]
    return fits[0] if len(fits) == 1 else None
