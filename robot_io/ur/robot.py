"""An e-Series arm behind the robot interface."""

import math
import time
from enum import Enum, auto

from robot_io.commissioning.driver import ArmDriver
from robot_io.commissioning.payload import ToolCalibration
from robot_io.robot import RobotStatus
from robot_io.ur.admittance import Admittance
from robot_io.ur.kinematics import ur_margins
from robot_io.ur.link import RTDE_PORT, Errand, Link
from robot_io.ur.options import CYCLE_S, UrOptions
from robot_io.ur.runaway import RunawayWatch
from robot_io.ur.sample import PLAYING, STOPPED, Floats, UrSample, controller_problem
from robot_io.ur.script import Script
from robot_io.ur.sensor import BuiltInSensor
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.geometry import (
    add,
    matrix_from_rotation_vector,
    norm,
    rotate,
    scale,
    sub,
    transpose,
    turn_between,
    unrotate,
    vec3,
)
from skills.tasks import SIGNALS

_LISTEN_S, _RETRY_S, _CLOSE_S = 0.02, 0.5, 3.0
_SAME_TCP_M, _SAME_TCP_RAD = 0.001, 0.01
_ALL_SIGNALS = (1 << SIGNALS) - 1


class Mode(Enum):
    IDLE = auto()  # our script is not running, and the controller holds the arm
    STARTING = auto()
    ADMITTANCE = auto()
    FREEDRIVE = auto()


