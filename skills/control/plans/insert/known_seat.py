"""Where an earlier run found the seat, in push axes."""

import math
from typing import NamedTuple

from skills.assembly import Search
from skills.control.servo import Servo
from skills.control.setpoint import Z
from skills.control.tuning import PLAY_RAD
from skills.geometry import Vec3, add_scaled, matrix_from_rotation_vector, rotate, sub

_SPARE_M = 0.002  # a chamfer, or a hole that is askew, takes a part a little past the range


class KnownSeat(NamedTuple):
    position_m: Vec3
    turn_rad: Vec3
    axis: Vec3  # of the hole

    def spot_m(self, z_m: float) -> Vec3:
        """The point of the hole's axis at this depth, less its part along the push."""
        x, y, _ = add_scaled(self.position_m, self.axis, (z_m - self.position_m[2]) / self.axis[2])
        return (x, y, 0.0)


def known_seat(search: Search, servo: Servo) -> KnownSeat | None:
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
