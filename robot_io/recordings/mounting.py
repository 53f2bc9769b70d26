"""From the frames of a file to ours: the tool's pose, and the contact load in the tool's frame."""

import numpy as np

from robot_io.recordings.format import Mount, RecordingFormat, Sensor, Sign
from robot_io.recordings.layout import WrenchLayout
from robot_io.recordings.streams import Stream
from skills.demonstration import Array
from skills.spatial import Frame


def tool_samples(
    pose: Stream, wrench: Stream, layout: WrenchLayout, format: RecordingFormat
) -> Array:
    """Shape (n, 14), as in a plain recording. The two streams share their times."""
    position, quaternion, force, torque = pose.linear, pose.angular, wrench.linear, wrench.angular
    sensor, tool = format.sensor or Sensor(), format.tool or Mount()
    if any(sensor.force_offset_n + sensor.torque_offset_nm):
        force, torque = force - sensor.force_offset_n, torque - sensor.torque_offset_nm
    if layout.sign is Sign.BY_TOOL:
        force, torque = -force, -torque
    if layout.frame is Frame.TOOL and not (format.sensor or format.tool or format.payload):
        return np.column_stack([pose.time_s, position, quaternion, force, torque])

    from scipy.spatial.transform import Rotation

    base_from_recorded = Rotation.from_quat(quaternion)
    recorded_from_sensor = Rotation.from_quat(sensor.orientation)
    recorded_from_tool = Rotation.from_quat(tool.orientation)

    def in_sensor(in_base: Array) -> Array:
        in_recorded = base_from_recorded.apply(in_base, inverse=True)
        return np.asarray(in_recorded @ recorded_from_sensor.as_matrix())

    if layout.frame is Frame.BASE:
        force, torque = in_sensor(force), in_sensor(torque)
    if payload := format.payload:
        up = in_sensor(np.array(payload.up_in_base))
        # Zeroing took away the weight as it hung then, so only the change is in the readings.
        weight_n = payload.weight_n * (np.array(payload.zeroed_up_in_sensor or 0.0) - up)
        force, torque = force - weight_n, torque - np.cross(payload.center_of_mass_m, weight_n)
    if sensor.tare_s is not None:
        free = pose.time_s <= pose.time_s[0] + sensor.tare_s
        force, torque = force - force[free].mean(axis=0), torque - torque[free].mean(axis=0)

    tool_from_sensor = (recorded_from_tool.inv() * recorded_from_sensor).as_matrix()
    lever_m = recorded_from_tool.apply(np.subtract(sensor.position_m, tool.position_m), True)
    force = force @ tool_from_sensor.T
    torque = torque @ tool_from_sensor.T + np.cross(lever_m, force)
    if format.tool:
        position = position + base_from_recorded.apply(tool.position_m)
        quaternion = (base_from_recorded * recorded_from_tool).as_quat()
    return np.column_stack([pose.time_s, position, quaternion, force, torque])
