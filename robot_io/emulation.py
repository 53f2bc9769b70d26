"""What an arm's emulator offers to the demo, the conformance test and the benchmarks.

`RunningEmulator` gives an emulator a process of its own, because the makers' client libraries keep
Python's global lock while they wait for the controller. That process is
`python -m robot_io.emulation FD`.
"""

import pkgutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol, Self

from robot_io.arms import find_arm
from robot_io.child import child_command, child_environment
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import EmulatedFault, Emulation, EmulatorState, ToolPush
from robot_io.sim.values import SceneSetup
from skills.errors import NotReadyError, SkillError

__all__ = [
    "EmulatedArm",
    "EmulatedFault",
    "Emulation",
    "EmulatorState",
    "FaultKind",
    "RunningEmulator",
    "ToolPush",
]

_CALL_TIMEOUT_S = 120.0
_LISTEN_S = 0.002  # between two looks for a call, which cost a good part of a cycle


class EmulatedArm(Protocol):
    """An arm with its controller, in a scene. It listens on loopback only, and runs on one thread.

    Its class is called with an `Emulation`. Methods raise `SkillError`s for what they refuse.
    """

    def cycle(self) -> float:
        """Talk to the PC and advance. Returns the robot's seconds that have passed.

        In lock-step it may wait for the PC's answer, but returns 0 if none comes for a while.
        """

    def section(self, data_dir: Path) -> dict[str, Any]:
        """The arm's section of a `cell.toml` for this emulator, as TOML values.

        If the cell has a sensor, this saves the tool's true calibration in `data_dir`.
        """

    def faults(self) -> tuple[FaultKind, ...]:
        """The kinds that `inject` takes."""

    def reset(self, setup: SceneSetup) -> None:
        """An operator takes the arm and sets the scene up. The driver may see that as a fault."""

    def guide(self) -> None:
        """Let the scene's teacher take the arm, which a recording has set floating."""

    def guiding(self) -> bool: ...

    def push(self, push: ToolPush) -> None: ...

    def inject(self, fault: EmulatedFault) -> None: ...

    def mend(self) -> None: ...

    def state(self) -> EmulatorState: ...

    def close(self) -> None: ...


class RunningEmulator:
    """An arm's `EmulatedArm`, cycling by itself until it is closed. Any thread may call it."""

    def __init__(self, arm: str, emulation: Emulation = Emulation()) -> None:
        builder = find_arm(arm).emulator
        if builder is None:
            raise NotReadyError(f"the arm {arm!r} has no emulator")
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [*child_command("robot_io.emulation"), str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=child_environment(),
            )
        self._connection, self._lock = Connection(ours.detach()), threading.Lock()
        try:
            self.call(builder, emulation)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, method: str, *arguments: object) -> Any:
        """Call any of the emulator's methods, between two of its cycles."""
        with self._lock:
            try:
                self._connection.send((method, arguments))
                if not self._connection.poll(_CALL_TIMEOUT_S):
                    self.process.kill()
                result, error = self._connection.recv()
            except (EOFError, OSError):
                raise NotReadyError("the emulator has stopped") from None
        if error is not None:
            raise error
        return result

    def section(self, data_dir: Path) -> dict[str, Any]:
        return dict(self.call("section", data_dir))

    def faults(self) -> tuple[FaultKind, ...]:
        return tuple(self.call("faults"))

    def reset(self, setup: SceneSetup) -> None:
        self.call("reset", setup)

    def guide(self) -> None:
        self.call("guide")

    def guiding(self) -> bool:
        return bool(self.call("guiding"))

    def push(self, push: ToolPush) -> None:
        self.call("push", push)

    def inject(self, fault: EmulatedFault) -> None:
        self.call("inject", fault)

    def mend(self) -> None:
        self.call("mend")

    def state(self) -> EmulatorState:
        state: EmulatorState = self.call("state")
        return state

    def close(self) -> None:
        self._connection.close()
        try:
            self.process.wait(5.0)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _serve(connection: Connection) -> None:
    builder, (emulation,) = connection.recv()
    try:
        emulator: EmulatedArm = pkgutil.resolve_name(builder)(emulation)
    except SkillError as error:
        connection.send((None, error))
        return
    with closing(emulator):
        connection.send((None, None))
        due_s = listened_s = time.perf_counter()
        while True:
            passed_s, now_s = emulator.cycle(), time.perf_counter()
            due_s = max(due_s + passed_s / emulation.speed, now_s)  # lost time is not made up
            if due_s > now_s:
                time.sleep(due_s - now_s)
            if now_s - listened_s > _LISTEN_S:
                listened_s = now_s
                if connection.poll():
                    _answer(connection, emulator)


def _answer(connection: Connection, emulator: EmulatedArm) -> None:
    method, arguments = connection.recv()
    try:
        connection.send((getattr(emulator, method)(*arguments), None))
    except SkillError as error:
        connection.send((None, error))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when its parent closes the socket
    with suppress(EOFError, ConnectionError):
        _serve(Connection(int(sys.argv[1])))
