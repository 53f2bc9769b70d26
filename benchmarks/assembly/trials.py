"""One teaching, and the trials that follow from it. Every seed follows from a trial's case."""

import math
import random
from collections.abc import Sequence
from contextlib import closing
from dataclasses import MISSING, dataclass, fields, replace
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks import hose
from benchmarks.assembly.cells import ArmCell, FloatingCell
from benchmarks.assembly.spiral import TIMEOUT_S, Spiral
from benchmarks.assembly.suite import HOSE
from robot_io.sim.folders.scene import DataScene
from robot_io.sim.folders.sighted import REST_S
from robot_io.sim.scenes import lesson, make_scene, random_setup
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.program import plan
from skills.demonstration import Demonstration
from skills.errors import SkillError
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.values import LearnedSequence
from skills.learning.settings import LearningSettings
from skills.program import Action, OneAction, Outcome, Program, RunResult
from skills.trace import Trace

DEFAULT_SEED = 2026
METHODS = ("ours", "no-assembly", "spiral")
_DEMONSTRATIONS = 3
_MOST_TAKES = 5  # a person records again after a demonstration that failed
_GRIT_M = (0.024, 0.026)  # stops the lugs about where the claws begin


@dataclass(frozen=True)
class Case:
    """All that decides a trial. Even teachings are on one fixture, odd ones on displaced ones."""

    job: str
    teaching: int
    start: int
    seed: int = DEFAULT_SEED
    defect: str = ""
    method: str = "ours"
    hand_in_wrench: bool = False
    arm_ms: int = 0  # the emulated arm's cycle; 0 is the floating tool

    def lesson_key(self) -> "Case":
        """The same for all the cases that share their demonstrations."""
        return replace(self, start=0, defect="", method="ours")

    def draw(self, *purpose: object) -> int:
        return random.Random(repr((self.seed, self.job, self.teaching, *purpose))).getrandbits(32)

    def call(self) -> str:
        """The Python that runs it again."""
        arguments = (
            repr(value) if spec.default is MISSING else f"{spec.name}={value!r}"
            for spec in fields(self)
            if (value := getattr(self, spec.name)) != spec.default
        )
        return f"replay({', '.join(arguments)})"


@dataclass(frozen=True, kw_only=True)
class Trial:
    case: Case
    reported: bool
    done: bool  # by the scene's geometry
    reason: str
    truth: str = ""
    duration_s: float = 0.0  # of the motion
    result_s: float = 0.0  # until the tool rests, which is when a caller is told
    peak_force_n: float = 0.0
    teacher_s: float  # medians of the three demonstrations
    teacher_peak_n: float


class Replay(NamedTuple):
    trial: Trial
    setup: SceneSetup
    demonstrations: list[Demonstration]
    learned: LearnedSequence | None
    result: RunResult | None  # None: nothing that can run was learned
    trace: Trace | None

    def __repr__(self) -> str:
        return f"Replay({self.trial}, with {', '.join(self._fields[1:])})"


def replay(*arguments: Any, **named: Any) -> Replay:
    """Teach, learn and run one `Case` afresh."""
    case = Case(*arguments, **named)
    with closing(Teaching(case)) as teaching:
        return teaching.attempt(case)


def run_cases(cases: Sequence[Case]) -> list[Trial]:
    """They must share their demonstrations."""
    with closing(Teaching(cases[0])) as teaching:
        return [teaching.attempt(case).trial for case in cases]


def defects_of(job: str) -> tuple[str, ...]:
    return ("grit",) if job == HOSE else lesson(job).defects


def start_of(case: Case) -> SceneSetup:
    """The same for every method."""
    seed = case.draw("start", case.start, case.defect)
    if case.job != HOSE:
        return replace(random_setup(case.job, seed), defect=case.defect)
    generator = np.random.default_rng(seed)
    setup = hose.random_start(generator)
    if not case.defect:
        return setup
    # Twisted back as far as allowed, so that the turn is as long as can be despite the grit.
    twisted_back_rad = (0.0, 0.0, math.radians(10.0))
    return replace(setup, tilt_rad=twisted_back_rad, blockage_m=generator.uniform(*_GRIT_M))


class Teaching:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._cell = (
            ArmCell(case.arm_ms / 1000) if case.arm_ms else FloatingCell(case.hand_in_wrench)
        )
        takes = [self._demonstrate(index) for index in range(_DEMONSTRATIONS)]
        self._demonstrations = [demonstration for demonstration, _ in takes]
        self._teacher_s = median(taken.duration_s - REST_S for taken in self._demonstrations)
        self._teacher_peak_n = median(peak_n for _, peak_n in takes)
        self._programs: dict[str, tuple[LearnedSequence | None, Program | str]] = {}

    def close(self) -> None:
        self._cell.close()

    def attempt(self, case: Case) -> Replay:
        if case.method not in self._programs:
            self._programs[case.method] = self._prepare(case.method)
        (learned, program), setup = self._programs[case.method], start_of(case)
        trial = Trial(
            case=case,
            reported=False,
            done=False,
            reason=program if isinstance(program, str) else "",
            teacher_s=self._teacher_s,
            teacher_peak_n=self._teacher_peak_n,
        )
        if isinstance(program, str):
            return Replay(trial, setup, self._demonstrations, learned, None, None)
        try:
            result, trace = self._cell.run(setup, program)
        except Exception as error:
            error.add_note(f"in {case.call()}")
            raise
        truth = self._cell.truth()
        trial = replace(
            trial,
            reported=result.outcome is Outcome.GOAL_REACHED,
            done=truth.success,
            reason=f"{result.outcome.value}: {result.reason}",
            truth=truth.description,
            duration_s=result.duration_s,
            result_s=float(trace.rows[:, 0].max(initial=result.duration_s)),
            peak_force_n=truth.peak_force_n,
        )
        return Replay(trial, setup, self._demonstrations, learned, result, trace)

    def _demonstrate(self, index: int) -> tuple[Demonstration, float]:
        case = self._case
        for take in range(_MOST_TAKES):
            seed = case.draw("demonstration", index, take)
            demonstration = self._cell.teach(
                replace(lesson(HOSE).teach_from[index], seed=seed)
                if case.job == HOSE
                else random_setup(case.job, seed, displaced=case.teaching % 2 == 1)
            )
            if (truth := self._cell.truth()).success:
                return demonstration, truth.peak_force_n
        raise RuntimeError(f"the teacher keeps failing in {case.call()}: {truth.description}")

    def _prepare(self, method: str) -> tuple[LearnedSequence | None, Program | str]:
        """What was learned, and the program or else why there is none."""
        cell = self._cell.cell
        if method == "spiral":
            scene = make_scene(SceneSetup(scene=self._case.job))
            assert isinstance(scene, DataScene)
            task: Any = Spiral.for_job(scene.description)
            return None, OneAction(Action(task=task, timeout_s=TIMEOUT_S))
        settings = LearningSettings(no_assembly=method == "no-assembly")
        learned = None
        try:
            learned = learn_sequence(self._demonstrations, learning=settings, limits=cell.limits)
            return learned, plan(chain([step.primitive for step in learned.steps]), cell)
        except SkillError as error:
            return learned, f"not learned: {error}"
