"""The floating tool and the emulated arm, behind one interface."""

from collections.abc import Callable
from itertools import pairwise

from benchmarks.assembly.cases import Case
from benchmarks.loop.bench import Bench
from robot_io.control.direct import run_program
from robot_io.emulator.values import EmulatorSettings
from robot_io.robot import Robot
from robot_io.sim.flaws import Flaws
from robot_io.sim.folders.sighted import REST_S
from robot_io.sim.hand import Manner
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import GroundTruth, SceneSetup
from sequencer.program import JobProgram
from skills.cell import Limits
from skills.demonstration import Demonstration
from skills.program import Program, RunResult
from skills.trace import Trace


class FloatingCell:
    def __init__(
        self, hand_in_wrench: bool, flaws: Flaws = Flaws(), manner: Manner = Manner.STEADY
    ) -> None:
        settings = SimSettings(flaws=flaws)
        self.cell, self._robot = settings.cell(), settings.open()
        self._hand_in_wrench, self._manner = hand_in_wrench, manner

    def teach(self, setup: SceneSetup) -> Demonstration:
        return self._robot.teach(setup, self._hand_in_wrench, self._manner)

    def working_s(self, last: Demonstration) -> float:
        phases = pairwise([*self._robot.phases, ("", last.duration_s)])
        return sum(end_s - start_s for (name, start_s), (_, end_s) in phases if name != "rest")

    def drive(
        self, setup: SceneSetup, rival: Callable[[Robot, float], tuple[RunResult, Trace]]
    ) -> tuple[RunResult, Trace]:
        """Hand the robot and its cycle [s] to a baseline."""
        self._robot.reset(setup)
        return rival(self._robot, self.cell.cycle_s)

    def run(self, setup: SceneSetup, program: Program) -> tuple[RunResult, Trace]:
        self._robot.reset(setup)
        limits = program.limits if isinstance(program, JobProgram) else Limits()
        return run_program(self._robot, self.cell, program, limits)

    def truth(self) -> GroundTruth:
        return self._robot.truth()

    def close(self) -> None:
        self._robot.close()


class ArmCell:
    """In lock-step, through the real driver and sockets on loopback."""

    def __init__(self, cycle_s: float) -> None:
        self._bench = Bench(EmulatorSettings(cycle_s=cycle_s))
        self.cell = self._bench.cell

    def teach(self, setup: SceneSetup) -> Demonstration:
        return self._bench.teach(setup)

    def working_s(self, last: Demonstration) -> float:
        return last.duration_s - REST_S

    def run(self, setup: SceneSetup, program: Program) -> tuple[RunResult, Trace]:
        self._bench.reset(setup)
        self._bench.start_program(program)
        return self._bench.finish(), Trace.from_bytes(self._bench.loop.take_trace())

    def truth(self) -> GroundTruth:
        return self._bench.emulator.state().truth

    def close(self) -> None:
        self._bench.close()


def open_cell(case: Case, flaws: Flaws) -> FloatingCell | ArmCell:
    if case.arm_ms:
        return ArmCell(case.arm_ms / 1000)
    return FloatingCell(case.hand_in_wrench, flaws, case.manner())
