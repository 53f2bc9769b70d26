"""One connection to the Franka Control Interface (FCI). Only this module calls the arm's library.

The library's calls block and keep Python's global lock, so they cannot go to another thread.
"""

import errno
import os
import re
import select
import socket
import time
from typing import Any

from robot_io.franka.options import FrankaOptions
from skills.errors import NotReadyError

IDENTITY_POSE = [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0]

_PORT = 1337
_LISTEN_S, _KNOCK_S, _RETRY_S = 0.02, 2.0, 0.25
_LEVERS_M = (1.0, 1.0, 0.8, 0.7, 0.35, 0.35, 0.2)  # from each axis to a TCP 0.2 m past the flange
_HIGHEST_THRESHOLD_NM = 100.0


def collision_thresholds(options: FrankaOptions) -> tuple[list[float], list[float]]:
    """For the joints, then for the wrench. No load on the tool trips a joint's first."""
    force_n, torque_nm = options.collision_force_n, options.collision_torque_nm
    joints_nm = [min(lever * force_n + torque_nm, _HIGHEST_THRESHOLD_NM) for lever in _LEVERS_M]
    return joints_nm, [force_n] * 3 + [torque_nm] * 3


def plain_words(error: Exception) -> str:
    """The first line of one of the library's messages."""
    line = str(error).strip().split("\n")[0]
    return re.sub(r'^libfranka[a-z ]*: |["\[\]]', "", line).replace("!", ":").strip(" .:")


class Link:
    """Connects by itself, and again after a loss. No method but `recover` raises.

    Attributes:
        commanding: Whether the arm is under our torque control.
        problem: Why there is no connection.
        lost, aborted: Why the connection, or our control, has just ended. The driver empties them.
    """

    def __init__(self, options: FrankaOptions) -> None:
        import pylibfranka  # an extra, which reading the settings must not need

        self.commanding = False
        self.problem = "it has not answered yet"
        self.lost = self.aborted = ""
        self.model: Any = None
        self._library: Any = pylibfranka
        self._errors = (RuntimeError, ValueError, pylibfranka.FrankaException)
        self._options = options
        self._robot: Any = None
        self._control: Any = None
        self._torques = pylibfranka.Torques([0.0] * 7)
        self._knock: socket.socket | None = None
        self._due_s = 0.0

    @property
    def connected(self) -> bool:
        return self._robot is not None

    def read(self) -> Any:
        """The newest state, or None. A connected arm that is silent blocks this for a second."""
        try:
            if self.commanding:
                try:
                    return self._control.readOnce()[0]
                except self._library.ControlException as error:
                    self._abort(plain_words(error))
            if self._robot is not None:
                return self._robot.read_once()
        except self._errors as error:
            self._lose(error)
            return None
        self._connect()
        return None

    def start(self) -> None:
        """Take the arm. The settings go first each time, since Desk may have changed them."""
        try:
            joints_nm, wrench = collision_thresholds(self._options)
            self._robot.set_collision_behavior(joints_nm, joints_nm, wrench, wrench)
            self._robot.set_K(IDENTITY_POSE)
            self._control = self._robot.start_torque_control()
            self.commanding = True
        except self._errors as error:
            self._fail(error)

    def write(self, torques_nm: list[float]) -> None:
        self._torques.tau_J = torques_nm
        try:
            self._control.writeOnce(self._torques)
        except self._errors as error:
            self._fail(error)

    def finish(self, torques_nm: list[float]) -> None:
        """Hand the arm back to its own controller."""
        self._torques.motion_finished = True
        self.write(torques_nm)
        self._torques.motion_finished = self.commanding = False
        self._control = None

    def recover(self) -> None:
        """Reset a reflex."""
        try:
            self._robot.automatic_error_recovery()
        except self._errors as error:
            if isinstance(error, self._library.NetworkException):
                self._lose(error)
            raise NotReadyError(f"the arm does not recover: {plain_words(error)}") from None

    def close(self) -> None:
        self.commanding = False
        self._control = self.model = self._robot = None
        self._stop_knocking("the driver has closed")

    def _fail(self, error: Exception) -> None:
        if isinstance(error, self._library.NetworkException):
            self._lose(error)
        else:
            self._abort(plain_words(error))

    def _abort(self, why: str) -> None:
        self.aborted, self.commanding = why, False
        self._control = None  # which tells the controller to stop, if it has not

    def _lose(self, error: Exception) -> None:
        self.close()
        self.lost = self.problem = plain_words(error)

    def _connect(self) -> None:
        if not self._port_is_open():
            return
        policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
        try:
            # Its check for a real-time kernel is left to `cskill check`, which measures instead.
            robot = self._library.Robot(self._options.address, self._library.RealtimeConfig.kIgnore)
            self.model, self._robot = robot.load_model(), robot
        except self._errors as error:
            self._stop_knocking(plain_words(error))
        finally:
            os.sched_setscheduler(0, policy, priority)  # the library takes the highest there is

    def _port_is_open(self) -> bool:
        """Asks without blocking, where the library would wait long for an arm that is off."""
        if self._knock is None:
            if self._options.address is None or time.monotonic() < self._due_s:
                time.sleep(_LISTEN_S)
                return False
            self._knock = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
            self._knock.setblocking(False)
            self._due_s = time.monotonic() + _KNOCK_S
            failure = self._knock.connect_ex((self._options.address, _PORT))
            if failure not in (0, errno.EINPROGRESS):
                self._stop_knocking(os.strerror(failure))
            return False
        if select.select([], [self._knock], [], _LISTEN_S)[1]:
            failure = self._knock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
            self._stop_knocking(os.strerror(failure) if failure else self.problem)
            return not failure
        if time.monotonic() > self._due_s:
            self._stop_knocking("it does not answer")
        return False

    def _stop_knocking(self, problem: str) -> None:
        if self._knock is not None:
            self._knock.close()
        self._knock, self.problem, self._due_s = None, problem, time.monotonic() + _RETRY_S
