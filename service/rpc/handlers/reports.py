"""Reports on what is stored."""

from collections.abc import AsyncGenerator, Iterable
from datetime import UTC

from google.protobuf.timestamp_pb2 import Timestamp

from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.library_pb2 import Listing
from sequencer.job import Job
from service.messages import from_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import ref_of, which_of
from service.rpc.transport import CHUNK_BYTES
from service.store.runs import RunRecord
from service.store.store import Store
from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.errors import NotReadyError
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import LearnedSequence
from skills.learning.settings import LearningSettings
from skills.primitive import Primitive
from skills.program import RunResult


@rpc(pb, "RenderReport", Lane.HEAVY)
async def render_report(
    call: Call, request: pb.RenderReportRequest
) -> AsyncGenerator[pb.RenderReportResponse, None]:
    store, heavy = call.app.store, call.app.workers.heavy
    subject = which_of(request, "primitive", "job", "run_name")
    if subject == "run_name":
        page = await heavy(_run_page, store, await call.app.runner.record(request.run_name))
    else:
        render = _job_page if subject == "job" else _primitive_page
        page = await heavy(render, store, *ref_of(request, subject))
    data = page.encode()
    for start in range(0, len(data), CHUNK_BYTES):
        yield pb.RenderReportResponse(data=data[start : start + CHUNK_BYTES])


def _primitive_page(store: Store, name: str, version: int) -> str:
    from service.reports.pages import primitive_page

    stored = store.primitives.get(name, version)
    return primitive_page(
        f"{name}, version {stored.ref.version}",
        from_message(stored.learned, LearnedPrimitive)
        if stored.HasField("learned")
        else from_message(stored.primitive, Primitive),
        _demonstrations(store, stored.demonstration_ids),
        from_message(stored.settings, LearningSettings),
        _identity(store.primitives.listing(name, stored.ref.version)),
    )


def _job_page(store: Store, name: str, version: int) -> str:
    from service.reports.pages import job_page

    stored = store.jobs.get(name, version)
    return job_page(
        f"{name}, version {stored.ref.version}",
        from_message(stored.job, Job),
        from_message(stored.learned, LearnedSequence) if stored.HasField("learned") else None,
        _demonstrations(store, stored.demonstration_ids),
        from_message(stored.settings, LearningSettings),
        _identity(store.jobs.listing(name, stored.ref.version)),
    )


def _run_page(store: Store, record: RunRecord) -> str:
    from service.reports.pages import run_page

    if not record.run.HasField("result"):
        raise NotReadyError("the run is under way; wait for its result")
    return run_page(
        record.run.name,
        from_message(record.run.result, RunResult),
        store.runs.trace(record.run.name),
        None if record.job is None else from_message(record.job, Job),
        from_message(record.limits, CellLimits),
        {
            "Of": record.run.subject,
            "Fingerprint": record.run.fingerprint,
            "From the step": record.run.from_step,
            "Started": _date(record.run.start_time),
            "By": record.run.started_by,
            "Labels": ", ".join(map("=".join, sorted(record.run.labels.items()))),
        },
    )


def _identity(listing: Listing) -> dict[str, str]:
    return {"Stored": _date(listing.create_time), "Fingerprint": listing.fingerprint}


def _date(time: Timestamp) -> str:
    """With its zone, since a report is read elsewhere."""
    return f"{time.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M:%S %z}"


def _demonstrations(store: Store, ids: Iterable[str]) -> list[Demonstration]:
    return [store.demonstrations.get(id) for id in ids]
