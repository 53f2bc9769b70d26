"""Looking at runs, under way or past."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats import run_table
from service.formats.columns import trace_chunk_from_rows
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.execution import as_response
from service.rpc.handlers.fields import require, run_filter
from service.rpc.transport import CHUNK_BYTES
from skills.errors import NotFoundError, NotReadyError, TooLargeError
from skills.trace import Trace

_EXPORTED_AT_ONCE = 200
_MOST_LABEL_COLUMNS = 200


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
    page, token = await _page(call, run_filter(request), request.page_size, request.page_token)
    for run in page:
        if run.HasField("result"):
            del run.result.attempts[:]
    return pb.ListRunsResponse(runs=page, next_page_token=token)


@rpc(pb, "ExportRuns", Lane.WATCH, read_only=True)
async def export_runs(
    call: Call, request: pb.ExportRunsRequest
) -> AsyncGenerator[pb.ExportRunsResponse, None]:
    wanted, quick = run_filter(request), call.app.workers.quick
    page, token = await _page(call, wanted, _EXPORTED_AT_ONCE, "")
    # After the first page, so that no run that starts meanwhile can have a label with no column.
    keys = await quick(call.app.store.runs.label_keys, wanted, _MOST_LABEL_COLUMNS + 1)
    if len(keys) > _MOST_LABEL_COLUMNS:
        raise TooLargeError(f"a table has at most {_MOST_LABEL_COLUMNS} labels; choose fewer runs")
    yield pb.ExportRunsResponse(data=run_table.header(keys))
    while True:
        data = await quick(run_table.rows, page, keys, request.every_attempt)
        for start in range(0, len(data), CHUNK_BYTES):
            yield pb.ExportRunsResponse(data=data[start : start + CHUNK_BYTES])
        if not token:
            return
        page, token = await _page(call, wanted, _EXPORTED_AT_ONCE, token)


@rpc(pb, "DeleteRun")
async def delete_run(call: Call, request: pb.DeleteRunRequest) -> pb.DeleteRunResponse:
    if not (await call.app.runner.record(require(request, "run_name"))).run.HasField("result"):
        raise NotReadyError("the run is under way; wait for its result, or call Stop")
    await call.app.workers.runs(call.app.store.runs.delete, request.run_name)
    return pb.DeleteRunResponse()


async def _page(
    call: Call, wanted: run_pb2.RunFilter, size: int, token: str
) -> tuple[list[run_pb2.Run], str]:
    while True:
        page, token = await call.app.workers.quick(call.app.store.runs.page, size, token, wanted)
        for run in page:
            await call.app.runner.complete(run)
        if wanted.outcomes:  # the store cannot tell a run that is under way from an interrupted one
            page = [run for run in page if run.result.outcome in wanted.outcomes]
        if page or not token:
            return page, token
