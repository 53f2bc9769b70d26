"""The paper's valley: two plates at 45°. The groove runs along x through the scene's origin."""

import math
from collections.abc import Iterator

from robot_io.sim.hand import Effort, Hand, RampedEffort, ToolMotion
from robot_io.sim.scene import DOWN, Scene, box_xml
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from skills.geometry import add_scaled, rotate, scale, turn_between
from skills.spatial import Frame

RADIUS_M = 0.0165
_SEATED_HEIGHT_M = RADIUS_M * math.sqrt(2.0)  # of the middle of the round tip
_SEATED_WITHIN_M = 0.001
_HALF_LENGTH_M = 0.25
_HALF_WIDTH_M = 0.1
_HALF_THICKNESS_M = 0.01


class ValleyScene(Scene):
    LESSON = Lesson(
        scene="valley",
        description="A round-tipped tool starts above one of two plates that meet at a right "
        "angle, and must slide down into the groove between them.",
        teach_from=(
            SceneSetup(scene="valley", offset_m=(0.0, 0.05, 0.0), seed=1),
            SceneSetup(scene="valley", offset_m=(0.0, -0.05, 0.0), seed=2),
        ),
        try_from=SceneSetup(scene="valley", offset_m=(0.02, -0.03, 0.0), seed=3),
        frame=Frame.BASE,
    )
    PIVOT_IN_TOOL_M = (0.0, 0.0, 0.12 - RADIUS_M)
    PIVOT_START_M = (0.0, 0.0, _SEATED_HEIGHT_M + 0.065)

    def tool_xml(self) -> str:
        front_m = self.PIVOT_IN_TOOL_M[2]
        return f'<geom type="capsule" size="{RADIUS_M}" fromto="0 0 0.04 0 0 {front_m}"/>'

    def fixture_xml(self) -> str:
        half_m = (_HALF_LENGTH_M, _HALF_WIDTH_M, _HALF_THICKNESS_M)
        out_m = (_HALF_WIDTH_M + _HALF_THICKNESS_M) / math.sqrt(2.0)
        up_m = (_HALF_WIDTH_M - _HALF_THICKNESS_M) / math.sqrt(2.0)
        return "".join(
            box_xml((0.0, side * out_m, up_m), half_m, (side * math.pi / 4, 0.0, 0.0))
            for side in (1.0, -1.0)
        )

    def teach(self, hand: Hand) -> Iterator[Effort]:
        """Push straight down with a firm wrist, and let the plate do the steering."""
        push = RampedEffort(
            hand.random.uniform(0.02, 0.03), hand.random.uniform(12.0, 15.0), 1000.0
        )
        start = hand.tool

        def effort(phase: str) -> Effort:
            tool = hand.tool
            force_n = push.along(DOWN, tool.velocity_m_per_s, hand.step_s)
            astray_m = tool.position_m[0] - start.position_m[0]
            back_rad = turn_between(tool.scene_from_tool, start.scene_from_tool)
            return Effort(
                add_scaled(force_n, (1.0, 0.0, 0.0), -300.0 * astray_m),
                scale(rotate(tool.scene_from_tool, back_rad), 30.0),
                phase,
            )

        yield from hand.rest(0.3)
        for _ in hand.during(20.0):
            if self._to_go_m(hand.tool) <= _SEATED_WITHIN_M:
                break
            yield effort("slide")
        for _ in hand.during(1.0):
            yield effort("press")

    def judge(self, tool: ToolMotion) -> GroundTruth:
        to_go_m = self._to_go_m(tool)
        seated = to_go_m <= _SEATED_WITHIN_M
        return GroundTruth(
            success=seated,
            description="the tip is in the groove"
            if seated
            else f"the tip is {to_go_m * 1000:.1f} mm from the groove",
            distance_m=to_go_m,
        )

    def _to_go_m(self, tool: ToolMotion) -> float:
        x, y, z = tool.point_m(self.PIVOT_IN_TOOL_M)
        return math.hypot(max(abs(x) - _HALF_LENGTH_M, 0.0), y, z - _SEATED_HEIGHT_M)
