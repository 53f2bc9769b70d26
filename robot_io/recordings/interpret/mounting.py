"""From the frames of a file to ours: the tool's pose, and the contact load in the tool's frame."""

import numpy as np

from robot_io.recordings.format import Mount, RecordingFormat, Sensor, Sign
from robot_io.recordings.interpret.layout import WrenchLayout
from robot_io.recordings.interpret.streams import Stream
from robot_io.recordings.table import BLOCK_SAMPLES
from skills.demonstration import COLUMNS, Array
from skills.geometry import matrix_from_quaternion
from skills.spatial import Frame

_NO_SENSOR, _NO_TOOL = Sensor(), Mount()


def tool_samples(
    pose: Stream, wrench: Stream, layout: WrenchLayout, format: RecordingFormat
) -> Array:
    """Shape (n, 14), as in a plain recording. Uses up the two streams, which share their times."""
    plain = layout.frame is Frame.TOOL and layout.sign is Sign.ON_TOOL
    plain &= not (format.sensor or format.tool or format.payload)
    parts = [pose.time_s[:, None], pose.linear, pose.angular, wrench.linear, wrench.angular]
    samples = _room_for(parts)
    for start in range(0, len(samples), BLOCK_SAMPLES):
        rows = slice(start, start + BLOCK_SAMPLES)
        block = np.hstack([part[rows] for part in parts])
        if not plain:
            _move_to_tool(block, layout, format)
        samples[rows] = block
    if format.sensor and format.sensor.tare_s is not None:
        free = samples[:, 0] <= samples[0, 0] + format.sensor.tare_s
        samples[:, 8:] -= samples[free, 8:].mean(axis=0)
    if not layout.torque:  # what a lever arm or a weight adds to an unknown torque is unknown too
        samples[:, 11:] = 0.0
    return samples


def _room_for(parts: list[Array]) -> Array:
    """The array that the file was read into, if it fits: a second would double time and memory.

    Row i of a part is row i of that array or a later one, so it is read before it is overwritten.
    """
    count = len(parts[0])
    for whole in (part.base for part in parts):
        if (
            isinstance(whole, np.ndarray)
            and whole.shape[1:] == (len(COLUMNS),)
            and count <= len(whole) < 2 * count
        ):
            return whole[:count]
    return np.empty((count, len(COLUMNS)))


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
