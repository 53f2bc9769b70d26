"""A stored primitive or job as one kind of thing, and its next version from a practice."""

from dataclasses import dataclass, replace

from compliant_skills.v1 import job_pb2, primitive_pb2
from compliant_skills.v1.library_pb2 import JobRef, StoredJob, StoredPrimitive
from compliant_skills.v1.practice_pb2 import PRACTICE_STATE_FINISHED, PracticeRecord, SkillRef
from sequencer.job import Job, PrimitiveRef, Step
from sequencer.references import resolve
from service.messages import check_understood, from_message, to_message
from service.store.store import Store
from skills.errors import InvalidInputError, NotReadyError, within


@dataclass(frozen=True)
class Skill:
    """Attributes:
    written: As stored. A primitive is a job of one step.
    job: The same, resolved.
    """

    kind: str
    name: str
    version: int
    written: Job
    job: Job

    @property
    def ref(self) -> SkillRef:
        if self.kind == "job":
            return SkillRef(job=JobRef(name=self.name, version=self.version))
        return SkillRef(primitive=job_pb2.PrimitiveRef(name=self.name, version=self.version))

    @property
    def subject(self) -> str:
        return subject_of(self.kind, self.name, self.version)


def subject_of(kind: str, name: str, version: int) -> str:
    """What a stored skill's runs are stored under."""
    return f"{kind} {name} version {version}"


def find_skill(store: Store, ref: SkillRef) -> Skill:
    if ref.HasField("primitive") == ref.HasField("job"):
        raise InvalidInputError("set exactly one of primitive and job", "skill")
    kind = "job" if ref.HasField("job") else "primitive"
    name, version = getattr(ref, kind).name, getattr(ref, kind).version
    if not name:
        raise InvalidInputError("is required", f"skill.{kind}.name")
    if kind == "job":
        stored = store.jobs.get(name, version)
        check_understood(stored.job, "skill")
        version, written = stored.ref.version, from_message(stored.job, Job)
    else:
        version = store.primitives.get(name, version).ref.version
        written = Job(steps=(Step(stored=PrimitiveRef(name, version)),))
    with within("skill"):
        return Skill(kind, name, version, written, resolve(written, store.lookup))


def keep_candidate(record: PracticeRecord, skill: Skill, tuned: Job) -> None:
    """A job goes on naming the stored primitives that practice left alone."""
    if skill.kind == "primitive":
        primitive = to_message(tuned.steps[0].primitive, primitive_pb2.Primitive)
        record.candidate_primitive.CopyFrom(primitive)
        return
    steps = tuple(
        written if new == old else replace(new, **written.reactions)  # type: ignore[arg-type]
        for written, old, new in zip(skill.written.steps, skill.job.steps, tuned.steps, strict=True)
    )
    record.candidate_job.CopyFrom(to_message(replace(skill.written, steps=steps), job_pb2.Job))


def adopt(store: Store, id: str) -> PracticeRecord:
    with store.database.writing():
        record = store.practices.get(id)
        check_understood(record)
        if record.adopted_version:
            return record
        if not record.finding.better:
            why = (
                record.reason if record.state == PRACTICE_STATE_FINISHED else "it has not finished"
            )
            raise NotReadyError(f"practice {id} has no candidate: {why}")
        skill = find_skill(store, record.skill)
        active = store.shelf(skill.kind).listing(skill.name)
        if active.version != skill.version and not active.pinned:
            raise NotReadyError(
                f"version {skill.version} of {skill.name!r} was practised, and adopting would "
                f"set aside version {active.version}; practise that one, or delete it"
            )
        # The learner's answer describes the original, so it stays with that version.
        if skill.kind == "job":
            added = store.jobs.add(skill.name, StoredJob(job=record.candidate_job)).ref.version
        else:
            stored = StoredPrimitive(primitive=record.candidate_primitive)
            added = store.primitives.add(skill.name, stored).ref.version
        record.adopted_version = added
        store.practices.save(record)
    return record
