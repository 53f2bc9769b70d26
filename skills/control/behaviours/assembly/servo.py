"""Impedance control of the part's tip, in axes that are fixed where the insertion begins.

In those *insertion axes* z is the push, and x and y lie across it.
"""

import math
from typing import Final

from skills.control.behaviour import Load, Start
from skills.control.estimate import ToolEstimate
from skills.geometry import (
    ZERO,
    Mat3,
    Vec3,
    add,
    add_scaled,
    clip,
    compose,
    cross,
    dot,
    matrix_from_quaternion,
    norm,
    rotate,
    scale,
    sub,
    transpose,
    turn_between,
    unrotate,
)
from skills.primitive import Primitive
from skills.spatial import Frame, Pose, unit_axis

_LOAD_FILTER_S: Final = 0.006
_YIELD_PER_S: Final = 14.0  # how fast a yielding axis works off the load that it measures
_YIELD_STIFFNESS: Final = 0.4  # of the stiffness in the air
_DEAD_N: Final = 0.2
_DEAD_NM: Final = 0.01
_TRIM_PER_S: Final = 6.0
_MOST_TRIM_N: Final = 8.0  # an arm's own friction, which the sensor does not see
_PRESS_N_PER_S: Final = 90.0  # how fast the push builds up against a stop
_MOST_BIAS_N: Final = 3.0
_MOST_BIAS_NM: Final = 0.2


