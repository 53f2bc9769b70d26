"""Hand-written slides in physics."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.assembly.trials import replay
from skills.assembly import Face, Guide, Seat
from skills.conditions import Condition, TravelCondition
from skills.primitive import Channel, Primitive
from skills.program import Cause, Outcome
from tests.taught_jobs import displaced, run

TIP_M = (0, 0, 0.115)
LAND = Primitive(
    translation=Channel(direction=(0, 0, 1)),
    center_in_tool_m=TIP_M,
    seat=Seat(travel_m=0.015, press_n=8.0, guide=Guide.OPEN),
)
WIPE = Primitive(
    translation=Channel(direction=(1, 0, 1)),
    center_in_tool_m=TIP_M,
    speed_m_per_s=0.04,
    faces=(Face(direction=(0, 0, 1), force_n=8.0),),
    goal=Condition(travel=TravelCondition(axis=(1, 0, 0), min_m=0.08)),
)


@pytest.mark.parametrize("slope_rad", [-0.1, 0.0, 0.17])
def test_the_force_holds_and_the_stroke_ends_whatever_the_slope(slope_rad):
    setup = displaced("slope-wipe", fixture_turn_rad=(0, slope_rad, 0))
    result, trace, _ = run([LAND, WIPE], setup)
    assert result.outcome is Outcome.GOAL_REACHED
    wipe = result.attempts[1]
    sliding = trace.rows[(trace.rows[:, 0] > wipe.start_s + 0.6) & (trace.rows[:, 0] < wipe.end_s)]
    assert -np.mean(sliding[:, 10]) == pytest.approx(8.0, abs=1.0)
    assert wipe.travel_m == pytest.approx(0.08, abs=0.004)


def test_the_push_against_friction_does_not_drag_the_next_step_along():
    lift = Primitive(
        translation=Channel(direction=(0, 0, -1)),
        goal=Condition(travel=TravelCondition(axis=(0, 0, -1), min_m=0.01)),
    )
    result, _, _ = run([LAND, WIPE, lift], displaced("slope-wipe"))
    assert result.attempts[2].travel_m < 0.011


def test_with_nothing_to_press_on_it_fails_within_10_mm():
    result, _, _ = run([replace(WIPE, timeout_s=5.0)], displaced("slope-wipe"))
    assert result.outcome is Outcome.JAMMED
    assert result.cause is Cause.NOTHING_MET
    assert result.attempts[0].travel_m < 0.011


def test_a_plate_whose_tip_is_misjudged_does_not_tip_against_its_stop():
    trial = replay("stop-plate", 3, 0, hand_in_wrench=True).trial
    assert (trial.reported, trial.done) == (True, True), trial.truth
