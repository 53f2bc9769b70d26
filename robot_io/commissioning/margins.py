"""Keeping an arm away from its joint limits, its singularities and its top speeds."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mypy_extensions import mypyc_attr

from robot_io.commissioning.findings import Finding, Grade

Floats = tuple[float, ...]

_CLOSING_RAD = 0.01  # more than an arm sags or rings as it starts to move away
_SHARE_OF_TOP_SPEED = 0.8  # so that we stop the arm before its controller does


class Joint(NamedTuple):
    name: str
    min_rad: float
    max_rad: float
    top_speed_rad_per_s: float


class Kinematics(NamedTuple):
    """An arm's joints from base to flange, and its singularities.

    Attributes:
        singularities: Their names, as they read after "the arm is nearing".
        singularity_room_rad: From the joint angles and the margin, the room that is left to each
            singularity's margin; negative inside it.
    """

    joints: Sequence[Joint]
    singularities: Sequence[str]
    singularity_room_rad: Callable[[Floats, float], Floats]


@mypyc_attr(allow_interpreted_subclasses=True)
class Margins:
    """Watches the clearance to each joint limit and each singularity."""

    def __init__(
        self, arm: Kinematics, joint_margin_rad: float, singularity_margin_rad: float
    ) -> None:
        self._arm = arm
        self._singular_rad = singularity_margin_rad
        self._hazards = (*(f"the limit of joint {j.name}" for j in arm.joints), *arm.singularities)
        self._ranges_rad = [
            ((j.max_rad + j.min_rad) / 2.0, (j.max_rad - j.min_rad) / 2.0 - joint_margin_rad)
            for j in arm.joints
        ]
        self._speeds_rad_per_s = [_SHARE_OF_TOP_SPEED * j.top_speed_rad_per_s for j in arm.joints]
        self._best: list[float] | None = None

    def room_rad(self, joints_rad: Floats) -> list[float]:
        """To the margin of each hazard; negative inside it."""
        ranges = zip(joints_rad, self._ranges_rad, strict=True)
        room = [reach - abs(angle - middle) for angle, (middle, reach) in ranges]
        room += self._arm.singularity_room_rad(joints_rad, self._singular_rad)
        return room

    def nearest(self, joints_rad: Floats) -> tuple[float, str]:
        """The least room, and the hazard that leaves it."""
        return min(zip(self.room_rad(joints_rad), self._hazards, strict=True))

    def finding(self, joints_rad: Floats, state: str) -> Finding:
        """The check's subject "arm", for an arm that is otherwise in this good `state`."""
        room_rad, hazard = self.nearest(joints_rad)
        if room_rad < 0.0:
            return Finding("arm", Grade.WARN, f"inside the margin of {hazard}")
        room = f"{math.degrees(room_rad):.0f}° from the margin of {hazard}"
        return Finding("arm", Grade.PASS, f"{state}, {room}")

    def closing_on(self, joints_rad: Floats) -> str:
        """Says so as the arm goes deeper into a margin, but not as it rests there or leaves."""
        if self._is_clear(joints_rad):
            self._best = None
            return ""
        room = self.room_rad(joints_rad)
        if self._best is None:
            self._best = [min(left, 0.0) for left in room]
        hazard = ""
        for index, left in enumerate(room):
            if left < self._best[index] - _CLOSING_RAD:
                hazard = self._hazards[index]
                self._best[index] = left
            elif left > self._best[index]:
                self._best[index] = min(left, 0.0)
        return hazard and f"the arm is nearing {hazard}"

    def _is_clear(self, joints_rad: Floats) -> bool:
        """The usual case, which builds no list."""
        for index, (middle, reach) in enumerate(self._ranges_rad):
            if abs(joints_rad[index] - middle) > reach:
                return False
        for left in self._arm.singularity_room_rad(joints_rad, self._singular_rad):
            if left < 0.0:
                return False
        return True

    def too_fast(self, before_rad: Floats, after_rad: Floats, step_s: float) -> str:
        """Says so if a joint nears its top speed, as it can while the tool itself is slow."""
        for index, most in enumerate(self._speeds_rad_per_s):
            if abs(after_rad[index] - before_rad[index]) > most * step_s:
                return f"joint {self._arm.joints[index].name} is nearing its top speed"
        return ""
