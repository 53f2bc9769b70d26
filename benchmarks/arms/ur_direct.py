"""The UR's driver joined straight to its emulator, without ur-rtde, sockets or other processes.

The control law, the delay and the physics are the same. It is repeatable, and four times cheaper.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any
from unittest.mock import patch

from robot_io.emulation import Emulation
from robot_io.rig import Rig
from robot_io.ur.emulator.arm import FLANGE_TO_TCP_M
from robot_io.ur.emulator.controller import COMMAND
from robot_io.ur.emulator.emulator import EmulatedUr
from robot_io.ur.link import VARIABLES
from robot_io.ur.sample import UrSample

_SPEED_L, _SPEED_STOP, _FREEDRIVE, _END_FREEDRIVE = 10, 15, 52, 53


class _Wire:
    """Stands in for the emulator's ports, and for the driver's link and script."""

    address, connected, busy = "127.0.0.1", True, False
    tcp_offset = (0.0, 0.0, FLANGE_TO_TCP_M, 0.0, 0.0, 0.0)

    def __init__(self) -> None:
        with patch("robot_io.ur.emulator.emulator.Ports", lambda *_: self):
            self.emulator = EmulatedUr(Emulation(lock_step=True))
        self._controller = self.emulator._controller

    def publish(self, values: dict[str, Any]) -> None:
        *others, time_s = (values[name] for name in VARIABLES)
        self._sample = UrSample(time_s, *others)

    def listen(self, timeout_s: float) -> None:
        self._controller.heard = True

    def receive(self, timeout_s: float) -> UrSample:
        self.emulator.cycle()
        return self._sample

    def start(self, *_: object) -> "_Wire":
        self._controller.take_inputs({COMMAND: 0})
        self._controller.start_script()
        return self

    def move(self, twist: tuple[float, ...]) -> None:
        numbers = {f"input_double_register_{i}": v for i, v in enumerate((*twist, 10.0))}
        self._controller.take_inputs({COMMAND: _SPEED_L, **numbers})

    def set_freedrive(self, on: bool) -> None:
        self._controller.take_inputs({COMMAND: 0})
        for command in (_SPEED_STOP, _FREEDRIVE if on else _END_FREEDRIVE):
            self._controller._execute(command)

    def stop(self) -> None:
        self._controller.stop("")

    def problem(self) -> str:
        return ""

    def ended(self, wait_s: float = 0.0) -> bool:
        return True

    def keep_alive(self) -> None: ...

    def close(self) -> None: ...


class _DirectRig(Rig):
    def meanwhile(self, call: Callable[..., Any], *arguments: Any) -> Any:
        return call(*arguments)


@contextmanager
def direct_rig() -> Iterator[Rig]:
    wire = _Wire()
    with patch.multiple("robot_io.ur.robot", Link=lambda _: wire, Script=wire.start):
        with patch("robot_io.rig.RunningEmulator", lambda *_: closing(wire.emulator)):
            rig = _DirectRig("ur")
        with rig:
            yield rig
