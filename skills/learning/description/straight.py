"""The paper's primitive for each straight piece of a stretch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from skills.cell import CellLimits
from skills.demonstration import Array, Demonstration
from skills.errors import within
from skills.geometry import vec3
from skills.learning.alignment.arrivals import Rows
from skills.learning.description.lesson import Lesson, Placed
from skills.learning.description.paper import learn_prepared
from skills.learning.features.averaging import turns_between, units
from skills.learning.features.windows import (
    CHANNEL_NAMES,
    MIN_WINDOWS,
    ROTATION,
    TRANSLATION,
    make_windows,
)
from skills.learning.features.wobble import REACH_M_PER_RAD
from skills.learning.preparation.values import Prepared, cut_out
from skills.learning.results import Finding, LearnedPrimitive, LearningWarning
from skills.learning.segmentation.segmenter import cut_into_steps
from skills.learning.segmentation.values import Segment, SegmentedDemonstration, covering
from skills.learning.settings import LearningSettings
from skills.learning.summary import summarize
from skills.primitive import Channel, Primitive

_SEQUEL_S = 0.6  # of the next step, in which to look for the stop of this one
_UNDOES = 0.8  # cosine
_UNUSED_SHARE = 0.3  # of a channel's net motion, under which an axis was not needed


def straight_steps(
    lesson: Lesson, spans: Sequence[Rows]
) -> tuple[list[Placed] | None, Sequence[str]]:
    """The steps within the spans, and the segmenter's doubts. None if it leaves any one out."""
    pieces = lesson.pieces(spans, padded=False)
    used, cut = cut_into_steps(pieces, lesson.settings, lesson.learning)
    if any(each.left_out for each in cut.demonstrations):
        return None, ()
    steps = learn_steps(used, cut.demonstrations, cut.pauses_s, lesson.learning, lesson.limits)
    columns = []
    for whole, piece, shown in zip(lesson.prepared, pieces, cut.demonstrations, strict=True):
        begin_s = float(piece.demonstration.time_s[0] - whole.demonstration.time_s[0])
        columns.append(
            [replace(s, start_s=begin_s + s.start_s, end_s=begin_s + s.end_s) for s in shown.steps]
        )
    placed = []
    for step, *segments in zip(steps, *columns, strict=True):
        rows = [
            Rows(track.index_at(part.start_s), track.index_at(part.end_s))
            for track, part in zip(lesson.tracks, segments, strict=True)
        ]
        placed.append(Placed(step, rows, segments))
    return placed, cut.warnings


def learn_steps(
    prepared: Sequence[Prepared],
    segmented: Sequence[SegmentedDemonstration],
    pauses_s: Sequence[Array],
    settings: LearningSettings,
    limits: CellLimits | None,
) -> tuple[LearnedPrimitive, ...]:
    """Each step from its piece of every demonstration that was not left out."""
    shortest_s = (MIN_WINDOWS + 1) * settings.window_s
    used = [
        (whole, cut.steps, whole.demonstration.time_s[0] + spans_s)
        for whole, cut, spans_s in zip(prepared, segmented, pauses_s, strict=True)
        if not cut.left_out
    ]
    # A doubt about the wrench lowers every step's confidence, but is said once, for the job.
    doubts = tuple(warning for each in prepared for warning in each.warnings)
    steps: list[LearnedPrimitive] = []
    for index in reversed(range(len(used[0][1]))):
        shown = [
            _piece(whole, segments[index], shortest_s, spans_s, doubts)
            for whole, segments, spans_s in used
        ]
        with within(f"steps[{index}]"):
            step = learn_prepared(shown, settings, limits)
            if index and step.primitive.goal is None:
                before = [piece_of(w.demonstration, parts[index - 1]) for w, parts, _ in used]
                step = _letting_go(step, shown, before, settings, limits)
            if steps:
                sequels = [piece_of(w.demonstration, parts[index + 1]) for w, parts, _ in used]
                step = _ending_at_stop(step, shown, sequels, settings, limits)
                step = _keeping_datum(step, steps[-1].primitive, shown, settings)
        steps.append(replace(step, warnings=tuple(w for w in step.warnings if w not in doubts)))
    return tuple(reversed(steps))


def without_aimless_ends(
    steps: tuple[LearnedPrimitive, ...], segmented: tuple[SegmentedDemonstration, ...]
) -> tuple[tuple[LearnedPrimitive, ...], tuple[SegmentedDemonstration, ...]]:
    """Mark as unused a step without a direction in the air at either end, and all beyond it."""
    kept = [each.steps for each in segmented if not each.left_out]
    in_air = [2 * sum(part.in_air for part in step) > len(step) for step in zip(*kept, strict=True)]
    touching = [index for index, air in enumerate(in_air) if not air]
    aimless = [index for index, step in enumerate(steps) if step.primitive.goal is None]
    if not touching or not aimless:
        return steps, segmented
    first = max((index + 1 for index in aimless if index < touching[0]), default=0)
    end = min((index for index in aimless if index > touching[-1]), default=len(steps))
    return steps[first:end], tuple(
        each
        if each.left_out
        else replace(each, segments=covering(each.steps[first:end], each.segments[-1].end_s))
        for each in segmented
    )


