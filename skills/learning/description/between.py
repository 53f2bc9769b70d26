"""The steps between two events: straight ones where the paper's primitive reproduces the motion,
and paths where it does not. Nothing is left out but wandering at the job's ends."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skills.demonstration import Array
from skills.errors import InvalidInputError, TooLargeError
from skills.geometry import vec3
from skills.learning.alignment.arrivals import Arrival, Rows
from skills.learning.alignment.paths import TURN_M_PER_RAD, SharedPath
from skills.learning.description.lesson import Lesson, Placed
from skills.learning.description.paper import learn_prepared
from skills.learning.description.path import path_between, with_path
from skills.learning.description.reproducing import is_bent, reproduces
from skills.learning.description.steps import described
from skills.learning.description.straight import straight_steps
from skills.learning.features.averaging import dots, lengths, units
from skills.learning.results import LearnedPrimitive, LearningWarning
from skills.learning.settings import FrameChoice
from skills.learning.track import STEP_S, across, first, last
from skills.path import PathAxes
from skills.spatial import Frame

_TURNS_M = 0.15 * TURN_M_PER_RAD
_RESTS_M, _RESTS_S = 0.001, 0.8
_SPRINGS_BACK = 0.005  # of the teacher's work
_SMOOTH = math.cos(math.radians(38.0))
_SCATTERED = LearningWarning(
    "paths_differ",
    "The demonstrations go different ways through the air here, and the step takes their mean. "
    "See that it is clear of everything, or show the same way each time.",
)


class DisagreementError(InvalidInputError):
    """The demonstrations do different things at one place of the job."""


class Gap(NamedTuple):
    """`spans` end with their last samples. The arrivals are those round it, if there are any."""

    spans: list[Rows]
    after: Arrival | None
    before: Arrival | None
    ends_job: bool
    begins_job: bool


class _Piece(NamedTuple):
    """`placed` is None if no straight step explains it."""

    spans: list[Rows]
    placed: Placed | None
    shared: SharedPath
    axes: PathAxes
    frame: Frame


def steps_between(lesson: Lesson, gap: Gap, warnings: list[str]) -> list[Placed]:
    """Adds to `warnings`. Raises `DisagreementError` if the demonstrations differ in contact."""
    whole_job = gap.begins_job and gap.ends_job
    whole = _piece(lesson, gap, gap.spans, None)
    working = [works(lesson, gap, index) for index in range(len(gap.spans))]
    if not whole_job and not any(working) and not _moves(lesson, whole):
        return []
    doubts: Sequence[str] = ()
    try:
        straight, doubts = straight_steps(lesson, gap.spans)
    except InvalidInputError as error:
        if lesson.settings.cuts or (whole_job and isinstance(error, TooLargeError)):
            raise
        straight = None
        if whole_job and not (whole.shared.is_agreed and _moves(lesson, whole)):
            raise
    if (
        straight is None
        and not whole.shared.is_agreed
        and (whole_job or 2 * sum(working) >= len(working))
    ):
        raise _disagreement(lesson, gap.spans)
    pieces = [whole]
    if straight:
        pieces = _covering(lesson, gap, straight)
    pieces = [each for each in pieces if each.placed or _moves(lesson, each)]
    if not lesson.settings.cuts:
        pieces = _joined(lesson, gap, _without_wandering(lesson, gap, pieces, warnings))
    if pieces and gap.ends_job:
        pieces[-1] = _until_let_go(lesson, gap, pieces[-1])
    if not pieces and whole_job and straight:
        return straight
    found = [
        _step(lesson, gap, piece, precise=not gap.ends_job or _contact_follows(pieces[index:]))
        for index, piece in enumerate(pieces)
    ]
    if whole_job and not any(each.step.primitive.path for each in found):
        warnings += doubts
    return found


def _center_m(lesson: Lesson, gap: Gap) -> Array:
    arrival = gap.after or gap.before
    return np.array(lesson.learning.center_in_tool_m) if arrival is None else arrival.tip_m


def _piece(lesson: Lesson, gap: Gap, spans: list[Rows], placed: Placed | None) -> _Piece:
    frame = Frame.BASE if lesson.learning.frame is FrameChoice.BASE else Frame.TOOL
    frame = placed.step.primitive.frame if placed else frame
    rows = [Rows(start, max(stop, start) + 1) for start, stop in spans]
    guided = gap.after is None or all(each.goes_in for each in gap.after.descents)
    shared, axes = path_between(lesson, rows, _center_m(lesson, gap), frame, guided)
    return _Piece(spans, placed, shared, axes, frame)


def _covering(lesson: Lesson, gap: Gap, straight: Sequence[Placed]) -> list[_Piece]:
    """The straight steps, and what they leave at each end. Within the job, a remainder that the
    demonstrations do not share still has to be travelled, and so goes to the step beside it."""
    spans = [each.spans for each in straight]
    lead = [Rows(a.start, b.start) for a, b in zip(gap.spans, spans[0], strict=True)]
    trail = [Rows(a.stop, b.stop) for a, b in zip(spans[-1], gap.spans, strict=True)]
    ends = [[_piece(lesson, gap, each, None)] for each in (lead, trail)]
    if not (gap.begins_job or ends[0][0].shared.is_agreed):
        spans[0], ends[0] = _from_to(lead, spans[0]), []
    if not (gap.ends_job or ends[1][0].shared.is_agreed):
        spans[-1], ends[1] = _from_to(spans[-1], trail), []
    own = (_piece(lesson, gap, *each) for each in zip(spans, straight, strict=True))
    return [*ends[0], *own, *ends[1]]


def _from_to(earlier: Sequence[Rows], later: Sequence[Rows]) -> list[Rows]:
    return [Rows(a.start, b.stop) for a, b in zip(earlier, later, strict=True)]


def _moves(lesson: Lesson, piece: _Piece) -> bool:
    mean = piece.shared.mean
    turned_rad = lengths(mean[:, 3:]).max() / TURN_M_PER_RAD
    least = lesson.settings
    return bool(
        lengths(mean[:, :3]).max() > least.min_travel_m or turned_rad > least.min_rotation_rad
    )


def works(lesson: Lesson, gap: Gap, index: int) -> bool:
    """Whether one demonstration gets somewhere in contact, other than back out of its seat."""
    track, span, center_m = lesson.tracks[index], gap.spans[index], _center_m(lesson, gap)
    if span.stop <= span.start:
        return False
    rows = slice(span.start, span.stop + 1)
    counted = track.touching[rows] | (not track.felt)
    if gap.after is not None:
        depth_m = track.point_m(center_m, rows) @ gap.after.descents[index].push
        counted &= np.minimum.accumulate(depth_m) > depth_m[0] - lesson.settings.min_travel_m
    moved = lesson.moved(index, span, center_m)[counted]
    return bool(len(moved) and np.ptp(moved) > 2.0)


def _when(lesson: Lesson, spans: Sequence[Rows]) -> str:
    return ", ".join(
        f"from {start_s:.1f} to {end_s:.1f} s in {track.name}"
        for track, (start_s, end_s) in zip(lesson.tracks[:3], lesson.times_s(spans), strict=False)
    )


def _disagreement(lesson: Lesson, spans: Sequence[Rows]) -> DisagreementError:
    return DisagreementError(
        f"the demonstrations do different things {_when(lesson, spans)}. Show that part alike each "
        "time, leave it out (--start, --end), or give the cuts (--cuts)"
    )


def _is_aimless(piece: _Piece) -> bool:
    return piece.placed is None or piece.placed.step.primitive.goal is None


def _contact_follows(pieces: Sequence[_Piece]) -> bool:
    return any(not each.shared.in_air for each in pieces[1:])


def _without_wandering(
    lesson: Lesson, gap: Gap, pieces: list[_Piece], warnings: list[str]
) -> list[_Piece]:
    """Less what no step explains at the job's ends, and the demonstrations do not share either.
    With one demonstration nothing is shared, so only what it does in contact is kept."""
    for end, is_the_jobs in ((0, gap.begins_job), (-1, gap.ends_job)):
        while is_the_jobs and pieces and _is_aimless(piece := pieces[end]):
            alone = len(piece.spans) == 1 and piece.shared.in_air
            if (piece.shared.is_agreed and not alone) or (piece.placed and not piece.shared.in_air):
                break
            pieces.pop(end)
            if end == -1 and not pieces and (shared := _shared_retreat(lesson, gap, piece)):
                return [shared]
            if not piece.shared.in_air and lesson.tracks[0].felt:
                warnings.append(
                    f"the demonstrations differ {_when(lesson, piece.spans)}, so that is taken for "
                    "wandering, and is no step"
                )
    return pieces


def _shared_retreat(lesson: Lesson, gap: Gap, piece: _Piece) -> _Piece | None:
    """As far as all draw straight back from the seat, before each wanders off."""
    if gap.after is None:
        return None
    back_m = []
    for each, (start, stop) in zip(gap.after.descents, piece.spans, strict=True):
        way_m = each.track.point_m(gap.after.steady_m, slice(start, stop + 1))
        way_m = way_m - way_m[0]
        count = first(lengths(across(way_m, each.push)) > lesson.settings.min_travel_m)
        back_m.append(np.maximum.accumulate(-way_m[:count] @ each.push))
    if (shared_m := min(each[-1] for each in back_m)) < 2.0 * lesson.settings.min_travel_m:
        return None
    ends = [int(np.searchsorted(each, shared_m)) for each in back_m]
    spans = [Rows(start, start + end) for (start, _), end in zip(piece.spans, ends, strict=True)]
    return _piece(lesson, gap, spans, None)


def _until_let_go(lesson: Lesson, gap: Gap, piece: _Piece) -> _Piece:
    """Less what springs back when the teacher lets go at the end, as a handle does."""
    spans, center_m = [], _center_m(lesson, gap)
    for track, (start, stop) in zip(lesson.tracks, piece.spans, strict=True):
        rows = slice(start, stop + 1)
        done = dots(track.force_n(rows)[1:], np.diff(track.point_m(center_m, rows), axis=0))
        done += dots(track.torque_nm(center_m, rows)[1:], np.diff(track.turned_rad(rows), axis=0))
        work_j = -np.cumsum(np.append(0.0, done))
        most = last(work_j >= work_j.max() - _SPRINGS_BACK * abs(work_j.max()))
        if 2 * most < len(work_j) or work_j[-1] > (1.0 - 3.0 * _SPRINGS_BACK) * work_j.max():
            most = len(work_j) - 1
        spans.append(Rows(start, start + most))
    return piece if spans == piece.spans else _piece(lesson, gap, spans, piece.placed)


def _joined(lesson: Lesson, gap: Gap, pieces: Sequence[_Piece]) -> list[_Piece]:
    """A cut that lies at no corner and no event only shows that the motion is not straight."""
    runs: list[list[_Piece]] = []
    for piece in pieces:
        if runs and (_flows_on(runs[-1][-1], piece) or _flies_on(lesson, gap, runs[-1][-1], piece)):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    joined = []
    for run in runs:
        spans = _from_to(run[0].spans, run[-1].spans)
        whole = _piece(lesson, gap, spans, None) if len(run) > 1 else None
        joined += [whole] if whole and whole.shared.is_agreed else run
    return joined


def _flows_on(before: _Piece, after: _Piece) -> bool:
    goal = before.placed and before.placed.step.primitive.goal
    if (goal and goal.all_of) or before.shared.in_air != after.shared.in_air:
        return False
    if not (before.shared.is_agreed and after.shared.is_agreed):
        return False
    curved = [
        each.placed is None or is_bent(each.placed.step.primitive, each.shared)
        for each in (before, after)
    ]
    if all(curved) and not before.shared.in_air:
        return True
    headings = np.array([before.shared.heading(at_end=True), after.shared.heading(at_end=False)])
    turns = [lengths(each.shared.mean[-1, 3:]) > _TURNS_M for each in (before, after)]
    if all(turns) and (lengths(headings[:, :3]) > _SMOOTH).all():
        headings = units(headings[:, :3])  # a tool that follows an edge turns to and fro with it
    elif any(turns) and not any(curved):
        return False
    return bool(headings[0] @ headings[1] > _SMOOTH)


def _flies_on(lesson: Lesson, gap: Gap, before: _Piece, after: _Piece) -> bool:
    """From one part to the next the way is one path, so that no errors add up. It is cut only where
    every teacher waits, as for a gripper."""
    if (
        gap.after is None
        or gap.before is None
        or not (before.shared.in_air and after.shared.in_air)
    ):
        return False
    waits_s = []
    for track, first_span, second_span in zip(
        lesson.tracks, before.spans, after.spans, strict=True
    ):
        points_m = track.position_m[first_span.start : second_span.stop + 1]
        near = lengths(points_m - track.position_m[second_span.start]) < _RESTS_M
        waits_s.append(STEP_S * near.sum())
    return bool(min(waits_s) < _RESTS_S)


def _step(lesson: Lesson, gap: Gap, piece: _Piece, precise: bool) -> Placed:
    """`precise`: a later step counts on where this one ends, which in the air only a path holds."""
    placed, shared = piece.placed, piece.shared
    felt = all(track.felt for track in lesson.tracks)
    in_air = shared.in_air and (felt or gap.before is not None)
    if placed is not None:
        straight = reproduces(placed.step, shared, _center_m(lesson, gap))
        goal = placed.step.primitive.goal
        by_distance = goal is None or not goal.all_of
        needs_path = (
            in_air
            and precise
            and by_distance
            and (shared.is_agreed or gap.before is not None or not gap.begins_job)
        )
        if not _moves(lesson, piece) or not (needs_path or (shared.is_agreed and not straight)):
            return placed
        step: LearnedPrimitive = placed.step
    else:
        settings = replace(lesson.learning, frame=FrameChoice(piece.frame.value))
        moving = [
            lesson.moved(n, span, _center_m(lesson, gap)).max() > 1.0
            for n, span in enumerate(piece.spans)
        ]
        if not all(moving):
            raise _disagreement(lesson, piece.spans)
        step = learn_prepared(lesson.pieces(piece.spans), settings, lesson.limits)
    primitive = replace(step.primitive, center_in_tool_m=vec3(_center_m(lesson, gap)))
    rows = [Rows(start, stop + 1) for start, stop in piece.spans]
    primitive = with_path(primitive, shared, piece.axes, lesson.tracks, rows, lesson.limits)
    step = described(
        step, primitive, keeps_warnings=False, more=[_SCATTERED] * (not shared.is_agreed)
    )
    if placed is None:
        return lesson.placed(step, piece.spans, in_air)
    return Placed(step, piece.spans, [replace(each, explained=1.0) for each in placed.segments])
