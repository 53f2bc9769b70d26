"""The paper's peg, levered round a table's edge. The edge is the scene's x axis.

The table lies toward +y. The peg leans on the edge with its tip in the air; turning the tip down
makes the edge lift the wrist, so the hand turns and the contact does all the moving.
"""

import math
from collections.abc import Iterator

from robot_io.sim.hand import Effort, Hand, RampedEffort, ToolMotion
from robot_io.sim.scene import Scene, box_xml
from robot_io.sim.scenes.peg import LENGTH_M, RADIUS_M, TIP_IN_TOOL_M
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from skills.geometry import ZERO, Vec3, matrix_from_rotation_vector, rotate

START_SLOPE_RAD = math.radians(50.0)
LEVEL_WITHIN_RAD = math.radians(8.0)
_TOUCHING_WITHIN_M = 0.003
_BACK_M, _FRONT_M = TIP_IN_TOOL_M[2] - LENGTH_M, TIP_IN_TOOL_M[2] - RADIUS_M
_TIP_DOWN_IN_TOOL: Vec3 = (-1.0, 0.0, 0.0)


class LeverScene(Scene):
    LESSON = Lesson(
        scene="lever",
        description="The peg leans on a table's edge at 50°, and must be levered round that edge "
        "until it lies level, without leaving it.",
        teach_from=tuple(
            SceneSetup(scene="lever", offset_m=(offset_m, 0.0, 0.0), seed=seed)
            for seed, offset_m in enumerate((-0.02, 0.02), start=1)
        ),
        try_from=SceneSetup(scene="lever", offset_m=(0.05, 0.008, 0.0095), seed=3),
    )
    START_ORIENTATION = matrix_from_rotation_vector((START_SLOPE_RAD - math.pi / 2, 0.0, 0.0))
    PIVOT_IN_TOOL_M = (0.0, RADIUS_M, 0.07)  # on the peg's underside
    PIVOT_START_M = ZERO

    def tool_xml(self) -> str:
        return f'<geom type="capsule" size="{RADIUS_M}" fromto="0 0 {_BACK_M} 0 0 {_FRONT_M}"/>'

    def fixture_xml(self) -> str:
        return box_xml((0.0, 0.2, -0.02), (0.4, 0.2, 0.02))

    def teach(self, hand: Hand) -> Iterator[Effort]:
        """Only turn, until the peg is level."""
        twist = RampedEffort(hand.random.uniform(0.35, 0.5), 1.5, 5.0)
        yield from hand.rest(0.3)
        for _ in hand.during(15.0):
            tool = hand.tool
            if _slope_rad(tool) < math.radians(2.0):
                break
            axis = rotate(tool.scene_from_tool, _TIP_DOWN_IN_TOOL)
            yield Effort(ZERO, twist.along(axis, tool.spin_rad_per_s, hand.step_s), "lever", 0.5)
        yield from hand.rest(0.6)

    def judge(self, tool: ToolMotion) -> GroundTruth:
        slope_rad, gap_m = _slope_rad(tool), _gap_m(tool)
        return GroundTruth(
            success=abs(slope_rad) <= LEVEL_WITHIN_RAD and gap_m <= _TOUCHING_WITHIN_M,
            description=f"the peg slopes by {math.degrees(slope_rad):.0f}° "
            f"and is {gap_m * 1000:.1f} mm from the edge",
            distance_m=gap_m,
            misalignment_rad=abs(slope_rad),
            measures={"slope_rad": slope_rad},
        )


def _slope_rad(tool: ToolMotion) -> float:
    return math.asin(min(max(tool.axis[2], -1.0), 1.0))


def _gap_m(tool: ToolMotion) -> float:
    """From the peg's surface to the edge, seen along the edge."""
    (_, y, z), (_, axis_y, axis_z) = tool.position_m, tool.axis
    nearest_m = -(y * axis_y + z * axis_z) / max(axis_y**2 + axis_z**2, 1e-12)
    along_m = min(max(nearest_m, _BACK_M), _FRONT_M)
    return max(math.hypot(y + along_m * axis_y, z + along_m * axis_z) - RADIUS_M, 0.0)
