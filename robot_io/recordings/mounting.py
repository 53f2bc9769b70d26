"""From the frames of a file to ours: the tool's pose, and the contact load in the tool's frame."""

import numpy as np

from robot_io.recordings.format import Mount, RecordingFormat, Sensor, Sign
from robot_io.recordings.layout import WrenchLayout
from robot_io.recordings.streams import Stream
from robot_io.recordings.table import BLOCK_SAMPLES
from skills.demonstration import COLUMNS, Array
from skills.geometry import matrix_from_quaternion
from skills.spatial import Frame

_NO_SENSOR, _NO_TOOL = Sensor(), Mount()


def tool_samples(
    pose: Stream, wrench: Stream, layout: WrenchLayout, format: RecordingFormat
) -> Array:
    """Shape (n, 14), as in a plain recording. The two streams share their times."""
    plain = layout.frame is Frame.TOOL and layout.sign is Sign.ON_TOOL
    plain &= not (format.sensor or format.tool or format.payload)
    parts = [pose.time_s[:, None], pose.linear, pose.angular, wrench.linear, wrench.angular]
    if plain and (whole := _already_side_by_side(parts)) is not None:
        return whole
    samples = np.empty((len(pose.time_s), len(COLUMNS)))
    for start in range(0, len(samples), BLOCK_SAMPLES):
        rows = slice(start, start + BLOCK_SAMPLES)
        np.concatenate([part[rows] for part in parts], axis=1, out=samples[rows])
        if not plain:
            _move_to_tool(samples[rows], layout, format)
    if format.sensor and format.sensor.tare_s is not None:
        free = pose.time_s <= pose.time_s[0] + format.sensor.tare_s
        samples[:, 8:] -= samples[free, 8:].mean(axis=0)
    return samples


def _already_side_by_side(parts: list[Array]) -> Array | None:
    """The array of which the parts are the columns in order, as after reading a plain recording."""
    whole = parts[0].base
    if not isinstance(whole, np.ndarray) or whole.shape[1:] != (len(COLUMNS),):
        return None
    whole = whole[: len(parts[0])]
    same = (
        (part.ctypes.data, part.strides[0]) == (view.ctypes.data, view.strides[0])
        for part, view in zip(parts, np.split(whole, [1, 4, 8, 11], axis=1), strict=True)
    )
    return whole if all(same) else None


def _move_to_tool(samples: Array, layout: WrenchLayout, format: RecordingFormat) -> None:
    """In place. The work is done in the axes of the frame whose pose was recorded."""
    from scipy.spatial.transform import Rotation

    sensor, tool = format.sensor or _NO_SENSOR, format.tool or _NO_TOOL
    from_sensor, from_tool = (
        np.reshape(matrix_from_quaternion(mount.orientation), (3, 3)) for mount in (sensor, tool)
    )
    turns = Rotation.from_quat(samples[:, 4:8])
    base_from_recorded = turns.as_matrix()
    # Shape (n, 2, 3): rows of force and torque, so `@ m` turns them by the transpose of m.
    load = (samples[:, 8:] - (sensor.force_offset_n + sensor.torque_offset_nm)).reshape(-1, 2, 3)
    if layout.sign is Sign.BY_TOOL:
        load = -load
    load = load @ (base_from_recorded if layout.frame is Frame.BASE else from_sensor.T)
    if payload := format.payload:
        # Zeroing took away the weight as it hung then, so only the change is in the readings.
        zeroed_up = from_sensor @ (payload.zeroed_up_in_sensor or np.zeros(3))
        weight_n = payload.weight_n * (zeroed_up - payload.up_in_base @ base_from_recorded)
        load[:, 0] -= weight_n
        load[:, 1] -= np.cross(from_sensor @ payload.center_of_mass_m, weight_n)
    if sensor.position_m != tool.position_m:
        load[:, 1] += np.cross(np.subtract(sensor.position_m, tool.position_m), load[:, 0])
    if format.tool:
        load = load @ from_tool
        samples[:, 1:4] += base_from_recorded @ tool.position_m
        samples[:, 4:8] = (turns * Rotation.from_quat(tool.orientation)).as_quat()
    samples[:, 8:] = load.reshape(-1, 6)
