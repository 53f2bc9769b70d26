"""The control process's side of the Franka Hand, whose library would block it for seconds."""

import json
import socket
import struct
import subprocess
from contextlib import suppress

from robot_io.child import child_command, child_environment
from robot_io.franka.options import HandSettings

# One packet each. A report says how many commands are done, whether a part is held, and the width;
# a problem may follow as text.
REPORT = struct.Struct("<Q?d")
GRASP, OPEN = b"g", b"o"

_POLL_S = 0.01


class Hand:
    """Its output asks for a grasp. Its input follows once a part is held, or the fingers are open.

    No method blocks but `close`.

    Attributes:
        problem: Why the hand cannot be used, if so.
        fault: The same, once it has worked.
        found_outputs: The outputs that match how the hand was found, until the loop has adopted
            them, so that neither a restart nor a reconnection moves the fingers.
    """

    _socket: socket.socket
    _unpolled_s: float

    def __init__(self, address: str, settings: HandSettings) -> None:
        self.inputs = self.confirmed_outputs = 0
        self.found_outputs: int | None = None
        self.fault = ""
        self._name = f"the Franka Hand at {address}"
        self._bit = 1 << settings.signal
        self._arguments = [address, json.dumps(vars(settings))]
        self._closed = False  # as the loop has it
        self._width_m: float | None = None
        self._spawn()

    def poll(self, step_s: float) -> None:
        self._unpolled_s += step_s
        if self._unpolled_s < _POLL_S:
            return
        self._unpolled_s = 0.0
        while True:
            try:
                packet = self._socket.recv(512)
            except BlockingIOError:
                return
            except OSError:
                packet = b""
            if not packet:
                self._fail("its process has ended")
                return
            self._hear(packet)

    def command(self, outputs: int) -> None:
        """Only a change moves the fingers."""
        closed = bool(outputs & self._bit)
        if closed == self._closed:
            self.found_outputs = None
            return
        if self.found_outputs is not None:
            return
        self._closed = closed
        if not self.problem:
            self._sent += 1
            self.inputs = 0 if closed else self._bit
            with suppress(OSError):  # the next poll tells of it
                self._socket.send(GRASP if closed else OPEN)

    def counters(self) -> dict[str, float]:
        return {} if self._width_m is None else {"hand_width_m": self._width_m}

    def revive(self) -> None:
        if self._process.poll() is not None:
            self._socket.close()
            self._spawn()

    def close(self) -> None:
        """The fingers keep their grip."""
        self._socket.close()
        self._process.kill()
        self._process.wait()

    def _spawn(self) -> None:
        self.problem = f"{self._name} has not answered yet"
        self._sent, self._unpolled_s = 0, 0.0
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        with theirs:
            self._process = subprocess.Popen(
                [*child_command("robot_io.franka.hand_process"), *self._arguments],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=child_environment(),
            )

    def _hear(self, packet: bytes) -> None:
        if len(packet) > REPORT.size:
            self._fail(packet[REPORT.size :].decode(errors="replace"))
            return
        done, holds, self._width_m = REPORT.unpack(packet)
        if done == self._sent:
            self.inputs = self._bit if holds else 0
            if self.problem:
                self._closed, self.found_outputs = holds, self.inputs
                self.problem, self.fault, self.confirmed_outputs = "", "", self._bit

    def _fail(self, why: str) -> None:
        self.problem = f"{self._name} cannot be used: {why}"
        self.fault = "" if self._width_m is None else self.problem
        self.confirmed_outputs = 0
