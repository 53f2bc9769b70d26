"""Hand-written paths in physics."""

from dataclasses import replace

import numpy as np
import pytest

from sequencer.chaining import chain
from sequencer.practice.knobs import knobs_of
from skills.errors import InvalidInputError, TooLargeError
from skills.path import MAX_POINTS, Path, PathPoint
from skills.primitive import Primitive
from skills.program import Cause, Outcome, Role
from tests.skills.control.plans.test_slide import LAND, TIP_M
from tests.taught_jobs import SETTINGS, displaced, run

BOW_M = ((0.0, 0.0, 0.0), (0.02, 0.01, 0.0), (0.04, 0.0, 0.0))


def along(points_m, force_n=0.0):
    points = tuple(PathPoint(position_m=at_m, force_n=(0.0, 0.0, force_n)) for at_m in points_m)
    return Primitive(path=Path(points=points), center_in_tool_m=TIP_M, speed_m_per_s=0.04)


def test_in_the_air_it_keeps_to_its_points():
    result, trace, _ = run([along(BOW_M)], displaced("slope-wipe"))
    assert result.outcome is Outcome.GOAL_REACHED
    way_m = np.abs(trace.rows[:, 1:4] - trace.rows[0, 1:4])
    assert way_m[-1] == pytest.approx((0.04, 0.0, 0.0), abs=0.001)
    assert way_m[:, 1].max() == pytest.approx(0.01, abs=0.0015)


@pytest.mark.parametrize("slope_rad", [-0.1, 0.1])
def test_the_taught_load_holds_on_a_surface_that_lies_otherwise(slope_rad):
    setup = displaced("slope-wipe", fixture_turn_rad=(0.0, slope_rad, 0.0))
    result, trace, _ = run([LAND, along(BOW_M, 8.0)], setup)
    assert result.outcome is Outcome.GOAL_REACHED
    wipe = result.attempts[1]
    rows = trace.rows[(trace.rows[:, 0] > wipe.start_s + 0.4) & (trace.rows[:, 0] < wipe.end_s)]
    assert -np.mean(rows[:, 10]) == pytest.approx(8.0, abs=1.5)


def test_with_nothing_to_press_on_it_fails_within_its_tolerance():
    result, _, _ = run([along(BOW_M, 8.0)], displaced("slope-wipe", defect="missing"))
    assert result.cause is Cause.NOTHING_MET
    assert result.attempts[0].travel_m < 0.02


def test_a_blocked_path_is_retraced_the_way_that_it_came():
    into_the_table = along(((0.0, 0.0, 0.0), (0.02, 0.0, 0.0), (0.02, 0.0, 0.05)))
    result, trace, truth = run([into_the_table], displaced("slope-wipe"))
    assert result.cause is Cause.BLOCKED
    assert truth.peak_force_n < 1.6 * into_the_table.force_cap_n
    assert result.attempts[-1].role is Role.BACK_OFF
    way_m = np.abs(trace.rows[:, 1:4] - trace.rows[0, 1:4])
    assert way_m[-1].max() < 0.002
    assert way_m[way_m[:, 2] > 0.005, 0].min() > 0.015


def test_practice_tunes_a_paths_pace_and_not_its_loads():
    assert set(knobs_of(chain([along(BOW_M, 8.0)]), SETTINGS.cell())) == {"speed", "stiffness"}


@pytest.mark.parametrize(
    ("points_m", "error"),
    [
        (BOW_M[:1], InvalidInputError),
        (BOW_M[1:], InvalidInputError),
        (BOW_M[:1] * 2, InvalidInputError),
        (((0.0, 0.0, 0.0), (20.0, 10.0, 0.0)), InvalidInputError),
        (BOW_M * MAX_POINTS, TooLargeError),
    ],
    ids=["one point", "begins elsewhere", "goes nowhere", "millimetres", "too long"],
)
def test_a_path_that_makes_no_sense_is_refused(points_m, error):
    with pytest.raises(error):
        along(points_m)


def test_a_load_over_the_cap_is_refused():
    with pytest.raises(InvalidInputError):
        replace(along(BOW_M, 8.0), force_cap_n=5.0)
