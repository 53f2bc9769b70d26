"""Saving, getting, listing and deleting primitives and jobs."""

from typing import Any

from compliant_skills.v1 import library_pb2, primitive_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.messages import to_message
from service.rpc.gateway import Call, rpc
from service.rpc.handlers.fields import read, ref_of, require
from service.store.saving import checked_job
from skills.errors import InvalidInputError, within
from skills.names import checked_name
from skills.primitive import Primitive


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
    stored = await call.app.workers.quick(call.app.store.primitives.get, *ref_of(request, "ref"))
    return pb.GetPrimitiveResponse(stored=stored)


@rpc(pb, "GetJob", read_only=True)
async def get_job(call: Call, request: pb.GetJobRequest) -> pb.GetJobResponse:
    stored = await call.app.workers.quick(call.app.store.jobs.get, *ref_of(request, "ref"))
    return pb.GetJobResponse(stored=stored)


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


def _exact_ref(request: Any) -> tuple[str, int]:
    name, version = ref_of(request, "ref")
    if not version:  # or a repeated call would delete one version after another
        raise InvalidInputError("is required", "ref.version")
    return name, version
