"""A whole job: the arrivals and signals that all demonstrations share cut it, and whatever lies
between them is described as straight steps or as paths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.cell import CellLimits
from skills.errors import InvalidInputError, TooLargeError
from skills.learning.alignment.arrivals import Arrival, Rows, shared_arrivals
from skills.learning.description.arriving import Gates, arrival_step, find_gates, lined_up_start
from skills.learning.description.between import DisagreementError, Gap, steps_between
from skills.learning.description.guided import in_context
from skills.learning.description.lesson import Lesson, Placed
from skills.learning.preparation import Prepared
from skills.learning.segmentation.segmenter import ONE_DEMONSTRATION, cut_into_steps
from skills.learning.segmentation.values import (
    MAX_STEPS,
    LearnedSequence,
    Segment,
    SegmentationSettings,
    SegmentedDemonstration,
    covering,
)
from skills.learning.settings import LearningSettings
from skills.spatial import Pose

_SEAM_S = 0.1  # a shorter gap between two steps goes to the later one


def learn_job(
    prepared: Sequence[Prepared],
    signals_s: Sequence[Sequence[float]],
    settings: SegmentationSettings,
    learning: LearningSettings,
    limits: CellLimits,
) -> LearnedSequence:
    """A demonstration that disagrees with most of the others is left out."""
    try:
        return _learn(Lesson.of(prepared, settings, learning, limits), signals_s)
    except DisagreementError:
        cut = cut_into_steps(prepared, settings, learning)[1]
        kept = [index for index, each in enumerate(cut.demonstrations) if not each.left_out]
        if len(kept) == len(prepared):
            raise
    if settings.cuts:
        raise InvalidInputError("the demonstrations disagree between the given cuts", "cuts")
    learned = learn_job(
        [prepared[index] for index in kept],
        [signals_s[index] for index in kept] if signals_s else (),
        settings,
        learning,
        limits,
    )
    shown = dict(zip(kept, learned.demonstrations, strict=True))
    odd = [each.name for each in cut.demonstrations if each.left_out]
    return replace(
        learned,
        demonstrations=tuple(shown.get(i, each) for i, each in enumerate(cut.demonstrations)),
        warnings=(*(w for w in cut.warnings if w.startswith(tuple(odd))), *learned.warnings),
    )


def _learn(lesson: Lesson, signals_s: Sequence[Sequence[float]]) -> LearnedSequence:
    if lesson.settings.cuts:
        return _between_given_cuts(lesson)
    placed: list[Placed] = []
    warnings: list[str] = []
    start: Pose | None = None
    reached = anchors = [0] * len(lesson.tracks)
    stretches = _between_signals(lesson, signals_s)
    before: Arrival | None = None
    for stretch in stretches:
        for arrival in shared_arrivals(lesson.tracks, stretch, lesson.center_m):
            gates = find_gates(lesson, arrival, reached)
            if (found := arrival_step(lesson, arrival, gates, anchors)) is None:
                continue
            gap = Gap(
                list(map(Rows, reached, gates.starts)), before, arrival, False, not any(reached)
            )
            placed += steps_between(lesson, gap, warnings)
            if not (placed or gates.first or any(reached)):  # all before it was wandering
                found = arrival_step(lesson, arrival, gates._replace(first=True), anchors) or found
            placed.append(found[0])
            if found[1]:
                start = lined_up_start(arrival, found[0].step.primitive)
                lesson = replace(lesson, job_axes=arrival.seat_axes)
            reached, before = [each.end for each in arrival.descents], arrival
            anchors = [each.seat for each in arrival.descents]
        stops = [rows.stop - 1 for rows in stretch]
        gap = Gap(
            list(map(Rows, reached, stops)),
            before,
            None,
            stretch is stretches[-1],
            not any(reached),
        )
        placed += steps_between(lesson, gap, warnings)
        reached = stops
        if len(placed) > MAX_STEPS:
            raise TooLargeError(f"the job has more than {MAX_STEPS} steps; teach it in parts")
    if len(lesson.tracks) == 1:
        warnings.insert(0, ONE_DEMONSTRATION)
    if not placed:
        raise DisagreementError("the demonstrations share no motion; show the same job each time")
    return _sequence(lesson, placed, warnings, start)


def _between_signals(lesson: Lesson, signals_s: Sequence[Sequence[float]]) -> list[list[Rows]]:
    """Signals cut the job only if every demonstration has as many."""
    if len({len(each) for each in signals_s}) != 1:
        signals_s = [()] * len(lesson.tracks)
    edges = [
        [0, *(track.index_at(time_s) for time_s in sorted(times_s)), len(track) - 1]
        for track, times_s in zip(lesson.tracks, signals_s, strict=True)
    ]
    return [[Rows(own[n], own[n + 1] + 1) for own in edges] for n in range(len(edges[0]) - 1)]


def _between_given_cuts(lesson: Lesson) -> LearnedSequence:
    """Each piece is one step, of whichever kind it turns out to be."""
    warnings: list[str] = []
    whole = Gap([Rows(0, len(track) - 1) for track in lesson.tracks], None, None, True, True)
    placed, anchors = [], [0] * len(lesson.tracks)
    for piece in steps_between(lesson, whole, warnings):
        stretch = [Rows(start, stop + 1) for start, stop in piece.spans]
        arrivals = shared_arrivals(lesson.tracks, stretch, lesson.center_m)
        if len(arrivals) == 1 and lesson.is_still(arrivals[0], piece.spans):
            gates = Gates([rows.start for rows in piece.spans], first=False)
            if found := arrival_step(lesson, arrivals[0], gates, anchors):
                piece = piece._replace(step=found[0].step)
                anchors = [each.seat for each in arrivals[0].descents]
        placed.append(piece)
    return _sequence(lesson, placed, warnings, None)


def _sequence(
    lesson: Lesson, placed: Sequence[Placed], warnings: Sequence[str], start: Pose | None
) -> LearnedSequence:
    said = {warning for each in lesson.prepared for warning in each.warnings}  # once, for the job
    steps = [
        replace(step, warnings=tuple(each for each in step.warnings if each not in said))
        for step in in_context(lesson, placed)
    ]
    demonstrations = tuple(
        SegmentedDemonstration(
            name=whole.demonstration.name,
            segments=_covering(
                [each.segments[index] for each in placed], whole.demonstration.duration_s
            ),
        )
        for index, whole in enumerate(lesson.prepared)
    )
    return LearnedSequence(
        steps=tuple(steps),
        demonstrations=demonstrations,
        warnings=tuple(dict.fromkeys(warnings)),
        start=start,
    )


def _covering(steps: Sequence[Segment], duration_s: float) -> tuple[Segment, ...]:
    """The steps, with an unused segment for what is left at either end. A pause between two steps
    goes to the one before it."""
    starts_s = [step.start_s * (step.start_s > _SEAM_S) for step in steps[:1]]
    starts_s += np.maximum.accumulate([step.start_s for step in steps]).tolist()[1:]
    end_s = steps[-1].end_s if steps[-1].end_s < duration_s - _SEAM_S else duration_s
    segments = [
        replace(step, start_s=start_s, end_s=stop_s)
        for step, start_s, stop_s in zip(steps, starts_s, [*starts_s[1:], end_s], strict=True)
    ]
    return covering(tuple(segments), duration_s)
