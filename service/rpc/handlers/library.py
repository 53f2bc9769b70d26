"""Saving, getting, listing, pinning and deleting primitives and jobs."""

from collections.abc import Callable
from typing import Any

import structlog

from compliant_skills.v1 import library_pb2, primitive_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.messages import to_message
from service.rpc.gateway import Call, rpc
from service.rpc.handlers.fields import read, ref_of, require, which_of
from service.store.saving import checked_job
from service.store.skills import SkillStore
from skills.errors import InvalidInputError, within
from skills.names import checked_name
from skills.primitive import Primitive

_log = structlog.get_logger()


@rpc(pb, "SavePrimitive")
async def save_primitive(call: Call, request: pb.SavePrimitiveRequest) -> pb.SavePrimitiveResponse:
    name = checked_name(request.name, "name")
    require(request, "primitive")
    # With its defaults written out, so that a later release runs it as this one does.
    primitive = to_message(read(request, "primitive", Primitive), primitive_pb2.Primitive)
    stored = library_pb2.StoredPrimitive(primitive=primitive)
    await call.app.workers.quick(call.app.store.primitives.add, name, stored)
    return pb.SavePrimitiveResponse(ref=stored.ref)


@rpc(pb, "SaveJob")
async def save_job(call: Call, request: pb.SaveJobRequest) -> pb.SaveJobResponse:
    name, store = checked_name(request.name, "name"), call.app.store
    require(request, "job")

    def work() -> library_pb2.StoredJob:
        with within("job"):
            return store.jobs.add(name, library_pb2.StoredJob(job=checked_job(request.job, store)))

    return pb.SaveJobResponse(ref=(await call.app.workers.quick(work)).ref)


@rpc(pb, "GetPrimitive", read_only=True)
async def get_primitive(call: Call, request: pb.GetPrimitiveRequest) -> pb.GetPrimitiveResponse:
    found = await call.app.workers.quick(_version, call.app.store.primitives, request)
    return pb.GetPrimitiveResponse(**found)


@rpc(pb, "GetJob", read_only=True)
async def get_job(call: Call, request: pb.GetJobRequest) -> pb.GetJobResponse:
    return pb.GetJobResponse(**await call.app.workers.quick(_version, call.app.store.jobs, request))


@rpc(pb, "ListPrimitives", read_only=True)
async def list_primitives(
    call: Call, request: pb.ListPrimitivesRequest
) -> pb.ListPrimitivesResponse:
    page, token = await call.app.workers.quick(
        call.app.store.primitives.page, request.name, request.page_size, request.page_token
    )
    return pb.ListPrimitivesResponse(primitives=page, next_page_token=token)


@rpc(pb, "ListJobs", read_only=True)
async def list_jobs(call: Call, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
    page, token = await call.app.workers.quick(
        call.app.store.jobs.page, request.name, request.page_size, request.page_token
    )
    return pb.ListJobsResponse(jobs=page, next_page_token=token)


@rpc(pb, "DeletePrimitive")
async def delete_primitive(
    call: Call, request: pb.DeletePrimitiveRequest
) -> pb.DeletePrimitiveResponse:
    await call.app.workers.quick(call.app.store.primitives.delete, *_exact_ref(request))
    return pb.DeletePrimitiveResponse()


@rpc(pb, "DeleteJob")
async def delete_job(call: Call, request: pb.DeleteJobRequest) -> pb.DeleteJobResponse:
    await call.app.workers.quick(call.app.store.jobs.delete, *_exact_ref(request))
    return pb.DeleteJobResponse()


@rpc(pb, "PinVersion")
async def pin_version(call: Call, request: pb.PinVersionRequest) -> pb.PinVersionResponse:
    return pb.PinVersionResponse(active=await _activate(call, request, SkillStore.pin))


@rpc(pb, "UnpinVersion")
async def unpin_version(call: Call, request: pb.UnpinVersionRequest) -> pb.UnpinVersionResponse:
    return pb.UnpinVersionResponse(active=await _activate(call, request, SkillStore.unpin))


@rpc(pb, "RollBackVersion")
async def roll_back_version(
    call: Call, request: pb.RollBackVersionRequest
) -> pb.RollBackVersionResponse:
    return pb.RollBackVersionResponse(active=await _activate(call, request, SkillStore.roll_back))


async def _activate(
    call: Call, request: Any, change: Callable[..., library_pb2.Listing]
) -> library_pb2.Listing:
    kind = which_of(request, "primitive", "job")
    now = await call.app.workers.quick(change, call.app.store.shelf(kind), *ref_of(request, kind))
    facts = {"name": now.name, "version": now.version, "pinned": now.pinned}
    _log.info("active version set", kind=kind, by=str(call.caller), **facts)
    return now


def _version(shelf: SkillStore[Any], request: Any) -> dict[str, Any]:
    listing = shelf.listing(*ref_of(request, "ref"))
    return {"stored": shelf.get(listing.name, listing.version), "listing": listing}


def _exact_ref(request: Any) -> tuple[str, int]:
    name, version = ref_of(request, "ref")
    if not version:  # or a repeated call would delete one version after another
        raise InvalidInputError("is required", "ref.version")
    return name, version
