"""The controller's side of FRI and of our KRL program: states, quality, checks and fall-back.

Where the real controller's rules are unknown, this takes the strict reading.
"""

import math
from collections import deque

import numpy as np

from robot_io.emulator.arm import Arm, SetPoint, Six
from robot_io.emulator.model import RANGES_RAD, TOP_SPEEDS_RAD_PER_S
from robot_io.emulator.values import EmulatorSettings
from robot_io.emulator.wire import CARTDAMP, CARTPOS, CARTSTIFF, TCPFT, XYZABC
from skills.geometry import IDENTITY, compose, cross, dot, norm, transpose, turn_between

_WINDOW = 100  # answers that the quality is judged by
_PUNCTUAL_FOR_QUALITY = (70, 90, 98)  # bad, ok, perfect
_PERFECT = 3
_KRL_POLL_S, _KRL_START_S, _HEARTBEAT_S = 0.012, 0.05, 0.1
_REQUEST, _HEARTBEAT = 0, 1  # where the KRL program looks among the integers
_SET_POINT_M_PER_S, _SET_POINT_RAD_PER_S = 1.5, 8.0
_MOST_STIFFNESS = (5000.0, 5000.0, 5000.0, 300.0, 300.0, 300.0)
_SIGNAL_DELAY_S = 0.1


