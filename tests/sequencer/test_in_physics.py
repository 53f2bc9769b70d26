"""Jobs through the product's own control loop."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from robot_io.control.direct import run_program
from robot_io.control.loop import ControlLoop
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes.peg import TIP_IN_TOOL_M, tilted
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.job import Reaction, Step
from sequencer.program import plan
from service.formats.job_file import read_job
from skills.cell import Limits
from skills.conditions import Condition, RotationCondition
from skills.primitive import Channel, Primitive
from skills.program import Outcome, Role
from skills.spatial import Frame
from skills.tasks import AwaitSignal, Move, SetSignal, Wait
from tests.point_mass import PointMassSettings
from tests.sequencer.parts import CELL, PRESSED, PUSH, STALLED, Z, job, travelled

EXAMPLE = Path(__file__).parents[2] / "examples" / "jobs" / "fit-pegs.yaml"
ACROSS = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))


def turned(min_rad):
    return Condition(rotation=RotationCondition(min_rad=min_rad, axis=Z))


TURN = Primitive(rotation=Channel(direction=Z), speed_rad_per_s=1.0, goal=turned(0.5))


def run(job, settings=PointMassSettings(), robot=None):
    program = plan(job, settings.cell())
    return run_program(robot or settings.open(), settings.cell(), program, program.limits)


def story(result):
    return [(attempt.step, attempt.role, attempt.outcome) for attempt in result.attempts]


def during(trace, start_s, end_s):
    return trace.rows[(trace.rows[:, 0] >= start_s) & (trace.rows[:, 0] <= end_s)]


def test_the_example_seats_both_pegs_before_it_lets_go_of_them():
    settings = SimSettings()
    robot, seated_on_release = settings.open(), []
    write, gripping = robot.write, False

    def watch_gripper(command):
        nonlocal gripping
        if gripping and not command.outputs:
            seated_on_release.append(robot.truth().success)
        gripping = bool(command.outputs)
        write(command)

    robot.write = watch_gripper
    example = read_job(EXAMPLE).job
    result, _ = run(example, settings, robot)
    assert result.outcome is Outcome.GOAL_REACHED, result.reason
    assert [attempt.step for attempt in result.attempts] == [step.name for step in example.steps]
    assert seated_on_release == [True, True]


def test_the_example_retries_and_discards_when_the_hole_is_blocked():
    result, _ = run(read_job(EXAMPLE).job, SimSettings(setup=SceneSetup(blockage_m=0.02)))
    assert result.outcome is Outcome.JAMMED
    for peg in ("insert 1", "insert 2"):
        assert f"'{peg}' failed on try 3" in result.reason
        assert [entry[1:] for entry in story(result) if entry[0] == peg] == [
            (Role.STEP, Outcome.JAMMED),
            (Role.BACK_OFF, Outcome.GOAL_REACHED),  # out of the hole
            (Role.BACK_OFF, Outcome.GOAL_REACHED),  # and the 2 mm that it slid sideways
        ] * 3
    assert story(result).count(("drop", Role.RECOVERY, Outcome.GOAL_REACHED)) == 2
    assert not any(attempt.step.startswith("release") for attempt in result.attempts)
    assert result.final.pose.position_m == pytest.approx((0.5, -0.12, 0.25), abs=0.002)


def test_preload_carries_through_every_kind_of_step_with_no_gap_or_jump():
    result, trace = run(
        job(
            Step(primitive=PUSH),
            Step(set_signal=SetSignal(index=3)),
            Step(await_signal=AwaitSignal(index=3)),
            Step(primitive=TURN),
            Step(wait=Wait(duration_s=0.5)),
        )
    )
    assert result.outcome is Outcome.GOAL_REACHED
    attempts = result.attempts
    assert [later.start_s for later in attempts[1:]] == [before.end_s for before in attempts[:-1]]
    rows = during(trace, attempts[0].end_s - 0.01, attempts[-1].end_s - 0.002)
    assert np.diff(rows[:, 0]) == pytest.approx(0.002)
    assert -rows[:, 10].max() > 9.5  # the wall bears the 10 N throughout
    assert np.abs(np.diff(rows[:, 14:17], axis=0)).max() < 0.1
    assert np.abs(np.diff(rows[:, 17:], axis=0)).max() < 0.05


@pytest.mark.parametrize("paused_in", ["wait", "turn"])
def test_a_carried_preload_comes_back_after_a_pause(paused_in):
    steps = Step(name="wait", wait=Wait(duration_s=0.8)), Step(name="turn", primitive=TURN)
    loop = ControlLoop(PointMassSettings().open(), CELL)
    controller = loop.controller
    controller.start(plan(job(Step(primitive=PUSH), *steps), CELL))
    while paused_in not in [event.step for event in controller.events]:
        loop.cycle()
    controller.run.paused = True
    for _ in range(500):
        loop.cycle()
    assert -controller.now.force_n[2] < 2.0
    controller.run.paused = False
    while controller.run is not None:
        loop.cycle()
    result = controller.events[-1]
    assert result.outcome is Outcome.GOAL_REACHED
    assert -result.final.wrench.force_n[2] > 9.0


def test_a_retry_starts_where_the_first_try_did_however_long_the_turn():
    never = replace(TURN, goal=turned(6.0), timeout_s=4.0, speed_rad_per_s=1.0)
    result, _ = run(chain([PUSH, never], ["push", "turn"], retries=1))
    assert result.outcome is Outcome.TIMED_OUT
    assert [entry[:2] for entry in story(result)] == [
        ("push", Role.STEP),
        ("turn", Role.STEP),
        ("turn", Role.BACK_OFF),
        ("push", Role.BACK_OFF),
    ] * 2
    turn, unturn = result.attempts[1:3]
    assert turn.rotation_rad > math.pi
    assert unturn.rotation_rad == pytest.approx(turn.rotation_rad, abs=0.02)
    assert unturn.final.wrench.force_n[2] < -9.0  # it turns back while still pressed home
    assert result.attempts[4].start.position_m == pytest.approx((0.0, 0.0, 0.0), abs=0.001)
    assert abs(result.attempts[4].start.orientation.w) == pytest.approx(1.0, abs=0.002)


@pytest.mark.parametrize("frame", list(Frame))
def test_a_peg_that_has_wedged_askew_is_backed_out(frame):
    down = Z if frame is Frame.TOOL else (0.0, 0.0, -1.0)
    insert = Primitive(
        frame=frame,
        translation=Channel(direction=down, compliant_axes=ACROSS),
        rotation=Channel(compliant_axes=ACROSS),
        center_in_tool_m=TIP_IN_TOOL_M,
        goal=Condition(
            all_of=(PRESSED, Condition(travel=replace(travelled(0.047).travel, axis=down)))
        ),
        jam=STALLED,
    )
    settings = SimSettings(setup=SceneSetup(tilt_rad=tilted(4.0)))
    robot = settings.open()
    start_m = robot.truth().measures["depth_m"]
    result, _ = run(chain([insert], retries=1), settings, robot)
    tries = [attempt for attempt in result.attempts if attempt.role is Role.STEP]
    assert [attempt.outcome for attempt in tries] == [Outcome.JAMMED] * 2
    assert all(a.outcome is Outcome.GOAL_REACHED for a in result.attempts if a not in tries)
    assert tries[1].start.position_m == pytest.approx(tries[0].start.position_m, abs=0.0011)
    assert result.attempts[0].travel_m > 0.01
    assert robot.truth().measures["depth_m"] == pytest.approx(start_m, abs=0.002)


def test_a_blocked_move_returns_to_its_start():
    blocked = Step(move=Move(by_m=(0.0, 0.0, 0.08)), on_jammed=Reaction(retrace=True))
    result, _ = run(job(blocked))
    assert result.outcome is Outcome.JAMMED
    assert result.final.pose.position_m == pytest.approx((0.0, 0.0, 0.0), abs=0.0011)


def test_tries_that_went_on_from_one_another_are_retraced_together():
    slow = Step(primitive=PUSH, timeout_s=2.0, on_timed_out=Reaction(retries=1), name="push")
    stuck = Step(
        await_signal=AwaitSignal(index=0),
        timeout_s=0.1,
        on_failure=Reaction(retrace=True, retry_from="push"),
    )
    result, _ = run(job(slow, stuck))
    assert [entry[2] for entry in story(result)[:2]] == [Outcome.TIMED_OUT, Outcome.GOAL_REACHED]
    assert result.final.pose.position_m[2] == pytest.approx(0.0, abs=0.001)


def test_a_job_can_back_off_after_a_limit_is_exceeded():
    hard = Step(
        primitive=replace(PUSH, goal=travelled(0.1), speed_m_per_s=0.2),
        limits=Limits(max_force_n=20.0),
        on_limit_exceeded=Reaction(back_off=(Step(move=Move(by_m=(0.0, 0.0, -0.01))),)),
    )
    result, _ = run(job(hard))
    assert [entry[2] for entry in story(result)] == [Outcome.LIMIT_EXCEEDED, Outcome.GOAL_REACHED]
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert result.final.pose.position_m[2] < 0.045


def test_the_jobs_time_limit_ends_it_whatever_the_reactions_say():
    patient = Step(
        await_signal=AwaitSignal(index=0), timeout_s=0.4, on_failure=Reaction(retries=20)
    )
    result, _ = run(job(patient, limits=Limits(max_duration_s=1.0)))
    assert (result.outcome, len(result.attempts)) == (Outcome.TIMED_OUT, 3)


def test_nothing_is_retried_or_backed_off_after_a_fault():
    robot = PointMassSettings().open()
    read = robot.read
    robot.read = lambda: read()._replace(fault="saturated" if robot.position_m[2] > 0.02 else "")
    result, _ = run(chain([PUSH, TURN]), robot=robot)
    assert story(result) == [("step 1", Role.STEP, Outcome.FAULT)]
    assert robot.position_m[2] == pytest.approx(0.02, abs=0.002)


def test_errors_do_not_add_up_over_retries():
    """The push yields about the turn's axis, so it would let the tool coast on after the turn's
    retrace. Each try would then start further back, until one counted enough turn to succeed."""
    yielding = replace(PUSH, rotation=Channel(compliant_axes=(Z,)))
    never = replace(TURN, goal=turned(3.0), timeout_s=1.0)
    result, _ = run(chain([yielding, never], ["push", "turn"], retries=3))
    turns = [a for a in result.attempts if (a.step, a.role) == ("turn", Role.STEP)]
    assert len(turns) == 4
    assert [2.0 * each.start.orientation.z for each in turns] == pytest.approx([0.0] * 4, abs=0.06)
