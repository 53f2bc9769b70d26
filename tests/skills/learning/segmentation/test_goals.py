"""What ends each learned step."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from compliant_skills.v1 import segmentation_pb2
from service.messages import from_message, to_message
from skills.demonstration import Demonstration
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.values import Cuts, LearnedSequence, SegmentationSettings
from skills.learning.settings import LearningSettings
from tests.skills.learning.segmentation.phases import PRESS, PULL, PUSH, SLIDE, TURN, Phase, record


def goals(*phases):
    learned = learn_sequence([record(*phases), record(*phases, pace=0.7, seed=1)])
    return [step.primitive.goal for step in learned.steps]


def part(goal, kind):
    return next((getattr(each, kind) for each in goal.walk() if getattr(each, kind)), None)


def test_a_step_that_ends_at_a_stop_waits_for_its_load_and_one_that_does_not_goes_by_distance():
    tighten = Phase(1.0, force=(0, 0, -15), torque=(0, 0, -1.2))
    push, turn, pull = goals(PUSH, PRESS, TURN, tighten, PULL)
    assert 3.0 < part(push, "force").min_n < 15.0
    assert part(push, "travel").min_m < 0.04 < part(push, "travel").max_m
    assert 0.4 < part(turn, "torque").min_nm < 1.2
    assert part(turn, "rotation").min_rad < 1.2 < part(turn, "rotation").max_rad
    assert part(pull, "force") is None
    assert part(pull, "travel").min_m == pytest.approx(0.045, abs=0.004)


def test_a_touch_ends_a_step_even_if_the_hand_goes_straight_on():
    push, _ = goals(PUSH, SLIDE)
    assert np.dot(part(push, "force").axis, (0, 0, -1)) > 0.99


def test_a_load_that_the_next_step_drags_along_is_no_stop():
    onward_and_aside = Phase(2.0, velocity=(0.026, 0, 0.015), force=(-8.7, 0, -5))
    push, _ = goals(PUSH, onward_and_aside)
    assert part(push, "force") is None


def test_the_values_survive_their_messages():
    given = SegmentationSettings(min_step_s=0.5, cuts=(Cuts(demonstration=1, times_s=(3.0,)),))
    message = to_message(given, segmentation_pb2.SegmentationSettings)
    assert from_message(message, SegmentationSettings) == given
    assert from_message(type(message)(), SegmentationSettings) == SegmentationSettings()
    learned = learn_sequence([record(PUSH, PRESS, TURN)] * 2, given)
    message = to_message(learned, segmentation_pb2.LearnedSequence)
    assert from_message(message, LearnedSequence) == learned


def test_a_step_without_a_direction_is_a_path_or_else_is_said_to_stop_the_job():
    one_step = SegmentationSettings(cuts=(Cuts(),))
    there_and_back = [record(PUSH, Phase(2.0, velocity=(0, 0, -0.02)))]
    assert learn_sequence(there_and_back, one_step).steps[0].primitive.path is not None
    learned = learn_sequence(there_and_back, one_step, LearningSettings(no_assembly=True))
    assert learned.steps[0].primitive.goal is None
    assert "step 1 has no direction" in learned.warnings[-1]


def test_the_tremor_of_a_long_pause_does_not_outvote_its_step():
    def shaky(seed):
        shown = record(PUSH, Phase(30.0), PUSH, PRESS, TURN)
        tremor_m = gaussian_filter1d(
            np.random.default_rng(seed).normal(0, 0.001, (len(shown), 3)), 8, 0
        )
        shown.position_m[:] += tremor_m
        return shown

    push, _ = learn_sequence([shaky(0), shaky(1)]).steps
    assert push.evidence.translation.inlier_ratio > 0.8
    assert push.primitive.speed_m_per_s == pytest.approx(0.02, rel=0.25)


def test_a_push_that_fits_only_a_little_better_without_its_approach_keeps_it():
    # Simulated, at 50 Hz. The arm's friction makes the coupler creep as contact rights it.
    with np.load(Path(__file__).with_name("hose_on_a_franka.npz")) as stored:
        shown = [Demonstration(rows.astype(float), name) for name, rows in stored.items()]
    push = learn_sequence(shown).steps[0].primitive.goal
    assert part(push, "force") is not None
    assert 0.04 < part(push, "travel").min_m < 0.048 < part(push, "travel").max_m
