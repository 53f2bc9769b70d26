"""Seeded good, one-sided and spoiled sets, and motions that are not one primitive."""

import math

import numpy as np
import pytest

from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive
from skills.learning.results import Confidence
from skills.learning.settings import LearningSettings
from tests.skills.learning import synthetic as make
from tests.skills.learning.synthetic import NONE, X, Y, Z, by_hand, one_after_another, record

each_seed = pytest.mark.parametrize("seed", range(8))


def codes(learned):
    return {warning.code for warning in learned.warnings}


def message(learned, code):
    return " ".join(warning.message for warning in learned.warnings if warning.code == code)


@each_seed
def test_a_good_set_needs_nothing_more(seed):
    learned = learn_primitive(by_hand(*map(make.valley, (1, -1, 1, -1)), seed=seed))
    advice = learned.advice
    assert (advice.confidence, advice.next_steps, learned.warnings) == (Confidence.HIGH, (), ())
    assert (advice.one_sided, advice.odd_demonstration) == (False, None)
    assert advice.translation.left_out_same == (True,) * 4
    assert max(advice.translation.left_out_shift_rad) < math.radians(10.0)
    assert advice.translation.resampled_shift_rad < math.radians(6.0)
    assert advice.translation.resampled_same_ratio == 1.0


@each_seed
def test_a_one_sided_set_asks_for_the_other_side(seed):
    advice = learn_primitive(by_hand(*[make.valley(1)] * 3, seed=seed)).advice
    assert advice.one_sided
    assert advice.confidence is Confidence.MEDIUM
    assert "All 3 demonstrations start on the same side" in advice.next_steps[0]


def test_symmetry_stands_in_for_the_other_side():
    settings = LearningSettings(symmetry_axis_in_tool=(0.0, 0.0, 1.0))
    assert not learn_primitive(by_hand(*[make.valley(1)] * 3), settings).advice.one_sided


@each_seed
@pytest.mark.parametrize(
    "spoiled", [make.sliding(X, Y), make.through_air(Z)], ids=["aside", "back"]
)
def test_a_spoiled_demonstration_is_named(spoiled, seed):
    courses = [make.valley(1), make.valley(-1), make.valley(1)]
    courses.insert(seed % 4, spoiled)
    takes = by_hand(*courses, seed=seed)
    learned = learn_primitive(takes)
    assert learned.advice.odd_demonstration == seed % 4
    assert learned.advice.confidence is Confidence.LOW
    assert message(learned, "odd_demonstration").startswith(f"{takes[seed % 4].name} disagrees")
    assert any(takes[seed % 4].name in step for step in learned.advice.next_steps)


def test_a_few_millimetres_beside_a_turn_make_no_demonstration_odd():
    takes = by_hand(*[make.screw(0.002)] * 3, make.screw(0.0))
    assert learn_primitive(takes).advice.odd_demonstration is None


def test_the_shift_is_what_leaving_a_demonstration_out_really_does():
    takes = by_hand(
        make.through_air(Z), make.through_air((0.2, 0, 1)), make.through_air((0, 0.4, 1))
    )
    learned = learn_primitive(takes)
    for index, shift_rad in enumerate(learned.advice.translation.left_out_shift_rad):
        without = learn_primitive(takes[:index] + takes[index + 1 :]).evidence.translation
        shift_deg = make.degrees_between(
            without.best_direction, learned.evidence.translation.best_direction
        )
        assert shift_deg > 2.0
        assert math.degrees(shift_rad) == pytest.approx(shift_deg, abs=2.0)


def test_shakier_demonstrations_are_less_steady():
    steady, shaky = (
        learn_primitive(
            [record(make.shaky(make.through_air(Z), seed, size=size)) for seed in range(2)]
        ).advice.translation.resampled_shift_rad
        for size in (0.03, 0.25)
    )
    assert 2.0 * steady < shaky


def _corner(first_share):
    parts = round(20 * first_share)
    return one_after_another(*[make.through_air(X)] * parts, *[make.through_air(Y)] * (20 - parts))


def test_a_vote_near_the_threshold_is_a_close_decision():
    take = record(_corner(0.75), duration_s=20.0)
    for threshold in (0.73, 0.77):
        learned = learn_primitive([take, take], LearningSettings(inlier_threshold=threshold))
        assert (learned.primitive.translation.direction is None) == (threshold > 0.75)
        assert f"needs over {threshold:.0%}" in message(learned, "close_decision")


