"""The baseline that learns nothing: a spiral search, set up by hand from the part's drawing."""

import math
from dataclasses import dataclass

from benchmarks.assembly.rival import Rival, Script
from robot_io.robot import Robot
from robot_io.sim.folders.description import Description
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    compose,
    cross,
    matrix_from_rotation_vector,
    norm,
    rotate,
    scale,
    sub,
    turn_between,
    unrotate,
)
from skills.program import Outcome, RunResult, Verdict
from skills.trace import Trace

_DAMPING_NS_PER_M, _DAMPING_NMS_PER_RAD = 60.0, 0.6
_TIMEOUT_S = 30.0
_SPEED_M_PER_S, _PITCH_M, _RADIUS_M = 0.025, 0.0003, 0.0055
_DOWN_N, _LEAST_PUSH_N = 6.0, 15.0
_DOWN_M_PER_S, _DOWN_N_PER_M = 0.015, 3000.0
_FIRM, _YIELDING = (3000.0, 5.0), (300.0, 2.0)  # [N/m, Nm/rad] at the tip
_TWIST_RAD, _TWIST_HZ = math.radians(3.0), 1.0
_DROP_M = 0.001
_WIGGLE_NM, _WIGGLE_HZ = 0.3, 2.0
_SEATED_WITHIN_M, _STILL_M, _STILL_S, _JAMMED_S = 0.0015, 0.0001, 0.4, 3.0


@dataclass(frozen=True, kw_only=True)
class Spiral:
    """What an integrator would type in. The part goes in along the tool's +z."""

    tip_in_tool_m: Vec3
    gap_m: float  # from the start to the nominal mouth
    height_error_m: float
    depth_m: float
    twist_rad: float
    push_n: float

    @classmethod
    def for_job(cls, job: Description) -> "Spiral":
        """The insertions have their mouth at the fixture's origin."""
        assert job.seat is not None
        return cls(
            tip_in_tool_m=job.tool.tip_in_tool_m,
            gap_m=norm(job.tool.start_m),
            height_error_m=max(job.errors.offset_m),
            depth_m=norm(job.seat.tip_m),
            twist_rad=_TWIST_RAD + job.errors.phase_rad,
            # A latch needs more than the usual push, so it gets what its teacher may use.
            push_n=max(
                (w.most_n + norm(w.press_n or ZERO) for w in job.waypoints if w.name == "click"),
                default=_LEAST_PUSH_N,
            ),
        )

    def run(self, robot: Robot, cycle_s: float) -> tuple[RunResult, Trace]:
        searching = _Searching(self, robot, cycle_s)
        return searching.play(searching.search())


class _Searching(Rival):
    """Positions are the tip's, in the frame of the tool at the start."""

    def __init__(self, spiral: Spiral, robot: Robot, cycle_s: float) -> None:
        super().__init__(robot, cycle_s)
        self._spiral = spiral
        self._base_from_start = self.now.base_from_tool
        self._origin_m = self._tip_in_base_m()
        self._down_m = 0.0

    def search(self) -> Script:
        spiral = self._spiral
        inside_m = spiral.gap_m + spiral.height_error_m + _DROP_M
        while self.now.force_n[2] > -_DOWN_N / 2 and self._tip_m()[2] < inside_m:
            yield self._pull(0.0, 0.0, 0.0, _DOWN_N, _FIRM)
        surface_m, began_s = self._tip_m()[2], self.time_s
        least_m = surface_m + spiral.depth_m - _SEATED_WITHIN_M
        if surface_m >= inside_m:  # it went straight in, and so never felt the surface
            least_m = spiral.gap_m - spiral.height_error_m + spiral.depth_m
        twist_rad = 0.0
        while self._tip_m()[2] < min(surface_m + _DROP_M, inside_m):
            searched_s = self.time_s - began_s
            radius_m = math.sqrt(_PITCH_M * _SPEED_M_PER_S * searched_s / math.pi)
            if radius_m > _RADIUS_M:
                return Verdict(Outcome.JAMMED, "the spiral found no hole")
            angle_rad = math.tau * radius_m / _PITCH_M
            twist_rad = spiral.twist_rad * math.sin(math.tau * _TWIST_HZ * searched_s)
            x_m, y_m = radius_m * math.cos(angle_rad), radius_m * math.sin(angle_rad)
            yield self._pull(x_m, y_m, twist_rad, _DOWN_N, _FIRM)
        return (yield from self._insert(twist_rad, least_m))

    def _insert(self, twist_rad: float, least_m: float) -> Script:
        (x_m, y_m, deepest_m), moved_s = self._tip_m(), self.time_s
        while (still_s := self.time_s - moved_s) < _JAMMED_S and self.time_s < _TIMEOUT_S:
            depth_m = self._tip_m()[2]
            if depth_m > deepest_m + _STILL_M:
                deepest_m, moved_s = depth_m, self.time_s
            force_n, torque_nm = self._pull(x_m, y_m, twist_rad, self._spiral.push_n, _YIELDING)
            if still_s > _STILL_S:
                if depth_m < least_m:
                    angle_rad = math.tau * _WIGGLE_HZ * still_s
                    way = (math.cos(angle_rad), math.sin(angle_rad), 0.0)
                    torque_nm = add_scaled(torque_nm, way, _WIGGLE_NM)
                elif force_n[2] > 0.9 * self._spiral.push_n:
                    return Verdict(Outcome.GOAL_REACHED, "stopped at the part's depth")
            yield force_n, torque_nm
        return Verdict(Outcome.JAMMED, f"stopped {(least_m - deepest_m) * 1000:.1f} mm too soon")

    def _pull(
        self, x_m: float, y_m: float, twist_rad: float, most_n: float, gains: tuple[float, float]
    ) -> tuple[Vec3, Vec3]:
        now, (x, y, z), lever_m = self.now, self._tip_m(), self._spiral.tip_in_tool_m
        self._down_m = min(self._down_m + _DOWN_M_PER_S * self.cycle_s, z + most_n / _DOWN_N_PER_M)
        spring_n = (gains[0] * (x_m - x), gains[0] * (y_m - y), _DOWN_N_PER_M * (self._down_m - z))
        force_n = add_scaled(
            unrotate(now.base_from_tool, rotate(self._base_from_start, spring_n)),
            add(self.velocity_m_per_s, cross(self.spin_rad_per_s, lever_m)),
            -_DAMPING_NS_PER_M,
        )
        wanted = compose(self._base_from_start, matrix_from_rotation_vector((0.0, 0.0, twist_rad)))
        torque_nm = add_scaled(
            scale(turn_between(now.base_from_tool, wanted), gains[1]),
            self.spin_rad_per_s,
            -_DAMPING_NMS_PER_RAD,
        )
        return force_n, add(torque_nm, cross(lever_m, force_n))

    def _tip_in_base_m(self) -> Vec3:
        now = self.now
        return add(now.position_m, rotate(now.base_from_tool, self._spiral.tip_in_tool_m))

    def _tip_m(self) -> Vec3:
        return unrotate(self._base_from_start, sub(self._tip_in_base_m(), self._origin_m))
