"""A straight move, guarded by force."""

from skills.control.behaviour import NO_LOAD, Behaviour, Load, Start, behaviour_for
from skills.control.course import EASE_S, Pace, course_of, turn_in_base
from skills.control.estimate import ToolEstimate
from skills.control.law import Law
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    compose,
    dot,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    norm,
    rotate,
    scale,
    sub,
    turn_between,
    unrotate,
)
from skills.program import Outcome, Verdict
from skills.tasks import Move

CAP_OVER_GUARD = 1.5  # the spring must be able to trip the guard, or a blocked move only times out
# However light the guard, the spring may spend this much on joint friction, which no sensor shows.
_UNSENSED_N = 15.0
_UNSENSED_NM = 2.25
_TRIM_PER_S = 2.0  # rate at which friction and payload error are worked off near the target
_STALL_S = 0.5  # of the set-point waiting for the tool
_SMALL_OFFSET_SHARE = 0.25  # an offset near the tolerance is still made, to within this much of it
_PATIENCE_S = 1.5  # for coming nearer than the tolerance asks
_CARRIED_M = 0.001  # above or below the start
_WEIGHING_S = 0.1


class GuardedMove(Behaviour):
    """A stiff spring to a set-point that runs along the straight line.

    The spring's load is bounded by making the set-point wait, never by weakening the spring, so
    a load that pulls the tool away meets the full stiffness of a hold.
    """

    def __init__(self, move: Move, start: Start) -> None:
        now, limits = start.now, start.limits
        course = start.course or course_of(move, now.tool_state().pose)
        self._move = move
        self._dynamics, self._law = start.dynamics, Law(start.dynamics, stiff=True)
        self.phase = "move"
        self._target_m = course.to.position_m
        self._base_from_target = matrix_from_quaternion(course.to.orientation)
        self._cap_n = CAP_OVER_GUARD * move.guard_force_n
        self._cap_nm = CAP_OVER_GUARD * move.guard_torque_nm
        self._most_n = max(self._cap_n, min(_UNSENSED_N, 0.5 * limits.max_force_n))
        self._most_nm = max(self._cap_nm, min(_UNSENSED_NM, 0.5 * limits.max_torque_nm))
        self._aim_m = _aim(move.tolerance_m, move.by_m)
        self._aim_rad = _aim(move.tolerance_rad, move.by_rad)
        self.support = start.support
        self._kept_in_base = NO_LOAD
        self._set_out(now, course.turn_in_base_rad)
        self.expected_s = self._pace.expected_s

    def resume(self, now: ToolEstimate) -> None:
        self._set_out(now, scale(self._way_in_base_rad, self._pace.left_s / self._pace.whole_s))

    def _set_out(self, now: ToolEstimate, expected_rad: Vec3) -> None:
        self._start_height_m = now.position_in_base_m[2]
        self._way_in_base_m = sub(self._target_m, now.position_in_base_m)
        self._way_in_base_rad = turn_in_base(
            now.base_from_tool, self._base_from_target, expected_rad
        )
        self._pace = Pace(
            self._move, self._dynamics, norm(self._way_in_base_m), norm(self._way_in_base_rad)
        )
        self._trim_in_base_m = self._trim_rad = self._spring_in_base_n = ZERO
        self._spring_nm = self._stalled_s = self._near_s = self._weight_n = 0.0
        self._sunk = self._risen = False

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        move, pace = self._move, self._pace
        error_m = unrotate(now.base_from_tool, sub(self._target_m, now.position_in_base_m))
        left_rad = scale(self._way_in_base_rad, pace.left_s / pace.whole_s)
        error_rad = turn_in_base(now.base_from_tool, self._base_from_target, left_rad)
        distance_m, angle_rad = norm(error_m), norm(error_rad)
        if distance_m <= move.tolerance_m and angle_rad <= move.tolerance_rad:
            self._near_s += speed_override * now.step_s
            there = distance_m <= self._aim_m and angle_rad <= self._aim_rad
            if there or self._near_s >= pace.expected_s + _PATIENCE_S or self._stalled_s > 0.0:
                return Verdict(Outcome.GOAL_REACHED, "arrived")
        blocked = self._blocked(now, error_m, unrotate(now.base_from_tool, error_rad))
        if blocked is None and self._stalled_s >= _STALL_S:
            return self._stalled()
        return blocked

    def _blocked(self, now: ToolEstimate, error_m: Vec3, error_rad: Vec3) -> Verdict | None:
        """Only a load against the motion counts, so that the tool can back out of a contact."""
        if (distance_m := norm(error_m)) > self._aim_m:
            against_n = -dot(now.force_n, error_m) / distance_m
            if against_n > self._move.guard_force_n:
                return Verdict(Outcome.JAMMED, f"blocked by over {self._move.guard_force_n:g} N")
        if (angle_rad := norm(error_rad)) > self._aim_rad:
            against_nm = -dot(now.torque_nm, error_rad) / angle_rad
            if against_nm > self._move.guard_torque_nm:
                return Verdict(Outcome.JAMMED, f"blocked by over {self._move.guard_torque_nm:g} Nm")
        return None

    def _stalled(self) -> Verdict:
        spring_n = self._spring_in_base_n
        if self._weight_n > 0.9 * max(norm(spring_n), self._cap_n):
            return Verdict(
                Outcome.JAMMED, f"pulled down by {spring_n[2]:.1f} N, as by an unknown weight"
            )
        return Verdict(
            Outcome.JAMMED,
            f"held off its path against {norm(spring_n):.1f} N and {self._spring_nm:.2f} Nm",
        )

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        gains, pace, axes, step_s = self._dynamics, self._pace, now.base_from_tool, now.step_s
        spring_n, spring_nm = norm(self._spring_in_base_n), self._spring_nm
        waiting = (
            spring_n > self._most_n
            or spring_nm > self._most_nm
            or min(spring_n, now.mean_force_n) > self._cap_n
            or min(spring_nm, now.mean_torque_nm) > self._cap_nm
        )
        if waiting:  # a set-point that ran on would whip the tool after it
            pace.wait()
            self._stalled_s += step_s
        else:
            pace.advance(step_s, speed_override)
            self._stalled_s = max(self._stalled_s - step_s, 0.0)
        left = pace.left_s / pace.whole_s
        way_m, way_rad = self._way_in_base_m, self._way_in_base_rad
        lead_m = add_scaled(sub(self._target_m, now.position_in_base_m), way_m, -left)
        behind = matrix_from_rotation_vector(scale(way_rad, -left))
        lead_rad = turn_between(axes, compose(behind, self._base_from_target))
        if pace.left_s < EASE_S and not waiting:
            trim = _TRIM_PER_S * step_s
            self._trim_in_base_m = add_scaled(self._trim_in_base_m, lead_m, trim)
            self._trim_rad = add_scaled(self._trim_rad, lead_rad, trim)
        lead_m, lead_rad = add(lead_m, self._trim_in_base_m), add(lead_rad, self._trim_rad)
        self._spring_in_base_n = scale(lead_m, self._law.stiffness_n_per_m)
        self._spring_nm = norm(lead_rad) * self._law.stiffness_nm_per_rad
        self._weigh(now, self._spring_in_base_n[2])

        # The set-point's own motion is fed forward, so damping does not eat into the speed.
        speed, speeding_up = pace.rate / pace.whole_s, pace.change_per_s / pace.whole_s
        way_m, way_rad, support = unrotate(axes, way_m), unrotate(axes, way_rad), self.support
        self.preload = (
            unrotate(axes, add(support[0], self._kept_in_base[0])),
            unrotate(axes, add(support[1], self._kept_in_base[1])),
        )
        load = (
            add_scaled(self.preload[0], way_m, gains.mass_kg * speeding_up),
            add_scaled(self.preload[1], way_rad, gains.inertia_kg_m2 * speeding_up),
        )
        lead = unrotate(axes, lead_m), lead_rad
        return self._law.wrench(now, lead, load, (scale(way_m, speed), scale(way_rad, speed)))

    def found_support(self, now: ToolEstimate) -> Load:
        """Whatever follows must carry a weight that the move has met, or the tool sinks again."""
        return add(self.support[0], (0.0, 0.0, self._weight_n)), self.support[1]

    def _weigh(self, now: ToolEstimate, lift_n: float) -> None:
        """An obstacle holds the tool back. Only a weight, gained or lost, carries it on."""
        height_m = now.position_in_base_m[2] - self._start_height_m
        self._sunk = self._sunk or height_m < -_CARRIED_M
        self._risen = self._risen or height_m > _CARRIED_M
        if not (self._sunk if lift_n > 0.0 else self._risen):
            lift_n = 0.0
        lift_n = max(lift_n, -max(self.support[0][2], 0.0))
        self._weight_n += (lift_n - self._weight_n) * now.step_s / (_WEIGHING_S + now.step_s)

    def keep_pressing(self, now: ToolEstimate, load: Load) -> None:
        """Exert this load, given in tool axes, throughout the move."""
        axes = now.base_from_tool
        self._kept_in_base = rotate(axes, load[0]), rotate(axes, load[1])


def _aim(tolerance: float, offset: Vec3 | None) -> float:
    size = norm(offset or ZERO)
    return min(tolerance, _SMALL_OFFSET_SHARE * size) if size > 0.1 * tolerance else tolerance


behaviour_for.register(Move, GuardedMove)
