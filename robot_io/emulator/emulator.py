"""The emulated cell: arm, controller, sensor and network, one cycle at a time."""

import contextlib
import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from robot_io.emulator.arm import Arm
from robot_io.emulator.controller import Controller
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.measurements import Measurements, weight_in_tool
from robot_io.emulator.network import Network
from robot_io.emulator.person import Person
from robot_io.emulator.sensor import Sensor
from robot_io.emulator.values import (
    EmulatedFault,
    EmulatorSettings,
    EmulatorState,
    ToolPush,
)
from robot_io.sim.engine import STEP_S
from robot_io.sim.hand import Effort
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from skills.errors import NotReadyError
from skills.geometry import ZERO, norm, quaternion_from_matrix, sub
from skills.spatial import Pose

_PEAK_STEPS = 10
_PUSH_RAMP_S = 0.2


class Emulator:
    """Not thread-safe: `Runner` takes calls from other threads.

    A cycle is `measure`, `advance`, `collect`. The arm advances under the answer to the previous
    measurement, which is the controller's cycle of delay.

    Attributes:
        contact_n: The size of the true load on the tool, without its weight.
    """

    _person: Person | None
    _hand: Effort | None
    _push: tuple[ToolPush, float] | None  # and when it began
    _recent_n: deque[float]
    _peak_n: float

    def __init__(self, settings: EmulatorSettings) -> None:
        self.settings = settings
        self.time_s = 0.0
        self._load_scene(settings.setup)
        self.controller = Controller(settings, self.arm)
        self._measurements = Measurements(settings)
        self._faults: dict[
            FaultKind, tuple[EmulatedFault, int]
        ] = {}  # and each one's age in cycles
        self._striking: set[FaultKind] = set()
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
        self._age_faults()
        self.controller.power(FaultKind.CUT_POWER not in self._striking)
        datagram = self._measurements.next(
            self.time_s, self.arm, self.controller, self._hand, self.network.pc_sequence
        )
        self.network.send(datagram, self._striking)

    def advance(self) -> None:
        arm = self.arm
        self._loads = []
        for _ in range(round(self.settings.cycle_s / STEP_S)):
            if self._person is not None:
                self._hand = self._person.act(arm.motion(), STEP_S)
                self._person = self._person if self._hand else None
            if self._push is not None:
                self._press(*self._push)
            arm.step(self.controller.set_point, self._hand)
            self.time_s += STEP_S
            self._loads.append(load := arm.wrist_load())
            contact_n = sub(load[0], weight_in_tool(arm.base_from_tool))
            self.contact_n = norm(contact_n)
            if self._scene.watches:
                self._scene.watch(arm.motion(), contact_n)
            self._recent_n.append(self.contact_n)
            self._peak_n = max(self._peak_n, sum(self._recent_n) / _PEAK_STEPS)

    def collect(self) -> None:
        self.controller.cycle(self.network.collect(self._striking))
        # Only now, so that the PC cannot see the load of a cycle before its pose.
        self.sensor.listen(self._striking)
        for load in self._loads:
            self.sensor.step(*load, self._striking)

    def reset(self, setup: SceneSetup) -> None:
        """An operator takes the arm and sets the scene up. A refused setup changes nothing."""
        self._load_scene(setup)
        self.controller.take_arm(self.arm, "the operator has moved the arm")

    def guide(self) -> None:
        """Let the scene's teacher take the handle."""
        if not self.controller.commanding:
            raise NotReadyError("the arm is not in command mode; start a recording first")
        self._person = Person(self._scene, self.arm.motion())

    @property
    def guiding(self) -> bool:
        person = self._person  # read once: other threads may ask
        return person is not None and not person.finished

    def push(self, push: ToolPush) -> None:
        self._push = push, self.time_s

    def inject(self, fault: EmulatedFault) -> None:
        self._faults[fault.kind] = fault, 0

    def mend(self) -> None:
        self._faults.clear()

    def state(self) -> EmulatorState:
        return self.snapshot()()

    def snapshot(self) -> Callable[[], EmulatorState]:
        """The present state, to be judged later."""
        arm, controller = self.arm, self.controller
        scene, tool, peak_n = self._scene, arm.motion(), self._peak_n
        state = partial(
            EmulatorState,
            time_s=self.time_s,
            commanding=controller.commanding,
            powered=controller.powered,
            quality=controller.quality,
            missed_answers=controller.missed_answers,
            pendant=controller.pendant,
            faults=tuple(self._faults),
            pose=Pose(arm.position_m, quaternion_from_matrix(arm.base_from_tool)),
            speed_m_per_s=norm(arm.velocity_m_per_s),
            force_n=self.contact_n,
            joints_rad=tuple(arm.joints_rad.tolist()),
        )
        return lambda: state(truth=replace(scene.judge(tool), peak_force_n=peak_n))

    def _load_scene(self, setup: SceneSetup) -> None:
        scene = make_scene(setup)
        self.arm = Arm(scene, self.settings.wrench_frame, self.settings.payload_error)
        self._scene = scene
        self._person = None
        self._hand = None
        self._push = None
        self._recent_n = deque([0.0] * _PEAK_STEPS, maxlen=_PEAK_STEPS)
        self.contact_n = self._peak_n = 0.0

    def _age_faults(self) -> None:
        self._striking.clear()
        for kind, (fault, cycles) in list(self._faults.items()):
            if cycles * self.settings.cycle_s >= (fault.duration_s or math.inf) - 1e-9:
                del self._faults[kind]
                continue
            self._faults[kind] = fault, cycles + 1
            if cycles % fault.every == 0:
                self._striking.add(kind)

    def _press(self, push: ToolPush, since_s: float) -> None:
        """A hand builds its force up and lets it off gradually."""
        elapsed_s = self.time_s - since_s
        share = min(elapsed_s, push.duration_s - elapsed_s, _PUSH_RAMP_S) / _PUSH_RAMP_S
        x, y, z = push.force_in_base_n
        self.arm.push_tool((x * share, y * share, z * share) if share > 0.0 else ZERO)
        if share < 0.0:
            self._push = None
