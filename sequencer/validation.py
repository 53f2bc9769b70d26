"""The check of a whole job, before anything moves."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from sequencer.actions import action_for, least_duration_s, tightest
from sequencer.arguments import Poses, bind_step, pose_problems
from sequencer.flow import flow_problems
from sequencer.job import Job, Step, Then
from sequencer.references import Lookup, resolve_step
from skills.cell import Cell, CellLimits, Limits
from skills.control.checks import check_action
from skills.control.course import course_of
from skills.errors import InvalidInputError, SkillError, within
from skills.geometry import ZERO, norm, sub
from skills.program import Action
from skills.spatial import Pose
from skills.tasks import Course, Move

_HALF_TURN_RAD = math.pi + 0.001  # so that 3.1416 and 3.142 pass


def find_problems(
    job: Job,
    cell: Cell | None = None,
    lookup: Lookup | None = None,
    asked: Limits = Limits(),
    poses: Poses | None = None,
) -> list[SkillError]:
    """Every problem, at most one for each step's task. Each names its field.

    Args:
        cell: Without one, nothing is checked against limits.
        lookup: Without one, steps that name a stored primitive are a problem if there is a cell,
            and are passed over if there is none.
        asked: A request's own limits. Where they and the job's differ, the tighter holds.
        poses: A call's. Without them, what depends on them is not checked.
    """
    problems = flow_problems(job)
    if poses is not None:
        problems += pose_problems(job, poses)
    lookup = lookup and cache(lookup)
    run_limits = Limits()
    if cell is not None:
        try:
            with within("limits"):
                cell.limits.tightened(asked)
                cell = replace(cell, limits=cell.limits.tightened(job.limits))
            run_limits = tightest(job.limits, asked)
        except SkillError as error:
            problems.append(error)
        problems += _wrong_stop_outputs(job, cell)
    step_limits = replace(run_limits, max_duration_s=None)
    for path, step in job.walk():
        try:
            with within(path):
                _check_step(step, job, cell, lookup, step_limits, poses or {})
        except SkillError as error:
            problems.append(error)
    if cell is not None and not problems:
        limits = cell.limits.tightened(run_limits)
        if poses:
            job = job.with_steps(lambda s: bind_step(s, job, None, poses) if s.move else s)
        problems += [*_too_long(job, limits), *_moves_outside(job, limits)]
    return problems


def _wrong_stop_outputs(job: Job, cell: Cell) -> Iterator[SkillError]:
    for index, signal in enumerate(job.on_stop):
        try:
            with within(f"on_stop[{index}]"):
                cell.signals.numbered(signal)
        except SkillError as error:
            yield error


def _check_step(
    step: Step, job: Job, cell: Cell | None, lookup: Lookup | None, run_limits: Limits, poses: Poses
) -> None:
    if lookup is not None:
        with within("stored"):
            step = resolve_step(step, lookup)
    pose_name = step.move.relative_to if step.move else ""
    step = bind_step(step, job, cell.signals if cell else None, poses)
    if step.stored is not None and cell is None:
        return
    action = action_for(step, run_limits)
    try:
        _check_time(action)
        if isinstance(action.task, Move) and norm(action.task.by_rad or ZERO) > _HALF_TURN_RAD:
            raise InvalidInputError(
                "turns more than half a revolution; "
                "the unit is radians, and a longer turn needs several moves",
                "by_rad",
            )
        if cell is not None:
            with within("limits"):
                cell.limits.tightened(step.limits)
            check_action(action, cell)
    except SkillError as error:
        if pose_name and error.field == "to.position_m" and step.move and step.move.to:
            where = ", ".join(f"{part:.4g}" for part in step.move.to.position_m)
            problem = f"with this {pose_name!r}, the move ends at ({where}), outside the workspace"
            raise InvalidInputError(problem, "move.relative_to") from None
        raise as_written(error, step) from None


def _check_time(action: Action) -> None:
    needed_s = least_duration_s(action.task)
    allowed = {"timeout_s": action.timeout_s, "limits.max_duration_s": action.limits.max_duration_s}
    for field, allowed_s in allowed.items():
        if allowed_s is not None and allowed_s <= needed_s:
            raise InvalidInputError(
                f"is {allowed_s:g} s, but the step takes more than {needed_s:.3g} s", field
            )


def as_written(error: SkillError, step: Step) -> SkillError:
    """Turn a path within the task into the path of what the user wrote."""
    root = re.split(r"[.\[]", error.field)[0]
    if root == "limits" or root in step.overrides or (root == "timeout_s" and step.timeout_s):
        return error
    if (source := step.copied_from) is not None:
        return type(error)(f"{source.name!r}, version {source.version}: {error}", "stored")
    return type(error)(error.problem, f"{step.kind}.{error.field}".rstrip("."))


def _too_long(job: Job, limits: CellLimits) -> Iterator[SkillError]:
    needed_s = sum(least_duration_s(getattr(step, step.kind)) for step in job.steps)
    if needed_s >= limits.max_duration_s:
        yield InvalidInputError(
            f"the run may last {limits.max_duration_s:g} s, "
            f"but its waits and moves alone take {needed_s:.4g} s",
            "limits.max_duration_s",
        )


def known_moves(job: Job) -> Iterator[tuple[str, Step, Pose | None, Course | None]]:
    """Each move outside the back-offs: its path, its step, and its start and course if known."""
    for path, _, steps in job.lists():
        pose: Pose | None = None
        for index, step in enumerate(steps):
            if move := step.move:
                origin = None if move.relative_to else pose or move.to
                course = course_of(move, origin) if origin else None
                yield f"{path}[{index}]", step, pose, course
                pose = course.to if course else None
            may_go_on = any(r.then is not Then.FAIL for r in step.reactions.values())
            if step.primitive or step.stored or may_go_on:
                pose = None


def _moves_outside(job: Job, limits: CellLimits) -> Iterator[SkillError]:
    astray = False  # the moves that count from a wrong one are not at fault themselves
    for path, step, origin, course in known_moves(job):
        box, field = step.limits.workspace or limits.workspace, f"{path}.move.by_m"
        astray = astray and origin is not None and not (step.move and step.move.to)
        if step.move and norm(step.move.by_m or ZERO) > norm(sub(box.max_m, box.min_m)):
            yield InvalidInputError("is longer than the workspace; the unit is m", field)
            astray = True
        elif course and not astray and box.outside_by_m(course.to.position_m) > 0.0:
            where = ", ".join(f"{part:.4g}" for part in course.to.position_m)
            yield InvalidInputError(f"ends at ({where}), outside the workspace", field)
            astray = True
