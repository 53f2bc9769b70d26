"""What learning returns. `learning.proto` documents each field. Imports no JAX."""

from dataclasses import dataclass
from enum import Enum

from skills.geometry import Vec3
from skills.primitive import Primitive

# Warnings by code: those that make confidence low, and those that only say what was done.
SERIOUS = frozenset(
    {"does_not_move", "not_one_motion", "flipped_sign", "weight_not_removed", "wrong_frame"}
    | {"frames_disagree", "pose_jump"}
)
NOTES = frozenset({"offset_removed", "air_left_out", "no_torque", "starts_in_line"})


@dataclass(frozen=True)
class LearningWarning:
    """A reason for doubt: a stable code for programs, and a message for people."""

    code: str
    message: str


class Finding(Enum):
    """Which test settled a channel."""

    STILL = "still"
    MOVED_BY_CONTACT = "moved_by_contact"
    DIRECTION = "direction"
    NO_DIRECTION = "no_direction"


class Confidence(Enum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


@dataclass(frozen=True, kw_only=True)
class ChannelEvidence:
    finding: Finding
    moving_windows: int = 0
    work_ratio: float = 0.0
    inlier_ratio: float = 0.0
    best_direction: Vec3 | None = None
    margin_rad: float = 0.0
    bic: tuple[float, ...] = ()
    agreement: tuple[float, ...] = ()
    mean_directions: tuple[Vec3, ...] = ()
    unexplained_ratio: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Evidence:
    translation: ChannelEvidence
    rotation: ChannelEvidence
    demonstrations: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Stability:
    """How one channel's answer changes when it is learned from other picks of the same data."""

    left_out_shift_rad: tuple[float, ...] = ()
    left_out_same: tuple[bool, ...] = ()
    resampled_shift_rad: float = 0.0
    resampled_same_ratio: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Advice:
    confidence: Confidence
    translation: Stability = Stability()
    rotation: Stability = Stability()
    odd_demonstration: int | None = None
    one_sided: bool = False
    next_steps: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class LearnedPrimitive:
    primitive: Primitive
    evidence: Evidence
    warnings: tuple[LearningWarning, ...] = ()
    summary: str = ""
    advice: Advice
