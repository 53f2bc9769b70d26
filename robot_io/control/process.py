"""The control process: cycles, the service's requests between them, and reports.

It imports neither JAX nor gRPC, and never waits for the service while a real arm is listening.
"""

import gc
import importlib
import signal
import socket
import sys
import time
import traceback
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Final

from robot_io.commissioning.driver import ArmDriver
from robot_io.control.channel import Channel
from robot_io.control.endpoint import Endpoint
from robot_io.control.loop import ControlLoop
from robot_io.control.realtime import go_real_time
from robot_io.control.wire import (
    SERVICE_SILENCE_S,
    WORK_BUCKETS_S,
    LoopState,
    Reply,
    Report,
    Request,
    Setup,
    Started,
)
from skills.errors import NotReadyError, SkillError
from skills.program import RunResult

REPORT_S: Final = 0.125
_HOLD_TIMEOUT_S: Final = 2.0
_HAND_BACK_TIMEOUT_S: Final = 2.0
_MOST_UNSENT_BYTES = 1 << 20  # beyond this, a free-running simulation waits for the service


class ControlProcess:
    def __init__(self, channel: Channel, setup: Setup) -> None:
        self._channel = channel
        self._simulated = setup.cell.simulated
        self._loop = ControlLoop(setup.robot.open(), setup.cell)
        self._loop.controller.outputs = setup.outputs
        self._endpoint = Endpoint(self._loop)
        if setup.away:
            self._endpoint.stand_aside(True)
        self._work_counts = [0] * (len(WORK_BUCKETS_S) + 1)
        self._work_s = 0.0
        self._reported_at_s = self._reported_robot_s = 0.0
        self._terminated = False
        signal.signal(signal.SIGTERM, self._terminate)

    def _terminate(self, signal_number: int, frame: object) -> None:
        self._terminated = True

    def serve(self, started: Started) -> None:
        """Cycle until the service goes or SIGTERM comes; then hold, and hand the arm back."""
        controller = self._loop.controller
        self._loop.cycle()
        self._report()
        self._channel.send(Reply(0, started))
        self._turn_until(lambda: self._terminated or self._channel.closed)
        controller.latch("the control process was told to end")
        self._turn_until(lambda: controller.at_rest, _HOLD_TIMEOUT_S)
        controller.release()
        if not self._simulated:
            self._turn_until(lambda: not controller.commanding, _HAND_BACK_TIMEOUT_S)
        self._loop.robot.close()

    def _turn_until(self, done: Callable[[], bool], timeout_s: float = float("inf")) -> None:
        deadline_s = time.perf_counter() + timeout_s
        while not done() and time.perf_counter() < deadline_s:
            self._turn()

    def _turn(self) -> None:
        loop, channel, controller = self._loop, self._channel, self._loop.controller
        resting = loop.robot.free_running and (
            controller.at_rest or len(channel.unsent) > _MOST_UNSENT_BYTES
        )
        if not resting:
            loop.cycle()
        for request in channel.exchange(REPORT_S if resting else 0.0):
            if request is not None:
                self._answer(request)
        now_s = time.perf_counter()
        if controller.run is not None and now_s - channel.heard_at_s > SERVICE_SILENCE_S:
            controller.latch("the service stopped responding during a run")
        due = (
            now_s - self._reported_at_s >= REPORT_S
            or loop.robot_s - self._reported_robot_s >= REPORT_S
        )
        if controller.events or (due and not channel.unsent):
            self._report()
        if not resting and controller.now is not None:
            work_s = time.perf_counter() - loop.read_at_s
            self._work_counts[bisect_left(WORK_BUCKETS_S, work_s)] += 1
            self._work_s += work_s

    def _answer(self, request: Request) -> None:
        try:
            reply = Reply(request.id, getattr(self._endpoint, request.method)(*request.arguments))
        except SkillError as error:
            reply = Reply(request.id, error=error)
        except Exception as error:  # the loop must outlive a bug in a request
            with suppress(OSError):  # standard error may be full, and never blocks
                traceback.print_exc()
            reply = Reply(request.id, error=SkillError(f"the control process failed: {error!r}"))
        self._channel.heard_at_s = time.perf_counter()  # a long call is not the service's silence
        self._report()
        self._channel.send(reply)

    def _report(self) -> None:
        loop, controller = self._loop, self._loop.controller
        now, run, robot = controller.now, controller.run, loop.robot
        state = LoopState(
            status=robot.status(),
            tool=None if now is None else now.tool_state(),
            fault=controller.fault,
            commanding=controller.commanding,
            uncalibrated=isinstance(robot, ArmDriver) and robot.wrench.needs_calibration,
            inputs=0 if now is None else now.inputs,
            outputs=controller.outputs,
            run_s=0.0 if run is None else run.elapsed_s,
            paused=run is not None and run.paused,
            speed_override=1.0 if run is None else run.speed_override,
            work_counts=tuple(self._work_counts),
            work_s=self._work_s,
            payload_kg=controller.carried.target[0],
            set_by=controller.carried.set_by,
            phase="" if run is None else run.phase,
        )
        events = (replace(e, attempts=()) if type(e) is RunResult else e for e in controller.events)
        self._channel.send(Report(state, tuple(events), loop.take_trace()))
        controller.events.clear()
        self._reported_at_s, self._reported_robot_s = time.perf_counter(), loop.robot_s


def main(why_plain: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    channel = Channel(socket.socket(fileno=int(sys.argv[1])))
    setups: list[Setup] = []
    while not setups:
        setups = channel.exchange(1.0)
        if channel.closed:
            return
    setup = setups[0]
    for module in setup.preload:
        importlib.import_module(module)
    try:
        process = ControlProcess(channel, setup)
    except (SkillError, OSError) as error:
        channel.send(Reply(0, error=NotReadyError(f"the robot cannot be opened: {error}")))
        return
    gc.collect()
    gc.freeze()  # so that no later collection walks through everything that is loaded
    refused = [] if setup.cell.simulated else go_real_time(setup.real_time)
    process.serve(Started(tuple(refused), why_plain))
