"""Motions whose primitives follow from their geometry."""

import math

import numpy as np
import pytest

from skills.learning.learner import learn_primitive
from skills.learning.results import Confidence, Finding
from skills.learning.settings import DirectionRule, FrameChoice, LearningSettings
from skills.primitive import Channel
from skills.spatial import Frame
from tests.skills.learning import synthetic as make
from tests.skills.learning.synthetic import (
    NONE,
    X,
    Y,
    Z,
    by_hand,
    degrees_between,
    degrees_between_axes,
    record,
)

BASE = LearningSettings(frame=FrameChoice.BASE)
each_rule = pytest.mark.parametrize(
    "settings",
    [pytest.param(LearningSettings(direction_rule=r), id=r.value) for r in DirectionRule],
)


@each_rule
@pytest.mark.parametrize("noise", [0.0, 1.0, 5.0])
@pytest.mark.parametrize("direction", [Z, -Z, X, (1.0, -2.0, 0.5)])
def test_a_straight_move_through_the_air_comes_back(direction, noise, settings):
    takes = [record(make.through_air(direction), seed=seed, noise=noise) for seed in range(2)]
    learned = learn_primitive(takes, settings)
    assert degrees_between(learned.primitive.translation.direction, direction) < 2.0
    assert learned.primitive.translation.compliant_axes == ()
    assert learned.primitive.rotation == Channel()
    assert learned.evidence.translation.work_ratio == 0.0
    assert learned.evidence.rotation.finding is Finding.STILL
    assert [warning.code for warning in learned.warnings] == ([] if noise else ["no_wrench"])


@each_rule
@pytest.mark.parametrize("seed", range(4))
def test_a_shaky_move_through_the_air_comes_back_within_five_degrees(seed, settings):
    learned = learn_primitive(by_hand(*[make.through_air(Y)] * 2, seed=seed), settings)
    assert degrees_between(learned.primitive.translation.direction, Y) < 5.0


@pytest.mark.parametrize("seed", range(8))
def test_a_valley_is_a_push_down_that_yields_across_the_groove(seed):
    learned = learn_primitive(by_hand(make.valley(1), make.valley(-1), seed=seed))
    assert degrees_between(learned.primitive.translation.direction, -Z) < 8.0
    (axis,) = learned.primitive.translation.compliant_axes
    assert degrees_between_axes(axis, Y) < 8.0
    assert learned.advice.confidence is Confidence.HIGH


def test_a_funnel_yields_both_ways():
    takes = by_hand(*(make.funnel(azimuth, turn_rad=0.0) for azimuth in (0.0, 2.1, 4.2)))
    channel = learn_primitive(takes).primitive.translation
    assert degrees_between(channel.direction, -Z) < 8.0
    assert len(channel.compliant_axes) == 2


@each_rule
@pytest.mark.parametrize(
    ("pitch", "turn_rad"), [(0.00016, 18.0), (0.002, 3.0), (0.01, 9.0), (0.2, 0.5)]
)
def test_a_screw_has_its_pitch(pitch, turn_rad, settings):
    takes = [record(make.screw(pitch, turn_rad), seed=s, duration_s=6.0 + s) for s in range(2)]
    learned = learn_primitive(takes, settings)
    assert learned.primitive.pitch_m_per_rad == pytest.approx(pitch, rel=0.02)
    assert degrees_between(learned.primitive.translation.direction, Z) < 3.0
    assert degrees_between(learned.primitive.rotation.direction, Z) < 3.0
    assert learned.warnings == ()


def test_a_side_load_does_not_tilt_a_turn_toward_a_stiff_axis():
    takes = [
        record(lambda s: (NONE, 1.5 * s * Z, NONE, 0.12 * X - 0.5 * Z), seed=k) for k in (0, 1)
    ]
    learned = learn_primitive(takes, BASE)
    assert learned.primitive.rotation.compliant_axes == ()
    assert degrees_between(learned.evidence.rotation.best_direction, Z) > 5.0
    assert degrees_between(learned.primitive.rotation.direction, Z) < 0.5


def test_a_lever_yields_in_every_translation():
    learned = learn_primitive(by_hand(make.lever(), make.lever(0.6)))
    assert learned.evidence.translation.finding is Finding.MOVED_BY_CONTACT
    assert learned.primitive.translation.direction is None
    assert len(learned.primitive.translation.compliant_axes) == 3
    assert degrees_between(learned.primitive.rotation.direction, X) < 5.0
    assert learned.primitive.pitch_m_per_rad is None
    assert learned.warnings == ()


def test_about_its_pivot_a_lever_does_not_travel():
    pivot = (0.0, -0.12, 0.0)
    learned = learn_primitive([record(make.lever())], LearningSettings(center_in_tool_m=pivot))
    assert learned.evidence.translation.finding is Finding.STILL
    assert degrees_between(learned.primitive.rotation.direction, X) < 3.0
    assert learned.primitive.center_in_tool_m == pivot


def test_frictionless_sliding_is_not_the_work_of_contact():
    learned = learn_primitive([record(make.sliding(X, (0.01, 0.0, 1.0), friction=0.0))])
    assert learned.evidence.translation.work_ratio < 0.05
    assert degrees_between(learned.primitive.translation.direction, X - Z) < 3.0


@each_rule
@pytest.mark.parametrize("along", [-1.0, 1.0])
def test_a_load_in_line_with_the_motion_gives_the_motion(along, settings):
    take = record(lambda s: (0.1 * s * X, NONE, 5.0 * along * X, NONE), noise=0.0)
    best = learn_primitive([take], settings).evidence.translation.best_direction
    assert degrees_between(best, X) < 1.0


