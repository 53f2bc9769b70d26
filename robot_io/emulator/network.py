"""The controller's socket, and all that can go wrong on the way to the PC and back."""

import contextlib
import select
import socket
import time
from collections import deque
from collections.abc import Container

import numpy as np

from robot_io.address import parse_address
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import EmulatorSettings
from robot_io.emulator.wire import MEASUREMENT, read_command

_DELAY_CYCLES = 3
_PATIENCE_S = 1.0  # in lock-step, before a PC that was answering counts as gone


class Network:
    """Attributes:
    pc_present: The PC answered when it last had something to answer.
    pc_sequence: Its counter, from its latest datagram.
    """

    def __init__(self, settings: EmulatorSettings, closing: contextlib.ExitStack) -> None:
        self.pc_present = False
        self.pc_sequence = 0
        self._settings = settings
        self._pc = parse_address(settings.pc, "pc")
        self._socket = closing.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._recent: deque[bytes] = deque(maxlen=_DELAY_CYCLES + 1)
        self._current = 0
        self._newest_sent = (settings.first_sequence - 1) & 0xFFFF
        self._expected: int | None = None
        self._sent_at_s = 0.0

    @property
    def expects_answer(self) -> bool:
        """Whether this cycle brought the PC a measurement that it has not seen."""
        return self._expected is not None

    def send(self, datagram: bytes, faults: Container[FaultKind]) -> None:
        self._recent.append(datagram)
        self._current, self._expected = _sequence(datagram), None
        self._sent_at_s = time.perf_counter()
        if FaultKind.DROP_MEASUREMENTS in faults:
            return
        if FaultKind.DELAY in faults:
            datagram = self._recent[0]
        if FaultKind.CORRUPT in faults:
            record = np.frombuffer(datagram, MEASUREMENT).copy()
            record["msrCartPos"][0, self._current % 3] = np.nan
            datagram = record.tobytes()
        if FaultKind.TRUNCATE in faults:
            datagram = datagram[:-4]
        elif not 0 <= (self._newest_sent - _sequence(datagram)) & 0xFFFF <= _DELAY_CYCLES:
            self._expected = self._newest_sent = _sequence(datagram)
        for _ in range(2 if FaultKind.DUPLICATE in faults else 1):
            with contextlib.suppress(OSError):
                self._socket.sendto(datagram, self._pc)

    def collect(self, faults: Container[FaultKind]) -> np.void | None:
        """The answer to this cycle's measurement, if it comes in time."""
        settings = self._settings
        wait_s = settings.cycle_s
        if settings.lock_step and self.pc_present:
            wait_s = 0.0 if self._expected is None else _PATIENCE_S
        while select.select(
            [self._socket], [], [], max(self._sent_at_s + wait_s - time.perf_counter(), 0.0)
        )[0]:
            try:
                datagram, sender = self._socket.recvfrom(512)
            except OSError:
                continue
            answer = read_command(datagram) if sender == self._pc else None
            if answer is None:
                continue
            self.pc_present, self.pc_sequence = True, int(answer["sendSeqCount"])
            if answer["reflSeqCount"] == self._expected:
                punctual = self._expected == self._current and FaultKind.DROP_ANSWERS not in faults
                return answer if punctual else None
        self.pc_present = self.pc_present and self._expected is None
        return None


def _sequence(datagram: bytes) -> int:
    return int.from_bytes(datagram[:2], "little")
