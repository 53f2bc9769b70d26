"""Getting demonstrations in and out."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing

import numpy as np

from compliant_skills.v1 import inspection_pb2, library_pb2, recording_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.columns import recording_from_samples, samples_from_recording
from service.formats.importing import Upload
from service.messages import to_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.execution import run
from service.rpc.handlers.fields import require
from service.rpc.handlers.manual import floating_plan
from service.runs.live_run import Plan
from skills.demonstration import COLUMNS, MAX_SAMPLES, Demonstration
from skills.errors import NotReadyError, TooLargeError, within
from skills.names import name_or
from skills.program import Outcome, Teaching, Verdict

_NO_WRIST_SENSOR = (
    "this arm has no force/torque sensor between the hand and the tool, so its wrench shows no "
    "contact: directions and distances are learned from the motion, forces are assumed, and the "
    "depth of a seat stays uncertain"
)


@rpc(pb, "UploadDemonstration", Lane.UPLOAD)
async def upload_demonstration(
    call: Call, requests: AsyncIterator[pb.UploadDemonstrationRequest]
) -> pb.UploadDemonstrationResponse:
    packed, name, workers = bytearray(), "", call.app.workers
    async for request in requests:
        name = name or name_or(request.name, "upload")
        if len(packed) // (8 * len(COLUMNS)) + len(request.chunk.t) > MAX_SAMPLES:
            raise TooLargeError(f"{name}: a recording has at most {MAX_SAMPLES} samples")
        with within("chunk"):
            packed += (await workers.quick(samples_from_recording, request.chunk)).tobytes()

    def keep() -> library_pb2.DemonstrationInfo:
        samples = np.frombuffer(packed).reshape(-1, len(COLUMNS))
        return call.app.store.demonstrations.add(Demonstration(samples, name or "upload"))

    return pb.UploadDemonstrationResponse(demonstration=await workers.quick(keep))


@rpc(pb, "ImportRecording", Lane.UPLOAD)
async def import_recording(
    call: Call, requests: AsyncIterator[pb.ImportRecordingRequest]
) -> pb.ImportRecordingResponse:
    first = await anext(requests, pb.ImportRecordingRequest())
    name = name_or(first.name, require(first, "file_name"))
    store, workers = call.app.store, call.app.workers
    with store.scratch() as folder:
        upload = Upload(folder)
        await workers.quick(upload.append, first.file_name, first.data)
        async for request in requests:
            await workers.quick(upload.append, request.file_name, request.data)
        samples, inspection = await upload.read(first.format)
    info = await workers.quick(lambda: store.demonstrations.add(Demonstration(samples, name)))
    return pb.ImportRecordingResponse(
        demonstration=info, inspection=to_message(inspection, inspection_pb2.Inspection)
    )


@rpc(pb, "RecordDemonstration", Lane.CONTROL)
async def record_demonstration(
    call: Call, request: pb.RecordDemonstrationRequest
) -> AsyncGenerator[pb.RecordDemonstrationResponse, None]:
    name, arm, store = name_or(request.name, ""), call.app.arm, call.app.store

    signals: list[recording_pb2.SignalChange] = []

    def make_plan() -> Plan:
        return floating_plan(
            arm.cell, request, "a recording", arm.state.status.cannot_teach, signals
        )

    def keep(result: run_pb2.RunResult) -> library_pb2.DemonstrationInfo:
        if result.storage_problem:
            raise TooLargeError(f"the recording is not stored: {result.storage_problem}")
        samples = store.runs.trace(result.run_name).samples
        floating = samples[samples[:, 0] <= result.duration_s]
        return store.demonstrations.add(Demonstration(floating, name or result.run_name), signals)

    async with aclosing(run(call, "", make_plan, pb.RecordDemonstrationResponse)) as responses:
        async for response in responses:
            if response.result.outcome == run_pb2.OUTCOME_GOAL_REACHED:
                response.demonstration.CopyFrom(await call.app.workers.quick(keep, response.result))
                if arm.state.status.hand_in_wrench:
                    response.warnings.append(_NO_WRIST_SENSOR)
            yield response


@rpc(pb, "FinishRecording", Lane.CONTROL)
async def finish_recording(
    call: Call, request: pb.FinishRecordingRequest
) -> pb.FinishRecordingResponse:
    active = call.app.runner.active
    if not (active and active.plan and isinstance(active.plan.program, Teaching)):
        raise NotReadyError("nothing is being recorded")
    if held := call.app.runner.end(active, Verdict(Outcome.GOAL_REACHED, "finished")):
        await held
    return pb.FinishRecordingResponse()


@rpc(pb, "GetDemonstration", read_only=True)
async def get_demonstration(
    call: Call, request: pb.GetDemonstrationRequest
) -> pb.GetDemonstrationResponse:
    info = await call.app.workers.quick(call.app.store.demonstrations.info, require(request, "id"))
    return pb.GetDemonstrationResponse(demonstration=info)


@rpc(pb, "DownloadDemonstration", Lane.WATCH, read_only=True)
async def download_demonstration(
    call: Call, request: pb.DownloadDemonstrationRequest
) -> AsyncGenerator[pb.DownloadDemonstrationResponse, None]:
    shelf, quick = call.app.store.demonstrations, call.app.workers.quick
    left, place = (await quick(shelf.info, require(request, "id"))).samples, 0
    while left:
        chunk = await quick(lambda at: recording_from_samples(shelf.chunk(request.id, at)), place)
        left, place = left - len(chunk.t), place + 1
        yield pb.DownloadDemonstrationResponse(chunk=chunk)


@rpc(pb, "ListDemonstrations", read_only=True)
async def list_demonstrations(
    call: Call, request: pb.ListDemonstrationsRequest
) -> pb.ListDemonstrationsResponse:
    page, token = await call.app.workers.quick(
        call.app.store.demonstrations.page, request.page_size, request.page_token
    )
    return pb.ListDemonstrationsResponse(demonstrations=page, next_page_token=token)


@rpc(pb, "DeleteDemonstration")
async def delete_demonstration(
    call: Call, request: pb.DeleteDemonstrationRequest
) -> pb.DeleteDemonstrationResponse:
    await call.app.workers.quick(call.app.store.demonstrations.delete, require(request, "id"))
    return pb.DeleteDemonstrationResponse()
