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
) -> LearnedSequence:
    """The fewest steps that one primitive each reproduces, each with its goal.

    If a step gets no goal, the result's `why_it_cannot_run` says so, and so do its warnings.

    Args:
        demonstrations: 1 to 32 uncut recordings of one job.
        limits: The suggested speeds and caps stay under these. None: the default cell's.

    Raises:
        InvalidInputError: A demonstration or a given cut is unusable, or no list of steps suits
            more than half of the demonstrations.
        TooLargeError: There are too many demonstrations or steps.
    """
    # Imported here, so that importing this package's values loads no JAX.
    from skills.learning.assembly.job import learn_assembly
    from skills.learning.preparation import Prepared, prepare
    from skills.learning.segmentation.segmenter import cut_into_steps
    from skills.learning.segmentation.steps import learn_steps, without_aimless_ends

    def segmenter(pieces: Sequence[Prepared]) -> LearnedSequence:
        used, cut = cut_into_steps(pieces, settings, learning)
        steps = learn_steps(used, cut.demonstrations, cut.pauses_s, learning, limits)
        segmented = cut.demonstrations
        if not settings.cuts:
            steps, segmented = without_aimless_ends(steps, segmented)
        return LearnedSequence(steps=steps, demonstrations=segmented, warnings=cut.warnings)

    prepared = prepare(demonstrations, learning)
    if learning.assembles:
        learned = learn_assembly(prepared, segmenter, settings, learning, limits or CellLimits())
    else:
        learned = segmenter(prepared)
    warnings = (
        *(warning.message for each in prepared for warning in each.warnings),
        *learned.warnings,
        *learned.why_it_cannot_run.splitlines(),
    )
    return replace(learned, warnings=warnings)
