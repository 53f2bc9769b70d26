"""Where an earlier run found the seat, in insertion axes."""

import math
from typing import NamedTuple

from skills.assembly import Search
from skills.control.behaviours.assembly.motions import PLAY_RAD, Motion, Motions, Z, across
from skills.control.behaviours.assembly.servo import TipServo
from skills.geometry import Vec3, add, add_scaled, matrix_from_rotation_vector, rotate, sub

_SPARE_M = 0.002  # a chamfer, or a hole that is askew, takes a part a little past the range
_DITHER_M, _DITHER_S, _DITHER_HZ = 0.001, 1.5, 3.0
_DITHER_N = 2.0
_SUNK_M = 0.00012
_STEADY_M, _STEADY_S, _LONGEST_STEADYING_S = 0.0001, 0.1, 1.0


class KnownSeat(NamedTuple):
    position_m: Vec3
    turn_rad: Vec3
    axis: Vec3  # of the hole

    def spot_m(self, z_m: float) -> Vec3:
        """The point of the hole's axis at this depth, less its part along the push."""
        x, y, _ = add_scaled(self.position_m, self.axis, (z_m - self.position_m[2]) / self.axis[2])
        return (x, y, 0.0)


def known_seat(search: Search, servo: TipServo) -> KnownSeat | None:
    """None unless the search itself could have led there."""
    if search.known_seat is None:
        return None
    position_m, turn_rad = servo.locate(search.known_seat)
    x, y, _ = sub(position_m, servo.from_primitive(search.offset_m))
    turned_rad = sub(turn_rad, servo.from_primitive(search.offset_rad))
    if (
        math.hypot(x, y) > math.sqrt(2.0) * search.range_m + _SPARE_M
        or math.hypot(*turned_rad[:2]) > PLAY_RAD
        or abs(turned_rad[2]) > search.twist_rad + PLAY_RAD
    ):
        return None
    # The push may be taught askew to the tool, so only what has turned since tilts the hole.
    lean = matrix_from_rotation_vector((turned_rad[0], turned_rad[1], 0.0))
    return KnownSeat(position_m, turn_rad, rotate(lean, Z))


def line_up(motions: Motions, known: KnownSeat) -> Motion[None]:
    """Go to the hole's axis, and let the tool's swing die down there."""
    servo, spot_m = motions.servo, known.spot_m(motions.z_m)
    servo.upright_rad = known.turn_rad
    yield from motions.fly_to(spot_m, known.turn_rad)
    time_s = steady_s = 0.0
    while steady_s < _STEADY_S and time_s < _LONGEST_STEADYING_S:
        motions.shift_toward(spot_m, motions.search.speed_m_per_s)
        yield
        near = math.dist(servo.position_m[:2], spot_m[:2]) < _STEADY_M
        time_s, steady_s = time_s + motions.step_s, near * (steady_s + motions.step_s)


def dither(motions: Motions, spot_m: Vec3) -> Motion[None]:
    """A seated part has some play, so its pose gives the mouth only roughly.
    Circle within that, lightly pressed, until the part sinks."""
    servo, top_m, time_s = motions.servo, motions.z_m, 0.0
    servo.hold_sideways()
    motions.push(min(_DITHER_N, motions.search.force_n))
    motions.sliding = True
    while time_s < _DITHER_S and motions.z_m < top_m + _SUNK_M:
        ring_m = across(math.tau * _DITHER_HZ * time_s, _DITHER_M * time_s / _DITHER_S)
        motions.shift_toward(add(spot_m, ring_m), 2.0 * motions.search.speed_m_per_s)
        yield
        time_s += motions.step_s
    servo.anchor()
