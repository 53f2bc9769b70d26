"""Taking the tool's weight and the sensor's offsets off a reading."""

from robot_io.commissioning.payload import ToolCalibration
from robot_io.commissioning.probe import Load
from robot_io.commissioning.settings import SensorMounting
from skills.geometry import (
    Mat3,
    Vec3,
    add,
    cross,
    matrix_from_rotation_vector,
    rotate,
    scale,
    sub,
    unrotate,
)


class Payload:
    """Turns the sensor's reading into the load on the tool: in tool axes, about the tool origin,
    without the offsets and the tool's weight."""

    def __init__(
        self, sensor: SensorMounting, tool: ToolCalibration, gravity_in_base: Vec3
    ) -> None:
        self.tool = tool
        self._turn = turn = matrix_from_rotation_vector(sensor.rotation_in_tool_rad)
        self._sensor_in_tool_m = sensor.position_in_tool_m
        self._center_m = rotate(turn, tool.center_in_sensor_m)
        self._offset_n, self._offset_nm = rotate(turn, tool.offset_n), rotate(turn, tool.offset_nm)
        self._weight_in_base_n = scale(gravity_in_base, tool.mass_kg)

    def contact(self, force_n: Vec3, torque_nm: Vec3, base_from_tool: Mat3) -> Load:
        weight_n = unrotate(base_from_tool, self._weight_in_base_n)
        force_n = sub(sub(rotate(self._turn, force_n), self._offset_n), weight_n)
        torque_nm = sub(rotate(self._turn, torque_nm), self._offset_nm)
        torque_nm = sub(torque_nm, cross(self._center_m, weight_n))
        return force_n, add(torque_nm, cross(self._sensor_in_tool_m, force_n))
