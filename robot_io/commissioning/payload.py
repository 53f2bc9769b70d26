"""The tool behind the sensor: its calibration, and the file that keeps it."""

import os
from dataclasses import dataclass
from pathlib import Path

from robot_io.settings_file import load_settings
from skills.bounds import Checked, bounded
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import Vec3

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
