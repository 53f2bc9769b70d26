"""An FR3 behind the robot interface."""

import math
import time
from typing import Any, Final

from robot_io.commissioning.driver import ArmDriver
from robot_io.commissioning.margins import Floats
from robot_io.commissioning.probe import Load
from robot_io.franka.findings import ArmFacts
from robot_io.franka.hand import Hand
from robot_io.franka.kinematics import Fr3Margins, self_motion, too_fast
from robot_io.franka.link import IDENTITY_POSE, Link
from robot_io.franka.modes import error_names, mode_obstacle
from robot_io.franka.options import CYCLE_S, FrankaOptions
from robot_io.franka.torques import JointTorques
from robot_io.netft.client import NetFt
from robot_io.robot import RobotStatus
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.geometry import IDENTITY, Mat3, Vec3, add, cross, rotate

BLIND = (
    "the arm's estimate of the wrench is exactly zero, as it is near a singularity, so the load is "
    "unknown; guide the arm to a bent posture with Desk"
)
IN_USE = "another program is moving the arm; end it first"
ALL_SIGNALS: Final = 0xFFFF

_LISTEN_S: Final = 0.02
_RECOVERED_CYCLES: Final = 200  # for the states to show what the controller has already confirmed


class FrankaRobot(ArmDriver):
    """Reads every state, and is in torque control only while the loop wants the arm."""

    free_running = False

    def __init__(self, options: FrankaOptions) -> None:
        self._options = options
        self._link = Link(options)
        super().__init__(options, NetFt(options.sensor) if options.sensor else None)
        self._hand = (
            Hand(options.address, options.hand) if options.address and options.hand else None
        )
        self._margins = Fr3Margins(options)
        self._torques = JointTorques(options)
        self._state: Any = None
        self._mode = ""
        self._stopped = ""  # why the controller took the arm, until it is ready again
        self._time_s: float | None = None
        self._answered = self._blind = self._aside = False
        self._missed_cycles = 0
        self._tool_at_rest = True
        self._base_from_tool = IDENTITY
        self._joints_rad: Floats = ()
        self._speeds_rad_per_s: list[float] = []
        self._jacobian: list[float] = []
        self._self_motion: Floats = ()

    def read(self) -> Measurement | NoMeasurement:
        link, hand = self._link, self._hand
        if self._aside and not link.commanding:
            return self._stay_away()
        state = self._state = link.read()
        if state is None:
            return self._silence()
        arrived_s, commanding = time.perf_counter(), link.commanding
        time_s, last_s = state.time.to_sec(), self._time_s
        step_s = CYCLE_S if last_s is None else time_s - last_s
        if self._answered and step_s > 1.5 * CYCLE_S:
            self._missed_cycles += round(step_s / CYCLE_S) - 1
        self._time_s, self._answered = time_s, False

        position_m, base_from_tool = _split(state.O_T_EE)
        self._base_from_tool = base_from_tool
        joints_rad = self._joints_rad = tuple(state.q)
        self._speeds_rad_per_s = state.dq
        self._jacobian = link.model.zero_jacobian(state)
        self._self_motion = self_motion(self._jacobian, position_m)
        self._margins.manipulability_m3 = math.hypot(*self._self_motion)
        limit = self._margins.closing_on(joints_rad)
        estimate = _estimated_load(state.K_F_ext_hat_K)
        self._blind = estimate is None
        if commanding:
            self._mode, fault = "Move", ""
            limit = limit or too_fast(joints_rad, self._speeds_rad_per_s)
        else:
            self._mode = state.robot_mode.name
            fault = self._why_stopped(state)
            estimate = estimate and _at_the_tcp(estimate, state.EE_T_K)

        facts = self._facts(state) if self._probe.on else None
        force_n, torque_nm = self.measure_load(
            step_s, CYCLE_S, position_m, base_from_tool, estimate, facts
        )
        if self.wrench_fault:
            fault = fault or self._wrench_problem(self.wrench_fault)
        if hand is not None:
            hand.poll(step_s)
            fault = fault or hand.fault
        return Measurement(
            step_s,
            position_m,
            base_from_tool,
            force_n,
            torque_nm,
            0 if hand is None else hand.inputs,
            commanding,
            fault,
            limit,
            None if hand is None else hand.found_outputs,
            arrived_s,
            ALL_SIGNALS if hand is None else ALL_SIGNALS ^ hand.confirmed_outputs,
        )

    def write(self, command: Command) -> None:
        link, state = self._link, self._state
        if state is None:
            return
        self._tool_at_rest = command.holding or not link.commanding
        if not link.commanding:
            if command.engage:
                self._take_arm()
        elif command.engage:
            torques_nm = self._torques.exert(
                rotate(self._base_from_tool, command.force_n),
                rotate(self._base_from_tool, command.torque_nm),
                self._jacobian,
                self._self_motion,
                self._joints_rad,
                self._speeds_rad_per_s,
                link.model.coriolis(state),
                state.tau_J_d,
            )
            link.write(torques_nm)
            self._answered = True
        else:
            link.finish(state.tau_J_d)
        if self._hand is not None:
            self._hand.command(command.outputs)

    def stand_aside(self, aside: bool) -> None:
        """FCI serves one client at a time. The Franka Hand stays ours, and keeps its grip."""
        self._aside = aside

    def recover(self) -> None:
        """Reset a reflex, and start the Franka Hand's process again if it has ended."""
        if self._hand is not None:
            self._hand.revive()
        if not self._link.connected or self._mode != "Reflex":
            return
        self._link.recover()
        for _ in range(_RECOVERED_CYCLES):
            if isinstance(self.read(), NoMeasurement) or self._mode == "Idle":
                return

    def status(self) -> RobotStatus:
        state, sensor = self._state, self.wrench.sensor
        counters: dict[str, float] = {
            "torque_limited_cycles": self._torques.weakened,
            "torque_rate_limited_cycles": self._torques.slowed,
        }
        if state is not None and self._link.commanding:
            counters["command_success_rate"] = state.control_command_success_rate
        if sensor is not None:
            counters |= sensor.counters()
        if self._hand is not None:
            counters |= self._hand.counters()
        cannot_float = ""
        if state is not None and self._tool_at_rest:
            cannot_float = BLIND if self._blind else self.wrench.cannot_float()
        return RobotStatus(
            cycle_s=CYCLE_S,
            connected=state is not None,
            cannot_move=self._cannot_move(),
            cannot_teach=cannot_float,
            hand_in_wrench=sensor is None,
            cannot_float=cannot_float,
            in_use=IN_USE if self._mode == "Move" and not self._link.commanding else "",
            handing_back=self._aside and self._link.connected,
            missed_cycles=self._missed_cycles,
            counters=counters,
        )

    def close(self) -> None:
        self._link.close()
        if self._hand is not None:
            self._hand.close()
        if self.wrench.sensor is not None:
            self.wrench.sensor.close()

    def silence(self) -> str:
        if self._options.address is None:
            return "the arm's address is unknown; set franka.address"
        return (
            f"there is no connection to the arm at {self._options.address} "
            f"({self._link.problem}); is it on, with FCI activated in Desk and no other client?"
        )

    def _take_arm(self) -> None:
        if why := self._cannot_move():
            self._link.aborted = why
        else:
            self._torques.begin(self._joints_rad)
            self._link.start()

    def _cannot_move(self) -> str:
        if self._state is None:
            return self.silence()
        return (
            mode_obstacle(self._mode)
            or self._wrench_problem(self.wrench.cannot_move())
            or ("" if self._hand is None else self._hand.problem)
        )

    def _wrench_problem(self, problem: str) -> str:
        sensor = self.wrench.sensor
        needs_estimate = self.wrench.contact is None and not (sensor and sensor.problem)
        return BLIND if problem and self._blind and needs_estimate else problem

    def _why_stopped(self, state: Any) -> str:
        """The fault while the controller has the arm. It lasts until the arm could be taken."""
        link, obstacle = self._link, mode_obstacle(self._mode)
        if self._mode == "Reflex":
            if not self._stopped.startswith(obstacle):
                names = error_names(state.current_errors) or error_names(state.last_motion_errors)
                self._stopped = f"{obstacle} ({', '.join(names) or 'it names no error'})"
        elif link.aborted:
            self._stopped = f"the arm is not under torque control: {obstacle or link.aborted}"
        elif not obstacle:
            self._stopped = ""
        link.aborted = ""
        return self._stopped

    def _facts(self, state: Any) -> ArmFacts:
        return ArmFacts(
            self._mode,
            self._joints_rad,
            self._margins.manipulability_m3,
            self._blind,
            state.m_total,
            _split(state.F_T_EE)[0],
            state.control_command_success_rate,
            "" if self._hand is None else self._hand.problem,
        )

    def _stay_away(self) -> NoMeasurement:
        if self._link.connected:
            self._link.close()
        self._state, self._stopped = None, ""
        time.sleep(_LISTEN_S)
        if self._hand is not None:
            self._hand.poll(_LISTEN_S)
        return self._silence()

    def _silence(self) -> NoMeasurement:
        link = self._link
        self._time_s, self._answered, self._mode = None, False, ""
        if self.wrench.sensor is not None:
            self.wrench.sensor.poll(_LISTEN_S)
        lost, link.lost, link.aborted = link.lost, "", ""
        if lost:
            return NoMeasurement(f"the link to the arm is lost: {lost}", True)
        return NoMeasurement(self.silence(), False)


def _split(m: list[float]) -> tuple[Vec3, Mat3]:
    """One of the library's poses, which is 4×4 by columns."""
    return (m[12], m[13], m[14]), (m[0], m[4], m[8], m[1], m[5], m[9], m[2], m[6], m[10])


def _estimated_load(exerted: list[float]) -> Load | None:
    """The controller reports what the arm exerts, and six zeros where it cannot tell."""
    fx, fy, fz, tx, ty, tz = exerted
    return ((-fx, -fy, -fz), (-tx, -ty, -tz)) if fx or fy or fz or tx or ty or tz else None


def _at_the_tcp(load: Load, tool_from_stiffness_frame: list[float]) -> Load:
    """Until we take the arm, the estimate may be in a frame that an earlier client has set."""
    if tool_from_stiffness_frame == IDENTITY_POSE:
        return load
    lever_m, turn = _split(tool_from_stiffness_frame)
    force_n = rotate(turn, load[0])
    return force_n, add(rotate(turn, load[1]), cross(lever_m, force_n))
