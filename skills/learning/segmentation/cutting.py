"""The steps that one demonstration shows by itself."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skills.learning.features.averaging import lengths
from skills.learning.segmentation.track import Model, Table, Track, best_model
from skills.learning.segmentation.values import SegmentationSettings

_OPEN_STARTS = 20  # the starts of the current step that are kept in the running
_GRACE_WINDOWS = 10  # a new start is not dropped before it has had this long to prove itself
_TOLERATED_LOSS = (
    0.3  # of what a part's own model explains, that sharing a model with its neighbours may cost
)
_REGRIP_SIZE = 3.0  # of the least step: going out this far and straight back is a regrip


class Part(NamedTuple):
    """A stretch of motion: its table, and how much of its time is motion."""

    table: Table
    weight_s: float

    @property
    def least_misfit_s(self) -> float:
        return best_model(self.table).misfit_s(self.table)


class OwnStep(NamedTuple):
    start: int
    end: int
    model: Model
    misfit_s: float


def own_steps(track: Track, settings: SegmentationSettings) -> list[OwnStep]:
    """Cut the track, and mark as idle whatever turns out to go nowhere."""
    stretches = list(pairwise(_cheapest_cuts(track, settings.min_step_s)))
    there_and_back = [(start, end) for (start, _), (_, end) in pairwise(stretches)]
    for start, end in stretches + there_and_back:
        if is_fidget(track, start, end, settings):
            track.weight_s[start:end] = 0.0
    stretches = [(start, end) for start, end in stretches if track.weight_s[start:end].any()]
    parts = [Part(track.table(*ends), track.weight_s[slice(*ends)].sum()) for ends in stretches]
    return [
        OwnStep(
            stretches[run[0]][0],
            stretches[run[-1]][1],
            model,
            sum(model.misfit_s(parts[index].table) for index in run),
        )
        for run, model in fewest_runs(parts)
    ]


def fewest_runs(parts: Sequence[Part]) -> list[tuple[range, Model]]:
    """Join neighbours for as long as one model explains most of each of them.

    Each part counts alike, so a long step neither swallows a short one nor falls apart because its
    noise adds up.
    """
    runs: list[tuple[range, Model]] = []
    least_s = [part.least_misfit_s for part in parts]
    spare_s = [
        _TOLERATED_LOSS * (p.weight_s - least) for p, least in zip(parts, least_s, strict=True)
    ]
    pooled = np.zeros(0, np.float32)
    for index, part in enumerate(parts):
        own = part.table / np.float32(part.weight_s)
        if runs:
            run, model = range(runs[-1][0].start, index + 1), best_model(pooled + own)
            if all(
                model.misfit_s(parts[i].table) - least_s[i] < spare_s[i]
                for i in (run if model != runs[-1][1] else [index])
            ):
                runs[-1], pooled = (run, model), pooled + own
                continue
        runs.append((range(index, index + 1), best_model(own)))
        pooled = own
    return runs


def extent(track: Track, start: int, end: int, settings: SegmentationSettings) -> float:
    """The net travel or turn of a stretch, whichever is more, in units of the least step."""
    net = lengths(track.motion[:, start:end].sum(axis=1))
    return float((net / [settings.min_travel_m, settings.min_rotation_rad]).max())


def _cheapest_cuts(track: Track, cut_price_s: float) -> list[int]:
    """The edges that minimise misfit plus a price per cut, both ends included.

    This is optimal partitioning: the best cut up to each window is the best over where its last
    step starts. Keeping only a fixed number of those starts makes time and memory linear.
    """
    empty = track.table(0, 0)
    since_start = np.repeat(empty[None], _OPEN_STARTS, axis=0)
    before_start_s = np.full(_OPEN_STARTS, np.inf)
    starts, opened = np.full(_OPEN_STARTS, -1), np.full(_OPEN_STARTS, -_GRACE_WINDOWS)
    totals_s = before_start_s.copy()
    previous_cut: dict[int, int] = {}
    best_s, best_start, count = 0.0, 0, 0
    for windows, tables in track.tables(0, len(track)):
        for window, table in zip(windows.tolist(), tables, strict=True):
            # The step before the current one stays too, in case the current one is only a slip.
            kept = (count - opened < _GRACE_WINDOWS) | (starts == previous_cut.get(best_start))
            slot = np.where(kept, -np.inf, totals_s).argmax()
            start = window if count else 0
            since_start[slot], before_start_s[slot] = 0.0, best_s + cut_price_s
            starts[slot], opened[slot], previous_cut[start] = start, count, best_start
            since_start += table
            totals_s = before_start_s + since_start.min(axis=3).sum(axis=2).min(axis=1)
            best = totals_s.argmin()
            best_s, best_start, count = totals_s[best], int(starts[best]), count + 1
    cuts = [len(track), best_start]
    while cuts[-1]:
        cuts.append(previous_cut[cuts[-1]])
    return cuts[::-1]


def is_fidget(track: Track, start: int, end: int, settings: SegmentationSettings) -> bool:
    """Whether a stretch strays little, and ends about where it began."""
    least = np.array([[settings.min_travel_m], [settings.min_rotation_rad]])
    away = (lengths(np.cumsum(track.motion[:, start:end], axis=1)) / least).max(axis=0)
    return bool(away[-1] < 1.0 and away.max() < _REGRIP_SIZE)