class TipServo:
    """A spring from a set-point to the tip, whose axes can each be stiff or yield.

    Attributes:
        position_m: Of the tip, from where it began.
        turn_rad: Of the tool, from how it began.
        force_n, torque_nm: The load on the tool about the tip, lightly filtered.
        target_m: The set-point across the push; z is not used.
        target_rad: The set-point of the orientation.
        speed_m_per_s: Of the set-point along the push.
        push_n: The most load along the push.
        corrected_m: How far `move_center` has moved `position_m` in all.
        side_n: The most force across the push.
        nudge_n, nudge_nm: Loads that yielding axes keep up, in place of none.
        yields_m, yields_rad: The axes whose set-points give way to the measured load.
    """

    def __init__(self, primitive: Primitive, start: Start) -> None:
        now, cell, gains = start.now, start.dynamics, primitive.gains
        push = primitive.slide_direction or ZERO
        if primitive.frame is Frame.BASE:
            push = unrotate(now.base_from_tool, push)
        self._tool_from_axes = axes_round(push)
        self._base_from_axes = compose(now.base_from_tool, self._tool_from_axes)
        self._origin_in_base_m = now.position_in_base_m
        self._base_from_start = now.base_from_tool
        self._primitive_in_base = primitive.frame is Frame.BASE
        self.center_m = unrotate(self._tool_from_axes, primitive.center_in_tool_m)

        self._stiffness = gains.stiffness_n_per_m or cell.hold_stiffness_n_per_m
        self._turn_stiffness = gains.stiffness_nm_per_rad or cell.hold_stiffness_nm_per_rad
        self._damping = gains.damping_ns_per_m or cell.damping_ns_per_m
        self._turn_damping = gains.damping_nms_per_rad or cell.damping_nms_per_rad
        self._most_nm = primitive.torque_cap_nm

        self.target_m = self.target_rad = self.nudge_n = self.nudge_nm = ZERO
        self.yields_m: tuple[Vec3, ...] = ()
        self.yields_rad: tuple[Vec3, ...] = ()
        self.play_rad = ZERO  # how far a yielding orientation may stray, about each axis
        self.upright_rad = ZERO
        self.speed_m_per_s = 0.0
        self.push_n = self.side_n = primitive.force_cap_n
        self.pushing_n = self.corrected_m = 0.0
        self._trim_n = self._last_speed = 0.0
        self._last_target_m = self._last_target_rad = ZERO

        self.position_m = self.turn_rad = self.velocity_m_per_s = ZERO
        self.force_n = self.torque_nm = self.origin_torque_nm = ZERO
        self._bias_n = self._bias_nm = ZERO
        self._axes_from_tool = transpose(self._tool_from_axes)
        self._lever_m = self.center_m
        self.step_s = now.step_s

    def from_primitive(self, vector: Vec3) -> Vec3:
        """A vector of the primitive's frame, in insertion axes."""
        in_base = self._primitive_in_base
        return unrotate(self._base_from_axes if in_base else self._tool_from_axes, vector)

    def to_primitive(self, vector: Vec3) -> Vec3:
        in_base = self._primitive_in_base
        return rotate(self._base_from_axes if in_base else self._tool_from_axes, vector)

    def locate(self, pose: Pose) -> tuple[Vec3, Vec3]:
        """What `position_m` and `turn_rad` would be with the tool at this pose in the base."""
        base_from_tool = matrix_from_quaternion(pose.orientation)
        lever_m = rotate(base_from_tool, rotate(self._tool_from_axes, self.center_m))
        tip_m = sub(add(pose.position_m, lever_m), self._origin_in_base_m)
        return (
            sub(unrotate(self._base_from_axes, tip_m), self.center_m),
            unrotate(self._tool_from_axes, turn_between(self._base_from_start, base_from_tool)),
        )

    @property
    def resistance_n(self) -> float:
        return -self.force_n[2]

    def sense(self, now: ToolEstimate) -> None:
        self.step_s = now.step_s
        turned = self._axes_from_tool = compose(transpose(self._base_from_axes), now.base_from_tool)
        lever_m = self._lever_m = rotate(turned, rotate(self._tool_from_axes, self.center_m))
        origin_m = unrotate(
            self._base_from_axes, sub(now.position_in_base_m, self._origin_in_base_m)
        )
        self.position_m = sub(add(origin_m, lever_m), self.center_m)
        self.turn_rad = unrotate(
            self._tool_from_axes, turn_between(self._base_from_start, now.base_from_tool)
        )
        self.velocity_m_per_s = add(
            rotate(turned, now.velocity_m_per_s), cross(rotate(turned, now.spin_rad_per_s), lever_m)
        )
        share = now.step_s / (_LOAD_FILTER_S + now.step_s)
        force_n = sub(rotate(turned, now.force_n), self._bias_n)
        torque_nm = sub(rotate(turned, now.torque_nm), self._bias_nm)
        self.force_n = add_scaled(self.force_n, sub(force_n, self.force_n), share)
        self.origin_torque_nm = add_scaled(
            self.origin_torque_nm, sub(torque_nm, self.origin_torque_nm), share
        )
        self.torque_nm = sub(self.origin_torque_nm, cross(lever_m, self.force_n))

    def absorb_bias(self, time_constant_s: float) -> None:
        """In the air, take a small steady reading for the sensor's offset."""
        share = self.step_s / (time_constant_s + self.step_s)
        self._bias_n = clip(add_scaled(self._bias_n, self.force_n, share), _MOST_BIAS_N)
        self._bias_nm = clip(add_scaled(self._bias_nm, self.origin_torque_nm, share), _MOST_BIAS_NM)

    def hold_sideways(self) -> None:
        self.yields_m = self.yields_rad = ()
        self.nudge_n = self.nudge_nm = ZERO

    def take_over(self, force_in_tool_n: Vec3) -> None:
        """Go on pressing across the push as the step before did, along the axes that yield."""
        force_n = rotate(self._axes_from_tool, force_in_tool_n)
        for axis in self.yields_m:
            lead_m = dot(force_n, axis) / (_YIELD_STIFFNESS * self._side_stiffness())
            self.target_m = self._last_target_m = add_scaled(self.target_m, axis, lead_m)

    def move_center(self, length_m: float, toward: Vec3 = (0.0, 0.0, 1.0)) -> Vec3:
        """Take the tip to lie this far along an axis. Gives how far that moves `position_m`."""
        change_m = scale(toward, length_m - dot(self.center_m, toward))
        swung_m = rotate(self._axes_from_tool, rotate(self._tool_from_axes, change_m))
        self.center_m, self._lever_m = add(self.center_m, change_m), add(self._lever_m, swung_m)
        self.position_m = add(self.position_m, shift_m := sub(swung_m, change_m))
        self.corrected_m += norm(shift_m)
        self.target_m = add(self.target_m, shift_m)
        self._last_target_m = add(self._last_target_m, shift_m)
        return shift_m

    def anchor(self) -> None:
        """Move the sideways set-point to the tip, with no jolt from the damper."""
        self.target_m = self._last_target_m = self.position_m

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        step_s, turned = now.step_s, self._axes_from_tool
        moved_m = sub(self.target_m, self._last_target_m)
        turned_rad = sub(self.target_rad, self._last_target_rad)
        side_n = self._side_force_n(step_s)
        torque_nm = self._torque_nm(step_s)
        self._last_target_m, self._last_target_rad = self.target_m, self.target_rad
        speed = self.speed_m_per_s * speed_override
        force_n = (side_n[0], side_n[1], self._push_force_n(speed, step_s))

        # Damping acts at the tool origin, on what its motion differs from the set-point's.
        spin = clip(scale(turned_rad, 1.0 / step_s), 1.5)
        sliding = clip((moved_m[0] / step_s, moved_m[1] / step_s, 0.0), 0.1)
        velocity = sub(sliding, cross(spin, self._lever_m))
        torque_nm = add_scaled(
            add(torque_nm, cross(self._lever_m, force_n)), spin, self._turn_damping
        )
        force_n = add_scaled(force_n, velocity, self._damping)
        return (
            add_scaled(unrotate(turned, force_n), now.velocity_m_per_s, -self._damping),
            add_scaled(unrotate(turned, torque_nm), now.spin_rad_per_s, -self._turn_damping),
        )

    def preload(self, with_push: bool) -> Load:
        """The press and the push, in tool axes, about the tool origin."""
        force_n = (self.nudge_n[0], self.nudge_n[1], self.pushing_n if with_push else 0.0)
        turned = self._axes_from_tool
        return unrotate(turned, force_n), unrotate(turned, cross(self._lever_m, force_n))

    def _side_stiffness(self) -> float:
        """Through a long lever the tip's spring is a stiff turning spring, which must be stable."""
        lever_m2 = max(dot(self.center_m, self.center_m), 1e-6)
        return min(self._stiffness, 2.5 * self._turn_stiffness / lever_m2)

    def _side_force_n(self, step_s: float) -> Vec3:
        stiffness = self._side_stiffness()
        x, y, _ = sub(self.target_m, self.position_m)
        lead_m = (x, y, 0.0)
        soft = _YIELD_STIFFNESS * stiffness
        for axis in self.yields_m:
            excess_n = _beyond(dot(add(self.force_n, self.nudge_n), axis), _DEAD_N)
            lead_m = add_scaled(lead_m, axis, _YIELD_PER_S * step_s * excess_n / soft)
        force_n = scale(lead_m, stiffness)
        for axis in self.yields_m:
            force_n = add_scaled(force_n, axis, (soft - stiffness) * dot(lead_m, axis))
        size_n, most_n = norm(force_n), self.side_n + self._trim_n
        if size_n > most_n:  # the set-point waits, so that nothing is stored up
            force_n, lead_m = scale(force_n, most_n / size_n), scale(lead_m, most_n / size_n)
        self.target_m = add(self.position_m, lead_m)
        return force_n

    def _torque_nm(self, step_s: float) -> Vec3:
        stiffness = self._turn_stiffness
        soft = _YIELD_STIFFNESS * stiffness
        for axis in self.yields_rad:
            excess_nm = _beyond(dot(add(self.torque_nm, self.nudge_nm), axis), _DEAD_NM)
            lean_rad = dot(sub(self.target_rad, self.upright_rad), axis)
            most_rad = abs(dot(self.play_rad, axis))
            wanted_rad = lean_rad + _YIELD_PER_S * step_s * excess_nm / soft
            self.target_rad = add_scaled(
                self.target_rad, axis, min(max(wanted_rad, -most_rad), most_rad) - lean_rad
            )
        lead_rad = sub(self.target_rad, self.turn_rad)
        torque_nm = scale(lead_rad, stiffness)
        for axis in self.yields_rad:
            torque_nm = add_scaled(torque_nm, axis, (soft - stiffness) * dot(lead_rad, axis))
        return clip(torque_nm, self._most_nm)

    def _push_force_n(self, speed: float, step_s: float) -> float:
        """A capped spring behind a moving set-point, trimmed until the sensor reads the cap."""
        sign = math.copysign(1.0, speed)
        wanted, actual = abs(speed), sign * self.velocity_m_per_s[2]
        pushing_n, borne_n = sign * self.pushing_n, sign * self.resistance_n
        if speed * self._last_speed <= 0.0:  # what drove the tool the other way would only delay it
            pushing_n = max(pushing_n, 0.0) + self._damping * wanted
        else:
            pushing_n += self._damping * (wanted - abs(self._last_speed))
        self._last_speed = speed
        rate = self._stiffness * (wanted - actual)
        if borne_n > 1.0 and actual < 0.3 * wanted:
            rate = max(rate, _PRESS_N_PER_S)
        pushing_n += rate * step_s
        if actual > 1.4 * wanted + 0.005:
            # A part that comes free would be flung at its seat by the wound-up spring.
            excess_n = pushing_n - max(borne_n, 0.0) - self._damping * wanted
            pushing_n -= max(excess_n, 0.0) * step_s / (0.004 + step_s)
        if pushing_n >= self.push_n + self._trim_n:
            shortfall_n = self.push_n - borne_n - self._damping * actual
            self._trim_n += _TRIM_PER_S * step_s * min(max(shortfall_n, -3.0), 3.0)
            self._trim_n = min(max(self._trim_n, 0.0), _MOST_TRIM_N)
            pushing_n = max(self.push_n + self._trim_n, pushing_n - 4.0 * _PRESS_N_PER_S * step_s)
        self.pushing_n = sign * max(pushing_n, -self.push_n - self._trim_n)
        return self.pushing_n


def _beyond(value: float, dead_band: float) -> float:
    return value - min(max(value, -dead_band), dead_band)


def axes_round(push: Vec3) -> Mat3:
    """Columns x, y and the push. x follows a tool axis, as the sides of most parts do."""
    nearest = min(
        ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), key=lambda a: dot(a, push) ** 2 > 0.3
    )
    x = unit_axis(add_scaled(nearest, push, -dot(nearest, push)), "direction")
    y = cross(push, x)
    return (x[0], y[0], push[0], x[1], y[1], push[1], x[2], y[2], push[2])
