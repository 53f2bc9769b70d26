"""What a job allows, worked out from its text with nothing of the sequencer's or the controller's.

It follows the job along the outcomes that were reported, keeps its own account of every target,
and has `envelopes` hold the true motion of each attempt against it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.random_jobs.cases import Array, Case, Fields
from benchmarks.random_jobs.envelopes import Judge, Span
from benchmarks.random_jobs.measures import Pose, Violation, objection, require

DONE = "goal reached"


class _EndedError(Exception):
    """The run was cut short, by a stop or at a boundary."""


@dataclass(frozen=True)
class _Done:
    """A motion that a retrace may have to undo."""

    step: Fields
    start: Pose
    sent_to: Pose  # where the job had sent the tool by then
    origin: Pose  # of a move's offset
    began: int  # the cycle


def violation(case: Case, result: Any, truth: Any) -> Violation | None:
    """The first thing in the run that the job did not ask for."""
    return objection(_Reading(case, result, truth).check)


class _Reading:
    def __init__(self, case: Case, result: Any, truth: Any) -> None:
        self._case, self._result = case, result
        self._judge = Judge(case, truth)
        self._left = list(result.attempts)
        self._sent_to: Pose | None = None
        self._span: Span | None = None

    def check(self) -> None:
        outcome, stopped = self._result.outcome.value, self._result.duration_s
        cancelled = self._case.stop_s < stopped + 1.5 * self._case.cycle_s
        try:
            expected = self._follow(self._case.job["steps"])
        except _EndedError:
            at_boundary = "limits" in self._case.job and "workspace" in self._result.reason
            expected = "limit exceeded" if at_boundary else "cancelled"
            require(at_boundary or cancelled, "outcome", f"ended early as {outcome}")
        require(
            not self._left, "order", f"{len(self._left)} attempts that the job has no place for"
        )
        ended_anyway = outcome == "cancelled" and cancelled
        at_boundary = outcome == "limit exceeded" and "workspace" in self._result.reason
        fits = outcome == expected or ended_anyway or (at_boundary and "limits" in self._case.job)
        require(fits, "outcome", f"{outcome}, not {expected}")
        require(stopped <= self._case.stop_s + self._case.cycle_s, "stop", "ran on after a stop")
        self._judge.whole_run(self._result)

    def _take(self, name: str, role: str) -> Span:
        if not self._left:
            raise _EndedError
        attempt = self._left.pop(0)
        found = attempt.step, attempt.role.value
        require(found == (name, role), "order", f"{found} in the place of {(name, role)}")
        self._span = self._judge.span(attempt)
        return self._span

    def _follow(self, steps: list[Fields]) -> str:
        """The outcome that the job should have."""
        retries = [0] * len(steps)
        done: dict[int, _Done] = {}
        origins: dict[int, Pose] = {}  # of the moves that are about to be retried
        overall, index = DONE, 0
        while index < len(steps):
            step = steps[index]
            span, motion = self._step(step, "step", origins.pop(index, None))
            if motion is not None:
                first_try = done.get(index, motion)
                done[index] = replace(first_try, origin=motion.origin)
            if span.outcome == DONE:
                index += 1
                continue
            if span.outcome == "cancelled":
                raise _EndedError
            reaction = step.get("on_failure", {})
            first = index - ("retry_from" in reaction)
            since = {i: done.pop(i) for i in range(first, index + 1) if i in done}
            for each in reversed(since.values()) if reaction.get("retrace") else ():
                strayed = span.outcome == "limit exceeded" and each is since[min(since)]
                if not self._retrace(each, strayed):
                    return span.outcome
            shift_m = np.zeros(3)
            for back_off in reaction.get("back_off", ()):
                if self._step(back_off, "back off", None)[0].outcome != DONE:
                    return span.outcome
                shift_m += back_off["move"]["by_m"]
            if first == index and not reaction.get("retrace") and "back_off" not in reaction:
                done |= since
            if retries[index] < reaction.get("retries", 0):
                retries[index] += 1
                index = first
                if since and "move" in (again := since[min(since)]).step:
                    if not reaction.get("retrace"):
                        shift_m = _across(shift_m, [_offset_m(each) for each in since.values()])
                    origins[min(since)] = Pose(again.origin.at_m + shift_m, again.origin.axes)
            elif reaction.get("then", "fail") == "fail":
                return span.outcome
            else:
                if reaction["then"] == "continue" and overall == DONE:
                    overall = span.outcome
                index += 1
        return overall

    def _step(self, step: Fields, role: str, origin: Pose | None) -> tuple[Span, _Done | None]:
        span = self._take(step["name"], role)
        start = self._judge.pose(span.first)
        sent_to = self._sent_to or start
        motion = _Done(step, start, sent_to, origin or sent_to, span.first)
        if "move" in step:
            target, turn_rad = _target(step["move"], motion.origin)
            if origin is not None:  # a retry makes only the turn that is left
                turn_rad = None
            self._judge.move(span, step, target, turn_rad)
            self._sent_to = target if span.outcome == DONE else None
        elif "primitive" in step:
            self._judge.primitive(span, step["primitive"])
            self._sent_to = None
        else:
            self._judge.stay(span, step)
            self._sent_to = None if span.outcome == "limit exceeded" else self._sent_to
            return span, None
        return span, motion

    def _retrace(self, motion: _Done, strayed: bool) -> bool:
        """Whether the job goes on."""
        name, spans = motion.step["name"], []
        while self._left and (self._left[0].step, self._left[0].role.value) == (name, "back off"):
            spans.append(self._take(name, "back off"))
        last = self._span
        assert last is not None
        if any(span.outcome == "cancelled" for span in spans) or (
            not self._left and self._result.outcome.value == "cancelled"
        ):
            last = replace(last, outcome="cancelled")
        elif not self._left and "workspace" in self._result.reason and not spans:
            raise _EndedError
        back = self._judge.retrace(spans, last, motion.step, motion.start, motion.began)
        if last.outcome == "cancelled":
            raise _EndedError
        self._sent_to = motion.sent_to if back else None
        if not spans or last.outcome == DONE:
            return True
        return "primitive" in motion.step and last.outcome == "jammed" and not strayed


def _target(move: Fields, origin: Pose) -> tuple[Pose, Array | None]:
    """With the turn in base axes, if the job gives its sense."""
    if "to" in move:
        quaternion = [move["to"]["orientation"][part] for part in "xyzw"]
        return Pose(np.array(move["to"]["position_m"]), Rotation.from_quat(quaternion)), None
    by = np.array([move.get("by_m", np.zeros(3)), move.get("by_rad", np.zeros(3))])
    by_m, by_rad = origin.axes.apply(by) if move["frame"] == "tool" else by
    return Pose(origin.at_m + by_m, Rotation.from_rotvec(by_rad) * origin.axes), by_rad


def _offset_m(motion: _Done) -> Array:
    move = motion.step.get("move", {"to": None})
    if "to" in move:
        return np.zeros(3)
    offset_m: Array = _target(move, motion.origin)[0].at_m - motion.origin.at_m
    return offset_m


def _across(vector: Array, ways: list[Array]) -> Array:
    units = np.array([way / np.linalg.norm(way) for way in ways if way.any()]).reshape(-1, 3)
    across: Array = vector - np.linalg.pinv(units, rcond=0.025) @ units @ vector
    return across
