"""What users tell the simulation, and what it tells them. `simulation.proto` has the details."""

from dataclasses import dataclass, field

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3, norm
from skills.spatial import Frame

MAX_OFFSET_M = 0.2
MAX_TILT_RAD = 1.0
MAX_PLACES = 100


@dataclass(frozen=True, kw_only=True)
class Parts(Checked):
    """Parts that weigh something, and where the gripper finds them."""

    mass_kg: float = positive(10.0)
    center_in_tool_m: Vec3 = ZERO
    places_m: tuple[Vec3, ...] = ()  # from the scene's nominal start; none: one, at that start

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.places_m) > MAX_PLACES:
            raise InvalidInputError(f"has at most {MAX_PLACES} entries", "places_m")
        if norm(self.center_in_tool_m) > 1.0:
            raise InvalidInputError("must be at most 1 long", "center_in_tool_m")


@dataclass(frozen=True, kw_only=True)
class SceneSetup(Checked):
    """A scene, and how far the tool and the fixture are from nominal. None: the scene's own."""

    scene: str = "peg"
    offset_m: Vec3 = ZERO  # in base axes
    tilt_rad: Vec3 = ZERO  # a rotation vector in base axes, about the scene's pivot
    seed: int = bounded(0, 2**32 - 1, 0)
    friction: float | None = bounded(0.01, 1.5, None)
    clearance_m: float | None = bounded(0.00005, 0.005, None)
    depth_m: float | None = bounded(0.025, 0.075, None)
    blockage_m: float | None = positive(0.075, None)
    fixture_offset_m: Vec3 = ZERO  # in base axes
    fixture_turn_rad: Vec3 = ZERO  # a rotation vector in base axes, about the fixture's origin
    defect: str = ""  # one of the lesson's
    parts: Parts | None = None
    sensor_drift_n_per_s: Vec3 = ZERO  # in tool axes

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, longest in (
            ("offset_m", MAX_OFFSET_M),
            ("tilt_rad", MAX_TILT_RAD),
            ("fixture_offset_m", MAX_OFFSET_M),
            ("fixture_turn_rad", MAX_TILT_RAD),
            ("sensor_drift_n_per_s", 1.0),
        ):
            length = norm(getattr(self, name))
            if length > longest:
                raise InvalidInputError(
                    f"must be at most {longest:g} long, but is {length:g}", name
                )


@dataclass(frozen=True, kw_only=True)
class GroundTruth:
    """What the scene's geometry says, which no controller or learner gets to see."""

    success: bool
    description: str
    distance_m: float = 0.0  # still to go
    misalignment_rad: float = 0.0
    peak_force_n: float = 0.0  # the largest 10 ms mean since the reset, without sensor noise
    measures: dict[str, float] = field(default_factory=dict)  # the scene's own, units in the names


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """How to teach a scene and try the result, with the choices that its user would make."""

    scene: str
    description: str
    teach_from: tuple[SceneSetup, ...]
    try_from: SceneSetup
    frame: Frame = Frame.TOOL
    center_in_tool_m: Vec3 = ZERO
    symmetry_axis_in_tool: Vec3 | None = None
    several_steps: bool = False  # learn a sequence, not one primitive
    defects: tuple[str, ...] = ()  # that a setup may ask for
