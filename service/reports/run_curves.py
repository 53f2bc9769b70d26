"""A run's trace as the curves that its conditions and limits looked at."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sequencer.going_on import GoingOn
from sequencer.job import Job, step_names
from sequencer.program import JobProgram
from service.reports.drawing import evenly, thinned
from skills.cell import CellLimits, Limits
from skills.conditions import Condition, ForceCondition, Range
from skills.control.monitor import describe
from skills.control.tuning import BORNE_SHARE
from skills.demonstration import Array
from skills.force_measure import mean_sizes
from skills.geometry import ZERO, Vec3, scale
from skills.learning.features.averaging import crosses, inverse, lengths, rotated, turns_between
from skills.primitive import Primitive
from skills.program import Action, Attempt, RunResult
from skills.spatial import Frame
from skills.tasks import Move, Withdraw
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


class Reading(NamedTuple):
    test: str
    value: float
    unit: str
    inside: bool


def replay(result: RunResult, job: Job | None) -> list[Action | None]:
    """What each attempt was asked to do. The sequencer depends on nothing but the attempts."""
    actions: list[Action | None] = [None] * len(result.attempts)
    if job is not None and result.attempts:
        names, first = step_names(job.steps), result.attempts[0].step
        start = GoingOn(first=names.index(first) if first in names else 0)
        program = JobProgram(job, job.limits, start).actions()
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
        time_s, panel = rows[:, 0], panels[quantity]
        measured, commanded = rows[:, column : column + 3], rows[:, column + 6 : column + 9]
        panel.add_curve("commanded", time_s, lengths(commanded), most_points)
        panel.add_curve("sample", time_s, lengths(measured), most_points)
        panel.add_curve("size", time_s, mean_sizes(time_s, measured), most_points)
    if not attempts and len(rows) > 1:  # an interrupted run has only its trace
        _add_curves(panels, rows, None, most_points)
    longest = sorted(attempts, key=lambda pair: pair[0].start_s - pair[0].end_s)[:_MOST_DETAILED]
    for attempt, action in longest:
        rows = _between(trace.rows, attempt.start_s, attempt.end_s)
        if len(rows) > 1:
            share = (attempt.end_s - attempt.start_s) / (span_s[1] - span_s[0])
            task = action.task if action else None
            task = task.primitive if isinstance(task, Withdraw) else task
            _add_curves(panels, rows, task, max(4, round(most_points * share)))
            for quantity, kind, value in _levels(
                task, action.limits if action else Limits(), limits
            ):
                panels[quantity].add_level(kind, attempt, value)
    return panels


def goal_readings(trace: Trace, attempt: Attempt, action: Action | None) -> list[Reading]:
    """How each range in a primitive's goal stood when the attempt ended."""
    rows = _between(trace.rows, attempt.start_s, attempt.end_s)
    if action is None or len(rows) < 2 or rows[-1, 0] < attempt.end_s - 1e-6:
        return []
    if isinstance(action.task, Primitive) and action.task.seat is not None:
        return []  # its tests are no ranges at one moment
    measures, readings = _Measures(rows, action.task), []
    for test in (test for kind, test in _tests(action.task) if kind == "goal"):
        value = float(measures.of(test.QUANTITY, test.axis, test.frame, test.across)[1][-1])
        low, high = test.ends
        inside = (low is None or value >= low) and (high is None or value <= high)
        alone: dict[str, Any] = {test.QUANTITY: test}
        readings.append(Reading(describe(Condition(**alone)), value, test.UNIT, inside))
    return readings


def load_over_travel(trace: Trace, attempt: Attempt, primitive: Primitive) -> tuple[Array, Array]:
    """Along the push [m], and against it [N]. Empty without a push or a trace."""
    rows, push = _between(trace.rows, attempt.start_s, attempt.end_s), primitive.slide_direction
    if len(rows) < 2 or push is None:
        return np.empty(0), np.empty(0)
    measures = _Measures(rows, primitive)
    time_s, along_n = measures.of("force", push)
    return np.interp(time_s, *measures.of("travel", push)), -_signed_mean(time_s, along_n)


def _between(rows: Array, start_s: float, end_s: float) -> Array:
    first, last = np.searchsorted(rows[:, 0], [start_s - 1e-7, end_s + 1e-7])
    return rows[first:last]


def _tests(task: object) -> Iterator[tuple[str, Range]]:
    if isinstance(task, Primitive) and task.seat is not None:  # it takes the place of goal and jam
        against = scale(task.slide_direction or ZERO, -1.0)
        pressed = Condition(
            force=ForceCondition(axis=against, min_n=BORNE_SHARE * task.seat.press_n)
        )
        task = replace(task, goal=pressed, jam=None)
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


class _Measures:
    """The controller's own: at the centre of compliance, and summed since the attempt began."""

    def __init__(self, rows: Array, task: object) -> None:
        self._rows = rows
        self._frame = task.frame if isinstance(task, Primitive) else Frame.TOOL
        self.center_m = np.array(task.center_in_tool_m if isinstance(task, Primitive) else ZERO)
        self._poses = rows[evenly(len(rows), _MOST_POSES)]
        turns = self._poses[:, 4:8]
        shifts_in_base_m = np.diff(self._poses[:, 1:4] + rotated(turns, self.center_m), axis=0)
        self._steps_in_tool = {
            "travel": rotated(inverse(turns[1:]), shifts_in_base_m),
            "rotation": turns_between(turns[:-1], turns[1:]),
        }

    def of(
        self,
        quantity: str,
        axis: Vec3 | None = None,
        frame: Frame | None = None,
        across: bool = False,
    ) -> tuple[Array, Array]:
        """The times, and the quantity's size or its part along or across the axis."""
        summed = quantity in self._steps_in_tool
        rows = self._poses if summed else self._rows
        if summed:
            vectors = np.vstack([np.zeros(3), self._steps_in_tool[quantity]])
        elif quantity == "torque":
            vectors = rows[:, 11:14] - crosses(self.center_m, rows[:, 8:11])
        else:
            vectors = rows[:, 8:11]
        if summed if axis is None else (frame or self._frame) is Frame.BASE:
            vectors = rotated(rows[:, 4:8], vectors)
        if summed:
            vectors = np.cumsum(vectors, axis=0)
        if across and axis is not None:
            return rows[:, 0], lengths(np.cross(vectors, axis))
        return rows[:, 0], lengths(vectors) if axis is None else vectors @ axis


def _add_curves(panels: dict[str, Panel], rows: Array, task: object, most: int) -> None:
    measures = _Measures(rows, task)
    for quantity in ("travel", "rotation"):
        panels[quantity].add_curve("size", *measures.of(quantity), most)
    for quantity, axis, frame, across in dict.fromkeys(
        (t.QUANTITY, t.axis, t.frame, t.across) for _, t in _tests(task)
    ):
        if axis is not None or (quantity == "torque" and measures.center_m.any()):
            time_s, values = measures.of(quantity, axis, frame, across)
            values = _signed_mean(time_s, values) if quantity in ("force", "torque") else values
            panels[quantity].add_curve("tested", time_s, values, most)


def _signed_mean(time_s: Array, loads: Array) -> Array:
    """The measure of force, of one component."""
    least = loads.min()
    means: Array = mean_sizes(time_s, (loads - least)[:, None]) + least
    return means
