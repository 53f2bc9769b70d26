"""What the controller can be asked to do besides a primitive. `job.proto` documents the fields."""

from dataclasses import dataclass

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.geometry import Vec3
from skills.primitive import Primitive
from skills.spatial import Frame, Pose

SIGNALS = 16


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

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.to is None) == (self.by_m is None and self.by_rad is None):
            raise InvalidInputError("set either `to`, or one or both of `by_m` and `by_rad`")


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
class SetSignal(Checked):
    index: int = bounded(0, SIGNALS - 1)
    value: bool = True


@dataclass(frozen=True, kw_only=True)
class AwaitSignal(Checked):
    index: int = bounded(0, SIGNALS - 1)
    value: bool = True


@dataclass(frozen=True)
class Float:
    """Yield on all axes, so that a person can guide the arm, until told to finish."""
