"""A run as the page shows it: samples, attempts, and the primitive behind each attempt."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from compliant_skills.results import deciding_attempt
from compliant_skills.v1 import geometry_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from sequencer.job import Job
from service.formats.columns import phases_at
from service.messages import from_message
from service.reports.run_curves import replay
from skills.demonstration import COLUMNS, Array
from skills.errors import SkillError
from skills.geometry import ZERO, Vec3
from skills.learning.features.averaging import crosses, lengths, rotated, turns_between
from skills.primitive import Primitive
from skills.program import RunResult
from skills.spatial import Frame

TIME, POSITION, XYZW, FORCE, TORQUE = 0, slice(1, 4), slice(4, 8), slice(8, 11), slice(11, 14)
NO_ROWS = np.empty((0, len(COLUMNS)))
MOST_ROWS = 20_000
_MEAN_S = 0.01


@dataclass(frozen=True, eq=False)
class Span:
    """One attempt. While it is under way, its outcome is unspecified."""

    attempt: run_pb2.Attempt
    primitive: Primitive | None
    job_start: Array | None = None  # a row; None if the run began at a later step

    @property
    def start(self) -> Array:
        return row_of(self.attempt.start_s, geometry_pb2.ToolState(pose=self.attempt.start))

    @property
    def center_in_tool_m(self) -> Vec3:
        return self.primitive.center_in_tool_m if self.primitive else ZERO


@dataclass(frozen=True)
class Curve:
    """A load against the motion that it opposes, in the units that the labels name."""

    motion_label: str
    load_label: str
    motion: Array
    load: Array


@dataclass(frozen=True, eq=False)
class Timeline:
    """`rows` has the columns of a plain recording. It is empty once the trace has expired."""

    record: pb.GetRunResponse
    rows: Array
    spans: tuple[Span, ...] = ()
    progress: run_pb2.RunProgress | None = None  # the latest, while it is under way

    @classmethod
    def of_finished(cls, record: pb.GetRunResponse, rows: Array) -> Self:
        return cls(record, rows, _spans(record, record.run.result.attempts))

    @property
    def name(self) -> str:
        return self.record.run.name

    @property
    def paused(self) -> bool:
        return self.progress is not None and self.progress.paused

    @cached_property
    def failed_s(self) -> float | None:
        """The last moment of the attempt that failed or was stopped, if the run was."""
        result = self.record.run.result
        if result.outcome in (run_pb2.OUTCOME_UNSPECIFIED, run_pb2.OUTCOME_GOAL_REACHED):
            return None
        attempt = deciding_attempt(result)
        if attempt is None or attempt.outcome == run_pb2.OUTCOME_GOAL_REACHED:
            return self.end_s
        return max(attempt.end_s - 1e-6, attempt.start_s)  # at end_s the next one has begun

    @property
    def finished(self) -> bool:
        return self.record.run.HasField("result")

    @property
    def end_s(self) -> float:
        traced_s = float(self.rows[-1, TIME]) if len(self.rows) else 0.0
        return max(traced_s, self.record.run.result.duration_s)

    def after(self, progress: run_pb2.RunProgress) -> Self:
        rows, spans = self.rows, self.spans
        if progress.HasField("tool"):
            rows = np.vstack([rows, row_of(progress.elapsed_s, progress.tool)])
            if len(rows) > 2 * MOST_ROWS:
                rows = peaks(rows, progress.elapsed_s / MOST_ROWS)
        ended = [span.attempt for span in spans if span.attempt.outcome]
        if progress.HasField("ended"):
            spans = _spans(self.record, [*ended, progress.ended])
        elif progress.step and progress.HasField("tool") and _is_new(progress, spans):
            begun = run_pb2.Attempt(
                step=progress.step,
                number=progress.number,
                role=progress.role,
                start_s=progress.elapsed_s,
                start=progress.tool.pose,
                final=progress.tool,
            )
            spans = _spans(self.record, [*ended, begun])
        return replace(self, rows=rows, spans=spans, progress=progress)

    def span_at(self, time_s: float) -> Span | None:
        index = bisect_right(self.spans, time_s, key=lambda span: span.attempt.start_s)
        return self.spans[max(index - 1, 0)] if self.spans else None

    def phase_at(self, time_s: float) -> str:
        if self.progress is not None:
            return self.progress.phase
        return phases_at(np.array([time_s]), self.record.run.result.attempts)[0]

    def row_at(self, time_s: float) -> Array | None:
        index = int(np.searchsorted(self.rows[:, TIME], time_s, side="right"))
        return self.rows[max(index - 1, 0)] if len(self.rows) else None

    def rows_of(self, span: Span, until_s: float = math.inf) -> Array:
        end_s = min(until_s, span.attempt.end_s) if span.attempt.outcome else until_s
        first, last = np.searchsorted(self.rows[:, TIME], [span.attempt.start_s, end_s + 1e-7])
        return self.rows[first:last]


def row_of(time_s: float, tool: geometry_pb2.ToolState) -> Array:
    p, q = tool.pose.position_m, tool.pose.orientation
    f, t = tool.wrench.force_n, tool.wrench.torque_nm
    return np.array([time_s, p.x, p.y, p.z, q.x, q.y, q.z, q.w, f.x, f.y, f.z, t.x, t.y, t.z])


def in_base(rows: Array, point_in_tool_m: Vec3) -> Array:
    """Where a point of the tool is, in one row or in each."""
    points_m: Array = rows[..., POSITION] + rotated(rows[..., XYZW], np.array(point_in_tool_m))
    return points_m


def smoothed(rows: Array) -> Array:
    """With the wrench as a mean over the time that the limits look at, and not the chatter."""
    if len(rows) < 2 or (cycle_s := float(np.median(np.diff(rows[:, TIME])))) <= 0.0:
        return rows
    means = uniform_filter1d(rows[:, FORCE.start :], max(round(_MEAN_S / cycle_s), 1), axis=0)
    return np.column_stack([rows[:, : FORCE.start], means])


def peaks(rows: Array, every_s: float) -> Array:
    """Of each stretch of time, the row with the largest force, so that thinning hides no blow."""
    if every_s <= 0.0 or not len(rows):
        return rows
    stretch = np.floor(rows[:, TIME] / every_s)
    order = np.lexsort((-lengths(rows[:, FORCE]), stretch))
    return rows[order[np.unique(stretch[order], return_index=True)[1]]]


def curve_of(span: Span, rows: Array) -> Curve:
    """Along the push; about the turn, if the step only turns; and otherwise the plain sizes."""
    primitive, start = span.primitive, span.start
    rows = np.vstack([start, rows])
    tips_m = in_base(rows, span.center_in_tool_m)
    shifts_m, forces_n = tips_m[1:] - tips_m[0], rows[1:, FORCE]
    direction = primitive and (primitive.slide_direction or primitive.rotation.direction)
    if primitive is None or direction is None:
        return Curve("Distance [mm]", "Force [N]", 1e3 * lengths(shifts_m), lengths(forces_n))
    axis, turns = np.array(direction), rows[:, XYZW]
    if primitive.frame is Frame.TOOL:
        axis = rotated(start[XYZW], axis)
    if primitive.slide_direction is not None:
        against_n = -rotated(turns, rows[:, FORCE])[1:] @ axis
        return Curve("Travel [mm]", "Force against the push [N]", 1e3 * shifts_m @ axis, against_n)
    torques_nm = rows[:, TORQUE] - crosses(np.array(primitive.center_in_tool_m), rows[:, FORCE])
    # Summed, so that it goes on past half a revolution.
    steps_rad = rotated(turns, turns_between(np.vstack([turns[:1], turns[:-1]]), turns)) @ axis
    turned = np.degrees(np.cumsum(steps_rad))[1:]
    return Curve(
        "Turn [°]", "Torque against the turn [Nm]", turned, -rotated(turns, torques_nm)[1:] @ axis
    )


def _is_new(progress: run_pb2.RunProgress, spans: Sequence[Span]) -> bool:
    """The progress of the hold after an attempt still names that attempt."""
    if not spans:
        return True
    last = spans[-1].attempt
    return (last.step, last.number, last.role) != (progress.step, progress.number, progress.role)


def _spans(record: pb.GetRunResponse, attempts: Sequence[run_pb2.Attempt]) -> tuple[Span, ...]:
    so_far = run_pb2.RunResult(outcome=run_pb2.OUTCOME_CANCELLED, attempts=attempts)
    for attempt in so_far.attempts:
        attempt.outcome = attempt.outcome or run_pb2.OUTCOME_CANCELLED
    try:
        job = from_message(record.job, Job) if record.HasField("job") else None
        tasks = [action and action.task for action in replay(from_message(so_far, RunResult), job)]
    except SkillError:  # a newer service's job: all but its axes can be shown
        tasks = [None] * len(attempts)
    whole = attempts and not record.run.from_step
    job_start = Span(attempts[0], None).start if whole else None
    return tuple(
        Span(attempt, task if isinstance(task, Primitive) else None, job_start)
        for attempt, task in zip(attempts, tasks, strict=True)
        if attempt.HasField("start")
    )
