"""From the cuts to a primitive for each step."""

from collections.abc import Sequence

import numpy as np

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.errors import within
from skills.learning.learner import learn_primitive
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import Segment, SegmentedDemonstration
from skills.learning.settings import LearningSettings
from skills.learning.windows import MIN_WINDOWS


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
    steps = []
    for index, shown in enumerate(zip(*pieces, strict=True)):
        with within(f"steps[{index}]"):
            steps.append(learn_primitive(shown, settings, limits))
    return tuple(steps)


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
