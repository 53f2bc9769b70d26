"""Vectors and rotations as tuples of floats.

The control loop works on a few three-vectors per cycle, where NumPy's cost per call is many times
that of the arithmetic. Whole recordings use NumPy and `scipy.spatial.transform` instead.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

Vec3 = tuple[float, float, float]
Mat3 = tuple[float, float, float, float, float, float, float, float, float]  # row-major

ZERO: Vec3 = (0.0, 0.0, 0.0)
IDENTITY: Mat3 = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


class Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float


def vec3(values: Iterable[float]) -> Vec3:
    x, y, z = values
    return (float(x), float(y), float(z))


def add(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def sub(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vec3, factor: float) -> Vec3:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def add_scaled(a: Vec3, b: Vec3, factor: float) -> Vec3:
    """a + factor · b."""
    return (a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor)


def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec3, b: Vec3) -> Vec3:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def norm(a: Vec3) -> float:
    square = dot(a, a)  # mypyc compiles `sqrt`, but calls Python for `hypot`
    return math.sqrt(square) if square < 1e300 else math.hypot(*a)


def clip(a: Vec3, longest: float) -> Vec3:
    """`a`, shortened to `longest` if it is longer."""
    length = norm(a)
    return a if length <= longest else scale(a, longest / length)


def is_finite(a: Vec3) -> bool:
    return abs(a[0] + a[1] + a[2]) < math.inf


def rotate(m: Mat3, v: Vec3) -> Vec3:
    """m · v."""
    x, y, z = v
    return (
        m[0] * x + m[1] * y + m[2] * z,
        m[3] * x + m[4] * y + m[5] * z,
        m[6] * x + m[7] * y + m[8] * z,
    )


def unrotate(m: Mat3, v: Vec3) -> Vec3:
    """mᵀ · v."""
    x, y, z = v
    return (
        m[0] * x + m[3] * y + m[6] * z,
        m[1] * x + m[4] * y + m[7] * z,
        m[2] * x + m[5] * y + m[8] * z,
    )


def transpose(m: Mat3) -> Mat3:
    return (m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8])


def compose(a: Mat3, b: Mat3) -> Mat3:
    """a · b."""
    a0, a1, a2, a3, a4, a5, a6, a7, a8 = a
    b0, b1, b2, b3, b4, b5, b6, b7, b8 = b
    return (
        a0 * b0 + a1 * b3 + a2 * b6,
        a0 * b1 + a1 * b4 + a2 * b7,
        a0 * b2 + a1 * b5 + a2 * b8,
        a3 * b0 + a4 * b3 + a5 * b6,
        a3 * b1 + a4 * b4 + a5 * b7,
        a3 * b2 + a4 * b5 + a5 * b8,
        a6 * b0 + a7 * b3 + a8 * b6,
        a6 * b1 + a7 * b4 + a8 * b7,
        a6 * b2 + a7 * b5 + a8 * b8,
    )


def matrix_from_quaternion(q: Quaternion) -> Mat3:
    x, y, z, w = q
    s = 2.0 / (x * x + y * y + z * z + w * w)
    return (
        1.0 - s * (y * y + z * z),
        s * (x * y - z * w),
        s * (x * z + y * w),
        s * (x * y + z * w),
        1.0 - s * (x * x + z * z),
        s * (y * z - x * w),
        s * (x * z - y * w),
        s * (y * z + x * w),
        1.0 - s * (x * x + y * y),
    )


def quaternion_from_matrix(m: Mat3) -> Quaternion:
    """The unit quaternion with w ≥ 0."""
    return Quaternion(*xyzw_from_matrix(m))


def xyzw_from_matrix(m: Mat3) -> tuple[float, float, float, float]:
    """The same as a plain tuple, found from its largest component to keep its precision."""
    trace = m[0] + m[4] + m[8]
    if trace > 0.0:
        x, y, z, w = m[7] - m[5], m[2] - m[6], m[3] - m[1], 1.0 + trace
    elif m[0] >= m[4] and m[0] >= m[8]:
        x, y, z, w = 1.0 + 2.0 * m[0] - trace, m[1] + m[3], m[2] + m[6], m[7] - m[5]
    elif m[4] >= m[8]:
        x, y, z, w = m[1] + m[3], 1.0 + 2.0 * m[4] - trace, m[5] + m[7], m[2] - m[6]
    else:
        x, y, z, w = m[2] + m[6], m[5] + m[7], 1.0 + 2.0 * m[8] - trace, m[3] - m[1]
    s = math.copysign(1.0 / math.sqrt(x * x + y * y + z * z + w * w), w)
    return x * s, y * s, z * s, w * s


def matrix_from_rotation_vector(turn_rad: Vec3) -> Mat3:
    angle_rad = norm(turn_rad)
    if angle_rad == 0.0:
        return IDENTITY
    x, y, z = scale(turn_rad, math.sin(angle_rad / 2.0) / angle_rad)
    return matrix_from_quaternion(Quaternion(x, y, z, math.cos(angle_rad / 2.0)))


def turn_between(start: Mat3, end: Mat3) -> Vec3:
    """log(startᵀ · end): the shortest turn from `start` to `end` [rad], in either's own axes."""
    x, y, z, w = xyzw_from_matrix(compose(transpose(start), end))
    sine = norm((x, y, z))
    if sine == 0.0:
        return ZERO
    factor = 2.0 * math.atan2(sine, w) / sine
    return (x * factor, y * factor, z * factor)
