"""The emulated UR cell, one cycle at a time."""

import math
import random
import time
from collections import deque
from pathlib import Path
from typing import Any

from robot_io.arms import require_extra
from robot_io.commissioning.payload import ToolCalibration, save_calibration
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.measurements import weight_in_tool
from robot_io.emulator.surroundings import Surroundings
from robot_io.emulator.values import (
    TOOL_CENTER_M,
    TOOL_MASS_KG,
    EmulatedFault,
    Emulation,
    EmulatorState,
    ToolPush,
)
from robot_io.sim.engine import STEP_S
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from robot_io.ur.emulator.arm import FLANGE_TO_TCP_M, UrArm
from robot_io.ur.emulator.controller import Controller
from robot_io.ur.emulator.ports import Ports
from robot_io.ur.options import CYCLE_S, UrOptions
from robot_io.ur.sample import PLAYING
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import (
    IDENTITY,
    add,
    cross,
    norm,
    quaternion_from_matrix,
    rotate,
    sub,
    turn_between,
    vec3,
)
from skills.spatial import Pose

_TCP_M = (0.0, 0.0, FLANGE_TO_TCP_M)
_OFFSETS = (2.0, -1.5, 3.0, 0.06, -0.05, 0.03)  # [N, Nm]
_NOISE = (0.3, 0.3, 0.3, 0.01, 0.01, 0.01)
_SATURATED_N = 500.0
_PROTECTIVE_STOP_N = 200.0
_LATE_CYCLES = 3
_PATIENCE_S = 0.04  # for each answer in lock-step, so that the watchdog takes a second
_FAULTS = (
    FaultKind.DROP_MEASUREMENTS,
    FaultKind.DROP_ANSWERS,
    FaultKind.DELAY,
    FaultKind.CORRUPT,
    FaultKind.CUT_POWER,
    FaultKind.SATURATE_SENSOR,
    FaultKind.FREEZE_SENSOR,
    FaultKind.PROTECTIVE_STOP,
)

TRUE_CALIBRATION = ToolCalibration(
    mass_kg=TOOL_MASS_KG,
    center_in_sensor_m=add(TOOL_CENTER_M, _TCP_M),
    offset_n=_OFFSETS[:3],
    offset_nm=_OFFSETS[3:],
)


