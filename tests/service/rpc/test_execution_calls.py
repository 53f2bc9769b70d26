"""The rules of motion, as a client meets them."""

import math
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from compliant_skills.v1 import robot_pb2, run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from service.cli.exchange import download_trace
from tests.service.harness import BRIEF, ENDLESS, eventually, refused, result_of, under_way


def ended(server, name):
    eventually(lambda: server.run(name).HasField("result"))
    return server.run(name).result


def assert_held(server, name):
    """The trace ends with the tool at rest, where it was when the run ended."""
    result, rows = server.run(name).result, download_trace(server.skills, name).rows
    assert rows[-1, 0] > result.duration_s + 0.25
    assert rows[-1, 3] == pytest.approx(result.final.pose.position_m.z, abs=5e-4)
    assert np.ptp(rows[-50:, 1:4], axis=0).max() < 5e-5


def run_names(server):
    return [run.name for run in server.skills.ListRuns(pb.ListRunsRequest(page_size=1000)).runs]


def test_a_run_streams_progress_then_one_result_and_is_stored(server):
    *progress, last = server.execute(primitive=ENDLESS, goal={"elapsed_s": 0.5})
    result = last.result
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED
    assert "0.5 s elapsed" in result.reason
    assert [each.progress.ended for each in progress if each.progress.HasField("ended")] == list(
        result.attempts
    )
    record = server.skills.GetRun(pb.GetRunRequest(run_name=result.run_name))
    assert record.run.result == result
    assert record.run.started_by.startswith("anonymous (ipv4:127.0.0.1:")
    assert record.job.steps[0].goal.elapsed_s == 0.5
    assert_held(server, result.run_name)
    assert [entry["run"] for entry in server.events("run ended")][-1] == result.run_name


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"timeout_s": 0.1}, "TIMED_OUT"),
        ({"limits": {"max_duration_s": 0.1}}, "TIMED_OUT"),
        ({"jam": {"elapsed_s": 0.1}}, "JAMMED"),
        ({"abort": {"elapsed_s": 0.1}}, "LIMIT_EXCEEDED"),
    ],
)
def test_a_motion_that_fails_is_a_result(server, fields, outcome):
    result = result_of(server.execute(primitive=ENDLESS, **fields))
    assert result.outcome == run_pb2.Outcome.Value(f"OUTCOME_{outcome}")
    assert result.final.HasField("pose")


@pytest.mark.parametrize(
    ("fields", "code", "start"),
    [
        ({}, "INVALID_ARGUMENT", "set exactly one of stored, primitive"),
        ({"stored": {"name": "unheard of"}}, "NOT_FOUND", "stored"),
        ({"stored": {}}, "INVALID_ARGUMENT", "stored.name"),
        ({"primitive": {"translation": {"direction": {"z": 1}}}}, "INVALID_ARGUMENT", "goal"),
        ({"primitive": BRIEF, "limits": {"max_force_n": 1999}}, "INVALID_ARGUMENT", "never widen"),
        ({"primitive": BRIEF, "force_cap_n": 500}, "INVALID_ARGUMENT", "force_cap_n"),
        ({"primitive": BRIEF, "goal": {"force": {"min_n": 90}}}, "INVALID_ARGUMENT", "goal"),
        ({"primitive": BRIEF, "speed_override": 0}, "INVALID_ARGUMENT", "speed_override"),
        ({"primitive": BRIEF, "speed_override": math.nan}, "INVALID_ARGUMENT", "speed_override"),
        ({"primitive": BRIEF, "run_name": "a\nb"}, "INVALID_ARGUMENT", "run_name"),
        (
            {"primitive": BRIEF | {"gains": {"stiffness_n_per_m": 0}}},
            "INVALID_ARGUMENT",
            "primitive.gains.stiffness_n_per_m",
        ),
        (
            {"primitive": BRIEF | {"gains": {"damping_ns_per_m": 2000}}},
            "INVALID_ARGUMENT",
            "unstable",
        ),
    ],
)
def test_a_refusal_is_a_status_and_stores_nothing(server, fields, code, start):
    before = run_names(server)
    with refused(code, start):
        list(server.execute(**fields))
    assert run_names(server) == before


def test_of_racing_callers_exactly_one_moves(paced):
    def try_to_start(_):
        try:
            return under_way(paced.execute(primitive=ENDLESS))
        except grpc.RpcError as error:
            return error.code()

    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(try_to_start, range(12)))
    assert answers.count(grpc.StatusCode.FAILED_PRECONDITION) == 11
    assert paced.state().mode == robot_pb2.ROBOT_MODE_BUSY
    with refused("FAILED_PRECONDITION", "under way"):
        paced.sim.ResetScene(sim_pb.ResetSceneRequest())


