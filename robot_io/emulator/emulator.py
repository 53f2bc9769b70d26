"""The emulated cell: arm, controller, sensor and network, one cycle at a time."""

import contextlib
from collections.abc import Callable
from functools import partial

from robot_io.emulator.arm import Arm
from robot_io.emulator.controller import Controller
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.measurements import Measurements
from robot_io.emulator.network import Network
from robot_io.emulator.sensor import Sensor
from robot_io.emulator.surroundings import Surroundings
from robot_io.emulator.values import (
    EmulatedFault,
    EmulatorSettings,
    EmulatorState,
    ToolPush,
)
from robot_io.sim.engine import STEP_S
from robot_io.sim.gripper import gripper_of
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import add, norm, quaternion_from_matrix
from skills.spatial import Pose


class Emulator:
    """Not thread-safe: `Runner` takes calls from other threads.

    A cycle is `measure`, `advance`, `collect`. The arm advances under the answer to the previous
    measurement, which is the controller's cycle of delay.
    """

    def __init__(self, settings: EmulatorSettings) -> None:
        self.settings = settings
        self.time_s = 0.0
        scene = make_scene(settings.setup)
        self.arm = Arm(scene, settings.wrench_frame, settings.payload_error)
        self._world = Surroundings(scene)
        self._striking = self._world.striking
        self._world.gripper = gripper_of(scene, self.arm.model, self.arm.data)
        self.controller = Controller(settings, self.arm)
        self._measurements = Measurements(settings)
        try:
            with contextlib.ExitStack() as closing:
                self.sensor = Sensor(settings, closing)
                self.network = Network(settings, closing)
                self._closing = closing.pop_all()
        except OSError as error:
            raise NotReadyError(
                f"cannot open the sensor's ports {settings.rdt_port} and {settings.http_port}: "
                f"{error.strerror}; is another emulator running?"
            ) from None

    def close(self) -> None:
        self._closing.close()

    def measure(self) -> None:
        self._world.age_faults(self.settings.cycle_s)
        self.controller.power(FaultKind.CUT_POWER not in self._striking)
        datagram = self._measurements.next(
            self.time_s, self.arm, self.controller, self._world.hand, self.network.pc_sequence
        )
        self.network.send(datagram, self._striking)

    def advance(self) -> None:
        arm = self.arm
        self._loads = []
        for _ in range(round(self.settings.cycle_s / STEP_S)):
            arm.step(self.controller.set_point, self._world.act(arm))
            self.time_s += STEP_S
            self._loads.append(arm.wrist_load())
            self._world.feel(arm)

    @property
    def contact_n(self) -> float:
        """The size of the true load on the tool, without its weight."""
        return self._world.contact_n

    def collect(self) -> None:
        self.controller.cycle(self.network.collect(self._striking))
        if (gripper := self._world.gripper) is not None:
            self.controller.inputs = gripper.step(self.controller.inputs, self.arm.motion())
        # Only now, so that the PC cannot see the load of a cycle before its pose.
        self.sensor.listen(self._striking)
        for force_n, torque_nm in self._loads:
            self.sensor.step(add(force_n, self._world.drift_n), torque_nm, self._striking)

    def reset(self, setup: SceneSetup) -> None:
        """An operator takes the arm and sets the scene up. A refused setup changes nothing."""
        scene = make_scene(setup)
        self.arm = Arm(scene, self.settings.wrench_frame, self.settings.payload_error)
        self._world.set_scene(scene)
        self._world.gripper = gripper_of(scene, self.arm.model, self.arm.data)
        self.controller.take_arm(self.arm, "the operator has moved the arm")

    def guide(self) -> None:
        """Let the scene's teacher take the handle."""
        if not self.controller.commanding:
            raise NotReadyError("the arm is not in command mode; start a recording first")
        self._world.guide(self.arm)

    @property
    def guiding(self) -> bool:
        return self._world.guiding

    def push(self, push: ToolPush) -> None:
        self._world.push(push)

    def inject(self, fault: EmulatedFault) -> None:
        if fault.kind is FaultKind.PROTECTIVE_STOP:
            raise InvalidInputError("an LWR4+ has no protective stop; cut its power", "kind")
        self._world.inject(fault)

    def mend(self) -> None:
        self._world.mend()

    def state(self) -> EmulatorState:
        return self.snapshot()()

    def snapshot(self) -> Callable[[], EmulatorState]:
        """The present state, to be judged later."""
        arm, controller = self.arm, self.controller
        judge = self._world.judgement(arm)
        state = partial(
            EmulatorState,
            time_s=self.time_s,
            commanding=controller.commanding,
            powered=controller.powered,
            quality=controller.quality,
            missed_answers=controller.missed_answers,
            pendant=controller.pendant,
            faults=self._world.faults,
            pose=Pose(arm.position_m, quaternion_from_matrix(arm.base_from_tool)),
            speed_m_per_s=norm(arm.velocity_m_per_s),
            force_n=self.contact_n,
            joints_rad=tuple(arm.joints_rad.tolist()),
        )
        return lambda: state(truth=judge())
