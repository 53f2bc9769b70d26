"""The demonstrations of one job with their settings, and a step's place in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skills.cell import CellLimits
from skills.demonstration import Array
from skills.learning.alignment.arrivals import Arrival, Rows
from skills.learning.features.averaging import lengths
from skills.learning.features.windows import MIN_WINDOWS
from skills.learning.preparation import Prepared
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import Segment, SegmentationSettings
from skills.learning.settings import LearningSettings
from skills.learning.track import Track, mean_axes

_HAND_RAD = 0.15  # starts that are turned less than this apart were meant to be the same


class Placed(NamedTuple):
    """A step, and where it lies in each demonstration. `Rows.stop` is its last sample."""

    step: LearnedPrimitive
    spans: list[Rows]
    segments: list[Segment]


@dataclass(frozen=True, eq=False)
class Lesson:
    """`job_axes` has shape (d, 3, 3): the tool's, as a run of the job would begin."""

    prepared: Sequence[Prepared]
    tracks: list[Track]
    settings: SegmentationSettings
    learning: LearningSettings
    limits: CellLimits
    job_axes: Array

    @classmethod
    def of(
        cls,
        prepared: Sequence[Prepared],
        settings: SegmentationSettings,
        learning: LearningSettings,
        limits: CellLimits,
    ) -> "Lesson":
        tracks = list(map(Track.of, prepared))
        axes = np.array([track.axes[0] for track in tracks])
        if lengths(axes - mean_axes(axes)).max() < _HAND_RAD:  # which must turn no path
            axes[:] = mean_axes(axes)
        return cls(prepared, tracks, settings, learning, limits, axes)

    @property
    def center_m(self) -> Array | None:
        """The user's centre of compliance, if there is one."""
        center_m = self.learning.center_in_tool_m
        return np.array(center_m) if any(center_m) else None

    def times_s(self, spans: Sequence[Rows]) -> list[tuple[float, float]]:
        """The first and the last sample stand for the recording's ends."""
        return [
            (
                float(track.time_s[start]) if start else 0.0,
                float(track.time_s[stop])
                if stop < len(track) - 1
                else whole.demonstration.duration_s,
            )
            for whole, track, (start, stop) in zip(self.prepared, self.tracks, spans, strict=True)
        ]

    def pieces(self, spans: Sequence[Rows], padded: bool = True) -> list[Prepared]:
        """With the warnings of the whole recordings, which bear on every step's confidence."""
        shortest_s = padded * (MIN_WINDOWS + 1) * self.learning.window_s
        return [
            replace(whole.between(*times_s, shortest_s), warnings=whole.warnings)
            for whole, times_s in zip(self.prepared, self.times_s(spans), strict=True)
        ]

    def placed(self, step: LearnedPrimitive, spans: list[Rows], in_air: bool) -> Placed:
        segments = [
            Segment(start_s=start_s, end_s=end_s, explained=1.0, in_air=in_air)
            for start_s, end_s in self.times_s(spans)
        ]
        return Placed(step, spans, segments)

    def moved(self, index: int, span: Rows, center_m: Array) -> Array:
        """Shape (n,): how far one demonstration has come, in units of the least step."""
        track, rows = self.tracks[index], slice(span.start, span.stop + 1)
        points_m = track.point_m(center_m, rows)
        return np.maximum(
            lengths(points_m - points_m[0]) / self.settings.min_travel_m,
            lengths(track.turned_rad(rows)) / self.settings.min_rotation_rad,
        )

    def is_still(self, arrival: Arrival, spans: Sequence[Rows]) -> bool:
        """Whether nothing follows the arrival within the spans."""
        ends = [
            Rows(d.end, max(d.end, s.stop)) for d, s in zip(arrival.descents, spans, strict=True)
        ]
        return all(self.moved(n, span, arrival.tip_m)[-1] < 2.0 for n, span in enumerate(ends))
