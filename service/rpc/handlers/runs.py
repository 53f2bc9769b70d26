"""Looking at runs, under way or past."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.columns import trace_chunk_from_rows
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.execution import as_response
from service.rpc.handlers.fields import labels_of, require
from skills.errors import NotFoundError, NotReadyError
from skills.trace import Trace


@rpc(pb, "GetRun", read_only=True)
async def get_run(call: Call, request: pb.GetRunRequest) -> pb.GetRunResponse:
    record = await call.app.runner.record(require(request, "run_name"))
    return pb.GetRunResponse(run=record.run, job=record.job, limits=record.limits)


@rpc(pb, "WatchRun", Lane.WATCH, read_only=True)
async def watch_run(
    call: Call, request: pb.WatchRunRequest
) -> AsyncGenerator[pb.WatchRunResponse, None]:
    runner = call.app.runner
    while (active := runner.active) is None or request.run_name not in ("", active.name):
        if not request.run_name:
            raise NotFoundError("no run is under way")
        run = (await runner.record(request.run_name)).run
        if run.HasField("result"):
            yield pb.WatchRunResponse(result=run.result)
            return
    async with aclosing(active.follow()) as updates:
        async for update in updates:
            yield as_response(update, pb.WatchRunResponse)


@rpc(pb, "DownloadTrace", Lane.WATCH, read_only=True)
async def download_trace(
    call: Call, request: pb.DownloadTraceRequest
) -> AsyncGenerator[pb.DownloadTraceResponse, None]:
    def chunk_at(place: int) -> run_pb2.TraceChunk:
        packed = call.app.store.runs.trace_chunk(request.run_name, place)
        return trace_chunk_from_rows(Trace.from_bytes(packed).rows, run.result.attempts)

    run = (await call.app.runner.record(require(request, "run_name"))).run
    place = 0
    while (chunk := await call.app.workers.quick(chunk_at, place)).measured.t:
        yield pb.DownloadTraceResponse(chunk=chunk)
        place += 1


@rpc(pb, "ListRuns", read_only=True)
async def list_runs(call: Call, request: pb.ListRunsRequest) -> pb.ListRunsResponse:
    page, token = await call.app.workers.quick(
        call.app.store.runs.page, request.page_size, request.page_token, labels_of(request)
    )
    for run in page:
        await call.app.runner.complete(run)
        if run.HasField("result"):
            del run.result.attempts[:]
    return pb.ListRunsResponse(runs=page, next_page_token=token)


@rpc(pb, "DeleteRun")
async def delete_run(call: Call, request: pb.DeleteRunRequest) -> pb.DeleteRunResponse:
    if not (await call.app.runner.record(require(request, "run_name"))).run.HasField("result"):
        raise NotReadyError("the run is under way; wait for its result, or call Stop")
    await call.app.workers.runs(call.app.store.runs.delete, request.run_name)
    return pb.DeleteRunResponse()
