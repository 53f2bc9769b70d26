"""Keeps the set-point of a part's tip as a phase asks, in push axes that are fixed at the start."""

import math

from skills.control.behaviour import Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.law import Law, Unsensed
from skills.control.setpoint import Setpoint, beyond, flat, push_axes, without
from skills.control.tuning import (
    CENTER_DOUBT_M,
    DEAD_NM,
    LOAD_FILTER_S,
    PLAY_RAD,
    PRESS_N_PER_S,
    SHARE_OF_SPEED_LIMIT,
    TILT_RAD_PER_S,
    TWIST_RAD_PER_S,
    YIELD_PER_S,
    YIELD_STIFFNESS,
)
from skills.geometry import (
    ZERO,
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
from skills.spatial import Frame, Pose


class Servo:
    """Attributes:
    position_m: Of the tip, from where it began.
    turn_rad: Of the tool, from how it began.
    force_n, torque_nm: The contact's load on the tool about the tip, lightly filtered.
    inertial_n: What speeds a declared payload up, filtered alike. The sensor shows it too.
    target_m, target_rad: The set-point across the push, and that of the orientation.
    upright_rad, play_rad: The middle and the reach of a yielding orientation.
    dead_n: A yielding axis takes a smaller force for none.
    doubt_n, doubtful_axis: Likewise on top of that, along an axis whose offset is not known.
    corrected_m: How far `move_center` has moved `position_m` in all.
    step_s: This cycle's share of the plan's own clock, which the speed override slows.
    aimed, turned: Whether the set-point has come to its aim, and to its turn.
    """

    def __init__(self, primitive: Primitive, start: Start) -> None:
        now = start.now
        push = primitive.slide_direction or ZERO
        self._in_base = primitive.frame is Frame.BASE
        self._tool_from_axes = push_axes(
            unrotate(now.base_from_tool, push) if self._in_base else push
        )
        self._base_from_axes = compose(now.base_from_tool, self._tool_from_axes)
        self._origin_in_base_m = now.position_in_base_m
        self._base_from_start = now.base_from_tool
        self._law = Law(start.dynamics, True, primitive.gains, primitive.center_in_tool_m)
        self._law.calm(start.dynamics, primitive.gains, now.step_s)
        self._unsensed = Unsensed(start.dynamics, self._law, now)
        self._most_nm = primitive.torque_cap_nm
        self._top_m_per_s = SHARE_OF_SPEED_LIMIT * start.limits.max_speed_m_per_s
        self._top_rad_per_s = SHARE_OF_SPEED_LIMIT * start.limits.max_speed_rad_per_s
        self.center_m = unrotate(self._tool_from_axes, primitive.center_in_tool_m)

        self.target_m = self.target_rad = self.upright_rad = ZERO
        twist_rad = primitive.search.twist_rad if primitive.search else 0.0
        self.play_rad = (PLAY_RAD, PLAY_RAD, PLAY_RAD + twist_rad)
        self.dead_n, self.doubt_n, self.doubtful_axis = 0.2, 0.0, ZERO
        self.pushing_n = self.corrected_m = self._last_speed = 0.0
        self.aimed = self.turned = False
        self.position_m = self.turn_rad = self.velocity_m_per_s = ZERO
        self.force_n = self.torque_nm = self.origin_torque_nm = ZERO
        self.inertial_n = self._momentum_ns = ZERO
        self.sense(now, 1.0)

    def from_primitive(self, vector: Vec3) -> Vec3:
        """A vector of the primitive's frame, in push axes."""
        return unrotate(self._base_from_axes if self._in_base else self._tool_from_axes, vector)

    def to_primitive(self, vector: Vec3) -> Vec3:
        return rotate(self._base_from_axes if self._in_base else self._tool_from_axes, vector)

    def locate(self, pose: Pose) -> tuple[Vec3, Vec3]:
        """What `position_m` and `turn_rad` would be with the tool at this pose in the base."""
        base_from_tool = matrix_from_quaternion(pose.orientation)
        tip_m = add(pose.position_m, rotate(base_from_tool, self._law.center_m))
        return (
            sub(unrotate(self._base_from_axes, sub(tip_m, self._origin_in_base_m)), self.center_m),
            unrotate(self._tool_from_axes, turn_between(self._base_from_start, base_from_tool)),
        )

    @property
    def z_m(self) -> float:
        return self.position_m[2]

    @property
    def resistance_n(self) -> float:
        return -self.force_n[2]

    def sense(self, now: ToolEstimate, speed_override: float) -> None:
        self.step_s = speed_override * now.step_s
        turned = self._axes_from_tool = compose(transpose(self._base_from_axes), now.base_from_tool)
        lever_m = self._lever_m = rotate(turned, self._law.center_m)
        origin_m = sub(now.position_in_base_m, self._origin_in_base_m)
        self.position_m = sub(add(unrotate(self._base_from_axes, origin_m), lever_m), self.center_m)
        self.turn_rad = unrotate(
            self._tool_from_axes, turn_between(self._base_from_start, now.base_from_tool)
        )
        self.velocity_m_per_s = rotate(
            turned, add(now.velocity_m_per_s, cross(now.spin_rad_per_s, self._law.center_m))
        )
        share = now.step_s / (LOAD_FILTER_S + now.step_s)
        force_n, torque_nm = rotate(turned, now.contact_n), rotate(turned, now.contact_nm)
        self.force_n = add_scaled(self.force_n, sub(force_n, self.force_n), share)
        self.origin_torque_nm = add_scaled(
            self.origin_torque_nm, sub(torque_nm, self.origin_torque_nm), share
        )
        self.torque_nm = sub(self.origin_torque_nm, cross(lever_m, self.force_n))
        if mass_kg := now.carried.mass_kg:
            moved_kg_m = add_scaled(
                cross(now.turn_rad, now.carried.moment_kg_m), now.shift_m, mass_kg
            )
            gained_ns = sub(scale(rotate(turned, moved_kg_m), 1.0 / now.step_s), self._momentum_ns)
            self._momentum_ns = add_scaled(self._momentum_ns, gained_ns, share)
            self.inertial_n = scale(gained_ns, share / now.step_s)

    def anchor(self) -> None:
        """Move the sideways set-point to the tip."""
        self.target_m = self.position_m

    def take_over(self, force_in_tool_n: Vec3, axes: tuple[Vec3, ...]) -> None:
        """Go on pressing along these axes, which yield, as the step before did."""
        force_n = rotate(self._axes_from_tool, force_in_tool_n)
        soft = YIELD_STIFFNESS * self._law.stable_stiffness_n_per_m()
        self.target_m = add_scaled(self.target_m, sub(force_n, without(force_n, axes)), 1.0 / soft)

    def move_center(self, length_m: float, toward: Vec3) -> Vec3:
        """Take the tip to lie this far along an axis. Gives how far that moves `position_m`."""
        change_m = scale(toward, length_m - dot(self.center_m, toward))
        swung_m = rotate(self._axes_from_tool, rotate(self._tool_from_axes, change_m))
        self.center_m, self._lever_m = add(self.center_m, change_m), add(self._lever_m, swung_m)
        self._law.center_m = rotate(self._tool_from_axes, self.center_m)
        shift_m = sub(swung_m, change_m)
        self.position_m, self.target_m = add(self.position_m, shift_m), add(self.target_m, shift_m)
        self.corrected_m += norm(shift_m)
        return shift_m

    def wrench(self, now: ToolEstimate, asked: Setpoint) -> Load:
        law, turned, step_s = self._law, self._axes_from_tool, now.step_s
        spin, sliding = (
            scale(self._turn(asked), 1.0 / step_s),
            scale(self._aim(asked), 1.0 / step_s),
        )
        side_n, torque_nm = self._side_force_n(asked, step_s), self._torque_nm(asked, step_s)
        force_n = (side_n[0], side_n[1], self._push_force_n(asked, step_s))
        lead = (
            unrotate(turned, scale(force_n, 1.0 / law.stiffness_n_per_m)),
            unrotate(turned, scale(torque_nm, 1.0 / law.stiffness_nm_per_rad)),
        )
        twist = unrotate(turned, sub(sliding, cross(spin, self._lever_m))), unrotate(turned, spin)
        # What the push spends on the damper at the tool origin has no lever about the tip.
        speed = min(max(self.velocity_m_per_s[2], 0.0), max(self._last_speed, 0.0))
        spent_nm = cross((0.0, 0.0, law.damping_ns_per_m * speed), self._lever_m)
        meant = law.wrench(now, lead, (ZERO, unrotate(turned, spent_nm)), twist)
        lost = self._unsensed.update(now, meant)
        if asked.yields_m or asked.yields_rad:
            lost = self._unsensed.lost = self._not_where_it_yields(lost, asked, step_s)
        return add(meant[0], lost[0]), add(meant[1], lost[1])

    def _not_where_it_yields(self, lost: Load, asked: Setpoint, step_s: float) -> Load:
        """A yielding axis works its friction off by itself. Doing so twice makes it hunt."""
        turned, share = self._axes_from_tool, min(4.0 * YIELD_PER_S * step_s, 1.0)
        force_n = rotate(turned, lost[0])
        torque_nm = sub(rotate(turned, lost[1]), cross(self._lever_m, force_n))
        force_n = add_scaled(force_n, sub(without(force_n, asked.yields_m), force_n), share)
        torque_nm = add_scaled(
            torque_nm, sub(without(torque_nm, asked.yields_rad), torque_nm), share
        )
        return unrotate(turned, force_n), unrotate(
            turned, add(torque_nm, cross(self._lever_m, force_n))
        )

    def preload(self, asked: Setpoint, with_push: bool) -> Load:
        """The press and the push, in tool axes, about the tool origin."""
        force_n = (asked.nudge_n[0], asked.nudge_n[1], self.pushing_n if with_push else 0.0)
        force_n = unrotate(self._axes_from_tool, force_n)
        return force_n, cross(self._law.center_m, force_n)

    def _aim(self, asked: Setpoint) -> Vec3:
        """Move the sideways set-point one cycle's way, and give that way."""
        if asked.aim_m is None:
            return ZERO
        way_m = flat(sub(asked.aim_m, self.target_m))
        reach_m = min(asked.aim_m_per_s, self._top_m_per_s) * self.step_s
        self.aimed, way_m = norm(way_m) <= reach_m, clip(way_m, reach_m)
        self.target_m = add(self.target_m, way_m)
        return way_m

    def _turn(self, asked: Setpoint) -> Vec3:
        """Likewise the orientation's, no faster than the wrist may swing."""
        if asked.turn_rad is None:
            return ZERO
        left, reach_s = sub(asked.turn_rad, self.target_rad), asked.turn_share * self.step_s
        tilt_rad = clip(flat(left), TILT_RAD_PER_S * reach_s)
        way_rad = add(tilt_rad, clip((0.0, 0.0, left[2]), TWIST_RAD_PER_S * reach_s))
        way_rad = clip(way_rad, self._top_rad_per_s * self.step_s)
        swung_m = norm(cross(way_rad, self._lever_m))
        if swung_m > self._top_m_per_s * self.step_s:
            way_rad = scale(way_rad, self._top_m_per_s * self.step_s / swung_m)
        self.target_rad, self.turned = add(self.target_rad, way_rad), way_rad == left
        return way_rad

    def _side_force_n(self, asked: Setpoint, step_s: float) -> Vec3:
        stiffness = self._law.stable_stiffness_n_per_m()
        lead_m, soft = flat(sub(self.target_m, self.position_m)), YIELD_STIFFNESS * stiffness
        force_n, most_m = (
            scale(without(lead_m, asked.yields_m), stiffness),
            self._top_m_per_s * step_s,
        )
        for axis in asked.yields_m:
            dead_n = self.dead_n + self.doubt_n * abs(dot(axis, self.doubtful_axis))
            excess_n = beyond(dot(add(self.force_n, asked.nudge_n), axis), dead_n)
            way_m = min(max(YIELD_PER_S * step_s * excess_n / soft, -most_m), most_m)
            lead_m = add_scaled(lead_m, axis, way_m)
            force_n = add_scaled(force_n, axis, soft * dot(lead_m, axis))
        size_n = norm(force_n)
        if size_n > asked.side_n:  # the set-point waits, so that nothing is stored up
            share = asked.side_n / size_n
            force_n, lead_m = scale(force_n, share), scale(lead_m, share)
        self.target_m = add(self.position_m, lead_m)
        return force_n

    def _torque_nm(self, asked: Setpoint, step_s: float) -> Vec3:
        stiffness = self._law.stiffness_nm_per_rad
        soft = YIELD_STIFFNESS * stiffness
        dead_nm = DEAD_NM + CENTER_DOUBT_M * norm(self.force_n)
        for axis in asked.yields_rad:
            excess_nm = beyond(dot(self.torque_nm, axis), dead_nm)
            lean_rad = dot(sub(self.target_rad, self.upright_rad), axis)
            most_rad = norm(
                (self.play_rad[0] * axis[0], self.play_rad[1] * axis[1], self.play_rad[2] * axis[2])
            )
            wanted_rad = lean_rad + YIELD_PER_S * step_s * excess_nm / soft
            self.target_rad = add_scaled(
                self.target_rad, axis, min(max(wanted_rad, -most_rad), most_rad) - lean_rad
            )
        lead_rad = sub(self.target_rad, self.turn_rad)
        torque_nm = add_scaled(
            scale(lead_rad, soft), without(lead_rad, asked.yields_rad), stiffness - soft
        )
        return clip(torque_nm, self._most_nm)

    def _push_force_n(self, asked: Setpoint, step_s: float) -> float:
        """A capped spring behind a moving set-point."""
        speed, damping = asked.speed_m_per_s, self._law.damping_ns_per_m
        if asked.hover_m is not None:
            speed = min(speed, self._top_m_per_s)
            speed = min(max(12.0 * (asked.hover_m - self.z_m), -speed), speed)
        speed *= self.step_s / step_s
        sign = math.copysign(1.0, speed)
        wanted, actual = abs(speed), sign * self.velocity_m_per_s[2]
        pushing_n, borne_n = sign * self.pushing_n, sign * self.resistance_n
        if speed * self._last_speed <= 0.0:  # what drove the tool the other way would only delay it
            pushing_n = max(pushing_n, 0.0) + damping * wanted
        else:
            pushing_n += damping * (wanted - abs(self._last_speed))
        self._last_speed = speed
        rate = self._law.stiffness_n_per_m * (wanted - actual)
        if borne_n > 1.0 and actual < 0.3 * wanted:
            rate = max(rate, PRESS_N_PER_S)
        pushing_n += rate * step_s
        if actual > 1.4 * wanted + 0.005:
            # A part that comes free would be flung at its seat by the wound-up spring.
            excess_n = pushing_n - max(borne_n, 0.0) - damping * wanted
            pushing_n -= max(excess_n, 0.0) * step_s / (0.004 + step_s)
        most_n = asked.push_n
        if pushing_n >= most_n:
            pushing_n = max(most_n, pushing_n - 4.0 * PRESS_N_PER_S * step_s)
        self.pushing_n = sign * max(pushing_n, -most_n)
        return self.pushing_n
