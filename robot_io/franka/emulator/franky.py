"""The simulated FR3 behind franky-sim's protocol servers.

franky-sim enforces nothing, so the reflexes here are ours. Its version is pinned, because binding
its sockets to loopback and adding those reflexes both need its private attributes.
"""

import select
import socket
import time
from types import SimpleNamespace
from typing import Any

from franky_sim import franka_robot_protocol as protocol
from franky_sim.franka_gripper_server import FrankaGripperServer
from franky_sim.franka_robot_server import FrankaRobotServer
from franky_sim.franka_robot_state import FrankaRobotState
from franky_sim.franka_server import BaseCommand, NonBlockingReceiver

from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import Emulation
from robot_io.franka.emulator.cell import LOOPBACK_HOSTS, SENSOR_FAULTS, EmulatedCell
from robot_io.sim.engine import STEP_S
from skills.errors import NotReadyError

_ERROR_BITS = {"cartesian_reflex": 7, "communication_constraints_violation": 25}
_MOST_MISSED, _RATE_WINDOW = 20, 100
_PATIENCE_S = 0.02
_HAND_STATE_EVERY = 50
_MODES = protocol.RobotMode


class _OnLoopback:
    """franky-sim would bind each client's datagram socket to all interfaces."""

    hostname: str
    udp: socket.socket

    def _setup_udp_connection(self, network_udp_port: int) -> None:
        self.udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.udp.bind((self.hostname, 0))
        self.udp.setblocking(False)
        self._FrankaServer__client_udp_port = network_udp_port
        self._FrankaServer__udp_socket = self.udp
        self._FrankaServer__udp_receiver = NonBlockingReceiver(self.udp)
        self._FrankaServer__message_id = 0


class _SetThresholds(protocol.SetCollisionBehaviorCommand):  # type: ignore[misc]
    def handle(self, server: "_ArmServer") -> None:
        server.thresholds = self.upper_force_thresholds_nominal
        self.reply(0)


class _Recover(protocol.AutomaticErrorRecoveryCommand):  # type: ignore[misc]
    def handle(self, server: "_ArmServer") -> None:
        statuses = protocol.AutomaticErrorRecoveryStatus
        if server.stuck:
            self.reply(statuses.kManualErrorRecoveryRequiredRejected)
        else:
            server.reflex = ""
            self.reply(statuses.kSuccess)


class _Move(protocol.MoveCommand):  # type: ignore[misc]
    def handle(self, server: "_ArmServer") -> None:
        if server.reflex or server.user_stopped:
            self.reply(protocol.MoveStatus.kCommandNotPossibleRejected)
        else:
            server.torques_nm, server.answered = None, -1
            super().handle(server)


class _ArmServer(_OnLoopback, FrankaRobotServer):  # type: ignore[misc]
    """It is its own `robot`, of which franky-sim then needs only `state` and `inner_state`.

    Attributes:
        torques_nm: The last that were accepted in this motion.
        answered: The state that the latest answer was to.
    """

    has_gripper = False

    def __init__(self, cell: EmulatedCell) -> None:
        self.reflex = ""
        self.stuck = self.user_stopped = False
        self.thresholds = [20.0, 20.0, 20.0, 25.0, 25.0, 25.0]  # as franka_ros sets them
        self.torques_nm: tuple[float, ...] | None = None
        self.answered, self.success_rate = -1, 0.0
        self._cell = cell
        super().__init__(self, LOOPBACK_HOSTS)
        commands = protocol.RobotCommand
        self._FrankaServer__command_class_map.update(
            {
                commands.kSetCollisionBehavior: _SetThresholds,
                commands.kAutomaticErrorRecovery: _Recover,
                commands.kMove: _Move,
            }
        )

    @property
    def latest(self) -> int:
        """The number of the last state."""
        return self._FrankaServer__message_id - 1

    @property
    def state(self) -> Any:
        fields = self._cell.measured()
        return FrankaRobotState(
            **fields,
            q_d=fields["q"],
            tau_J_d=(self.current_motion_id and self.torques_nm) or (0.0,) * 7,
            control_command_success_rate=self.success_rate,
        )

    @property
    def inner_state(self) -> Any:
        return self.state

    @property
    def robot_state(self) -> Any:
        state = super().robot_state
        if self.reflex:
            errors = tuple(bit == _ERROR_BITS[self.reflex] for bit in range(len(state.errors)))
            return state.replace(robot_mode=_MODES.kReflex, errors=errors, reflex_reason=errors)
        return state.replace(robot_mode=_MODES.kUserStopped) if self.user_stopped else state

    def set_EE_T_K(self, pose: tuple[float, ...]) -> None:
        """The estimate stays at the TCP, which is all that our driver asks for."""

    def abort(self, status: Any) -> None:
        if motion := self.current_motion_id:
            self.stop_motion(send_preemption_signal=False)
            self.reset_current_motion_id()
            BaseCommand.send_response(self._tcp_socket, protocol.RobotCommand.kMove, motion, status)

    def drop_state(self) -> None:
        self._FrankaServer__message_id += 1

    def wait(self, timeout_s: float) -> None:
        select.select([self.udp, self._tcp_socket], [], [], timeout_s)

    def _set_server(self, server: object) -> None:
        """Nothing to note."""

    def _post_process_commands(self) -> None:
        """The cell applies the torques, or holds the arm."""

    def _handle_udp_command(self, command_data: bytes) -> None:
        command = protocol.UDPCommand.from_bytes(command_data)
        self.answered = command.message_id
        if FaultKind.DROP_ANSWERS in self._cell.striking:
            return
        if command.torque_command_finished:
            super()._handle_udp_command(command_data)
        else:
            self.torques_nm = command.tau_J_d


