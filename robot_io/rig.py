"""An arm's driver and the controller in this process, against that arm's running emulator."""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from robot_io.arms import find_arm
from robot_io.control.loop import ControlLoop
from robot_io.emulation import Emulation, EmulatorState, RunningEmulator
from robot_io.settings_file import build_settings
from robot_io.sim.values import GroundTruth, SceneSetup
from skills.cell import CellLimits, Limits
from skills.demonstration import Demonstration
from skills.errors import NotReadyError
from skills.program import Action, OneAction, Outcome, Program, RunResult, Task, Verdict
from skills.tasks import Float
from skills.trace import Trace

Result = TypeVar("Result")

LIMITS = CellLimits(
    max_duration_s=3600.0, max_torque_nm=15.0, max_speed_m_per_s=0.4, max_speed_rad_per_s=2.5
)
_PATIENCE_S = 30.0  # of the wall clock
_ASK_EVERY_S = 0.05  # of the robot's


class Rig:
    """Ready to move, in lock-step. `changes` go over the arm's section, as TOML values."""

    def __init__(self, arm: str, limits: CellLimits = LIMITS, **changes: Any) -> None:
        with ExitStack() as closing:
            folder = Path(closing.enter_context(tempfile.TemporaryDirectory()))
            emulation = Emulation(lock_step=True, speed=1000.0)
            self.emulator = closing.enter_context(RunningEmulator(arm, emulation))
            self._caller = closing.enter_context(ThreadPoolExecutor(1))
            section = self.emulator.section(folder) | changes
            self.settings = build_settings(section, find_arm(arm).settings).in_folder(folder)
            self.cell = self.settings.cell(limits)
            self.robot = self.settings.open()
            closing.callback(self.robot.close)
            self.loop = ControlLoop(self.robot, self.cell)
            self.controller = self.loop.controller
            self.make_ready()
            self._closing = closing.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._closing:
            self.controller.stop(Verdict(Outcome.CANCELLED, "closing"))
            self.controller.release()

    def meanwhile(self, call: Callable[..., Result], *arguments: Any) -> Result:
        """Go on cycling during a call, as an emulator in lock-step needs."""
        future = self._caller.submit(call, *arguments)
        while not future.done():
            self.loop.cycle()
        return future.result()

    def state(self) -> EmulatorState:
        return self.meanwhile(self.emulator.state)

    def truth(self) -> GroundTruth:
        return self.state().truth

    def until(self, done: Callable[[], object], what: str) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not done():
            if time.monotonic() > deadline_s:
                why = self.controller.fault or self.robot.status().cannot_move
                raise NotReadyError(f"waited {_PATIENCE_S:g} s for {what}; {why or 'no fault'}")
            self.loop.cycle()

    def wait(self, duration_s: float) -> None:
        """On the robot's clock."""
        end_s = self.loop.robot_s + duration_s
        self.until(lambda: self.loop.robot_s >= end_s, "the robot's time to pass")

    def make_ready(self) -> None:
        """Wait for the link, and clear any fault once its cause has gone."""

        def ready() -> bool:
            self.loop.cycle()
            with suppress(NotReadyError):
                if self.controller.fault:
                    getattr(self.robot, "recover", lambda: None)()
                    self.controller.clear_fault()
                status, measured = self.robot.status(), self.controller.now is not None
                return status.connected and measured and not status.cannot_move
            return False

        self.until(ready, "the robot to be ready")

    def let_go(self) -> None:
        """End any run, and hand the arm back to its controller."""
        controller = self.controller
        controller.stop(Verdict(Outcome.CANCELLED, "letting go"))
        controller.release()
        self.until(lambda: not (controller.commanding or controller.run), "the arm's return")

    def reset(self, setup: SceneSetup) -> None:
        self.let_go()
        self.meanwhile(self.emulator.reset, setup)
        self.wait(0.1)  # until the driver has forgotten the last load
        self.make_ready()

    def start(self, work: Program | Task, timeout_s: float = 30.0) -> None:
        if isinstance(work, Task):
            work = OneAction(Action(task=work, timeout_s=timeout_s))
        self.controller.events.clear()
        self.loop.take_trace()
        self.controller.start(work, getattr(work, "limits", Limits()))

    def finish(self) -> RunResult:
        while self.controller.run is not None:
            self.loop.cycle()
        (result,) = (event for event in self.controller.events if isinstance(event, RunResult))
        return result

    def run(self, setup: SceneSetup, work: Program | Task) -> tuple[RunResult, Trace]:
        self.reset(setup)
        self.start(work)
        return self.finish(), Trace.from_bytes(self.loop.take_trace())

    def teach(self, setup: SceneSetup) -> Demonstration:
        self.reset(setup)
        self.start(Float(), 120.0)
        controller = self.controller
        self.until(lambda: controller.run is None or controller.run.elapsed_s > 0.02, "the arm")
        if controller.run is not None:
            self.meanwhile(self.emulator.guide)
        while controller.run is not None and self.meanwhile(self.emulator.guiding):
            self.wait(_ASK_EVERY_S)
        samples = Trace.from_bytes(self.loop.take_trace()).samples
        controller.stop(Verdict(Outcome.GOAL_REACHED, "recorded"))
        result = self.finish()
        if result.outcome is not Outcome.GOAL_REACHED:
            raise NotReadyError(f"teaching ended early: {result.reason}")
        return Demonstration(samples, f"{setup.scene}-{setup.seed}")
