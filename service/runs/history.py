"""What a job's earlier runs have left, for a run that goes on from them."""

from compliant_skills.v1 import job_pb2, run_pb2
from sequencer.job import Job
from service.messages import from_message, to_message
from service.store.runs import Outline, RunRecord, RunStore, outline_of
from skills.program import Attempt

_MOST_RUNS = 200  # of jobs, to look back over


def unfinished_attempts(runs: RunStore, job: Job) -> list[Attempt] | None:
    """Of the job's last run if it did not succeed, after those of the runs that it went on from.

    A job is known by its steps' names and kinds, so that its figures and poses may have changed,
    and steps may have come or gone at its end. None if the attempts are lost or no longer fit: such
    a run was cut off or deleted, or the job was changed in another way.
    """
    message = to_message(job, job_pb2.Job)
    outline = outline_of(message)
    attempts: list[Attempt] = []
    for age, (name, deleted) in enumerate(runs.latest_jobs(_MOST_RUNS)):
        if deleted is not None and _same(deleted, outline):
            return attempts or None
        if (record := runs.find(name)) is None or record.job is None:
            continue
        if not _same(outline_of(record.job), outline):
            if age == 0 and _ended_in_a_step_of(record, message):
                return None
            continue
        result = record.run.result
        if result.outcome == run_pb2.OUTCOME_GOAL_REACHED:
            break
        ended = [from_message(attempt, Attempt) for attempt in result.attempts]
        lost_sight = result.duration_s > 0.0 and not result.HasField("final")
        if lost_sight or not record.run.HasField("result"):
            return attempts or None
        attempts[:0] = ended
        if ended and not record.run.from_step:
            break
    return attempts


def _same(a: Outline, b: Outline) -> bool:
    return all(one == other for one, other in zip(a, b, strict=False))


def _ended_in_a_step_of(record: RunRecord, job: job_pb2.Job) -> bool:
    """Whether a run failed within a motion that `job` has too, by name or in all but name."""
    result, steps = record.run.result, record.job.steps if record.job else ()
    tried = [attempt.step for attempt in result.attempts if attempt.role == run_pb2.ROLE_STEP]
    if result.outcome == run_pb2.OUTCOME_GOAL_REACHED or not tried:
        return False
    return any(
        (old.name and old.name == new.name)
        or (old.move, old.primitive) == (new.move, new.primitive)
        for number, old in enumerate(steps, 1)
        if (old.name or f"step {number}") == tried[-1]
        if old.HasField("move") or old.HasField("primitive")
        for new in job.steps
    )