class Controller:
    """Attributes:
    set_point: What the arm follows; None while the drives are off.
    own: The controller's own set-point, without FRI's part.
    pendant: The latest message on the pendant, which the PC never sees.
    inputs: The cell wires each output back to the input of the same number.
    """

    def __init__(self, settings: EmulatorSettings, arm: Arm) -> None:
        self.commanding = False
        self.powered = True
        self.pendant = ""
        self.missed_answers = 0
        self.inputs = 0
        self._settings = settings
        self._punctual = deque([False] * _WINDOW, maxlen=_WINDOW)
        self._unanswered_s = self._poll_in_s = self._asked_s = self._no_heartbeat_s = 0.0
        self._latest: np.void | None = None
        self._flags = self._heartbeat = self.outputs = 0
        self._armed = False  # a start needs a stop before it
        self._signals = deque([0] * round(_SIGNAL_DELAY_S / settings.cycle_s))
        self.take_arm(arm, "")

    @property
    def answer_rate(self) -> float:
        return self._punctual.count(True) / _WINDOW

    @property
    def quality(self) -> int:
        punctual = self._punctual.count(True)
        return sum(punctual >= needed for needed in _PUNCTUAL_FOR_QUALITY)

    def take_arm(self, arm: Arm, message: str) -> None:
        """Leave command mode, and keep this arm where it is."""
        self._arm = arm
        self.commanding = self._armed = False
        self.pendant = message
        self.own = SetPoint(arm.position_m, arm.base_from_tool)
        self.own_joints_rad = arm.joints_rad.copy()
        self.set_point = self.own if self.powered else None
        arm.brake(not self.powered)

    def power(self, on: bool) -> None:
        if on != self.powered:
            self.powered = on
            self.take_arm(self._arm, "drives on" if on else "drives off")

    def cycle(self, answer: np.void | None) -> None:
        """Take the punctual answer to the latest measurement, if there is one."""
        cycle_s = self._settings.cycle_s
        self._punctual.append(answer is not None)
        self._unanswered_s += cycle_s
        if answer is None:
            self.missed_answers += 1
        else:
            self._latest = answer
        if self.commanding and (error := self._follow(answer) or self._check_arm()):
            self.take_arm(self._arm, error)
        if answer is not None:
            self._unanswered_s = 0.0
        self._poll_in_s -= cycle_s
        if self._poll_in_s <= 0.0 and self._latest is not None:
            self._run_krl(self._latest, _KRL_POLL_S - self._poll_in_s)
        if self._poll_in_s <= 0.0:
            self._poll_in_s = _KRL_POLL_S
        self._signals.append(self.outputs)
        self.inputs = self._signals.popleft()

    def _run_krl(self, latest: np.void, step_s: float) -> None:
        integers = latest["intData"].tolist()
        beat = integers[_HEARTBEAT] != self._heartbeat
        self._heartbeat = integers[_HEARTBEAT]
        self._no_heartbeat_s = 0.0 if beat else self._no_heartbeat_s + step_s
        alive, asked = self._no_heartbeat_s < _HEARTBEAT_S, integers[_REQUEST] == 1
        self._asked_s = self._asked_s + step_s if asked else 0.0
        if self.commanding and not (asked and alive):
            self.take_arm(self._arm, "stopped by the PC" if alive else "the PC's heartbeat stopped")
        elif self.commanding:
            self.outputs = int(latest["boolData"]) & ((1 << self._settings.signals) - 1)
        elif not asked:
            self._armed = True
        elif self._armed and beat and self._asked_s >= _KRL_START_S and self.quality == _PERFECT:
            self._start(latest)

    def _start(self, latest: np.void) -> None:
        if not self.powered:
            return
        self._armed = False
        self._flags = int(latest["cmdFlags"])
        wanted, arm = self._read(latest), self._arm
        tolerance = self._settings.mirror_tolerance_m, self._settings.mirror_tolerance_rad
        measured = SetPoint(arm.position_m, arm.base_from_tool)
        if wanted and self._too_strong(wanted.wrench):
            self.pendant = "MAXFORCE exceeded"
        elif wanted and any(_within(wanted, pose, *tolerance) for pose in (self.own, measured)):
            self.commanding, self.set_point, self.pendant = True, wanted, "command mode"
        else:
            self.pendant = "cmd.cartPos not properly initialized"

    def _follow(self, answer: np.void | None) -> str:
        """A missing answer is bridged with the last one, for a while."""
        if answer is None:
            lost = self._unanswered_s > self._settings.max_missed_s or self.quality == 0
            return "bad communication quality" if lost else ""
        if answer["cmdFlags"] != self._flags:
            return "cmdFlags changed during cmd mode"
        wanted, since_s = self._read(answer), self._unanswered_s
        if wanted is None:
            return "a commanded value is not finite, or out of range"
        if self._too_strong(wanted.wrench):
            return "MAXFORCE exceeded"
        last = self.set_point or self.own
        if not _within(wanted, last, _SET_POINT_M_PER_S * since_s, _SET_POINT_RAD_PER_S * since_s):
            return "FRI interpolation error"
        self.set_point = wanted
        return ""

    def _check_arm(self) -> str:
        arm, limits = self._arm, self._settings
        at = SetPoint(arm.position_m, arm.base_from_tool)
        if not _within(self.set_point or at, at, limits.max_deviation_m, limits.max_deviation_rad):
            return "CPMAXDELTA exceeded"
        if self._too_strong(arm.exerted):
            return "MAXFORCE exceeded"
        if _any_over(arm.joints_rad.tolist(), RANGES_RAD):
            return "a joint is at its software limit"
        if _any_over(arm.joint_speeds.tolist(), TOP_SPEEDS_RAD_PER_S):
            return "a joint is too fast"
        return ""

    def _too_strong(self, wrench: Six) -> bool:
        force_n, torque_nm = math.hypot(*wrench[:3]), math.hypot(*wrench[3:])
        return force_n > self._settings.max_force_n or torque_nm > self._settings.max_torque_nm

    def _read(self, answer: np.void) -> SetPoint | None:
        """The flagged quantities, over those set in KRL. None if any is unsound."""
        position_m, turn, stiffness, damping, wrench = self.own
        if self._flags & CARTPOS:
            a, b, c, x, d, e, f, y, g, h, i, z = answer["cartPos"].tolist()
            position_m, turn = (x, y, z), (a, b, c, d, e, f, g, h, i)
        if self._flags & CARTSTIFF:
            stiffness = _six(answer, "cartStiffness")
        if self._flags & CARTDAMP:
            damping = _six(answer, "cartDamping")
        if self._flags & TCPFT:
            wrench = _six(answer, "addTcpFT")
        sound = (
            math.isfinite(sum(position_m + wrench))
            and math.dist(compose(turn, transpose(turn)), IDENTITY) < 1e-3
            and dot(cross(turn[:3], turn[3:6]), turn[6:]) > 0.0
            and all(0.0 <= k <= most for k, most in zip(stiffness, _MOST_STIFFNESS, strict=True))
            and all(0.0999 < ratio <= 1.0 for ratio in damping)
        )
        return SetPoint(position_m, turn, stiffness, damping, wrench) if sound else None


def _six(answer: np.void, field: str) -> Six:
    values = answer[field].tolist()
    return tuple([values[index] for index in XYZABC])


def _within(a: SetPoint, b: SetPoint, distance_m: float, angle_rad: float) -> bool:
    return (
        math.dist(a.position_m, b.position_m) <= distance_m
        and norm(turn_between(a.base_from_tool, b.base_from_tool)) <= angle_rad
    )


def _any_over(values: list[float], limits: tuple[float, ...]) -> bool:
    return any(abs(value) > limit for value, limit in zip(values, limits, strict=True))
