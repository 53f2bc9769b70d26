"""An LWR4+ behind the robot interface."""

import time
from typing import Final

from robot_io.commissioning.driver import ArmDriver
from robot_io.commissioning.probe import Load
from robot_io.fri.answers import Answers
from robot_io.fri.codec import (
    CARTESIAN_IMPEDANCE,
    COMMAND,
    Floats,
    FriMeasurement,
    is_plausible,
    quality_name,
    split_pose,
)
from robot_io.fri.kinematics import lwr_margins
from robot_io.fri.link import FriLink
from robot_io.fri.options import FriOptions
from robot_io.fri.readiness import (
    controller_problem,
    drive_problem,
    passing_problem,
    settings_problem,
)
from robot_io.fri.signals import reported_outputs, unconfirmed_outputs
from robot_io.netft.client import NetFt
from robot_io.robot import RobotStatus
from skills.cell import Cell
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.geometry import IDENTITY, ZERO, Mat3, norm, sub, unrotate
from skills.spatial import Frame

_REST_S: Final = 0.2  # between two requests, so that a slowly polling KRL program sees the stop
_HAND_BACK_S: Final = 1.5
_LISTEN_S: Final = 0.02
_FASTEST_M_PER_S: Final = 4.0  # no tool jumps further in a cycle
_SLACK_M: Final = 0.002


