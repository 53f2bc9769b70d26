"""Three uncut demonstrations and default settings, then a fixture that is somewhere else."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.assembly.trials import replay
from compliant_skills.v1 import primitive_pb2
from robot_io.sim.scenes import lesson
from robot_io.sim.scenes.hose import start_error
from robot_io.sim.values import SceneSetup
from service.messages import from_message, to_message
from service.reports.words import primitive_facts
from skills.assembly import Guide
from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive
from skills.learning.segmentation import learn_sequence
from skills.learning.settings import FrameChoice, LearningSettings
from skills.primitive import Cruise, Primitive
from skills.program import Cause, Outcome, Role
from tests.taught_jobs import ROBOT, displaced, learned, primitives, run, shown

STEPS = {
    "pin-chamfered": 1,
    "pin-plain": 1,
    "plug-latching": 1,
    "drive-square": 1,
    "nist-usb": 1,
    "key-turn": 2,
    "keyhole-slide": 2,
    "button": 2,
    "corner-block": 3,
    "slope-wipe": 3,
    "knob": 1,
}


def done(steps, setup):
    result, _, truth = run(steps, setup)
    return result.outcome is Outcome.GOAL_REACHED and truth.success


@pytest.mark.parametrize("job", STEPS)
def test_the_job_is_done_on_a_displaced_fixture(job):
    steps = primitives(job)
    assert len(steps) == STEPS[job]
    assert done(steps, displaced(job))
    assert [from_message(to_message(p, primitive_pb2.Primitive), Primitive) for p in steps] == steps
    for whole, cut in zip(shown(job), learned(job).demonstrations, strict=True):
        edges_s = np.array([(each.start_s, each.end_s) for each in cut.segments]).ravel()
        assert [0.0, *edges_s[1::2]] == pytest.approx([*edges_s[::2], whole.duration_s])


@pytest.mark.parametrize("job", ["pin-plain", "plug-latching", "corner-block", "slope-wipe"])
def test_with_the_hand_in_the_wrench_too(job):
    assert done(primitives(job, hand=True), displaced(job))


@pytest.mark.parametrize("job", ["pin-plain", "slope-wipe"])
def test_a_recording_at_100_hz_is_learned_as_it_is(job):
    slow = [
        Demonstration(each.samples[:: round(len(each.samples) / each.duration_s / 100)])
        for each in shown(job)
    ]
    for each in slow:
        each.samples.flags.writeable = False  # as they come from the database
    steps = learn_sequence(slow, learning=LearningSettings(keep_offset=True)).steps
    assert done([step.primitive for step in steps], displaced(job))


def test_a_cruise_is_among_the_facts():
    quick = replace(primitives("knob")[0], cruise=Cruise(factor=2.5, until_rad=np.pi / 4))
    assert primitive_facts(quick)["Speed"].endswith("2.5 times that over the first 45°")


def test_what_is_learned_matches_the_scene():
    (step,) = learned("pin-plain").steps
    pin = step.primitive
    assert pin.translation.direction == pytest.approx((0.0, 0.0, 1.0), abs=0.03)
    assert pin.center_in_tool_m == pytest.approx((0.0, 0.0, 0.1), abs=0.01)
    assert pin.seat.depth_m == pytest.approx(0.015, abs=0.0003)
    assert (pin.seat.guide, pin.seat.click) == (Guide.ENCLOSED, None)
    assert 17.0 < pin.seat.press_n < 26.0
    assert pin.search.range_m >= 0.005
    assert not step.warnings
    assert "sweep tilted" in step.summary
    assert "past the entry" in primitive_facts(pin)["Seat"]
    assert primitives("drive-square")[0].search.twist_rad > 0.35 > pin.search.twist_rad


def test_a_click_is_learned_and_required():
    (plug,) = primitives("plug-latching")
    assert plug.seat.click.before_seat_m == pytest.approx(0.0026, abs=0.0004)
    result, _, _ = run([plug], displaced("plug-latching", defect="no-click"))
    assert result.cause is Cause.NO_CLICK


def test_a_teacher_who_never_met_the_rim_is_told_that_the_seat_is_uncertain():
    (step,) = learned("plug-rectangular").steps
    assert [warning.code for warning in step.warnings] == ["seat_uncertain"]
    assert "rim" in step.advice.next_steps[0]


def test_each_slide_keeps_to_the_faces_met_before_it():
    land, first, second = primitives("corner-block")
    assert land.seat.guide is Guide.OPEN
    assert [face.direction for face in second.faces] == [
        pytest.approx((0, 0, 1), abs=0.05),
        pytest.approx(first.slide_direction, abs=0.02),
    ]


def test_one_primitive_is_learned_alike_in_either_frame_and_with_a_stated_uncertainty():
    settings = LearningSettings(frame=FrameChoice.BASE, uncertainty_m=0.008)
    pin = learn_primitive(shown("pin-plain"), settings).primitive
    assert pin.translation.direction == pytest.approx((0.0, 0.0, -1.0), abs=1e-3)
    assert pin.search.range_m == 0.008
    assert done([pin], displaced("pin-plain", fixture_offset_m=(0.007, 0.0, 0.0)))


def test_without_assembly_there_is_no_search_and_the_pin_misses():
    steps = learn_sequence(shown("pin-plain"), learning=LearningSettings(no_assembly=True)).steps
    assert not any(step.primitive.seat for step in steps)
    assert not done([step.primitive for step in steps], displaced("pin-plain"))


def test_a_client_that_drops_the_new_fields_gets_a_plain_goal_that_cannot_pass_the_rim():
    plain = [each.plain() for each in primitives("pin-plain")]
    assert done(plain, SceneSetup(scene="pin-plain"))
    assert run(plain, displaced("pin-plain"))[0].outcome is not Outcome.GOAL_REACHED


def test_the_papers_peg_beside_its_hole_ends_near_where_it_landed_on_every_try():
    peg = lesson("peg")
    settings = LearningSettings(symmetry_axis_in_tool=peg.symmetry_axis_in_tool)
    insert = learn_primitive([ROBOT.teach(each) for each in peg.teach_from], settings).primitive
    result, _, truth = run([insert], SceneSetup(offset_m=(0.03, 0.0, 0.02)), retries=2)
    assert result.outcome is not Outcome.GOAL_REACHED
    assert not truth.success
    start_m = result.attempts[0].start.position_m
    for attempt in (each for each in result.attempts if each.role is Role.STEP):
        assert np.linalg.norm(np.subtract(attempt.start.position_m, start_m)) < 0.003
        assert attempt.travel_m < 0.03
        assert attempt.rotation_rad < 0.35
    result, _, truth = run([insert], peg.try_from)
    assert truth.success
    assert "for 0.4 s" in result.reason  # a certain seat is not rocked


def test_grit_that_keeps_the_lugs_from_the_claws_is_no_success():
    steps = learn_sequence([ROBOT.teach(each) for each in lesson("hose").teach_from]).steps
    gritty = replace(start_error(40.0, twist_degrees=-10.0), blockage_m=0.024)
    result, _, truth = run([step.primitive for step in steps], gritty)
    assert (result.outcome, truth.success) == (Outcome.JAMMED, False)


def test_a_landing_and_slides_that_the_segmenter_left_whole_are_cut():
    assert len(replay("corner-block", 3, 0, hand_in_wrench=True).learned.steps) == 3


@pytest.mark.parametrize("case", [("nist-dsub", 4, 1), ("button", 2, 0)])
def test_a_surface_that_the_part_dipped_into_is_the_seat_only_if_it_gives_way(case):
    trial = replay(*case, hand_in_wrench=True).trial
    assert trial.reported
    assert trial.done
