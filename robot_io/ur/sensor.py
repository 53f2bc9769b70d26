"""The sensor in the flange, made to look like any other, so that it is calibrated like any other.

The driver never zeroes it on the controller: that would hide whatever load is on the tool.
"""

import math

from robot_io.commissioning.payload import ToolCalibration
from robot_io.commissioning.probe import Load
from robot_io.ur.options import UrOptions
from robot_io.ur.sample import Floats, UrSample
from skills.geometry import (
    ZERO,
    Mat3,
    add,
    add_scaled,
    compose,
    cross,
    matrix_from_rotation_vector,
    norm,
    rotate,
    scale,
    sub,
    unrotate,
    vec3,
)

_MEAN_S = 0.1


class BuiltInSensor:
    """A `ForceSensor`. Its reading has the weight that the controller took off put back."""

    def __init__(self, options: UrOptions) -> None:
        self.force_n = self.torque_nm = ZERO
        self.problem = "the controller has sent nothing yet"
        self._options = options
        self._tool_from_flange = matrix_from_rotation_vector(options.sensor.rotation_in_tool_rad)
        self._zero: Load = (ZERO, ZERO)
        self._mean: Load = (ZERO, ZERO)
        self._raw: Floats = ()
        self._unchanged_s = self._payload_kg = 0.0
        self._records = 0

    def take(self, sample: UrSample, base_from_tool: Mat3, step_s: float) -> Load | None:
        """Returns the load by the controller's own payload, in tool axes about the TCP."""
        options, mounting = self._options, self._options.sensor
        flange = compose(base_from_tool, self._tool_from_flange)
        force_n = scale(unrotate(flange, vec3(sample.wrench[:3])), mounting.sign)
        torque_nm = scale(unrotate(flange, vec3(sample.wrench[3:])), mounting.sign)
        self._records += 1
        self._unchanged_s = self._unchanged_s + step_s if sample.raw_wrench == self._raw else 0.0
        self._raw, self._payload_kg = sample.raw_wrench, sample.payload_kg
        self.problem = self._judge(norm(force_n), norm(torque_nm))
        if self.problem:
            return None
        weight_n = unrotate(flange, scale(options.gravity_in_base_m_per_s2, sample.payload_kg))
        self.force_n = add(force_n, weight_n)
        self.torque_nm = add(torque_nm, cross(vec3(sample.payload_center_m), weight_n))
        share, (mean_n, mean_nm) = step_s / (step_s + _MEAN_S), self._mean
        self._mean = (
            add_scaled(mean_n, sub(force_n, mean_n), share),
            add_scaled(mean_nm, sub(torque_nm, mean_nm), share),
        )
        force_n = rotate(self._tool_from_flange, sub(force_n, self._zero[0]))
        torque_nm = rotate(self._tool_from_flange, sub(torque_nm, self._zero[1]))
        return force_n, add(torque_nm, cross(mounting.position_in_tool_m, force_n))

    def zero(self, tool: ToolCalibration | None) -> None:
        """Take this calibration's offsets off what `take` returns, or else the present load."""
        self._zero = self._mean if tool is None else (tool.offset_n, tool.offset_nm)

    def poll(self, step_s: float) -> None:
        """Its readings come with the arm's samples."""

    def counters(self) -> dict[str, float]:
        return {"sensor_records": self._records}

    def facts(self) -> str:
        return f"the controller's payload is {self._payload_kg:.3f} kg"

    def close(self) -> None:
        """It has no connection of its own."""

    def _judge(self, force_n: float, torque_nm: float) -> str:
        options = self._options
        if not math.isfinite(force_n + torque_nm):
            return "the sensor's reading is not finite"
        if force_n >= options.max_load_n or torque_nm >= options.max_load_nm:
            return (
                f"the sensor is overloaded or broken: it reads {force_n:.0f} N and "
                f"{torque_nm:.1f} Nm, against ur.max_load_n and ur.max_load_nm"
            )
        if self._unchanged_s > options.sensor_timeout_s:
            return f"the sensor is frozen: it has read the same for {options.sensor_timeout_s:g} s"
        return ""