def test_a_direction_that_is_uncertain_by_tens_of_degrees_is_none():
    take = record(_corner(0.55), duration_s=20.0)
    learned = learn_primitive([take, take], LearningSettings(inlier_threshold=0.5))
    assert learned.primitive.translation.direction is None
    assert "uncertain by tens of degrees" in message(learned, "does_not_move")


def test_motion_that_the_primitive_forbids_is_reported():
    there_and_aside = one_after_another(
        *[make.through_air(X)] * 4, make.through_air(Y), make.through_air(-Y)
    )
    learned = learn_primitive([record(there_and_aside, duration_s=12.0)] * 2)
    assert learned.evidence.translation.unexplained_ratio == pytest.approx(1 / 3, abs=0.04)
    assert "unexplained_motion" in codes(learned)


def test_travel_that_is_lost_in_noise_is_reported_and_a_longer_window_finds_it():
    take = record(make.screw(0.0003, 40.0), duration_s=60.0, noise=0.0)
    take.position_m[:] += np.random.default_rng(0).normal(0.0, 2e-4, take.position_m.shape)
    assert "longer window_s" in message(learn_primitive([take]), "unexplained_motion")
    primitive = learn_primitive([take], LearningSettings(window_s=1.5)).primitive
    assert primitive.pitch_m_per_rad == pytest.approx(0.0003, rel=0.05)


def _turning(turn_rad):
    return lambda s: (NONE, s * turn_rad * Z, NONE, NONE)


def _swinging(s):
    return 0.2 * s * X, 0.8 * np.sin(np.pi * s) * X, NONE, NONE


@pytest.mark.parametrize(
    ("course", "reason"),
    [
        (one_after_another(make.through_air(X), make.through_air(-X)), "mm and comes back"),
        (_corner(0.5), "in several directions"),
        (_corner(0.7), "in several directions"),
        (one_after_another(make.through_air(Z), _turning(1.5)), "at different times"),
        (_swinging, "turns 46° and comes back"),
    ],
    ids=["to and fro", "a corner", "a late corner", "push, then turn", "a swing"],
)
def test_what_is_not_one_motion_is_not_trusted(course, reason):
    learned = learn_primitive([record(course, seed=seed) for seed in range(2)])
    assert reason in message(learned, "not_one_motion")
    assert learned.advice.confidence is Confidence.LOW
    assert "Confidence is low" in learned.summary


def test_approach_touch_and_slide_is_one_motion():
    approach = make.through_air(-Z, 0.05)
    takes = by_hand(*(one_after_another(approach, make.valley(side)) for side in (1, -1)))
    assert learn_primitive(takes).warnings == ()


def test_a_primitive_that_would_not_move_says_why():
    learned = learn_primitive([record(make.through_air(side * X)) for side in (1, -1)])
    assert "50% of the vote" in message(learned, "does_not_move")
    assert learned.advice.confidence is Confidence.LOW


def test_a_push_across_the_axis_of_symmetry_is_left_as_taught():
    takes = by_hand(make.valley(1), make.valley(-1))
    learned = learn_primitive(takes, LearningSettings(symmetry_axis_in_tool=(1.0, 0.0, 0.0)))
    assert codes(learned) == {"not_symmetric"}
    assert learned.primitive == learn_primitive(takes).primitive


@pytest.mark.parametrize("twist", [0.0, 0.6])
def test_a_twist_in_step_with_the_tilt_calls_for_symmetry(twist):
    def righted(axis):
        return lambda s: (0.05 * s * Z, 0.2 * s * (axis + twist * axis[0] * Z), -9.0 * Z, NONE)

    takes = [record(righted(axis)) for axis in (X, Y, -X, -Y)]
    assert ("oblique_stiff_axis" in codes(learn_primitive(takes))) == (twist > 0.0)
    settings = LearningSettings(symmetry_axis_in_tool=(0.0, 0.0, 1.0))
    assert "oblique_stiff_axis" not in codes(learn_primitive(takes, settings))


def test_a_flipped_sign_reaches_the_result_and_the_advice():
    flip = np.repeat([1.0, -1.0], [8, 6])
    takes = [Demonstration(t.samples * flip) for t in by_hand(make.valley(1), make.valley(-1))]
    learned = learn_primitive(takes)
    assert "flipped_sign" in codes(learned)
    assert learned.advice.confidence is Confidence.LOW
    assert "sign" in learned.advice.next_steps[0]
