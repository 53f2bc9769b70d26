"""Where the part is, as seen from a displaced fixture."""

from typing import NamedTuple

from robot_io.sim.hand import ToolMotion
from skills.geometry import Mat3, Vec3, compose, sub, transpose, unrotate


class PartPose(NamedTuple):
    """In the fixture's frame."""

    tip_m: Vec3
    orientation: Mat3


class Placing(NamedTuple):
    """The fixture in the scene, and the part in the tool."""

    fixture_in_scene_m: Vec3
    scene_from_fixture: Mat3
    tip_in_tool_m: Vec3
    tool_from_part: Mat3

    def part(self, tool: ToolMotion) -> PartPose:
        turn = self.scene_from_fixture
        return PartPose(
            unrotate(turn, sub(tool.point_m(self.tip_in_tool_m), self.fixture_in_scene_m)),
            compose(transpose(turn), compose(tool.scene_from_tool, self.tool_from_part)),
        )