class FriRobot(ArmDriver):
    """Answers every measurement, and is in command mode only while the loop wants the arm."""

    free_running = False

    def __init__(self, settings: FriOptions) -> None:
        self._settings = settings
        self._link = FriLink(settings)
        super().__init__(settings, NetFt(settings.sensor) if settings.sensor else None)
        self._answers = Answers(settings)
        self._margins = lwr_margins(settings)
        self._latest: FriMeasurement | None = None
        self._position_m, self._base_from_tool = ZERO, IDENTITY
        self._step_s = 0.0
        self._outputs = 0
        self._implausible = 0
        self._requesting = self._commanding = False
        self._tool_at_rest = True
        self._rested_s = _REST_S
        self._wanted_s = 0.0  # for how long the loop has wanted the arm without getting it
        self._restarted = False  # once per request, for a program that started in another strategy
        self.address = self._link.address

    def read(self) -> Measurement | NoMeasurement:
        link = self._link
        was_up = link.peer is not None
        m = link.receive()
        if m is None:
            return self._silence(was_up)
        step_s = m.cycle_s * link.cycles
        position_m, base_from_tool = split_pose(m.pose)
        if not is_plausible(m) or (
            self._commanding
            and m.state == COMMAND
            and norm(sub(position_m, self._position_m)) > _FASTEST_M_PER_S * step_s + _SLACK_M
        ):
            return self._junk(m)
        limit = self._margins.closing_on(m.joints_rad)
        if self._commanding and self._latest is not None:
            limit = limit or self._margins.too_fast(self._latest.joints_rad, m.joints_rad, step_s)
        self._latest, self._step_s = m, step_s
        self._position_m, self._base_from_tool = position_m, base_from_tool

        estimate = _estimated_load(m.estimate, base_from_tool, self._settings)
        force_n, torque_nm = self.measure_load(
            step_s, m.cycle_s, position_m, base_from_tool, estimate, link.datagram
        )
        fault = self.wrench_fault
        commanding = self._requesting and m.state == COMMAND and not drive_problem(m)
        if not commanding and (self._commanding or self._wanted_s):
            fault = self._why_not_commanding(m) or fault
        self._commanding = commanding
        return Measurement(
            step_s,
            position_m,
            base_from_tool,
            force_n,
            torque_nm,
            m.flags,
            commanding,
            fault,
            limit,
            None if m.state == COMMAND else reported_outputs(m),
            link.arrived_s,
            unconfirmed_outputs=unconfirmed_outputs(m, self._outputs),
        )

    def write(self, command: Command) -> None:
        m = self._latest
        if m is None:
            return
        self._outputs = command.outputs
        self._tool_at_rest = command.holding or not self._commanding
        if command.engage and self._commanding:
            self._wanted_s = self._rested_s = 0.0
            self._link.send(self._answers.drive(m, command, self._base_from_tool, self._step_s))
            return
        if not command.engage:
            self._withdraw()
        else:
            self._wanted_s += self._step_s
            if not self._requesting and self._rested_s >= _REST_S:
                self._requesting = not (self._cannot_move() or passing_problem(self._settings, m))
        stopped = not self._requesting and m.state != COMMAND
        self._rested_s = self._rested_s + self._step_s if stopped else 0.0
        self._link.send(self._answers.keep(m, command.outputs, request=self._requesting))

    def status(self) -> RobotStatus:
        m, link, sensor = self._latest, self._link, self.wrench.sensor
        counters: dict[str, float] = {f"dropped_{why}": n for why, n in link.dropped.items()}
        counters["implausible_measurements"] = self._implausible
        if m is not None:
            counters["fri_state"], counters["fri_quality"] = m.state, m.quality
            counters["fri_missed_answers"] = m.missed_answers
        if sensor is not None:
            counters |= sensor.counters()
        cannot_float = self.wrench.cannot_float() if m and self._tool_at_rest else ""
        return RobotStatus(
            cycle_s=round(m.cycle_s, 6) if m else self._settings.cycle_s or Cell().cycle_s,
            connected=link.peer is not None,
            cannot_move=self._cannot_move(),
            cannot_teach=cannot_float,
            hand_in_wrench=sensor is None,
            cannot_float=cannot_float,
            handing_back=m is not None and m.state == COMMAND and not self._requesting,
            missed_cycles=link.missed_cycles,
            counters=counters,
        )

    def close(self) -> None:
        """Keeps answering until the controller has the arm, so that it need not fall back."""
        self._withdraw()
        deadline_s = time.monotonic() + _HAND_BACK_S
        while self._latest and self._latest.state == COMMAND and time.monotonic() < deadline_s:
            if isinstance(self.read(), Measurement):
                self.write(Command(outputs=self._outputs))
        self._link.close()
        if self.wrench.sensor is not None:
            self.wrench.sensor.close()

    def silence(self) -> str:
        host, port = self.address
        hint = "start the KRL program, or `cskill emulate`"
        if self._link.stranger:
            hint = f"{self._link.stranger} is, so set fri.controller if that is the one"
        return f"no permitted controller is sending to {host}:{port}; {hint}"

    def _cannot_move(self) -> str:
        m = self._latest
        if problem := settings_problem(self._settings, m, self._link.datagram):
            return problem
        if m is None:
            return self.silence()
        return controller_problem(self._settings, m) or self.wrench.cannot_move()

    def _why_not_commanding(self, m: FriMeasurement) -> str:
        """The fault, once there is no more reason to wait."""
        settings, shake = self._settings, self._settings.handshake
        if self._commanding:
            self._withdraw()
            return drive_problem(m) or (
                f"the controller left command mode (link quality {quality_name(m.quality)}); "
                "its pendant says why"
            )
        if m.drive_errors or not (m.power or shake.asks_without_power):
            return drive_problem(m)
        if self._requesting and m.state == COMMAND and m.strategy != CARTESIAN_IMPEDANCE:
            if self._restarted or shake.strategy_index is None:
                return drive_problem(m)
            # Pisa's program heeds the strategy only from its second start on.
            self._requesting, self._restarted = False, True
        if self._wanted_s < shake.timeout_s:
            return ""
        why = self._cannot_move() or passing_problem(settings, m)
        return "the controller did not enter command mode: " + (
            why
            or ("" if m.power else drive_problem(m))
            or "see its pendant, and that fri.handshake suits the KRL program"
        )

    def _withdraw(self) -> None:
        self._requesting = self._commanding = self._restarted = False
        self._wanted_s = 0.0

    def _silence(self, was_up: bool) -> NoMeasurement:
        self._withdraw()
        self._latest = None
        self._answers.forget()
        if self.wrench.sensor is not None:
            self.wrench.sensor.poll(_LISTEN_S)
        if was_up:
            timeout_s = self._settings.link_timeout_s
            return NoMeasurement(f"the FRI link is lost: no measurement for {timeout_s:g} s", True)
        return NoMeasurement(self.silence(), False)

    def _junk(self, m: FriMeasurement) -> NoMeasurement:
        self._withdraw()
        self._implausible += 1
        answer = self._answers.keep_blind(m)
        if answer is not None:
            self._link.send(answer)
        return NoMeasurement(
            "the controller sent a pose that is not finite, or is impossible", True
        )


def _estimated_load(estimate: Floats, base_from_tool: Mat3, settings: FriOptions) -> Load:
    """The controller's estimate as a load on the tool, in tool axes."""
    fx, fy, fz, tx, ty, tz = estimate
    sign = settings.estimate_sign or 1
    force_n, torque_nm = (sign * fx, sign * fy, sign * fz), (sign * tx, sign * ty, sign * tz)
    if settings.wrench_frame is Frame.BASE:
        return unrotate(base_from_tool, force_n), unrotate(base_from_tool, torque_nm)
    return force_n, torque_nm