def test_the_same_name_never_moves_the_arm_twice(paced):
    first = under_way(paced.execute(primitive=ENDLESS, run_name="once"))
    second = under_way(paced.execute(primitive=ENDLESS, run_name="once"))
    with refused("FAILED_PRECONDITION", "under way"):
        paced.skills.DeleteRun(pb.DeleteRunRequest(run_name="once"))
    assert paced.skills.Stop(pb.StopRequest()).run_name == "once"
    results = [result_of(first), result_of(second)]
    results.append(result_of(paced.execute(primitive=ENDLESS, run_name="once")))
    assert [result.replayed for result in results] == [False, True, True]
    assert {(r.outcome, r.duration_s) for r in results} == {
        (run_pb2.OUTCOME_CANCELLED, results[0].duration_s)
    }
    paced.skills.DeleteRun(pb.DeleteRunRequest(run_name="once"))
    with refused("NOT_FOUND"):
        paced.run("once")
    with refused("FAILED_PRECONDITION", "deleted"):
        list(paced.execute(primitive=BRIEF, run_name="once"))
    assert [entry["run"] for entry in paced.events("run started")].count("once") == 1


def test_cancelling_holds_the_arm(paced):
    under_way(paced.execute(primitive=ENDLESS, speed_m_per_s=0.02, run_name="cancel")).cancel()
    assert ended(paced, "cancel").outcome == run_pb2.OUTCOME_CANCELLED
    assert_held(paced, "cancel")


def test_cancelling_at_any_moment_leaves_the_robot_free(paced):
    for wait_s in np.linspace(0.0005, 0.02, 12):
        with refused("DEADLINE_EXCEEDED"):
            list(paced.execute(primitive=ENDLESS, timeout=wait_s))
        paced.until_mode("READY")


def test_a_missed_deadline_holds_the_arm(paced):
    with refused("DEADLINE_EXCEEDED"):
        list(paced.execute(primitive=ENDLESS, run_name="late", timeout=1.5))
    assert ended(paced, "late").outcome == run_pb2.OUTCOME_CANCELLED
    assert_held(paced, "late")


CLIENT = f"""
import sys, grpc
from compliant_skills.v1 import skill_service_pb2 as pb, skill_service_pb2_grpc as rpc
stub = rpc.SkillServiceStub(grpc.insecure_channel(sys.argv[1], [("grpc.enable_http_proxy", 0)]))
list(stub.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive={ENDLESS}, run_name=sys.argv[2])))
"""


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_frozen_client_holds_the_arm(paced, how):
    with subprocess.Popen([sys.executable, "-c", CLIENT, paced.address, how.name]) as client:
        try:
            paced.until_mode("BUSY")
            under_way(paced.skills.WatchRun(pb.WatchRunRequest())).cancel()
            client.send_signal(how)
            assert ended(paced, how.name).outcome == run_pb2.OUTCOME_CANCELLED
        finally:
            client.kill()
    assert_held(paced, how.name)


def test_a_watcher_can_leave_without_stopping_the_run(paced):
    with refused("NOT_FOUND", "no run is under way"):
        list(paced.skills.WatchRun(pb.WatchRunRequest()))
    stream = under_way(paced.execute(primitive=ENDLESS, goal={"elapsed_s": 1.5}, run_name="seen"))
    under_way(paced.skills.WatchRun(pb.WatchRunRequest(run_name="seen"))).cancel()
    result = result_of(stream)
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED
    assert result_of(paced.skills.WatchRun(pb.WatchRunRequest(run_name="seen"))) == result


def test_a_client_that_never_reads_delays_nobody(server):
    unread = server.execute(primitive=ENDLESS, goal={"elapsed_s": 20}, run_name="unread")
    eventually(lambda: "unread" in run_names(server))
    assert ended(server, "unread").outcome == run_pb2.OUTCOME_GOAL_REACHED
    server.until_mode("READY")
    assert result_of(server.execute(primitive=BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED
    assert result_of(unread).run_name == "unread"


def test_pause_and_speed_need_the_run_that_they_name(paced):
    with refused("FAILED_PRECONDITION", "no primitive or job is running"):
        paced.skills.Pause(pb.PauseRequest())
    stream = under_way(paced.execute(primitive=ENDLESS, speed_override=0.5))
    assert next(stream).progress.speed_override == 0.5
    with refused("FAILED_PRECONDITION", "'other'"):
        paced.skills.Pause(pb.PauseRequest(run_name="other"))
    with refused("INVALID_ARGUMENT", "speed_override"):
        paced.skills.SetSpeedOverride(pb.SetSpeedOverrideRequest())


def test_a_tare_moves_nothing_and_is_not_a_run(server):
    before = run_names(server)
    response = server.skills.Tare(pb.TareRequest())
    assert "offset" in response.description
    assert abs(response.residual.force_n.z) < 1.0
    assert run_names(server) == before
