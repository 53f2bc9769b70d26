"""The simulated FR3 behind franka-sim's server, whose checks and reflexes owe nothing to us."""

import logging
import threading
import time

from franka_sim import ControlMode, FrankaSimServer

from robot_io.emulator.fault_kinds import FaultKind
from robot_io.franka.emulator.cell import LOOPBACK_HOSTS, SENSOR_FAULTS, EmulatedCell
from robot_io.sim.engine import STEP_S

ERRORS = {3: "joint velocity", 25: "communication", 32: "torque discontinuity", 34: "torque range"}


class Physics:
    """What franka-sim asks of a physics engine."""

    def __init__(self):
        self.measured = {}
        self.mode, self.torques_nm = ControlMode.NONE, None

    def get_robot_state(self):
        return self.measured

    def set_control_mode(self, mode):
        self.mode = mode

    def update_torques(self, torques_nm):
        self.torques_nm = tuple(torques_nm)

    def update_joint_positions(self, joints_rad):
        """It only ever asks for those that the arm has."""

    def stop(self):
        pass


class Server(FrankaSimServer):
    """Unchanged, but for where it binds and for when a cycle ends."""

    patience_s = 5.0

    def __init__(self, physics):
        super().__init__(
            host=LOOPBACK_HOSTS[0],
            physics_sim=physics,
            enable_gripper=False,
            enforce_motion_limits=True,
            enforce_comm_constraints=True,
        )
        self.cycle_ended, self.stepped = threading.Semaphore(0), threading.Semaphore(0)

    def start_command_receiver(self):
        self.udp_socket.bind((self.host, 0))  # else its first datagram binds it to all interfaces
        super().start_command_receiver()

    def _drain_gate(self, answer_deadline=0.0):
        began_s = time.perf_counter()
        super()._drain_gate(answer_deadline + self.patience_s)
        self.cycle_ended.release()
        self.stepped.acquire(timeout=5.0)
        return time.perf_counter() - began_s


class StrictFr3(EmulatedCell):
    """Waits for each answer, so that a busy machine trips no reflex, until `hurry`."""

    def __init__(self, emulation):
        super().__init__(emulation)
        logging.disable(logging.ERROR)
        self._physics = Physics()
        self._physics.measured = self.measured()
        self._server = server = Server(self._physics)
        for server.host in LOOPBACK_HOSTS:
            try:
                server._bind_listener()
                break
            except OSError:
                continue
        self.host = server.host
        threading.Thread(target=server.run_server, daemon=True).start()
        self._closing.callback(server.stop)

    def cycle(self):
        physics, server = self._physics, self._server
        if not server.cycle_ended.acquire(timeout=0.02):
            return 0.0
        self.advance(physics.torques_nm if physics.mode is ControlMode.TORQUE else None)
        physics.measured = self.measured()
        server.stepped.release()
        return STEP_S

    def hurry(self, on):
        self._server.patience_s = 0.0 if on else Server.patience_s

    def faults(self) -> tuple[FaultKind, ...]:
        return SENSOR_FAULTS

    def commanding(self):
        return bool(self._server.current_motion_id)

    def errors(self):
        errors = self._server.robot_state.state["errors"]
        return ", ".join(ERRORS.get(bit, str(bit)) for bit, on in enumerate(errors) if on)

    def _take_arm(self):
        self._server._preempt_running_motion()
