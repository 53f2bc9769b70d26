"""How the arm comes to rest when something fails in mid-contact.

The tool presses into the valley's groove with 12 to 20 N, under a real service and real
datagrams. Every figure is taken from the emulator's own state. Reaction times are on the wall
clock, or in lock-step on the emulator's.
"""

import argparse
import contextlib
import json
import math
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import grpc

from benchmarks.loop.bench import IN_THE_GROOVE, SLIDE
from benchmarks.loop.cell import EmulatedCell, result_of, until
from compliant_skills.v1 import primitive_pb2, robot_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from robot_io.emulator.emulator import Emulator
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import EmulatedFault, EmulatorSettings
from service.messages import to_message
from service.rpc.transport import CLIENT_OPTIONS
from skills.geometry import Vec3, norm

_PRESSING_N = 12.0
_SETTLE_S, _WATCH_S = 0.3, 0.7
_DEADLINE_S = 2.0
_FAULT = robot_pb2.ROBOT_MODE_FAULT
_CLIENT = """
import sys, grpc
channel = grpc.insecure_channel(sys.argv[1], [("grpc.enable_http_proxy", 0)])
call = channel.unary_stream("/compliant_skills.v1.SkillService/ExecutePrimitive")
list(call(bytes.fromhex(sys.argv[2])))
"""


class UpsetError(Exception):
    """The run failed before its event, as it can in real time if the whole machine stalls."""


class Moment(NamedTuple):
    time_s: float
    wall_s: float
    commanding: bool
    push_n: float  # the wrench that the arm is told to add
    contact_n: float
    position_m: Vec3


@dataclass(frozen=True, kw_only=True)
class Reaction:
    """Attributes:
    let_go_s: From the event until the commanded push is under half, or command mode has ended.
    travel_m: The furthest that the tool got from where it was at the event.
    drift_m: Likewise, from when it should have settled until after the cause was mended.
    again_s: From mending until another run has finished, on the wall clock.
    """

    event: str
    outcome: str
    reason: str
    held_by: str
    let_go_s: float
    travel_m: float
    drift_m: float
    left_n: float
    again_s: float


class Trial:
    """One run, and the means to upset it. Each event starts the run, then yields its trigger."""

    def __init__(self, cell: EmulatedCell, name: str) -> None:
        self.cell = cell
        self.request = pb.ExecutePrimitiveRequest(
            primitive=to_message(SLIDE, primitive_pb2.Primitive), run_name=name
        )
        self.undo = contextlib.ExitStack()

    def start(self, timeout_s: float | None = None) -> grpc.Call:
        stream: grpc.Call = self.cell.skills.ExecutePrimitive(self.request, timeout=timeout_s)
        self.stream = stream  # a call that nothing refers to is cancelled
        return stream

    def start_in_child(self) -> "subprocess.Popen[bytes]":
        arguments = self.cell.service.address, self.request.SerializeToString().hex()
        child = subprocess.Popen(
            [sys.executable, "-c", _CLIENT, *arguments], stderr=subprocess.DEVNULL
        )
        self.undo.callback(child.wait)
        self.undo.callback(child.kill)
        return child


Trigger = Callable[[], object]
Event = Callable[[Trial], Trigger]


def _fault(kind: FaultKind) -> Event:
    def prepare(trial: Trial) -> Trigger:
        trial.start()
        trial.undo.callback(trial.cell.runner.call, Emulator.mend)
        return lambda: trial.cell.emulator.inject(EmulatedFault(kind=kind))

    return prepare


def _stop(trial: Trial) -> Trigger:
    trial.start()
    calls = []
    return lambda: calls.append(trial.cell.skills.Stop.future(pb.StopRequest()))


def _deadline(trial: Trial) -> Trigger:
    stream = trial.start(_DEADLINE_S)
    until(lambda: stream.time_remaining() < 0.03)
    return lambda: time.sleep(stream.time_remaining())


def _signal_client(number: signal.Signals) -> Event:
    def prepare(trial: Trial) -> Trigger:
        child = trial.start_in_child()
        return lambda: child.send_signal(number)

    return prepare


def _dead_link(trial: Trial) -> Trigger:
    cut = threading.Event()
    address = trial.undo.enter_context(_relay(trial.cell.service.address, cut))
    channel = trial.undo.enter_context(grpc.insecure_channel(address, CLIENT_OPTIONS))
    trial.stream = SkillServiceStub(channel).ExecutePrimitive(trial.request)  # type: ignore[no-untyped-call]
    return cut.set


def _signal_service(number: signal.Signals) -> Event:
    def prepare(trial: Trial) -> Trigger:
        trial.start()
        process = trial.cell.service.process
        if number is signal.SIGSTOP:
            trial.undo.callback(process.send_signal, signal.SIGCONT)
        else:
            trial.undo.callback(trial.cell.start_service)
        return lambda: process.send_signal(number)

    return prepare


def _signal_control(number: signal.Signals) -> Event:
    def prepare(trial: Trial) -> Trigger:
        trial.start()
        pid = trial.cell.control_pid
        if number is signal.SIGSTOP:
            trial.undo.callback(os.kill, pid, signal.SIGCONT)
        return lambda: os.kill(pid, number)

    return prepare


