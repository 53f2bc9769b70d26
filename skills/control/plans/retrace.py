"""Undoing a primitive: first back along its directions, then back along its other axes."""

import math

from skills.control.behaviour import Start, behaviour_for
from skills.control.estimate import ToolEstimate
from skills.control.plans.move import CAP_OVER_GUARD, GuardedMove
from skills.control.plans.push import Push
from skills.geometry import (
    Mat3,
    Vec3,
    add,
    add_scaled,
    compose,
    dot,
    matrix_from_quaternion,
    norm,
    quaternion_from_matrix,
    rotate,
    sub,
    transpose,
    unrotate,
)
from skills.primitive import DEFAULT_SPEED_M_PER_S, DEFAULT_SPEED_RAD_PER_S, Channel
from skills.program import Outcome, Verdict
from skills.spatial import Frame
from skills.tasks import Move, Realign, Withdraw

NEAR_M = 0.0005  # of the start: there is nothing left to undo
NEAR_RAD = 0.005
_EASE_S = 0.25  # at full speed, the last stretch that is taken ever more slowly
_CREEP_M_PER_S = 0.004
_CREEP_RAD_PER_S = 0.05


class WayBack:
    """What is left of a withdrawal along each of its directions; zero where it has none."""

    def __init__(self, task: Withdraw) -> None:
        self._primitive = primitive = task.primitive
        self._start = start = matrix_from_quaternion(task.to.orientation)
        self._start_m = add(task.to.position_m, rotate(start, primitive.center_in_tool_m))
        self._left_rad = task.expected_rad

    def left(self, position_m: Vec3, base_from_tool: Mat3) -> tuple[float, float]:
        primitive, start = self._primitive, self._start
        in_base = primitive.frame is Frame.BASE
        left_m = left_rad = 0.0
        if (about := primitive.rotation.direction) is not None:
            inverse = transpose(base_from_tool)
            turn = compose(start, inverse) if in_base else compose(inverse, start)
            x, y, z, w = quaternion_from_matrix(turn)
            twist_rad = 2.0 * math.atan2(dot((x, y, z), about), w)
            self._left_rad += math.remainder(twist_rad - self._left_rad, math.tau)
            left_rad = self._left_rad
        if (along := primitive.translation.direction) is not None:
            center_m = add(position_m, rotate(base_from_tool, primitive.center_in_tool_m))
            way_m = sub(self._start_m, center_m)
            if in_base:
                return dot(way_m, along), left_rad
            first, present = rotate(start, along), rotate(base_from_tool, along)
            bent = norm(sub(first, present)) > 1.4 or left_rad > math.pi
            if bent and about is not None and abs(dot(about, along)) < 0.9:
                return left_rad * (primitive.pitch_m_per_rad or 0.0), left_rad  # far round an arc
            # Halfway between the two directions, a pivot about the tip counts as no travel.
            halfway = add(first, present)
            left_m = min(dot(way_m, first), dot(way_m, halfway) / max(norm(halfway), 1e-9))
        return left_m, left_rad


class Withdrawing(Push):
    """The primitive's own law, in which each channel slows down and stops at its own start."""

    def __init__(self, task: Withdraw, start: Start) -> None:
        super().__init__(task.primitive, start)
        self._way_back = WayBack(task)
        # The drive fades the push out, which is quicker than unwinding it.
        self._push.let_off(self._support_in_frame(start.now))
        self._turn.slacken(1.0)
        self._slow_down(start.now)

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        verdict = super().verdict(now, speed_override)
        self._slow_down(now)
        if verdict is None and self._push_share == 0.0 and self._turn_share == 0.0:
            return Verdict(Outcome.GOAL_REACHED, "withdrawn as far as it had gone")
        return verdict

    def _slow_down(self, now: ToolEstimate) -> None:
        left_m, left_rad = self._way_back.left(now.position_in_base_m, now.base_from_tool)
        push_share = _share(left_m, NEAR_M, self._speed_m_per_s, _CREEP_M_PER_S)
        turn_share = _share(left_rad, NEAR_RAD, self._speed_rad_per_s, _CREEP_RAD_PER_S)
        if push_share == 0.0 and self._push_share > 0.0:
            self._push.let_off(self._support_in_frame(now))
        if turn_share == 0.0 and self._turn_share > 0.0:
            self._turn.slacken(1.0)
        self._push_share, self._turn_share = push_share, turn_share


def _share(left: float, near: float, speed: float, creep: float) -> float:
    return 0.0 if left <= near else min(max(left / _EASE_S, creep) / speed, 1.0)


class Realigning(GuardedMove):
    """A move that gives up as soon as the part resists, in any direction, with the primitive's
    caps. It keeps what the primitive's stiff axes were pressing with."""

    def __init__(self, task: Realign, start: Start) -> None:
        primitive, limits, now = task.primitive, start.limits, start.now
        speed_m_per_s = primitive.speeds[0] or DEFAULT_SPEED_M_PER_S
        speed_rad_per_s = primitive.speeds[1] or DEFAULT_SPEED_RAD_PER_S
        if primitive.pitch_m_per_rad is not None:  # a steep or fine pitch leaves one at a crawl
            speed_m_per_s = max(speed_m_per_s, _CREEP_M_PER_S)
            speed_rad_per_s = max(speed_rad_per_s, _CREEP_RAD_PER_S)
        move = Move(
            to=task.to,
            speed_m_per_s=min(speed_m_per_s, 0.5 * limits.max_speed_m_per_s),
            speed_rad_per_s=min(speed_rad_per_s, 0.5 * limits.max_speed_rad_per_s),
            guard_force_n=min(primitive.force_cap_n, 0.5 * limits.max_force_n / CAP_OVER_GUARD),
            guard_torque_nm=min(
                primitive.torque_cap_nm, 0.5 * limits.max_torque_nm / CAP_OVER_GUARD
            ),
        )
        super().__init__(move, start)
        carried_n, carried_nm = start.carried
        self.keep_pressing(
            now,
            (
                _on_stiff_axes(carried_n, primitive.translation, primitive.frame, now),
                _on_stiff_axes(carried_nm, primitive.rotation, primitive.frame, now),
            ),
        )
        self._most_felt_n = now.mean_force_n + move.guard_force_n
        self._most_felt_nm = now.mean_torque_nm + move.guard_torque_nm

    def _blocked(self, now: ToolEstimate, error_m: Vec3, error_rad: Vec3) -> Verdict | None:
        if now.mean_force_n <= self._most_felt_n and now.mean_torque_nm <= self._most_felt_nm:
            return None
        return Verdict(
            Outcome.JAMMED,
            f"not free to return the last {norm(error_m):.2g} m and {norm(error_rad):.2g} rad",
        )


def _on_stiff_axes(load: Vec3, channel: Channel, frame: Frame, now: ToolEstimate) -> Vec3:
    for axis in channel.free_axes:
        in_tool = unrotate(now.base_from_tool, axis) if frame is Frame.BASE else axis
        load = add_scaled(load, in_tool, -dot(load, in_tool))
    return load


behaviour_for.register(Withdraw, Withdrawing)
behaviour_for.register(Realign, Realigning)
