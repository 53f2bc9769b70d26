"""An LWR4+ behind the robot interface."""

import math
import time

from robot_io.fri.answers import Answers
from robot_io.fri.codec import COMMAND, FriMeasurement, is_plausible, quality_name, split_pose
from robot_io.fri.kinematics import Margins, too_fast
from robot_io.fri.link import FriLink
from robot_io.fri.probe import Probe, ProbeReport
from robot_io.fri.readiness import (
    controller_problem,
    drive_problem,
    passing_problem,
    settings_problem,
)
from robot_io.fri.settings import FriSettings
from robot_io.fri.wrench import WrenchSource
from robot_io.netft.payload import ToolCalibration
from robot_io.robot import RobotStatus
from skills.cell import Cell
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.geometry import IDENTITY, ZERO

NO_SENSOR = (
    "teaching needs a force sensor between the hand and the tool: FRI's own estimate sums the "
    "hand and the contact to about nothing, so it serves for execution only; set [fri.sensor]"
)

_REST_S = 0.2  # between two requests, so that a slowly polling KRL program sees the stop
_OUTPUTS_MARK = 0x5A  # our KRL program puts it above its outputs; others report none
_HAND_BACK_S = 1.5
_LISTEN_S = 0.02
_FASTEST_M_PER_S, _SLACK_M = 4.0, 0.002  # no tool jumps further in a cycle


