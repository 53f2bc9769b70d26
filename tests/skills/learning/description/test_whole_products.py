"""Jobs with carries, detours and several parts, each taught in one go."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.sim.scenes import random_setup
from skills.assembly import Click
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.values import Cuts, SegmentationSettings
from skills.program import Outcome, Role
from tests.taught_jobs import learned, primitives, run, shared_scene, shown


def is_done(steps, setup):
    result, _, truth = run(steps, setup)
    return (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)


@pytest.mark.parametrize("scene", ["carry", "carrypause", "inout"])
def test_a_carry_a_detour_and_a_pull_after_a_push_are_kept(scene):
    steps = primitives(shared_scene(scene), first_seed=1)
    assert is_done(steps, random_setup(scene, 20))


@pytest.mark.parametrize(
    "job", ["arc-wipe", "barrel-bolt", "latch-door", "lid-hook", "post-detour"]
)
def test_what_is_not_straight_keeps_its_path(job):
    steps = primitives(job)
    assert any(step.path for step in steps)
    assert is_done(steps, random_setup(job, 20))


def test_giving_the_cuts_loses_nothing():
    scene = shared_scene("carry")
    cut = learned(scene, first_seed=1).demonstrations
    starts_s = [[each.start_s for each in whole.segments if not each.unused] for whole in cut]
    cuts = tuple(Cuts(demonstration=n, times_s=tuple(own[1:])) for n, own in enumerate(starts_s))
    steps = learn_sequence(shown(scene, first_seed=1), SegmentationSettings(cuts=cuts)).steps
    assert steps[-1].primitive.search is not None
    assert is_done([step.primitive for step in steps], random_setup(scene, 20))


def test_two_parts_and_a_button_are_all_done_and_a_retry_undoes_neither_part():
    scene = shared_scene("product")
    steps = primitives(scene, first_seed=1)
    result, trace, truth = run(steps, random_setup(scene, 20))
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)
    tips_m = trace.rows[:, 1:4] + Rotation.from_quat(trace.rows[:, 4:8]).apply((0, 0, 0.12))
    tips_m += np.array([-0.1, 0.0, 0.025]) - tips_m[0]
    for hole_y_m in (0.0, 0.04):
        over = np.hypot(tips_m[:, 0], tips_m[:, 1] - hole_y_m) < 0.004
        assert tips_m[over, 2].min() < -0.008

    *parts, button = steps
    click = Click(peak_n=10.0, drop_n=8.0, before_seat_m=0.002)
    never = replace(button, seat=replace(button.seat, click=click))
    result, _, _ = run([*parts, never], random_setup(scene, 20), retries=1)
    assert result.outcome is Outcome.JAMMED
    tried = [attempt.step for attempt in result.attempts if attempt.role is Role.STEP]
    assert len(tried) == len(steps) + 1
