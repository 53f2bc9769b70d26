"""Cutting uncut demonstrations of a job into steps, and learning each step."""

from collections.abc import Sequence
from dataclasses import replace

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.segmentation.values import LearnedSequence, SegmentationSettings
from skills.learning.settings import LearningSettings


def learn_sequence(
    demonstrations: Sequence[Demonstration],
    settings: SegmentationSettings = SegmentationSettings(),
    learning: LearningSettings = LearningSettings(),
    limits: CellLimits | None = None,
    *,
    signals_s: Sequence[Sequence[float]] = (),
) -> LearnedSequence:
    """The fewest steps that one primitive each reproduces, each with its goal.

    If a step gets no goal, the result's `why_it_cannot_run` says so, and so do its warnings.

    Args:
        demonstrations: 1 to 32 uncut recordings of one job.
        limits: The suggested speeds and caps stay under these. None: the default cell's.
        signals_s: For each demonstration, the times from its start at which outputs were set, as
            for a gripper. No step runs across one.

    Raises:
        InvalidInputError: A demonstration or a given cut is unusable, or no list of steps suits
            more than half of the demonstrations.
        TooLargeError: There are too many demonstrations or steps.
    """
    # Imported here, so that importing this package's values loads no JAX.
    from skills.learning.description.straight import learn_steps, without_aimless_ends
    from skills.learning.job import learn_job
    from skills.learning.preparation import prepare
    from skills.learning.segmentation.segmenter import cut_into_steps

    prepared = prepare(demonstrations, learning)
    if learning.assembles:
        learned = learn_job(prepared, signals_s, settings, learning, limits or CellLimits())
    else:
        used, cut = cut_into_steps(prepared, settings, learning)
        steps = learn_steps(used, cut.demonstrations, cut.pauses_s, learning, limits)
        segmented = cut.demonstrations
        if not settings.cuts:
            steps, segmented = without_aimless_ends(steps, segmented)
        learned = LearnedSequence(steps=steps, demonstrations=segmented, warnings=cut.warnings)
    warnings = (
        *(warning.message for each in prepared for warning in each.warnings),
        *learned.warnings,
        *learned.why_it_cannot_run.splitlines(),
    )
    return replace(learned, warnings=warnings)
