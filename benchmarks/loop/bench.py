"""The emulator and the driver in one thread, for repeatable experiments over real sockets."""

import time
from dataclasses import replace
from typing import Any

from robot_io.control.loop import ControlLoop
from robot_io.emulator.emulator import Emulator
from robot_io.emulator.lwr import free_udp_address
from robot_io.emulator.sensor import TRUE_CALIBRATION
from robot_io.emulator.values import (
    EmulatorSettings,
    sensor_settings,
)
from robot_io.fri.robot import FriRobot
from robot_io.fri.settings import FriSettings
from robot_io.sim.values import SceneSetup
from skills.cell import CellLimits
from skills.conditions import Condition, ForceCondition, StillCondition, TravelCondition
from skills.demonstration import Demonstration
from skills.primitive import Channel, Primitive
from skills.program import Action, OneAction, Outcome, Program, RunResult, Task, Verdict
from skills.spatial import Frame
from skills.tasks import Float
from skills.trace import Trace

LIMITS = CellLimits(
    max_duration_s=3600.0, max_torque_nm=15.0, max_speed_m_per_s=0.4, max_speed_rad_per_s=2.5
)

# Mid-contact for as long as is needed: the tool slides along the groove, then presses at its cap.
IN_THE_GROOVE = SceneSetup(scene="valley", offset_m=(-0.1, 0.0, -0.064))
SLIDE = Primitive(
    frame=Frame.BASE,
    translation=Channel(direction=(0.6, 0.0, -0.8)),
    speed_m_per_s=0.04,
    force_cap_n=20.0,
    goal=Condition(elapsed_s=30.0),
    timeout_s=60.0,
)
# As much to evaluate as a learned primitive has, but none of it comes true.
PRESS = replace(
    SLIDE,
    goal=Condition(
        all_of=(
            Condition(force=ForceCondition(axis=(0.0, 0.0, 1.0), min_n=5.0)),
            Condition(still=StillCondition(duration_s=1.0, within_m=0.0005)),
            Condition(travel=TravelCondition(min_m=0.5)),
        )
    ),
    jam=Condition(travel=TravelCondition(min_m=0.6)),
    abort=Condition(travel=TravelCondition(axis=(0.0, 0.0, 1.0), min_m=0.1)),
    timeout_s=3000.0,
)


def matching_settings(emulator: Emulator, with_sensor: bool = True) -> FriSettings:
    """The settings of a cell that is this emulator."""
    own, sensor = emulator.settings, emulator.sensor
    return FriSettings(
        listen=own.pc,
        cycle_s=own.cycle_s,
        wrench_frame=own.wrench_frame,
        estimate_sign=own.estimate_sign,
        sensor=sensor_settings(sensor.rdt_port, sensor.http_port) if with_sensor else None,
    )


class Bench:
    """A calibrated cell with a perfect link. `changes` go to the driver's settings."""

    def __init__(
        self,
        settings: EmulatorSettings = EmulatorSettings(),
        *,
        with_sensor: bool = True,
        limits: CellLimits = LIMITS,
        **changes: Any,
    ) -> None:
        self.emulator = Emulator(
            replace(settings, pc=free_udp_address(), rdt_port=0, http_port=0, lock_step=True)
        )
        self.settings = replace(matching_settings(self.emulator, with_sensor), **changes)
        self.robot = FriRobot(self.settings)
        self.robot.end_calibration(TRUE_CALIBRATION)
        self.cell = self.settings.cell(limits)
        self.loop = ControlLoop(self.robot, self.cell)
        self.wait(150 * settings.cycle_s)
        self.wait_for_scale()

    def wait_for_scale(self) -> None:
        deadline_s = time.monotonic() + 5.0
        while "scale" in self.robot.status().cannot_move and time.monotonic() < deadline_s:
            time.sleep(0.005)  # it comes from another thread
            self.cycle()

    def close(self) -> None:
        self.loop.controller.stop(Verdict(Outcome.CANCELLED, "closing"))
        self.loop.controller.release()
        self.emulator.mend()
        self.wait(0.05)
        self.robot.close()
        self.emulator.close()

    def cycle(self) -> None:
        self.emulator.measure()
        if self.emulator.network.expects_answer:
            self.loop.cycle()
        self.emulator.advance()
        self.emulator.collect()

    def wait(self, duration_s: float) -> None:
        for _ in range(round(duration_s / self.cell.cycle_s)):
            self.cycle()

    def start(self, task: Task, timeout_s: float = 30.0) -> None:
        self.start_program(OneAction(Action(task=task, timeout_s=timeout_s)))

    def start_program(self, program: Program) -> None:
        self.loop.controller.events.clear()
        self.loop.take_trace()
        self.loop.controller.start(program)

    def finish(self) -> RunResult:
        controller = self.loop.controller
        while controller.run is not None:
            self.cycle()
        (result,) = (event for event in controller.events if isinstance(event, RunResult))
        return result

    def run(self, task: Task, timeout_s: float = 30.0) -> RunResult:
        self.start(task, timeout_s)
        return self.finish()

    def reset(self, setup: SceneSetup) -> None:
        self.emulator.reset(setup)
        self.wait(0.05)
        self.loop.controller.clear_fault()

    def teach(self, setup: SceneSetup) -> Demonstration:
        self.reset(setup)
        self.start(Float(), 120.0)
        controller = self.loop.controller
        while controller.run is not None and not controller.commanding:
            self.cycle()
        self.emulator.guide()
        while self.emulator.guiding:
            self.cycle()
        samples = Trace.from_bytes(self.loop.take_trace()).samples
        controller.stop(Verdict(Outcome.GOAL_REACHED, "recorded"))
        result = self.finish()
        if result.outcome is not Outcome.GOAL_REACHED:
            raise RuntimeError(f"teaching ended early: {result.reason}")
        return Demonstration(samples, f"{setup.scene}-{setup.seed}")
