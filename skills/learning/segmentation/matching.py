"""One list of steps for several demonstrations, each of which takes them at its own pace."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_closing

from skills.demonstration import Array
from skills.learning.features.averaging import lengths
from skills.learning.features.wobble import REACH_M_PER_RAD
from skills.learning.segmentation.cutting import OwnStep, Part, extent, fewest_runs, is_fidget
from skills.learning.segmentation.track import Model, Table, Track, best_model
from skills.learning.segmentation.values import SegmentationSettings

_MOST_SEEDS = 5  # demonstrations whose own steps are tried as everyone's
_ROUNDS = 4
_FOREIGN_LOSS = 0.6  # of its motion: an own step that fits this much worse is not in the job
_SLIP_SHARE = 0.25  # of a typical step's time or reach, under which such a step is only a slip
_POOR = 0.6  # of its motion, left unexplained by a step
_AS_WELL = 0.1  # of its motion
_RETURNS = 0.35  # of how far it strayed: a detour ends this near to where it began
_IDLE_SHARE = 0.3  # of its time: a window in which a step explains less is part of a pause
_SHORTEST_PAUSE = 5  # windows
_BEGUN_S = 0.15  # explained beyond that share, after which a step has begun


@dataclass
class Fit:
    """One demonstration laid against a list of steps.

    Attributes:
        edges: The window at which each step starts, and the end.
        misfit_s: By step.
        weight_s: The time in motion, by step.
        pauses: The stretches in which no step advances and the tool gets nowhere.
        missing: The steps that it does not show.
        extra: Its own steps that are none of the list's.
        loose: The same, but small, made while a step of the list went on, or a detour from one.
        brief: The same, but over in a moment.
    """

    edges: list[int]
    misfit_s: Array
    weight_s: Array
    pauses: list[tuple[int, int]]
    missing: list[int] = field(default_factory=list)
    extra: list[OwnStep] = field(default_factory=list)
    loose: list[OwnStep] = field(default_factory=list)
    brief: list[OwnStep] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not self.missing and not self.extra

    @property
    def explained(self) -> float:
        return 1.0 - float(self.misfit_s.sum() / max(self.weight_s.sum(), 1e-9))


@dataclass(frozen=True)
class Match:
    models: list[Model]
    fits: list[Fit]

    @property
    def agreeing(self) -> list[int]:
        return [index for index, fit in enumerate(self.fits) if fit.agrees]

    @property
    def has_majority(self) -> bool:
        return 2 * len(self.agreeing) > len(self.fits)


class Matcher:
    def __init__(
        self,
        tracks: Sequence[Track],
        own: Sequence[Sequence[OwnStep]],
        settings: SegmentationSettings,
    ) -> None:
        self._tracks, self._own, self._settings = tracks, own, settings

    def best(self) -> Match:
        """The steps that most demonstrations agree on and, among those, the cheapest."""
        typical = np.median([len(steps) for steps in self._own])
        seeds = sorted(self._own, key=lambda steps: abs(len(steps) - typical))[:_MOST_SEEDS]
        matches: list[Match] = []
        for seed in seeds:
            matches += self._refined([step.model for step in seed])
            best = min(matches, key=self._rank)
            if all(
                fit.agrees and not fit.loose and len(own) == len(best.models)
                for fit, own in zip(best.fits, self._own, strict=True)
            ):
                break  # each shows these very steps by itself, so other seeds add nothing
        if not best.agreeing and all(fit.weight_s.all() for fit in best.fits):
            # Not even the one that the steps came from: they are not at odds, only hard to explain.
            for fit in best.fits:
                fit.loose, fit.missing, fit.extra = fit.loose + fit.extra, [], []
        if best.has_majority:
            # Nor is one at odds if it has every step, and they explain it about as well as another.
            least = min(best.fits[index].explained for index in best.agreeing)
            for fit in best.fits:
                if not fit.missing and fit.explained > least - _AS_WELL:
                    fit.loose, fit.extra = fit.loose + fit.extra, []
        return best

    def following(self, given: Mapping[int, list[int]]) -> Match:
        """The steps of the demonstrations whose edges are given, found in the others too."""
        models = [best_model(part.table) for part in self._pooled(given)]
        return Match(models, [self.fit(i, models, given.get(i)) for i in range(len(self._own))])

    def fit(self, index: int, models: Sequence[Model], given: list[int] | None = None) -> Fit:
        track, settings = self._tracks[index], self._settings
        misfits_s = track.misfits_s(models)
        edges = given or _after_pauses(track, misfits_s, _aligned(misfits_s))
        stretches = list(pairwise(edges))
        along_s = np.concatenate([misfits_s[k, a:b] for k, (a, b) in enumerate(stretches)])
        misfit_s = np.array([along_s[a:b].sum() for a, b in stretches])
        weight_s = np.array([track.weight_s[a:b].sum() for a, b in stretches])
        fit = Fit(edges, misfit_s, weight_s, _pauses(track, along_s, settings))
        if given:
            return fit
        fit.missing = [
            step
            for step, ends in enumerate(stretches)
            if weight_s[step] - misfit_s[step] < settings.min_step_s / 2.0
            or extent(track, *ends, settings) < 0.5
        ]
        longest_slip_s = max(2.0 * settings.min_step_s, _SLIP_SHARE * float(np.median(weight_s)))
        widest_slip_m = _SLIP_SHARE * np.median([track.reach_m(*ends) for ends in stretches])
        detours: list[tuple[int, int]] = []
        for own in self._own[index]:
            lost_s = along_s[own.start : own.end].sum() - own.misfit_s
            own_s = track.weight_s[own.start : own.end].sum()
            if lost_s <= _FOREIGN_LOSS * own_s:
                continue
            lost_s = min(lost_s, own_s)  # both channels can lose the same moment
            step = bisect_right(edges, (own.start + own.end) // 2) - 1
            within = models[step]
            if any(start <= own.start < end for start, end in detours):
                fit.loose.append(own)
            elif detour := _detour(track, own, *stretches[step]):
                detours.append(detour)
                (fit.brief if lost_s < longest_slip_s else fit.loose).append(own)
            elif lost_s < longest_slip_s:
                fit.brief.append(own)
            elif track.reach_m(own.start, own.end) < widest_slip_m:
                fit.loose.append(own)
            elif track.is_driven_by(within, own.start, own.end):
                # People right a part as they push it, each their own way. Yielding does that.
                fit.loose.append(own)
            else:
                fit.extra.append(own)
        fit.pauses += detours
        return fit

    def _rank(self, match: Match) -> tuple[bool, bool, int, float]:
        """Demonstrations that agree on a step which explains little of them were only cut alike."""
        kept = [fit for fit in match.fits if fit.agrees] or match.fits
        unexplained = sum(fit.misfit_s for fit in kept) > _POOR * sum(fit.weight_s for fit in kept)
        support = sum(2 - bool(fit.loose) for fit in match.fits if fit.agrees)
        misfit_s = np.mean([fit.misfit_s.sum() for fit in match.fits])
        price_s = float(misfit_s) + self._settings.min_step_s * len(match.models)
        return not match.has_majority, bool(np.any(unexplained)), -support, price_s

    def _refined(self, models: list[Model]) -> Iterator[Match]:
        """Align and refit in turn. Steps that most demonstrations lack are dropped on the way."""
        everyone = range(len(self._tracks))
        fits = [self.fit(index, models) for index in everyone]
        yield Match(models, fits)
        for round_ in range(_ROUNDS):
            agreeing = [index for index in everyone if fits[index].agrees]
            # One demonstration's models may lie at the rim of what the others allow, so all count
            # at first. Later the odd ones must not drag the models.
            trusted = agreeing if round_ and 2 * len(agreeing) > len(fits) else everyone
            parts = self._pooled({index: fits[index].edges for index in trusted})
            lacking = np.bincount([k for fit in fits for k in fit.missing], minlength=len(parts))
            kept = [
                part
                for part, count in zip(parts, lacking, strict=True)
                if part.weight_s > 0.0 and (not round_ or 2 * count < len(fits))
            ]
            refitted = [model for _, model in fewest_runs(kept)] or models
            if refitted != models:
                models, fits = refitted, [self.fit(index, refitted) for index in everyone]
            match = Match(models, fits)
            yield match
            if len(match.agreeing) == len(fits) and len(models) == len(parts):
                return

    def _pooled(self, edges: Mapping[int, list[int]]) -> list[Part]:
        """Each step's part, summed over the demonstrations."""
        tracks = [self._tracks[index] for index in edges]
        return [
            Part(
                np.sum([t.table(*ends) for t, ends in zip(tracks, step, strict=True)], axis=0),
                sum(t.weight_s[a:b].sum() for t, (a, b) in zip(tracks, step, strict=True)),
            )
            for step in zip(*map(pairwise, edges.values()), strict=True)
        ]


