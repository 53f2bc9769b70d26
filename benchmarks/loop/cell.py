"""A real `cskill serve --robot fri` in a child process, with the emulator on a thread of ours."""

import contextlib
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import grpc

from benchmarks.loop.bench import LIMITS, matching_settings
from compliant_skills.v1 import robot_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.commissioning_service_pb2_grpc import CommissioningServiceStub
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from robot_io.commissioning.payload import save_calibration
from robot_io.emulator.emulator import Emulator
from robot_io.emulator.lwr import free_udp_address
from robot_io.emulator.runner import Runner
from robot_io.emulator.sensor import TRUE_CALIBRATION
from robot_io.emulator.values import EmulatorSettings
from robot_io.sim.values import SceneSetup
from service.ops.launch import LocalService
from service.rpc.transport import CLIENT_OPTIONS


def until(check: Callable[[], Any], timeout_s: float = 60.0) -> Any:
    deadline_s = time.monotonic() + timeout_s
    while not (value := check()):
        if time.monotonic() > deadline_s:
            raise TimeoutError("it never came true")
        time.sleep(0.01)
    return value


@contextlib.contextmanager
def cpu_of_its_own(keep_awake: bool) -> Iterator[str]:
    """Keep this thread, and all that it starts, off the last CPU, as `isolcpus` would.

    Gives the `[real_time]` section that pins a control process to it.
    """
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cpus - {max(cpus)} or cpus)
    try:
        yield f"[real_time]\ncpu = {max(cpus)}\n" + "keep_awake = true\n" * keep_awake
    finally:
        os.sched_setaffinity(0, cpus)


def result_of(stream: Iterable[Any]) -> run_pb2.RunResult:
    result: run_pb2.RunResult = list(stream)[-1].result
    return result


class EmulatedCell:
    """Use it in a `with` block.

    Args:
        fri: Settings for the `[fri]` section, as TOML values, over those that match the emulator.
        real_time: The text of a `[real_time]` section.

    Attributes:
        watch: Called on the emulator's thread after every cycle.
    """

    service: LocalService

    def __init__(
        self,
        folder: Path,
        settings: EmulatorSettings,
        *,
        calibrated: bool = True,
        with_sensor: bool = True,
        environment: dict[str, str] | None = None,
        real_time: str = "",
        **fri: object,
    ) -> None:
        self._environment = environment
        self.watch: Callable[[Emulator], None] = lambda emulator: None
        self.emulator = Emulator(replace(settings, pc=free_udp_address(), rdt_port=0, http_port=0))
        self.runner = Runner(self.emulator, lambda emulator: self.watch(emulator))
        self.data_dir, self._config = folder / "data", folder / "cell.toml"
        self._config.write_text(f"{_config(self.emulator, with_sensor, fri)}\n{real_time}")
        if calibrated:
            save_calibration(TRUE_CALIBRATION, self.data_dir / "tool-calibration.toml")
        self.thread = threading.Thread(target=self.runner.run)

    def __enter__(self) -> Self:
        self.thread.start()
        try:
            self.start_service()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.service.__exit__()
        self.runner.stop()
        self.thread.join()
        self.emulator.close()

    def start_service(self) -> None:
        """The first, or one in place of a service that has ended."""
        if hasattr(self, "service"):
            self.service.__exit__()
        self.service = LocalService(
            self.data_dir,
            "--config",
            str(self._config),
            stdout=subprocess.DEVNULL,
            env=self._environment,
        )
        self.channel = grpc.insecure_channel(self.service.address, CLIENT_OPTIONS)
        self.skills = SkillServiceStub(self.channel)  # type: ignore[no-untyped-call]
        self.commissioning = CommissioningServiceStub(self.channel)  # type: ignore[no-untyped-call]
        until(
            lambda: (
                (now := self.state()).counters.get("fri_quality") == 3 and "scale" not in now.reason
            )
        )

    @property
    def control_pid(self) -> int:
        return int(self.service.wait_for("control process started")["pid"])

    def state(self) -> robot_pb2.RobotState:
        state: robot_pb2.RobotState = self.skills.GetRobotState(pb.GetRobotStateRequest()).state
        return state

    def clear_fault(self) -> None:
        """As soon as its cause has gone."""

        def cleared() -> bool:
            try:
                self.skills.ClearFault(pb.ClearFaultRequest())
            except grpc.RpcError:
                return False
            state = self.state()
            return state.mode == robot_pb2.ROBOT_MODE_READY or "calibrate" in state.reason

        until(cleared)

    def reset(self, setup: SceneSetup) -> None:
        self.runner.call(lambda emulator: emulator.reset(setup))
        self.wait(0.1)  # until the driver has forgotten the last teacher's hand
        self.clear_fault()

    def wait(self, duration_s: float) -> None:
        """On the emulator's clock."""
        end_s = self.emulator.time_s + duration_s
        until(lambda: self.emulator.time_s >= end_s)

    def record(self, setup: SceneSetup) -> str:
        """Have the teacher guide the floating arm. Returns the demonstration's id."""
        self.reset(setup)
        stream = self.skills.RecordDemonstration(pb.RecordDemonstrationRequest())
        next(response for response in stream if response.progress.elapsed_s > 0.0)
        self.runner.call(Emulator.guide)
        until(lambda: not self.emulator.guiding, 150.0)
        self.skills.FinishRecording(pb.FinishRecordingRequest())
        return str(list(stream)[-1].demonstration.id)


def _config(emulator: Emulator, with_sensor: bool, changes: dict[str, object]) -> str:
    own = matching_settings(emulator, with_sensor)
    fri = {
        "listen": own.listen,
        "cycle_s": own.cycle_s,
        "wrench_frame": emulator.settings.wrench_frame.value,
        "estimate_sign": own.estimate_sign,
        "link_timeout_s": 2.0 if emulator.settings.lock_step else own.link_timeout_s,
    }
    sections = {
        "limits": {name: value for name, value in vars(LIMITS).items() if name != "workspace"},
        "limits.workspace": vars(LIMITS.workspace),
        "fri": fri | changes,
    }
    if own.sensor is not None:
        sections["fri.sensor"] = vars(own.sensor)
    lines = ['robot = "fri"', 'metrics_listen = "127.0.0.1:0"']
    for section, values in sections.items():
        lines.append(f"[{section}]")
        for name, value in values.items():
            if value is not None:
                lines.append(f"{name} = {list(value) if isinstance(value, tuple) else value!r}")
    return "\n".join(lines)
