"""A run's trace as the curves that its conditions and limits looked at."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from sequencer.job import Job
from sequencer.program import JobProgram
from service.reports.drawing import evenly, thinned
from skills.cell import CellLimits, Limits
from skills.conditions import Range
from skills.demonstration import Array
from skills.geometry import ZERO
from skills.learning.averaging import crosses, inverse, lengths, rotated, turns_between
from skills.primitive import Primitive
from skills.program import Action, Attempt, RunResult
from skills.spatial import Frame
from skills.tasks import Move
from skills.trace import Trace

QUANTITIES = ("force", "torque", "travel", "rotation")
SHOWN_UNITS = {
    "force": (1.0, "N"),
    "torque": (1.0, "Nm"),
    "travel": (1000.0, "mm"),
    "rotation": (math.degrees(1.0), "°"),
}
_MOST_POSES = 20_000  # of one attempt, for summing its motion
_MOST_DETAILED = 300  # attempts; the longest are drawn with their thresholds


@dataclass
class Panel:
    """One quantity in SI units. A line is an array of (time, value); kinds are the legend's."""

    curves: dict[str, list[Array]] = field(default_factory=dict)
    levels: dict[str, list[Array]] = field(default_factory=dict)

    def add_curve(self, kind: str, time_s: Array, values: Array, most: int) -> None:
        self.curves.setdefault(kind, []).append(thinned(time_s, values, most))

    def add_level(self, kind: str, attempt: Attempt, value: float) -> None:
        line = np.array([(attempt.start_s, value), (attempt.end_s, value)])
        self.levels.setdefault(kind, []).append(line)


def replay(result: RunResult, job: Job | None) -> list[Action | None]:
    """What each attempt was asked to do. The sequencer depends on nothing but the attempts."""
    actions: list[Action | None] = [None] * len(result.attempts)
    if job is not None and result.attempts:
        program = JobProgram(job, job.limits).actions()
        action = next(program)
        with suppress(StopIteration):
            for index, attempt in enumerate(result.attempts):
                if (action.step, action.role) != (attempt.step, attempt.role):
                    break
                actions[index] = action
                action = program.send(attempt)
    return actions


def run_panels(
    trace: Trace,
    attempts: list[tuple[Attempt, Action | None]],
    limits: CellLimits,
    span_s: tuple[float, float],
    most_points: int = 1600,
) -> dict[str, Panel]:
    panels = {quantity: Panel() for quantity in QUANTITIES}
    rows = _between(trace.rows, *span_s)
    for quantity, column in (("force", 8), ("torque", 11)):
        for kind, first in (("commanded", column + 6), ("size", column)):
            panels[quantity].add_curve(
                kind, rows[:, 0], lengths(rows[:, first : first + 3]), most_points
            )
    longest = sorted(attempts, key=lambda pair: pair[0].start_s - pair[0].end_s)[:_MOST_DETAILED]
    for attempt, action in longest:
        rows = _between(trace.rows, attempt.start_s, attempt.end_s)
        if len(rows) > 1:
            share = (attempt.end_s - attempt.start_s) / (span_s[1] - span_s[0])
            task = action.task if action else None
            _add_curves(panels, rows, task, max(4, round(most_points * share)))
            for quantity, kind, value in _levels(
                task, action.limits if action else Limits(), limits
            ):
                panels[quantity].add_level(kind, attempt, value)
    return panels


def _between(rows: Array, start_s: float, end_s: float) -> Array:
    first, last = np.searchsorted(rows[:, 0], [start_s - 1e-7, end_s + 1e-7])
    return rows[first:last]


def _tests(task: object) -> Iterator[tuple[str, Range]]:
    for kind in ("goal", "jam", "abort") if isinstance(task, Primitive) else ():
        condition = getattr(task, kind)
        for part in condition.walk() if condition else ():
            if part.range is not None:
                yield kind, part.range


def _levels(task: object, own: Limits, run: CellLimits) -> Iterator[tuple[str, str, float]]:
    yield "force", "limit", min(own.max_force_n or math.inf, run.max_force_n)
    yield "torque", "limit", min(own.max_torque_nm or math.inf, run.max_torque_nm)
    if isinstance(task, Move):
        yield "force", "jam", task.guard_force_n
        yield "torque", "jam", task.guard_torque_nm
    elif isinstance(task, Primitive) and not task.uncapped:
        yield "force", "cap", task.force_cap_n
        yield "torque", "cap", task.torque_cap_nm
    for kind, test in _tests(task):
        yield from ((test.QUANTITY, kind, end) for end in test.ends if end is not None)


def _add_curves(panels: dict[str, Panel], rows: Array, task: object, most: int) -> None:
    """The controller's own measures: at the centre of compliance, and summed since the start."""
    primitive = task if isinstance(task, Primitive) else None
    center_m = np.array(primitive.center_in_tool_m if primitive else ZERO)
    poses = rows[evenly(len(rows), _MOST_POSES)]
    turns = poses[:, 4:8]
    steps_in_base_m = np.diff(poses[:, 1:4] + rotated(turns, center_m), axis=0)
    steps = {
        "travel": rotated(inverse(turns[1:]), steps_in_base_m),
        "rotation": turns_between(turns[:-1], turns[1:]),
    }

    def vectors(quantity: str, frame: Frame) -> tuple[Array, Array]:
        if quantity in steps:
            each = steps[quantity] if frame is Frame.TOOL else rotated(turns[1:], steps[quantity])
            return poses[:, 0], np.vstack([np.zeros(3), np.cumsum(each, axis=0)])
        load = rows[:, 8:11]
        if quantity == "torque":
            load = rows[:, 11:14] - crosses(center_m, load)
        return rows[:, 0], load if frame is Frame.TOOL else rotated(rows[:, 4:8], load)

    for quantity in steps:
        time_s, summed = vectors(quantity, Frame.BASE)
        panels[quantity].add_curve("size", time_s, lengths(summed), most)
    if primitive is None:
        return
    measures = {
        (t.QUANTITY, t.axis, t.frame or primitive.frame): None for _, t in _tests(primitive)
    }
    for quantity, axis, frame in measures:
        if axis is not None or (quantity == "torque" and center_m.any()):
            time_s, tested = vectors(quantity, frame)
            values = lengths(tested) if axis is None else tested @ axis
            panels[quantity].add_curve("tested", time_s, values, most)
