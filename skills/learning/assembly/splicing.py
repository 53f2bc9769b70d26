"""Putting insertions, each of which is one step, among the steps that the segmenter finds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skills.errors import InvalidInputError
from skills.learning.assembly.path import Path
from skills.learning.preparation import Prepared
from skills.learning.preparation.values import Span
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import (
    LearnedSequence,
    Segment,
    SegmentationSettings,
    SegmentedDemonstration,
)

Segmenter = Callable[[Sequence[Prepared]], LearnedSequence]

_SAME_CUT_S = 0.6
_SAME_LANDING_S = 1.5  # a teacher may settle on a face for a while before sliding
_IN_AIR = 0.2  # of its path, that a step in the air may spend lifting off
_SEAM_S = 0.1  # a shorter gap between two steps goes to the later one


class Part(NamedTuple):
    """An insertion, its span in each recording, and whether it only lands on a face."""

    step: LearnedPrimitive
    spans: list[Span]
    lands: bool


def merged(plain: LearnedSequence, parts: Sequence[Part]) -> LearnedSequence | None:
    """`plain`, with each insertion in place of the steps that it covers. None if cuts disagree."""
    kept = [index for index, cut in enumerate(plain.demonstrations) if not cut.left_out]
    steps, cuts = list(plain.steps), {k: list(plain.demonstrations[k].steps) for k in kept}
    warnings = plain.warnings
    for part in parts:
        covered = {
            _covered(cuts[k], span, part.lands) for k, span in zip(kept, part.spans, strict=True)
        }
        if len(covered) != 1 or (which := covered.pop()) is None:
            return None
        first, last = which
        steps[first : last + 1] = [part.step]
        for cut in cuts.values():
            whole = replace(cut[last], start_s=cut[first].start_s)
            cut[first : last + 1] = [replace(whole, explained=1.0, in_air=False)]
        if last > first or len(steps) == 1:  # what was said of the steps no longer holds
            warnings = tuple(each for each in warnings if "was left out" in each)
    demonstrations = tuple(
        replace(cut, segments=_covering(cuts[k], cut.segments[-1].end_s)) if k in cuts else cut
        for k, cut in enumerate(plain.demonstrations)
    )
    return LearnedSequence(steps=tuple(steps), demonstrations=demonstrations, warnings=warnings)


def _covered(cut: Sequence[Segment], span: Span, lands: bool) -> tuple[int, int] | None:
    """The first and the last of the steps that make up the span."""
    first, last = (
        int(np.argmin([abs(getattr(step, edge) - at_s) for step in cut]))
        for edge, at_s in zip(("start_s", "end_s"), span, strict=True)
    )
    same_s = _SAME_LANDING_S if lands else _SAME_CUT_S
    begins = abs(cut[first].start_s - span.start_s) < same_s or (lands and first == 0)
    return (
        (first, last)
        if begins and first <= last and abs(cut[last].end_s - span.end_s) < same_s
        else None
    )


def spliced(
    prepared: Sequence[Prepared],
    parts: Sequence[Part],
    segmenter: Segmenter,
    settings: SegmentationSettings,
) -> LearnedSequence | None:
    """The insertions, and the steps of each gap round them. None if a gap makes no sense."""
    steps: list[LearnedPrimitive] = []
    warnings: list[str] = []
    cuts: list[list[Segment]] = [[] for _ in prepared]
    left_out = [False] * len(prepared)
    reached_s = [0.0] * len(prepared)
    for part in (*parts, None):
        ends_s = [each.demonstration.duration_s for each in prepared]
        gaps = list(map(Span, reached_s, [span.start_s for span in part.spans] if part else ends_s))
        try:
            found = _steps_in(prepared, gaps, segmenter, settings)
        except InvalidInputError:
            return None
        steps += found.steps
        warnings += found.warnings
        for index, cut in enumerate(found.demonstrations):
            begin_s, end_s = gaps[index]
            left_out[index] |= cut.left_out
            cuts[index] += (
                replace(s, start_s=begin_s + s.start_s, end_s=min(begin_s + s.end_s, end_s))
                for s in cut.steps
            )
        if part is not None:
            steps.append(part.step)
            for segments, span in zip(cuts, part.spans, strict=True):
                segments.append(Segment(start_s=span.start_s, end_s=span.end_s, explained=1.0))
            reached_s = [span.end_s for span in part.spans]
    demonstrations = tuple(
        SegmentedDemonstration(
            name=whole.demonstration.name,
            segments=_covering(segments, whole.demonstration.duration_s),
            left_out=odd,
        )
        for whole, segments, odd in zip(prepared, cuts, left_out, strict=True)
    )
    return LearnedSequence(
        steps=tuple(steps), demonstrations=demonstrations, warnings=tuple(warnings)
    )


def without_wandering_off(
    prepared: Sequence[Prepared], learned: LearnedSequence
) -> LearnedSequence:
    """Less a last step with no direction that follows a seat, if it is nearly all in the air."""
    steps = learned.steps
    if len(steps) < 2 or steps[-1].primitive.goal is not None or steps[-2].primitive.seat is None:
        return learned
    cuts = []
    for whole, cut in zip(prepared, learned.demonstrations, strict=True):
        if not cut.left_out:
            piece = whole.between(cut.steps[-1].start_s, cut.steps[-1].end_s)
            path = Path.of(piece.demonstration)
            moved_m = np.linalg.norm(np.diff(path.position_m, axis=0), axis=1)
            touching = piece.in_contact(path.time_s[1:]) | (not piece.wrench.shows_contact)
            if moved_m @ touching >= _IN_AIR * moved_m.sum():
                return learned
            cut = replace(cut, segments=_covering(cut.steps[:-1], whole.demonstration.duration_s))
        cuts.append(cut)
    return replace(learned, steps=steps[:-1], demonstrations=tuple(cuts))


def _steps_in(
    prepared: Sequence[Prepared],
    gaps: Sequence[Span],
    segmenter: Segmenter,
    settings: SegmentationSettings,
) -> LearnedSequence:
    """The steps in one gap of each recording. Wandering in the air is none."""
    nothing = LearnedSequence(steps=(), demonstrations=())
    pieces = [
        each.between(*gap) if gap.end_s - gap.start_s > 2.0 * _SEAM_S else None
        for each, gap in zip(prepared, gaps, strict=True)
    ]
    working = sum(bool(each and _moves(each, settings, in_contact=True)) for each in pieces)
    moving = [each for each in pieces if each and _moves(each, settings, in_contact=False)]
    if len(moving) < len(pieces):
        if working:
            raise InvalidInputError("only some of the demonstrations go on")
        return nothing
    try:
        learned = segmenter(moving)
    except InvalidInputError:
        if working:
            raise
        return nothing
    odd = learned.why_it_cannot_run or any(each.left_out for each in learned.demonstrations)
    return nothing if odd and not working else learned


def _moves(piece: Prepared, settings: SegmentationSettings, in_contact: bool) -> bool:
    """Whether it holds as much motion as the least step."""
    path = Path.of(piece.demonstration)
    counted = np.ones(len(path), dtype=bool)
    if in_contact and piece.wrench.shows_contact:
        counted = piece.in_contact(path.time_s)
    if not counted.any():
        return False
    first = int(counted.argmax())
    away_m = np.linalg.norm(path.position_m[counted] - path.position_m[first], axis=1)
    turned_rad = np.linalg.norm(path.turns_rad(first)[counted], axis=1)
    return bool(
        away_m.max() > settings.min_travel_m or turned_rad.max() > settings.min_rotation_rad
    )


def _covering(steps: Sequence[Segment], duration_s: float) -> tuple[Segment, ...]:
    """The steps, with an unused segment in each gap between them and at either end."""
    segments: list[Segment] = []
    reached_s = 0.0
    for step in steps:
        if step.start_s > reached_s + _SEAM_S:
            segments.append(_unused(reached_s, reached_s := step.start_s))
        segments.append(replace(step, start_s=reached_s))
        reached_s = step.end_s
    if duration_s > reached_s + _SEAM_S:
        segments.append(_unused(reached_s, duration_s))
    return (*segments[:-1], replace(segments[-1], end_s=duration_s))


def _unused(start_s: float, end_s: float) -> Segment:
    return Segment(start_s=start_s, end_s=end_s, explained=0.0, unused=True, in_air=True)
