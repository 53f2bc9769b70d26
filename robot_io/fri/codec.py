"""FRI 1.0 datagrams as the PC reads and writes them: little-endian, of fixed size.

On the wire, six-vectors run x, y, z, about z, about y, about x. Outside this module they run
x, y, z, about x, about y, about z. A pose is the top three rows of its transform, row by row.
"""

import struct
from operator import itemgetter
from typing import Final, NamedTuple

from skills.geometry import Mat3, Vec3, cross, dot, norm, sub

Floats = tuple[float, ...]

MEASUREMENT_BYTES: Final = 916
MEASUREMENT_ID: Final = 0x2006
COMMAND_BYTES: Final = 376
COMMAND_ID: Final = 0x1005
CARTESIAN_FLAGS: Final = 0x3500  # pose, wrench, stiffness and damping
MONITOR: Final = 1  # states of the interface
COMMAND: Final = 2
CARTESIAN_IMPEDANCE: Final = 2  # as a measurement names that strategy
QUALITIES = ("unacceptable", "bad", "ok", "perfect")

_SIGNATURE = struct.pack("<HH", MEASUREMENT_BYTES, MEASUREMENT_ID)
_MEASUREMENT = struct.Struct("<H78xii48xH6xHHf24xIHHHH28x7f12f7f7f12f104x6f392x")
_JACOBIAN = struct.Struct("<524x42f")
_COMMAND = struct.Struct("<4H16f16iH2xI7f12f7f6f7f7f6f6f")
_NO_REALS, _NO_JOINTS = (0.0,) * 16, (0.0,) * 7
_swapped = itemgetter(0, 1, 2, 5, 4, 3)  # a six-vector to the wire's order, or back
_REACH_M: Final = 50.0  # the base frame may lie far from the arm, but not this far


class FriMeasurement(NamedTuple):
    """The fields that the driver needs in every cycle."""

    sequence: int
    krl_outputs: int  # the third of the KRL program's integers
    krl_signals: int  # the fourth
    flags: int
    state: int
    quality: int
    cycle_s: float
    missed_answers: int
    power: int
    strategy: int
    drive_errors: int
    drive_warnings: int
    joints_rad: Floats
    pose: Floats
    set_joints_rad: Floats
    set_joint_offsets_rad: Floats
    set_pose: Floats
    estimate: Floats  # of the external wrench; its frame and sign are the controller's


def decode_measurement(datagram: bytes) -> FriMeasurement | None:
    """None if the size or id is wrong. The numbers may be anything: see `is_plausible`."""
    if len(datagram) != MEASUREMENT_BYTES or datagram[4:8] != _SIGNATURE:
        return None
    v = _MEASUREMENT.unpack(datagram)
    return FriMeasurement._make(
        (*v[:12], v[12:19], v[19:31], v[31:38], v[38:45], v[45:57], _swapped(v[57:]))
    )


def decode_jacobian(datagram: bytes) -> tuple[Floats, ...]:
    """Six rows of seven: the tool's velocity and spin per unit speed of each joint."""
    values = _JACOBIAN.unpack_from(datagram)
    return tuple(values[7 * row : 7 * row + 7] for row in _swapped(range(6)))


def is_plausible(m: FriMeasurement) -> bool:
    """Whether the cycle time, joints and poses are finite and could be those of an arm."""
    joints_rad2 = _square(m.joints_rad) + _square(m.set_joints_rad)
    return (
        0.0005 < m.cycle_s < 0.2
        and joints_rad2 + _square(m.set_joint_offsets_rad) < 15.0 * 15.0
        and _is_pose(m.pose)
        and _is_pose(m.set_pose)
    )


def _square(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value * value
    return total


def _is_pose(pose: Floats) -> bool:
    position_m, (a, b, c, d, e, f, g, h, i) = split_pose(pose)
    first, second = (a, b, c), (d, e, f)
    skew = dot(first, first) - 1.0, dot(second, second) - 1.0, dot(first, second)
    twist = sub(cross(first, second), (g, h, i))
    return dot(skew, skew) + dot(twist, twist) < 0.01 * 0.01 and norm(position_m) < _REACH_M


def split_pose(pose: Floats) -> tuple[Vec3, Mat3]:
    a, b, c, x, d, e, f, y, g, h, i, z = pose
    return (x, y, z), (a, b, c, d, e, f, g, h, i)


def quality_name(quality: int) -> str:
    return QUALITIES[quality] if quality < len(QUALITIES) else "unknown"


def encode_command(
    *,
    sequence: int,
    answered: int,
    integers: list[int],
    flags: int,
    joints_rad: Floats,
    pose: Floats,
    wrench: Floats,
    stiffness: Floats,
    damping: Floats,
    reals: Floats = _NO_REALS,
    joint_torques_nm: Floats = _NO_JOINTS,
    joint_stiffness: Floats = _NO_JOINTS,
    joint_damping: Floats = _NO_JOINTS,
) -> bytes:
    """A Cartesian impedance command. `reals`, `integers` and `flags` go to the KRL program."""
    return _COMMAND.pack(
        sequence,
        answered,
        COMMAND_BYTES,
        COMMAND_ID,
        *reals,
        *integers,
        flags,
        CARTESIAN_FLAGS,
        *joints_rad,
        *pose,
        *joint_torques_nm,
        *_swapped(wrench),
        *joint_stiffness,
        *joint_damping,
        *_swapped(stiffness),
        *_swapped(damping),
    )
