"""The rules of motion, on a rigid body against a wall."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from robot_io.control.direct import run_program
from robot_io.control.loop import ControlLoop
from skills.cell import Box, Cell, Limits
from skills.conditions import Condition, ForceCondition
from skills.control.signals import NoMeasurement
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import IDENTITY, Quaternion, norm, turn_between
from skills.primitive import Channel, Primitive
from skills.program import Action, OneAction, Outcome, RunResult, Verdict
from skills.spatial import Frame, Pose
from skills.tasks import AwaitSignal, Move, SetSignal, Tare, Wait
from tests.point_mass import PointMass, PointMassSettings

CELL = Cell(simulated=True)
CANCEL = Verdict(Outcome.CANCELLED, "asked")


def push(goal=Condition(force=ForceCondition(min_n=12.0), hold_s=0.1)):
    return Primitive(translation=Channel(direction=(0, 0, 1)), force_cap_n=15.0, goal=goal)


def one(task, timeout_s=20.0, **limits):
    return OneAction(Action(task=task, timeout_s=timeout_s, limits=Limits(**limits)))


@dataclass
class InTurn:
    tasks: tuple

    def actions(self):
        for task in self.tasks:
            attempt = yield Action(task=task, timeout_s=20.0)
        return Verdict(attempt.outcome, attempt.reason)


def started(program, robot=None, **options):
    loop = ControlLoop(robot or PointMass(), CELL)
    loop.controller.start(program, **options)
    return loop


def spin(loop, seconds):
    for _ in range(round(seconds / CELL.cycle_s)):
        loop.cycle()


def result_of(loop):
    while loop.controller.run is not None:
        loop.cycle()
    return [event for event in loop.controller.events if isinstance(event, RunResult)][-1]


FOREVER = push(Condition(elapsed_s=1000.0))


def test_a_goal_reports_the_condition_and_the_final_state():
    result, trace = run_program(PointMass(), CELL, one(push()))
    assert result.outcome is Outcome.GOAL_REACHED
    assert "force" in result.reason
    assert result.final.pose.position_m[2] == pytest.approx(0.05, abs=0.001)
    assert result.final.wrench.force_n[2] < -12.0
    assert np.diff(trace.rows[:, 0]) == pytest.approx(CELL.cycle_s)


def test_a_stop_in_contact_lets_the_load_off_and_leaves_nothing_to_spring_forward():
    loop = started(one(FOREVER))
    spin(loop, 6.0)
    robot, before = loop.robot, len(loop.robot.commands)
    loop.controller.stop(CANCEL)
    assert result_of(loop).outcome is Outcome.CANCELLED
    pushes_n = [command.force_n[2] for command in robot.commands[before - 1 :]]
    assert pushes_n[0] == pytest.approx(15.0, abs=0.1)
    assert pushes_n[1] < pushes_n[0]
    assert np.abs(np.diff(pushes_n)).max() < 0.5
    robot.settings = PointMassSettings(wall_z_m=1.0)
    spin(loop, 2.0)
    assert robot.position_m[2] == pytest.approx(0.05, abs=0.001)


def test_a_result_waits_for_a_tool_that_is_still_moving():
    loop = started(one(FOREVER))
    spin(loop, 0.1)
    loop.controller.stop(CANCEL)
    spin(loop, 0.29)
    loop.robot.velocity = (0.2, 0.0, 0.0)
    result_of(loop)
    assert norm(loop.robot.velocity) < 0.01


def test_a_hold_does_not_drift_under_a_wrong_payload_however_often_it_is_stopped():
    loop = ControlLoop(PointMass(PointMassSettings(sag_n=2.0)), CELL)
    spin(loop, 2.0)
    sagged_m = loop.robot.position_m[0]
    for _ in range(20):
        loop.controller.stop(CANCEL)
        spin(loop, 0.2)
    assert sagged_m < 0.002
    assert loop.robot.position_m[0] == pytest.approx(sagged_m, abs=1e-6)


@pytest.mark.parametrize(
    ("limits", "outcome", "word"),
    [
        ({"max_force_n": 8.0}, Outcome.LIMIT_EXCEEDED, "force"),
        ({"max_speed_m_per_s": 0.005}, Outcome.LIMIT_EXCEEDED, "speed"),
        ({"max_duration_s": 0.5}, Outcome.TIMED_OUT, "0.5 s"),
        (
            {"workspace": Box(min_m=(-1, -1, -1), max_m=(1, 1, 0.02))},
            Outcome.LIMIT_EXCEEDED,
            "workspace",
        ),
    ],
)
def test_each_limit_ends_the_run(limits, outcome, word):
    result, _ = run_program(PointMass(), CELL, one(FOREVER, **limits))
    assert result.outcome is outcome
    assert word in result.reason


def test_limits_cannot_be_widened():
    with pytest.raises(InvalidInputError, match=r"max_force_n.*never widen"):
        started(one(push()), limits=Limits(max_force_n=CELL.limits.max_force_n + 1))


@pytest.mark.parametrize(("by_z_m", "outcome"), [(0.02, "GOAL_REACHED"), (-0.02, "LIMIT_EXCEEDED")])
def test_a_tool_outside_the_workspace_may_only_come_back(by_z_m, outcome):
    box = Box(min_m=(-1, -1, 0.01), max_m=(1, 1, 1))
    result, _ = run_program(PointMass(), CELL, one(Move(by_m=(0, 0, by_z_m)), workspace=box))
    assert result.outcome is Outcome[outcome]


def test_retries_cannot_walk_the_tool_out_of_the_workspace():
    box = Box(min_m=(-1, -1, -1), max_m=(0.01, 1, 1))
    tries = InTurn((Move(by_m=(0.1, 0, 0)),) * 20)
    result, trace = run_program(PointMass(), CELL, tries, Limits(workspace=box))
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert trace.rows[:, 1].max() < 0.017


def test_nearing_the_arms_limit_a_second_time_ends_the_run():
    robot = PointMass()
    robot.override = {"limit": "the arm is nearing a singularity"}
    result, _ = run_program(robot, CELL, InTurn((FOREVER,) * 20))
    assert [attempt.outcome for attempt in result.attempts] == [Outcome.LIMIT_EXCEEDED] * 2


def test_a_second_run_is_refused():
    with pytest.raises(NotReadyError, match="another run"):
        started(one(push())).controller.start(one(push()))


@pytest.mark.parametrize(
    "broken",
    [
        {"force_n": (math.nan, 0.0, 0.0)},
        {"torque_nm": (0.0, math.inf, 0.0)},
        {"position_m": (math.nan, 0.0, 0.0)},
        {"step_s": 0.0},
        {"fault": "the sensor is saturated"},
    ],
)
def test_a_bad_measurement_latches_a_fault_and_nothing_moves_after_it(broken):
    loop = started(one(FOREVER))
    spin(loop, 0.5)
    robot, controller = loop.robot, loop.controller
    robot.override = broken
    loop.cycle()
    with pytest.raises(NotReadyError, match="still there"):
        controller.clear_fault()
    robot.override = {}
    assert result_of(loop).outcome is Outcome.FAULT
    with pytest.raises(NotReadyError, match="ClearFault"):
        controller.start(one(push()))
    spin(loop, 1.0)
    at_m = robot.position_m
    controller.clear_fault()
    spin(loop, 1.0)
    assert robot.position_m == pytest.approx(at_m, abs=1e-5)
    assert np.isfinite([command.force_n + command.torque_nm for command in robot.commands]).all()


def test_after_a_lost_link_the_arm_is_not_asked_for_again():
    loop = started(one(FOREVER))
    spin(loop, 0.5)
    loop.controller.miss(NoMeasurement("the link is lost", fault=True))
    assert result_of(loop).reason == "the link is lost"
    loop.controller.commanding = False
    loop.robot.override = {"commanding": False}
    spin(loop, 0.1)
    assert not loop.robot.commands[-1].engage


def test_a_run_waits_for_command_mode_and_a_fall_back_is_a_fault():
    loop = started(one(FOREVER))
    loop.robot.override = {"commanding": False}
    spin(loop, 1.0)
    assert loop.robot.commands[-1].engage
    assert loop.robot.position_m == (0.0, 0.0, 0.0)
    loop.robot.override = {}
    spin(loop, 0.5)
    loop.robot.override = {"commanding": False}
    assert "left command mode" in result_of(loop).reason
    assert not loop.robot.commands[-1].engage


def test_a_bug_in_a_program_ends_in_a_hold():
    loop = started(InTurn((Wait(duration_s=0.1), "not a task")))
    assert result_of(loop).outcome is Outcome.FAULT
    assert loop.robot.commands[-1].holding


def test_preload_carries_through_waits_and_signals_with_no_jump():
    tasks = (push(), SetSignal(index=3), AwaitSignal(index=3), Wait(duration_s=1.0))
    result, trace = run_program(PointMass(), CELL, InTurn(tasks))
    assert [attempt.outcome for attempt in result.attempts] == [Outcome.GOAL_REACHED] * 4
    time_s = trace.rows[:, 0]
    pressed = (time_s >= result.attempts[0].end_s - 0.01) & (time_s < result.duration_s)
    assert trace.command[pressed, 2].min() > 11.5
    assert np.abs(np.diff(trace.command[pressed, 2])).max() < 0.1


def test_a_pause_holds_and_stops_the_time_out():
    loop = started(one(push(), timeout_s=6.0))
    spin(loop, 1.0)
    loop.controller.run.paused = True
    spin(loop, 0.5)
    paused_at_m = loop.robot.position_m
    spin(loop, 8.0)
    assert loop.robot.position_m == pytest.approx(paused_at_m, abs=1e-4)
    loop.controller.run.paused = False
    assert result_of(loop).outcome is Outcome.GOAL_REACHED


def test_the_speed_override_scales_the_speed():
    loop = started(one(FOREVER))
    loop.controller.run.speed_override = 0.25
    spin(loop, 3.0)
    assert loop.robot.velocity[2] == pytest.approx(0.25 * 0.02, rel=0.02)


def test_a_move_arrives_despite_a_wrong_payload_with_both_channels_on_one_clock():
    robot = PointMass(PointMassSettings(sag_n=3.0))
    target = Pose((0.0, 0.1, 0.0), Quaternion(0.0, 0.0, math.sin(0.15), math.cos(0.15)))
    result, trace = run_program(robot, CELL, one(Move(to=target)))
    assert result.outcome is Outcome.GOAL_REACHED
    assert result.final.pose.position_m == pytest.approx(target.position_m, abs=0.001)
    assert norm(turn_between(IDENTITY, robot.base_from_tool)) == pytest.approx(0.3, abs=0.01)
    half_way = trace.rows[np.argmax(trace.rows[:, 2] > 0.05)]
    assert 2 * math.asin(half_way[6]) == pytest.approx(0.15, abs=0.01)


def test_a_move_stops_at_its_guard_and_can_back_out():
    down, up = (Move(by_m=(0, 0, z_m), frame=Frame.BASE) for z_m in (0.2, -0.02))
    result, _ = run_program(PointMass(), CELL, InTurn((down, push(), up)))
    outcomes = [attempt.outcome for attempt in result.attempts]
    assert outcomes == [Outcome.JAMMED, Outcome.GOAL_REACHED, Outcome.GOAL_REACHED]
    assert result.final.pose.position_m[2] == pytest.approx(0.03, abs=0.002)


@pytest.mark.parametrize(("offset_n", "left_n"), [(6.0, 0.0), (70.0, 70.0)])
def test_a_tare_removes_an_offset_but_never_one_that_would_blind_the_limits(offset_n, left_n):
    robot = PointMass(PointMassSettings(sensor_offset_n=(offset_n, 0.0, 0.0)))
    loop = started(one(Tare()), robot, engage=False)
    assert (result_of(loop).outcome is Outcome.GOAL_REACHED) == (left_n == 0.0)
    assert loop.controller.now.force_n == pytest.approx((left_n, 0.0, 0.0), abs=1e-9)
    assert not any(command.engage for command in robot.commands)
