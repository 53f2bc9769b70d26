"""One teaching, and the trials that follow from it."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from benchmarks.assembly.cases import FAR_M, Case, description_of, run_flaws, start_of
from benchmarks.assembly.cells import FloatingCell, open_cell
from benchmarks.assembly.playback import play_back
from benchmarks.assembly.spiral import Spiral
from benchmarks.assembly.takes import teach
from robot_io.sim.values import GroundTruth, SceneSetup
from sequencer.chaining import chain
from sequencer.job import Job
from sequencer.program import plan
from skills.cell import Cell
from skills.demonstration import Demonstration
from skills.errors import SkillError
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.values import LearnedSequence
from skills.learning.settings import LearningSettings
from skills.program import Outcome, Program, Role, RunResult
from skills.trace import Trace


@dataclass(frozen=True, kw_only=True)
class Trial:
    case: Case
    reported: bool
    done: bool  # by the scene's geometry
    reason: str
    truth: str = ""
    duration_s: float = 0.0  # of the motion
    result_s: float = 0.0  # until the tool rests, which is when a caller is told
    failure_s: float = 0.0  # until the first try had failed, or a later try's time if longer
    peak_force_n: float = 0.0
    teacher_s: float  # medians of the three demonstrations
    teacher_peak_n: float


class Ran(NamedTuple):
    result: RunResult
    trace: Trace
    truth: GroundTruth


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
    return Teaching(case).attempt(case)


def run_cases(cases: Sequence[Case]) -> list[Trial]:
    """They must share their demonstrations."""
    teaching = Teaching(cases[0])
    return [teaching.attempt(case).trial for case in cases]


def run(case: Case, job: Job | Program) -> Ran:
    """From the case's start, in the cell that is drawn for it."""
    with closing(open_cell(case, run_flaws(case))) as cell:
        program = plan(job, cell.cell) if isinstance(job, Job) else job
        return Ran(*cell.run(start_of(case), program), cell.truth())


def run_playback(case: Case, taught: Demonstration) -> Ran:
    with closing(FloatingCell(False, run_flaws(case))) as cell:
        return Ran(*cell.drive(start_of(case), partial(play_back, taught)), cell.truth())


def run_spiral(case: Case) -> Ran:
    spiral = Spiral.for_job(description_of(case.job))
    with closing(FloatingCell(False)) as cell:
        return Ran(*cell.drive(start_of(case), spiral.run), cell.truth())


def job_of(learned: LearnedSequence) -> Job:
    return chain([step.primitive for step in learned.steps])


def _failure_s(result: RunResult) -> float:
    failed = [
        attempt
        for attempt in result.attempts
        if attempt.role is Role.STEP and attempt.outcome is not Outcome.GOAL_REACHED
    ]
    return max(failed[0].end_s, *(a.end_s - a.start_s for a in failed)) if failed else 0.0


class Teaching:
    def __init__(self, case: Case) -> None:
        self._takes = teach(case)
        with closing(open_cell(case, run_flaws(case))) as cell:
            self._cell: Cell = cell.cell
        self._programs: dict[tuple[str, bool], tuple[LearnedSequence | None, Program | str]] = {}

    def attempt(self, case: Case) -> Replay:
        demonstrations, teacher_s, teacher_peak_n = self._takes
        trial = Trial(
            case=case,
            reported=False,
            done=False,
            reason="",
            teacher_s=teacher_s,
            teacher_peak_n=teacher_peak_n,
        )
        learned, setup = None, start_of(case)
        try:
            if case.method == "replay":
                result, trace, truth = run_playback(case, demonstrations[0])
            elif case.method == "spiral":
                result, trace, truth = run_spiral(case)
            else:
                if (key := (case.method, case.far)) not in self._programs:
                    self._programs[key] = self._prepare(case)
                learned, program = self._programs[key]
                if isinstance(program, str):
                    trial = replace(trial, reason=program)
                    return Replay(trial, setup, demonstrations, learned, None, None)
                result, trace, truth = run(case, program)
        except Exception as error:
            error.add_note(f"in {case.call()}")
            raise
        trial = replace(
            trial,
            reported=result.outcome is Outcome.GOAL_REACHED,
            done=truth.success,
            reason=f"{result.outcome.value}: {result.reason}",
            truth=truth.description,
            duration_s=result.duration_s,
            result_s=float(trace.rows[:, 0].max(initial=result.duration_s)),
            failure_s=_failure_s(result),
            peak_force_n=truth.peak_force_n,
        )
        return Replay(trial, setup, demonstrations, learned, result, trace)

    def _prepare(self, case: Case) -> tuple[LearnedSequence | None, Program | str]:
        """What was learned, and the program or else why there is none."""
        settings = LearningSettings(
            no_assembly=case.method == "no-assembly", uncertainty_m=FAR_M if case.far else None
        )
        learned, cell = None, self._cell
        try:
            learned = learn_sequence(
                self._takes.demonstrations, learning=settings, limits=cell.limits
            )
            return learned, plan(job_of(learned), cell)
        except SkillError as error:
            return learned, f"not learned: {error}"
