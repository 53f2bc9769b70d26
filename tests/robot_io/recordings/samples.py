"""A small known recording, and ways to save it."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from robot_io.recordings import parse_format, read_recording
from skills.demonstration import COLUMNS


def motion(time_s):
    """A curved slide against friction, with a turn that passes 180 degrees."""
    t = np.asarray(time_s)[:, None]
    position = [0.4, -0.2, 0.3] + t * [0.05, 0.02, -0.03] + t**2 * [0.0, 0.01, 0.0]
    turn = Rotation.from_rotvec(t * [0.1, 0.2, 0.3]) * Rotation.from_rotvec([2.9, 0.7, 0.3])
    force = turn.apply([-5.0, -2.5, 12.0] + t * [0.5, 0.25, 1.0], inverse=True)
    torque = [0.1, -0.2, 0.05] + t * [0.02, 0.01, -0.03]
    return np.column_stack([t, position, turn.as_quat(), force, torque])


CLEAN = np.round(motion(np.arange(60) / 50), 9)
TIME, POSITION, QUATERNION, FORCE, TORQUE = np.split(CLEAN, [1, 4, 8, 11], axis=1)
TURN = Rotation.from_quat(QUATERNION)
WRENCH = CLEAN[:, 8:]
WRENCH_IN_BASE = np.hstack([TURN.apply(FORCE), TURN.apply(TORQUE)])
HEADER = ",".join(COLUMNS)


def table(header=HEADER, *blocks):
    """Comma-separated text. Blocks are arrays, or lists with one cell per row."""
    columns = [np.reshape(np.array(b, dtype=object), (len(b), -1)) for b in blocks or [CLEAN]]
    rows = [",".join(map(str, row)) for row in np.hstack(columns)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def transforms():
    matrices = np.tile(np.eye(4), (len(CLEAN), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = TURN.as_matrix(), POSITION
    return matrices


def numbered(pattern, count):
    return ",".join(pattern.format(index) for index in range(count))


def read(folder, content, format="", **options):
    path = folder / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(path, parse_format(format), **options)


def assert_same(recording, expected=CLEAN, atol=1e-6):
    """The same motion and load, whatever the time's origin and the quaternions' signs."""
    found, expected = recording.demonstration.samples.copy(), expected.copy()
    assert found.shape == expected.shape
    for samples in (found, expected):
        samples[:, 0] -= samples[0, 0]
    found[:, 4:8] *= np.sign(np.sum(found[:, 4:8] * expected[:, 4:8], axis=1, keepdims=True))
    assert_allclose(found, expected, atol=atol, rtol=0)
