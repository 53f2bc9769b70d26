"""A job as a program for the controller."""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, replace

from sequencer.actions import action_for, tightest
from sequencer.arguments import Poses, bind
from sequencer.going_on import GoingOn, Situation, going_on
from sequencer.job import Job, Reaction, Step, Then, step_names
from sequencer.motions import Motion, Retry, is_near, motion_of, retry_of
from sequencer.retrace import retrace
from sequencer.validation import find_problems
from skills.cell import Cell, Limits
from skills.control.course import course_of, gap
from skills.geometry import ZERO, Vec3, scale, sub
from skills.primitive import Primitive
from skills.program import Action, Attempt, Cause, Outcome, Role, Verdict
from skills.spatial import Pose
from skills.tasks import Course, Move, SetSignal

_MOST_FAILURES_NAMED = 5

Failing = Generator[Action, Attempt, Verdict | None]  # gives the verdict that ends the job, if any


@dataclass(frozen=True)
class JobProgram:
    """A checked job. Start its run with `limits`, which hold the run's time limit too."""

    job: Job
    limits: Limits
    start: GoingOn = GoingOn()

    @property
    def on_stop(self) -> tuple[SetSignal, ...]:
        return self.job.on_stop

    def actions(self) -> Generator[Action, Attempt, Verdict]:
        return _Sequencer(self.job, replace(self.limits, max_duration_s=None), self.start).run()


def plan(
    job: Job,
    cell: Cell,
    asked: Limits = Limits(),
    *,
    poses: Poses | None = None,
    from_step: str = "",
    situation: Situation | None = None,
) -> JobProgram:
    """Check a resolved job, and raise its first problem.

    Args:
        asked: A request's own limits.
        poses: Each of the job's `poses`, in the base.
        from_step: The name of the step to start at.
        situation: What earlier runs have left, for `from_step`. Default: there were none.
    """
    for problem in find_problems(job, cell, asked=asked, poses=poses or {}):
        raise problem
    job = bind(job, cell.signals, poses or {})
    start = going_on(job, from_step, situation or Situation()) if from_step else GoingOn()
    return JobProgram(job, tightest(job.limits, asked), start)


