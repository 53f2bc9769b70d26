"""Learn one primitive from demonstrations. Safe to call from several threads at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.alignment.arrivals import Rows, shared_arrivals
from skills.learning.alignment.paths import shared_path
from skills.learning.description.arriving import arrival_step, find_gates
from skills.learning.description.between import Gap, works
from skills.learning.description.lesson import Lesson
from skills.learning.description.paper import learn_prepared
from skills.learning.description.slide import as_slide
from skills.learning.description.steps import described
from skills.learning.features.windows import MIN_WINDOWS
from skills.learning.preparation import Prepared, WrenchKind, prepare
from skills.learning.preparation.air import contact_motion
from skills.learning.results import LearnedPrimitive, LearningWarning
from skills.learning.segmentation.values import SegmentationSettings
from skills.learning.settings import FrameChoice, LearningSettings
from skills.learning.track import Track


def learn_primitive(
    demonstrations: Sequence[Demonstration],
    settings: LearningSettings = LearningSettings(),
    limits: CellLimits | None = None,
) -> LearnedPrimitive:
    """The primitive that reproduces the demonstrations, with evidence, warnings and advice.

    Args:
        demonstrations: 1 to 32 recordings of one motion. Motion in the air before and after the
            contact is left out, unless the same push makes it.
        limits: The suggested speed and caps stay under these. None: the default cell's.

    Raises:
        InvalidInputError: There are none, or one is too short or does not move.
        TooLargeError: There are too many, or they are too long.
    """
    prepared, limits = prepare(demonstrations, settings), limits or CellLimits()
    touches = all(each.contacts or each.wrench is WrenchKind.HAND for each in prepared)
    if not (settings.assembles and touches):
        return learn_prepared(one_motion(prepared, settings), settings, limits)
    if insertion := _lone_insertion(Lesson.of(prepared, SegmentationSettings(), settings, limits)):
        return insertion
    pieces = one_motion(prepared, settings)
    step = learn_prepared(pieces, settings, limits)
    lesson = Lesson.of(pieces, SegmentationSettings(), settings, limits)
    spans = [Rows(0, len(track) - 1) for track in lesson.tracks]
    tip_m = np.array(step.primitive.center_in_tool_m)
    slide = as_slide(step.primitive, lesson, spans, [], tip_m, then_lifts=False)
    return step if slide is None else described(step, slide, keeps_warnings=True)


def _lone_insertion(lesson: Lesson) -> LearnedPrimitive | None:
    """The insertion, if before and after it the tool only moves in the air or draws back."""
    tracks, zeros = lesson.tracks, [0] * len(lesson.tracks)
    arrivals = shared_arrivals(tracks, [Rows(0, len(each)) for each in tracks], lesson.center_m)
    if len(arrivals) != 1 or (arrival := arrivals[0]).slides_on:
        return None
    rest = [Rows(each.end, len(each.track) - 1) for each in arrival.descents]
    after = Gap(rest, arrival, None, ends_job=True, begins_job=False)
    if any(each.start or works(lesson, after, n) for n, each in enumerate(arrival.descents)):
        return None
    gates = find_gates(lesson, arrival, zeros)._replace(first=True)
    if (found := arrival_step(lesson, arrival, gates, zeros)) is None:
        return None
    notes = (
        _air_left_out(track.name, part.start_s, part.end_s)
        for track, part in zip(tracks, found[0].segments, strict=True)
        if part.start_s
    )
    return replace(found[0].step, warnings=(*found[0].step.warnings, *notes))


def _air_left_out(name: str, start_s: float, end_s: float) -> LearningWarning:
    return LearningWarning(
        "air_left_out",
        f"{name}: only the motion from {start_s:.1f} to {end_s:.1f} s was learned; the rest is "
        "other motion in the air. `cskill segment` learns an approach and a retreat too.",
    )


def one_motion(prepared: Sequence[Prepared], settings: LearningSettings) -> list[Prepared]:
    """What `learn_primitive` learns from: each recording cut to its contact."""
    pieces = []
    for whole, span in zip(prepared, contact_motion(prepared), strict=True):
        shown, warnings = whole.demonstration, whole.warnings
        if span != (0.0, shown.duration_s):
            warnings += (_air_left_out(shown.name, *span),)
        piece = whole.between(*span, shortest_s=MIN_WINDOWS * settings.window_s + 1e-3)
        pieces.append(replace(piece, warnings=warnings))
    return pieces


def warm_up() -> None:
    """Compile every kernel, and run the usual paths once. No later call compiles."""
    time_s = np.linspace(0.0, 3.0, 301)
    demonstrations = []
    for side in (-1.0, 0.5, 1.0):  # a tilted part is pushed along z, and slides and turns upright
        samples = np.outer(time_s, [1.0, 0.0, 0.01 * side, 0.02, 0.05 * side, *[0.0] * 9])
        samples[:, 7:11] = 1.0, 0.0, 4.0 * side, -10.0
        demonstrations.append(Demonstration(samples))
    for settings in (LearningSettings(frame=FrameChoice.AUTO), LearningSettings.paper()):
        learn_primitive(demonstrations, settings)
    track = Track.of(prepare(demonstrations[:1])[0])
    shared_path([track], [Rows(0, len(track))], np.zeros(3), np.eye(3)[None])
