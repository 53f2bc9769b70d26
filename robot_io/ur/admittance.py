"""Turning a wrench into the velocity of an arm that follows only velocities.

The commanded wrench plus the measured one drives a virtual mass, which is coupled to the tool by a
damper: v = F/D + ∫F/M dt. Against a contact of stiffness k the damper sets the loop's crossover at
k/D, so D = k·delay leaves it a phase margin. A damper alone would also take 28 N to move at
50 mm/s. The mass takes that load over, so that a steady motion needs no more force than on an arm
under impedance control, and a skill keeps its speed under its force cap.

A part that is wedged on several sides is many times stiffer than k. Damping for that would make
every motion sluggish, so along each of the tool's axes D grows only while the measured load shakes.
M grows with its square, so that it still takes over below the crossover, and gains no energy.
"""

import math

from robot_io.ur.options import UrOptions
from skills.control.signals import Command, Measurement
from skills.geometry import rotate, sub, vec3

# M/D, in delays. With less, the mass and a skill's own force control swing at 2 Hz in a tight hole.
_MASS_DELAYS = 16.0
_CALM_S = 0.4  # for the growth to fade
_DOUBLING_N, _MOST_GROWTH = 2.0, 32.0
_TOUCH_N = 3.0
_LEVER_M = 0.06  # at which a torque counts as a force
_FRICTION_N = 0.4  # dry, so that the sensor's noise and drift move nothing


class Admittance:
    """It starts at rest."""

    def __init__(self, options: UrOptions) -> None:
        self._options, self._holding = options, True
        self._axes = [
            *(_Axis(options, options.contact_stiffness_n_per_m, 1.0) for _ in "xyz"),
            *(_Axis(options, options.contact_stiffness_nm_per_rad, _LEVER_M) for _ in "xyz"),
        ]

    def twist(self, now: Measurement, command: Command) -> tuple[float, ...]:
        """The TCP's velocity and spin, in base axes."""
        if command.holding and not self._holding:  # or the mass would coast on
            for axis in self._axes:
                axis.rest()
        self._holding, tare = command.holding, command.tare
        felt = sub(now.force_n, tare.force_n) + sub(now.torque_nm, tare.torque_nm)
        # A turn into a hard stop goes on for the delay, and at 0.7 rad/s that builds up 15 Nm.
        options = self._options
        touching = math.hypot(*felt[:3], *(nm / _LEVER_M for nm in felt[3:])) > _TOUCH_N
        spin = min(
            options.max_speed_rad_per_s, options.contact_speed_rad_per_s if touching else math.inf
        )
        tops = (options.max_speed_m_per_s,) * 3 + (spin,) * 3
        loads = zip(self._axes, command.force_n + command.torque_nm, felt, tops, strict=True)
        speeds = [axis.speed(ours, its, top, now.step_s) for axis, ours, its, top in loads]
        axes = now.base_from_tool
        return rotate(axes, vec3(speeds[:3])) + rotate(axes, vec3(speeds[3:]))


class _Axis:
    """One of the tool's. `per_n` turns a force into its own load, which may be a torque."""

    def __init__(self, options: UrOptions, stiffness: float, per_n: float) -> None:
        self._delay_s = options.delay_s
        self._damping = stiffness * options.delay_s
        self._mass = self._damping * options.delay_s * _MASS_DELAYS
        self._friction, self._doubling = _FRICTION_N * per_n, _DOUBLING_N * per_n
        self._noise = options.sensor_noise_n * per_n
        self._mass_speed, self._growth = 0.0, 1.0
        self._steady: float | None = None

    def rest(self) -> None:
        self._mass_speed = 0.0

    def speed(self, commanded: float, measured: float, top_speed: float, step_s: float) -> float:
        steady = measured if self._steady is None else self._steady
        self._steady = steady + (measured - steady) * step_s / (self._delay_s + step_s)
        called_for = 1.0 + (abs(measured - steady) - self._noise) / self._doubling
        faded = 1.0 + (self._growth - 1.0) * _CALM_S / (_CALM_S + step_s)
        growth = min(max(faded, called_for), _MOST_GROWTH)
        kept, self._growth = min(self._growth / growth, 1.0), growth

        load, per_load = commanded + measured, step_s / (self._mass * growth * growth)
        free = self._mass_speed * kept + load * per_load
        self._mass_speed = _within(free - _within(free, self._friction * per_load), top_speed)
        yielding = (load - _within(load, self._friction)) / (self._damping * growth)
        return _within(self._mass_speed + yielding, top_speed)


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
