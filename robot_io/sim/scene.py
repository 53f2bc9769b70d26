"""What a scene is: fixtures, a tool's shape, a way to teach, and a judge. It needs no MuJoCo.

The scene's frame has the base's axes, with z up; whatever carries the tool chooses its origin. The
tool's +z points from the wrist to the tip.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import ClassVar

from robot_io.sim.hand import Effort, Hand, ToolMotion
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from skills.errors import InvalidInputError
from skills.geometry import Mat3, Vec3, add, compose, matrix_from_rotation_vector, rotate, sub

UP: Vec3 = (0.0, 0.0, 1.0)
DOWN: Vec3 = (0.0, 0.0, -1.0)
POINTING_DOWN: Mat3 = (1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, -1.0)
_OPTIONAL = (
    "clearance_m",
    "depth_m",
    "blockage_m",
    "fixture_offset_m",
    "fixture_turn_rad",
    "defect",
)


class Scene(ABC):
    LESSON: ClassVar[Lesson]
    OPTIONS: ClassVar[tuple[str, ...]] = ()  # which of the setup's optional fields it has
    FRICTION: float = 0.3
    PIVOT_IN_TOOL_M: Vec3  # the point of the tool that start errors tilt about
    PIVOT_START_M: Vec3  # where that point starts, in the scene
    START_ORIENTATION: Mat3 = POINTING_DOWN

    softness_xml = 'solref="0.002 1"'  # MJCF attributes of the geoms that give none
    files: Mapping[str, bytes] = MappingProxyType({})  # that `asset_xml` names
    gripped_body = ""  # of the fixture, welded to the tool as they lie at the start
    teacher_feels_friction = False  # it makes up for an arm's by itself, and needs no help
    latched_m = 0.0  # how far the tool may start pressed into something that gives way
    watches = False  # the judge needs `watch` to be called

    def __init__(self, setup: SceneSetup) -> None:
        for name in _OPTIONAL:
            if getattr(setup, name) != getattr(SceneSetup, name) and name not in self.OPTIONS:
                raise InvalidInputError(f"has no meaning in the scene {setup.scene!r}", name)
        self.setup = setup
        self.friction = setup.friction or self.FRICTION

    @abstractmethod
    def fixture_xml(self) -> str:
        """MJCF geoms in the scene's frame."""

    @abstractmethod
    def tool_xml(self) -> str:
        """MJCF geoms in the tool's frame. They carry no mass."""

    def asset_xml(self) -> str:
        """MJCF meshes that the geoms name."""
        return ""

    @abstractmethod
    def teach(self, hand: Hand) -> Iterator[Effort]:
        """What a person would do, cycle by cycle. `hand` shows the tool anew at every turn."""

    @abstractmethod
    def judge(self, tool: ToolMotion) -> GroundTruth:
        """Whether the job is done, from where the tool truly is."""

    def watch(self, tool: ToolMotion, force_in_tool_n: Vec3) -> None:  # noqa: B027
        """Note the tool and the true load on it. Carriers call this every few milliseconds."""

    def lesson(self) -> Lesson:
        return self.LESSON

    def asked_start(self) -> ToolMotion:
        """The start with the setup's errors. It may overlap a fixture; see `clear_start`."""
        tilt = matrix_from_rotation_vector(self.setup.tilt_rad)
        orientation = compose(tilt, self.START_ORIENTATION)
        pivot_m = add(self.PIVOT_START_M, self.setup.offset_m)
        return ToolMotion(sub(pivot_m, rotate(orientation, self.PIVOT_IN_TOOL_M)), orientation)


def numbers(values: Iterable[float]) -> str:
    """As an MJCF attribute."""
    return " ".join(f"{value:.9g}" for value in values)


def box_xml(center_m: Vec3, half_size_m: Vec3, euler_rad: Vec3 = (0.0, 0.0, 0.0)) -> str:
    """A box, turned about its own x, then y, then z."""
    return (
        f'<geom type="box" pos="{numbers(center_m)}" size="{numbers(half_size_m)}" '
        f'euler="{numbers(euler_rad)}"/>'
    )
