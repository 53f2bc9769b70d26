"""The plainest rival: one demonstration, replayed on a spring with its wrench fed forward."""

from itertools import pairwise

import numpy as np

from benchmarks.assembly.rival import Rival, Script
from robot_io.robot import Robot
from skills.control.signals import Measurement
from skills.demonstration import Array, Demonstration
from skills.geometry import (
    ZERO,
    Mat3,
    Quaternion,
    Vec3,
    add,
    add_scaled,
    compose,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    norm,
    scale,
    sub,
    turn_between,
    unrotate,
    vec3,
)
from skills.program import Outcome, RunResult, Verdict
from skills.trace import Trace

_N_PER_M, _NM_PER_RAD = 600.0, 10.0
_NS_PER_M, _NMS_PER_RAD = 60.0, 0.6
_LEAD_M_PER_S, _LEAD_RAD_PER_S = 0.05, 0.7  # on the way to where the demonstration began
_SETTLE_S = 0.5


def play_back(taught: Demonstration, robot: Robot, cycle_s: float) -> tuple[RunResult, Trace]:
    """In the base's frame, as taught. It always says that it is done, since it cannot tell."""
    rival = Rival(robot, cycle_s)
    return rival.play(_follow(rival, _targets(rival.now, taught, cycle_s)))


def _follow(rival: Rival, targets: list[tuple[Vec3, Mat3, list[float]]]) -> Script:
    for (last_m, last_axes, _), (target_m, target_axes, load) in pairwise(targets):
        axes, per_s = rival.now.base_from_tool, 1.0 / rival.cycle_s
        off_m = unrotate(axes, sub(target_m, rival.now.position_m))
        lag_m_per_s = sub(
            scale(unrotate(axes, sub(target_m, last_m)), per_s), rival.velocity_m_per_s
        )
        lag_rad_per_s = sub(
            scale(turn_between(last_axes, target_axes), per_s), rival.spin_rad_per_s
        )
        force_n = add_scaled(scale(off_m, _N_PER_M), lag_m_per_s, _NS_PER_M)
        torque_nm = add_scaled(
            scale(turn_between(axes, target_axes), _NM_PER_RAD), lag_rad_per_s, _NMS_PER_RAD
        )
        yield sub(force_n, vec3(load[:3])), sub(torque_nm, vec3(load[3:]))
    return Verdict(Outcome.GOAL_REACHED, "replayed")


def _targets(
    start: Measurement, taught: Demonstration, cycle_s: float
) -> list[tuple[Vec3, Mat3, list[float]]]:
    """A pose and a load for every cycle."""
    played = [
        (vec3(row[:3]), matrix_from_quaternion(Quaternion(*row[3:7])), row[7:])
        for row in _resampled(taught, cycle_s).tolist()
    ]
    way_m = sub(played[0][0], start.position_m)
    way_rad = turn_between(start.base_from_tool, played[0][1])
    cycles = int(max(norm(way_m) / _LEAD_M_PER_S, norm(way_rad) / _LEAD_RAD_PER_S) / cycle_s)
    lead = [
        (
            add(start.position_m, scale(way_m, cycle / cycles)),
            compose(
                start.base_from_tool, matrix_from_rotation_vector(scale(way_rad, cycle / cycles))
            ),
            [*ZERO, *ZERO],
        )
        for cycle in range(cycles)
    ]
    return lead + played


def _resampled(taught: Demonstration, cycle_s: float) -> Array:
    columns = taught.samples[:, 1:].copy()
    turns = columns[:, 3:7]
    turns[1:] *= np.cumprod(np.sign(np.sum(turns[1:] * turns[:-1], axis=1)))[:, None]
    times_s = np.arange(taught.time_s[0], taught.time_s[-1] + _SETTLE_S, cycle_s)
    rows = np.column_stack([np.interp(times_s, taught.time_s, column) for column in columns.T])
    rows[:, 3:7] /= np.linalg.norm(rows[:, 3:7], axis=1, keepdims=True)
    return rows
