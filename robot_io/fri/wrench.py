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
    matrix_from_rotation_vector,
    rotate,
    scale,
    unrotate,
)
from skills.spatial import Frame

Load = tuple[Vec3, Vec3]

_MOST_LOAD = 1e4  # far past what the joints can bear


def estimated_load(estimate: Floats, base_from_tool: Mat3, settings: FriSettings) -> Load:
    """The controller's estimate as a load on the tool, in tool axes."""
    fx, fy, fz, tx, ty, tz = estimate
    sign = settings.estimate_sign or 1
    force_n, torque_nm = (sign * fx, sign * fy, sign * fz), (sign * tx, sign * ty, sign * tz)
    if settings.wrench_frame is Frame.BASE:
        return unrotate(base_from_tool, force_n), unrotate(base_from_tool, torque_nm)
    return force_n, torque_nm


class Payload:
    """Turns the sensor's reading into the load on the tool: in tool axes, about the tool origin,
    without the offsets and the tool's weight."""

    def __init__(
        self, sensor: SensorSettings, tool: ToolCalibration, gravity_in_base: Vec3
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


class WrenchSource:
    """Until the tool is calibrated, and while it is being so, the estimate stands in.

    Attributes:
        problem: Why the latest load cannot be trusted, if so.
        has_worked: Whether a load has ever been sound; until then a problem is not a fault.
    """

    def __init__(self, settings: FriSettings) -> None:
        self.problem = ""
        self.has_worked = False
        self.payload: Payload | None = None
        self.calibrating = False
        self.uncalibrated = ""
        self.sensor: NetFt | None = None
        self._settings = settings
        self._filter_s = 1.0 / (math.tau * settings.filter_hz) if settings.filter_hz else 0.0
        self._load: Load | None = None
        if settings.sensor is not None:
            self.uncalibrated = "the tool is not calibrated; run `cskill calibrate`"
            try:
                self.calibrate(load_calibration(Path(settings.sensor.calibration_file)))
            except SkillError as error:
                self.uncalibrated = f"{error}; run `cskill calibrate`"
            self.sensor = NetFt(settings.sensor)

    def calibrate(self, tool: ToolCalibration | None) -> None:
        """None keeps the calibration that is in force."""
        settings = self._settings
        if tool is not None and settings.sensor is not None:
            self.payload = Payload(settings.sensor, tool, settings.gravity_in_base_m_per_s2)

    def measure(self, estimate: Floats, base_from_tool: Mat3, step_s: float) -> Load:
        """The filtered load; zero while there is a problem."""
        sensor, self.problem = self.sensor, ""
        if sensor is not None:
            sensor.poll(step_s)
            self.problem = sensor.problem
        if sensor is not None and self.payload is not None and not self.calibrating:
            load = self.payload.contact(sensor.force_n, sensor.torque_nm, base_from_tool)
        else:
            load = estimated_load(estimate, base_from_tool, self._settings)
        (fx, fy, fz), (tx, ty, tz) = load
        if not math.hypot(fx, fy, fz, tx, ty, tz) < _MOST_LOAD:
            self.problem = self.problem or "the measured wrench is not finite, or is absurd"
        if self.problem:
            self._load = None
            return ZERO, ZERO
        self.has_worked = True
        if self._load is not None:
            (a, b, c), (d, e, f) = self._load
            old = self._filter_s / (step_s + self._filter_s)
            load = (
                (fx + old * (a - fx), fy + old * (b - fy), fz + old * (c - fz)),
                (tx + old * (d - tx), ty + old * (e - ty), tz + old * (f - tz)),
            )
        self._load = load
        return load
