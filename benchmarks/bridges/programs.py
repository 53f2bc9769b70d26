"""The bridges and their callers as child processes, for the benchmark and the tests."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from robot_io.child import child_command

ROS_VARIABLE = "CSKILL_ROS"  # a folder that ros2/test/build has made
_CALLER = Path(__file__).parents[2] / "ros2/test/caller.py"
_PATIENCE_S, _DISCOVERY_S = 60.0, 1.0


@contextmanager
def running(*command: str | Path, **popen: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, text=True, **popen) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def modbus_bridge(server: str, *flags: str) -> Iterator[tuple["subprocess.Popen[str]", int]]:
    """The process, and its port."""
    command = [*child_command("service.cli"), "bridge", "modbus", "--listen", "127.0.0.1:0"]
    with (
        tempfile.NamedTemporaryFile() as log,
        running(*command, "--server", server, *flags, stderr=log) as process,
    ):
        deadline_s = time.monotonic() + _PATIENCE_S
        while not (said := Path(log.name).read_text()).endswith("\n"):
            if time.monotonic() > deadline_s:
                raise TimeoutError("the bridge has not started")
            time.sleep(0.02)
        yield process, int(said.rpartition(":")[2])


def in_ros(*command: str | Path) -> list[str | Path]:
    return [Path(os.environ[ROS_VARIABLE]) / "run", *command]


@contextmanager
def ros_bridge(server: str, timeout_s: float) -> Iterator["subprocess.Popen[str]"]:
    settings = ["-p", f"server:={server}", "-p", f"heartbeat_timeout_s:={timeout_s:.1f}"]
    with running(*in_ros("bridge", "--ros-args", *settings)) as process:
        yield process


class RosCaller:
    """Calling it calls a method of `ros2/test/caller.py`."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self.process = process

    def __call__(self, method: str, /, **fields: Any) -> Any:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        print(json.dumps([method, fields]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


@contextmanager
def ros_caller(name: str) -> Iterator[RosCaller]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with running(*in_ros("python", _CALLER, name), **pipes) as process:
        caller = RosCaller(process)
        caller("listen", topic="state")
        time.sleep(_DISCOVERY_S)  # DDS drops an answer to a client that it has not yet found
        yield caller
