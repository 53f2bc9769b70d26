import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sequencer.program import plan
from sequencer.validation import find_problems
from service.formats.job_file import dump_job, parse_job
from skills.cell import Cell
from skills.errors import InvalidInputError
from skills.geometry import Quaternion
from skills.program import Outcome
from skills.spatial import Pose, abc_from_quaternion, quaternion_from_abc
from tests.sequencer.cell import NAMES, SimulatedCell

CELL = Cell(signals=NAMES)
TURNED = Pose((0.4, 0.1, 0.2), quaternion_from_abc(math.pi / 2, 0.0, 0.0))
angles = st.tuples(*[st.floats(-math.pi, math.pi)] * 3)


def bound(step, **poses):
    job = parse_job(f"poses: [pocket]\nsteps:\n- {step}").job
    return plan(job, CELL, poses=poses).job.steps[0]


@given(angles, angles)
def test_a_target_is_in_the_frame_of_its_pose(outer, inner):
    abc = ", ".join(f"{n}_rad: {angle}" for n, angle in zip("abc", inner, strict=True))
    to = f"{{position_m: [0.01, 0.02, 0.03], orientation: {{{abc}}}}}"
    pocket = Pose(TURNED.position_m, quaternion_from_abc(*outer))
    target = bound(f"move: {{relative_to: pocket, to: {to}}}", pocket=pocket).move.to
    a, b = Rotation.from_euler("ZYX", outer), Rotation.from_euler("ZYX", inner)
    assert target.position_m == pytest.approx(pocket.position_m + a.apply([0.01, 0.02, 0.03]))
    assert (Rotation.from_quat(target.orientation).inv() * a * b).magnitude() < 1e-9


@given(angles | st.tuples(st.floats(-3, 3), st.just(math.pi / 2), st.floats(-3, 3)))
def test_kuka_angles_read_back_as_the_same_turn(abc):
    back = abc_from_quaternion(quaternion_from_abc(*abc))
    assert (
        Rotation.from_euler("ZYX", back).inv() * Rotation.from_euler("ZYX", abc)
    ).magnitude() < 1e-6


def test_kuka_angles_are_degrees():
    to = "{position_m: [0, 0, 0], orientation: {A: 90, B: 0, C: 0}}"
    assert bound(f"move: {{to: {to}}}", pocket=TURNED).move.to.orientation == TURNED.orientation


def test_a_pose_stands_in_for_the_base_of_a_primitive_and_its_conditions():
    step = bound(
        """relative_to: pocket
  primitive: {frame: base, translation: {direction: [1, 0, 0], compliant_axes: [[0, 1, 0]]},
    goal: {all_of: [{travel: {min_m: 0.01, axis: [1, 0, 0]}}]}}
  abort: {force: {min_n: 30, axis: [1, 0, 0], frame: tool}}""",
        pocket=TURNED,
    )
    assert step.primitive.translation.direction == pytest.approx((0, 1, 0))
    assert step.primitive.translation.compliant_axes[0] == pytest.approx((-1, 0, 0))
    assert step.primitive.goal.all_of[0].travel.axis == pytest.approx((0, 1, 0))
    assert step.abort.force.axis == (1, 0, 0)


def test_moves_follow_the_pose_that_the_call_gives():
    cell = SimulatedCell()
    x, y, z = cell.home.position_m
    result = cell.run(
        """poses: [pocket]
steps:
- move: {relative_to: pocket, speed_m_per_s: 0.1}
- move: {relative_to: pocket, by_m: [0, 0.01, 0], frame: base}""",
        poses={"pocket": Pose((x + 0.02, y, z + 0.01), Quaternion(1.0, 0.0, 0.0, 0.0))},
    )
    assert result.outcome is Outcome.GOAL_REACHED
    assert cell.offset_m == pytest.approx([0.02, -0.01, 0.01], abs=0.001)


FAR = Pose((9.0, 0.0, 0.0), TURNED.orientation)
HERE = {"pocket": TURNED}


@pytest.mark.parametrize(
    ("step", "poses", "words"),
    [
        ("move: {relative_to: pocket}", {}, "needs the pose 'pocket'"),
        ("move: {relative_to: pocket}", HERE | {"poket": TURNED}, "did you mean 'pocket'"),
        ("move: {relative_to: tray}", HERE, "steps[0].move.relative_to: the job has no pose"),
        ("move: {relative_to: pocket}", {"pocket": FAR}, "(9, 0, 0), outside the workspace"),
        ("move: {relative_to: pocket, by_m: [0, 0, 0.1]}", HERE, "could mean two things"),
        ("{relative_to: pocket, primitive: {goal: {elapsed_s: 1}}}", HERE, "in base axes"),
        ("move: {to: {position_m: [0, 0, 0], orientation: {a: 1, w: 1}}}", HERE, "a, b and c"),
        ("set_signal: {name: griper}", HERE, "set_signal.name: the cell has no output called"),
        ("await_signal: {name: gripper}", HERE, "no input called 'gripper'"),
        ("set_signal: {name: gripper, index: 3}", HERE, "but output 'gripper' is 0"),
        ("{wait: {duration_s: 1}, abort: {signal: {name: x}}}", HERE, "abort.signal.name"),
        ("payload: {mass_kg: 20}", HERE, "payload.mass_kg: 20 kg weighs 196.2 N"),
        ("payload: {mass_kg: 2, center_in_tool_m: [0, 0, 50]}", HERE, "millimetres"),
        ("payload: {}", HERE, "either `mass_kg` or `weigh`"),
    ],
)
def test_refusals_name_their_cause(step, poses, words):
    with pytest.raises(InvalidInputError, match=re.escape(words)):
        bound(step, **poses)


def test_a_job_can_be_checked_and_written_without_its_poses():
    job = parse_job(
        """poses: [pocket, "007"]
on_stop: [{name: spindle, value: false}]
steps:
- {move: {relative_to: pocket}, abort: {signal: {name: part, value: false}}}
- move: {by_m: [0, 0, 0.01]}
- payload: {mass_kg: 0}"""
    ).job
    assert find_problems(job, CELL) == []
    assert parse_job(dump_job(job)).job == job == parse_job(dump_job(job, as_json=True)).job
