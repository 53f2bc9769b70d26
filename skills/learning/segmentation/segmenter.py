"""Where the steps of a job lie in each of its demonstrations."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.errors import InvalidInputError, TooLargeError
from skills.learning.segmentation.cutting import OwnStep, own_steps
from skills.learning.segmentation.matching import Fit, Match, Matcher
from skills.learning.segmentation.track import Track
from skills.learning.segmentation.values import (
    MAX_STEPS,
    Segment,
    SegmentationSettings,
    SegmentedDemonstration,
)
from skills.learning.settings import MAX_DEMONSTRATIONS, LearningSettings

_POORLY_EXPLAINED = 0.5
_MOST_LISTED = 6


class Segmentation(NamedTuple):
    """By demonstration: its steps, and the start and end of each of its pauses, shape (k, 2)."""

    demonstrations: tuple[SegmentedDemonstration, ...]
    pauses_s: list[Array]
    warnings: tuple[str, ...]


def segment(
    demonstrations: Sequence[Demonstration],
    settings: SegmentationSettings = SegmentationSettings(),
    learning: LearningSettings = LearningSettings(),
) -> Segmentation:
    """Cut every demonstration, and learn nothing yet.

    Raises:
        InvalidInputError: A demonstration is unusable, a given cut lies outside its recording, or
            no list of steps suits more than half of the demonstrations.
    """
    given_s = _given_cuts_s(demonstrations, settings)
    tracks = [Track(demonstration, settings, learning) for demonstration in demonstrations]
    own = [own_steps(track, settings) for track in tracks]
    for index, (track, steps) in enumerate(zip(tracks, own, strict=True)):
        if index not in given_s:
            _check_steps(track, steps, settings)
    matcher = Matcher(tracks, own, settings)
    match = (
        matcher.following({i: _nearest_edges(tracks[i], cuts_s) for i, cuts_s in given_s.items()})
        if given_s
        else matcher.best()
    )
    segmented, warnings = [], []
    for index, (track, fit) in enumerate(zip(tracks, match.fits, strict=True)):
        shown = fit if fit.agrees else matcher.fit(index, [step.model for step in own[index]])
        cuts_s = given_s.get(index, track.edges_s[shown.edges[1:-1]].tolist())
        segments = _segments([0.0, *cuts_s, demonstrations[index].duration_s], shown)
        segmented.append(
            SegmentedDemonstration(name=track.name, segments=segments, left_out=not fit.agrees)
        )
        warnings += _warnings(track, fit, segments)
    if not given_s and not match.has_majority:
        raise _disagreement(tracks, match, segmented)
    if len(match.agreeing) == 1:
        warnings.append(
            "the steps come from one demonstration, in which a slip of the hand looks like a step "
            "and only one axis to yield along can show; give two or more, from different starts"
        )
    pauses_s = [
        track.edges_s[np.array(fit.pauses, int).reshape(-1, 2)]
        for track, fit in zip(tracks, match.fits, strict=True)
    ]
    return Segmentation(tuple(segmented), pauses_s, tuple(warnings))


def _given_cuts_s(
    demonstrations: Sequence[Demonstration], settings: SegmentationSettings
) -> dict[int, Sequence[float]]:
    count = len(demonstrations)
    if not count:
        raise InvalidInputError("give at least one demonstration", "demonstrations")
    if count > MAX_DEMONSTRATIONS:
        raise TooLargeError(
            f"there are {count}; the limit is {MAX_DEMONSTRATIONS}", "demonstrations"
        )
    for index, cuts in enumerate(settings.cuts):
        if cuts.demonstration >= count:
            raise InvalidInputError(
                f"is {cuts.demonstration}, but the demonstrations count from 0 to {count - 1}",
                f"cuts[{index}].demonstration",
            )
        demonstration = demonstrations[cuts.demonstration]
        if cuts.times_s and cuts.times_s[-1] >= demonstration.duration_s:
            raise InvalidInputError(
                f"{cuts.times_s[-1]:g} s is not inside {demonstration.name}, which lasts "
                f"{demonstration.duration_s:.6g} s; cuts count from the recording's start",
                f"cuts[{index}].times_s",
            )
    return {cuts.demonstration: cuts.times_s for cuts in settings.cuts}


def _check_steps(track: Track, steps: Sequence[OwnStep], settings: SegmentationSettings) -> None:
    if not steps:
        raise InvalidInputError(
            f"{track.name}: shows no step: the tool stands still or wobbles in place, and a step "
            f"moves {settings.min_travel_m:g} m or turns {settings.min_rotation_rad:g} rad at least"
        )
    if len(steps) > MAX_STEPS:
        raise TooLargeError(
            f"{track.name}: shows {len(steps)} steps; the limit is {MAX_STEPS}. Record the job "
            "once in each file, or raise min_step_s"
        )


def _nearest_edges(track: Track, cuts_s: Sequence[float]) -> list[int]:
    middles_s = (track.edges_s[:-1] + track.edges_s[1:]) / 2.0
    return [0, *np.searchsorted(middles_s, cuts_s).tolist(), len(track)]


def _segments(edges_s: Sequence[float], fit: Fit) -> tuple[Segment, ...]:
    explained = np.maximum(fit.weight_s - fit.misfit_s, 0.0) / np.maximum(fit.weight_s, 1e-9)
    return tuple(
        Segment(start_s=start_s, end_s=end_s, explained=round(float(share), 3))
        for (start_s, end_s), share in zip(pairwise(edges_s), explained, strict=True)
    )


def _warnings(track: Track, fit: Fit, segments: Sequence[Segment]) -> list[str]:
    if not fit.agrees:
        return [
            f"{track.name} disagrees with the other demonstrations and was left out: "
            f"{_difference(track, fit)}. Record it again, or give its cuts"
        ]
    warnings = [
        f"{track.name}: one primitive explains only {part.explained:.0%} of the motion in step "
        f"{number} ({part.start_s:.1f} to {part.end_s:.1f} s)"
        for number, part in enumerate(segments, start=1)
        if part.explained < _POORLY_EXPLAINED
    ]
    if slips := sorted(fit.loose + fit.brief):
        warnings.append(
            f"{track.name}: no step repeats all of its motion {_spans(track, slips)}; "
            "if that is a step, show it alike in every demonstration"
        )
    return warnings


def _difference(track: Track, fit: Fit) -> str:
    differences = []
    if fit.missing:
        numbers = _listed([str(step + 1) for step in fit.missing])
        differences.append(f"it lacks step {numbers} of {len(fit.weight_s)}")
    if fit.extra:
        differences.append(f"its motion {_spans(track, fit.extra)} matches no step")
    return ", and ".join(differences)


def _spans(track: Track, steps: Sequence[OwnStep]) -> str:
    edges_s = track.edges_s
    return _listed([f"from {edges_s[s.start]:.1f} to {edges_s[s.end]:.1f} s" for s in steps])


def _listed(items: Sequence[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + (", ..." if len(items) > _MOST_LISTED else "")


def _disagreement(
    tracks: Sequence[Track], match: Match, segmented: Sequence[SegmentedDemonstration]
) -> InvalidInputError:
    lines = ["the demonstrations disagree on the steps, and no majority decides:"]
    for track, fit, shown in zip(tracks, match.fits, segmented, strict=True):
        cuts = _listed([f"{part.start_s:.1f}" for part in shown.segments[1:]])
        steps = f"{len(shown.segments)} steps, cut at {cuts} s" if cuts else "1 step"
        odd = "" if fit.agrees else f"; beside the rest, {_difference(track, fit)}"
        lines.append(f"  {track.name} shows {steps}{odd}")
    lines.append("Leave the wrong one out, add another demonstration, or give the cuts")
    return InvalidInputError("\n".join(lines))
