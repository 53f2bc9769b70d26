"""Turning a wrench into the velocity of an arm that follows only velocities.

The commanded wrench plus the measured one drives a virtual mass, which is coupled to the tool by a
damper: v = F/D + ∫F/M dt. Against a contact of stiffness k the damper sets the loop's crossover at
k/D, so D = k·delay leaves it a phase margin. A damper alone would also take 28 N to move at
50 mm/s. The mass takes that load over, so that a steady motion needs no more force than on an arm
under impedance control, and a skill keeps its speed under its force cap.

A part that is wedged on several sides is many times stiffer than k. Damping for that would make
every motion sluggish, so D and M grow only while the measured wrench shakes. The mass keeps its
momentum as it grows, which takes energy out, and softens an impact too.
"""

import math

from robot_io.ur.options import UrOptions
from skills.control.signals import Command, Measurement
from skills.geometry import ZERO, Vec3, add, add_scaled, clip, norm, rotate, scale, sub

_MASS_DELAYS = 5.0  # M/D, in delays: the mass must take over well below the crossover
_SHAKE_DELAYS = 1.0  # the time constant of the high-pass that tells shaking from pressing
_CALM_S = 0.4  # for the growth to fade
_NOISE_N, _DOUBLING_N, _MOST_GROWTH = 1.5, 2.0, 16.0
_LEVER_M = 0.06  # at which a torque counts as a force
_FRICTION_N = 0.5  # dry, so that the sensor's noise and drift move nothing


class Admittance:
    """It starts at rest."""

    def __init__(self, options: UrOptions) -> None:
        o = options
        self._push = _Axes(o.contact_stiffness_n_per_m, o.delay_s, _FRICTION_N, o.max_speed_m_per_s)
        self._turn = _Axes(
            o.contact_stiffness_nm_per_rad, o.delay_s, _FRICTION_N * _LEVER_M, o.max_speed_rad_per_s
        )
        self._growth = 1.0

    def twist(self, now: Measurement, command: Command) -> tuple[float, ...]:
        """The TCP's velocity and spin, in base axes."""
        step_s, axes, tare = now.step_s, now.base_from_tool, command.tare
        shake_n = math.hypot(
            self._push.shake(now.force_n, step_s),
            self._turn.shake(now.torque_nm, step_s) / _LEVER_M,
        )
        before = self._growth
        faded = 1.0 + (before - 1.0) * _CALM_S / (_CALM_S + step_s)
        growth = self._growth = min(
            max(faded, 1.0 + (shake_n - _NOISE_N) / _DOUBLING_N), _MOST_GROWTH
        )
        kept = min(before / growth, 1.0)
        force_n = rotate(axes, add(command.force_n, sub(now.force_n, tare.force_n)))
        torque_nm = rotate(axes, add(command.torque_nm, sub(now.torque_nm, tare.torque_nm)))
        return (
            *self._push.velocity(force_n, growth, kept, step_s),
            *self._turn.velocity(torque_nm, growth, kept, step_s),
        )


class _Axes:
    """Three of translation, or three of rotation."""

    def __init__(self, stiffness: float, delay_s: float, friction: float, top_speed: float) -> None:
        self._damping = stiffness * delay_s
        self._mass = self._damping * delay_s * _MASS_DELAYS
        self._shake_s = delay_s * _SHAKE_DELAYS
        self._friction, self._top_speed = friction, top_speed
        self._velocity = ZERO  # of the mass
        self._steady: Vec3 | None = None

    def shake(self, measured: Vec3, step_s: float) -> float:
        steady = self._steady or measured
        change = sub(measured, steady)
        self._steady = add_scaled(steady, change, step_s / (self._shake_s + step_s))
        return norm(change)

    def velocity(self, load: Vec3, growth: float, kept: float, step_s: float) -> Vec3:
        per_load = step_s / (self._mass * growth)
        free = add_scaled(scale(self._velocity, kept), load, per_load)
        self._velocity = clip(_less(free, self._friction * per_load), self._top_speed)
        yielding = scale(_less(load, self._friction), 1.0 / (self._damping * growth))
        return clip(add(self._velocity, yielding), self._top_speed)


def _less(vector: Vec3, length: float) -> Vec3:
    return sub(vector, clip(vector, length))
