"""The load on the tool, from the controller's estimate or from a wrist sensor."""

import math
from pathlib import Path

from robot_io.fri.codec import Floats
from robot_io.fri.settings import FriSettings
from robot_io.netft.client import NetFt
from robot_io.netft.payload import ToolCalibration, load_calibration
from robot_io.netft.settings import SensorSettings
from skills.errors import SkillError
from skills.geometry import (
    ZERO,
    Mat3,
    Vec3,
    add,
    add_scaled,
    cross,
    matrix_from_rotation_vector,
    rotate,
    scale,
    unrotate,
)
from skills.spatial import Frame

Load = tuple[Vec3, Vec3]

_MOST_ESTIMATE = 1e4  # far past what the joints can bear


def estimated_load(estimate: Floats, base_from_tool: Mat3, settings: FriSettings) -> Load:
    """The controller's estimate as a load on the tool, in tool axes."""
    fx, fy, fz, tx, ty, tz = estimate
    sign = settings.estimate_sign or 1
    force_n, torque_nm = (sign * fx, sign * fy, sign * fz), (sign * tx, sign * ty, sign * tz)
    if settings.wrench_frame is Frame.BASE:
        return unrotate(base_from_tool, force_n), unrotate(base_from_tool, torque_nm)
    return force_n, torque_nm


class Mounting:
    """Where the sensor sits on the tool, and which way is down."""

    def __init__(self, sensor: SensorSettings, gravity_in_base: Vec3) -> None:
        self._tool_from_sensor = matrix_from_rotation_vector(sensor.rotation_in_tool_rad)
        self._sensor_in_tool_m = sensor.position_in_tool_m
        self._gravity_in_base = gravity_in_base

    def contact(self, reading: Load, tool: ToolCalibration, base_from_tool: Mat3) -> Load:
        """The load on the tool, in tool axes, about the tool origin, without its weight."""
        turn = self._tool_from_sensor
        gravity = unrotate(turn, unrotate(base_from_tool, self._gravity_in_base))
        force_n, torque_nm = tool.contact(*reading, gravity)
        force_n = rotate(turn, force_n)
        return force_n, add(rotate(turn, torque_nm), cross(self._sensor_in_tool_m, force_n))


class WrenchSource:
    """Until the tool is calibrated, and while it is being so, the estimate stands in.

    Attributes:
        problem: Why the latest load cannot be trusted, if so.
        has_worked: Whether a load has ever been sound; until then a problem is not a fault.
    """

    def __init__(self, settings: FriSettings) -> None:
        self.problem = ""
        self.has_worked = False
        self.calibration: ToolCalibration | None = None
        self.calibrating = False
        self.uncalibrated = ""
        self.sensor: NetFt | None = None
        self._settings = settings
        self._filter_s = 1.0 / (math.tau * settings.filter_hz) if settings.filter_hz else 0.0
        self._load: Load | None = None
        if settings.sensor is not None:
            self._mounting = Mounting(settings.sensor, settings.gravity_in_base_m_per_s2)
            self.uncalibrated = "the tool is not calibrated; run `cskill calibrate`"
            try:
                self.calibration = load_calibration(Path(settings.sensor.calibration_file))
            except SkillError as error:
                self.uncalibrated = f"{error}; run `cskill calibrate`"
            self.sensor = NetFt(settings.sensor)

    def measure(self, estimate: Floats, base_from_tool: Mat3, step_s: float) -> Load:
        """The filtered load; zero while there is a problem."""
        sensor, self.problem = self.sensor, ""
        if sensor is not None:
            sensor.poll(step_s)
            self.problem = sensor.problem
        if sensor is not None and self.calibration is not None and not self.calibrating:
            reading = sensor.force_n, sensor.torque_nm
            load = self._mounting.contact(reading, self.calibration, base_from_tool)
        else:
            load = estimated_load(estimate, base_from_tool, self._settings)
        if not math.hypot(*load[0], *load[1]) < _MOST_ESTIMATE:
            self.problem = self.problem or "the measured wrench is not finite, or is absurd"
        if self.problem:
            self._load = None
            return ZERO, ZERO
        self.has_worked = True
        if self._load is not None:
            new = step_s / (step_s + self._filter_s)
            load = (
                add_scaled(scale(self._load[0], 1.0 - new), load[0], new),
                add_scaled(scale(self._load[1], 1.0 - new), load[1], new),
            )
        self._load = load
        return load
