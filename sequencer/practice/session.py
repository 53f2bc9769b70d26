"""One practice: which trial comes next, and what has been found. The caller runs the trials."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from sequencer.actions import action_for
from sequencer.arguments import Poses
from sequencer.job import Job, step_names
from sequencer.practice.evidence import FORCE_NOISE, failures, judge, log_peaks, log_times, measure
from sequencer.practice.knobs import KNOBS, STRATEGY, changes, knobs_of, progress_of, varied
from sequencer.practice.optimiser import POPULATION, Evolution, Optimiser, Tried
from sequencer.practice.values import Aim, Finding, Phase, PracticeSettings, Stroke, Trial, Variant
from sequencer.program import JobProgram, plan
from skills.cell import Cell, Limits
from skills.demonstration import Array
from skills.errors import InvalidInputError, SkillError, did_you_mean
from skills.primitive import Primitive
from skills.program import Outcome, Role, RunResult

MOST_FAILURES_IN_A_ROW = 3
LARGEST_STEP = 1.5  # as a factor on any knob, from a trial that succeeded
_STRATEGY_TRIALS = 3
_FAILURE_COST = 100.0
_FORCE_PENALTY = 8.0  # a tenth more force costs as much as twice the time
_TIME_WEIGHT = 0.1  # where force is the aim
_TOLERANCE_M, _TOLERANCE_RAD = 0.002, 0.05

MakeOptimiser = Callable[[Sequence[str], Aim, int], Optimiser]


@dataclass(frozen=True, kw_only=True)
class Proposal:
    number: int
    phase: Phase
    variant: Variant
    program: JobProgram


class Session:
    """All of its state is `trials`, so one that is built from stored trials goes on as before.

    Raises if the job cannot run in the cell under these limits, or has nothing to tune.
    """

    def __init__(
        self,
        job: Job,
        cell: Cell,
        settings: PracticeSettings = PracticeSettings(),
        trials: Iterable[Trial] = (),
        *,
        poses: Poses | None = None,
        make_optimiser: MakeOptimiser = Evolution,
    ) -> None:
        self.trials = list(trials)
        self._job, self._cell, self._settings, self._poses = job, cell, settings, poses
        self._limits = Limits(max_force_n=settings.max_force_n)
        self._original = plan(job, cell, self._limits, poses=poses)
        for index, name in enumerate(settings.keep):
            if name not in (known := (*KNOBS, STRATEGY)):
                hint = did_you_mean(name, known) or f"; they are {', '.join(known)}"
                raise InvalidInputError(f"{name[:40]!r} is not a knob{hint}", f"keep[{index}]")
        free = [name for name in knobs_of(job, cell) if name not in settings.keep]
        if not free:
            raise InvalidInputError("the skill has nothing that practice may tune")
        self._knobs = [name for name in free if name != STRATEGY]
        self._optimiser = make_optimiser(self._knobs, settings.aim, settings.seed)
        self._baseline_trials = min(max(settings.runs // 10, 2), 20)
        self._final_trials = max(2 * settings.runs // 5 - 1, 3)
        spare = settings.runs - self._baseline_trials - self._final_trials
        self._tries_spiral = STRATEGY in free and spare >= POPULATION + _STRATEGY_TRIALS
        tasks = (action_for(step, Limits()).task for step in job.steps)
        self._unseated = {
            name: task
            for name, task in zip(step_names(job.steps), tasks, strict=True)
            if isinstance(task, Primitive) and task.seat is None
        }
        self._resumed_at = len(self.trials)

    def propose(self) -> Proposal | None:
        """The next trial, or None when there is a `finding`."""
        if (upcoming := self._upcoming()) is None:
            return None
        phase, variant = upcoming
        program = self._original if variant == Variant() else self._planned(variant)
        return Proposal(number=len(self.trials) + 1, phase=phase, variant=variant, program=program)

    def record(self, proposal: Proposal, result: RunResult, run_name: str = "") -> Trial:
        """Judge a trial by what the robot reported."""
        last = {a.step: a for a in result.attempts if a.role is Role.STEP}
        strokes = tuple(
            Stroke(step=name, travel_m=attempt.travel_m, rotation_rad=attempt.rotation_rad)
            for name, attempt in last.items()
            if name in self._unseated and attempt.number == 1  # a retry may start from anywhere
        )
        problem = ""
        if result.outcome is not Outcome.GOAL_REACHED:
            problem = f"{result.outcome.value}: {result.reason}"
        elif proposal.variant != Variant():
            # A job may accept a step's failure, but failing quickly must not count as a gain.
            for name, attempt in last.items():
                if attempt.outcome is not Outcome.GOAL_REACHED:
                    problem = f"{name!r} failed, though the job accepts that: {attempt.reason}"
            problem = problem or self._fell_short(strokes)
        trial = Trial(
            number=proposal.number,
            phase=proposal.phase,
            variant=proposal.variant,
            succeeded=not problem,
            reason=problem or result.reason,
            duration_s=result.duration_s,
            peak_force_n=max((attempt.peak_force_n for attempt in result.attempts), default=0.0),
            strokes=strokes,
            run_name=run_name,
        )
        self.trials.append(trial)
        return trial

    def keeps_failing(self) -> bool:
        """Whether the caller must stop. Trials from before a resumption do not count."""
        return failures(self.trials[self._resumed_at :][-MOST_FAILURES_IN_A_ROW:]) == (
            MOST_FAILURES_IN_A_ROW
        )

    def finding(self) -> Finding:
        original, confirming = self._in(Phase.BASELINE, Phase.CONTROL), self._in(Phase.CONFIRM)
        if not confirming:
            worked = any(trial.succeeded for trial in original)
            reason = "no variant was worth confirming" if worked else "the original never succeeded"
            return Finding(better=False, reason=reason, original=measure(original))
        better, reason = judge(original, confirming, self._settings)
        variant = confirming[0].variant
        return Finding(
            better=better,
            reason=reason,
            original=measure(original),
            candidate=measure(confirming),
            variant=variant,
            changes=tuple(changes(self._job, self.job_of(variant))),
        )

    def job_of(self, variant: Variant) -> Job:
        return varied(self._job, variant, self._cell, self._limits)

    def _upcoming(self) -> tuple[Phase, Variant] | None:
        left = self._settings.runs - len(self.trials)
        baseline, final = self._in(Phase.BASELINE), self._in(Phase.CONFIRM, Phase.CONTROL)
        if left <= 0:
            return None
        if len(baseline) < self._baseline_trials or failures(baseline) == len(baseline):
            return Phase.BASELINE, Variant()
        if final:
            original = self._in(Phase.BASELINE, Phase.CONTROL)
            if failures(self._in(Phase.CONFIRM)) and not failures(original):
                return None  # it has lost
            # The original takes turns with it, so that wear or warmth favours neither.
            if len(final) % 5 in (1, 4):
                return Phase.CONTROL, Variant()
            return Phase.CONFIRM, final[0].variant
        if self._tries_spiral and self._spiral_wins() is None:
            return Phase.STRATEGY, Variant(spiral=True)
        spiral = bool(self._tries_spiral and self._spiral_wins())
        tried = self._tried()
        unfinished = -len(tried) % POPULATION
        # A generation begins only if the confirmation can spare at most two of its trials.
        if self._knobs and (unfinished or left - POPULATION >= max(self._final_trials - 2, 3)):
            return Phase.EXPLORE, self._within_reach(self._optimiser.propose(tried), spiral)
        worked = any(trial.succeeded for trial in self._in(Phase.EXPLORE))
        point = self._optimiser.recommend(tried) if worked else np.zeros(len(self._knobs))
        variant = self._within_reach(point, spiral)
        return None if variant == Variant() else (Phase.CONFIRM, variant)

    def _spiral_wins(self) -> bool | None:
        """None while that is open. One failure, or one trial worse than any sweep, decides it."""
        spirals = [self._cost(trial) for trial in self._in(Phase.STRATEGY)]
        sweeps = [self._cost(trial) for trial in self._in(Phase.BASELINE)]
        if spirals and (max(spirals) > max(sweeps) or failures(self._in(Phase.STRATEGY))):
            return False
        if len(spirals) < _STRATEGY_TRIALS:
            return None
        return fmean(spirals) < min(fmean(sweeps), median(sweeps)) - 0.1

    def _tried(self) -> Tried:
        return [(self._point(trial), self._cost(trial)) for trial in self._in(Phase.EXPLORE)]

    def _point(self, trial: Trial) -> Array:
        return np.log2([trial.variant.factors.get(name, 1.0) for name in self._knobs])

    def _cost(self, trial: Trial) -> float:
        if not trial.succeeded:  # of two failures, the one nearer to the original is the better
            return _FAILURE_COST + float(np.linalg.norm(self._point(trial)))
        (time,), (peak,) = log_times([trial]), log_peaks([trial])
        if self._settings.aim is Aim.FORCE:
            return peak + _TIME_WEIGHT * time
        if (most_n := self._settings.max_force_n) is not None:
            allowed = math.log(0.9 * most_n)  # the limit itself would end a run
        else:
            allowed = fmean(log_peaks(self._in(Phase.BASELINE))) + 0.5 * math.log(FORCE_NOISE)
        return time + _FORCE_PENALTY * max(peak - allowed, 0.0)

    def _within_reach(self, point: Array, spiral: bool) -> Variant:
        """The nearest variant that is a small step from a success, and that the cell accepts."""
        good = [self._point(trial) for trial in self.trials if trial.succeeded]
        anchor = min(good, key=lambda each: float(np.abs(each - point).max(initial=0.0)))
        step = np.clip(point - anchor, -math.log2(LARGEST_STEP), math.log2(LARGEST_STEP))
        for share in (1.0, 0.5, 0.25, 0.0):
            pairs = zip(self._knobs, np.exp2(anchor + share * step).tolist(), strict=True)
            factors = {name: factor for name, factor in pairs if factor != 1.0}
            clear = self._least_strokes() if factors else ()
            variant = Variant(factors=factors, spiral=spiral, clear=clear)
            try:
                self._planned(variant)
            except SkillError:
                continue
            return variant
        return Variant(spiral=spiral)

    def _planned(self, variant: Variant) -> JobProgram:
        return plan(self.job_of(variant), self._cell, self._limits, poses=self._poses)

    def _least_strokes(self) -> tuple[Stroke, ...]:
        """How far the original goes at least in each step, with a margin for so few trials."""
        seen = [s for trial in self._in(Phase.BASELINE) if trial.succeeded for s in trial.strokes]

        def least(values: list[float], tolerance: float) -> float:
            spread = max(values) - min(values)
            return max(min(values) - tolerance - spread * max(0.5, 4.0 / len(values)), 0.0)

        return tuple(
            Stroke(
                step=step,
                travel_m=least([s.travel_m for s in seen if s.step == step], _TOLERANCE_M),
                rotation_rad=least(
                    [s.rotation_rad for s in seen if s.step == step], _TOLERANCE_RAD
                ),
            )
            for step in dict.fromkeys(stroke.step for stroke in seen)
        )

    def _fell_short(self, strokes: Iterable[Stroke]) -> str:
        """A goal has a tolerance, and stopping at its near end must not count as a gain."""
        usual = {stroke.step: stroke for stroke in self._least_strokes()}
        baseline = self._in(Phase.BASELINE)
        # Fewer than four strokes say little about how much they vary.
        share = 1.0 if len(baseline) - failures(baseline) >= 4 else 0.7
        for stroke in (each for each in strokes if each.step in usual):
            field = progress_of(self._unseated[stroke.step])
            value, least = getattr(stroke, field), share * getattr(usual[stroke.step], field)
            if value < least:
                return (
                    f"{stroke.step!r} stopped short of where the original stops: its {field} "
                    f"was {value:.3g}, and must be at least {least:.3g}"
                )
        return ""

    def _in(self, *phases: Phase) -> list[Trial]:
        return [trial for trial in self.trials if trial.phase in phases]