class UrRobot(ArmDriver):
    """Runs ur-rtde's script only while the loop wants the arm. Any fault ends the script, since
    an admittance cannot hold without a sensor that it can trust."""

    free_running = False

    def __init__(self, options: UrOptions) -> None:
        self._options, self._sensor = options, BuiltInSensor(options)
        super().__init__(options, self._sensor)
        self._zero_by_calibration()
        self._admittance = Admittance(options)
        self._margins = ur_margins(options)
        self._link: Link | None = None
        self._connecting: Errand | None = None
        self._script: Script | None = None  # in the mode IDLE, one that is ending
        self._link_error, self._retry_at_s = "", 0.0
        self._mode = Mode.IDLE
        self._watch: RunawayWatch | None = None
        self._sample: UrSample | None = None
        self._latest: Measurement | None = None
        self._command = Command()
        self._script_seen = self._aside = False
        self._closing: Errand | None = None
        self._missed_cycles = 0

    def read(self) -> Measurement | NoMeasurement:
        link, before = self._link, self._sample
        if self._aside and self._script is None:
            return self._stay_away()
        if link is None:
            return self._connect()
        sample = link.receive(self._options.link_timeout_s)
        if sample is None:
            return self._lose(link)
        arrived_s = time.perf_counter()
        step_s = sample.time_s - before.time_s if before else CYCLE_S
        self._sample = sample
        if not (step_s > 0.0 and math.isfinite(sum(sample.pose) + sum(sample.joints_rad))):
            self._hand_back()
            return NoMeasurement("the controller sent a pose or a time that is not valid", True)
        self._missed_cycles += max(round(step_s / CYCLE_S) - 1, 0)
        position_m = vec3(sample.pose[:3])
        base_from_tool = matrix_from_rotation_vector(vec3(sample.pose[3:]))
        estimate = self._sensor.take(sample, base_from_tool, step_s)
        force_n, torque_nm = self.measure_load(
            step_s, CYCLE_S, position_m, base_from_tool, estimate, sample
        )
        fault = self._tend_script() or self.wrench_fault or self._trouble(sample, step_s)
        limit = self._margins.closing_on(sample.joints_rad)
        if self._mode is Mode.ADMITTANCE and not fault:
            explained_n = add(self._command.tare.force_n, self._command.weight_n)
            in_base_n = rotate(base_from_tool, sub(force_n, explained_n))
            watch = self._watch = self._watch or RunawayWatch(self._options, position_m, in_base_n)
            fault = watch.problem(position_m, base_from_tool, in_base_n, self._command.holding)
        if fault:
            self._hand_back()
        commanding = self._mode in (Mode.ADMITTANCE, Mode.FREEDRIVE)
        if commanding and before is not None:
            limit = limit or self._margins.too_fast(before.joints_rad, sample.joints_rad, step_s)
        outputs = sample.outputs & _ALL_SIGNALS
        self._latest = Measurement(
            step_s,
            position_m,
            base_from_tool,
            force_n,
            torque_nm,
            sample.inputs & _ALL_SIGNALS,
            commanding,
            fault,
            limit,
            None if commanding else outputs,
            arrived_s,
            unconfirmed_outputs=outputs ^ self._command.outputs,
        )
        return self._latest

    def write(self, command: Command) -> None:
        link, now, sample = self._link, self._latest, self._sample
        if link is None or now is None or sample is None:
            return
        # Only what we change, so that the cell's other outputs stay their owners'.
        changed = (command.outputs ^ self._command.outputs) & (command.outputs ^ sample.outputs)
        self._command = command
        for index in range(changed.bit_length()):
            if changed >> index & 1:
                link.set_output(index, bool(command.outputs >> index & 1))
        script, address = self._script, self._options.address
        if not command.engage:
            self._hand_back()
        elif script is None:
            if address is not None and not self._cannot_move():
                self._mode, self._script_seen = Mode.STARTING, False
                self._script = Script(address, self._options.watchdog_s)
        elif script.busy or self._mode is Mode.IDLE:
            return
        elif command.floating != (self._mode is Mode.FREEDRIVE):
            self._enter(Mode.FREEDRIVE if command.floating else Mode.ADMITTANCE)
            script.set_freedrive(command.floating)
        elif command.floating:
            script.keep_alive()
        else:
            script.move(self._admittance.twist(now, command))

    def stand_aside(self, aside: bool) -> None:
        """Only one RTDE client may set the outputs, so ours would keep another driver out."""
        self._aside = aside

    def status(self) -> RobotStatus:
        counters, sample = self._sensor.counters(), self._sample
        if sample is not None:
            counters["ur_robot_mode"] = sample.robot_mode
            counters["ur_safety_mode"] = sample.safety_mode
            counters["ur_runtime_state"] = sample.runtime_state
        at_rest = self._command.holding or self._mode is Mode.IDLE
        cannot_float = self.wrench.cannot_float() if sample and at_rest else ""
        return RobotStatus(
            cycle_s=CYCLE_S,
            connected=sample is not None,
            cannot_move=self._cannot_move(),
            cannot_teach=cannot_float,
            cannot_float=cannot_float,
            in_use=self._in_use(),
            handing_back=self._aside
            and any((self._script, self._link, self._connecting, self._closing)),
            missed_cycles=self._missed_cycles,
            counters=counters,
        )

    def close(self) -> None:
        self._hand_back()
        if self._script is not None:
            self._script.ended(_CLOSE_S)
        if self._link is not None:
            Errand(self._link.close).finished(_CLOSE_S)
        self._link = None

    def silence(self) -> str:
        if self._options.address is None:
            return "ur.address is not set"
        where = f"{self._options.address}:{RTDE_PORT}"
        if not self._link_error:
            return f"connecting to the controller at {where}"
        return f"cannot use the controller at {where}: {self._link_error}"

    def begin_calibration(self) -> None:
        """The tool is free, so whatever the sensor reads is its offset."""
        super().begin_calibration()
        self._sensor.zero(None)

    def end_calibration(self, calibration: ToolCalibration | None) -> None:
        super().end_calibration(calibration)
        self._zero_by_calibration()

    def _zero_by_calibration(self) -> None:
        if self.wrench.payload is not None:
            self._sensor.zero(self.wrench.payload.tool)

    def _cannot_move(self) -> str:
        sample = self._sample
        if sample is None:
            return self.silence()
        return self._in_use() or controller_problem(sample) or self.wrench.cannot_move()

    def _in_use(self) -> str:
        if self._sample and self._sample.runtime_state != STOPPED and self._script is None:
            return "a program is running or paused on the controller; stop it on the pendant"
        return ""

    def _trouble(self, sample: UrSample, step_s: float) -> str:
        """Why we cannot have the arm that we want, or have lost it."""
        if self._mode is Mode.IDLE:
            return controller_problem(sample) if self._command.engage else ""
        if self._mode is Mode.STARTING:
            return controller_problem(sample)
        if step_s > self._options.watchdog_s + CYCLE_S:
            return f"this PC was silent for {step_s:.3f} s, which is over ur.watchdog_s"
        # The script's start shows on another connection, which may be ahead of this one.
        self._script_seen = self._script_seen or sample.runtime_state == PLAYING
        if self._script_seen and sample.runtime_state != PLAYING:
            return controller_problem(sample) or (
                "the controller stopped our script, by its watchdog or from its pendant"
            )
        return controller_problem(sample)

    def _tend_script(self) -> str:
        """Returns why the controller refused, if it did."""
        script = self._script
        if script is None:
            return ""
        if self._mode is Mode.IDLE:
            self._script = None if script.ended() else script
            return ""
        problem = script.problem()
        if self._mode is Mode.STARTING and not (problem or script.busy):
            problem = _other_tcp(self._options, script.tcp_offset)
            self._enter(Mode.ADMITTANCE)
        return problem

    def _enter(self, mode: Mode) -> None:
        self._mode, self._watch = mode, None
        self._admittance = Admittance(self._options)

    def _hand_back(self) -> None:
        if self._script is not None and self._mode is not Mode.IDLE:
            self._script.stop()
            self._enter(Mode.IDLE)

    def _stay_away(self) -> NoMeasurement:
        if self._connecting is not None and self._connecting.finished(0.0):
            self._link, self._connecting = self._connecting.result, None
        if self._link is not None:
            self._closing = Errand(self._link.close)
            self._link = self._sample = self._latest = None
        if self._closing is not None and self._closing.finished(0.0):
            self._closing = None
        time.sleep(_LISTEN_S)
        return NoMeasurement("the arm is left to its own controller", False)

    def _connect(self) -> NoMeasurement:
        self._tend_script()  # one that was ending as the link was lost
        address, errand = self._options.address, self._connecting
        if errand is None:
            if address is not None and time.monotonic() > self._retry_at_s:
                self._connecting = Errand(lambda: Link(address))
            time.sleep(_LISTEN_S)
        elif errand.finished(_LISTEN_S):
            self._link, self._link_error = errand.result, errand.error
            self._connecting, self._retry_at_s = None, time.monotonic() + _RETRY_S
        return NoMeasurement(self.silence(), False)

    def _lose(self, link: Link) -> NoMeasurement:
        how = "the controller closed it"
        if link.connected:
            how = f"no sample for {self._options.link_timeout_s:g} s"
        self._hand_back()
        Errand(link.close)
        self._link = self._sample = self._latest = None
        return NoMeasurement(f"the RTDE link is lost: {how}", True)


def _other_tcp(options: UrOptions, tcp_offset: Floats) -> str:
    """The controller reports torques about the flange, so a wrong TCP would make false ones."""
    flange_from_tool = matrix_from_rotation_vector(vec3(tcp_offset[3:]))
    position_m = scale(unrotate(flange_from_tool, vec3(tcp_offset[:3])), -1.0)
    ours = matrix_from_rotation_vector(options.sensor.rotation_in_tool_rad)
    if (
        math.dist(position_m, options.sensor.position_in_tool_m) < _SAME_TCP_M
        and norm(turn_between(ours, transpose(flange_from_tool))) < _SAME_TCP_RAD
    ):
        return ""
    position, turn = (
        [round(value, 5) + 0.0 for value in vector]
        for vector in (position_m, scale(vec3(tcp_offset[3:]), -1.0))
    )
    return (
        f"the controller has another TCP; for that one, set ur.sensor.position_in_tool_m = "
        f"{position} and ur.sensor.rotation_in_tool_rad = {turn}"
    )
