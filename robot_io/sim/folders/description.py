"""`scene.toml`: the start, the fixture's errors, the teacher's waypoints and the seat.

Unless a name says otherwise, everything is in the fixture's frame. A turn is a rotation vector in
its axes, and counts from the orientation at the nominal start.
"""

import math
import random
from dataclasses import dataclass, field

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.geometry import (
    IDENTITY,
    ZERO,
    Vec3,
    add,
    compose,
    matrix_from_rotation_vector,
    norm,
    scale,
    sub,
    turn_between,
    vec3,
)

SCENE_VERSION = 1
MAX_WAYPOINTS = 50
MAX_TEACHING_S = 40.0
MAX_REACH_M = 1.0
MAX_TURNS = 20


def _check_lengths(value: object, longest: float, *names: str) -> None:
    for name in names:
        length = norm(getattr(value, name) or ZERO)
        if length > longest:
            raise InvalidInputError(f"must be at most {longest:g} long, but is {length:g}", name)


def bulge_m(from_m: Vec3, via_m: Vec3 | None, to_m: Vec3, share: float) -> Vec3:
    """How far a parabola through the three points lies from its chord, that far along it."""
    if via_m is None:
        return ZERO
    return scale(sub(via_m, scale(add(from_m, to_m), 0.5)), 4.0 * share * (1.0 - share))


@dataclass(frozen=True, kw_only=True)
class Tool(Checked):
    tip_in_tool_m: Vec3  # the point that the start, the waypoints and the seat speak of
    start_m: Vec3
    turn_from_down_rad: Vec3 = ZERO  # at the start; none is a tool that points down
    grips: str = ""  # a body of the fixture, held rigidly from the start

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_lengths(self, MAX_REACH_M, "tip_in_tool_m", "start_m")
        _check_lengths(self, math.tau, "turn_from_down_rad")


@dataclass(frozen=True, kw_only=True)
class Contact(Checked):
    """For the geoms that do not give their own. The defaults are those of the built-in scenes."""

    friction: float = bounded(0.01, 1.5, 0.3)
    time_constant_s: float = bounded(0.002, 0.1, 0.002)  # MuJoCo's solref
    solimp: Vec3 = (0.9, 0.95, 0.001)


@dataclass(frozen=True, kw_only=True)
class FixtureErrors(Checked):
    """How far from its nominal place the fixture may be."""

    offset_m: Vec3 = (0.003, 0.003, 0.003)  # either way, on each axis
    turn_rad: float = bounded(0.0, 0.2, math.radians(2.0))  # about any axis
    phase_rad: float = bounded(0.0, 0.79, 0.0)  # either way about the tool's axis, as a shaft has

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_lengths(self, 0.1, "offset_m")

    def draw(self, chance: random.Random, axis: Vec3, displaced: bool) -> tuple[Vec3, Vec3]:
        """An offset and a turn. Half of the turns are as large as allowed.

        Args:
            displaced: False is a fixture at its nominal place, where only the phase varies.
        """
        offset_m = vec3(chance.uniform(-most, most) for most in self.offset_m)
        way = vec3(chance.gauss(0.0, 1.0) for _ in range(3))
        askew_rad = scale(way, self.turn_rad * min(chance.uniform(0.0, 2.0), 1.0) / norm(way))
        phase_rad = scale(axis, chance.uniform(-self.phase_rad, self.phase_rad))
        if not displaced:
            return ZERO, phase_rad
        turn = compose(*map(matrix_from_rotation_vector, (askew_rad, phase_rad)))
        return offset_m, turn_between(IDENTITY, turn)


