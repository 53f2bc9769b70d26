"""What a job's earlier runs have left, for a run that goes on from them."""

from compliant_skills.v1 import job_pb2, run_pb2
from sequencer.job import KINDS, Job
from service.messages import from_message
from service.store.runs import RunStore
from skills.program import Attempt

_MOST_RUNS = 200  # to look back over, jogs and all


def unfinished_attempts(runs: RunStore, job: Job) -> list[Attempt] | None:
    """Of the job's last run if it did not succeed, after those of the runs that it went on from.

    A job is known by its steps' names and kinds, so that its figures and poses may have changed.
    None if such a run was cut off, and its attempts are lost.
    """
    outline = [(step.name, step.kind) for step in job.steps]
    attempts: list[Attempt] = []
    for run in runs.page(_MOST_RUNS, "")[0]:
        if not run.subject.startswith(("job ", "a job")):
            continue
        record = runs.find(run.name)
        if record is None or record.job is None or _outline(record.job) != outline:
            continue
        result = record.run.result
        if result.outcome == run_pb2.OUTCOME_GOAL_REACHED:
            break
        ended = [from_message(attempt, Attempt) for attempt in result.attempts]
        lost_sight = result.duration_s > 0.0 and not result.HasField("final")
        if lost_sight or not record.run.HasField("result"):
            return attempts or None
        attempts[:0] = ended
        if ended and not run.from_step:
            break
    return attempts


def _outline(job: job_pb2.Job) -> list[tuple[str, str]]:
    return [(step.name, next(filter(step.HasField, KINDS), "")) for step in job.steps]  # type: ignore[arg-type]
