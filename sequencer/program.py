"""A job as a program for the controller."""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, replace

from sequencer.actions import action_for, tightest
from sequencer.job import Job, Reaction, Step, Then, step_names
from sequencer.retrace import Motion, retrace
from sequencer.validation import find_problems
from skills.cell import Cell, Limits
from skills.program import Action, Attempt, Outcome, Role, Verdict
from skills.spatial import Pose

_MOST_FAILURES_NAMED = 5

Failing = Generator[Action, Attempt, Verdict | None]  # gives the verdict that ends the job, if any


@dataclass(frozen=True)
class JobProgram:
    """A checked job. Start its run with `limits`, which hold the run's time limit too."""

    job: Job
    limits: Limits

    def actions(self) -> Generator[Action, Attempt, Verdict]:
        return _Sequencer(self.job, replace(self.limits, max_duration_s=None)).run()


def plan(job: Job, cell: Cell, asked: Limits = Limits()) -> JobProgram:
    """Check a resolved job, and raise its first problem. `asked` are a request's own limits."""
    for problem in find_problems(job, cell, asked=asked):
        raise problem
    return JobProgram(job, tightest(job.limits, asked))


class _Sequencer:
    """The state of one run. It depends on nothing but the attempts, so a run can be replayed."""

    _last: Attempt

    def __init__(self, job: Job, limits: Limits) -> None:
        self._job = job
        self._limits = limits
        self._tries: Counter[str] = Counter()
        self._passed: list[tuple[Verdict, Then]] = []  # failures that the job went on from

    def run(self) -> Generator[Action, Attempt, Verdict]:
        failure = yield from self._run_list(self._job.steps, "")
        passed = [verdict.reason for verdict, _ in self._passed]
        if len(passed) > _MOST_FAILURES_NAMED:
            passed[_MOST_FAILURES_NAMED:] = [f"and {len(passed) - _MOST_FAILURES_NAMED} more"]
        named = "; ".join(passed)
        if failure is not None:
            return _and(failure, f"earlier, {named}") if passed else failure
        for verdict, then in self._passed:
            if then is Then.CONTINUE:
                return Verdict(verdict.outcome, f"ran to its end, but {named}")
        if passed:
            return Verdict(Outcome.GOAL_REACHED, f"done, with failures accepted: {named}")
        which = f"the last step, {self._last.step!r}: " if len(self._job.steps) > 1 else ""
        return Verdict(Outcome.GOAL_REACHED, which + self._last.reason)

    def _run_list(self, steps: tuple[Step, ...], recovery: str) -> Failing:
        names = step_names(steps, recovery)
        role = Role.RECOVERY if recovery else Role.STEP
        retried: Counter[int] = Counter()  # never reset, which is what bounds every job
        origins: dict[int, Pose] = {}
        standing: dict[int, Motion] = {}  # what a retrace would have to undo
        index = 0
        while index < len(steps):
            name = names[index]
            self._tries[name] += 1
            action = self._action(steps[index], name, self._tries[name], role)
            attempt = self._last = yield action
            if index in standing:  # this try went on from where the last one ended
                attempt = _joined(standing[index].done, attempt)
            motion = Motion(action, attempt, origins.setdefault(index, attempt.start))
            standing[index] = motion
            if attempt.outcome is Outcome.GOAL_REACHED:
                index += 1
                continue

            failure = self._failure(attempt)
            reaction = steps[index].reaction_to(attempt.outcome)
            first = names.index(reaction.retry_from) if reaction.retry_from else index
            since = [standing.pop(i) for i in range(index, first - 1, -1) if i in standing]
            if stuck := (yield from self._back_off(reaction, action, since)):
                return _and(failure, f"backing off then failed: {stuck.reason}")
            if self._last.role is Role.BACK_OFF:
                failure = _and(failure, "backed off")
            elif first == index:
                standing[index] = motion
            if retried[index] < reaction.retries:
                retried[index] += 1
                index = first
            elif ending := (yield from self._give_up(reaction, failure)):
                return ending
            else:
                index = names.index(reaction.continue_at) if reaction.continue_at else index + 1
        return None

    def _back_off(self, reaction: Reaction, failed: Action, since: list[Motion]) -> Failing:
        for motion in since if reaction.retrace else ():
            self._last = yield from retrace(motion, self._last, exactly=motion is not since[-1])
            if self._last.role is Role.BACK_OFF and self._last.outcome is not Outcome.GOAL_REACHED:
                return Verdict(self._last.outcome, self._last.reason)
        for step in reaction.back_off:
            name = step.name or failed.step
            self._last = yield self._action(step, name, failed.number, Role.BACK_OFF)
            if self._last.outcome is not Outcome.GOAL_REACHED:
                return Verdict(self._last.outcome, self._last.reason)
        return None

    def _give_up(self, reaction: Reaction, failure: Verdict) -> Failing:
        if reaction.recovery:
            (steps,) = (r.steps for r in self._job.recoveries if r.name == reaction.recovery)
            if worse := (yield from self._run_list(steps, reaction.recovery)):
                return _and(failure, f"recovery {reaction.recovery!r} then failed: {worse.reason}")
            failure = _and(failure, f"recovery {reaction.recovery!r} was run")
        if reaction.then is Then.FAIL:
            return failure
        self._passed.append((failure, reaction.then))
        return None

    def _action(self, step: Step, name: str, number: int, role: Role) -> Action:
        return replace(action_for(step, self._limits), step=name, number=number, role=role)

    def _failure(self, attempt: Attempt) -> Verdict:
        if len(self._job.steps) == 1 and not self._job.steps[0].reactions:
            return Verdict(attempt.outcome, attempt.reason)  # there is nothing else it could be
        which = f" on try {attempt.number}" if attempt.number > 1 else ""
        return Verdict(
            attempt.outcome,
            f"{attempt.step!r} failed{which} ({attempt.outcome.value}: {attempt.reason})",
        )


def _joined(earlier: Attempt, later: Attempt) -> Attempt:
    rotation_rad = earlier.rotation_rad + later.rotation_rad
    return replace(later, start=earlier.start, start_s=earlier.start_s, rotation_rad=rotation_rad)


def _and(verdict: Verdict, more: str) -> Verdict:
    return Verdict(verdict.outcome, f"{verdict.reason}; {more}")
