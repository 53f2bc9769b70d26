"""The tool behind the sensor: its calibration, the file that keeps it, and its compensation."""

import os
from dataclasses import dataclass
from pathlib import Path

from robot_io.commissioning.probe import Load
from robot_io.commissioning.settings import SensorMounting
from robot_io.settings_file import load_settings
from skills.bounds import Checked, bounded
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import Mat3, Vec3, matrix_from_rotation_vector, rotate, scale, unrotate

_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class ToolCalibration(Checked):
    """All that the sensor reads of a tool that touches nothing. Vectors are in sensor axes."""

    version: int = _VERSION
    mass_kg: float = bounded(0.0, 50.0)
    center_in_sensor_m: Vec3
    offset_n: Vec3
    offset_nm: Vec3

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.version != _VERSION:
            raise InvalidInputError(
                f"this release reads version {_VERSION}, not {self.version}", "version"
            )


class Payload:
    """Turns the sensor's reading into the load on the tool: in tool axes, about the tool origin,
    without the offsets and the tool's weight."""

    def __init__(
        self, sensor: SensorMounting, tool: ToolCalibration, gravity_in_base: Vec3
    ) -> None:
        self.tool = tool
        self._turn = matrix_from_rotation_vector(sensor.rotation_in_tool_rad)
        self._constants = (
            *sensor.position_in_tool_m,
            *rotate(self._turn, tool.center_in_sensor_m),
            *rotate(self._turn, tool.offset_n),
            *rotate(self._turn, tool.offset_nm),
        )
        self._weight_in_base_n = scale(gravity_in_base, tool.mass_kg)

    def contact(self, force_n: Vec3, torque_nm: Vec3, base_from_tool: Mat3) -> Load:
        # Written out, since this runs in every cycle.
        px, py, pz, cx, cy, cz, fx0, fy0, fz0, tx0, ty0, tz0 = self._constants
        wx, wy, wz = unrotate(base_from_tool, self._weight_in_base_n)
        fx, fy, fz = rotate(self._turn, force_n)
        tx, ty, tz = rotate(self._turn, torque_nm)
        fx, fy, fz = fx - fx0 - wx, fy - fy0 - wy, fz - fz0 - wz
        return (fx, fy, fz), (
            tx - tx0 - (cy * wz - cz * wy) + (py * fz - pz * fy),
            ty - ty0 - (cz * wx - cx * wz) + (pz * fx - px * fz),
            tz - tz0 - (cx * wy - cy * wx) + (px * fy - py * fx),
        )


def load_calibration(path: Path) -> ToolCalibration | None:
    return load_settings(path, ToolCalibration) if path.exists() else None


def save_calibration(calibration: ToolCalibration, path: Path) -> None:
    """Replace the file in one step, so that a crash leaves the old calibration or the new."""
    lines = ["# Written by `cskill calibrate`. Vectors are in the sensor's axes."]
    for name, value in vars(calibration).items():
        lines.append(f"{name} = {list(value) if isinstance(value, tuple) else value}")
    draft = path.with_name(path.name + ".new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise NotReadyError(f"cannot write the calibration to {path}: {error.strerror}") from None
