"""What segmentation takes and gives. `segmentation.proto` documents each field."""

from dataclasses import dataclass
from itertools import pairwise

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.learning.results import LearnedPrimitive
from skills.spatial import Pose

MAX_STEPS = 200


@dataclass(frozen=True, kw_only=True)
class Cuts(Checked):
    """The user's word on where one demonstration's steps meet, in seconds from its start."""

    demonstration: int = bounded(0, 1000, 0)
    times_s: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.times_s) >= MAX_STEPS:
            raise InvalidInputError(f"a job has at most {MAX_STEPS} steps", "times_s")
        for before_s, after_s in pairwise((0.0, *self.times_s)):
            if after_s <= before_s:
                raise InvalidInputError(
                    f"must rise from above 0, but {after_s:g} follows {before_s:g}", "times_s"
                )


@dataclass(frozen=True, kw_only=True)
class SegmentationSettings(Checked):
    min_step_s: float = bounded(0.2, 60.0, 0.4)
    min_travel_m: float = positive(1.0, 0.003)
    min_rotation_rad: float = positive(3.0, 0.1)
    cuts: tuple[Cuts, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        seen = set()
        for index, given in enumerate(self.cuts):
            if given.demonstration in seen:
                raise InvalidInputError(
                    f"demonstration {given.demonstration} has its cuts already", f"cuts[{index}]"
                )
            seen.add(given.demonstration)
            if len(given.times_s) != len(self.cuts[0].times_s):
                raise InvalidInputError(
                    f"makes {len(given.times_s) + 1} steps, but cuts[0] makes "
                    f"{len(self.cuts[0].times_s) + 1}; all demonstrations have the same steps",
                    f"cuts[{index}]",
                )


@dataclass(frozen=True, kw_only=True)
class Segment:
    """One step of one demonstration, or an unused span, in seconds from the recording's start."""

    start_s: float
    end_s: float
    explained: float
    unused: bool = False
    in_air: bool = False


def covering(steps: tuple[Segment, ...], duration_s: float) -> tuple[Segment, ...]:
    """The steps, with an unused segment for whatever is left of the recording at each end."""
    before, after = (
        (Segment(start_s=start_s, end_s=end_s, explained=0.0, unused=True, in_air=True),)
        if end_s > start_s
        else ()
        for start_s, end_s in ((0.0, steps[0].start_s), (steps[-1].end_s, duration_s))
    )
    return before + steps + after


@dataclass(frozen=True, kw_only=True)
class SegmentedDemonstration:
    name: str
    segments: tuple[Segment, ...]
    left_out: bool = False

    @property
    def steps(self) -> tuple[Segment, ...]:
        """The segments that are steps: one for each of the job's, unless `left_out`."""
        return tuple(segment for segment in self.segments if not segment.unused)


@dataclass(frozen=True, kw_only=True)
class LearnedSequence:
    steps: tuple[LearnedPrimitive, ...]
    demonstrations: tuple[SegmentedDemonstration, ...]
    warnings: tuple[str, ...] = ()
    start: Pose | None = None

    @property
    def why_it_cannot_run(self) -> str:
        """Each step that has no goal, with the cause and the remedy. Empty if the job can run."""
        return "\n".join(
            f"step {index + 1} has no direction and so no goal{self._place(index)}. "
            f"{' '.join(w.message for w in step.warnings if w.code == 'does_not_move')} "
            "Give other cuts (--cuts), leave that part out (--start, --end), try --frame auto, or "
            "show it again with one steady push or turn."
            for index, step in enumerate(self.steps)
            if step.primitive.goal is None and step.primitive.path is None
        )

    def _place(self, index: int) -> str:
        for each in self.demonstrations:
            if not each.left_out:
                part = each.steps[index]
                return f" ({part.start_s:.1f} to {part.end_s:.1f} s in {each.name})"
        return ""
