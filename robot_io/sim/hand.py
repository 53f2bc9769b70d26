"""The parts from which a scene writes its teacher. All vectors are in the scene's frame."""

import random
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from skills.geometry import ZERO, Mat3, Vec3, add, dot, rotate, scale


class ToolMotion(NamedTuple):
    """Where the tool origin truly is, and how it moves."""

    position_m: Vec3
    scene_from_tool: Mat3
    velocity_m_per_s: Vec3 = ZERO
    spin_rad_per_s: Vec3 = ZERO

    @property
    def axis(self) -> Vec3:
        """The tool's +z."""
        m = self.scene_from_tool
        return (m[2], m[5], m[8])

    def point_m(self, in_tool_m: Vec3) -> Vec3:
        return add(self.position_m, rotate(self.scene_from_tool, in_tool_m))


class Effort(NamedTuple):
    """A wrench on the handle, about the tool origin, and a name for what the person is doing."""

    force_n: Vec3 = ZERO
    torque_nm: Vec3 = ZERO
    phase: str = ""
    tremor: float = 1.0  # share of the hand's usual shaking


class Manner(Enum):
    """Who teaches a folder's scene. The paper's scenes have one teacher each."""

    STEADY = "steady"
    NOVICE = "novice"
    WILD = "wild"


class Hand:
    """What a teacher sees and feels. Its owner updates it before every cycle."""

    def __init__(self, tool: ToolMotion, seed: int, manner: Manner = Manner.STEADY) -> None:
        self.manner = manner
        self.tool = tool
        self.time_s = 0.0
        self.step_s = 0.0
        self.random = random.Random(seed)

    def during(self, duration_s: float) -> Iterator[float]:
        """One turn per cycle for so long, with the share of the time that has passed."""
        start_s = self.time_s
        while self.time_s - start_s < duration_s:
            yield (self.time_s - start_s) / duration_s

    def rest(self, duration_s: float) -> Iterator[Effort]:
        for _ in self.during(duration_s):
            yield Effort(phase="rest", tremor=0.0)


class RampedEffort:
    """A push or a twist that builds up while the tool lags behind the speed that is wanted."""

    def __init__(self, speed: float, strongest: float, stiffness: float) -> None:
        self.speed = speed  # [m/s] or [rad/s]
        self.strongest = strongest  # [N] or [Nm]
        self.stiffness = stiffness  # [N/m] or [Nm/rad]
        self.size = 0.0

    def along(self, direction: Vec3, velocity: Vec3, step_s: float) -> Vec3:
        grown = self.size + self.stiffness * (self.speed - dot(velocity, direction)) * step_s
        self.size = min(max(grown, 0.0), self.strongest)
        return scale(direction, self.size)