@dataclass(frozen=True, kw_only=True)
class Waypoint(Checked):
    """One movement of the teacher's hand. None: as at the waypoint before."""

    name: str
    duration_s: float = bounded(0.05, MAX_TEACHING_S)
    tip_m: Vec3 | None = None
    turn_rad: Vec3 | None = None
    about_m: Vec3 | None = None  # the turn carries the tip round this point
    via_m: Vec3 | None = None  # the tip passes here halfway, on a parabola
    press_n: Vec3 | None = None  # on top of the hand's spring
    press_nm: Vec3 | None = None
    most_n: float = positive(80.0, 12.0)  # with which it pushes on when it is held up
    most_nm: float = positive(8.0, 1.0)
    by_feel: bool = False  # it lets contact steer, and no longer aims
    levels: bool = False  # it feels how the part lies, and turns it true
    ignores_phase: bool = False  # it keeps the twist that the tool started with

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_lengths(self, MAX_REACH_M, "tip_m", "about_m", "via_m")
        _check_lengths(self, MAX_TURNS * math.tau, "turn_rad")
        _check_lengths(self, 80.0, "press_n")
        _check_lengths(self, 8.0, "press_nm")
        if self.about_m is not None and (self.tip_m is not None or self.turn_rad is None):
            raise InvalidInputError("needs turn_rad, and takes the place of tip_m", "about_m")
        if self.via_m is not None and self.tip_m is None:
            raise InvalidInputError("needs tip_m", "via_m")


@dataclass(frozen=True, kw_only=True)
class Seat(Checked):
    """Where the part must be."""

    tip_m: Vec3
    within_m: Vec3  # either way, on each axis
    turn_rad: Vec3 = ZERO
    tilt_within_rad: float = positive(math.pi, math.radians(3.0))
    twist_within_rad: float | None = positive(math.pi, None)  # None: the part is round
    symmetry: int = bounded(1, 360, 1)  # it fits this many ways in a full twist
    momentary: bool = False  # having been there is enough, as with a button

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.within_m) <= 0.0:
            raise InvalidInputError("must be above 0 on every axis", "within_m")


@dataclass(frozen=True, kw_only=True)
class Stroke(Checked):
    """A line on a surface, along which the tip must press."""

    from_m: Vec3
    to_m: Vec3
    normal: Vec3  # out of the surface
    min_n: float = positive(1000.0)
    max_n: float = positive(1000.0)
    aside_m: float = positive(MAX_REACH_M)  # how far to either side the tip may be
    overrun_m: float = positive(MAX_REACH_M)  # how far past either end it may still press
    coverage: float = positive(1.0, 0.95)
    via_m: Vec3 | None = None  # the line passes here halfway, on a parabola

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_lengths(self, MAX_REACH_M, "from_m", "to_m", "via_m")
        if norm(sub(self.to_m, self.from_m)) < 0.005:
            raise InvalidInputError("must be at least 0.005 from from_m", "to_m")
        if not 1e-9 < norm(self.normal) < 1e9:
            raise InvalidInputError("points nowhere", "normal")
        if self.min_n >= self.max_n:
            raise InvalidInputError("must be below max_n", "min_n")


@dataclass(frozen=True, kw_only=True)
class Defect:
    """Names of geoms, frames or bodies in `scene.xml`."""

    add: tuple[str, ...] = ()  # these are there only with this defect
    remove: tuple[str, ...] = ()  # without these the job cannot be done

    def __post_init__(self) -> None:
        if not (self.add or self.remove):
            raise InvalidInputError("needs something to add or to remove")


@dataclass(frozen=True, kw_only=True)
class Description:
    version: int
    description: str
    tool: Tool
    waypoints: tuple[Waypoint, ...]
    seat: Seat | None = None
    passes: tuple[Seat, ...] = ()  # where the part must have been on its way, in this order
    stroke: Stroke | None = None
    contact: Contact = Contact()
    errors: FixtureErrors = FixtureErrors()
    defects: dict[str, Defect] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.seat is None and self.stroke is None:
            raise InvalidInputError("needs a [seat] or a [stroke], to judge the job by")
        if not 1 <= len(self.waypoints) <= MAX_WAYPOINTS:
            raise InvalidInputError(
                f"must be 1 to {MAX_WAYPOINTS}, but are {len(self.waypoints)}", "waypoints"
            )
        total_s = sum(waypoint.duration_s for waypoint in self.waypoints)
        if total_s > MAX_TEACHING_S:
            raise InvalidInputError(
                f"take {total_s:g} s in all; the limit is {MAX_TEACHING_S:g} s", "waypoints"
            )
