"""The paper's hose coupler and lever: the scenes, its findings, and their reproduction."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.hose import BLOCKAGE_M, TUG, attempt
from robot_io.control.direct import run_program
from robot_io.sim.hand import ToolMotion
from robot_io.sim.robot import SimSettings
from robot_io.sim.scene import DOWN, POINTING_DOWN
from robot_io.sim.scenes import lesson, make_scene
from robot_io.sim.scenes.hose import FLANGE_IN_TOOL_M, HoseScene, start_error
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.program import plan
from skills.cell import Limits
from skills.conditions import Condition
from skills.demonstration import Demonstration
from skills.geometry import add, compose, cross, matrix_from_rotation_vector, scale
from skills.learning.learner import learn_primitive
from skills.learning.results import Finding
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.segmenter import segment
from skills.learning.settings import LearningSettings
from skills.primitive import Channel
from skills.program import Outcome

SIM = SimSettings()
HOSE, LEVER = lesson("hose"), lesson("lever")
OPPOSITE_SIDES = (start_error(0.0, seed=1), start_error(180.0, seed=2))


@pytest.fixture
def robot():
    return SIM.open()


@cache
def taught(setup):
    """The demonstration, and when each of its phases began."""
    robot = SIM.open()
    demonstration = robot.teach(setup)
    assert robot.truth().success
    return demonstration, dict(robot.phases)


def cut_at_the_turn(setups, teach=taught):
    """As in the paper: the alignments, and the interlockings."""
    pairs = []
    for demonstration, began_s in map(teach, setups):
        turning = demonstration.time_s >= began_s["turn"]
        pairs.append([Demonstration(demonstration.samples[part]) for part in (~turning, turning)])
    return zip(*pairs, strict=True)


def run(robot, setup, *primitives):
    robot.reset(setup)
    program = plan(chain(primitives, retries=0), SIM.cell(), Limits())
    return run_program(robot, SIM.cell(), program, program.limits)


def assert_couples(robot, *primitives):
    """From a start in the plane of `OPPOSITE_SIDES` that neither of them shows."""
    start = SceneSetup(scene="hose", offset_m=(-0.003, 0, 0), tilt_rad=(0, math.radians(7.0), 0))
    result, _ = run(robot, start, *primitives)
    assert result.outcome is Outcome.GOAL_REACHED
    assert robot.truth().success


@cache
def learned_job():
    return learn_sequence([taught(setup)[0] for setup in HOSE.teach_from])


def learned_steps():
    return [step.primitive for step in learned_job().steps]


@pytest.mark.parametrize(
    ("turned_degrees", "pressed_m", "coupled"),
    [
        (90, 0.003, True),
        (75, 0.003, True),
        (45, 0.003, False),
        (0, 0.003, False),
        (90, -0.02, False),
    ],
)
def test_only_lugs_under_the_claws_withstand_the_pull(turned_degrees, pressed_m, coupled):
    turn = matrix_from_rotation_vector((0.0, 0.0, math.radians(turned_degrees)))
    tool = ToolMotion((0.0, 0.0, FLANGE_IN_TOOL_M[2] - pressed_m), compose(POINTING_DOWN, turn))
    assert make_scene(SceneSetup(scene="hose")).judge(tool).success is coupled


def test_alignment_has_a_push_with_one_compliant_axis_and_no_desired_rotation():
    alignments, _ = cut_at_the_turn(OPPOSITE_SIDES)
    primitive = learn_primitive(alignments).primitive
    assert primitive.translation.direction[2] > math.cos(math.radians(8.0))
    (across,) = primitive.translation.compliant_axes
    assert abs(across[0]) > 0.95
    assert primitive.rotation.direction is None


def test_alignment_turns_about_one_axis_but_the_work_test_frees_all_three():
    """The paper has one compliant axis here. Our flange does all the work of righting itself."""
    alignments, _ = cut_at_the_turn(OPPOSITE_SIDES)
    found = learn_primitive(alignments)
    assert found.evidence.rotation.finding is Finding.MOVED_BY_CONTACT
    assert found.evidence.rotation.work_ratio > 0.9
    assert len(found.primitive.rotation.compliant_axes) == 3
    _, sizes, axes = np.linalg.svd(found.evidence.rotation.mean_directions)
    assert abs(axes[0, 1]) > 0.95
    assert sizes[1] < 0.25 * sizes[0]


def test_a_helping_hand_and_no_work_test_give_the_papers_alignment(robot, monkeypatch):
    pushing = HoseScene.teach

    def also_righting(scene, hand):
        for effort in pushing(scene, hand):
            righting_nm = scale(cross(hand.tool.axis, DOWN), 2.0 * (effort.phase != "rest"))
            yield effort._replace(torque_nm=add(effort.torque_nm, righting_nm))

    monkeypatch.setattr(HoseScene, "teach", also_righting)
    pieces = cut_at_the_turn(OPPOSITE_SIDES, taught.__wrapped__)
    settings = LearningSettings(work_threshold=1.0, no_assembly=True)
    align, lock = (learn_primitive(each, settings) for each in pieces)
    assert align.evidence.rotation.finding is Finding.NO_DIRECTION
    (across,) = align.primitive.translation.compliant_axes
    (about,) = align.primitive.rotation.compliant_axes
    assert min(abs(across[0]), abs(about[1])) > 0.95
    assert_couples(robot, align.primitive, lock.primitive)


def test_interlocking_has_a_desired_rotation():
    _, interlockings = cut_at_the_turn(OPPOSITE_SIDES)
    primitive = learn_primitive(interlockings).primitive
    assert primitive.rotation.direction[2] > math.cos(math.radians(5.0))
    assert primitive.translation == Channel()


def test_alignment_and_interlocking_are_reproduced(robot):
    assert_couples(
        robot, *(learn_primitive(each).primitive for each in cut_at_the_turn(OPPOSITE_SIDES))
    )


def test_the_lever_has_fully_compliant_translation_and_is_reproduced(robot):
    found = learn_primitive([taught(setup)[0] for setup in LEVER.teach_from])
    assert found.evidence.translation.finding is Finding.MOVED_BY_CONTACT
    assert len(found.primitive.translation.compliant_axes) == 3
    assert found.primitive.rotation.direction[0] < -math.cos(math.radians(8.0))
    result, _ = run(robot, LEVER.try_from, found.primitive)
    assert result.outcome is Outcome.GOAL_REACHED
    assert robot.truth().success
    yielding_n = robot.truth().peak_force_n
    run(robot, LEVER.try_from, replace(found.primitive, translation=Channel(), timeout_s=5.0))
    assert robot.truth().peak_force_n > 1.5 * yielding_n


def test_the_uncut_coupling_is_cut_where_the_teacher_starts_to_turn():
    learned = learned_job()
    assert learned.warnings == ()
    for segmented, setup in zip(learned.demonstrations, HOSE.teach_from, strict=True):
        _, turning = segmented.segments
        assert turning.start_s == pytest.approx(taught(setup)[1]["turn"], abs=0.3)


def test_the_push_keeps_still_the_axis_that_the_turn_is_counted_about():
    push, turn = learned_steps()
    assert len(push.rotation.compliant_axes) == 2
    assert np.array(push.rotation.compliant_axes) @ turn.rotation.direction == pytest.approx([0, 0])


@pytest.mark.parametrize("scene", ["valley", "lever", "peg"])
def test_the_papers_single_motions_stay_one_step(scene):
    segmented, _, _ = segment([taught(setup)[0] for setup in lesson(scene).teach_from])
    assert {(len(each.segments), each.left_out) for each in segmented} == {(1, False)}


def test_the_learned_job_couples_and_stays_pressed_while_it_turns(robot):
    result, trace = run(robot, HOSE.try_from, *learned_steps())
    assert result.outcome is Outcome.GOAL_REACHED
    assert robot.truth().success
    # The arm has let go, so it is the claws that keep the gasket pressed.
    assert robot.truth().measures["gasket_pressed_m"] == pytest.approx(0.0025, abs=0.0003)
    _, turn = result.attempts
    turning = (trace.samples[:, 0] > turn.start_s + 0.3) & (trace.samples[:, 0] < turn.end_s)
    assert np.quantile(-trace.samples[turning, 10], 0.02) > 8.0


def test_a_blocked_coupler_fails_after_its_retries_backed_off_and_holding(robot):
    """This twist leaves the longest turn up to the blockage: the most like a whole one."""
    trial = attempt(
        robot, learned_steps(), replace(start_error(45.0, 0.0, 10.0), blockage_m=BLOCKAGE_M)
    )
    assert (trial.outcome, trial.tries, trial.coupled) == ("jammed", 3, False)
    assert trial.backed_off
    assert trial.drift_m < 0.003


@pytest.mark.parametrize(("blockage_m", "coupled"), [(None, True), (0.026, False)])
def test_a_tug_after_the_turn_tells_whether_the_lugs_have_caught(robot, blockage_m, coupled):
    push, turn = learned_steps()
    lenient = replace(turn, goal=Condition(elapsed_s=3.5), jam=None)
    result, _ = run(robot, SceneSetup(scene="hose", blockage_m=blockage_m), push, lenient, TUG)
    assert result.attempts[1].outcome is Outcome.GOAL_REACHED
    assert (result.outcome is Outcome.GOAL_REACHED) is robot.truth().success is coupled
