"""Learning primitives and jobs."""

from collections.abc import Sequence

from compliant_skills.v1 import learning_pb2, library_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.columns import samples_from_recording
from service.formats.learned_job import learned_job, signal_times_s
from service.messages import to_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import read, require, which_of
from service.store.skills import SkillStore, Stored
from service.store.store import Store
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError, TooLargeError, within
from skills.learning.segmentation import learn_sequence as segment
from skills.learning.segmentation.values import SegmentationSettings
from skills.learning.settings import MAX_DEMONSTRATIONS, LearningSettings
from skills.names import name_or

MAX_SAMPLES_IN_ALL = 12_000_000


@rpc(pb, "LearnPrimitive", Lane.HEAVY)
async def learn_primitive(
    call: Call, request: pb.LearnPrimitiveRequest
) -> pb.LearnPrimitiveResponse:
    def work() -> pb.LearnPrimitiveResponse:
        from skills.learning.learner import learn_primitive as learn  # loads JAX

        store = call.app.store
        name, settings = name_or(request.name, ""), read(request, "settings", LearningSettings)
        demonstrations = _gather(store, require(request, "demonstrations"))
        answer = learn(demonstrations, settings, call.app.arm.cell.limits)
        response = to_message(answer, pb.LearnPrimitiveResponse)
        if name:
            stored = library_pb2.StoredPrimitive(
                primitive=response.primitive,
                learned=to_message(answer, learning_pb2.LearnedPrimitive),
                settings=to_message(settings, learning_pb2.LearningSettings),
            )
            _keep(store, store.primitives, name, stored, request.demonstrations, demonstrations)
            response.ref.CopyFrom(stored.ref)
        return response

    return await call.app.workers.heavy(work)


@rpc(pb, "LearnSequence", Lane.HEAVY)
async def learn_sequence(call: Call, request: pb.LearnSequenceRequest) -> pb.LearnSequenceResponse:
    def work() -> pb.LearnSequenceResponse:
        store = call.app.store
        name, settings = name_or(request.name, ""), read(request, "settings", LearningSettings)
        cutting = read(request, "segmentation", SegmentationSettings)
        demonstrations = _gather(store, require(request, "demonstrations"))
        info = store.demonstrations.info
        changes = [info(entry.id).signals if entry.id else () for entry in request.demonstrations]
        limits, times_s = call.app.arm.cell.limits, signal_times_s(demonstrations, changes)
        answer = segment(demonstrations, cutting, settings, limits, signals_s=times_s)
        if name and (problem := answer.why_it_cannot_run):
            raise InvalidInputError(f"the job cannot run, so it was not stored: {problem}")
        response = learned_job(answer, demonstrations, changes)
        if name:
            stored = library_pb2.StoredJob(
                job=response.job,
                learned=response.learned,
                settings=to_message(settings, learning_pb2.LearningSettings),
            )
            _keep(store, store.jobs, name, stored, request.demonstrations, demonstrations)
            response.ref.CopyFrom(stored.ref)
        return response

    return await call.app.workers.heavy(work)


def _gather(store: Store, given: Sequence[library_pb2.Demonstration]) -> list[Demonstration]:
    if len(given) > MAX_DEMONSTRATIONS:
        raise TooLargeError(f"has at most {MAX_DEMONSTRATIONS} entries", "demonstrations")
    samples = 0
    for index, entry in enumerate(given):
        with within(f"demonstrations[{index}]"):
            if which_of(entry, "id", "recording") == "id":
                samples += store.demonstrations.info(entry.id).samples
            samples += len(entry.recording.t)
    if samples > MAX_SAMPLES_IN_ALL:
        raise TooLargeError(
            f"have {samples} samples in all; the limit is {MAX_SAMPLES_IN_ALL}", "demonstrations"
        )
    return [_demonstration(store, entry, index) for index, entry in enumerate(given)]


def _demonstration(store: Store, entry: library_pb2.Demonstration, index: int) -> Demonstration:
    if entry.id:
        return store.demonstrations.get(entry.id)
    path = f"demonstrations[{index}]"
    with within(f"{path}.recording"):
        samples = samples_from_recording(entry.recording)
    name = name_or(entry.name, path, f"{path}.name")
    with within(path if entry.name else ""):
        return Demonstration(samples, name)


def _keep(
    store: Store,
    shelf: SkillStore[Stored],
    name: str,
    stored: Stored,
    given: Sequence[library_pb2.Demonstration],
    demonstrations: Sequence[Demonstration],
) -> None:
    with store.database.writing():
        for entry, demonstration in zip(given, demonstrations, strict=True):
            stored.demonstration_ids.append(entry.id or store.demonstrations.add(demonstration).id)
        shelf.add(name, stored)