class EmulatedUr:
    """A `robot_io.emulation.EmulatedArm`. In lock-step it waits only while the watchdog is set."""

    def __init__(self, emulation: Emulation) -> None:
        require_extra("ur", "rtde_control")  # no PC could talk to it
        self._lock_step, self._time_s = emulation.lock_step, 0.0
        scene = make_scene(emulation.setup)
        self._controller = controller = Controller(UrArm(scene))
        self._world = Surroundings(scene)
        self._random = random.Random(emulation.setup.seed)
        self._reading = _OFFSETS
        self._recent: deque[dict[str, Any]] = deque(maxlen=_LATE_CYCLES + 1)
        self._ports = Ports(self._take_inputs, controller.start_script, controller.dashboard)

    def cycle(self) -> float:
        controller, world, arm = self._controller, self._world, self._controller.arm
        faults = world.age_faults(CYCLE_S)
        stop = "protective stop" if FaultKind.PROTECTIVE_STOP in faults else ""
        if world.contact_n > _PROTECTIVE_STOP_N:
            stop = f"protective stop: over {_PROTECTIVE_STOP_N:g} N on the tool"
        controller.guard(FaultKind.CUT_POWER not in faults, stop)
        self._publish(faults)
        began_s = time.perf_counter()
        twist = controller.cycle()
        for _ in range(round(CYCLE_S / STEP_S)):
            arm.step(twist, world.act(arm))
            world.feel(arm)
        self._time_s += CYCLE_S
        waits = self._lock_step and controller.watchdog_s is not None
        deadline_s = began_s + (_PATIENCE_S if waits else CYCLE_S)
        self._ports.listen(0.0)
        while not controller.heard and (left_s := deadline_s - time.perf_counter()) > 0.0:
            self._ports.listen(left_s)
        return CYCLE_S

    def section(self, data_dir: Path) -> dict[str, Any]:
        save_calibration(TRUE_CALIBRATION, data_dir / UrOptions().sensor.calibration_file)
        return {
            "address": self._ports.address,
            "link_timeout_s": 2.0,  # this process shares the PC, and stalls when that is busy
            **({} if self._lock_step else {"watchdog_s": 0.5}),
            "sensor": {"position_in_tool_m": [0.0, 0.0, -FLANGE_TO_TCP_M]},
        }

    def faults(self) -> tuple[FaultKind, ...]:
        return _FAULTS

    def reset(self, setup: SceneSetup) -> None:
        scene = make_scene(setup)
        self._controller.take_arm(UrArm(scene))
        self._world.set_scene(scene)
        self._random.seed(setup.seed)

    def guide(self) -> None:
        if self._controller.runtime_state != PLAYING:
            raise NotReadyError("the arm is not in freedrive; start a recording first")
        self._world.guide(self._controller.arm)

    def guiding(self) -> bool:
        return self._world.guiding

    def push(self, push: ToolPush) -> None:
        self._world.push(push)

    def inject(self, fault: EmulatedFault) -> None:
        if fault.kind not in _FAULTS:
            kinds = ", ".join(kind.value for kind in _FAULTS)
            raise InvalidInputError(f"this arm's faults are {kinds}", "kind")
        self._world.inject(fault)

    def mend(self) -> None:
        self._world.mend()

    def state(self) -> EmulatorState:
        controller, arm = self._controller, self._controller.arm
        return EmulatorState(
            time_s=self._time_s,
            commanding=controller.runtime_state == PLAYING,
            powered=controller.powered,
            quality=3,
            missed_answers=controller.missed_answers,
            pendant=controller.pendant,
            faults=self._world.faults,
            pose=Pose(arm.position_m, quaternion_from_matrix(arm.base_from_tool)),
            speed_m_per_s=norm(arm.motion().velocity_m_per_s),
            force_n=self._world.contact_n,
            joints_rad=tuple(arm.joints_rad.tolist()),
            truth=self._world.judgement(arm)(),
        )

    def close(self) -> None:
        self._ports.close()

    def _take_inputs(self, inputs: dict[str, Any]) -> None:
        if FaultKind.DROP_ANSWERS not in self._world.striking:
            self._controller.take_inputs(inputs)

    def _publish(self, faults: set[FaultKind]) -> None:
        arm = self._controller.arm
        turn, weight_n = arm.base_from_tool, weight_in_tool(arm.base_from_tool)
        if FaultKind.FREEZE_SENSOR not in faults:
            force_n, torque_nm = arm.wrist_load()
            if FaultKind.SATURATE_SENSOR in faults:
                force_n = (force_n[0], force_n[1], _SATURATED_N)
            true = force_n + add(torque_nm, cross(_TCP_M, force_n))
            self._reading = tuple(  # type: ignore[assignment]
                value + self._random.gauss(offset, noise)
                for value, offset, noise in zip(true, _OFFSETS, _NOISE, strict=True)
            )
        center_m = TRUE_CALIBRATION.center_in_sensor_m
        force_n = sub(vec3(self._reading[:3]), weight_n)
        torque_nm = sub(vec3(self._reading[3:]), cross(center_m, weight_n))
        position_m = (math.nan, 0.0, 0.0) if FaultKind.CORRUPT in faults else arm.position_m
        now = {
            "actual_TCP_pose": position_m + turn_between(IDENTITY, turn),
            "actual_TCP_force": rotate(turn, force_n) + rotate(turn, torque_nm),
            "ft_raw_wrench": self._reading,
            "actual_q": tuple(arm.joints_rad.tolist()),
        }
        self._recent.append(now)
        if FaultKind.DROP_MEASUREMENTS not in faults:
            self._ports.publish(
                self._controller.state()
                | (self._recent[0] if FaultKind.DELAY in faults else now)
                | {"timestamp": self._time_s, "payload": TOOL_MASS_KG, "payload_cog": center_m}
            )
