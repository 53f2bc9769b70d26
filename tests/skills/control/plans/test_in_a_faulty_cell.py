"""Offsets, wrong and lost payloads, pauses, overrides and limits. Geometry is the judge."""

from dataclasses import replace

import numpy as np
import pytest

from robot_io.control.loop import ControlLoop
from robot_io.sim.flaws import Flaws, Sensor
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import random_setup
from robot_io.sim.values import Parts, SceneSetup
from sequencer.chaining import chain
from sequencer.job import Job, Reaction, Step
from sequencer.program import plan
from service.formats.job_file import parse_job
from skills.cell import Limits
from skills.primitive import Channel
from skills.program import Cause, Outcome, Role
from skills.trace import Trace
from tests.shared_files import shared
from tests.skills.control.plans.test_insertion import PIN
from tests.skills.control.plans.test_slide import LAND, WIPE
from tests.taught_jobs import displaced, primitives, shown

PICK = """steps:
  - set_signal: {index: 0, value: true}
  - await_signal: {index: 1, value: true}
  - payload: {mass_kg: %g}
  - move: {by_m: [0, 0, 0.02], frame: base}
  - move: {by_m: [0, 0, -0.02], frame: base}
"""


def run(job, setup, offset_n=(0.0, 0.0, 0.0), meddle=lambda loop, running: None):
    settings = SimSettings(setup=setup, flaws=Flaws(sensor=Sensor(offset_in_tcp_n=offset_n)))
    robot, cell = settings.open(), settings.cell()
    program = plan(job if isinstance(job, Job) else chain(job, retries=0), cell)
    loop = ControlLoop(robot, cell)
    loop.controller.start(program, program.limits)
    while (running := loop.controller.run) is not None:
        meddle(robot, running)
        loop.cycle()
    return loop.controller.events[-1], Trace.from_bytes(loop.take_trace()).rows, robot.truth()


def shared_job(name):
    return parse_job(shared(f"faults/jobs/{name}.yaml").read_text()).job


@pytest.mark.parametrize("mass_kg", [0.2, 2.0])
def test_a_slide_whose_part_is_lost_ends_within_millimetres(mass_kg):
    land, wipe, _ = primitives("slope-wipe")
    steps = (*parse_job(PICK % mass_kg).job.steps, Step(primitive=land), Step(primitive=wipe))
    setup = displaced("slope-wipe", parts=Parts(mass_kg=mass_kg))
    sliding_s = run(Job(steps=steps), setup)[0].attempts[-1].start_s

    def drop(robot, running):
        if running.elapsed_s > sliding_s + 0.6:  # the gripper opens, whatever it is told
            robot.write = lambda command: type(robot).write(robot, command._replace(outputs=0))

    result, rows, _ = run(Job(steps=steps), setup, meddle=drop)
    assert result.cause is Cause.LOST_CONTACT
    since = rows[rows[:, 0] > sliding_s + 0.6]
    assert np.ptp(since[since[:, 0] <= result.duration_s, 3]) < 0.01
    assert np.ptp(since[:, 3]) < 0.01 + 9.81 * mass_kg / 1500.0  # which the hold gives way by


def test_a_wrong_payload_is_no_face_to_slide_on():
    setup = SceneSetup(scene="slope-wipe", defect="missing", parts=Parts(mass_kg=0.5))
    result, _, _ = run(shared_job("slide-on-nothing"), setup)
    assert result.cause in (Cause.NOTHING_MET, Cause.LOST_CONTACT)
    assert result.attempts[-1].travel_m < 0.015


def test_an_undeclared_weight_is_no_entry():
    setup = SceneSetup(scene="pin-plain", defect="obstacle", parts=Parts(mass_kg=0.15))
    assert run(shared_job("undeclared-weight"), setup)[0].cause is Cause.SHORT_OF_SEAT


