"""What a practice is asked, and what it finds. `practice.proto` documents each field."""

from dataclasses import dataclass, field
from enum import Enum

from skills.bounds import Checked, bounded, positive


class Aim(Enum):
    TIME = "time"
    FORCE = "force"


@dataclass(frozen=True, kw_only=True)
class PracticeSettings(Checked):
    runs: int = bounded(10, 1000, 60)
    aim: Aim = Aim.TIME
    max_force_n: float | None = positive(2000.0, None)
    keep: tuple[str, ...] = ()
    seed: int = bounded(0, 2**32 - 1, 0)


class Phase(Enum):
    BASELINE = "baseline"
    STRATEGY = "strategy"
    EXPLORE = "explore"
    CONFIRM = "confirm"
    CONTROL = "control"


@dataclass(frozen=True, kw_only=True)
class Stroke:
    """How far a step went that no seat judges."""

    step: str
    travel_m: float
    rotation_rad: float


@dataclass(frozen=True, kw_only=True)
class Variant:
    """How a job differs from the original. A knob that is not named has the factor 1."""

    factors: dict[str, float] = field(default_factory=dict)
    spiral: bool = False
    clear: tuple[Stroke, ...] = ()  # how far each step may cruise


@dataclass(frozen=True, kw_only=True)
class Trial:
    number: int
    phase: Phase
    variant: Variant = Variant()
    succeeded: bool
    reason: str
    duration_s: float
    peak_force_n: float
    strokes: tuple[Stroke, ...] = ()
    run_name: str = ""


@dataclass(frozen=True, kw_only=True)
class Measures:
    """Of some runs. Times and forces are over those that succeeded, and 0 if none did."""

    runs: int = 0
    successes: int = 0
    least_success_rate: float = 0.0
    median_duration_s: float = 0.0
    longest_duration_s: float = 0.0
    median_peak_force_n: float = 0.0
    highest_peak_force_n: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Change:
    step: str
    field: str
    before: str
    after: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    better: bool
    reason: str
    original: Measures = Measures()
    candidate: Measures = Measures()
    variant: Variant = Variant()
    changes: tuple[Change, ...] = ()
