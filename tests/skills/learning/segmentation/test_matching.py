"""Demonstrations that disagree, cuts that the user gives, and input that is refused."""

from dataclasses import replace

import pytest

from skills.errors import InvalidInputError, TooLargeError
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.segmenter import segment
from skills.learning.segmentation.values import MAX_STEPS, Cuts, SegmentationSettings
from tests.skills.learning.segmentation.phases import (
    IDLE,
    PRESS,
    PULL,
    PUSH,
    SLIDE,
    TURN,
    Phase,
    cuts_s,
    record,
)

JOB = (PUSH, PRESS, TURN)
TURN_BACK = replace(TURN, spin=(0, 0, -0.6), torque=(0, 0, 0.4))


def giving(**times_s):
    cuts = (Cuts(demonstration=int(key[1:]), times_s=value) for key, value in times_s.items())
    return SegmentationSettings(cuts=tuple(cuts))


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(
    ("phases", "reason", "steps"),
    [
        ((PUSH, PRESS), "lacks step 2 of 2", 1),
        ((*JOB, TURN_BACK), "matches no step", 3),
        ((PUSH, PRESS, TURN_BACK), "lacks step 2 of 2", 2),
        ((TURN, PUSH), "lacks step", 2),
    ],
    ids=["missing", "extra", "wrong way", "wrong order"],
)
def test_the_odd_demonstration_is_named_and_left_out(phases, reason, steps, place):
    shown = [record(*JOB, name="good"), record(*JOB, pace=0.7, seed=1, name="good")]
    shown.insert(place, record(*phases, seed=2, name="odd.csv"))
    learned = learn_sequence(shown)
    (warning,) = learned.warnings
    assert warning.startswith("odd.csv disagrees")
    assert reason in warning
    assert [each.left_out for each in learned.demonstrations] == [i == place for i in range(3)]
    assert len(learned.demonstrations[place].segments) == steps
    assert len(learned.steps) == 2
    assert learned.steps[1].primitive.rotation.direction[2] > 0.99
    assert len(learned.steps[1].evidence.demonstrations) == 2


@pytest.mark.parametrize("other", [(PUSH, PRESS), (PUSH, PRESS, TURN_BACK), (PULL,)])
def test_without_a_majority_nothing_is_learned_and_each_is_described(other):
    with pytest.raises(InvalidInputError, match="no majority") as caught:
        learn_sequence([record(*JOB, name="a.csv"), record(*other, name="b.csv")])
    assert "a.csv shows 2 steps" in str(caught.value)
    assert "b.csv shows" in str(caught.value)


def test_a_small_stray_motion_is_mentioned_but_not_held_against_a_demonstration():
    stray = Phase(1.5, velocity=(0.004, 0, -0.002), force=(-4, 0, 2))
    segmented, _, (warning,) = segment([record(*JOB), record(stray, *JOB, name="b.csv")])
    assert [cuts_s(each) for each in segmented] == [
        pytest.approx([3.0], abs=0.2),
        pytest.approx([4.5], abs=0.2),
    ]
    assert warning.startswith("b.csv: no step repeats")


def test_a_retreat_that_only_one_shows_is_unused():
    segmented, _, warnings = segment([record(*JOB), record(*JOB, PULL)])
    assert [[part.unused for part in each.segments] for each in segmented] == [
        [False, False],
        [False, False, True],
    ]
    assert segmented[1].segments[-1].start_s == pytest.approx(5.0, abs=0.05)
    assert warnings == ()


BACK = Phase(1.5, velocity=(-0.03, 0, 0), force=(6, 0, -15))
ASIDE = Phase(1.2, velocity=(0, 0.03, 0), force=(0, -6, -15))
RETURN = Phase(1.2, velocity=(0, -0.03, 0), force=(0, 6, -15))


@pytest.mark.parametrize(
    "detour", [(BACK, replace(SLIDE, duration_s=1.5)), (ASIDE, RETURN)], ids=["redo", "search"]
)
def test_a_teacher_who_corrects_or_searches_is_kept_and_does_not_bend_the_step(detour):
    plain = record(PUSH, SLIDE, SLIDE)
    learned = learn_sequence([plain, record(PUSH, SLIDE, *detour, SLIDE, seed=1)])
    assert not any(each.left_out for each in learned.demonstrations)
    (_, slide), (_, expected) = learned.steps, learn_sequence([plain, plain]).steps
    assert slide.primitive.translation.direction == pytest.approx(
        expected.primitive.translation.direction, abs=0.05
    )
    assert slide.evidence.translation.inlier_ratio > 0.9


def test_one_demonstration_works_with_a_warning():
    learned = learn_sequence([record(*JOB)])
    assert len(learned.steps) == 2
    assert "one demonstration" in learned.warnings[0]


def test_given_cuts_are_kept_exactly_and_the_others_are_cut_to_match():
    segmented, _, _ = segment([record(*JOB, pace=0.5), record(*JOB)], giving(d1=(2.345,)))
    assert cuts_s(segmented[1]) == [2.345]
    assert cuts_s(segmented[0]) == pytest.approx([6.0], abs=0.2)


def test_given_cuts_can_split_one_motion_and_join_two():
    split = learn_sequence([record(PUSH), record(PUSH)], giving(d0=(0.3,), d1=(1.0,)))
    assert [step.primitive.translation.direction[2] > 0.99 for step in split.steps] == [True] * 2
    assert len(learn_sequence([record(*JOB)], giving(d0=())).steps) == 1


def test_a_cut_that_leaves_a_step_without_motion_is_refused_by_name():
    with pytest.raises(InvalidInputError, match=r"steps\[1\].*a.csv \(2.2 to 2.8 s\)"):
        learn_sequence([record(*JOB, name="a.csv")], giving(d0=(2.2, 2.8)))


@pytest.mark.parametrize(
    ("cuts", "words"),
    [
        ({"d0": (2.0, 1.0)}, "must rise"),
        ({"d0": (0.0,)}, "must rise"),
        ({"d0": (float("nan"),)}, "finite"),
        ({"d0": (1.0,), "d1": (1.0, 2.0)}, "same steps"),
        ({"d0": (1.0,), "d00": (2.0,)}, "has its cuts already"),
        ({"d2": (1.0,)}, "count from 0 to 1"),
        ({"d1": (99.0,)}, "99 s is not inside b.csv"),
        ({"d0": tuple(0.01 * (i + 1) for i in range(MAX_STEPS))}, "at most"),
    ],
)
def test_unusable_cuts_are_refused(cuts, words):
    with pytest.raises(InvalidInputError, match=words):
        segment([record(*JOB), record(*JOB, name="b.csv")], giving(**cuts))


def test_unusable_demonstrations_are_refused_by_name():
    with pytest.raises(InvalidInputError, match="at least one"):
        segment([])
    with pytest.raises(InvalidInputError, match="still: shows no step"):
        segment([record(*JOB), record(IDLE, PRESS, name="still")])
    with pytest.raises(InvalidInputError, match=r"brief: .* too short"):
        segment([record(replace(PUSH, duration_s=0.1), name="brief")])
    with pytest.raises(TooLargeError, match="the limit is 32"):
        segment([record(PUSH)] * 33)
    with pytest.raises(TooLargeError, match=f"endless: .* the limit is {MAX_STEPS}"):
        segment([record(*(PUSH, PULL) * 101, rate_hz=10, name="endless")])
