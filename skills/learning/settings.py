"""How to learn. `learning.proto` documents each field. Imports no JAX."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Self

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3, norm
from skills.primitive import Gains
from skills.spatial import unit_axis

MAX_DEMONSTRATIONS = 32
_MAX_CENTER_OFFSET_M = 2.0


class FrameChoice(Enum):
    TOOL = "tool"
    BASE = "base"
    AUTO = "auto"


class DirectionRule(Enum):
    """Which of the directions that win the vote is taken."""

    MARGIN = "margin"
    CHEBYSHEV = "chebyshev"


class SensorFeels(Enum):
    """Whether the teacher held the arm behind the force/torque sensor, or the tool before it."""

    AUTO = "auto"
    CONTACT = "contact"
    HAND = "hand"


@dataclass(frozen=True, kw_only=True)
class LearningSettings(Checked):
    frame: FrameChoice = FrameChoice.TOOL
    center_in_tool_m: Vec3 = ZERO
    symmetry_axis_in_tool: Vec3 | None = None
    gains: Gains = Gains()
    uncapped: bool = False
    no_rocking: bool = False
    no_assembly: bool = False
    uncertainty_m: float | None = positive(0.05, None)
    keep_offset: bool = False
    sensor_feels: SensorFeels = SensorFeels.AUTO

    window_s: float = bounded(0.02, 2.0, 0.2)
    work_threshold: float = positive(1.0, 0.7)
    pyramid_width_rad: float = bounded(0.05, 1.0, math.radians(20.0))
    pyramid_extension_rad: float = bounded(0.02, 0.7, math.radians(10.0))
    inlier_threshold: float = bounded(0.0, 1.0, 0.6, below=True)
    direction_rule: DirectionRule = DirectionRule.MARGIN
    margin_clip_rad: float = bounded(0.01, 1.0, math.radians(10.0))
    direction_noise: float = bounded(0.01, 1.0, 0.15)
    parameters_per_axis: float = bounded(0.5, 20.0, 2.0)

    min_speed_m_per_s: float = bounded(1e-6, 1.0, 0.0005)
    min_speed_rad_per_s: float = bounded(1e-6, 3.0, 0.01)
    min_travel_m: float = bounded(1e-6, 1.0, 0.002)
    min_turn_rad: float = bounded(1e-6, 3.0, 0.05)
    min_force_n: float = bounded(1e-6, 200.0, 1.0)
    min_torque_nm: float = bounded(1e-6, 20.0, 0.03)

    def __post_init__(self) -> None:
        super().__post_init__()
        if norm(self.center_in_tool_m) > _MAX_CENTER_OFFSET_M:
            raise InvalidInputError(
                f"must be within {_MAX_CENTER_OFFSET_M:g} m of the tool origin, but is "
                f"{norm(self.center_in_tool_m):g} m away; is it in millimetres?",
                "center_in_tool_m",
            )
        if self.symmetry_axis_in_tool is not None:
            axis = unit_axis(self.symmetry_axis_in_tool, "symmetry_axis_in_tool")
            object.__setattr__(self, "symmetry_axis_in_tool", axis)

    @property
    def assembles(self) -> bool:
        """Whether steps may get a search, a seat or faces. These need a capped spring."""
        return not (self.no_assembly or self.uncapped)

    @classmethod
    def paper(cls) -> Self:
        """The method as published. Only a simulated cell runs its uncapped spring."""
        return cls(
            direction_rule=DirectionRule.CHEBYSHEV,
            gains=Gains(stiffness_n_per_m=200.0),
            uncapped=True,
            no_rocking=True,
            no_assembly=True,
        )