def _detour(track: Track, own: OwnStep, first: int, last: int) -> tuple[int, int] | None:
    """The windows of a search or a correction: the tool strays, comes back, and its step goes on.

    Args:
        own: A motion that is no step of the job.
        first, last: The edges of the step that it lies in.
    """
    scale = np.array([1.0, REACH_M_PER_RAD])
    # It may have strayed the way that the step allows, so that `own` is the way back.
    for start, sense in ((own.start, 1), (own.end, -1)):
        motion = track.motion[:, start:last] if sense > 0 else track.motion[:, first:start][:, ::-1]
        away_m = scale @ lengths(np.cumsum(motion, axis=1))
        back = away_m < _RETURNS * np.maximum.accumulate(away_m)
        back[: own.end - own.start - 1] = False
        if back.any():
            count = int(np.where(back, away_m, np.inf).argmin()) + 1
            begin, end = sorted((start, start + sense * count))
            if track.reach_m(end, last) > _RETURNS * away_m[:count].max():
                return begin, end
    return None


def _aligned(misfits_s: Table) -> list[int]:
    """The edges with the least misfit for steps, one to a row, that come in order or not at all."""
    steps, count = misfits_s.shape
    so_far_s = np.zeros((steps, count + 1))
    np.cumsum(misfits_s, axis=1, dtype=np.float64, out=so_far_s[:, 1:])
    best_s = so_far_s[0]
    for row_s in so_far_s[1:]:
        entering_s = best_s - row_s
        best_s = row_s + np.minimum.accumulate(entering_s)
        row_s[:] = entering_s
    edges = [count]
    for entering_s in so_far_s[:0:-1]:
        edges.append(int(entering_s[: edges[-1] + 1].argmin()))
    return [0, *edges[::-1]]


