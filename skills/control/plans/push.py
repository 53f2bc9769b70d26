"""The paper's primitive: a set-point runs along the directions, on a bounded spring."""

import math
from typing import Final

from skills.conditions import Condition
from skills.control.behaviour import NO_LOAD, Behaviour, Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.law import Law
from skills.control.monitor import Endings, pick
from skills.control.plans.rocking import Rocker
from skills.control.plans.spring import Spring
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    clip,
    cross,
    dot,
    norm,
    rotate,
    scale,
    sub,
    unrotate,
)
from skills.primitive import Primitive
from skills.program import Outcome, Verdict
from skills.spatial import Frame

_PRESSING_SHARE: Final = 0.3  # of the force cap; a stall under less is only the spring winding up
_SURGE_FACTOR: Final = 1.5  # of the commanded speed
_SURGE_FLOOR_M_PER_S: Final = 0.005  # these two keep noise from counting as a surge
_SURGE_FLOOR_RAD_PER_S: Final = 0.05
_EASE_S: Final = 0.01
_SLACKEN_S: Final = 0.03
_FALL_M: Final = 0.01
_LIFTING_SHARE: Final = 0.7  # of the force cap, upward


def _needs_a_standstill(goal: Condition) -> bool:
    if goal.any_of:
        return all(_needs_a_standstill(each) for each in goal.any_of)
    return goal.still is not None or any(_needs_a_standstill(each) for each in goal.all_of)


