"""Jobs that once moved the arm otherwise than they asked, in the simulation's peg scene."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.control.loop import ControlLoop
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import SceneSetup
from sequencer.program import plan
from sequencer.warnings import find_warnings
from service.formats.job_file import parse_job, read_job
from skills.errors import InvalidInputError
from skills.program import Outcome, Role
from skills.trace import Trace
from tests.shared_files import shared

AIR = (0, 0, 200)


def case(name):
    return read_job(shared(f"cases/jobs/{name}")).job


def written(*steps):
    return parse_job(f"steps: [{', '.join(steps)}]").job


def cell_at(offset_mm, cycle_s=0.004):
    setup = SceneSetup(offset_m=tuple(part / 1e3 for part in offset_mm))
    settings = SimSettings(setup=setup, cycle_s=cycle_s)
    return ControlLoop(settings.open(), settings.cell())


def run(job, where, speed=1.0, meddle=lambda run: None):
    """The result, and the tool's offset [mm] and summed turn [rad] in each cycle."""
    loop = where if isinstance(where, ControlLoop) else cell_at(where)
    program, controller = plan(job, loop.controller.cell), loop.controller
    controller.start(program, program.limits)
    controller.run.speed_override = speed
    while controller.run is not None:
        meddle(controller.run)
        loop.cycle()
    rows = Trace.from_bytes(loop.take_trace()).rows
    turns = Rotation.from_quat(rows[:, 4:8])
    turned_rad = np.cumsum((turns[1:] * turns[:-1].inv()).as_rotvec(), axis=0)
    return controller.events[-1], 1e3 * (rows[:, 1:4] - rows[0, 1:4]), turned_rad


def tries(result):
    return [attempt for attempt in result.attempts if attempt.role is Role.STEP]


def test_an_exact_half_turn_is_one_half_turn_at_the_speed_asked():
    result, _, turned_rad = run(case("half-turn.yaml"), AIR, speed=0.25)
    assert result.outcome is Outcome.GOAL_REACHED
    assert np.abs(np.diff(turned_rad[:, 2])).sum() == pytest.approx(math.pi, abs=0.1)
    assert np.abs(turned_rad[25:, 2] - turned_rad[:-25, 2]).max() / 0.1 < 1.3 * 0.25 * 0.5


@pytest.mark.parametrize("angle_rad", [math.pi, -3.1416])
@pytest.mark.parametrize("timeout", ["", "timeout_s: 1.6, on_failure: {retries: 1}"])
def test_a_half_turn_by_an_angle_keeps_its_sense(angle_rad, timeout):
    move = f"move: {{by_rad: [0, 0, {angle_rad}], frame: base, speed_rad_per_s: 2}}"
    result, _, turned_rad = run(written(f"{{{move}, {timeout}}}"), AIR)
    assert result.outcome is Outcome.GOAL_REACHED
    assert turned_rad[-1, 2] == pytest.approx(angle_rad, abs=0.02)


def test_a_half_turn_to_a_pose_and_back_does_not_wind_the_cables_up():
    there, back = (
        f"move: {{to: {{position_m: [0.5, 0, 0.41], orientation: {{{q}: 1}}}}, speed_rad_per_s: 2}}"
        for q in "yx"
    )
    _, _, turned_rad = run(written(there, back), AIR)
    assert np.abs(turned_rad[:, 2]).max() == pytest.approx(math.pi, abs=0.02)
    assert turned_rad[-1, 2] == pytest.approx(0.0, abs=0.02)


def test_a_blocked_screw_is_retraced_to_its_start_in_both_channels():
    result, offset_mm, turned_rad = run(case("blocked-screw.yaml"), (40, 0, 30))
    assert result.outcome is Outcome.TIMED_OUT
    assert offset_mm[:, 2].max() < 0.5
    assert turned_rad[:, 2].max() < 0.005
    assert offset_mm[-1] == pytest.approx([0.0] * 3, abs=1.1)
    assert turned_rad[-1] == pytest.approx([0.0] * 3, abs=0.011)


