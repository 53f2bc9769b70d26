"""Where the steps of a job lie in each of its demonstrations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.errors import InvalidInputError, TooLargeError
from skills.learning.preparation import Prepared, prepare
from skills.learning.preparation.air import MOST_LEGS, Used, without_wandering
from skills.learning.preparation.assumed import with_assumed_contact
from skills.learning.preparation.values import cut_out
from skills.learning.segmentation.cutting import OwnStep, own_steps
from skills.learning.segmentation.matching import Fit, Match, Matcher
from skills.learning.segmentation.track import Track
from skills.learning.segmentation.values import (
    MAX_STEPS,
    Segment,
    SegmentationSettings,
    SegmentedDemonstration,
    covering,
)
from skills.learning.settings import LearningSettings

_POORLY_EXPLAINED = 0.5
_IN_AIR = 0.2  # of its motion, that a step in the air may spend landing or lifting off
_FEWER_LEGS = ((MOST_LEGS, 0), (1, 0), (0, 0))  # before and after the contact
_SLIP = "no step repeats all of its motion"
_DOUBTFUL = 0.55  # explained; under this, another reading of the recordings is worth a try
_CLEAR_GAIN = 0.1
_MOST_LISTED = 6
ONE_DEMONSTRATION = (
    "the steps come from one demonstration, in which a slip of the hand looks like a step and only "
    "one axis to yield along can show; give two or more, from different starts"
)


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
    return cut_into_steps(prepare(demonstrations, learning), settings, learning)[1]


def cut_into_steps(
    prepared: Sequence[Prepared], settings: SegmentationSettings, learning: LearningSettings
) -> tuple[list[Prepared], Segmentation]:
    """The recordings to learn the steps from, and where the steps lie. Raises as `segment` does."""
    given_s = _given_cuts_s([each.demonstration for each in prepared], settings)
    best: tuple[list[Prepared], Segmentation] | None = None
    errors: list[InvalidInputError] = []
    for used, seen in _readings(prepared, learning, whole=bool(given_s)):
        try:
            cut = _cut(seen, given_s, settings, learning)
        except InvalidInputError as error:
            errors.append(error)
            continue
        if best is None or _is_clearly_better(cut, best[1]):
            best = [each.prepared for each in used], cut
        if not any(_flaws(best[1])):
            break
    if len(prepared) > 1 and (best is None or _has_unused(best[1])):
        # Steps in the air that are no straight legs may still be shown alike every time.
        with suppress(InvalidInputError, TooLargeError):
            cut = _cut(list(map(Used.whole, prepared)), given_s, settings, learning)
            if best is None or _explains_more(cut, best[1]):
                return list(prepared), cut
    if best is None:
        raise errors[0]
    return best


def _has_unused(cut: Segmentation) -> bool:
    return any(part.unused for each in cut.demonstrations for part in each.segments)


def _explains_more(whole: Segmentation, trimmed: Segmentation) -> bool:
    """Whether the whole recordings agree on more steps, and on all of the motion at their ends."""
    shown = whole.demonstrations
    return (
        not any(each.left_out for each in shown)
        and len(shown[0].steps) > min(len(each.steps) for each in trimmed.demonstrations)
        and sum(_SLIP in w for w in whole.warnings) <= sum(_SLIP in w for w in trimmed.warnings)
        and all(each.steps[end].explained > _POORLY_EXPLAINED for each in shown for end in (0, -1))
    )


def _readings(
    prepared: Sequence[Prepared], learning: LearningSettings, whole: bool
) -> Iterator[tuple[list[Used], list[Used]]]:
    """Ways to read the recordings, the most literal first: what to learn from, and what to cut."""
    used = list(map(Used.whole, prepared)) if whole else without_wandering(prepared)
    yield used, used
    tried = [[each.span for each in used]]
    # If one starts in contact, leaving out the others' approach would hide that it differs.
    approach = all(each.contacts and each.contacts[0].start_s > 0.0 for each in prepared)
    for before, after in () if whole else _FEWER_LEGS:
        plainer = without_wandering(prepared, max(before, int(not approach)), after)
        if (spans := [each.span for each in plainer]) not in tried:
            tried.append(spans)
            yield plainer, plainer
    if assumed := with_assumed_contact(prepared, learning):
        yield used, list(map(Used.whole, assumed))


def _explained(cut: Segmentation) -> Array:
    """By step, the mean over the demonstrations that were kept."""
    kept = [each.steps for each in cut.demonstrations if not each.left_out]
    means: Array = np.mean([[part.explained for part in steps] for steps in kept], axis=0)
    return means


def _flaws(cut: Segmentation) -> tuple[int, int]:
    """How many demonstrations are left out, and how many steps explain little of the others."""
    left_out = sum(each.left_out for each in cut.demonstrations)
    return left_out, int(np.sum(_explained(cut) < _DOUBTFUL))


def _is_clearly_better(cut: Segmentation, literal: Segmentation) -> bool:
    """A slight gain must not cost a step its approach, from which its travel counts."""
    flaws, before = _flaws(cut), _flaws(literal)
    if flaws[0] != before[0] or len(_explained(cut)) != len(_explained(literal)):
        return flaws < before
    return flaws < before and bool((_explained(cut) - _explained(literal)).max() > _CLEAR_GAIN)


def _cut(
    used: Sequence[Used],
    given_s: dict[int, Sequence[float]],
    settings: SegmentationSettings,
    learning: LearningSettings,
) -> Segmentation:
    tracks = [_track(each, settings, learning) for each in used]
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
        whole, span, core = used[index]
        steps_shown = (
            *_air_step(span.start_s, core.start_s),
            *_segments([core.start_s, *cuts_s, core.end_s], shown, track, whole),
            *_air_step(core.end_s, span.end_s),
        )
        segments = covering(steps_shown, whole.demonstration.duration_s)
        segmented.append(
            SegmentedDemonstration(name=track.name, segments=segments, left_out=not fit.agrees)
        )
        warnings += _warnings(track, fit, steps_shown, int(core.start_s > span.start_s))
    if not given_s and not match.has_majority:
        raise _disagreement(tracks, match, segmented)
    if len(match.agreeing) == 1:
        warnings.append(ONE_DEMONSTRATION)
    pauses_s = [
        track.edges_s[np.array(fit.pauses, int).reshape(-1, 2)]
        for track, fit in zip(tracks, match.fits, strict=True)
    ]
    return Segmentation(tuple(segmented), pauses_s, tuple(warnings))


def _track(used: Used, settings: SegmentationSettings, learning: LearningSettings) -> Track:
    whole, (start_s, end_s) = used.prepared.demonstration, used.core
    piece = cut_out(whole, start_s, end_s, 2.0 * learning.window_s)
    track = Track(piece, settings, learning)
    track.edges_s = np.clip(track.edges_s + (piece.time_s[0] - whole.time_s[0]), start_s, end_s)
    return track


def _given_cuts_s(
    demonstrations: Sequence[Demonstration], settings: SegmentationSettings
) -> dict[int, Sequence[float]]:
    count = len(demonstrations)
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


def _air_step(start_s: float, end_s: float) -> Iterator[Segment]:
    if end_s > start_s:
        yield Segment(start_s=start_s, end_s=end_s, explained=1.0, in_air=True)


def _segments(
    edges_s: Sequence[float], fit: Fit, track: Track, prepared: Prepared
) -> tuple[Segment, ...]:
    explained = np.maximum(fit.weight_s - fit.misfit_s, 0.0) / np.maximum(fit.weight_s, 1e-9)
    touching_s = track.weight_s * prepared.in_contact((track.edges_s[:-1] + track.edges_s[1:]) / 2)
    in_air = [
        prepared.wrench.shows_contact and touching_s[first:last].sum() < _IN_AIR * weight_s
        for (first, last), weight_s in zip(pairwise(fit.edges), fit.weight_s, strict=True)
    ]
    return tuple(
        Segment(start_s=start_s, end_s=end_s, explained=round(float(share), 3), in_air=bool(air))
        for (start_s, end_s), share, air in zip(pairwise(edges_s), explained, in_air, strict=True)
    )


def _warnings(track: Track, fit: Fit, segments: Sequence[Segment], before: int) -> list[str]:
    """`before`: how many of the segments come before the track."""
    if not fit.agrees:
        return [
            f"{track.name} disagrees with the other demonstrations and was left out: "
            f"{_difference(track, fit, before)}. Record it again, or give its cuts"
        ]
    warnings = [
        f"{track.name}: one primitive explains only {part.explained:.0%} of the motion in step "
        f"{number} ({part.start_s:.1f} to {part.end_s:.1f} s)"
        for number, part in enumerate(segments, start=1)
        if part.explained < _POORLY_EXPLAINED
    ]
    if slips := sorted(fit.loose + fit.brief):
        warnings.append(
            f"{track.name}: {_SLIP} {_spans(track, slips)}; "
            "if that is a step, show it alike in every demonstration"
        )
    return warnings


def _difference(track: Track, fit: Fit, before: int = 0) -> str:
    differences = []
    if fit.missing:
        numbers = _listed([str(before + step + 1) for step in fit.missing])
        differences.append(f"it lacks step {numbers} of {before + len(fit.weight_s)}")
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
        cuts = _listed([f"{part.start_s:.1f}" for part in shown.steps[1:]])
        steps = f"{len(shown.steps)} steps, cut at {cuts} s" if cuts else "1 step"
        odd = "" if fit.agrees else f"; beside the rest, {_difference(track, fit)}"
        lines.append(f"  {track.name} shows {steps}{odd}")
    lines.append("Leave the wrong one out, add another demonstration, or give the cuts")
    return InvalidInputError("\n".join(lines))
