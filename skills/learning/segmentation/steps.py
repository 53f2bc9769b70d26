"""From the cuts to a primitive for each step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from skills.cell import CellLimits
from skills.demonstration import Array, Demonstration
from skills.errors import within
from skills.geometry import vec3
from skills.learning.features.windows import (
    CHANNEL_NAMES,
    MIN_WINDOWS,
    ROTATION,
    TRANSLATION,
    make_windows,
)
from skills.learning.learner import learn_primitive
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import Segment, SegmentedDemonstration
from skills.learning.settings import LearningSettings
from skills.learning.summary import summarize
from skills.primitive import Channel, Primitive

_SEQUEL_S = 0.6  # of the next step, in which to look for the stop of this one
_UNUSED_SHARE = 0.3  # of a channel's net motion, under which an axis was not needed


def learn_steps(
    demonstrations: Sequence[Demonstration],
    segmented: Sequence[SegmentedDemonstration],
    pauses_s: Sequence[Array],
    settings: LearningSettings,
    limits: CellLimits | None,
) -> tuple[LearnedPrimitive, ...]:
    """Each step from its piece of every demonstration that was not left out."""
    shortest_s = (MIN_WINDOWS + 1) * settings.window_s
    used = [
        (whole, cut.segments, spans_s)
        for whole, cut, spans_s in zip(demonstrations, segmented, pauses_s, strict=True)
        if not cut.left_out
    ]
    steps: list[LearnedPrimitive] = []
    for index in reversed(range(len(used[0][1]))):
        shown = [
            _stilled(piece_of(whole, segments[index], shortest_s), whole.time_s[0] + spans_s)
            for whole, segments, spans_s in used
        ]
        with within(f"steps[{index}]"):
            step = learn_primitive(shown, settings, limits)
            if steps:
                sequels = [piece_of(whole, segments[index + 1]) for whole, segments, _ in used]
                step = _ending_at_stop(step, shown, sequels, settings, limits)
                step = _keeping_datum(step, steps[-1].primitive, shown, settings)
        steps.append(step)
    return tuple(reversed(steps))


def _stilled(piece: Demonstration, pauses_s: Array) -> Demonstration:
    """Hold the pose through each pause, or a long one's tremor would outvote the step."""
    samples = piece.samples.copy()
    for start, end in np.searchsorted(piece.time_s, pauses_s):
        if end - start > 2:
            samples[start : end - 1, 1:8] = samples[start, 1:8]
    return Demonstration(samples, piece.name)


def _ending_at_stop(
    step: LearnedPrimitive,
    shown: Sequence[Demonstration],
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
    relearned = learn_primitive(lingering, settings, limits)
    found = relearned.primitive.goal
    return relearned if found is not None and found.all_of else step


def _lingering(piece: Demonstration, sequel: Demonstration) -> Demonstration:
    """`piece`, and then its last pose under the load that `sequel` settles to."""
    rest = np.repeat(piece.samples[-1:], 8, axis=0)
    rest[:, 0] += np.linspace(0.0, _SEQUEL_S, len(rest))
    rest[:, 8:] = sequel.samples[len(sequel) // 2 :, 8:].mean(axis=0)
    return Demonstration(np.vstack([piece.samples, rest]), piece.name)


def _keeping_datum(
    step: LearnedPrimitive,
    following: Primitive,
    shown: Sequence[Demonstration],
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
        windows = (make_windows(each, settings).in_frame(primitive.frame) for each in shown)
        net = np.array([each.motion[channel].sum(axis=0) for each in windows])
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
    """The samples of one step. A brief one gets idle time in front, which changes nothing."""
    time_s = demonstration.time_s
    first = np.searchsorted(time_s, time_s[0] + segment.start_s, side="right") - 1
    last = np.searchsorted(time_s, time_s[0] + segment.end_s)
    samples = demonstration.samples[first : last + 1]
    if len(samples) < 2 or samples[-1, 0] - samples[0, 0] < shortest_s:
        idle = np.repeat(samples[:1], 8, axis=0)
        idle[:, 0] -= np.linspace(shortest_s, 0.0, len(idle))
        samples = np.vstack([idle, samples])
    return Demonstration(
        samples, f"{demonstration.name} ({segment.start_s:.1f} to {segment.end_s:.1f} s)"
    )
