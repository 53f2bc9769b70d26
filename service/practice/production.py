"""What a skill's stored runs tell: its figures, a drift, and where its holes are."""

from collections.abc import Iterable
from typing import NamedTuple

from compliant_skills.v1 import practice_pb2, run_pb2
from compliant_skills.v1.library_pb2 import Listing
from sequencer.job import Job
from sequencer.practice.memory import recall, seats_after
from service.messages import from_message, to_message
from service.practice.skill import Skill, subject_of
from service.store.store import Store
from skills.program import RunResult

_MOST_RUNS = 1000
_UNTELLING = (run_pb2.OUTCOME_CANCELLED, run_pb2.OUTCOME_INTERRUPTED)


class _Ending(NamedTuple):
    name: str
    succeeded: bool
    duration_s: float
    peak_force_n: float


def statistics(store: Store, skill: Skill) -> practice_pb2.SkillStatistics:
    from sequencer.practice.drift import FIRST_RUNS, LATEST_RUNS, drifts  # SciPy loads slowly
    from sequencer.practice.evidence import measure

    endings = _endings(store.runs.ended(skill.subject, _MOST_RUNS))
    latest = endings[-LATEST_RUNS:]
    oldest = _endings(store.runs.ended(skill.subject, 4 * FIRST_RUNS, newest=False))
    first = [ending for ending in oldest[:FIRST_RUNS] if ending not in latest]
    return practice_pb2.SkillStatistics(
        skill=skill.ref,
        measures=to_message(measure(endings), practice_pb2.RunMeasures),
        drifts=[to_message(drift, practice_pb2.Drift) for drift in drifts(first, latest)],
        remembers_holes=store.practices.remembers_after(skill.kind, skill.name) is not None,
    )


def recalled(store: Store, job: Job, kind: str, named: Listing) -> Job:
    """The resolved job that is about to run, with the seats that its skill remembers, if any.

    The memory is the last run itself: the job that it ran, and where its attempts ended.
    """
    if (after := store.practices.remembers_after(kind, named.name)) is None:
        return job
    for run in store.runs.ended(subject_of(kind, named.name, named.version), 1, after=after):
        if (record := store.runs.find(run.name)) and record.job:
            ran, result = from_message(record.job, Job), from_message(run.result, RunResult)
            return recall(job, seats_after(ran, result))
    return job


def _endings(runs: Iterable[run_pb2.Run]) -> list[_Ending]:
    return [
        _Ending(
            run.name,
            run.result.outcome == run_pb2.OUTCOME_GOAL_REACHED,
            run.result.duration_s,
            max((attempt.peak_force_n for attempt in run.result.attempts), default=0.0),
        )
        for run in runs
        if run.result.outcome not in _UNTELLING and not run.from_step
    ]
