"""From the cuts to a primitive for each step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.errors import within
from skills.geometry import vec3
from skills.learning.learner import learn_primitive
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import Segment, SegmentedDemonstration
from skills.learning.settings import LearningSettings
from skills.learning.summary import summarize
from skills.learning.windows import CHANNEL_NAMES, MIN_WINDOWS, make_windows
from skills.primitive import Channel, Primitive

_UNUSED_SHARE = 0.3  # of a channel's net motion, under which an axis was not needed


def learn_steps(
    demonstrations: Sequence[Demonstration],
    segmented: Sequence[SegmentedDemonstration],
    settings: LearningSettings,
    limits: CellLimits | None,
) -> tuple[LearnedPrimitive, ...]:
    shortest_s = (MIN_WINDOWS + 1) * settings.window_s
    pieces = [
        [piece_of(demonstration, segment, shortest_s) for segment in cut.segments]
        for demonstration, cut in zip(demonstrations, segmented, strict=True)
        if not cut.left_out
    ]
    steps: list[LearnedPrimitive] = []
    for index, shown in reversed(list(enumerate(zip(*pieces, strict=True)))):
        with within(f"steps[{index}]"):
            step = learn_primitive(shown, settings, limits)
        steps.append(_keeping_datum(step, steps[-1].primitive, shown, settings) if steps else step)
    return tuple(reversed(steps))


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