def _pauses(track: Track, misfit_s: Table, settings: SegmentationSettings) -> list[tuple[int, int]]:
    idle = track.weight_s - misfit_s < _IDLE_SHARE * np.diff(track.edges_s)
    # A regrip now and then happens to go the step's way, but not for long.
    idle = binary_closing(np.pad(idle, 3, mode="edge"), np.ones(3))[3:-3]
    runs = np.flatnonzero(np.diff(idle, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [
        (start, end)
        for start, end in runs
        if end - start >= _SHORTEST_PAUSE and is_fidget(track, start, end, settings)
    ]


def _after_pauses(track: Track, misfits_s: Table, edges: list[int]) -> list[int]:
    """Move each cut on to where its step gets going, so that a pause ends the step before it."""
    moved = [0]
    for step, (start, end) in enumerate(pairwise(edges[1:]), start=1):
        span_s = np.diff(track.edges_s[start : end + 1])
        gain_s = track.weight_s[start:end] - misfits_s[step, start:end] - _IDLE_SHARE * span_s
        so_far_s = np.concatenate([[0.0], np.cumsum(gain_s)])
        peak = int((so_far_s - np.minimum.accumulate(so_far_s)).argmax())
        begun = np.flatnonzero(so_far_s - np.minimum.accumulate(so_far_s) > _BEGUN_S)
        moved.append(start + int(so_far_s[: (begun[0] if len(begun) else peak) + 1].argmin()))
    return [*moved, edges[-1]]
