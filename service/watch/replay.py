"""Which moment of which past run the viewer shows, if it does not show the present."""

from dataclasses import dataclass, replace
from typing import Self

from service.watch.timeline import Timeline


@dataclass(frozen=True)
class Replay:
    timeline: Timeline
    time_s: float
    playing: bool = False

    @classmethod
    def opened(cls, timeline: Timeline) -> Self:
        """At its failure, or else at its end."""
        failed_s = timeline.failed_s
        return cls(timeline, timeline.end_s if failed_s is None else failed_s)

    def at(self, time_s: float) -> Self:
        return replace(self, time_s=min(max(time_s, 0.0), self.timeline.end_s), playing=False)

    def played(self) -> Self:
        """From the start, if it stands where it was opened or at its end."""
        over = self.time_s in (self.timeline.end_s, self.timeline.failed_s)
        return replace(self, time_s=0.0 if over else self.time_s, playing=True)

    def after(self, passed_s: float) -> Self:
        moved = self.at(self.time_s + passed_s)
        return replace(moved, playing=moved.time_s < self.timeline.end_s) if self.playing else self