def test_a_row_of_probes_steps_along_and_leaves_each_contact_the_way_it_came():
    result, offset_mm, _ = run(case("probe-row.yaml"), (40, 0, 0))
    probed_mm = [1e3 * attempt.final.pose.position_m[1] for attempt in tries(result)[1:]]
    assert probed_mm == pytest.approx([0.0, 10.0, 20.0, 30.0], abs=1.0)
    low_mm = offset_mm[offset_mm[:, 2] < 27.0, 1]
    assert np.abs(low_mm - 10.0 * np.round(low_mm / 10.0)).max() < 1.1
    # As documented: the guard, and the momentum spread over the measure's window.
    assert max(a.peak_force_n for a in result.attempts) < 10.0 + 3.0 * 0.05 / 0.01


def test_a_retried_move_keeps_its_target():
    result, offset_mm, _ = run(case("retried-move.yaml"), (0, 0, 0))
    assert (result.outcome, len(result.attempts)) == (Outcome.GOAL_REACHED, 2)
    assert offset_mm[:, 2].max() == pytest.approx(50.0, abs=1.0)


@pytest.mark.parametrize(
    ("reaction", "end_mm"),
    [
        ("back_off: [{move: {by_m: [0, 0.005, -0.01], frame: base}}]", [10, 5, 30]),
        ("retry_from: aside, back_off: [move: {by_m: [0, 0, -0.01], frame: base}]", [10, 0, 30]),
    ],
)
def test_no_kind_of_retry_goes_further_than_asked(reaction, end_mm):
    job = written(
        "{name: aside, move: {by_m: [0.01, 0, 0], frame: base}}",
        "{move: {by_m: [0, 0, 0.03], frame: base}, timeout_s: 0.78, "
        f"on_failure: {{retries: 1, {reaction}}}}}",
    )
    result, offset_mm, _ = run(job, AIR)
    assert tries(result)[-1].number == 2
    assert offset_mm.max(axis=0) == pytest.approx(end_mm, abs=2.0)


def test_offsets_under_the_tolerance_are_made_and_add_up():
    result, offset_mm, _ = run(case("small-moves.yaml"), AIR)
    assert result.outcome is Outcome.GOAL_REACHED
    assert offset_mm[-1, 0] == pytest.approx(18.0, abs=0.3)


@pytest.mark.parametrize("between", [(), ("set_signal: {index: 0}",)])
def test_ten_pitches_add_up(between):
    pitch = "move: {by_m: [0.02, 0, 0], frame: base, speed_m_per_s: 0.2}"
    _, offset_mm, _ = run(written(*(pitch, *between) * 10), AIR)
    assert offset_mm[-1, 0] == pytest.approx(200.0, abs=1.0)


def test_a_move_after_a_primitive_starts_from_the_measured_pose():
    up = "move: {by_m: [0, 0, 0.01], frame: base}"
    touch = "primitive: {translation: {direction: [0, 0, 1]}, goal: {force: {min_n: 5}}}"
    result, _, _ = run(written(up, touch, up), (40, 0, 0))
    assert result.attempts[-1].travel_m == pytest.approx(0.01, abs=0.001)


def test_starting_outside_one_face_opens_no_other():
    result, offset_mm, _ = run(case("other-face.yaml"), (0, 0, 0))
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert offset_mm[:, 2].max() < 11.5  # the ceiling is 10 mm up


def test_neither_steps_nor_runs_renew_an_allowance():
    job, loop = case("creep-out.yaml"), cell_at((0, 0, 0))
    result, offset_mm, _ = run(job, loop)
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert offset_mm[:, 2].max() < 2.5
    one, loop = replace(job, steps=job.steps[:1]), cell_at((0, 0, 0))
    outcomes = [run(one, loop)[0].outcome for _ in range(3)]
    assert outcomes == [Outcome.GOAL_REACHED, Outcome.LIMIT_EXCEEDED, Outcome.LIMIT_EXCEEDED]
    down = replace(job, steps=written("move: {by_m: [0, 0, -0.01], frame: base}").steps)
    assert run(down, loop)[0].outcome is Outcome.GOAL_REACHED


def test_null_is_no_component_but_leaves_any_other_field_unset():
    with pytest.raises(InvalidInputError, match=r"line 1: .*position_m\.x: .* null"):
        case("null-target.json")
    with pytest.raises(InvalidInputError, match=r"orientation\.w: .* null"):
        written("move: {to: {position_m: [0, 0, 0], orientation: {x: 1, w: ~}}}")
    with pytest.raises(InvalidInputError, match="null"):
        written("move: {by_m: [null, 0, 0]}")
    move = written("move: {by_m: {y: 0.1}, by_rad: null, speed_m_per_s: null}").steps[0].move
    assert (move.by_m, move.by_rad, move.speed_m_per_s) == ((0.0, 0.1, 0.0), None, 0.05)