def _piece(
    whole: Prepared,
    segment: Segment,
    shortest_s: float,
    pauses_s: Array,
    warnings: tuple[LearningWarning, ...],
) -> Prepared:
    """The pose is held through each pause, or a long one's tremor would outvote the step."""
    piece = whole.between(segment.start_s, segment.end_s, shortest_s)
    samples = piece.demonstration.samples.copy()
    for start, end in np.searchsorted(samples[:, 0], pauses_s):
        if end - start > 2:
            samples[start : end - 1, 1:8] = samples[start, 1:8]
    stilled = Demonstration(samples, _name(whole.demonstration, segment))
    return replace(piece, demonstration=stilled, warnings=warnings)


def _letting_go(
    step: LearnedPrimitive,
    shown: Sequence[Prepared],
    before: Sequence[Demonstration],
    settings: LearningSettings,
    limits: CellLimits | None,
) -> LearnedPrimitive:
    """Drive the way back, if the teacher let a spring undo the step before, as a button's does.

    Contact does that work, so the step has no direction until its load is disregarded.
    """
    if Finding.MOVED_BY_CONTACT not in (
        step.evidence.translation.finding,
        step.evidence.rotation.finding,
    ):
        return step
    unloaded = []
    for piece, earlier in zip(shown, before, strict=True):
        back = piece.demonstration
        if _heading(back) @ _heading(earlier) > -_UNDOES:
            return step
        samples = back.samples * np.repeat([1.0, 0.0], [8, 6])
        unloaded.append(replace(piece, demonstration=Demonstration(samples, back.name)))
    return learn_prepared(unloaded, settings, limits)


def _heading(piece: Demonstration) -> Array:
    """Shape (6,): the net travel and turn, at length one."""
    turn_rad = turns_between(piece.quaternion_xyzw[0], piece.quaternion_xyzw[-1])
    travel_m = piece.position_m[-1] - piece.position_m[0]
    return units(np.concatenate([travel_m, REACH_M_PER_RAD * turn_rad]))


def _ending_at_stop(
    step: LearnedPrimitive,
    shown: Sequence[Prepared],
    sequels: Sequence[Demonstration],
    settings: LearningSettings,
    limits: CellLimits | None,
) -> LearnedPrimitive:
    """Look for the step's stop just after the cut, if none showed before it.

    A practised hand goes on at the first touch, so the load of the surface that ended a step builds
    up only in the next. Without it the goal would be a distance, which is what nobody knows.
    """
    goal = step.primitive.goal
    if goal is None or goal.range is None or goal.range.axis is None or goal.force or goal.torque:
        return step
    channel, ahead = TRANSLATION if goal.travel else ROTATION, np.array(goal.range.axis)
    lingering = []
    for piece, sequel in zip(shown, sequels, strict=True):
        start = piece_of(sequel, Segment(start_s=0.0, end_s=_SEQUEL_S, explained=0.0), _SEQUEL_S)
        windows = make_windows(start, replace(settings, window_s=_SEQUEL_S / 4.0))
        motion = windows.in_frame(step.primitive.frame).motion[channel].sum(axis=0)
        least = (settings.min_travel_m, settings.min_turn_rad)[channel]
        blocked = abs(motion @ ahead) < max(_UNUSED_SHARE * float(np.linalg.norm(motion)), least)
        lingering.append(_lingering(piece, start) if blocked else piece)
    relearned = learn_prepared(lingering, settings, limits)
    found = relearned.primitive.goal
    return relearned if found is not None and found.all_of else step


def _lingering(piece: Prepared, sequel: Demonstration) -> Prepared:
    """`piece`, and then its last pose under the load that `sequel` settles to."""
    shown = piece.demonstration
    rest = np.repeat(shown.samples[-1:], 8, axis=0)
    rest[:, 0] += np.linspace(0.0, _SEQUEL_S, len(rest))
    rest[:, 8:] = sequel.samples[len(sequel) // 2 :, 8:].mean(axis=0)
    return replace(piece, demonstration=Demonstration(np.vstack([shown.samples, rest]), shown.name))


def _keeping_datum(
    step: LearnedPrimitive,
    following: Primitive,
    shown: Sequence[Prepared],
    settings: LearningSettings,
) -> LearnedPrimitive:
    """Stiffen the axis that the next step drives along, if this one yields there for no reason.

    The work test frees all three axes of a channel, moved or not. But the next step's goal counts
    from where this one ends, so a drift along that axis could pass a blocked turn as a whole one.
    """
    primitive = step.primitive
    for channel, name in enumerate(CHANNEL_NAMES):
        onward = getattr(following, name).direction
        free = len(getattr(primitive, name).compliant_axes) == 3
        if onward is None or not free or following.frame is not primitive.frame:
            continue
        windows = (make_windows(each.demonstration, settings) for each in shown)
        net = np.array(
            [each.in_frame(primitive.frame).motion[channel].sum(axis=0) for each in windows]
        )
        if np.linalg.norm(net @ onward) < _UNUSED_SHARE * np.linalg.norm(net):
            across = tuple(map(vec3, null_space([onward]).T))
            changes: dict[str, Any] = {name: Channel(compliant_axes=across)}
            primitive = replace(primitive, **changes)
    if primitive is step.primitive:
        return step
    return replace(
        step, primitive=primitive, summary=summarize(primitive, step.evidence, step.advice)
    )


def piece_of(
    demonstration: Demonstration, segment: Segment, shortest_s: float = 0.0
) -> Demonstration:
    """The samples of one step, padded to `shortest_s`."""
    piece = cut_out(demonstration, segment.start_s, segment.end_s, shortest_s)
    return Demonstration(piece.samples, _name(demonstration, segment))


def _name(demonstration: Demonstration, segment: Segment) -> str:
    return f"{demonstration.name} ({segment.start_s:.1f} to {segment.end_s:.1f} s)"
