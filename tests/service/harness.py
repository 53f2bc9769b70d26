"""A real `cskill serve` in a child process, and clients for it."""

import subprocess
import sys
import time
from contextlib import contextmanager

import grpc
import pytest

from compliant_skills import RefusedError
from compliant_skills.v1 import robot_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.refusal_pb2 import Refusal
from compliant_skills.v1.simulation_service_pb2_grpc import SimulationServiceStub
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from service.ops.launch import LocalService
from service.rpc.transport import CLIENT_OPTIONS

# Drifts up through the air at 1 mm/s until something stops it.
ENDLESS = {
    "frame": "FRAME_BASE",
    "translation": {"direction": {"z": 1}},
    "speed_m_per_s": 0.001,
    "goal": {"elapsed_s": 500},
    "timeout_s": 550,
}
BRIEF = ENDLESS | {"goal": {"elapsed_s": 0.02}}


class Server(LocalService):
    """Use it in a `with` block. `skills` and `sim` are stubs."""

    def __init__(self, data_dir, *arguments, config=None, **popen):
        if config is not None:
            path = data_dir.with_suffix(".toml")
            path.write_text(config)
            arguments += ("--config", str(path))
        super().__init__(data_dir, *arguments, **popen)
        self.data_dir = data_dir

    def __enter__(self):
        try:
            self.channel = grpc.insecure_channel(self.address, CLIENT_OPTIONS)
        except BaseException:
            super().__exit__()
            raise
        self.skills = SkillServiceStub(self.channel)
        self.sim = SimulationServiceStub(self.channel)
        return self

    def __exit__(self, *_):
        self.channel.close()
        super().__exit__()

    @property
    def control_pid(self):
        return self.wait_for("control process started")["pid"]

    def state(self):
        return self.skills.GetRobotState(pb.GetRobotStateRequest()).state

    def until_mode(self, mode):
        wanted = robot_pb2.RobotMode.Value(f"ROBOT_MODE_{mode}")
        eventually(lambda: self.state().mode == wanted)

    def execute(self, timeout=None, **fields):
        return self.skills.ExecutePrimitive(pb.ExecutePrimitiveRequest(**fields), timeout=timeout)

    def run(self, name):
        return self.skills.GetRun(pb.GetRunRequest(run_name=name)).run

    def cskill(self, *arguments, **options):
        return cskill(*arguments, "--server", self.address, **options)


def cskill(*arguments, **options):
    command = [sys.executable, "-m", "service.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def result_of(stream):
    """Read a stream to its end, and check that it has exactly one result, last."""
    *progress, last = stream
    assert all(message.HasField("progress") for message in progress)
    assert last.HasField("result")
    return last.result


def under_way(stream):
    """Read a stream until its run has moved for a moment, and return it."""
    for message in stream:
        assert message.HasField("progress"), message
        if message.progress.elapsed_s > 0.05:
            break
    return stream


def eventually(check, timeout_s=30.0):
    deadline_s = time.monotonic() + timeout_s
    while not (value := check()):
        assert time.monotonic() < deadline_s, "it never came true"
        time.sleep(0.02)
    return value


@contextmanager
def refused_as(name):
    """The `Client` call inside is refused, with this `Refusal` in the status's details."""
    with pytest.raises(RefusedError) as caught:
        yield caught
    assert Refusal.Name(caught.value.refusal) == f"REFUSAL_{name}", caught.value


@contextmanager
def refused(code, *words):
    """The call inside fails with this status, and its message holds these words."""
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code() is grpc.StatusCode[code], caught.value.details()
    for word in words:
        assert word in caught.value.details()
