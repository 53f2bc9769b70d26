"""The plainest rival: one demonstration, replayed on a spring with its wrench fed forward.

It drives the robot itself, so it shares no code with the controller that it is compared with.
"""

import numpy as np

from robot_io.robot import Robot
from skills.control.signals import Command, Measurement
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
    quaternion_from_matrix,
    scale,
    sub,
    turn_between,
    unrotate,
    vec3,
)
from skills.trace import Trace

_N_PER_M, _NM_PER_RAD = 600.0, 10.0
_NS_PER_M, _NMS_PER_RAD = 60.0, 0.6
_LEAD_M_PER_S, _LEAD_RAD_PER_S = 0.05, 0.7  # on the way to where the demonstration began
_SETTLE_S = 0.5


def play_back(robot: Robot, taught: Demonstration, cycle_s: float) -> Trace:
    """In the base's frame, as taught. It cannot tell whether it succeeded."""
    before = _read(robot)
    targets = _targets(before, taught, cycle_s)
    last_m, last_axes, _ = targets[0]
    rows: list[tuple[float, ...]] = []
    for target_m, target_axes, load in targets:
        now = _read(robot)
        axes = now.base_from_tool
        gained_m = sub(sub(target_m, last_m), sub(now.position_m, before.position_m))
        gained_rad = sub(
            turn_between(last_axes, target_axes), turn_between(before.base_from_tool, axes)
        )
        pull_n = add_scaled(
            scale(sub(target_m, now.position_m), _N_PER_M), gained_m, _NS_PER_M / cycle_s
        )
        twist_nm = add_scaled(
            scale(turn_between(axes, target_axes), _NM_PER_RAD), gained_rad, _NMS_PER_RAD / cycle_s
        )
        force_n = sub(unrotate(axes, pull_n), vec3(load[:3]))
        torque_nm = sub(twist_nm, vec3(load[3:]))
        robot.write(Command(force_n, torque_nm, engage=True))
        pose = (*now.position_m, *quaternion_from_matrix(axes))
        rows.append(
            (len(rows) * cycle_s, *pose, *now.force_n, *now.torque_nm, *force_n, *torque_nm)
        )
        before, last_m, last_axes = now, target_m, target_axes
    return Trace(np.array(rows))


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


def _read(robot: Robot) -> Measurement:
    measured = robot.read()
    if not isinstance(measured, Measurement):
        raise RuntimeError(measured.reason)
    return measured
