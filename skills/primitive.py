"""A linear compliant motion. `primitive.proto` documents each field."""

from dataclasses import dataclass, replace
from typing import Self

from skills.assembly import Face, Search, Seat
from skills.bounds import Checked, bounded, positive
from skills.conditions import Condition
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3, add_scaled, cross, dot, norm
from skills.path import Path
from skills.spatial import Frame, unit_axis

_RIGHT_ANGLE_TOLERANCE = 0.035  # sine of 2°, so that typed axes need only a few digits
_MOST_TWIST = 0.5  # cosine of 60°: an axis nearer than that to the push would twist the part
_MAX_CENTER_OFFSET_M = 2.0
_LEAST_SLIDE = 0.17  # sine of 10°


@dataclass(frozen=True, kw_only=True)
class Channel(Checked):
    """Translation or rotation: where to drive, and where to yield. Other axes are stiff."""

    direction: Vec3 | None = None
    compliant_axes: tuple[Vec3, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        basis = []
        if self.direction is not None:
            basis.append(unit_axis(self.direction, "direction"))
            object.__setattr__(self, "direction", basis[0])
        first_compliant = len(basis)
        for index, given in enumerate(self.compliant_axes):
            field = f"compliant_axes[{index}]"
            axis = unit_axis(given, field)
            for earlier in basis:
                overlap = dot(axis, earlier)
                if abs(overlap) > _RIGHT_ANGLE_TOLERANCE:
                    raise InvalidInputError(
                        "must be at right angles to the direction and the other axes", field
                    )
                if abs(overlap) > 1e-12:
                    axis = unit_axis(add_scaled(axis, earlier, -overlap), field)
            basis.append(axis)
        object.__setattr__(self, "compliant_axes", tuple(basis[first_compliant:]))

    @property
    def free_axes(self) -> tuple[Vec3, ...]:
        """The direction, if there is one, and the compliant axes: all that is not held still."""
        return (
            self.compliant_axes
            if self.direction is None
            else (self.direction, *self.compliant_axes)
        )


@dataclass(frozen=True, kw_only=True)
class Gains(Checked):
    """The spring and damper of the axes that do not yield. None: the cell's value."""

    stiffness_n_per_m: float | None = positive(5000.0, None)
    stiffness_nm_per_rad: float | None = positive(300.0, None)
    damping_ns_per_m: float | None = positive(2000.0, None)
    damping_nms_per_rad: float | None = positive(100.0, None)


@dataclass(frozen=True, kw_only=True)
class Rocking(Checked):
    """A slow torque oscillation that frees a stalled part."""

    torque_nm: float = positive(20.0)
    frequency_hz: float = positive(5.0, 1.0)
    max_duration_s: float = positive(120.0, 15.0)
    start_share: float | None = positive(1.0, None)
    settle_s: float | None = positive(10.0, None)


@dataclass(frozen=True, kw_only=True)
class Cruise(Checked):
    """A higher speed for the first part of the way, where no stop is expected."""

    factor: float = bounded(1.0, 10.0)
    until_m: float | None = positive(2.0, None)
    until_rad: float | None = positive(100.0, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.until_m is None) == (self.until_rad is None):
            raise InvalidInputError("set exactly one of until_m and until_rad")


@dataclass(frozen=True, kw_only=True)
class Primitive(Checked):
    frame: Frame = Frame.TOOL
    translation: Channel = Channel()
    rotation: Channel = Channel()
    pitch_m_per_rad: float | None = positive(1000.0, None)
    speed_m_per_s: float | None = positive(2.0, None)
    speed_rad_per_s: float | None = positive(6.0, None)
    center_in_tool_m: Vec3 = ZERO
    gains: Gains = Gains()
    force_cap_n: float = positive(1000.0, 15.0)
    torque_cap_nm: float = positive(100.0, 1.0)
    uncapped: bool = False
    rocking: Rocking | None = None
    goal: Condition | None = None
    jam: Condition | None = None
    abort: Condition | None = None
    timeout_s: float = positive(3600.0, 30.0)
    faces: tuple[Face, ...] = ()
    search: Search | None = None
    seat: Seat | None = None
    cruise: Cruise | None = None
    path: Path | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        screw = self.translation.direction is not None and self.rotation.direction is not None
        if screw != (self.pitch_m_per_rad is not None):
            raise InvalidInputError(
                "is needed when both channels have a direction, and only then", "pitch_m_per_rad"
            )
        if screw and self.speed_m_per_s is not None and self.speed_rad_per_s is not None:
            raise InvalidInputError(
                "the pitch ties the two speeds together, so set only one", "speed_rad_per_s"
            )
        if norm(self.center_in_tool_m) > _MAX_CENTER_OFFSET_M:
            raise InvalidInputError(
                f"must be within {_MAX_CENTER_OFFSET_M:g} m of the tool origin, but is "
                f"{norm(self.center_in_tool_m):g} m away; is it in millimetres?",
                "center_in_tool_m",
            )
        if self.rocking is not None and not self.rocking_axes:
            raise InvalidInputError(
                "needs a translation direction, and a desired or compliant rotation axis that "
                "lies across it",
                "rocking",
            )
        self._check_path()
        self._check_faces()
        self._check_insertion()
        if (cruise := self.cruise) is not None:
            if self.faces or self.seat is not None:
                raise InvalidInputError("cannot be combined with faces or a seat", "cruise")
            if (self.translation if cruise.until_m else self.rotation).direction is None:
                raise InvalidInputError("ends in a channel that has no direction", "cruise")

    def _check_pushes_only(self, field: str) -> None:
        if self.translation.direction is None or self.rotation.direction is not None:
            raise InvalidInputError("needs a direction of translation, and none of rotation", field)
        if self.uncapped or self.rocking is not None:
            raise InvalidInputError("cannot be combined with uncapped or rocking", field)

    def _check_path(self) -> None:
        if self.path is None:
            return
        others = self.faces, self.search, self.cruise, self.rocking, self.pitch_m_per_rad
        if any(others) or self.uncapped:
            raise InvalidInputError(
                "cannot be combined with faces, a search, a cruise, rocking, a pitch or uncapped",
                "path",
            )
        for index, point in enumerate(self.path.points):
            for name, load, cap in (
                ("force_n", point.force_n, self.force_cap_n),
                ("torque_nm", point.torque_nm, self.torque_cap_nm),
            ):
                if norm(load) > cap:
                    raise InvalidInputError(
                        f"is {norm(load):.3g}, but its cap is {cap:g}",
                        f"path.points[{index}].{name}",
                    )

    def _check_faces(self) -> None:
        if not self.faces:
            return
        self._check_pushes_only("faces")
        if self.search is not None:
            raise InvalidInputError("cannot be combined with faces", "search")
        first, *others = (face.direction for face in self.faces)
        if len(others) > 1 or any(abs(dot(first, o)) > _RIGHT_ANGLE_TOLERANCE for o in others):
            raise InvalidInputError("give one, or two at right angles to each other", "faces")
        if norm(self._along_faces()) < _LEAST_SLIDE:
            raise InvalidInputError(
                "points into the faces, not along them", "translation.direction"
            )

    def _along_faces(self) -> Vec3:
        along = self.translation.direction or ZERO
        for face in self.faces:
            along = add_scaled(along, face.direction, -dot(along, face.direction))
        return along

    def _check_insertion(self) -> None:
        if self.seat is None:
            if self.search is not None:
                raise InvalidInputError("needs a seat, to tell the rim from the bottom", "search")
            return
        if self.path is None:
            self._check_pushes_only("seat")
        loads_n = {
            "seat.press_n": self.seat.press_n,
            "seat.click.peak_n": self.seat.click.peak_n if self.seat.click else 0.0,
            "search.force_n": self.search.force_n if self.search else 0.0,
        }
        for name, load_n in loads_n.items():
            if load_n > self.force_cap_n:
                raise InvalidInputError(
                    f"{load_n:g} N can never be reached: force_cap_n is {self.force_cap_n:g}", name
                )

    @property
    def slide_direction(self) -> Vec3 | None:
        """Where the tool travels: the direction of translation, less its part into any faces."""
        if not self.faces:
            return self.translation.direction
        return unit_axis(self._along_faces(), "translation.direction")

    @property
    def press_n(self) -> Vec3:
        """The force on all faces together."""
        total_n = ZERO
        for face in self.faces:
            total_n = add_scaled(total_n, face.direction, face.force_n)
        return total_n

    def plain(self) -> Self:
        """The impedance motion alone, which its goal ends."""
        return replace(self, faces=(), search=None, seat=None, path=None)

    @property
    def rocking_axes(self) -> tuple[Vec3, ...]:
        """What rocking would tilt the tool about: the free rotation axes that lie across the push.

        So it never twists a part about the push, and a step that only turns never rocks.
        """
        push, free = self.translation.direction, self.rotation.free_axes
        if push is None or not free:
            return ()
        twist = ZERO  # the push's part within the free axes
        for axis in free:
            twist = add_scaled(twist, axis, dot(axis, push))
        if norm(twist) <= _MOST_TWIST:
            return free
        if len(free) == 1:
            return ()
        if len(free) == 2:
            return (unit_axis(cross(cross(*free), twist), "rocking"),)
        first = unit_axis(cross(push, min(free, key=lambda axis: abs(dot(axis, push)))), "rocking")
        return first, cross(push, first)

    @property
    def speeds(self) -> tuple[float, float]:
        """Of the set-point: translation [m/s] and rotation [rad/s]. Zero without a direction."""
        linear, angular = self.speed_m_per_s, self.speed_rad_per_s
        pitch = self.pitch_m_per_rad
        if self.path is not None:
            return linear or DEFAULT_SPEED_M_PER_S, angular or DEFAULT_SPEED_RAD_PER_S
        if pitch is None:
            return (
                0.0 if self.translation.direction is None else linear or DEFAULT_SPEED_M_PER_S,
                0.0 if self.rotation.direction is None else angular or DEFAULT_SPEED_RAD_PER_S,
            )
        if angular is not None:
            return angular * pitch, angular
        linear = linear or min(DEFAULT_SPEED_M_PER_S, DEFAULT_SPEED_RAD_PER_S * pitch)
        return linear, linear / pitch


DEFAULT_SPEED_M_PER_S = 0.02
DEFAULT_SPEED_RAD_PER_S = 0.3
