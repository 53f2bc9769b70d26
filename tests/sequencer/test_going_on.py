import pytest

from skills.control.course import gap
from skills.errors import InvalidInputError, NotReadyError
from skills.program import Outcome
from tests.sequencer.cell import INSERT, SimulatedCell

UP = {
    "a move": "move: {by_m: [0, 0, 0.04], frame: base}",
    "a primitive": """primitive: {frame: base, translation: {direction: [0, 0, 1]},
      speed_m_per_s: 0.04, goal: {travel: {min_m: 0.04}}}""",
}


def above(height_m):
    return lambda cell: cell.offset_m[2] > height_m


@pytest.mark.parametrize("kind", UP)
def test_a_motion_that_is_stopped_twice_still_ends_where_the_job_says(kind):
    cell, job = SimulatedCell(), f"steps:\n- {{name: up, {UP[kind]}}}"
    assert cell.run(job, above(0.012)).outcome is Outcome.CANCELLED
    assert cell.run(job, above(0.026), from_step="up").outcome is Outcome.CANCELLED
    assert cell.run(job, from_step="up").outcome is Outcome.GOAL_REACHED
    assert cell.offset_m[2] == pytest.approx(0.04, abs=0.002)
    assert cell.furthest_m < 0.042


def two_rises(between=""):
    rise = """primitive: {{frame: base, translation: {{direction: [0, 0, 1]}},
      speed_m_per_s: 0.02, goal: {{travel: {{min_m: {}}}}}}}"""
    return (
        f"steps:\n- {{name: a, {rise.format(0.01)}}}\n{between}- {{name: b, {rise.format(0.012)}}}"
    )


@pytest.mark.parametrize("stop_m", [0.012, 0.018])
def test_starting_from_a_motion_that_was_finished_counts_no_way_twice(stop_m):
    cell = SimulatedCell()
    assert cell.run(two_rises(), above(stop_m)).attempts[-1].step == "b"
    assert cell.run(two_rises(), from_step="a").outcome is Outcome.GOAL_REACHED
    assert cell.offset_m[2] == pytest.approx(0.022, abs=0.002)


def test_a_signal_between_two_motions_is_not_skipped_in_silence():
    cell, job = SimulatedCell(), two_rises("- {set_signal: {index: 5}}\n")
    assert cell.run(job, above(0.018)).outcome is Outcome.CANCELLED
    with pytest.raises(NotReadyError):
        cell.run(job, from_step="a")


TURNS = """steps:
- {name: rise, move: {by_m: [0, 0, 0.03], by_rad: [0, 0, 3.14], frame: base, speed_rad_per_s: 2}}
- {name: rest, wait: {duration_s: 0.2}}
- name: screw
  primitive: {translation: {direction: [0, 0, -1]}, rotation: {direction: [0, 0, 1]},
    pitch_m_per_rad: 0.005, speed_rad_per_s: 1.2, goal: {rotation: {min_rad: 3, axis: [0, 0, 1]}}}
"""


@pytest.mark.parametrize("stop_s", [0.2, 1.0, 1.8, 2.2, 3.0, 4.5])
def test_wherever_a_job_of_turns_is_stopped_it_ends_as_it_would_have(stop_s):
    cell = SimulatedCell()
    stopped = cell.run(TURNS, lambda cell: cell.loop.robot_s > stop_s)
    assert stopped.outcome is Outcome.CANCELLED
    result = cell.run(TURNS, from_step=stopped.attempts[-1].step)
    assert result.outcome is Outcome.GOAL_REACHED, result.reason
    assert gap(cell.home, cell.tool.pose)[1] == pytest.approx((0.0, 0.0, 0.14), abs=0.1)
    assert 0.039 < cell.offset_m[2] < 0.046  # in the air, the push lags the turn at each start


@pytest.mark.parametrize("down_m", [0.008, 0.017, 0.028])
def test_a_stopped_insertion_finishes(down_m):
    cell = SimulatedCell(offset_m=(0.0006, 0.0, 0.0))
    job = f"steps:\n- {{name: insert, primitive: {INSERT}}}"
    assert cell.run(job, lambda cell: cell.offset_m[2] < -down_m).outcome is Outcome.CANCELLED
    assert not cell.robot.truth().success
    result = cell.run(job, from_step="insert")
    assert result.outcome is Outcome.GOAL_REACHED, result.reason
    assert cell.robot.truth().success


def test_going_on_finds_a_missing_seat_no_deeper_than_one_run_would():
    cell, job = SimulatedCell(defect="missing"), f"steps:\n- {{name: insert, primitive: {INSERT}}}"
    cell.run(job, lambda cell: cell.offset_m[2] < -0.025)
    assert cell.run(job, from_step="insert").outcome is Outcome.JAMMED
    assert cell.furthest_m < 0.035 + 0.007 + 0.002


def test_a_step_whose_reference_is_lost_is_refused():
    cell, job = SimulatedCell(), f"steps:\n- {{name: up, {UP['a move']}}}"
    cell.run(job, above(0.02))
    attempts = cell.attempts
    cell.run("steps: [move: {by_m: [0.02, 0, 0], frame: base}]")
    for cell.attempts, words in ((attempts, "neither there"), (None, "cut off")):
        with pytest.raises(NotReadyError, match=words):
            cell.run(job, from_step="up")


def test_a_retry_never_reaches_back_into_skipped_steps():
    result = SimulatedCell().run(
        """steps:
- {name: aside, move: {by_m: [0.03, 0, 0]}}
- name: ready
  await_signal: {index: 5}
  timeout_s: 0.05
  on_failure: {retries: 1, retry_from: aside}""",
        from_step="ready",
    )
    assert [attempt.step for attempt in result.attempts] == ["ready", "ready"]


@pytest.mark.parametrize("skipped", ["tare: {}", "payload: {weigh: true}"])
def test_what_was_measured_can_be_skipped_only_while_it_is_in_force(skipped):
    cell = SimulatedCell()
    job = f"steps:\n- {{name: measure, {skipped}}}\n- {{name: rest, wait: {{duration_s: 0.01}}}}"
    with pytest.raises(NotReadyError, match=r"'measure', whose .* is not in force"):
        cell.run(job, from_step="rest")
    with pytest.raises(InvalidInputError, match="did you mean 'rest'"):
        cell.run(job, from_step="rst")
    cell.run(job)
    assert [attempt.step for attempt in cell.run(job, from_step="rest").attempts] == ["rest"]


def test_a_declared_payload_is_restored_and_checked():
    result = SimulatedCell().run(
        "steps: [{name: carry, payload: {mass_kg: 2}}, {name: on, move: {by_m: [0.02, 0, 0]}}]",
        from_step="on",
    )
    assert [(a.step, a.outcome) for a in result.attempts] == [("carry", Outcome.JAMMED)]
