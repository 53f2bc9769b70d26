"""The gantry's controller, with the simulation's floating tool for its mechanics."""

import json
import socket
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gantry_arm.driver import CYCLE_S
from robot_io.emulation import EmulatedFault, Emulation, EmulatorState, FaultKind, ToolPush
from robot_io.emulator.person import Person
from robot_io.sim.floating import FloatingTool
from robot_io.sim.hand import Effort
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from skills.errors import InvalidInputError
from skills.geometry import ZERO, add, norm, quaternion_from_matrix, rotate, unrotate, vec3
from skills.spatial import Pose

_WATCHDOG_CYCLES = 10
_PATIENCE_S = 0.1  # for each answer in lock-step


class EmulatedGantry:
    """A `robot_io.emulation.EmulatedArm`. Its brakes keep the tool still unless it follows."""

    def __init__(self, emulation: Emulation) -> None:
        self._lock_step = emulation.lock_step
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._pc: tuple[str, int] | None = None
        self._faults: dict[FaultKind, float] = {}  # and when each ends
        self._time_s, self._missed, self._following = 0.0, 0, False
        self._wrench, self._stopped = ZERO + ZERO, ""
        self.reset(emulation.setup)

    def cycle(self) -> float:
        self._faults = {kind: end_s for kind, end_s in self._faults.items() if end_s > self._time_s}
        self._time_s += CYCLE_S
        if self._following:
            self._advance()
        tool = self._tool.motion()
        state = {
            "time_s": self._time_s,
            "position_m": tool.position_m,
            "base_from_tool": tool.scene_from_tool,
            "load": self._load,
            "following": self._following,
            "stopped": self._stopped,
        }
        if self._pc and FaultKind.DROP_MEASUREMENTS not in self._faults:
            self._socket.sendto(json.dumps(state).encode(), self._pc)
        self._listen()
        return CYCLE_S

    def section(self, data_dir: Path) -> dict[str, Any]:
        return {"address": "{}:{}".format(*self._socket.getsockname()), "link_timeout_s": 2.0}

    def faults(self) -> tuple[FaultKind, ...]:
        return FaultKind.DROP_MEASUREMENTS, FaultKind.DROP_ANSWERS

    def reset(self, setup: SceneSetup) -> None:
        scene = make_scene(setup)
        self._scene, self._tool = scene, FloatingTool(scene)
        self._person: Person | None = None
        self._load: tuple[float, ...] = ZERO + ZERO
        self._push_n, self._push_ends_s = ZERO, 0.0
        self._stop("the operator has moved the tool")

    def guide(self) -> None:
        self._person = Person(self._scene, self._tool.motion())

    def guiding(self) -> bool:
        return self._person is not None and not self._person.finished

    def push(self, push: ToolPush) -> None:
        self._push_n, self._push_ends_s = push.force_in_base_n, self._time_s + push.duration_s

    def inject(self, fault: EmulatedFault) -> None:
        if fault.kind not in self.faults() or fault.every != 1:
            raise InvalidInputError("the gantry can only drop all measurements, or all answers")
        self._faults[fault.kind] = self._time_s + (fault.duration_s or float("inf"))

    def mend(self) -> None:
        self._faults.clear()

    def state(self) -> EmulatorState:
        tool = self._tool.motion()
        return EmulatorState(
            time_s=self._time_s,
            commanding=self._following,
            powered=True,
            quality=3,
            missed_answers=self._missed,
            pendant=self._stopped,
            faults=tuple(self._faults),
            pose=Pose(tool.position_m, quaternion_from_matrix(tool.scene_from_tool)),
            speed_m_per_s=norm(tool.velocity_m_per_s),
            force_n=norm(vec3(self._load[:3])),
            joints_rad=(),
            truth=replace(self._scene.judge(tool), peak_force_n=self._tool.peak_force_n),
        )

    def close(self) -> None:
        self._socket.close()

    def _advance(self) -> None:
        tool = self._tool.motion()
        turn = tool.scene_from_tool
        hand = (self._person and self._person.act(tool, CYCLE_S)) or Effort()
        push_n = self._push_n if self._time_s < self._push_ends_s else ZERO
        force_n = add(rotate(turn, vec3(self._wrench[:3])), add(hand.force_n, push_n))
        torque_nm = add(vec3(self._wrench[3:]), unrotate(turn, hand.torque_nm))
        load = self._tool.advance(force_n, torque_nm, CYCLE_S)
        self._load = add(vec3(load[:3]), unrotate(turn, push_n)) + load[3:]

    def _listen(self) -> None:
        waits = self._lock_step and self._following
        self._socket.settimeout(_PATIENCE_S if waits else CYCLE_S)
        self._missed += 1
        with suppress(OSError):
            data, self._pc = self._socket.recvfrom(2048)
            if FaultKind.DROP_ANSWERS not in self._faults:
                self._obey(json.loads(data))
        if self._missed > _WATCHDOG_CYCLES:
            self._stop("the watchdog heard nothing from the PC")
        if self._lock_step and not waits:
            time.sleep(CYCLE_S)  # there is nothing to hurry for

    def _obey(self, answer: dict[str, Any]) -> None:
        self._missed, self._wrench = 0, tuple(answer["wrench"])
        if not answer["engage"]:  # which also acknowledges a stop
            self._stop("")
            self._stopped = ""
        self._following = answer["engage"] and not self._stopped

    def _stop(self, why: str) -> None:
        if self._following:
            self._following, self._stopped = False, why
            self._tool.place(self._tool.motion())
