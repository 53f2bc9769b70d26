"""What a phase asks of each axis. In *push axes*, z is the push, and x and y lie across it."""

import math

from skills.geometry import ZERO, Mat3, Vec3, add_scaled, cross, dot
from skills.spatial import unit_axis

X: Vec3 = (1.0, 0.0, 0.0)
Y: Vec3 = (0.0, 1.0, 0.0)
Z: Vec3 = (0.0, 0.0, 1.0)
ACROSS: tuple[Vec3, ...] = (X, Y)
EVERY_WAY: tuple[Vec3, ...] = (X, Y, Z)


class Setpoint:
    """An axis that neither yields nor has an aim stays where it is.

    Attributes:
        push_n: The most load along the push.
        speed_m_per_s: Along the push, or the most with which `hover_m` is steered for.
        hover_m: A depth to keep, in place of pushing on.
        aim_m, aim_m_per_s: Where to go across the push, and how fast.
        side_n: The most force across the push.
        turn_rad, turn_share: The orientation to turn to, and the share of the usual speed.
        yields_m, yields_rad: The axes whose set-points give way to the measured load.
        nudge_n: A force that the yielding axes keep up, in place of none.
    """

    def __init__(
        self,
        push_n: float,
        speed_m_per_s: float,
        side_n: float,
        *,
        hover_m: float | None = None,
        aim_m: Vec3 | None = None,
        aim_m_per_s: float = 0.0,
        turn_rad: Vec3 | None = None,
        turn_share: float = 1.0,
        yields_m: tuple[Vec3, ...] = (),
        yields_rad: tuple[Vec3, ...] = (),
        nudge_n: Vec3 = (0.0, 0.0, 0.0),
    ) -> None:
        self.push_n, self.speed_m_per_s, self.hover_m = push_n, speed_m_per_s, hover_m
        self.aim_m, self.aim_m_per_s, self.side_n = aim_m, aim_m_per_s, side_n
        self.turn_rad, self.turn_share = turn_rad, turn_share
        self.yields_m, self.yields_rad, self.nudge_n = yields_m, yields_rad, nudge_n


def push_axes(push: Vec3) -> Mat3:
    """Columns x, y and the push. x follows a tool axis, as the sides of most parts do."""
    nearest = next(axis for axis in EVERY_WAY if dot(axis, push) ** 2 <= 0.34)
    x = unit_axis(add_scaled(nearest, push, -dot(nearest, push)), "direction")
    y = cross(push, x)
    return (x[0], y[0], push[0], x[1], y[1], push[1], x[2], y[2], push[2])


def across(heading_rad: float, along_m: float, aside_m: float = 0.0) -> Vec3:
    """A point across the push, given along a heading and to the left of it."""
    x, y = math.cos(heading_rad), math.sin(heading_rad)
    return (x * along_m - y * aside_m, y * along_m + x * aside_m, 0.0)


def flat(vector: Vec3) -> Vec3:
    return (vector[0], vector[1], 0.0)


def beyond(value: float, dead_band: float) -> float:
    return value - min(max(value, -dead_band), dead_band)


def without(vector: Vec3, axes: tuple[Vec3, ...]) -> Vec3:
    """The part at right angles to axes that are at right angles to one another."""
    for axis in axes:
        vector = add_scaled(vector, axis, -dot(vector, axis))
    return vector if len(axes) < 3 else ZERO
