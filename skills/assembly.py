"""Searches, seats and the faces that a slide presses on. `assembly.proto` documents each field."""

from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError, TooLargeError
from skills.geometry import ZERO, Vec3, norm
from skills.spatial import Pose, unit_axis

MAX_ENVELOPE_POINTS = 64
RECALLED = "the entry was not felt, so the depth rests on where an earlier run found the seat"
AIM_ONLY_M = 1e-6  # a search with no more range than this only aims
_MAX_OFFSET_M = 0.1
_MAX_OFFSET_RAD = 1.0


@dataclass(frozen=True, kw_only=True)
class Face(Checked):
    """A surface to keep a force on, and the way toward it."""

    direction: Vec3
    force_n: float = bounded(1.0, 1000.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "direction", unit_axis(self.direction, "direction"))


class SearchStrategy(Enum):
    SWEEP = "sweep"
    SPIRAL = "spiral"


@dataclass(frozen=True, kw_only=True)
class Search(Checked):
    """How to look for the way in when the part lands beside it."""

    range_m: float = positive(0.05, 0.005)
    twist_rad: float = bounded(0.0, 1.6, 0.1)
    strategy: SearchStrategy = SearchStrategy.SWEEP
    tilt_rad: float = positive(0.3, 0.14)
    spacing_m: float | None = bounded(0.0001, 0.02, None)
    force_n: float = positive(200.0, 5.0)
    speed_m_per_s: float = positive(0.2, 0.035)
    offset_m: Vec3 = ZERO
    offset_rad: Vec3 = ZERO
    known_seat: Pose | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, longest in (("offset_m", _MAX_OFFSET_M), ("offset_rad", _MAX_OFFSET_RAD)):
            if (length := norm(getattr(self, name))) > longest:
                raise InvalidInputError(
                    f"must be at most {longest:g} long, but is {length:g}; use a move for the rest",
                    name,
                )


@dataclass(frozen=True, kw_only=True)
class Click(Checked):
    """A latch: the load rises to a peak and then gives way, shortly before the seat."""

    peak_n: float = positive(1000.0)
    drop_n: float = positive(1000.0)
    before_seat_m: float = bounded(0.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class EnvelopePoint(Checked):
    """The load against the push that is usual from here to the next point, or to the seat."""

    before_seat_m: float = bounded(0.0, 2.0)
    min_n: float = bounded(0.0, 2000.0, 0.0)
    max_n: float = positive(2000.0)


class Guide(Enum):
    """Whether the seat holds the part sideways."""

    UNKNOWN = "unknown"
    ENCLOSED = "enclosed"
    OPEN = "open"
    ENCLOSED_OR_SPRUNG = "enclosed_or_sprung"


@dataclass(frozen=True, kw_only=True)
class Seat(Checked):
    """The tests that a stop must pass to count as the seat."""

    travel_m: float = positive(2.0)
    travel_tolerance_m: float = positive(0.5, 0.007)
    depth_m: float | None = positive(2.0, None)
    depth_tolerance_m: float = positive(0.1, 0.001)
    depth_is_bound: bool = False
    press_n: float = positive(1000.0)
    guide: Guide = Guide.UNKNOWN
    click: Click | None = None
    envelope: tuple[EnvelopePoint, ...] = ()
    envelope_required: bool = False
    play_m: float | None = positive(0.05, None)
    give_m: float | None = bounded(0.0, 0.05, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.envelope) > MAX_ENVELOPE_POINTS:
            raise TooLargeError(f"has at most {MAX_ENVELOPE_POINTS} points", "envelope")
        for index, (far, near) in enumerate(pairwise(self.envelope), start=1):
            if near.before_seat_m >= far.before_seat_m:
                raise InvalidInputError(
                    "must fall from point to point", f"envelope[{index}].before_seat_m"
                )
        for index, point in enumerate(self.envelope):
            if point.min_n >= point.max_n:
                raise InvalidInputError("must be below max_n", f"envelope[{index}].min_n")
        if self.envelope_required and not self.envelope:
            raise InvalidInputError("needs an envelope", "envelope_required")