class _Sequencer:
    """The state of one run. It depends on nothing but the attempts, so a run can be replayed."""

    _last: Attempt

    def __init__(self, job: Job, limits: Limits, start: GoingOn) -> None:
        self._job = job
        self._start = start
        self._stopped = start.stopped  # until its step comes
        self._limits = limits
        self._job_start: Pose | None = None
        self._doubts: dict[str, str] = {}  # by step, of its latest try
        self._tries: Counter[str] = Counter()
        self._nominal: Pose | None = (
            None  # the last move's target, until the tool is sent elsewhere
        )
        self._passed: list[tuple[Verdict, Then]] = []  # failures that the job went on from

    def run(self) -> Generator[Action, Attempt, Verdict]:
        failure = yield from self._restore()
        failure = failure or (yield from self._run_list(self._job.steps, "", self._start.first))
        passed = [verdict.reason for verdict, _ in self._passed]
        if len(passed) > _MOST_FAILURES_NAMED:
            passed[_MOST_FAILURES_NAMED:] = [f"and {len(passed) - _MOST_FAILURES_NAMED} more"]
        named = "; ".join(passed)
        if failure is not None:
            return _and(failure, f"earlier, {named}") if passed else failure
        for verdict, then in self._passed:
            if then is Then.CONTINUE:
                return replace(verdict, reason=f"ran to its end, but {named}")
        doubts = "".join(
            f"; in {step!r} the seat is uncertain: {doubt}"
            for step, doubt in list(self._doubts.items())[-_MOST_FAILURES_NAMED:]
            if step != self._last.step or passed
        )
        if passed:
            return Verdict(Outcome.GOAL_REACHED, f"done, with failures accepted: {named}{doubts}")
        which = f"the last step, {self._last.step!r}: " if len(self._job.steps) > 1 else ""
        return Verdict(Outcome.GOAL_REACHED, which + self._last.reason + doubts)

    def _restore(self) -> Failing:
        if (index := self._start.restore) is not None:
            steps = self._job.steps
            yield from self._try(steps[index], step_names(steps)[index], 1, Role.STEP)
            if self._last.outcome is not Outcome.GOAL_REACHED:
                return self._failure(self._last)
        return None

    def _draw_back(self, step: Step, stopped: Attempt) -> Failing:
        action = replace(action_for(step, self._limits), step=stopped.step)
        self._last, self._stopped = stopped, None
        if stuck := (yield from self._retrace([motion_of(action, stopped, None, None)])):
            reason = f"drawing back to where {stopped.step!r} began failed: {stuck.reason}"
            return replace(stuck, reason=reason)
        return None

    def _run_list(self, steps: tuple[Step, ...], recovery: str, begin: int = 0) -> Failing:
        names = step_names(steps, recovery)
        role = Role.RECOVERY if recovery else Role.STEP
        retried: Counter[int] = Counter()  # never reset, which is what bounds every job
        retry: Retry | None = None  # for the first motion that a retry comes to
        standing: dict[int, Motion] = {}  # what a retrace would have to undo
        index = begin
        while index < len(steps):
            name = names[index]
            stopped = self._stopped if self._start.draw_back else None
            if (
                stopped
                and stopped.step == name
                and (stuck := (yield from self._draw_back(steps[index], stopped)))
            ):
                return stuck
            self._tries[name] += 1
            motion = yield from self._try(steps[index], name, self._tries[name], role, retry)
            if _drives(steps[index]):
                retry = None
                # A try that went on from where the last one ended is undone together with it.
                standing[index] = standing[index].then(motion) if index in standing else motion
            attempt = self._last
            if attempt.outcome is Outcome.GOAL_REACHED:
                if attempt.doubt and self._job.fail_uncertain_seats:
                    return _uncertain(attempt)
                index += 1
                continue

            failure = self._failure(attempt)
            reaction = steps[index].reaction_to(attempt.outcome, attempt.cause)
            first = names.index(reaction.retry_from) if reaction.retry_from else index
            first = max(first, begin)  # what was skipped is neither undone nor repeated
            since = [standing.pop(i) for i in range(first, index + 1) if i in standing]
            stuck = yield from self._retrace(since if reaction.retrace else [])
            backing: list[Motion] = []
            if stuck := stuck or (yield from self._back_off(reaction, attempt, backing)):
                return _and(failure, f"backing off then failed: {stuck.reason}")
            if self._last is not attempt:
                failure = _and(failure, "backed off")
            backed_off: tuple[Vec3, Vec3] = ZERO, ZERO
            if backing:
                backed_off = gap(backing[0].nominal, self._nominal or self._last.final.pose)
            elif first == index and since and not reaction.retrace:
                standing[index] = since[0]
            if retried[index] < reaction.retries:
                retried[index] += 1
                index = first
                if any(step.move and step.move.to for step in reaction.back_off):
                    retry = None  # the back-off says where to start afresh
                elif since:
                    retry = retry_of(since, reaction.retrace, backed_off)
            elif ending := (yield from self._give_up(reaction, failure)):
                return ending
            else:
                index = names.index(reaction.continue_at) if reaction.continue_at else index + 1
                retry = None if reaction.continue_at or reaction.recovery else retry
        return None

    def _try(
        self, step: Step, name: str, number: int, role: Role, retry: Retry | None = None
    ) -> Generator[Action, Attempt, Motion]:
        action = replace(action_for(step, self._limits), step=name, number=number, role=role)
        nominal = self._nominal
        if _drives(step) and (stopped := self._stopped) is not None:
            self._stopped = None
            if stopped.step == name:
                nominal, action = stopped.start, replace(action, begun_at=stopped.start)
                if isinstance(action.task, Primitive):  # a fast stretch would count from here
                    action = replace(action, task=replace(action.task, cruise=None))
                elif isinstance(action.task, Move):
                    whole_rad = course_of(action.task, nominal).turn_in_base_rad
                    done_rad = gap(nominal, stopped.final.pose, scale(whole_rad, 0.5))[1]
                    retry = Retry(name, nominal, sub(whole_rad, done_rad))
        retry = retry if retry and retry.step == name else None
        origin = retry.origin if retry else nominal
        if isinstance(action.task, Move) and origin is not None:
            course = course_of(action.task, origin)
            course = Course(course.to, retry.turn_in_base_rad) if retry else course
            action = replace(action, course=course)
        action = replace(action, job_start=self._job_start)
        attempt = self._last = yield action
        if self._job_start is None and not self._start.first and not self._start.stopped:
            self._job_start = attempt.start
        self._doubts.pop(name, None)
        if attempt.doubt:
            self._doubts[name] = attempt.doubt
        if isinstance(action.task, Move) and attempt.outcome is Outcome.GOAL_REACHED:
            self._nominal = (action.course or course_of(action.task, attempt.start)).to
        elif _drives(step) or attempt.outcome is Outcome.LIMIT_EXCEEDED:
            self._nominal = None
        return motion_of(action, attempt, nominal, origin)

    def _retrace(self, motions: list[Motion]) -> Failing:
        strayed = self._last.outcome is Outcome.LIMIT_EXCEEDED
        for motion in reversed(motions):
            self._last, may_go_on = yield from retrace(
                motion, self._last, strayed and motion is motions[0]
            )
            if not may_go_on:
                return _verdict_of(self._last)
            back = isinstance(motion.action.task, Move) or is_near(
                self._last.final.pose, motion.start
            )
            self._nominal = motion.nominal if back else None
        return None

    def _back_off(self, reaction: Reaction, failed: Attempt, motions: list[Motion]) -> Failing:
        """Adds the motions that it makes to `motions`."""
        for step in reaction.back_off:
            name = step.name or failed.step
            motion = yield from self._try(step, name, failed.number, Role.BACK_OFF)
            if _drives(step):
                motions.append(motion)
            if self._last.outcome is not Outcome.GOAL_REACHED:
                return _verdict_of(self._last)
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

    def _failure(self, attempt: Attempt) -> Verdict:
        if len(self._job.steps) == 1 and not self._job.steps[0].reactions:
            return _verdict_of(attempt)  # there is nothing else it could be
        which = f" on try {attempt.number}" if attempt.number > 1 else ""
        reason = f"{attempt.step!r} failed{which} ({attempt.outcome.value}: {attempt.reason})"
        return replace(_verdict_of(attempt), reason=reason)


def _drives(step: Step) -> bool:
    return step.move is not None or step.primitive is not None


def _and(verdict: Verdict, more: str) -> Verdict:
    return replace(verdict, reason=f"{verdict.reason}; {more}")


def _uncertain(attempt: Attempt) -> Verdict:
    """No reaction follows: a retry would leave the same doubt, and a retrace undo a good part."""
    reason = (
        f"in {attempt.step!r} the seat is uncertain, which counts as a failure: {attempt.doubt}"
    )
    return Verdict(Outcome.JAMMED, reason, cause=Cause.UNCERTAIN_SEAT)


def _verdict_of(attempt: Attempt) -> Verdict:
    return Verdict(attempt.outcome, attempt.reason, cause=attempt.cause)
