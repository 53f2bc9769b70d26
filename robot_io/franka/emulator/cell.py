"""All of the simulated cell but the arm's protocol: scene, teacher, sensor, estimate and faults."""

import contextlib
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from robot_io.commissioning.payload import save_calibration
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.measurements import weight_in_tool
from robot_io.emulator.sensor import TRUE_CALIBRATION, Sensor
from robot_io.emulator.surroundings import Surroundings
from robot_io.emulator.values import (
    TOOL_CENTER_M,
    TOOL_MASS_KG,
    EmulatedFault,
    Emulation,
    EmulatorSettings,
    EmulatorState,
    ToolPush,
    sensor_settings,
)
from robot_io.franka.emulator.physics import FLANGE_FROM_TOOL, Fr3
from robot_io.sim.engine import STEP_S
from robot_io.sim.scene import Scene
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import add, cross, norm, quaternion_from_matrix, sub, unrotate
from skills.spatial import Pose

Result = TypeVar("Result")

# Port 1337 is fixed, so simulators that run side by side take different addresses.
LOOPBACK_HOSTS = tuple(f"127.0.13.{number}" for number in range(1, 65))
SENSOR_FAULTS = (FaultKind.SATURATE_SENSOR, FaultKind.FREEZE_SENSOR, FaultKind.UNPLUG_SENSOR)

# Neither outside simulator estimates a wrench, and Franka publishes none of these figures.
_ESTIMATE_BIAS = (0.6, -0.5, 0.8, 0.05, -0.04, 0.02)
_ESTIMATE_NOISE = (0.5, 0.5, 0.5, 0.03, 0.03, 0.03)
_ESTIMATE_LAG_S = 0.01
_BLIND_MANIPULABILITY_M3, _BLIND_EVERY = 0.01, 20


