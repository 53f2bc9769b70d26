"""The paper's peg-in-hole. The scene's origin is the middle of the hole's mouth."""

import math
from collections.abc import Iterator

from robot_io.sim.hand import Effort, Hand, RampedEffort, ToolMotion
from robot_io.sim.scene import DOWN, Scene, box_xml
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from skills.errors import InvalidInputError
from skills.geometry import Vec3, clip, cross, dot, scale

RADIUS_M = 0.0165
LENGTH_M = 0.08
TIP_IN_TOOL_M: Vec3 = (0.0, 0.0, 0.12)
START_DEPTH_M = 0.01  # of the tip
_SEATED_WITHIN_M = 0.001
_PLAY_M = 0.006  # more than the widest clearance
_WALLS = 24  # MuJoCo collides convex shapes only
_WALL_THICKNESS_M = 0.03


def tilted(degrees: float, toward_degrees: float = 0.0) -> Vec3:
    """A tilt about a level axis that lies `toward_degrees` from the base's x."""
    heading = math.radians(toward_degrees)
    return scale((math.cos(heading), math.sin(heading), 0.0), math.radians(degrees))


class PegScene(Scene):
    LESSON = Lesson(
        scene="peg",
        description="A round-tipped peg, 33 mm thick, starts askew in the mouth of a hole with "
        "0.25 mm of clearance, and must reach its bottom, 60 mm down.",
        teach_from=tuple(
            SceneSetup(tilt_rad=tilted(20.0, toward), seed=seed)
            for seed, toward in enumerate((0.0, 120.0, 240.0), start=1)
        ),
        try_from=SceneSetup(tilt_rad=tilted(30.0, 70.0), seed=4),
        symmetry_axis_in_tool=(0.0, 0.0, 1.0),
    )
    OPTIONS = ("clearance_m", "depth_m", "blockage_m")
    PIVOT_IN_TOOL_M = (0.0, 0.0, TIP_IN_TOOL_M[2] - RADIUS_M)  # the middle of the round tip
    PIVOT_START_M = (0.0, 0.0, RADIUS_M - START_DEPTH_M)

    def __init__(self, setup: SceneSetup) -> None:
        super().__init__(setup)
        self._bore_m = RADIUS_M + (setup.clearance_m or 0.00025)
        self._depth_m = setup.depth_m or 0.06
        self._floor_m = self._depth_m - (setup.blockage_m or 0.0)
        if self._floor_m < 0.0:
            raise InvalidInputError(
                f"must be at most the hole's depth, {self._depth_m:g}", "blockage_m"
            )

    def tool_xml(self) -> str:
        front_m = self.PIVOT_IN_TOOL_M[2]
        back_m = TIP_IN_TOOL_M[2] - LENGTH_M
        return f'<geom type="capsule" size="{RADIUS_M}" fromto="0 0 {back_m} 0 0 {front_m}"/>'

    def fixture_xml(self) -> str:
        outer_m = self._bore_m + _WALL_THICKNESS_M
        middle_m = self._bore_m + _WALL_THICKNESS_M / 2
        half_m = (_WALL_THICKNESS_M / 2, outer_m * math.tan(math.pi / _WALLS), self._depth_m / 2)
        walls = (
            box_xml(
                (middle_m * math.cos(angle), middle_m * math.sin(angle), -self._depth_m / 2),
                half_m,
                (0.0, 0.0, angle),
            )
            for angle in (math.tau * index / _WALLS for index in range(_WALLS))
        )
        floor = box_xml((0.0, 0.0, -self._floor_m - 0.04), (0.025, 0.025, 0.04))
        table = box_xml((0.0, 0.0, -self._depth_m - 0.03), (0.4, 0.4, 0.02))
        return "".join(walls) + floor + table

    def teach(self, hand: Hand) -> Iterator[Effort]:
        """Push along the peg, right it in proportion to the tilt seen, and press it home."""
        push = RampedEffort(
            hand.random.uniform(0.02, 0.03), hand.random.uniform(12.0, 15.0), 1000.0
        )
        twist_nm = hand.random.uniform(0.6, 0.8)

        def effort(phase: str) -> Effort:
            tool = hand.tool
            righting = scale(cross(tool.axis, DOWN), twist_nm / math.radians(15.0))
            force_n = push.along(tool.axis, tool.velocity_m_per_s, hand.step_s)
            return Effort(force_n, clip(righting, twist_nm), phase)

        yield from hand.rest(0.3)
        for _ in hand.during(20.0):
            if self._tip_depth_m(hand.tool) > self._floor_m - _SEATED_WITHIN_M:
                break
            yield effort("insert")
        for _ in hand.during(1.0):
            yield effort("press")

    def judge(self, tool: ToolMotion) -> GroundTruth:
        x, y, _ = tool.point_m(self.PIVOT_IN_TOOL_M)
        depth_m = self._tip_depth_m(tool)
        to_go_m = math.hypot(self._depth_m - depth_m, max(math.hypot(x, y) - _PLAY_M, 0.0))
        seated = to_go_m <= _SEATED_WITHIN_M
        return GroundTruth(
            success=seated,
            description="the peg is seated"
            if seated
            else f"the peg is {to_go_m * 1000:.1f} mm from its seat",
            distance_m=to_go_m,
            misalignment_rad=math.acos(min(max(dot(tool.axis, DOWN), -1.0), 1.0)),
            measures={"depth_m": depth_m},
        )

    def _tip_depth_m(self, tool: ToolMotion) -> float:
        return RADIUS_M - tool.point_m(self.PIVOT_IN_TOOL_M)[2]
