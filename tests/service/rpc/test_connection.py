"""Stop, the dead man's switch and the logs, when links are slow and callers fall silent."""

import fcntl
import json
import socket
import subprocess
import sys
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from tests.service.harness import BRIEF, ENDLESS, Server, refused, result_of, under_way
from tests.service.link import Link
from tests.service.recordings import straight_move, upload_requests


@pytest.mark.parametrize(
    ("method", "request_"),
    [
        ("ExecutePrimitive", pb.ExecutePrimitiveRequest(primitive=BRIEF)),
        ("ExecuteSequence", pb.ExecuteSequenceRequest(job={"steps": [{"primitive": BRIEF}] * 99})),
        ("RecordDemonstration", pb.RecordDemonstrationRequest(duration_s=0.1)),
    ],
)
def test_stop_cancels_a_run_whose_request_is_still_on_its_way(server, method, request_):
    stopped = threading.Event()

    def late():
        stopped.wait()
        yield request_.SerializeToString()

    stream = server.channel.stream_stream(
        f"/compliant_skills.v1.SkillService/{method}",
        response_deserializer=getattr(pb, f"{method}Response").FromString,
    )(late())
    server.state()  # its headers have arrived once a later call is answered
    server.skills.Stop(pb.StopRequest())
    stopped.set()
    result = result_of(stream)
    assert (result.outcome, len(result.attempts)) == (run_pb2.OUTCOME_CANCELLED, 0)
    assert result_of(server.execute(primitive=BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_stop_cancels_a_job_that_waits_behind_other_work(paced):
    check = pb.ValidateJobRequest(job={"steps": [{"primitive": BRIEF}] * 400})
    checks = [paced.skills.ValidateJob.future(check) for _ in range(8)]
    job = {"steps": [{"primitive": ENDLESS | {"goal": {"elapsed_s": 1}, "timeout_s": 2}}] * 120}
    assert pb.ExecuteSequenceRequest(job=job).ByteSize() > 5000
    stream = paced.skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=job), timeout=30)
    paced.state()
    paced.skills.Stop(pb.StopRequest())
    assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED
    assert all(each.result() is not None for each in checks)


def test_a_run_ends_without_heartbeats_although_pings_are_answered(paced):
    result = result_of(paced.execute(primitive=ENDLESS, heartbeat_timeout_s=0.3, timeout=30))
    assert result.outcome == run_pb2.OUTCOME_CANCELLED
    assert result.reason == "the caller sent no heartbeat for 0.3 s"
    assert not paced.skills.Heartbeat(pb.HeartbeatRequest(run_name=result.run_name)).under_way


def test_one_runs_watchdog_never_ends_the_next(paced):
    result_of(paced.execute(primitive=BRIEF, heartbeat_timeout_s=1.0))
    later = result_of(paced.execute(primitive=ENDLESS, goal={"elapsed_s": 1.0}))
    assert later.outcome == run_pb2.OUTCOME_GOAL_REACHED


@pytest.mark.parametrize("timeout_s", [0.0, -1.0, float("nan"), float("inf")])
def test_a_heartbeat_time_out_that_could_not_work_is_refused(server, timeout_s):
    with refused("INVALID_ARGUMENT", "heartbeat_timeout_s"):
        list(server.execute(primitive=BRIEF, heartbeat_timeout_s=timeout_s))


def test_a_backup_arrives_over_a_slow_link_beside_a_run(tmp_path):
    with Server(tmp_path / "data", config="[sim]\nreal_time_factor = 1") as server:
        server.skills.UploadDemonstration(upload_requests(straight_move(80_000)))
        with Link(server.address, 20e6) as link, grpc.insecure_channel(link.address) as channel:
            skills = SkillServiceStub(channel)
            run = under_way(skills.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=ENDLESS)))
            assert sum(len(part.data) for part in skills.Backup(pb.BackupRequest())) > 9e6
            skills.Stop(pb.StopRequest())
            assert result_of(run).reason.startswith("stopped by")


def test_an_idle_client_may_ping(server):
    ping, acknowledged, go_away = 6, 1, 7

    def frame(kind, body=b""):
        return len(body).to_bytes(3, "big") + bytes([kind, 0, 0, 0, 0, 0]) + body

    host, port = server.address.split(":")
    with socket.create_connection((host, int(port)), 10) as idle, idle.makefile("rb") as answers:
        idle.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(4))
        for _ in range(10):
            idle.sendall(frame(ping, bytes(8)))
            while (header := answers.read(9))[3:5] != bytes([ping, acknowledged]):
                assert header[3] != go_away
                answers.read(int.from_bytes(header[:3], "big"))
            answers.read(8)


def test_logs_that_nobody_reads_are_dropped_and_counted_and_delay_nothing(tmp_path):
    (tmp_path / "cell.toml").write_text("[sim]\nreal_time_factor = 1")
    command = [sys.executable, "-m", "service.cli", "serve", "--config", tmp_path / "cell.toml"]
    command += ["--data-dir", tmp_path, "--listen", "127.0.0.1:0"]
    command += ["--metrics-listen", "127.0.0.1:0"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE)

    def logged(event):
        entries = (json.loads(line) for line in process.stderr if line.startswith(b'{"'))
        return next(entry for entry in entries if entry["event"] == event)

    def be_refused(_):
        with refused("NOT_FOUND"):
            skills.GetRun(pb.GetRunRequest(run_name="挿" * 100), timeout=20)

    try:
        fcntl.fcntl(process.stderr, fcntl.F_SETPIPE_SZ, 4096)
        metrics = f"http://127.0.0.1:{logged('metrics')['port']}/metrics"
        with grpc.insecure_channel(logged("listening")["address"]) as channel:
            skills = SkillServiceStub(channel)
            run = under_way(skills.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=ENDLESS)))
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(be_refused, range(500)))
            skills.Stop(pb.StopRequest(), timeout=20)
            assert result_of(run).reason.startswith("stopped by")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        lines = direct.open(metrics).read().decode().splitlines()
        (count,) = (line for line in lines if line.startswith("cskill_dropped_log_lines_total"))
        assert logged("logs dropped")["lines"] >= float(count.split()[1]) > 0
    finally:
        process.terminate()
        process.communicate(timeout=30)
