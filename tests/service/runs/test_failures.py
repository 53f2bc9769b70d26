"""What is left when the service, its control process or its disk fails."""

import contextlib
import os
import resource
import signal

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from compliant_skills.v1 import robot_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.control.wire import SERVICE_SILENCE_S
from service.cli.exchange import download_trace
from tests.service.harness import (
    BRIEF,
    ENDLESS,
    Server,
    cskill,
    eventually,
    refused,
    result_of,
    under_way,
)
from tests.service.recordings import straight_move, upload_requests

REAL_TIME = "[sim]\nreal_time_factor = 1"


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def health(server, name):
    request = health_pb2.HealthCheckRequest(service=name)
    response = health_pb2_grpc.HealthStub(server.channel).Check(request)
    return response.status == response.SERVING


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("own") / "data", config=REAL_TIME) as running:
        running.wait_for("serving")
        yield running


def test_sigterm_cancels_and_sigkill_interrupts_and_neither_resumes(tmp_path):
    with Server(tmp_path / "data", config=REAL_TIME) as server:
        ref = server.skills.SavePrimitive(pb.SavePrimitiveRequest(name="p", primitive=ENDLESS)).ref
        stream = under_way(server.execute(stored=ref, run_name="terminated"))
        server.process.terminate()
        result = result_of(stream)
        assert (result.outcome, result.reason) == (
            run_pb2.OUTCOME_CANCELLED,
            "the service is shutting down",
        )
        assert server.process.wait(60) == 0
    with Server(tmp_path / "data", config=REAL_TIME) as server:
        assert server.run("terminated").result == result
        assert len(download_trace(server.skills, "terminated").rows) > 100
        stream = under_way(server.execute(stored=ref, run_name="killed"))
        control = psutil.Process(server.control_pid)
        server.process.kill()
        eventually(lambda: gone(control))
    with Server(tmp_path / "data", "--robot", "none") as server:
        again = result_of(server.execute(stored=ref, run_name="killed"))
        assert (again.outcome, again.replayed) == (run_pb2.OUTCOME_INTERRUPTED, True)
        assert server.state().mode == robot_pb2.ROBOT_MODE_ABSENT
        with refused("FAILED_PRECONDITION", "no robot"):
            list(server.execute(stored=ref))


def test_the_control_process_loads_neither_jax_nor_grpc(own):
    def libraries(pid):
        return " ".join(part.path for part in psutil.Process(pid).memory_maps())

    assert result_of(own.execute(primitive=BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED
    for library in ("jaxlib", "cygrpc"):
        assert library in libraries(own.process.pid)
        assert library not in libraries(own.control_pid)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_end_of_the_control_process_is_a_fault_that_latches(own, how):
    gripper = {"steps": [{"set_signal": {"index": 2}}, {"primitive": ENDLESS}]}
    stream = under_way(own.skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=gripper)))
    assert health(own, "ready")
    os.kill(own.control_pid, how)
    assert result_of(stream).outcome == run_pb2.OUTCOME_FAULT
    eventually(lambda: own.state().reason == "the control process died")
    eventually(lambda: not health(own, "ready"))
    assert health(own, "")
    with refused("FAILED_PRECONDITION", "ClearFault"):
        list(own.execute(primitive=BRIEF))
    state = own.skills.ClearFault(pb.ClearFaultRequest()).state
    assert (state.mode, state.outputs) == (robot_pb2.ROBOT_MODE_READY, 0b100)
    eventually(lambda: health(own, "ready"))
    assert result_of(own.execute(primitive=BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_a_frozen_control_process_is_ended_and_stop_is_still_answered(own):
    stream = under_way(own.execute(primitive=ENDLESS))
    control = psutil.Process(own.control_pid)
    control.suspend()
    own.skills.Stop(pb.StopRequest(), timeout=30)
    assert result_of(stream).outcome == run_pb2.OUTCOME_FAULT
    eventually(lambda: gone(control))
    own.skills.ClearFault(pb.ClearFaultRequest())


def test_a_clear_fault_that_is_cut_short_still_gives_a_sound_process(own):
    os.kill(own.control_pid, signal.SIGKILL)
    own.until_mode("FAULT")
    with contextlib.suppress(grpc.RpcError):
        own.skills.ClearFault(pb.ClearFaultRequest(), timeout=0.1)
    own.skills.ClearFault(pb.ClearFaultRequest())
    result = result_of(own.execute(primitive=ENDLESS, goal={"elapsed_s": SERVICE_SILENCE_S + 0.5}))
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_a_frozen_service_does_not_leave_the_arm_running(own):
    stream = under_way(own.execute(primitive=ENDLESS, run_name="frozen"))
    control = psutil.Process(own.control_pid)
    own.process.send_signal(signal.SIGSTOP)
    try:
        # A simulation at rest takes no steps, and so no time.
        eventually(lambda: control.cpu_percent(0.7) == 0.0)
    finally:
        own.process.send_signal(signal.SIGCONT)
    eventually(lambda: own.run("frozen").HasField("result"))
    assert "service stopped responding" in own.run("frozen").result.reason
    stream.cancel()
    own.skills.ClearFault(pb.ClearFaultRequest())


def test_on_a_full_disk_the_arm_stops_properly_and_nothing_new_starts(own):
    eventually(lambda: health(own, "ready"))
    stream = under_way(own.execute(primitive=ENDLESS, run_name="full"))
    usual = resource.prlimit(own.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(own.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        with refused("RESOURCE_EXHAUSTED", "full"):
            own.skills.UploadDemonstration(upload_requests(straight_move()))
        own.skills.Stop(pb.StopRequest())
        result = result_of(stream)
        assert result.outcome == run_pb2.OUTCOME_CANCELLED
        assert "full" in result.storage_problem
        assert own.run("full").result.outcome == run_pb2.OUTCOME_CANCELLED
        with refused("RESOURCE_EXHAUSTED", "full"):
            list(own.execute(primitive=BRIEF))
        assert own.state().mode == robot_pb2.ROBOT_MODE_READY
    finally:
        resource.prlimit(own.process.pid, resource.RLIMIT_FSIZE, usual)
    assert not result_of(own.execute(primitive=BRIEF)).storage_problem
    assert own.run("full").result.outcome == run_pb2.OUTCOME_CANCELLED


def test_two_services_share_neither_a_data_folder_nor_a_port(own, tmp_path):
    for listen, folder, words in (
        ("127.0.0.1:0", own.data_dir, "another service is using"),
        (own.address, tmp_path, "cannot listen"),
    ):
        second = cskill("serve", "--robot", "none", "--listen", listen, "--data-dir", folder)
        assert second.returncode == 2
        assert words in second.stderr
