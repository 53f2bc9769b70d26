"""Export, import and backup."""

from collections.abc import AsyncGenerator

from compliant_skills.v1 import library_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.robot_pb2 import Waypoint
from service.rpc import wire_guard
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import require
from service.rpc.transport import CHUNK_BYTES
from service.store import saving
from skills.errors import TooLargeError, within


@rpc(pb, "ExportSkills", Lane.HEAVY)
async def export_skills(call: Call, request: pb.ExportSkillsRequest) -> pb.ExportSkillsResponse:
    def work() -> library_pb2.SkillArchive:
        shelf = call.app.store.waypoints
        named = [Waypoint(name=name, pose=shelf.get(name)) for name in sorted({*request.waypoints})]
        archive = saving.export_skills(
            call.app.store,
            [(ref.name, ref.version) for ref in request.primitives],
            [(ref.name, ref.version) for ref in request.jobs],
            shelf.all() if request.all_waypoints else named,
        )
        as_import = pb.ImportSkillsRequest(archive=archive)
        try:
            wire_guard.parse(as_import.SerializeToString(), pb.ImportSkillsRequest)
        except TooLargeError:
            raise TooLargeError("too much for one archive; export fewer, by name") from None
        return archive

    return pb.ExportSkillsResponse(archive=await call.app.workers.heavy(work))


@rpc(pb, "ImportSkills", Lane.HEAVY)
async def import_skills(call: Call, request: pb.ImportSkillsRequest) -> pb.ImportSkillsResponse:
    archive = require(request, "archive")
    with within("archive"):
        return await call.app.workers.heavy(saving.import_skills, call.app.store, archive)


@rpc(pb, "Backup", Lane.UPLOAD)
async def backup(call: Call, request: pb.BackupRequest) -> AsyncGenerator[pb.BackupResponse, None]:
    store, quick = call.app.store, call.app.workers.quick
    with store.scratch() as folder:
        await quick(store.database.copy_to, folder / "backup")
        with (folder / "backup").open("rb") as file:
            while data := await quick(file.read, CHUNK_BYTES):
                yield pb.BackupResponse(data=data)