def test_opposite_demonstrations_have_no_direction_and_yield_along_their_line():
    learned = learn_primitive([record(make.through_air(side * X)) for side in (1, -1)])
    assert learned.evidence.translation.inlier_ratio == pytest.approx(0.5)
    assert learned.primitive.translation.direction is None
    (axis,) = learned.primitive.translation.compliant_axes
    assert degrees_between_axes(axis, X) < 1.0


def test_a_slow_demonstration_does_not_outvote_quick_ones():
    quick = [record(make.through_air(Z), seed=seed, duration_s=2.0) for seed in range(2)]
    learned = learn_primitive([*quick, record(make.through_air(X), duration_s=40.0)])
    assert degrees_between(learned.primitive.translation.direction, Z) < 2.0
    assert learned.evidence.translation.agreement == pytest.approx((1.0, 1.0, 0.0))


def test_a_turn_in_one_demonstration_of_three_is_not_desired():
    takes = by_hand(make.screw(0.1, 0.6), make.through_air(Z), make.through_air(Z))
    assert learn_primitive(takes).primitive.rotation.direction is None


def test_one_demonstration_pays_for_its_axes():
    learned = learn_primitive(by_hand(make.through_air(Z)))
    assert learned.primitive.translation.compliant_axes == ()
    assert [warning.code for warning in learned.warnings] == ["one_demonstration"]


def test_a_window_that_barely_agrees_moves_only_the_chebyshev_centre():
    astray = make.through_air((math.tan(math.radians(36.0)), 0.0, 1.0))
    take = record(make.one_after_another(*[make.through_air(Z)] * 9, astray), noise=0.0)
    margin, paper = (
        degrees_between(learn_primitive([take], settings).primitive.translation.direction, Z)
        for settings in (LearningSettings(), LearningSettings.paper())
    )
    assert margin < 6.0
    assert paper == pytest.approx(18.0, abs=1.0)


def test_the_papers_settings_have_no_caps_and_no_rocking():
    takes = by_hand(_righted(X), _righted(-X))
    ours, paper = (
        learn_primitive(takes, settings).primitive
        for settings in (LearningSettings(), LearningSettings.paper())
    )
    assert (ours.uncapped, ours.rocking is None) == (False, False)
    assert (paper.uncapped, paper.rocking, paper.gains.stiffness_n_per_m) == (True, None, 200.0)


@pytest.mark.parametrize(
    ("directions", "frame"),
    [((Z, Z), Frame.BASE), ((Y, -Y), Frame.TOOL)],
    ids=["the same way in the base", "along the tool"],
)
def test_auto_picks_the_frame_that_the_demonstrations_agree_in(directions, frame):
    takes = [
        record(make.through_air(direction), held_as=side * X * math.pi / 2.0)
        for direction, side in zip(directions, (-1, 1), strict=True)
    ]
    primitive = learn_primitive(takes, LearningSettings(frame=FrameChoice.AUTO)).primitive
    assert primitive.frame is frame
    assert degrees_between(primitive.translation.direction, Z) < 2.0


def test_auto_keeps_the_tool_frame_when_both_do_as_well():
    takes = by_hand(make.valley(1), make.valley(-1))
    auto = learn_primitive(takes, LearningSettings(frame=FrameChoice.AUTO))
    assert auto == learn_primitive(takes)


def _righted(axis):
    """Pushed along z, slid sideways and turned about `axis`, as a tilted peg is."""
    aside = np.cross(axis, Z)
    return lambda s: (s * (0.05 * Z + 0.02 * aside), 0.3 * s * axis, 5.0 * aside - 9.0 * Z, NONE)


@pytest.mark.parametrize("frame", [FrameChoice.TOOL, FrameChoice.BASE])
def test_symmetry_carries_one_plane_to_all(frame):
    takes = [record(_righted(X), seed=seed, held_as=-0.3 * X) for seed in range(2)]
    plain = learn_primitive(takes, LearningSettings(frame=frame)).primitive
    assert degrees_between(plain.rotation.direction, X) < 5.0
    settings = LearningSettings(frame=frame, symmetry_axis_in_tool=(0.0, 0.0, -2.0))
    round_ = learn_primitive(takes, settings).primitive
    assert degrees_between(round_.translation.direction, Z) < 1.0
    assert (round_.rotation.direction, round_.pitch_m_per_rad) == (None, None)
    assert np.abs(round_.rotation.compliant_axes) == pytest.approx(np.array([X, Y]), abs=0.02)


def test_symmetry_frees_the_whole_plane_and_keeps_a_screw():
    settings = LearningSettings(symmetry_axis_in_tool=(0.0, 0.0, 1.0))
    valley = learn_primitive(by_hand(make.valley(1), make.valley(-1)), settings).primitive
    assert valley.translation == Channel(
        direction=(0, 0, -1), compliant_axes=((1, 0, 0), (0, 1, 0))
    )
    assert valley.rotation == Channel()
    screw = learn_primitive([record(make.screw(0.01))], settings).primitive
    assert screw.translation == screw.rotation == Channel(direction=(0, 0, 1))


def test_the_summary_says_what_was_learned_and_how_sure_it_is():
    summary = learn_primitive([record(make.valley(side)) for side in (1, -1)], BASE).summary
    assert summary.startswith(
        "In the base's axes: push along -z, yield along y, hold the orientation. Confidence is high"
    )