EVENTS: dict[str, Event] = {
    "cancel": lambda trial: trial.start().cancel,
    "Stop": _stop,
    "deadline": _deadline,
    "client killed": _signal_client(signal.SIGKILL),
    "client frozen": _signal_client(signal.SIGSTOP),
    "client's link dead": _dead_link,
    "service SIGTERM": _signal_service(signal.SIGTERM),
    "service SIGKILL": _signal_service(signal.SIGKILL),
    "service frozen": _signal_service(signal.SIGSTOP),
    "control process killed": _signal_control(signal.SIGKILL),
    "control process frozen": _signal_control(signal.SIGSTOP),
    **{
        kind.value: _fault(kind)
        for kind in FaultKind
        if kind not in (FaultKind.DUPLICATE, FaultKind.PROTECTIVE_STOP)
    },
}


def react(cell: EmulatedCell, event: str) -> Reaction:
    cell.reset(IN_THE_GROOVE)
    trial = Trial(cell, f"trial-{time.monotonic_ns()}")
    moments: list[Moment] = []
    with trial.undo:
        trigger = EVENTS[event](trial)
        until(lambda: cell.emulator.contact_n > _PRESSING_N or cell.state().mode == _FAULT)
        if (state := cell.state()).mode == _FAULT:
            raise UpsetError(state.reason)

        def begin(emulator: Emulator) -> None:
            moments.append(_moment(emulator))
            cell.watch = lambda emulator: moments.append(_moment(emulator))
            trigger()

        cell.runner.call(begin)
        first = moments[0]
        let_go = until(lambda: next((m for m in moments if m.push_n < first.push_n / 2), None))
        cell.wait(let_go.time_s + _SETTLE_S + _WATCH_S - cell.emulator.time_s)
        resting = moments[-1]
        mended_s = time.monotonic()
    result = until(lambda: _result(cell, trial.request.run_name))
    cell.clear_fault()
    cell.runner.call(lambda _: setattr(cell, "watch", lambda _: None))
    settled = [m for m in moments if m.time_s >= let_go.time_s + _SETTLE_S]
    trial.request.run_name, trial.request.goal.elapsed_s = "", 0.01
    again = result_of(cell.skills.ExecutePrimitive(trial.request))
    if again.outcome != run_pb2.OUTCOME_GOAL_REACHED:
        raise RuntimeError(f"no run worked after {event!r}: {again.reason}")
    return Reaction(
        event=event,
        outcome=run_pb2.Outcome.Name(result.outcome).removeprefix("OUTCOME_").lower(),
        reason=result.reason,
        held_by="hold" if resting.commanding else "controller",
        let_go_s=let_go.time_s - first.time_s
        if cell.emulator.settings.lock_step
        else let_go.wall_s - first.wall_s,
        travel_m=max(math.dist(m.position_m, first.position_m) for m in moments),
        drift_m=max(math.dist(m.position_m, settled[0].position_m) for m in settled),
        left_n=resting.contact_n,
        again_s=time.monotonic() - mended_s,
    )


def _react_undisturbed(cell: EmulatedCell, event: str) -> Reaction:
    for _ in range(3):
        try:
            return react(cell, event)
        except UpsetError as error:
            print(f"{event}: trying again after an unplanned fault: {error}", file=sys.stderr)
    return react(cell, event)


def _result(cell: EmulatedCell, name: str) -> run_pb2.RunResult | None:
    run = cell.skills.GetRun(pb.GetRunRequest(run_name=name)).run
    return run.result if run.HasField("result") else None


def _moment(emulator: Emulator) -> Moment:
    controller = emulator.controller
    fx, fy, fz = (controller.set_point or controller.own).wrench[:3]
    return Moment(
        emulator.time_s,
        time.monotonic(),
        controller.commanding,
        norm((fx, fy, fz)),
        emulator.contact_n,
        emulator.arm.position_m,
    )


@contextlib.contextmanager
def _relay(server: str, cut: threading.Event) -> Iterator[str]:
    """Passes one connection on until `cut`, and from then on leaves it open but silent."""
    host, port = server.rsplit(":", 1)

    def pump(source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and not cut.is_set():
                sink.sendall(data)

    def accept() -> None:
        near = sockets.enter_context(listener.accept()[0])
        far = sockets.enter_context(socket.create_connection((host, int(port))))
        threading.Thread(target=pump, args=(near, far), daemon=True).start()
        pump(far, near)

    with contextlib.ExitStack() as sockets:
        listener = sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
        threading.Thread(target=accept, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def table(reactions: list[Reaction]) -> str:
    lines = [
        "| Event | Outcome | Ends in | Lets go after [ms] | Travel [mm] | Drift [mm] "
        "| Force left [N] | Runs again after [s] |",
        "|---|---|---|---:|---:|---:|---:|---:|",
    ]
    return "\n".join(
        lines
        + [
            f"| {r.event} | {r.outcome} | {r.held_by} | {r.let_go_s * 1e3:.0f} "
            f"| {r.travel_m * 1e3:.1f} | {r.drift_m * 1e3:.2f} | {r.left_n:.1f} | {r.again_s:.1f} |"
            for r in reactions
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="two events, in lock-step")
    parser.add_argument("--lock-step", action="store_true", help="for a machine that is busy")
    arguments = parser.parse_args()
    sys.setswitchinterval(0.0002)  # the emulator shares this process
    settings = EmulatorSettings(lock_step=arguments.lock_step or arguments.smoke)
    with tempfile.TemporaryDirectory() as folder, EmulatedCell(Path(folder), settings) as cell:
        cell.service.wait_for("serving")
        reactions = [
            _react_undisturbed(cell, e)
            for e in (("cancel", "cut-power") if arguments.smoke else EVENTS)
        ]
    print(
        json.dumps([asdict(r) for r in reactions], indent=2) if arguments.json else table(reactions)
    )


if __name__ == "__main__":
    main()
