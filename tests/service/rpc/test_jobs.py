"""Jobs through a real server."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.job_file import parse_job, read_job
from tests.service.harness import eventually, refused, result_of, under_way

EXAMPLE = Path(__file__).parents[3] / "examples" / "jobs" / "fit-pegs.yaml"
PRESS_THEN_TURN = """
steps:
  - name: press
    primitive: {translation: {direction: [0, 0, 1]}, goal: {force: {min_n: 10}, hold_s: 0.1}}
  - set_signal: {index: 1}
  - await_signal: {index: 1}
  - name: turn
    primitive: {rotation: {direction: [0, 0, 1]}, goal: {rotation: {min_rad: 0.3}}}
  - set_signal: {index: 1, value: false}
"""
# So slow that the test has all the time it needs, until it lets the run go on at full speed.
RISE = """
steps:
  - name: rise
    primitive:
      frame: base
      translation: {direction: [0, 0, 1]}
      speed_m_per_s: 0.01
      goal: {travel: {min_m: 0.015}}
      timeout_s: 2
  - {name: rest, wait: {duration_s: 0.05}}
"""
UNSOUND = """steps:
  - {name: first, move: {by_m: [0, 0, 0.01], frame: base}}
  - stored: no-such-primitive
  - wait: {duration_s: 1}
    on_failure: {retries: 1, retry_from: frist}
"""


def execute(server, text, **fields):
    request = pb.ExecuteSequenceRequest(job=parse_job(text).message, **fields)
    return server.skills.ExecuteSequence(request)


def trace_of(server, name):
    """Time, height, force along the tool's z, and the commanded force."""
    rows = []
    for message in server.skills.DownloadTrace(pb.DownloadTraceRequest(run_name=name)):
        chunk, measured = message.chunk, message.chunk.measured
        commanded = chunk.command_fx, chunk.command_fy, chunk.command_fz
        rows += zip(measured.t, measured.z, measured.fz, *commanded, strict=True)
    return np.array(rows)


def test_the_example_streams_its_progress_step_by_step(server):
    *progress, last = execute(server, EXAMPLE.read_text(encoding="utf-8"))
    assert last.result.outcome == run_pb2.OUTCOME_GOAL_REACHED, last.result.reason
    names = [step.name for step in read_job(EXAMPLE).job.steps]
    assert [attempt.step for attempt in last.result.attempts] == names
    ended = [each.progress.ended for each in progress if each.progress.HasField("ended")]
    assert ended == list(last.result.attempts)


def test_the_example_reports_the_pegs_that_it_discarded(server):
    server.sim.ResetScene(sim_pb.ResetSceneRequest(setup={"blockage_m": 0.02}))
    result = result_of(execute(server, EXAMPLE.read_text(encoding="utf-8")))
    assert result.outcome == run_pb2.OUTCOME_JAMMED
    jammed = [(a.step, a.number) for a in result.attempts if a.outcome == run_pb2.OUTCOME_JAMMED]
    assert jammed == [(f"insert {peg}", number) for peg in (1, 2) for number in (1, 2, 3)]
    assert sum(a.role == run_pb2.ROLE_RECOVERY and a.step == "drop" for a in result.attempts) == 2


def test_the_peg_stays_pressed_from_step_to_step(server):
    result = result_of(execute(server, PRESS_THEN_TURN))
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED, result.reason
    assert server.sim.GetGroundTruth(sim_pb.GetGroundTruthRequest()).truth.success
    assert all(first.end_s == second.start_s for first, second in pairwise(result.attempts))
    rows = trace_of(server, result.run_name)
    rows = rows[(rows[:, 0] > result.attempts[0].end_s - 0.01) & (rows[:, 0] < result.duration_s)]
    assert np.diff(rows[:, 0]) == pytest.approx(0.002)
    assert rows[:, 5].min() > 10.0
    assert -rows[:, 2].max() > 8.0
    assert np.abs(np.diff(rows[:, 3:], axis=0)).max() < 0.5


def test_a_job_can_be_slowed_paused_and_resumed_without_timing_out(paced):
    stream = under_way(execute(paced, RISE, speed_override=0.05))
    eventually(lambda: next(stream).progress.elapsed_s > 1.0)
    paced.skills.Pause(pb.PauseRequest())
    paused_s = eventually(lambda: (p := next(stream).progress).paused and p.elapsed_s)
    eventually(lambda: next(stream).progress.elapsed_s > paused_s + 1.0)
    paced.skills.SetSpeedOverride(pb.SetSpeedOverrideRequest(speed_override=1.0))
    paced.skills.Resume(pb.ResumeRequest())
    result = result_of(stream)

    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED, result.reason
    assert [attempt.step for attempt in result.attempts] == ["rise", "rest"]
    rise_s = result.attempts[0].end_s
    assert rise_s > 2.0  # its time-out, which stretched and then stood still
    rows = trace_of(paced, result.run_name)

    def speed(start_s, end_s):
        first, last = np.interp([start_s, end_s], rows[:, 0], rows[:, 1])
        return (last - first) / (end_s - start_s)

    assert 0.0 <= speed(0.0, 1.0) + 1e-5 < 0.001
    assert abs(speed(paused_s + 0.3, paused_s + 1.0)) < 1e-4
    assert speed(rise_s - 0.5, rise_s) == pytest.approx(0.01, rel=0.1)


def test_an_unsound_job_moves_nothing_and_each_problem_gets_its_line(server, tmp_path):
    before = server.state().tool.pose.position_m.z
    with refused("NOT_FOUND", "job.steps[1].stored", "no-such-primitive"):
        result_of(execute(server, UNSOUND))
    assert server.state().tool.pose.position_m.z == pytest.approx(before, abs=1e-4)
    request = pb.ValidateJobRequest(job=parse_job(UNSOUND).message)
    fields = {problem.field for problem in server.skills.ValidateJob(request).problems}
    assert fields == {"steps[1].stored", "steps[2].on_failure.retry_from"}
