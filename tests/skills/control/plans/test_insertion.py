"""Hand-written insertions in physics. The scene's geometry is the judge."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.control.loop import ControlLoop
from skills.assembly import Click, EnvelopePoint, Guide, Search, SearchStrategy, Seat
from skills.conditions import Condition, TravelCondition
from skills.control.plans.insert.insertion import sideways_reach
from skills.primitive import Channel, Primitive
from skills.program import Action, Cause, OneAction, Outcome, Role, RunResult
from tests.taught_jobs import ROBOT, SETTINGS, displaced, run

TIP_M = (0.0, 0.0, 0.1)
SEAT = Seat(
    travel_m=0.03, travel_tolerance_m=0.02, depth_m=0.015, press_n=18.0, guide=Guide.ENCLOSED
)
PIN = Primitive(
    translation=Channel(direction=(0, 0, 1), compliant_axes=((1, 0, 0), (0, 1, 0))),
    center_in_tool_m=TIP_M,
    speed_m_per_s=0.028,
    force_cap_n=20.0,
    search=Search(),
    seat=SEAT,
    timeout_s=60.0,
)
STRAIGHT_IN = {"fixture_offset_m": (0, 0, 0), "fixture_turn_rad": (0, 0, 0)}
LATCH = replace(
    PIN,
    center_in_tool_m=(0, 0, 0.12),
    force_cap_n=35.0,
    seat=replace(SEAT, depth_m=0.01, click=Click(peak_n=24.0, drop_n=7.0, before_seat_m=0.0026)),
)


def tips_m(trace):
    tips = trace.rows[:, 1:4] + Rotation.from_quat(trace.rows[:, 4:8]).apply(TIP_M)
    return tips - tips[0]


@pytest.mark.parametrize("job", ["pin-plain", "bush"], ids=["into a hole", "over a post"])
@pytest.mark.parametrize("center_m", [TIP_M, (0, 0, 0)], ids=["tip given", "tip felt"])
def test_the_sweep_finds_the_way_in_gently(job, center_m):
    result, _, truth = run([replace(PIN, center_in_tool_m=center_m)], displaced(job))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    assert result.duration_s < 8.0
    assert truth.peak_force_n < 30.0
    assert not result.attempts[0].doubt


def test_a_spiral_finds_a_chamfer_without_tilting():
    spiral = replace(
        PIN,
        center_in_tool_m=(0, 0, 0.14),
        search=Search(strategy=SearchStrategy.SPIRAL, twist_rad=0.0),
        seat=replace(SEAT, depth_m=0.018),
    )
    result, trace, truth = run([spiral], displaced("pin-chamfered"))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    turns = Rotation.from_quat(trace.rows[:, 4:8])
    on_the_surface = -tips_m(trace)[:, 2] < 0.0175
    assert (turns * turns[0].inv()).magnitude()[on_the_surface].max() < 0.03


def test_with_no_hole_in_range_it_stays_in_bounds_and_backs_off_and_retries_differ():
    narrow = replace(PIN, search=Search(range_m=0.0015))
    far = displaced("pin-plain", fixture_offset_m=(0.015, 0.0, 0.0))
    result, trace, truth = run([narrow], far, retries=1)
    assert (result.outcome, truth.success) == (Outcome.JAMMED, False)
    assert result.cause is Cause.NO_WAY_IN
    tips = tips_m(trace)
    assert np.hypot(*tips[:, :2].T).max() < sideways_reach(narrow)[0]
    assert np.linalg.norm(tips[-1]) < 0.002
    first, second = (a for a in result.attempts if a.role is Role.STEP)
    paths = [
        tips[np.searchsorted(trace.rows[:, 0], a.start_s) :][:1200, :2] for a in (first, second)
    ]
    assert np.linalg.norm(paths[0] - paths[1], axis=1).max() > 0.002


@pytest.mark.parametrize("high_m", [-0.003, 0.003])
def test_an_obstacle_fails_the_depth_test_at_any_height(high_m):
    setup = displaced("pin-plain", fixture_offset_m=(0.002, 0.001, high_m), defect="obstacle")
    result, _, truth = run([PIN], setup)
    assert (result.outcome, truth.success) == (Outcome.JAMMED, False)
    assert result.cause is Cause.SHORT_OF_SEAT


def test_a_start_12_mm_high_is_still_seated():
    result, _, truth = run([PIN], displaced("pin-plain", offset_m=(0, 0, 0.012)))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)


@pytest.mark.parametrize("defect", ["", "obstacle"])
def test_a_part_that_goes_straight_in_touches_the_surface_on_purpose(defect):
    setup = displaced("pin-plain", **STRAIGHT_IN)
    result, trace, truth = run([PIN], replace(setup, defect=defect) if defect else setup)
    assert (result.outcome is Outcome.GOAL_REACHED) == truth.success == (not defect)
    depth_m = -tips_m(trace)[:, 2]
    assert depth_m[np.argmax(depth_m > 0.025) :].min() < 0.014


def test_an_insertion_that_was_stopped_half_way_finishes():
    half_way = replace(PIN.plain(), goal=Condition(travel=TravelCondition(min_m=0.021)))
    assert not run([half_way], displaced("pin-plain", **STRAIGHT_IN))[2].success
    result, _, truth = run([PIN])
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)


def test_without_a_depth_the_result_says_that_the_seat_is_uncertain():
    vague = replace(PIN, seat=replace(SEAT, depth_m=None, travel_tolerance_m=0.008))
    result, _, _ = run([vague], displaced("pin-plain"))
    assert result.outcome is Outcome.GOAL_REACHED
    assert "would have passed too" in result.attempts[0].doubt
    assert "the seat is uncertain" in result.reason


def test_a_latch_must_click():
    result, _, truth = run([LATCH], displaced("plug-latching"))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    result, _, truth = run([LATCH], displaced("plug-latching", defect="no-click"))
    assert (result.outcome, truth.success) == (Outcome.JAMMED, False)
    assert result.cause is Cause.NO_CLICK


@pytest.mark.parametrize("required", [False, True])
def test_the_result_says_where_the_load_left_its_envelope(required):
    envelope = (EnvelopePoint(before_seat_m=0.005, max_n=10.0),)
    seat = replace(LATCH.seat, envelope=envelope, envelope_required=required)
    result, _, _ = run([replace(LATCH, seat=seat)], displaced("plug-latching"))
    assert result.outcome is (Outcome.JAMMED if required else Outcome.GOAL_REACHED)
    assert "left its envelope 2." in result.reason


@pytest.mark.parametrize("at_s", [0.3, 1.1, 1.6, 2.2])
def test_a_pause_changes_nothing_and_makes_no_click(at_s):
    ROBOT.reset(displaced("plug-latching", defect="no-click" if at_s > 2.0 else ""))
    loop = ControlLoop(ROBOT, SETTINGS.cell())
    loop.controller.start(OneAction(Action(task=LATCH, timeout_s=60.0)))
    while (running := loop.controller.run) is not None:
        running.paused = at_s < running.elapsed_s < at_s + 0.5
        loop.cycle()
    (result,) = (event for event in loop.controller.events if isinstance(event, RunResult))
    assert (result.outcome is Outcome.GOAL_REACHED) == ROBOT.truth().success == (at_s < 2.0)
