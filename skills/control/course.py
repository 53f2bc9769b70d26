"""Where a move ends, which way round it turns, and how its set-point gets there."""

import math

from skills.cell import Dynamics
from skills.geometry import (
    ZERO,
    Mat3,
    Quaternion,
    Vec3,
    add,
    compose,
    dot,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    norm,
    quaternion_from_matrix,
    rotate,
    scale,
    sub,
    turn_between,
)
from skills.spatial import Frame, Pose
from skills.tasks import Course, Move

EASE_S = 0.15  # time constant of the final approach
_RAMP_S = 0.3  # the least time to reach full speed: about one period of the arm on its spring
_SPEEDING_UP_SHARE = 0.375  # of the guard, so that a part's inertia cannot trip it
_HALF_TURN_BAND_RAD = 0.02  # within this of half a revolution, neither way round is the short one
_TIE_BREAK = (0.83, 0.47, 0.29, 0.11)  # no everyday quaternion is at right angles to this


def course_of(move: Move, origin: Pose) -> Course:
    """The course of a move whose offset counts from `origin`."""
    base_from_tool = matrix_from_quaternion(origin.orientation)
    if move.to is not None:
        return Course(move.to, _turn_to(origin.orientation, move.to.orientation))
    by_m, by_rad = move.by_m or ZERO, move.by_rad or ZERO
    if move.frame is Frame.TOOL:
        by_m, by_rad = rotate(base_from_tool, by_m), rotate(base_from_tool, by_rad)
    return Course(displaced(origin, by_m, by_rad), by_rad)


def displaced(pose: Pose, by_in_base_m: Vec3, by_in_base_rad: Vec3) -> Pose:
    turn = matrix_from_rotation_vector(by_in_base_rad)
    orientation = quaternion_from_matrix(compose(turn, matrix_from_quaternion(pose.orientation)))
    return Pose(add(pose.position_m, by_in_base_m), orientation)


def turn_in_base(start: Mat3, end: Mat3, expected_rad: Vec3 = ZERO) -> Vec3:
    """The turn from `start` to `end` in base axes, the way round that is nearer `expected_rad`."""
    short_rad = rotate(start, turn_between(start, end))
    if norm(short_rad) < 1.0:
        return short_rad
    long_rad = _other_way_round(short_rad)
    nearer = norm(sub(long_rad, expected_rad)) < norm(sub(short_rad, expected_rad))
    return long_rad if nearer else short_rad


def gap(start: Pose, end: Pose, expected_rad: Vec3 = ZERO) -> tuple[Vec3, Vec3]:
    """The offset [m] and the turn [rad] from one pose to another, in base axes."""
    before = matrix_from_quaternion(start.orientation)
    after = matrix_from_quaternion(end.orientation)
    return sub(end.position_m, start.position_m), turn_in_base(before, after, expected_rad)


def _other_way_round(turn_rad: Vec3) -> Vec3:
    return scale(turn_rad, 1.0 - math.tau / norm(turn_rad))


def _turn_to(start: Quaternion, end: Quaternion) -> Vec3:
    """The short way. Noise does not decide a half turn, and the way back is always its reverse."""
    turn_rad = turn_in_base(matrix_from_quaternion(start), matrix_from_quaternion(end))
    if norm(turn_rad) < math.pi - _HALF_TURN_BAND_RAD:
        return turn_rad
    signs = _side(start, _TIE_BREAK) * _side(end, _TIE_BREAK)
    return turn_rad if signs * _side(start, end) > 0.0 else _other_way_round(turn_rad)


def _side(a: tuple[float, float, float, float], b: tuple[float, float, float, float]) -> float:
    return math.copysign(1.0, dot(a[:3], b[:3]) + a[3] * b[3])


class Pace:
    """The one clock of both channels of a move: it speeds up, cruises and eases in.

    Attributes:
        whole_s: What the way takes at full speed.
        left_s: How much of that is left.
        rate: The share of full speed.
        change_per_s: Of the rate, in the last cycle.
    """

    def __init__(self, move: Move, dynamics: Dynamics, way_m: float, way_rad: float) -> None:
        self.whole_s = max(way_m / move.speed_m_per_s, way_rad / move.speed_rad_per_s, 1e-6)
        self.left_s = self.whole_s
        self.rate = self.change_per_s = 0.0
        momentum = max(
            dynamics.mass_kg * way_m / move.guard_force_n,
            dynamics.inertia_kg_m2 * way_rad / move.guard_torque_nm,
        )
        self._ramp_s = max(momentum / (_SPEEDING_UP_SHARE * self.whole_s), _RAMP_S)

    @property
    def expected_s(self) -> float:
        return self.whole_s + self._ramp_s

    @property
    def top_rate(self) -> float:
        """The most that the rate reaches, on a way too short for full speed."""
        return min(math.sqrt(self.whole_s / self._ramp_s), 1.0)

    def advance(self, step_s: float, speed_override: float) -> None:
        left_s, rate = self.left_s, self.rate
        braking = min(math.sqrt(2.0 * left_s / self._ramp_s), left_s / max(EASE_S, step_s))
        rise = step_s * min(1.0 / self._ramp_s, speed_override / _RAMP_S)
        cruising = max(speed_override, rate - 2.0 * step_s / self._ramp_s)
        self.rate = min(rate + rise, cruising, braking)
        self.change_per_s = (self.rate - rate) / step_s
        self.left_s = left_s - self.rate * step_s

    def wait(self) -> None:
        self.rate = self.change_per_s = 0.0
