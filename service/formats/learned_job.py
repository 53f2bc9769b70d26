"""The job that `LearnSequence` and `cskill segment` give for what was learned."""

from collections.abc import Sequence
from dataclasses import replace

from compliant_skills.v1 import job_pb2, segmentation_pb2
from compliant_skills.v1.recording_pb2 import SignalChange
from compliant_skills.v1.skill_service_pb2 import LearnSequenceResponse
from sequencer.chaining import chain
from service.messages import to_message
from skills.demonstration import Demonstration
from skills.learning.segmentation.values import LearnedSequence
from skills.learning.taught import TimedSignal, taught_signals, taught_start
from skills.tasks import SetSignal


def signal_times_s(
    demonstrations: Sequence[Demonstration], changes: Sequence[Sequence[SignalChange]]
) -> list[list[float]]:
    """From each recording's start."""
    return [
        [change.time_s - shown.samples[0, 0] for change in own]
        for shown, own in zip(demonstrations, changes, strict=True)
    ]


def learned_job(
    learned: LearnedSequence,
    demonstrations: Sequence[Demonstration],
    changes: Sequence[Sequence[SignalChange]],
) -> LearnSequenceResponse:
    """`changes` are the outputs that were set during each demonstration."""
    timed = [
        [TimedSignal(change.time_s - shown.samples[0, 0], _signal(change)) for change in own]
        for shown, own in zip(demonstrations, changes, strict=True)
    ]
    signals, doubts = taught_signals(learned, timed)
    primitives = [step.primitive for step in learned.steps]
    job = chain(primitives, signals=signals, taught_start=taught_start(learned, demonstrations))
    learned = replace(learned, warnings=(*learned.warnings, *doubts))
    return LearnSequenceResponse(
        job=to_message(job, job_pb2.Job),
        learned=to_message(learned, segmentation_pb2.LearnedSequence),
    )


def _signal(change: SignalChange) -> SetSignal:
    """By name where it has one, so that the job suits a cell that is wired otherwise."""
    index = None if change.name else change.index
    return SetSignal(name=change.name, index=index, value=change.value)