class FriRobot:
    """Answers every measurement, and is in command mode only while the loop wants the arm."""

    free_running = False

    def __init__(self, settings: FriSettings) -> None:
        self._settings = settings
        self._link = FriLink(settings)
        self._wrench = WrenchSource(settings)
        self._answers = Answers(settings)
        self._margins = Margins(settings.joint_margin_rad, settings.singularity_margin_rad)
        self._probe = Probe()
        self._latest: FriMeasurement | None = None
        self._position_m, self._base_from_tool = ZERO, IDENTITY
        self._step_s = 0.0
        self._outputs = 0
        self._implausible = 0
        self._requesting = self._commanding = False
        self._rested_s = _REST_S
        self._wanted_s = 0.0  # for how long the loop has wanted the arm without getting it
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
            and math.dist(position_m, self._position_m) > _FASTEST_M_PER_S * step_s + _SLACK_M
        ):
            return self._junk(m)
        limit = self._margins.closing_on(m.joints_rad)
        if self._commanding and self._latest is not None:
            limit = limit or too_fast(self._latest.joints_rad, m.joints_rad, step_s)
        self._latest, self._step_s = m, step_s
        self._position_m, self._base_from_tool = position_m, base_from_tool

        wrench = self._wrench
        force_n, torque_nm = wrench.measure(m.estimate, base_from_tool, step_s)
        fault = wrench.problem if wrench.has_worked else ""
        commanding = self._requesting and m.state == COMMAND and not drive_problem(m)
        if not commanding and (self._commanding or self._wanted_s):
            fault = self._why_not_commanding(m) or fault
        self._commanding = commanding
        if self._probe.on:
            sensor = wrench.sensor
            reading = (sensor.force_n, sensor.torque_nm) if sensor and not sensor.problem else None
            self._probe.note(step_s, m.cycle_s, link.datagram, reading)
        reports_outputs = m.state != COMMAND and m.krl_outputs >> 16 == _OUTPUTS_MARK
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
            m.krl_outputs & 0xFFFF if reports_outputs else None,
            link.arrived_s,
        )

    def write(self, command: Command) -> None:
        m = self._latest
        if m is None:
            return
        self._outputs = command.outputs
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
        resting = not self._requesting and m.state != COMMAND
        self._rested_s = self._rested_s + self._step_s if resting else 0.0
        self._link.send(self._answers.keep(m, command.outputs, request=self._requesting))

    def status(self) -> RobotStatus:
        m, link, sensor = self._latest, self._link, self._wrench.sensor
        counters: dict[str, float] = {f"dropped_{why}": n for why, n in link.dropped.items()}
        counters["implausible_measurements"] = self._implausible
        if m is not None:
            counters["fri_state"], counters["fri_quality"] = m.state, m.quality
            counters["fri_missed_answers"] = m.missed_answers
        if sensor is not None:
            counters["sensor_records"], counters["sensor_lost"] = sensor.records, sensor.lost
            counters["sensor_dropped"] = sensor.dropped
            if math.isfinite(sensor.age_s):
                counters["sensor_age_s"] = sensor.age_s
        return RobotStatus(
            cycle_s=round(m.cycle_s, 6) if m else self._settings.cycle_s or Cell().cycle_s,
            connected=link.peer is not None,
            cannot_move=self._cannot_move(),
            cannot_teach=NO_SENSOR if sensor is None else "",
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
        if self._wrench.sensor is not None:
            self._wrench.sensor.close()

    def probe(self) -> ProbeReport:
        """For commissioning: raw samples since the last call. The first call starts them."""
        samples, jitters_s = self._probe.take()
        sensor = self._wrench.sensor
        return ProbeReport(
            samples=samples,
            jitters_s=jitters_s,
            silence=self._nobody(),
            uncalibrated=self._wrench.uncalibrated,
            sensor_problem=sensor.problem if sensor else "",
            scale=sensor.scale if sensor else None,
            payload=self._wrench.payload,
        )

    def begin_calibration(self) -> None:
        """Let the arm move without a calibration, guarded by the controller's estimate."""
        self._wrench.calibrating = True

    def end_calibration(self, calibration: ToolCalibration | None) -> None:
        """Use this calibration from now on, or keep the old one."""
        self._wrench.calibrating = False
        self._wrench.calibrate(calibration)

    def _cannot_move(self) -> str:
        m, link, wrench = self._latest, self._link, self._wrench
        if problem := settings_problem(self._settings, m, link.datagram):
            return problem
        if m is None:
            return self._nobody()
        if wrench.sensor and wrench.payload is None and not wrench.calibrating:
            return controller_problem(m) or wrench.problem or wrench.uncalibrated
        return controller_problem(m) or wrench.problem

    def _why_not_commanding(self, m: FriMeasurement) -> str:
        if problem := drive_problem(m):
            return problem
        if self._commanding:
            self._withdraw()
            return (
                f"the controller left command mode (link quality {quality_name(m.quality)}); "
                "its pendant says why"
            )
        if self._wanted_s < self._settings.handshake.timeout_s:
            return ""
        why = self._cannot_move() or passing_problem(self._settings, m)
        return "the controller did not enter command mode: " + (
            why or "see its pendant, and that fri.handshake suits the KRL program"
        )

    def _withdraw(self) -> None:
        self._requesting = self._commanding = False
        self._wanted_s = 0.0

    def _silence(self, was_up: bool) -> NoMeasurement:
        self._withdraw()
        self._latest = None
        self._answers.forget()
        if self._wrench.sensor is not None:
            self._wrench.sensor.poll(_LISTEN_S)
        if was_up:
            timeout_s = self._settings.link_timeout_s
            return NoMeasurement(f"the FRI link is lost: no measurement for {timeout_s:g} s", True)
        return NoMeasurement(self._nobody(), False)

    def _junk(self, m: FriMeasurement) -> NoMeasurement:
        self._withdraw()
        self._implausible += 1
        answer = self._answers.keep_blind(m)
        if answer is not None:
            self._link.send(answer)
        return NoMeasurement(
            "the controller sent a pose that is not finite, or is impossible", True
        )

    def _nobody(self) -> str:
        host, port = self.address
        hint = "start the KRL program, or `cskill emulate`"
        if self._link.stranger:
            hint = f"{self._link.stranger} is, so set fri.controller if that is the one"
        return f"no permitted controller is sending to {host}:{port}; {hint}"
