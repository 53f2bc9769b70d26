"""Watching a controller and setting its outputs, through ur-rtde. Nothing here moves the arm."""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from robot_io.ur.options import CYCLE_S
from robot_io.ur.sample import UrSample
from skills.errors import NotReadyError

RTDE_PORT = 30004

VARIABLES = [
    "actual_TCP_pose",
    "actual_TCP_force",
    "ft_raw_wrench",
    "actual_q",
    "payload",
    "payload_cog",
    "actual_digital_input_bits",
    "actual_digital_output_bits",
    "robot_mode",
    "safety_mode",
    "runtime_state",
    "target_speed_fraction",
    "timestamp",  # last, because the library stores the fields one by one
]
_POLL_S = 0.0001
_CONNECT_S = 1.0


class Errand:
    """A call on a thread that never keeps the process from ending."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.result: Any = None
        self.error = ""
        self._thread = threading.Thread(target=self._run, args=(call,), daemon=True)
        self._thread.start()

    def finished(self, wait_s: float = 0.0) -> bool:
        if wait_s:
            self._thread.join(wait_s)
        return not self._thread.is_alive()

    def _run(self, call: Callable[[], Any]) -> None:
        try:
            self.result = call()
        except Exception as error:  # the library raises several built-in kinds
            self.error = " ".join(str(error).split()) or repr(error)


class Link:
    """Opening and closing it take seconds, and so belong in an `Errand`."""

    def __init__(self, address: str) -> None:
        import rtde_io
        import rtde_receive

        # The library would wait much longer for a host that is not there.
        socket.create_connection((address, RTDE_PORT), _CONNECT_S).close()
        self._io = rtde_io.RTDEIOInterface(address)
        self._receive = rtde_receive.RTDEReceiveInterface(address, 1.0 / CYCLE_S, VARIABLES)
        self._time_s: float | None = None
        if not self.connected:
            raise NotReadyError("it sends no samples")
        self._sample()  # raises for a PolyScope before 5.9, which lacks a field

    @property
    def connected(self) -> bool:
        return bool(self._receive.isConnected())

    def receive(self, timeout_s: float) -> UrSample | None:
        """The newest sample, once there is one that is new. The library cannot wait for one."""
        deadline_s = time.perf_counter() + timeout_s
        while self._receive.getTimestamp() == self._time_s:
            if time.perf_counter() > deadline_s or not self._receive.isConnected():
                return None
            time.sleep(_POLL_S)
        sample = self._sample()
        self._time_s = sample.time_s
        return sample

    def _sample(self) -> UrSample:
        r = self._receive
        return UrSample(
            r.getTimestamp(),
            tuple(r.getActualTCPPose()),
            tuple(r.getActualTCPForce()),
            tuple(r.getFtRawWrench()),
            tuple(r.getActualQ()),
            r.getPayload(),
            tuple(r.getPayloadCog()),
            r.getActualDigitalInputBits(),
            r.getActualDigitalOutputBits(),
            r.getRobotMode(),
            r.getSafetyMode(),
            r.getRuntimeState(),
            r.getTargetSpeedFraction(),
        )

    def set_output(self, index: int, on: bool) -> None:
        """0 to 7 are the standard outputs, and 8 to 15 the configurable ones."""
        with suppress(RuntimeError):  # the output then stays unconfirmed
            if index < 8:
                self._io.setStandardDigitalOut(index, on)
            else:
                self._io.setConfigurableDigitalOut(index - 8, on)

    def close(self) -> None:
        self._io.disconnect()
        self._receive.disconnect()
