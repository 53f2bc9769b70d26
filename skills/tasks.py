"""What the controller can be asked to do besides a primitive. `job.proto` documents the fields."""

from dataclasses import dataclass

from skills.bounds import Checked, bounded, positive
from skills.digital import SIGNALS as SIGNALS
from skills.digital import Signal
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3, norm
from skills.primitive import Primitive
from skills.spatial import Frame, Pose

_MAX_PAYLOAD_KG = 100.0
_MAX_CENTER_M = 1.0


@dataclass(frozen=True, kw_only=True)
class Move(Checked):
    """A straight move to a pose in the base, or by an offset and a turn in `frame`'s axes."""

    to: Pose | None = None
    by_m: Vec3 | None = None
    by_rad: Vec3 | None = None
    frame: Frame = Frame.TOOL
    speed_m_per_s: float = positive(2.0, 0.05)
    speed_rad_per_s: float = positive(6.0, 0.5)
    guard_force_n: float = positive(1000.0, 10.0)
    guard_torque_nm: float = positive(100.0, 1.5)
    tolerance_m: float = positive(0.1, 0.001)
    tolerance_rad: float = positive(1.0, 0.01)
    relative_to: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        offset = self.by_m is not None or self.by_rad is not None
        if (self.to is not None) == offset and (offset or not self.relative_to):
            raise InvalidInputError("set either `to`, or one or both of `by_m` and `by_rad`")
        if offset and self.relative_to and self.frame is not Frame.BASE:
            raise InvalidInputError(
                "with an offset could mean two things: for a place near that pose, use `to`; to "
                "move along its axes from where the tool is, add `frame: base`",
                "relative_to",
            )


@dataclass(frozen=True)
class Course:
    """Where a move ends, and roughly the turn to there, which says which way round to go."""

    to: Pose
    turn_in_base_rad: Vec3


@dataclass(frozen=True)
class Withdraw:
    """Run a primitive, which has been reversed, until each of its channels is level with `to`."""

    primitive: Primitive
    to: Pose
    expected_rad: float  # roughly the turn to undo, which says how many revolutions it has


@dataclass(frozen=True)
class Realign:
    """Return to where a primitive began, as far as the part is free to."""

    primitive: Primitive
    to: Pose


@dataclass(frozen=True, kw_only=True)
class Wait(Checked):
    duration_s: float = positive(3600.0)


@dataclass(frozen=True, kw_only=True)
class Tare(Checked):
    """Take the mean load over `duration_s` as zero. The tool must touch nothing."""

    duration_s: float = positive(10.0, 0.25)


@dataclass(frozen=True, kw_only=True)
class Payload(Checked):
    """What the gripper holds from now on: declared, or to be weighed."""

    mass_kg: float | None = bounded(0.0, _MAX_PAYLOAD_KG, None)
    center_in_tool_m: Vec3 = ZERO
    weigh: bool = False
    min_kg: float = bounded(0.0, _MAX_PAYLOAD_KG, 0.0)
    max_kg: float | None = positive(_MAX_PAYLOAD_KG, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weigh == (self.mass_kg is not None):
            raise InvalidInputError("set either `mass_kg` or `weigh`")
        if not self.weigh and (self.min_kg or self.max_kg):
            raise InvalidInputError(
                "has no effect without `weigh`", "min_kg" if self.min_kg else "max_kg"
            )
        if self.max_kg is not None and self.min_kg >= self.max_kg:
            raise InvalidInputError("must be below max_kg", "min_kg")
        if norm(self.center_in_tool_m) > _MAX_CENTER_M:
            raise InvalidInputError(
                f"must be within {_MAX_CENTER_M:g} m of the tool origin; is it in millimetres?",
                "center_in_tool_m",
            )


@dataclass(frozen=True, kw_only=True)
class SetSignal(Signal):
    KIND = "output"


@dataclass(frozen=True, kw_only=True)
class AwaitSignal(Signal):
    """Wait until the input has the value."""


@dataclass(frozen=True)
class Float:
    """Yield on all axes, so that a person can guide the arm, until told to finish."""
