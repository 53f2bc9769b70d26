"""The law of a primitive, on a rigid body against a wall."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from robot_io.control.direct import run_program
from robot_io.control.loop import ControlLoop
from skills.cell import Cell
from skills.conditions import (
    Condition,
    ForceCondition,
    RotationCondition,
    StillCondition,
    TravelCondition,
)
from skills.control.plans.rocking import Rocker
from skills.control.plans.spring import Spring
from skills.geometry import dot, matrix_from_rotation_vector, norm
from skills.primitive import Channel, Primitive, Rocking
from skills.program import Action, OneAction, Outcome, Verdict
from skills.spatial import Frame
from tests.point_mass import PointMass, PointMassSettings

CELL = Cell(simulated=True)
X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
PUSH = Primitive(translation=Channel(direction=Z), goal=Condition(elapsed_s=3.0))
ROCKED = replace(PUSH, rotation=Channel(compliant_axes=(X, Y, Z)), rocking=Rocking(torque_nm=0.05))


def wall_at(height_m):
    return PointMass(PointMassSettings(wall_z_m=height_m))


def run(primitive, robot):
    return run_program(robot, CELL, OneAction(Action(task=primitive, timeout_s=30.0)))


def started(primitive, robot, speed_override=1.0):
    loop = ControlLoop(robot, CELL)
    loop.controller.start(OneAction(Action(task=primitive, timeout_s=30.0)))
    loop.controller.run.speed_override = speed_override
    return loop


def spin(loop, seconds):
    for _ in range(round(seconds / CELL.cycle_s)):
        loop.cycle()


steps = st.tuples(*[st.floats(-0.05, 0.05)] * 3)


@given(
    turn=st.tuples(*[st.floats(-3.0, 3.0)] * 3),
    directed=st.booleans(),
    compliant=st.integers(0, 2),
    moves=st.lists(st.tuples(steps, steps), min_size=1, max_size=10),
)
def test_a_spring_keeps_its_cap_and_leaves_compliant_axes_alone(turn, directed, compliant, moves):
    first, *others = map(tuple, Rotation.from_rotvec(turn).as_matrix())
    channel = Channel(direction=first if directed else None, compliant_axes=others[:compliant])
    spring = Spring(channel, 600.0, 15.0, (40.0, -3.0, 7.0))
    for advance, moved in moves:
        load = spring.pull(advance, moved)
        assert norm(load) <= 15.0 + 1e-9
        assert all(abs(dot(load, axis)) < 1e-9 for axis in channel.compliant_axes)


def test_the_push_stops_at_its_cap_unless_uncapped():
    capped, _ = run(PUSH, wall_at(0.0))
    uncapped, _ = run(replace(PUSH, uncapped=True), wall_at(0.0))
    assert capped.final.wrench.force_n[2] == pytest.approx(-15.0, abs=0.1)
    assert uncapped.final.wrench.force_n[2] == pytest.approx(-600 * 0.02 * 3.0, rel=0.05)


@pytest.mark.parametrize(("axes", "drift_m"), [((), 1.0 / 600), ((X,), 3.0 / 60)])
def test_a_compliant_axis_yields_and_a_stiff_one_does_not_creep_at_the_cap(axes, drift_m):
    robot = PointMass(PointMassSettings(wall_z_m=0.0, sag_n=1.0))
    result, _ = run(replace(PUSH, translation=Channel(direction=Z, compliant_axes=axes)), robot)
    assert result.final.pose.position_m[0] == pytest.approx(drift_m, rel=0.05)


@pytest.mark.parametrize("speed_override", [1.0, 0.3])
@pytest.mark.parametrize("speed_rad_per_s", [0.5, 3.0])
def test_the_pitch_holds_at_every_speed_and_past_half_a_turn(speed_rad_per_s, speed_override):
    screw = replace(
        PUSH,
        rotation=Channel(direction=Z),
        pitch_m_per_rad=0.01,
        speed_rad_per_s=speed_rad_per_s,
        torque_cap_nm=3.0,
        goal=Condition(rotation=RotationCondition(axis=Z, min_rad=4.0)),
    )
    loop = started(screw, wall_at(1.0), speed_override)
    while loop.controller.run is not None:
        loop.cycle()
    attempt = loop.controller.events[-1].attempts[0]
    assert attempt.outcome is Outcome.GOAL_REACHED
    assert attempt.travel_m / attempt.rotation_rad == pytest.approx(0.01, rel=0.04)


@pytest.mark.parametrize(("frame", "heading"), [(Frame.TOOL, (0, -1, 0)), (Frame.BASE, Z)])
def test_a_direction_is_in_the_axes_of_its_frame(frame, heading):
    robot = wall_at(1.0)
    robot.base_from_tool = matrix_from_rotation_vector((np.pi / 2, 0.0, 0.0))
    result, _ = run(replace(PUSH, frame=frame), robot)
    assert result.final.pose.position_m == pytest.approx(0.058 * np.array(heading), abs=0.001)


def test_the_tool_turns_about_the_centre_of_compliance():
    turn = Primitive(rotation=Channel(direction=X), center_in_tool_m=(0, 0, 0.1), goal=PUSH.goal)
    pose = run(turn, wall_at(1.0))[0].final.pose
    turned = Rotation.from_quat(pose.orientation)
    assert turned.magnitude() > 0.8
    assert pose.position_m + turned.apply((0, 0, 0.1)) == pytest.approx((0, 0, 0.1), abs=0.004)


def test_a_part_that_comes_free_is_not_flung():
    def fastest_m_per_s(primitive):
        robot = wall_at(0.0)
        loop = started(primitive, robot)
        spin(loop, 1.3)
        robot.settings = PointMassSettings(wall_z_m=1.0)
        return max(loop.cycle() or robot.velocity[2] for _ in range(200))

    assert fastest_m_per_s(PUSH) < 0.6 * fastest_m_per_s(replace(PUSH, uncapped=True))


def test_rocking_waits_for_a_stall_stays_bounded_and_never_twists():
    _, trace = run(replace(ROCKED, goal=Condition(elapsed_s=5.0)), wall_at(0.03))
    torques_nm, moving = trace.command[:, 3:], trace.rows[:, 0] < 1.6
    turn_rad = Rotation.from_quat(trace.rows[:, 4:8]).as_rotvec()
    assert np.abs(torques_nm[moving]).max() == 0.0
    assert np.ptp(turn_rad, axis=0)[:2].min() > 0.01
    assert np.abs(torques_nm[:, 2]).max() < 1e-6
    assert np.linalg.norm(torques_nm, axis=1).max() <= 0.05


def test_rocking_fades_once_the_tool_moves_again():
    robot = wall_at(0.0)
    loop = started(ROCKED, robot)
    spin(loop, 1.5)
    assert max(norm(command.torque_nm) for command in robot.commands) > 0.005
    robot.settings = PointMassSettings(wall_z_m=1.0)
    spin(loop, 0.8)
    assert norm(robot.commands[-1].torque_nm) < 1e-5


@pytest.mark.parametrize(("start_share", "first_nm"), [(None, 0.05), (0.4, 0.02)])
def test_rocking_grows_while_a_stall_lasts(start_share, first_nm):
    rocker = Rocker(Rocking(torque_nm=0.05, start_share=start_share), (X,), 0.02)
    sizes_nm = [norm(rocker.torque_nm(0.0, (0.0, 0.0, 0.0), True, 0.01)) for _ in range(400)]
    assert (max(sizes_nm[:240]), max(sizes_nm)) == pytest.approx((first_nm, 0.05), rel=0.01)


@pytest.mark.parametrize(("settle_s", "stands"), [(None, True), (3.0, True), (3.0, False)])
def test_only_a_standstill_waits_until_the_rocked_part_lies_as_it_did(settle_s, stands):
    still = Condition(still=StillCondition(axis=Z, within_m=0.002, duration_s=1.0))
    goal = Condition(all_of=(PUSH.goal, still)) if stands else PUSH.goal
    rocking = Rocking(torque_nm=0.1, settle_s=settle_s)
    result, trace = run(replace(ROCKED, frame=Frame.BASE, rocking=rocking, goal=goal), wall_at(0.0))
    turns = Rotation.from_quat(trace.rows[trace.rows[:, 0] <= result.duration_s, 4:8])
    deepest = trace.rows[: len(turns), 3].argmax()
    assert result.outcome is Outcome.GOAL_REACHED
    assert (result.duration_s > 3.1) == bool(settle_s and stands)
    assert ((turns[-1] * turns[deepest].inv()).magnitude() < 0.02) == bool(settle_s and stands)


def test_a_stall_that_outlasts_the_rocking_is_a_jam():
    result, _ = run(replace(ROCKED, rocking=Rocking(torque_nm=0.05, max_duration_s=1)), wall_at(0))
    assert result.outcome is Outcome.JAMMED
    assert result.duration_s == pytest.approx(1.4, abs=0.15)


@pytest.mark.parametrize(
    ("endings", "outcome"),
    [
        (("abort", "goal", "jam"), Outcome.LIMIT_EXCEEDED),
        (("goal", "jam"), Outcome.GOAL_REACHED),
        (("jam",), Outcome.JAMMED),
    ],
)
def test_abort_comes_before_goal_and_goal_before_jam(endings, outcome):
    touch = Condition(force=ForceCondition(min_n=5.0))
    result, _ = run(replace(PUSH, **dict.fromkeys(endings, touch)), wall_at(0.0))
    assert result.outcome is outcome


WATCHED = replace(
    PUSH,
    goal=Condition(travel=TravelCondition(axis=Z, min_m=0.04)),
    jam=Condition(still=StillCondition(within_m=0.002, duration_s=0.5)),
)


def test_a_slow_override_is_not_taken_for_a_jam():
    loop = started(WATCHED, wall_at(1.0), speed_override=0.02)
    spin(loop, 3.0)
    assert loop.controller.run.result is None


def test_what_the_tool_moves_during_a_pause_counts_as_travel():
    robot = wall_at(1.0)
    loop = started(replace(WATCHED, speed_m_per_s=0.1), robot)
    spin(loop, 0.3)
    loop.controller.run.paused = True
    spin(loop, 1.0)
    loop.controller.run.paused = False
    spin(loop, 2.0)
    assert loop.controller.events[-1].final.pose.position_m[2] == pytest.approx(0.04, abs=0.0003)


@dataclass
class PushThen:
    second: Primitive

    def actions(self):
        yield Action(task=replace(PUSH, goal=Condition(elapsed_s=2.0)), timeout_s=9.0)
        attempt = yield Action(task=self.second, timeout_s=9.0)
        return Verdict(attempt.outcome, attempt.reason)


@pytest.mark.parametrize("frame", Frame)
@pytest.mark.parametrize("center_m", [(0.0, 0.0, 0.0), (0.0, 0.0, 0.1)])
def test_a_turn_keeps_the_preload_of_the_push_before_it(frame, center_m):
    turn = Primitive(
        frame=frame, rotation=Channel(direction=Z), center_in_tool_m=center_m, goal=PUSH.goal
    )
    _, trace = run_program(wall_at(0.0), CELL, PushThen(turn))
    across = trace.command[(trace.rows[:, 0] > 1.9) & (trace.rows[:, 0] < 4.9)]
    assert across[:, 2] == pytest.approx(15.0, abs=0.05)
    assert np.abs(np.diff(across, axis=0)).max() < 0.02


def test_a_carried_preload_comes_back_after_every_pause():
    robot, turn = wall_at(0.0), Primitive(rotation=Channel(direction=Z), goal=PUSH.goal)
    loop = ControlLoop(robot, CELL)
    loop.controller.start(PushThen(turn))
    spin(loop, 2.1)
    for running_s in (0.02, 0.6):
        loop.controller.run.paused = True
        spin(loop, 0.5)
        assert abs(robot.commands[-1].force_n[2]) < 2.0
        loop.controller.run.paused = False
        spin(loop, running_s)
    assert robot.commands[-1].force_n[2] == pytest.approx(15.0, abs=0.5)
