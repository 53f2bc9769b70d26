"""The made-up faults of real recordings, and the real sets untrimmed, with default settings."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.recordings import RecordingFormat, load_format, read_recording
from sequencer.chaining import chain
from sequencer.program import plan
from skills.cell import Cell, Limits
from skills.learning.learner import learn_primitive
from skills.learning.results import Confidence
from skills.learning.segmentation import learn_sequence
from skills.learning.settings import FrameChoice, LearningSettings
from skills.primitive import Channel
from skills.spatial import Frame
from tests.shared_files import shared
from tests.skills.learning.synthetic import X, Y, Z, degrees_between
from tests.skills.learning.test_real_recordings import codes, read

BASE = LearningSettings(frame=FrameChoice.BASE)
SLIDE = (0.81, 0.0, -0.59)


def case(pattern, format=None):
    paths = sorted(shared("cases/recordings").glob(pattern))
    assert paths
    return [read_recording(path, format or RecordingFormat()).demonstration for path in paths]


def push(learned):
    return learned.primitive.translation.direction


def test_an_offset_does_not_bend_the_push():
    learned = learn_primitive(case("1-offset-?.csv"))
    assert degrees_between(push(learned), Y) < 1.0
    assert learned.primitive.translation.compliant_axes == ()
    assert "(-2, 0, -1) N" in learned.warnings[0].message


def test_of_approach_slide_and_lift_the_slide_is_learned():
    learned = learn_primitive(case("2-approach-slide-lift-?.csv"))
    assert degrees_between(push(learned), SLIDE) < 2.0
    travel = learned.primitive.goal.travel
    assert degrees_between(travel.axis, (1, 0, 0)) < 1.0
    assert 0.099 < travel.min_m < 0.111
    assert "from 3.0 to 6.0 s" in learned.warnings[0].message


def test_a_biased_wipe_has_three_steps():
    steps = learn_sequence(case("2b-with-2N-bias-?.csv")).steps
    for step, way in zip(steps, (-Z, SLIDE, Z), strict=True):
        assert degrees_between(push(step), way) < 2.0


def test_a_turned_sensor_is_named_with_the_mounting_that_mends_it():
    learned = learn_primitive(case("3-sensor-turned-?.csv"))
    (message,) = (w.message for w in learned.warnings if w.code == "wrong_frame")
    for words in ("stops along -y", "rises along -z", "w = 0.7071, x = 0.7071, y = 0, z = 0"):
        assert words in message
    assert learned.advice.confidence is Confidence.LOW
    mount = load_format(shared("cases/recordings/mount.toml"))
    mended = learn_primitive(case("3-sensor-turned-?.csv", mount))
    assert degrees_between(push(mended), -X - Y) < 5.0
    assert codes(mended) == {"air_left_out"}


def test_the_hands_force_leaves_the_direction_and_distance():
    plain = RecordingFormat()
    in_base = replace(plain, wrench=replace(plain.wrench, frame=Frame.BASE))
    learned = learn_primitive(case("4-hand-force-?.csv", in_base), BASE)
    assert degrees_between(push(learned), -Z) < 1.0
    travel = learned.primitive.goal.all_of[-1].travel
    assert travel.min_m < 0.2 < 0.21 < travel.max_m
    assert codes(learned) == {"hand_in_wrench", "seat_uncertain"}


def test_contact_that_rights_a_peg_is_no_flipped_sign():
    learned = learn_primitive(case("5-contact-rights-peg-?.csv"), BASE)
    assert degrees_between(push(learned), -Z) < 2.0
    assert len(learned.primitive.rotation.compliant_axes) == 3
    assert learned.warnings == ()


def test_hand_held_wandering_is_unused_and_the_slide_is_one_step():
    shown = case("6-hand-held-?.csv")
    learned = learn_sequence(shown, learning=BASE)
    for whole, cut, end_s in zip(shown, learned.demonstrations, (12, 13, 14), strict=True):
        assert not cut.left_out
        assert [part.unused for part in cut.segments] == [True, False, False, False, True]
        assert (cut.steps[1].start_s, cut.steps[1].end_s) == pytest.approx((3.3, end_s), abs=0.1)
        edges_s = [0.0, *(part.end_s for part in cut.segments)]
        assert edges_s == [*(part.start_s for part in cut.segments), whole.duration_s]
    assert degrees_between(push(learned.steps[1]), (-0.68, -0.73, 0.0)) < 5.0
    assert not learned.why_it_cannot_run


def test_wobble_is_no_turn():
    learned = learn_primitive(case("8-wobble.csv"))
    assert degrees_between(push(learned), -Z) < 3.0
    assert learned.primitive.rotation == Channel()


def runnable(shown):
    learned = learn_sequence(shown)
    assert not learned.why_it_cannot_run
    assert not any(each.left_out for each in learned.demonstrations)
    plan(chain([step.primitive for step in learned.steps]), Cell(), Limits())
    return learned


def test_the_whole_franka_wipe_is_a_job_and_its_stroke_a_primitive():
    shown = read("franka*/*.npz", "franka-cleaning")
    job = runnable(shown)
    parts = zip(job.steps, job.demonstrations[0].steps, strict=True)
    (stroke,) = (step for step, part in parts if part.start_s < 6.0 and part.end_s > 8.5)
    tool = Rotation.from_quat(shown[0].quaternion_xyzw[135])
    for learned in (stroke, learn_primitive(shown)):
        way, press = tool.apply(push(learned)), np.array([0.9, 8.9, -11.5])
        detour = degrees_between(Y, way) + degrees_between(way, press)
        assert detour < degrees_between(Y, press) + 5.0


def test_the_leuven_peg_is_a_job_that_pushes_between_minus_y_and_minus_z():
    for step in runnable(read("leuven*/peg/*.dat", "leuven-peg")).steps:
        assert degrees_between(-Y, push(step)) + degrees_between(push(step), -Z) < 95.0
