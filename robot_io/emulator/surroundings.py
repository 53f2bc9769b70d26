"""What happens to any emulated arm from outside: its scene, a teacher, a push and faults."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.measurements import weight_in_tool
from robot_io.emulator.person import Person
from robot_io.emulator.values import EmulatedFault, ToolPush
from robot_io.sim.engine import STEP_S
from robot_io.sim.gripper import Gripper
from robot_io.sim.hand import Effort, ToolMotion
from robot_io.sim.scene import Scene
from robot_io.sim.values import GroundTruth
from skills.geometry import ZERO, Mat3, Vec3, add_scaled, norm, scale, sub

_PEAK_STEPS = 10
_PUSH_RAMP_S = 0.2


class Carrier(Protocol):
    base_from_tool: Mat3

    def motion(self) -> ToolMotion: ...

    def wrist_load(self) -> tuple[Vec3, Vec3]: ...

    def push_tool(self, force_in_base_n: Vec3) -> None: ...


class Surroundings:
    """Call `act` before each step of the physics, and `feel` after it.

    Attributes:
        contact_n: The size of the true load on the tool, without its weight.
        striking: The faults that strike in this cycle.
        gripper: Set by an emulator that works one, after each `set_scene`.
        drift_n: Of the sensor's zero, in tool axes.
    """

    def __init__(self, scene: Scene) -> None:
        self.striking: set[FaultKind] = set()
        self._faults: dict[FaultKind, tuple[EmulatedFault, int]] = {}  # and its age in cycles
        self.set_scene(scene)

    def set_scene(self, scene: Scene) -> None:
        self._scene = scene
        self.gripper: Gripper | None = None
        self.drift_n = ZERO
        self._person: Person | None = None
        self.hand: Effort | None = None
        self._push: ToolPush | None = None
        self._recent_n = deque([0.0] * _PEAK_STEPS, maxlen=_PEAK_STEPS)
        self.contact_n = self._peak_n = self._pushed_s = 0.0

    def guide(self, arm: Carrier) -> None:
        self._person = Person(self._scene, arm.motion())

    @property
    def guiding(self) -> bool:
        person = self._person  # read once: other threads may ask
        return person is not None and not person.finished

    def push(self, push: ToolPush) -> None:
        self._push, self._pushed_s = push, 0.0

    def act(self, arm: Carrier) -> Effort | None:
        """Press on the tool, if somebody does. Returns the wrench of the teacher's hand."""
        if self._person is not None:
            self.hand = self._person.act(arm.motion(), STEP_S)
            self._person = self._person if self.hand else None
        if (push := self._push) is not None:  # which builds up and lets off gradually
            left_s = push.duration_s - self._pushed_s
            share = min(self._pushed_s, left_s, _PUSH_RAMP_S) / _PUSH_RAMP_S
            arm.push_tool(scale(push.force_in_base_n, share) if share > 0.0 else ZERO)
            self._push, self._pushed_s = None if share < 0.0 else push, self._pushed_s + STEP_S
        return self.hand

    def feel(self, arm: Carrier) -> None:
        contact_n = sub(arm.wrist_load()[0], weight_in_tool(arm.base_from_tool))
        if self.gripper is not None:
            contact_n = sub(contact_n, self.gripper.load_in_tool_n)
        self.drift_n = add_scaled(self.drift_n, self._scene.setup.sensor_drift_n_per_s, STEP_S)
        self.contact_n = norm(contact_n)
        if self._scene.watches:
            self._scene.watch(arm.motion(), contact_n)
        self._recent_n.append(self.contact_n)
        self._peak_n = max(self._peak_n, sum(self._recent_n) / _PEAK_STEPS)

    def judgement(self, arm: Carrier) -> Callable[[], GroundTruth]:
        """Of the present state, to be made later: some scenes take many cycles' time over it."""
        scene, tool, peak_n = self._scene, arm.motion(), self._peak_n
        counts = self.gripper.counts if self.gripper else {}

        def judged() -> GroundTruth:
            truth = scene.judge(tool)
            return replace(truth, peak_force_n=peak_n, measures=truth.measures | counts)

        return judged

    @property
    def faults(self) -> tuple[FaultKind, ...]:
        return tuple(self._faults)

    def inject(self, fault: EmulatedFault) -> None:
        self._faults[fault.kind] = fault, 0

    def mend(self) -> None:
        self._faults.clear()

    def age_faults(self, cycle_s: float) -> set[FaultKind]:
        """Begin a cycle. Returns `striking`."""
        self.striking.clear()
        for kind, (fault, cycles) in list(self._faults.items()):
            if cycles * cycle_s >= (fault.duration_s or math.inf) - 1e-9:
                del self._faults[kind]
                continue
            self._faults[kind] = fault, cycles + 1
            if cycles % fault.every == 0:
                self.striking.add(kind)
        return self.striking
