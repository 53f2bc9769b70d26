"""Takes as people really give them: slanted, tilted, with taps and lifts, in any tool frame."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.recordings import read_recording
from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive
from skills.learning.segmentation import learn_sequence
from skills.program import Outcome
from skills.spatial import Frame
from tests.shared_files import shared
from tests.skills.learning.fumbling import Fumbler
from tests.taught_jobs import displaced, primitives, run, shared_scene, shown


def takes(*names):
    return [read_recording(shared(f"faults/recordings/{n}.csv")).demonstration for n in names]


def three(kind):
    return takes(f"{kind}-1", f"{kind}-2", f"{kind}-3")


def degrees_between(one, other):
    return np.degrees(np.arccos(np.clip(np.dot(one, other), -1.0, 1.0)))


def codes(step):
    return {warning.code for warning in step.warnings}


def test_the_way_in_and_the_depth_survive_fumbling_in_any_frame_and_at_any_rate():
    def is_right(seed):
        cell = Fumbler(seed)
        step = learn_sequence([cell.take() for _ in range(3)]).steps[-1].primitive
        return (
            step.seat is not None
            and degrees_between(step.translation.direction, cell.way_in_tool) < 3.0
            and step.seat.depth_m == pytest.approx(cell.depth_m, abs=0.0015)
        )

    assert sum(map(is_right, range(1000, 1040))) >= 38


@pytest.mark.parametrize("kind", ["plain", "slanted", "far", "lifts", "tilted"])
def test_however_the_teacher_came_to_the_hole_it_is_one_insertion_that_seats(kind):
    (step,) = learn_sequence(three(kind)).steps
    seat = step.primitive.seat
    assert seat.depth_m == pytest.approx(0.03, abs=0.0015)
    assert seat.click is None
    setup = displaced(shared_scene("deep-plug"), fixture_offset_m=(0.002, 0.001, 0.0))
    result, _, truth = run([step.primitive], setup)
    assert (result.outcome, truth.success) == (Outcome.GOAL_REACHED, True)


def test_a_take_that_ends_short_is_named():
    (step,) = learn_sequence(takes("plain-1", "plain-2", "short")).steps
    (warning,) = (each for each in step.warnings if each.code == "short_of_seat")
    assert "short.csv" in warning.message
    assert " 4 mm" in warning.message
    assert step.primitive.seat.depth_m == pytest.approx(0.03, abs=0.0015)


@pytest.mark.parametrize("degrees", [10.0, 75.0])
def test_the_skill_is_the_same_in_a_turned_tool_frame(degrees):
    turn = Rotation.from_rotvec(np.radians(degrees) * np.array([0.6, 0.8, 0.0]))

    def turned(take):
        samples = take.samples.copy()
        samples[:, 4:8] = (Rotation.from_quat(samples[:, 4:8]) * turn).as_quat()
        samples[:, 8:] = turn.inv().apply(samples[:, 8:].reshape(-1, 3)).reshape(-1, 6)
        return Demonstration(samples)

    (plain,) = primitives("plug-latching")
    (step,) = learn_sequence([*map(turned, shown("plug-latching"))]).steps
    plug = step.primitive
    way = turn.apply(np.array(plug.translation.direction))
    assert degrees_between(way, plain.translation.direction) < 1.5
    assert plug.seat.depth_m == pytest.approx(plain.seat.depth_m, abs=0.0003)
    assert plug.seat.click.peak_n == pytest.approx(plain.seat.click.peak_n, abs=1.0)


@pytest.mark.parametrize(("kind", "aside_m"), [("cap", 0.0), ("off-axis", 0.008)])
def test_a_threads_pitch_and_axis_do_not_depend_on_where_it_was_logged(kind, aside_m):
    together, alone = (learn_sequence(three(kind)[:n]).steps[-1].primitive for n in (3, 1))
    for screw in (together, alone):
        assert 1000 * np.radians(screw.pitch_m_per_rad) == pytest.approx(0.0083, rel=0.1)
    assert np.hypot(*alone.center_in_tool_m[:2]) == pytest.approx(aside_m, abs=0.001)
    # Each take holds the cap on another side, so together they leave the axis to the thread.
    assert len(together.translation.compliant_axes) == 2 or not aside_m


def test_strokes_that_agree_only_in_the_base_are_learned_there_or_warned_of():
    strokes = takes("stroke-1", "stroke-2")
    for step in (learn_primitive(strokes), *learn_sequence(strokes).steps):
        assert step.primitive.frame is Frame.BASE or "frames_disagree" in codes(step)


def test_a_jump_of_the_pose_and_a_spike_of_the_wrench_are_named_with_their_times():
    plain, jump = takes("plain-1", "jump")
    samples = plain.samples.copy()
    samples[np.searchsorted(plain.time_s, 1.0), 10] = 700.0
    jump_s = jump.time_s[np.linalg.norm(np.diff(jump.position_m, axis=0), axis=1).argmax()]
    for take, code, at_s in (
        (jump, "pose_jump", jump_s),
        (Demonstration(samples, "spiked"), "wrench_spike", 1.0),
    ):
        (warning,) = (w for w in learn_primitive([take]).warnings if w.code == code)
        assert take.name in warning.message
        assert f"{at_s:.1f}" in warning.message