class EmulatedCell(ABC):
    """A `robot_io.emulation.EmulatedArm`, once a subclass has added a protocol server.

    Attributes:
        exerted: The arm's estimate of the wrench that it exerts, in tool axes.
        striking: The faults that act in this cycle.
    """

    host: str

    def __init__(self, emulation: Emulation) -> None:
        self.emulation = emulation
        self.steps = self.missed_answers = 0
        self._blind = self._blinded = self._rough = False
        scene, self.arm = self._build(emulation.setup)
        self._around = Surroundings(scene)
        self.striking = self._around.striking
        self._random = random.Random(emulation.setup.seed)
        self.exerted: list[float] = list(_ESTIMATE_BIAS)
        self._closing = contextlib.ExitStack()
        box = EmulatorSettings(setup=emulation.setup, rdt_port=0, http_port=0)
        self._sensor = Sensor(box, self._closing)

    @abstractmethod
    def cycle(self) -> float: ...

    @abstractmethod
    def faults(self) -> tuple[FaultKind, ...]: ...

    @abstractmethod
    def commanding(self) -> bool: ...

    @abstractmethod
    def errors(self) -> str:
        """Those of a reflex, while the arm is in one."""

    @abstractmethod
    def _take_arm(self) -> None:
        """End the client's control, as Desk does."""

    def section(self, data_dir: Path) -> dict[str, Any]:
        sensor = sensor_settings(self._sensor.rdt_port, self._sensor.http_port)
        save_calibration(TRUE_CALIBRATION, data_dir / sensor.calibration_file)
        given = {name: value for name, value in vars(sensor).items() if value is not None}
        return {
            "address": self.host,
            "sensor": {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()},
        }

    def reset(self, setup: SceneSetup) -> None:
        scene, arm = self._meanwhile(lambda: self._build(setup))
        self._take_arm()
        self.arm = arm
        self._around.set_scene(scene)
        self._random.seed(setup.seed)

    def roughen(self) -> None:
        """From the next `reset` on, the joints have the friction of Menagerie's model."""
        self._rough = True

    def guide(self) -> None:
        if not self.commanding():
            raise NotReadyError("the arm is not under torque control; start a recording first")
        self._around.guide(self.arm)

    def guiding(self) -> bool:
        return self._around.guiding

    def push(self, push: ToolPush) -> None:
        self._around.push(push)

    def inject(self, fault: EmulatedFault) -> None:
        if fault.kind not in self.faults():
            kinds = ", ".join(kind.value for kind in self.faults())
            raise InvalidInputError(f"this simulator has only {kinds}", "kind")
        self._around.inject(fault)

    def blind(self) -> None:
        """Until `mend`, the estimate is as it is near a singularity."""
        self._blinded = True

    def mend(self) -> None:
        self._around.mend()
        self._blinded = False

    def state(self) -> EmulatorState:
        arm, around = self.arm, self._around
        return EmulatorState(
            time_s=self.steps * STEP_S,
            commanding=self.commanding(),
            powered=FaultKind.CUT_POWER not in around.faults,
            quality=3,
            missed_answers=self.missed_answers,
            pendant=self.errors(),
            faults=around.faults,
            pose=Pose(arm.position_m, quaternion_from_matrix(arm.base_from_tool)),
            speed_m_per_s=norm(arm.motion().velocity_m_per_s),
            force_n=around.contact_n,
            joints_rad=tuple(arm.joints_rad.tolist()),
            truth=self._meanwhile(around.judgement(arm)),
        )

    def close(self) -> None:
        self._closing.close()

    def advance(self, torques_nm: tuple[float, ...] | None) -> None:
        """One millisecond under these torques, or under the arm's own controller."""
        arm, around = self.arm, self._around
        around.age_faults(STEP_S)
        hand = around.act(arm)
        arm.step(torques_nm, hand)
        around.feel(arm)
        self.steps += 1

        force_n, torque_nm = arm.wrist_load()
        self._sensor.listen(self.striking)
        self._sensor.step(force_n, torque_nm, self.striking)
        weight_n = weight_in_tool(arm.base_from_tool)
        force_n, torque_nm = sub(force_n, weight_n), sub(torque_nm, cross(TOOL_CENTER_M, weight_n))
        if hand is not None:
            force_n = add(force_n, unrotate(arm.base_from_tool, hand.force_n))
            torque_nm = add(torque_nm, unrotate(arm.base_from_tool, hand.torque_nm))
        self._estimate(force_n + torque_nm)

    def measured(self) -> dict[str, Any]:
        """The fields of the arm's state that come from here, by libfranka's names."""
        arm, m = self.arm, self.arm.base_from_tool
        columns = (m[0], m[3], m[6], 0.0, m[1], m[4], m[7], 0.0, m[2], m[5], m[8], 0.0)
        return {
            "q": arm.joints_rad.tolist(),
            "dq": arm.joint_speeds.tolist(),
            "O_T_EE": (*columns, *arm.position_m, 1.0),
            "F_T_EE": FLANGE_FROM_TOOL,
            "F_T_NE": FLANGE_FROM_TOOL,
            "m_ee": TOOL_MASS_KG,
            "K_F_ext_hat_K": (0.0,) * 6 if self._blind or self._blinded else self.exerted,
        }

    def _estimate(self, load: tuple[float, ...]) -> None:
        share, gauss = STEP_S / (STEP_S + _ESTIMATE_LAG_S), self._random.gauss
        self.exerted = [
            old + share * (gauss(bias, noise) - true - old)
            for old, true, bias, noise in zip(
                self.exerted, load, _ESTIMATE_BIAS, _ESTIMATE_NOISE, strict=True
            )
        ]
        if self.steps % _BLIND_EVERY == 0:
            j = self.arm.jacobian
            self._blind = bool(np.linalg.det(j @ j.T) < _BLIND_MANIPULABILITY_M3**2)

    def _build(self, setup: SceneSetup) -> tuple[Scene, Fr3]:
        scene = make_scene(setup)
        return scene, Fr3(scene, self._rough)

    def _meanwhile(self, work: Callable[[], Result]) -> Result:
        """Keeps cycling through slow work, since a client gives up after a second of silence."""
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(work)
            while True:
                try:
                    return result.result(0.1)
                except TimeoutError:
                    self.cycle()
