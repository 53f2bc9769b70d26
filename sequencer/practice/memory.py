"""Starting an insertion where it last found its hole."""

from collections.abc import Mapping
from dataclasses import replace

from sequencer.job import Job, Step, step_names
from skills.assembly import RECALLED
from skills.program import Outcome, Role, RunResult
from skills.spatial import Pose


def seats_after(job: Job, result: RunResult) -> dict[str, Pose]:
    """Where each step that searches is known to seat, by its name, after this run of `job`."""
    seats = {}
    for name, step in zip(step_names(job.steps), job.steps, strict=True):
        if step.primitive is None or step.primitive.search is None:
            continue
        seat = step.primitive.search.known_seat
        for attempt in result.attempts:
            if attempt.step != name or attempt.role is not Role.STEP:
                continue
            if attempt.outcome is not Outcome.GOAL_REACHED:
                seat = seat if attempt.outcome is Outcome.CANCELLED else None
            elif attempt.doubt != RECALLED:  # or the seat could creep upward, run by run
                seat = attempt.final.pose
        if seat is not None:
            seats[name] = seat
    return seats


def recall(job: Job, seats: Mapping[str, Pose]) -> Job:
    """The resolved `job`, with these seats known to its searches."""

    def knowing(name: str, step: Step) -> Step:
        if name not in seats or step.primitive is None or step.primitive.search is None:
            return step
        search = replace(step.primitive.search, known_seat=seats[name])
        return replace(step, primitive=replace(step.primitive, search=search))

    return replace(job, steps=tuple(map(knowing, step_names(job.steps), job.steps)))
