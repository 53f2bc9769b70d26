"""Cutting uncut demonstrations of a job into steps, and learning each step."""

from collections.abc import Sequence

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.segmentation.values import LearnedSequence, SegmentationSettings
from skills.learning.settings import LearningSettings


def learn_sequence(
    demonstrations: Sequence[Demonstration],
    settings: SegmentationSettings = SegmentationSettings(),
    learning: LearningSettings = LearningSettings(),
    limits: CellLimits | None = None,
) -> LearnedSequence:
    """The fewest steps that one primitive each reproduces, each with its goal.

    Args:
        demonstrations: 1 to 32 uncut recordings of one job.
        limits: The suggested speeds and caps stay under these. None: the default cell's.

    Raises:
        InvalidInputError: A demonstration or a given cut is unusable, or no list of steps suits
            more than half of the demonstrations.
        TooLargeError: There are too many demonstrations or steps.
    """
    # Imported here, so that importing this package's values loads no JAX.
    from skills.learning.segmentation.segmenter import segment
    from skills.learning.segmentation.steps import learn_steps

    segmented, pauses_s, warnings = segment(demonstrations, settings, learning)
    steps = learn_steps(demonstrations, segmented, pauses_s, learning, limits)
    warnings += tuple(
        f"step {number} has no direction and so no goal; the job cannot run until you correct the "
        "cuts, or edit that step"
        for number, step in enumerate(steps, start=1)
        if step.primitive.goal is None
    )
    return LearnedSequence(steps=steps, demonstrations=segmented, warnings=warnings)