class Push(Behaviour):
    def __init__(self, primitive: Primitive, start: Start) -> None:
        law = self._law = Law(start.dynamics, False, primitive.gains, primitive.center_in_tool_m)
        self.phase = "push"
        self._capped, self._cap_n = not primitive.uncapped, primitive.force_cap_n
        self.support = start.support
        self._in_base = primitive.frame is Frame.BASE
        self._center_m = primitive.center_in_tool_m
        self._speed_m_per_s, self._speed_rad_per_s = primitive.speeds
        self._push_share = self._turn_share = 1.0  # of those speeds
        self._fallen_m = 0.0
        self._along = primitive.translation.direction or ZERO
        self._about = primitive.rotation.direction or ZERO

        force_n, torque_nm = start.preload
        self._push = Spring(
            primitive.translation,
            law.stiffness_n_per_m,
            math.inf if primitive.uncapped else primitive.force_cap_n,
            self._in_frame(force_n, start.now),
        )
        self._turn = Spring(
            primitive.rotation,
            law.stiffness_nm_per_rad,
            math.inf if primitive.uncapped else primitive.torque_cap_nm,
            self._in_frame(sub(torque_nm, cross(self._center_m, force_n)), start.now),
        )
        self._rocker = None
        if primitive.rocking is not None:
            self._rocker = Rocker(primitive.rocking, primitive.rocking_axes, self._speed_m_per_s)
        self._ends_standing = primitive.goal is not None and _needs_a_standstill(primitive.goal)
        self._rocks_the_turn = self._about in primitive.rocking_axes

        self._endings = Endings(primitive, start.now)
        self._progress = self._endings.progress
        if start.begun_at is not None:
            self._progress.count_from(start.begun_at, start.now)
        # The drive fades out a load that opposes this step, which is quicker than unwinding it.
        self._push.drop_what_opposes(self._support_in_frame(start.now))
        self._turn.drop_what_opposes(ZERO)

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        self._progress.update(now, speed_override)
        for monitor, outcome in self._endings.monitors:
            if monitor.holds() and not self._settles_before(outcome):
                return Verdict(outcome, monitor.fired())
        if self._rocker is not None and self._rocker.spent:
            return Verdict(Outcome.JAMMED, "still stalled when the time for rocking ran out")
        if self._push.at_cap and self._is_falling(now):
            return Verdict(Outcome.LIMIT_EXCEEDED, "pulled down by more than force_cap_n can hold")
        return None

    def _settles_before(self, outcome: Outcome) -> bool:
        """Only a standstill can wait. Any other goal would be overshot, or gone by then."""
        if (rocker := self._rocker) is None:
            return False
        if outcome is Outcome.GOAL_REACHED:
            return self._ends_standing and rocker.delays_the_goal()
        return outcome is Outcome.JAMMED and rocker.settling

    def _is_falling(self, now: ToolEstimate) -> bool:
        """A weight over the cap would drag the set-point down with it, for as long as it liked."""
        lift_n = rotate(now.base_from_tool, self.preload[0])[2]
        if lift_n > _LIFTING_SHARE * self._cap_n:
            self._fallen_m = max(self._fallen_m - self._progress.shift[1][2], 0.0)
        return self._fallen_m > _FALL_M

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        advance_s, axes, progress = speed_override * now.step_s, self._in_base, self._progress
        if self._capped:
            self._curb_surges(now, speed_override)
        advance_m = scale(self._along, self._push_share * self._speed_m_per_s * advance_s)
        if not self._in_base:  # the part of the lead that holds a weight up does not turn along
            support_n = self._support_in_frame(now)
            advance_m = add_scaled(advance_m, cross(support_n, now.turn_rad), self._push.compliance)
        force_n = self._push.pull(advance_m, pick(progress.shift, axes))
        rocking_nm, turning_s = ZERO, self._turn_share * advance_s
        if (rocker := self._rocker) is not None:
            pressing = dot(force_n, self._along) > _PRESSING_SHARE * self._cap_n
            travel_m = dot(pick(progress.travel, axes), self._along)
            rocking_nm = rocker.torque_nm(travel_m, pick(progress.turn, axes), pressing, advance_s)
            self.phase = "rock" if rocker.share else "push"
            if rocker.settling:
                stiffness, spin = 1.0 / self._turn.compliance, norm(now.spin_rad_per_s)
                rocking_nm = add(rocking_nm, rocker.settling_nm(stiffness, spin, advance_s))
            if self._rocks_the_turn:
                turning_s *= rocker.turn_share
                self._turn.slacken((1.0 - rocker.turn_share) * advance_s / (_SLACKEN_S + advance_s))
        torque_nm = self._turn.pull(
            scale(self._about, self._speed_rad_per_s * turning_s), pick(progress.turn, axes)
        )
        if self._in_base:
            force_n = unrotate(now.base_from_tool, force_n)
            torque_nm = unrotate(now.base_from_tool, torque_nm)
            rocking_nm = unrotate(now.base_from_tool, rocking_nm)
        self.preload = force_n, add(torque_nm, cross(self._center_m, force_n))
        lead = scale(force_n, self._push.compliance), scale(torque_nm, self._turn.compliance)
        return self._law.wrench(now, lead, (ZERO, rocking_nm), NO_LOAD)

    def resume(self, now: ToolEstimate) -> None:
        progress, axes = self._progress, self._in_base
        self._endings.resume(now)
        self._push.resume(pick(progress.shift, axes))
        self._turn.resume(pick(progress.turn, axes))
        if self._rocker is not None:
            self._rocker.restart()

    def _curb_surges(self, now: ToolEstimate, speed_override: float) -> None:
        """A part that comes free would be flung at its seat by the wound-up spring. While the tool
        outruns the set-point, cut the spring back to the load that the sensor still measures."""
        progress, axes = self._progress, self._in_base
        share = now.step_s / (_EASE_S + now.step_s)
        if speed := speed_override * self._push_share * self._speed_m_per_s:
            velocity = add(now.velocity_m_per_s, cross(now.spin_rad_per_s, self._center_m))
            actual = dot(self._in_frame(velocity, now), self._along)
            if actual > _SURGE_FACTOR * speed + _SURGE_FLOOR_M_PER_S:
                borne_n = max(-dot(pick(progress.force, axes), self._along), 0.0)
                borne_n = max(borne_n, dot(self._support_in_frame(now), self._along))
                self._push.ease(borne_n + self._law.damping_ns_per_m * speed, share)
        if speed := speed_override * self._turn_share * self._speed_rad_per_s:
            actual = dot(self._in_frame(now.spin_rad_per_s, now), self._about)
            if actual > _SURGE_FACTOR * speed + _SURGE_FLOOR_RAD_PER_S:
                borne_nm = max(-dot(pick(progress.torque, axes), self._about), 0.0)
                self._turn.ease(borne_nm + self._law.damping_nms_per_rad * speed, share)

    def _support_in_frame(self, now: ToolEstimate) -> Vec3:
        support_n = clip(self.support[0], self._push.cap)
        return support_n if self._in_base else unrotate(now.base_from_tool, support_n)

    def _in_frame(self, in_tool: Vec3, now: ToolEstimate) -> Vec3:
        return rotate(now.base_from_tool, in_tool) if self._in_base else in_tool
