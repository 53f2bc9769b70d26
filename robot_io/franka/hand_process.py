"""Talks to the Franka Hand: `python -m robot_io.franka.hand_process ADDRESS SETTINGS`.

Its standard input is a socket to `Hand`, and it ends when that closes.
"""

import json
import os
import select
import signal
import socket
import sys
from contextlib import suppress

import pylibfranka

from robot_io.franka.hand import GRASP, REPORT
from robot_io.franka.link import plain_words
from robot_io.franka.options import HandSettings

_STATE_S, _RETRY_S = 0.05, 0.5


class HandProcess:
    def __init__(self, parent: socket.socket, address: str, settings: HandSettings) -> None:
        self._parent, self._address, self._settings = parent, address, settings
        self._done = 0

    def serve(self) -> None:
        while True:
            try:
                self._follow_commands()
            except (RuntimeError, pylibfranka.FrankaException) as error:
                why = plain_words(error) or "its library failed"
                self._parent.send(REPORT.pack(self._done, False, 0.0) + why.encode()[:300])
            while self._next_command(_RETRY_S):  # the run that gave these has ended in the fault
                pass

    def _follow_commands(self) -> None:
        hand, s = pylibfranka.Gripper(self._address), self._settings
        while True:
            state = hand.read_once()
            self._parent.send(REPORT.pack(self._done, state.is_grasped, state.width))
            command = self._next_command(_STATE_S)
            if command == GRASP:
                with suppress(pylibfranka.CommandException):  # a miss just leaves the input off
                    hand.grasp(s.part_width_m, s.speed_m_per_s, s.force_n, *[s.tolerance_m] * 2)
            elif command and not hand.move(s.open_width_m, s.speed_m_per_s):
                raise RuntimeError("its fingers did not open")

    def _next_command(self, timeout_s: float) -> bytes:
        if not select.select([self._parent], [], [], timeout_s)[0]:
            return b""
        command = self._parent.recv(16)
        if not command:
            raise EOFError
        self._done += 1  # by the time of the next report
        return command


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A restarted one inherits the control process's priority, and would compete with it.
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    settings = HandSettings(**json.loads(sys.argv[2]))
    with suppress(EOFError, ConnectionError):
        HandProcess(socket.socket(fileno=0), sys.argv[1], settings).serve()


if __name__ == "__main__":
    main()
