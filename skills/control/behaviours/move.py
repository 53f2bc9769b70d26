"""A straight move, guarded by force."""

from skills.control.behaviour import Behaviour, Load, Start, behaviour_for
from skills.control.estimate import ToolEstimate
from skills.geometry import (
    ZERO,
    Mat3,
    Vec3,
    add,
    add_scaled,
    clip,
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
from skills.spatial import Frame
from skills.tasks import Move

CAP_OVER_GUARD = 1.5  # the spring must be able to trip the guard, or a blocked move only times out
_EASE_S = 0.15  # time constant of the final approach
_TRIM_PER_S = 2.0  # rate at which friction and payload error are worked off near the target


def target_of(move: Move, position_m: Vec3, base_from_tool: Mat3) -> tuple[Vec3, Mat3]:
    """Where a move that starts at this pose ends, in the base."""
    if move.to is not None:
        return move.to.position_m, matrix_from_quaternion(move.to.orientation)
    by_m, turn = move.by_m or ZERO, matrix_from_rotation_vector(move.by_rad or ZERO)
    if move.frame is Frame.BASE:
        return add(position_m, by_m), compose(turn, base_from_tool)
    return add(position_m, rotate(base_from_tool, by_m)), compose(base_from_tool, turn)


class GuardedMove(Behaviour):
    """Both channels run on one clock, the share of the way that the set-point has yet to go."""

    def __init__(self, move: Move, start: Start) -> None:
        self._move = move
        self._dynamics = start.dynamics
        now = start.now
        self._target_m, self._base_from_target = target_of(
            move, now.position_in_base_m, now.base_from_tool
        )
        self.resume(now)

    def resume(self, now: ToolEstimate) -> None:
        self._look(now)
        self._way_in_base_m = sub(self._target_m, now.position_in_base_m)
        self._way_rad = self._error_rad
        self._duration_s = max(
            norm(self._way_in_base_m) / self._move.speed_m_per_s,
            norm(self._way_rad) / self._move.speed_rad_per_s,
            now.step_s,
        )
        self._left_s = self._duration_s
        self._trim_m = self._trim_rad = ZERO
        self._capped = False

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        self._look(now)
        move, distance_m, angle_rad = self._move, norm(self._error_m), norm(self._error_rad)
        if distance_m <= move.tolerance_m and angle_rad <= move.tolerance_rad:
            return Verdict(Outcome.GOAL_REACHED, "arrived")
        # Only a load against the motion counts, so that the tool can back out of a contact.
        if distance_m > move.tolerance_m:
            against_n = -dot(now.force_n, self._error_m) / distance_m
            if against_n > move.guard_force_n:
                return Verdict(Outcome.JAMMED, f"blocked by a force of {against_n:.1f} N")
        if angle_rad > move.tolerance_rad:
            against_nm = -dot(now.torque_nm, self._error_rad) / angle_rad
            if against_nm > move.guard_torque_nm:
                return Verdict(Outcome.JAMMED, f"blocked by a torque of {against_nm:.2f} Nm")
        return None

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        gains, move = self._dynamics, self._move
        if not self._capped:  # a set-point that ran on would whip the tool after it
            self._left_s -= (
                speed_override * now.step_s * min(1.0, self._left_s / max(_EASE_S, now.step_s))
            )
            if self._left_s < _EASE_S:
                self._trim_m = add_scaled(self._trim_m, self._lead_m(now), _TRIM_PER_S * now.step_s)
                self._trim_rad = add_scaled(
                    self._trim_rad, self._lead_rad(), _TRIM_PER_S * now.step_s
                )
        wanted = (
            scale(add(self._lead_m(now), self._trim_m), gains.hold_stiffness_n_per_m),
            scale(add(self._lead_rad(), self._trim_rad), gains.hold_stiffness_nm_per_rad),
        )
        force_n = clip(wanted[0], CAP_OVER_GUARD * move.guard_force_n)
        torque_nm = clip(wanted[1], CAP_OVER_GUARD * move.guard_torque_nm)
        self._capped = (force_n, torque_nm) != wanted
        return (
            add_scaled(force_n, now.velocity_m_per_s, -gains.damping_ns_per_m),
            add_scaled(torque_nm, now.spin_rad_per_s, -gains.damping_nms_per_rad),
        )

    def _look(self, now: ToolEstimate) -> None:
        self._error_m = unrotate(now.base_from_tool, sub(self._target_m, now.position_in_base_m))
        self._error_rad = turn_between(now.base_from_tool, self._base_from_target)

    def _lead_m(self, now: ToolEstimate) -> Vec3:
        way_m = unrotate(now.base_from_tool, self._way_in_base_m)
        return add_scaled(self._error_m, way_m, -self._left_s / self._duration_s)

    def _lead_rad(self) -> Vec3:
        return add_scaled(self._error_rad, self._way_rad, -self._left_s / self._duration_s)


behaviour_for.register(Move, GuardedMove)