def test_a_hole_that_is_far_too_deep_is_no_seat():
    shallow = replace(PIN, seat=replace(PIN.seat, depth_m=0.005))
    assert run([shallow], displaced("pin-plain"))[0].cause is Cause.PAST_SEAT


@pytest.mark.parametrize("offset_n", [1.0, 3.0])
def test_a_slide_that_yields_sideways_keeps_its_line(offset_n):
    yielding = replace(WIPE, translation=Channel(direction=(1, 0, 0), compliant_axes=((0, 1, 0),)))
    result, rows, _ = run([LAND, yielding], displaced("slope-wipe"), (0.0, offset_n, 0.0))
    assert result.outcome is Outcome.GOAL_REACHED
    assert np.ptp(rows[:, 2]) < 0.003


@pytest.mark.parametrize("job", ["corner-block", "pin-plain"])
@pytest.mark.parametrize("offset_n", [(1.0, 0.0, 0.0), (-2.8, 2.8, 2.0)])
def test_an_offset_needs_no_tare(job, offset_n):
    result, _, truth = run(primitives(job), displaced(job), offset_n)
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    assert result.attempts[0].measured.sensor_offset_n == pytest.approx(offset_n, abs=0.1)


def test_a_hopeless_offset_is_named():
    result, _, _ = run(primitives("pin-plain"), displaced("pin-plain"), (20.0, 0.0, 0.0))
    assert result.cause is Cause.SENSOR_OFFSET


@pytest.mark.parametrize("at_s", [1.4, 1.76, 2.1])
def test_a_pause_makes_no_click_of_an_obstacle(at_s):
    def pause(robot, running):
        running.paused = at_s < running.elapsed_s < at_s + 0.3

    setup = replace(random_setup("plug-latching", 19), defect="obstacle")
    result, _, _ = run(primitives("plug-latching"), setup, meddle=pause)
    assert result.outcome is Outcome.JAMMED


def test_the_rocking_before_a_slide_obeys_the_override():
    turning = replace(
        WIPE, center_in_tool_m=(0, 0, 0), rotation=Channel(compliant_axes=((1, 0, 0), (0, 1, 0)))
    )

    def rocking_s(override):
        def slow(robot, running):
            running.speed_override = override

        result, _, _ = run([LAND, turning], displaced("slope-wipe"), meddle=slow)
        starts_s = {each.phase: each.start_s for each in result.attempts[1].phases}
        return starts_s["slide"] - starts_s["feel tip"]

    assert rocking_s(0.25) == pytest.approx(4.0 * rocking_s(1.0), rel=0.02)


def test_built_in_motions_fit_under_a_speed_limit():
    job = Job(steps=(Step(primitive=PIN),), limits=Limits(max_speed_m_per_s=0.08))
    result, _, truth = run(job, displaced("pin-plain"))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    assert "search" in [each.phase for each in result.attempts[0].phases]


@pytest.mark.parametrize(("defect", "tries"), [("missing", 1), ("obstacle", 2)])
def test_a_job_reacts_to_the_cause(defect, tries):
    again = Reaction(retrace=True, retries=1)
    step = Step(primitive=PIN, on_failure=again, on_nothing_met=Reaction(retrace=True))
    result, _, _ = run(Job(steps=(step,)), displaced("pin-plain", defect=defect))
    assert sum(attempt.role is Role.STEP for attempt in result.attempts) == tries


def test_a_missing_part_needs_no_search():
    result, _, _ = run(primitives("pin-plain"), displaced("pin-plain", defect="missing"))
    assert result.cause is Cause.NOTHING_MET
    assert "search" not in [each.phase for each in result.attempts[0].phases]


@pytest.mark.parametrize("job", ["knob", "drawer"])
def test_a_mechanism_at_its_stop_is_no_slower_than_its_teacher(job):
    result, _, truth = run(primitives(job), SceneSetup(scene=job))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    assert result.duration_s < min(each.duration_s for each in shown(job))