class _HandServer(_OnLoopback, FrankaGripperServer):  # type: ignore[misc]
    """The fingers are a width and no more: they touch nothing in the scene."""


class FrankyFr3(EmulatedCell):
    def __init__(self, emulation: Emulation) -> None:
        super().__init__(emulation)
        self._server = _ArmServer(self)
        self._closing.callback(self._server.cleanup)
        self._fingers = SimpleNamespace(hand_width=0.08, set_hand_goal=self._set_finger_goal)
        self._finger_goal_m, self._finger_speed, self._part_m = 0.08, 0.0, 0.0
        self._missed_in_a_row = 0
        self._in_time: list[bool] = [True] * _RATE_WINDOW
        self._unsent = False
        try:
            self._server.init()
            self.host = self._server.hostname
            self._hand_server = _HandServer(self._fingers, self.host)
            self._hand_server.init()
        except OSError as error:
            self.close()
            raise NotReadyError(f"the simulator finds no free loopback address: {error}") from None
        self._closing.callback(self._hand_server.cleanup)

    def cycle(self) -> float:
        server = self._server
        server.process_commands()
        if self._is_awaited():
            server.wait(_PATIENCE_S)
            server.process_commands()
            if self._is_awaited():
                return 0.0
        driven = self.commanding() and server.answered >= 0
        if driven:
            self._count_answer()
        elif self.emulation.lock_step:
            time.sleep(STEP_S)  # no answer sets the pace
        self.advance(server.torques_nm if self.commanding() else None)
        self._react()
        self._unsent = FaultKind.DROP_MEASUREMENTS in self.striking
        if self._unsent:
            server.drop_state()
        else:
            server.send_state()
        self._move_fingers()
        return STEP_S

    def faults(self) -> tuple[FaultKind, ...]:
        lost = (FaultKind.DROP_MEASUREMENTS, FaultKind.DROP_ANSWERS)
        return (*lost, FaultKind.CUT_POWER, FaultKind.PROTECTIVE_STOP, *SENSOR_FAULTS)

    def commanding(self) -> bool:
        return bool(self._server.current_motion_id)

    def errors(self) -> str:
        return self._server.reflex

    def thresholds(self) -> list[float]:
        """The wrench at which the client has asked for a collision reflex."""
        return self._server.thresholds

    def offer_part(self, width_m: float) -> None:
        """Put a part between the fingers; 0 takes it away."""
        self._part_m = width_m

    def finger_width_m(self) -> float:
        return float(self._fingers.hand_width)

    def _take_arm(self) -> None:
        self._server.abort(protocol.MoveStatus.kPreempted)

    def _is_awaited(self) -> bool:
        """A client reads several states before its first answer, so only later ones are."""
        server = self._server
        return (
            self.emulation.lock_step
            and self.commanding()
            and not self._unsent
            and 0 <= server.answered < server.latest
        )

    def _count_answer(self) -> None:
        server = self._server
        in_time = server.answered == server.latest and FaultKind.DROP_ANSWERS not in self.striking
        self.missed_answers += not in_time
        self._missed_in_a_row = 0 if in_time else self._missed_in_a_row + 1
        self._in_time[self.steps % _RATE_WINDOW] = in_time
        server.success_rate = sum(self._in_time) / _RATE_WINDOW

    def _react(self) -> None:
        server = self._server
        server.stuck = FaultKind.PROTECTIVE_STOP in self.striking
        server.user_stopped = FaultKind.CUT_POWER in self.striking
        loads = zip(self.exerted, server.thresholds, strict=True)
        if server.stuck or (self.commanding() and any(abs(load) > most for load, most in loads)):
            server.reflex = "cartesian_reflex"
        elif self._missed_in_a_row >= _MOST_MISSED:
            server.reflex = "communication_constraints_violation"
        if server.reflex:
            server.abort(protocol.MoveStatus.kReflexAborted)
        elif server.user_stopped:
            server.abort(protocol.MoveStatus.kEmergencyAborted)
        if not self.commanding():
            self._missed_in_a_row, self._in_time = 0, [True] * _RATE_WINDOW

    def _set_finger_goal(self, width_m: float, speed_m_per_s: float, force_n: float) -> None:
        self._finger_goal_m, self._finger_speed = width_m, speed_m_per_s

    def _move_fingers(self) -> None:
        fingers, server = self._fingers, self._hand_server
        if server.tcp_connected or self.steps % _HAND_STATE_EVERY == 0:
            grasping = server._motion_state.value == "grasping"  # closes until it meets something
            goal_m = max(0.0 if grasping else self._finger_goal_m, self._part_m)
            if server._motion_state.value != "idle":
                step_m = self._finger_speed * STEP_S
                fingers.hand_width += min(max(goal_m - fingers.hand_width, -step_m), step_m)
            server.process_commands()
            if self.steps % _HAND_STATE_EVERY == 0:
                server.send_state()
