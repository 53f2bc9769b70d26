"""Teach, learn and run in real physics. The scene's geometry is the judge."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.peg.experiments import without_travel_range
from benchmarks.peg.trials import attempt, robot, run
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import lesson
from robot_io.sim.scenes.peg import TIP_IN_TOOL_M, tilted
from robot_io.sim.values import SceneSetup
from skills.control.checks import check_action
from skills.learning.learner import learn_primitive
from skills.learning.settings import FrameChoice, LearningSettings
from skills.primitive import Rocking
from skills.program import Action, Outcome


def learned(setups, **settings):
    shown = [robot().teach(setup) for setup in setups]
    primitive = learn_primitive(shown, LearningSettings(**settings)).primitive
    check_action(Action(task=primitive, timeout_s=primitive.timeout_s), SimSettings().cell())
    return primitive


@pytest.fixture(scope="module")
def valley():
    return learned(lesson("valley").teach_from, frame=FrameChoice.BASE)


@pytest.fixture(scope="module")
def peg():
    return learned(lesson("peg").teach_from)


def test_the_valley_gives_a_push_down_and_one_axis_across(valley):
    assert -valley.translation.direction[2] > math.cos(math.radians(8.0))
    (across,) = valley.translation.compliant_axes
    assert abs(across[1]) > math.cos(math.radians(8.0))
    assert valley.rotation.direction is None
    assert valley.rocking is None


@pytest.mark.parametrize("across_m", np.linspace(-0.063, 0.063, 10).tolist())
def test_the_groove_is_reached_from_undemonstrated_starts(valley, across_m):
    setup = SceneSetup(scene="valley", offset_m=(0.7 * across_m - 0.01, across_m, 0.0), seed=9)
    result, _ = run(valley, setup)
    assert robot().truth().success
    assert result.outcome is Outcome.GOAL_REACHED


def test_sliding_off_the_outside_of_the_valley_aborts(valley):
    result, _ = run(valley, SceneSetup(scene="valley", offset_m=(0.0, 0.19, 0.0)))
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert "travel" in result.reason


@pytest.mark.parametrize(("degrees", "toward"), [(0, 0), (12, 200), (30, 70), (35, 310)])
def test_the_peg_goes_in_gently_from_undemonstrated_tilts(peg, degrees, toward):
    result = attempt((peg, SceneSetup(tilt_rad=tilted(degrees, toward), seed=degrees)))
    assert result.seated
    assert result.claimed
    assert result.peak_force_n < 45.0


@pytest.mark.parametrize("rocking", [None, Rocking(torque_nm=0.01, max_duration_s=1.0)])
def test_a_wedged_peg_that_is_not_rocked_free_is_a_jam(peg, rocking):
    setup = SceneSetup(tilt_rad=tilted(30), friction=0.45)
    result = attempt((replace(peg, rocking=rocking), setup))
    assert not result.seated
    assert result.outcome is Outcome.JAMMED
    assert ("rocking" in result.reason) == (rocking is not None)


def test_a_blocked_hole_is_a_jam(peg):
    result = attempt((peg, SceneSetup(tilt_rad=tilted(10), blockage_m=0.01)))
    assert result.outcome is Outcome.JAMMED


@pytest.mark.parametrize("depth_m", [0.04, 0.075])
def test_another_depth_works_once_the_travel_range_is_dropped(peg, depth_m):
    setup = SceneSetup(tilt_rad=tilted(25, 100), depth_m=depth_m)
    assert attempt((peg, setup)).outcome is Outcome.JAMMED
    result = attempt((without_travel_range(peg), setup))
    assert result.seated
    assert result.claimed


IN_ONE_PLANE = [SceneSetup(tilt_rad=tilted(25), seed=seed) for seed in (5, 6, 7)]


def test_a_desired_rotation_does_not_wedge_a_peg_that_needs_less_of_it():
    primitive = learned(IN_ONE_PLANE)
    assert primitive.rotation.direction is not None
    result = attempt((primitive, SceneSetup(tilt_rad=tilted(5))))
    assert result.seated
    assert result.claimed


def test_symmetry_carries_one_plane_into_all():
    primitive = learned(
        IN_ONE_PLANE, symmetry_axis_in_tool=(0, 0, 1), center_in_tool_m=TIP_IN_TOOL_M
    )
    result = attempt((primitive, SceneSetup(tilt_rad=tilted(30, 100))))
    assert result.seated
    assert result.claimed