@pytest.mark.parametrize("negated", [False, True])
@pytest.mark.parametrize("after_s", [0.0, 0.5])
def test_a_pause_that_lets_the_load_off_is_no_click(after_s, negated):
    job = case("click.yaml")
    click = replace(job.steps[1], timeout_s=1.5)
    if negated:
        loaded = replace(job.steps[0].primitive.goal, hold_s=0.0)
        click = replace(click, goal=replace(loaded, force=None, none_of=(loaded,), hold_s=0.02))
    loop = cell_at((40, 0, 15))

    def pause(run):
        if len(events := loop.controller.events) >= 3:
            since_s = run.elapsed_s - events[2].start_s - after_s
            run.paused = 0.0 <= since_s < 0.5 or 0.6 < since_s < 0.9

    result, _, _ = run(replace(job, steps=(job.steps[0], click)), loop, meddle=pause)
    assert [a.outcome for a in result.attempts] == [Outcome.GOAL_REACHED, Outcome.TIMED_OUT]


def test_the_time_out_of_a_move_follows_its_distance():
    loop = cell_at(AIR, cycle_s=0.01)
    result, _, _ = run(case("slow-move.yaml"), loop)
    assert result.outcome is Outcome.GOAL_REACHED
    assert result.duration_s == pytest.approx(80.0, abs=1.0)


@pytest.mark.parametrize(("speed", "guard_n"), [(0.4, 10), (0.05, 3), (0.05, 0.8)])
def test_a_move_reaches_its_speed_whatever_its_guard(speed, guard_n):
    fields = f"by_m: [{speed}, 0, 0], speed_m_per_s: {speed}, guard_force_n: {guard_n}"
    job = written(f"move: {{{fields}}}")
    result, offset_mm, _ = run(job, AIR)
    assert result.outcome is Outcome.GOAL_REACHED
    assert (offset_mm[25:, 0] - offset_mm[:-25, 0]).max() / 100 == pytest.approx(speed, rel=0.1)
    assert find_warnings(job, SimSettings().cell()) == []


@pytest.mark.parametrize(
    ("step", "field", "words"),
    [
        ("move: {by_m: [0.02, 0, 0], speed_m_per_s: 0.4}", "move.speed_m_per_s", "at most 0.16"),
        (
            "{move: {to: {position_m: [0, 0.4, 0], orientation: {w: 1}}}, timeout_s: 5}",
            "timeout_s",
            "takes 8 s",
        ),
        (
            "{primitive: {translation: {direction: [0, 0, 1]}, goal: {elapsed_s: 1}}, "
            "speed_m_per_s: 0.4}",
            "speed_m_per_s",
            "at most 0.25",
        ),
        (
            "primitive: {translation: {direction: [0, 0, 1]}, goal: {travel: {min_m: 0.8}}}",
            "primitive.timeout_s",
            "takes 40 s",
        ),
    ],
)
def test_the_check_says_what_cannot_be_had(step, field, words):
    job = written("move: {to: {position_m: [0, 0, 0], orientation: {w: 1}}}", step)
    (warning,) = find_warnings(job, SimSettings().cell())
    assert warning.field == f"steps[1].{field}"
    assert words in warning.problem


def test_a_peg_that_skates_and_tilts_on_the_plate_is_brought_back_before_each_retry():
    job = written(
        """{on_failure: {retrace: true, retries: 1}, primitive: {
            translation: {direction: [0.15, 0, 1], compliant_axes: [[0, 1, 0], [1, 0, -0.15]]},
            rotation: {compliant_axes: [[1, 0, 0], [0, 1, 0]]},
            speed_m_per_s: 0.04, goal: {travel: {min_m: 0.5}},
            abort: {rotation: {min_rad: 0.2, axis: [0, 0, 1], across: true}}}}"""
    )
    result, offset_mm, turned_rad = run(job, (30, 0, 20))
    first, second = tries(result)
    assert "across" in first.reason
    assert np.abs(offset_mm[:, 0]).max() > 10.0
    assert second.start.position_m == pytest.approx(first.start.position_m, abs=0.0011)
    assert offset_mm[:, 2].max() < 1.0
    assert offset_mm[-1] == pytest.approx([0.0] * 3, abs=1.1)
    assert turned_rad[-1] == pytest.approx([0.0] * 3, abs=0.015)
