"""ur-rtde's control interface, in a process that lives for as long as we have the arm.

That interface cannot share the control process. Its calls wait for minutes if the cable is pulled
meanwhile, and after a silence it reconnects and restarts its script unasked, with no watchdog, and
sometimes crashes. The process is `python -m robot_io.ur.script FD ADDRESS WATCHDOG_S`.
"""

import json
import os
import signal
import socket
import struct
import subprocess
import sys
from contextlib import suppress
from typing import Any

from robot_io.child import child_command, child_environment

Floats = tuple[float, ...]

_ORDER = struct.Struct("B6d")
_MOVE, _KEEP_ALIVE, _FREEDRIVE, _END_FREEDRIVE = range(4)
_STILL = (0.0,) * 6
_CYCLE_S = 0.002
_ACCELERATION_M_PER_S2 = 10.0  # so high that it adds next to no lag to the admittance
_START_S, _ORDER_S = 8, 2  # after which an alarm ends the process


class Script:
    """Starts the library's script on the controller, under the watchdog. No method blocks.

    Attributes:
        busy: The start or a change of mode is under way, and nothing else may be sent.
        tcp_offset: The controller's, once the script has started.
    """

    def __init__(self, address: str, watchdog_s: float) -> None:
        self.busy = True
        self.tcp_offset: Floats = ()
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            arguments = map(str, (theirs.fileno(), address, watchdog_s))
            self._process = subprocess.Popen(
                [*child_command(__name__), *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=child_environment(),
                start_new_session=True,  # so that Ctrl-C leaves it time for the hold
            )
        self._socket.setblocking(False)

    def problem(self) -> str:
        """Take in any answer. Returns why the script is of no more use, if so."""
        try:
            answer = json.loads(self._socket.recv(4096))
        except BlockingIOError:
            return ""
        except (OSError, ValueError):
            return "ur-rtde has crashed, or got no answer from the controller"
        if isinstance(answer, str):
            return f"the controller did not follow: {answer}"
        self.busy, self.tcp_offset = False, tuple(answer)
        return ""

    def move(self, twist: Floats) -> None:
        """In base axes. The controller keeps this speed until the next, or its watchdog."""
        self._send(_MOVE, twist)

    def keep_alive(self) -> None:
        self._send(_KEEP_ALIVE, _STILL)

    def set_freedrive(self, on: bool) -> None:
        self.busy = True
        self._send(_FREEDRIVE if on else _END_FREEDRIVE, _STILL)

    def stop(self) -> None:
        """Brake and end the script, after which the controller holds the arm stiffly."""
        self._socket.close()

    def ended(self, wait_s: float = 0.0) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(wait_s)
        return self._process.returncode is not None

    def _send(self, order: int, twist: Floats) -> None:
        with suppress(OSError):  # `problem` or the watchdog will tell
            self._socket.send(_ORDER.pack(order, *twist))


def _serve(parent: socket.socket, address: str, watchdog_s: float) -> None:
    import rtde_control

    signal.alarm(_START_S)
    control = rtde_control.RTDEControlInterface(address, 1.0 / _CYCLE_S)
    _give_way()
    speeding = False
    try:
        tcp_offset = control.getTCPOffset()
        _done(
            parent, control, control.setWatchdog(1.0 / watchdog_s), "set its watchdog", tcp_offset
        )
        while message := parent.recv(_ORDER.size):
            order, *twist = _ORDER.unpack(message)
            if order == _MOVE:
                speeding = True
                control.speedL(twist, _ACCELERATION_M_PER_S2, _CYCLE_S)
            elif order == _KEEP_ALIVE:
                control.kickWatchdog()
            else:
                signal.alarm(_ORDER_S)
                still, speeding = not speeding or control.speedStop(), False
                change = control.freedriveMode if order == _FREEDRIVE else control.endFreedriveMode
                _done(parent, control, still and change(), "switch freedrive", tcp_offset)
    except (OSError, RuntimeError) as error:
        _complain(parent, error)
    signal.alarm(_ORDER_S)
    if speeding and control.isProgramRunning():
        control.speedL(_STILL, _ACCELERATION_M_PER_S2, _CYCLE_S)
    _stop(control, address)


def _done(parent: socket.socket, control: Any, obeyed: bool, what: str, answer: Floats) -> None:
    if not obeyed:
        raise RuntimeError(f"it did not {what}")
    control.kickWatchdog()  # waits until the script is ready for more
    signal.alarm(0)
    parent.send(json.dumps(answer).encode())


def _stop(control: Any, address: str) -> None:
    if control.isProgramRunning():
        control.stopScript()
    else:  # a paused script hears no command, and would resume at its last speed
        import dashboard_client

        dashboard = dashboard_client.DashboardClient(address)
        dashboard.connect()
        dashboard.stop()
    os._exit(0)  # the library's destructors only wait


def _complain(parent: socket.socket, error: Exception) -> None:
    with suppress(OSError):
        parent.send(json.dumps(" ".join(str(error).split())[:300]).encode())


def _give_way() -> None:
    """The library spins while it waits for its own thread, which has inherited our priority."""
    if os.sched_getscheduler(0) == os.SCHED_FIFO:
        os.sched_setparam(0, os.sched_param(max(os.sched_getparam(0).sched_priority - 1, 1)))


if __name__ == "__main__":
    _parent = socket.socket(fileno=int(sys.argv[1]))
    try:
        _serve(_parent, sys.argv[2], float(sys.argv[3]))
    except Exception as error:  # the library raises several built-in kinds
        _complain(_parent, error)
        os._exit(1)
