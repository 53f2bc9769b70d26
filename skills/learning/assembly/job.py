"""A job as its insertions, and the steps that the segmenter finds before and after each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from skills.cell import CellLimits
from skills.errors import InvalidInputError
from skills.learning.assembly.guided import drawing_back, yielding_to_its_axle
from skills.learning.assembly.splicing import (
    Part,
    Segmenter,
    merged,
    spliced,
    without_wandering_off,
)
from skills.learning.assembly.steps import find_insertion, with_slides
from skills.learning.features.windows import MIN_WINDOWS
from skills.learning.learner import learn_insertion_step
from skills.learning.preparation import Prepared
from skills.learning.preparation.values import Span
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import MAX_STEPS, LearnedSequence, SegmentationSettings
from skills.learning.settings import LearningSettings

_LEAST_REST_S = 1.0  # in less, no second insertion fits


class _Given(NamedTuple):
    learning: LearningSettings
    limits: CellLimits


def learn_assembly(
    prepared: Sequence[Prepared],
    segmenter: Segmenter,
    settings: SegmentationSettings,
    learning: LearningSettings,
    limits: CellLimits,
) -> LearnedSequence:
    """The segmenter's job, with each insertion as one step and each slide pressing on its faces."""
    learned = _with_insertions(prepared, segmenter, settings, _Given(learning, limits))
    learned = without_wandering_off(prepared, learned)
    pairs = zip(prepared, learned.demonstrations, strict=True)
    kept = [(whole, cut.steps) for whole, cut in pairs if not cut.left_out]
    shortest_s = (MIN_WINDOWS + 1) * learning.window_s
    pieces = [
        [whole.between(cut[n].start_s, cut[n].end_s, shortest_s) for whole, cut in kept]
        for n in range(len(learned.steps))
    ]
    steps: list[LearnedPrimitive] = []
    for step, shown in zip(with_slides(learned.steps, pieces, limits), pieces, strict=True):
        if steps:
            step = drawing_back(step, steps[-1].primitive, shown, learning, limits)
        steps.append(yielding_to_its_axle(step, shown, is_first=not steps))
    return replace(learned, steps=tuple(steps))


def _with_insertions(
    prepared: Sequence[Prepared],
    segmenter: Segmenter,
    settings: SegmentationSettings,
    given: _Given,
) -> LearnedSequence:
    """The segmenter's cuts stand if they suit the insertions. A teacher's search can mislead it,
    and then only the motion between the insertions is left to it."""
    try:
        plain = segmenter(prepared)
    except InvalidInputError:
        parts = [] if settings.cuts else _insertions(prepared, given)
        if parts and (learned := spliced(prepared, parts, segmenter, settings)):
            return learned
        raise
    left_out = [cut.left_out for cut in plain.demonstrations]
    parts = _insertions(prepared, given)
    if parts and any(left_out) and not settings.cuts:
        learned = spliced(prepared, parts, segmenter, settings)
        if learned and not any(cut.left_out for cut in learned.demonstrations):
            return learned
    if any(left_out):
        kept = [each for each, odd in zip(prepared, left_out, strict=True) if not odd]
        return merged(plain, _insertions(kept, given)) or plain
    if learned := merged(plain, parts):
        return learned
    uncut = any(each.code == "not_one_motion" for step in plain.steps for each in step.warnings)
    if settings.cuts or not parts or (all(part.lands for part in parts) and not uncut):
        return plain
    return spliced(prepared, parts, segmenter, settings) or plain


def _insertions(prepared: Sequence[Prepared], given: _Given) -> list[Part]:
    parts: list[Part] = []
    rest = list(prepared)
    said = [warning for each in prepared for warning in each.warnings]  # once, for the job
    while len(parts) < MAX_STEPS and (found := find_insertion(rest, *given)):
        try:
            step = learn_insertion_step(found, rest, *given)
        except InvalidInputError:
            break
        begins_s = [
            float(each.demonstration.time_s[0] - whole.demonstration.time_s[0])
            for each, whole in zip(rest, prepared, strict=True)
        ]
        spans = [
            Span(begin_s + span.start_s, begin_s + span.end_s)
            for begin_s, span in zip(begins_s, found.spans, strict=True)
        ]
        warnings = tuple(warning for warning in step.warnings if warning not in said)
        parts.append(Part(replace(step, warnings=warnings), spans, found.lands))
        ends = [
            Span(s.end_s, e.demonstration.duration_s) for s, e in zip(spans, prepared, strict=True)
        ]
        # Unfelt, a later stroke could as well be a slide or a retreat.
        felt = all(each.wrench.shows_contact for each in prepared)
        if not felt or min(end.end_s - end.start_s for end in ends) < _LEAST_REST_S:
            break
        rest = [each.between(*end) for each, end in zip(prepared, ends, strict=True)]
    return parts
