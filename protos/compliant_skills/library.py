"""The versions of stored primitives and jobs, and their way to another cell."""

from collections.abc import Iterable, Iterator
from typing import Any

import grpc

from compliant_skills.calls import Calls
from compliant_skills.connection import Connection
from compliant_skills.errors import ClientError, RefusedError
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import PrimitiveRef
from compliant_skills.v1.library_pb2 import JobRef, Listing, SkillArchive
from compliant_skills.v1.refusal_pb2 import REFUSAL_INVALID_INPUT, REFUSAL_NOT_FOUND
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub

Named = str | PrimitiveRef | JobRef


class Library:
    """A skill is given by its name, or by a reference if a primitive and a job share the name."""

    def __init__(self, connection: Connection) -> None:
        self._call = Calls(SkillServiceStub, pb, connection)

    def find(self, name: str) -> PrimitiveRef | JobRef:
        """The active version of the stored primitive or job that has this name."""
        if not name:
            raise ClientError("the name of a primitive or a job is required")
        primitives = self._call("ListPrimitives", name=name, page_size=1).primitives
        jobs = self._call("ListJobs", name=name, page_size=1).jobs
        if primitives and jobs:
            raise RefusedError(
                f"{name!r} is both a primitive and a job; give a PrimitiveRef or a JobRef",
                grpc.StatusCode.INVALID_ARGUMENT,
                REFUSAL_INVALID_INPUT,
            )
        if not (primitives or jobs):
            raise RefusedError(
                f"no primitive or job is named {name!r}",
                grpc.StatusCode.NOT_FOUND,
                REFUSAL_NOT_FOUND,
            )
        kind = JobRef if jobs else PrimitiveRef
        return kind(name=name, version=(jobs or primitives)[0].version)

    def choice(self, skill: Named, version: int = 0) -> dict[str, Any]:
        """The field `primitive` or `job` of a request. A name alone leaves the version open."""
        if isinstance(skill, str):
            skill = type(self.find(skill))(name=skill)
        ref = type(skill)(name=skill.name, version=version or skill.version)
        return {"job" if isinstance(ref, JobRef) else "primitive": ref}

    def versions(self, skill: Named) -> Iterator[Listing]:
        """The active one first, and then the newest."""
        ((kind, ref),) = self.choice(skill).items()
        return self._call.pages(f"List{kind.title()}s", f"{kind}s", name=ref.name)

    def pin(self, skill: Named, version: int = 0) -> Listing:
        """Make a version active, and keep it so when newer ones come. Default: the active one."""
        return self._activate("PinVersion", skill, version)

    def unpin(self, skill: Named) -> Listing:
        """Let the latest version be the active one again."""
        return self._activate("UnpinVersion", skill, 0)

    def roll_back(self, skill: Named, from_version: int = 0) -> Listing:
        """Pin the version that was active before. With `from_version`, it is safe to repeat."""
        return self._activate("RollBackVersion", skill, from_version)

    def export_skills(
        self, skills: Iterable[Named] = (), waypoints: Iterable[str] | None = None
    ) -> SkillArchive:
        """Pack skills for another cell. Default: each active version, and every waypoint."""
        chosen = [self.choice(skill) for skill in skills]
        offered = "ExportSkillsRequest.all_waypoints" in self._call.features()
        archive: SkillArchive = self._call(
            "ExportSkills",
            primitives=[each["primitive"] for each in chosen if "primitive" in each],
            jobs=[each["job"] for each in chosen if "job" in each],
            waypoints=waypoints,
            all_waypoints=waypoints is None and offered,
        ).archive
        return archive

    def import_skills(self, archive: SkillArchive) -> pb.ImportSkillsResponse:
        """Store all of it or nothing. Read `differing_waypoints` in the response."""
        response: pb.ImportSkillsResponse = self._call("ImportSkills", archive=archive)
        return response

    def _activate(self, method: str, skill: Named, version: int) -> Listing:
        active: Listing = self._call(method, **self.choice(skill, version)).active
        return active
