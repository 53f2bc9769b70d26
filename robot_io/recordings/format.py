"""The format file: what a recording cannot say about itself.

It names no path, so it can be reused for every recording of a rig and taken from any client.
"""

import re
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from robot_io.recordings.interpret.units import Quantity, to_si
from robot_io.settings_file import load_settings, parse_settings
from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError, within
from skills.geometry import ZERO, Quaternion, Vec3
from skills.spatial import Frame, Pose, unit_axis

FORMAT_VERSION = 1

# A list of names, or one name with a range in it: "pose[0..2]".
Columns = str | tuple[str, ...]
Unit = str | float


class OrientationForm(Enum):
    XYZW = "xyzw"
    WXYZ = "wxyz"
    ROTATION_VECTOR = "rotation_vector"
    EULER = "euler"
    MATRIX = "matrix"
    MATRIX_BY_COLUMNS = "matrix_by_columns"
    TRANSFORM = "transform"


class Sign(Enum):
    ON_TOOL = "on_tool"
    BY_TOOL = "by_tool"


# In SciPy's spelling: capitals turn about the moving axes, small letters about the fixed ones.
_NAMED_EULER = {"kuka": "ZYX", "rpy": "xyz", "fanuc": "xyz", "yaskawa": "xyz"}


def euler_sequence(convention: str) -> str:
    """SciPy's name for a convention such as `kuka` or `intrinsic zyz`, in the columns' order."""
    words = convention.strip().lower()
    if words in _NAMED_EULER:
        return _NAMED_EULER[words]
    match = re.fullmatch(r"(in|ex)trinsic[ _-]([xyz]{3})", words)
    if not match or match[2][1] in match[2][::2]:
        raise InvalidInputError(
            f"must be {', '.join(_NAMED_EULER)}, or an order of axes such as 'intrinsic zyz' or "
            f"'extrinsic xyz', but is {convention[:40]!r}"
        )
    return match[2].upper() if match[1] == "in" else match[2]


def _check_units(section: object, **quantities: Quantity) -> None:
    for key, quantity in quantities.items():
        if (unit := getattr(section, key)) is not None:
            with within(key):
                to_si(unit, quantity)


@dataclass(frozen=True, kw_only=True)
class TimeFormat(Checked):
    column: Columns | None = None
    unit: Unit | None = None
    rate_hz: float | None = bounded(0.01, 1e6, None)
    start_s: float | None = bounded(0.0, 1e7, None)
    end_s: float | None = positive(1e7, None)
    max_gap_s: float = positive(10.0, 0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_units(self, unit=Quantity.TIME)
        if self.column is not None and self.rate_hz is not None:
            raise InvalidInputError("give either column or rate_hz")
        if self.end_s is not None and self.end_s <= (self.start_s or 0.0):
            raise InvalidInputError("must be after start_s", "end_s")


@dataclass(frozen=True, kw_only=True)
class PoseFormat(Checked):
    source: str | None = None
    position: Columns | None = None
    position_unit: Unit | None = None
    orientation: Columns | None = None
    orientation_form: OrientationForm | None = None
    euler: str | None = None
    angle_unit: Unit | None = None
    nan_is_missing: bool = False
    tool_frame: str | None = None
    base_frame: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_units(self, position_unit=Quantity.LENGTH, angle_unit=Quantity.ANGLE)
        if self.euler is not None:
            with within("euler"):
                euler_sequence(self.euler)
            if self.orientation_form not in (None, OrientationForm.EULER):
                raise InvalidInputError('goes only with orientation_form = "euler"', "euler")


@dataclass(frozen=True, kw_only=True)
class WrenchFormat(Checked):
    source: str | None = None
    force: Columns | None = None
    force_unit: Unit | None = None
    torque: Columns | None = None
    torque_unit: Unit | None = None
    frame: Frame | None = None
    sign: Sign | None = None
    columns: tuple[str, ...] | None = None
    time_column: Columns | None = None
    time_unit: Unit | None = None
    rate_hz: float | None = bounded(0.01, 1e6, None)
    time_offset_s: float = bounded(-1e10, 1e10, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_units(
            self, force_unit=Quantity.FORCE, torque_unit=Quantity.TORQUE, time_unit=Quantity.TIME
        )
        if self.time_column is not None and self.rate_hz is not None:
            raise InvalidInputError("give either time_column or rate_hz")


@dataclass(frozen=True, kw_only=True)
class Mount(Checked):
    """Where something sits in the frame whose pose was recorded."""

    position_m: Vec3 = ZERO
    orientation: Quaternion = Quaternion(0.0, 0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        Pose(self.position_m, self.orientation)
        super().__post_init__()
        _check_size(self, 10.0, "position_m")


@dataclass(frozen=True, kw_only=True)
class Sensor(Mount):
    force_offset_n: Vec3 = ZERO
    torque_offset_nm: Vec3 = ZERO
    tare_s: float | None = positive(600.0, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_size(self, 1e6, "force_offset_n", "torque_offset_nm")


@dataclass(frozen=True, kw_only=True)
class Payload(Checked):
    """What hangs on the sensor, if the recorded wrench includes its weight."""

    weight_n: float = positive(1e4)
    center_of_mass_m: Vec3 = ZERO
    up_in_base: Vec3 = (0.0, 0.0, 1.0)
    zeroed_up_in_sensor: Vec3 | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_size(self, 10.0, "center_of_mass_m")
        for key in ("up_in_base", "zeroed_up_in_sensor"):
            if (axis := getattr(self, key)) is not None:
                object.__setattr__(self, key, unit_axis(axis, key))


def _check_size(section: object, most: float, *keys: str) -> None:
    for key in keys:
        if max(map(abs, getattr(section, key))) > most:
            raise InvalidInputError(f"must be within ±{most:g} on every axis; check its unit", key)


@dataclass(frozen=True, kw_only=True)
class RecordingFormat:
    """Everything is optional: what is left out is taken from the recording, or asked for."""

    version: int = FORMAT_VERSION
    columns: tuple[str, ...] | None = None
    time: TimeFormat = TimeFormat()
    pose: PoseFormat = PoseFormat()
    wrench: WrenchFormat = WrenchFormat()
    tool: Mount | None = None
    sensor: Sensor | None = None
    payload: Payload | None = None
    episode: int | str | None = None

    def __post_init__(self) -> None:
        if self.version != FORMAT_VERSION:
            raise InvalidInputError(
                f"is {self.version}, but this release reads version {FORMAT_VERSION}", "version"
            )

    @property
    def names(self) -> list[str]:
        """The sources and columns that it asks for."""
        pose, wrench = self.pose, self.wrench
        given = [pose.source, pose.position, pose.orientation, self.time.column]
        given += [wrench.source, wrench.force, wrench.torque, wrench.time_column]
        return [name for g in given if g for name in ([g] if isinstance(g, str) else g)]


def load_format(path: Path) -> RecordingFormat:
    return load_settings(path, RecordingFormat)


def parse_format(text: str, name: str = "format") -> RecordingFormat:
    return parse_settings(text, RecordingFormat, name)
