"""Tuning stored skills by trial, and what their runs in production tell."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import grpc

from compliant_skills.calls import Calls
from compliant_skills.connection import Connection
from compliant_skills.errors import UnavailableError, explained
from compliant_skills.library import Library, Named
from compliant_skills.poses import AnyPose, as_pose
from compliant_skills.runs import BEATS_PER_TIMEOUT
from compliant_skills.v1 import practice_service_pb2 as pb
from compliant_skills.v1.job_pb2 import Job
from compliant_skills.v1.library_pb2 import JobRef
from compliant_skills.v1.practice_pb2 import PracticeRecord, PracticeSettings, SkillStatistics
from compliant_skills.v1.practice_service_pb2_grpc import PracticeServiceStub

OnUpdate = Callable[[pb.PracticeResponse], object]


class Practice:
    """`stub` has every call of `PracticeService`."""

    def __init__(self, connection: Connection, heartbeat_timeout_s: float | None) -> None:
        self._call = Calls(PracticeServiceStub, pb, connection)
        self.stub = self._call.stub
        self._library = Library(connection)
        self._address = connection.address
        self._heartbeat_timeout_s = heartbeat_timeout_s

    def run(
        self,
        skill: Named,
        settings: PracticeSettings | Mapping[str, Any] | None = None,
        *,
        reset: str | JobRef | Job | None = None,
        poses: Mapping[str, AnyPose] | None = None,
        adopt: bool = False,
        on_update: OnUpdate | None = None,
    ) -> PracticeRecord:
        """Run a skill again and again, and tune it. The record's `state` says if that finished.

        Args:
            reset: The job that goes back to the start after each trial. A simulation needs none.
            adopt: Store a better candidate as the next version at once.
            on_update: Gets each message of the stream. If it raises, the practice is stopped.
        """
        fields: dict[str, Any] = {"skill": self._library.choice(skill), "settings": settings}
        fields["poses"] = {name: as_pose(pose) for name, pose in (poses or {}).items()}
        reset = JobRef(name=reset) if isinstance(reset, str) else reset
        fields["reset_job" if isinstance(reset, Job) else "stored_reset"] = reset
        return self._follow(on_update, adopt=adopt, **fields)

    def resume(
        self, id: str, *, adopt: bool = False, on_update: OnUpdate | None = None
    ) -> PracticeRecord:
        """Take up a practice that has stopped."""
        return self._follow(on_update, adopt=adopt, resume_id=id)

    def adopt(self, id: str) -> PracticeRecord:
        """Store a practice's candidate as its skill's next version."""
        record: PracticeRecord = self._call("AdoptPractice", id=id).practice
        return record

    def get(self, id: str) -> PracticeRecord:
        record: PracticeRecord = self._call("GetPractice", id=id).practice
        return record

    def records(self, skill_name: str = "") -> Iterator[PracticeRecord]:
        """Newest first, and without their trials."""
        return self._call.pages("ListPractices", "practices", skill_name=skill_name)

    def report(self, id: str) -> str:
        """One HTML page."""
        return self._call.joined("RenderPracticeReport", id=id).decode()

    def delete(self, id: str) -> None:
        self._call("DeletePractice", id=id)

    def statistics(self, skill: Named) -> SkillStatistics:
        """Success rate, cycle time, peak force and drift, over a version's runs."""
        found: SkillStatistics = self._call(
            "GetSkillStatistics", skill=self._library.choice(skill)
        ).statistics
        return found

    def remember_holes(self, skill: Named, remember: bool = True) -> None:
        """Have each insertion go first to where its last run found the seat, or no longer."""
        self._call("SetHoleMemory", skill=self._library.choice(skill), remember=remember)

    def _follow(self, on_update: OnUpdate | None, **fields: Any) -> PracticeRecord:
        """Leaving early, as on Ctrl-C, cancels the call, which stops the arm."""
        call = self._call("Practice", heartbeat_timeout_s=self._heartbeat_timeout_s, **fields)
        over = threading.Event()
        try:
            with explained(self._address):
                update: pb.PracticeResponse = next(call)
            id = update.started.id
            if timeout_s := self._heartbeat_timeout_s:
                threading.Thread(target=self._beat, args=(id, timeout_s, over), daemon=True).start()
            while True:
                if on_update is not None:
                    on_update(update)
                try:
                    update = next(call)
                except StopIteration:
                    return update.result
                except grpc.RpcError as error:  # whatever its code, it is no refusal by now
                    raise UnavailableError(
                        f"the connection to {self._address} broke during {id} ({error.details()}). "
                        "The service stops a practice whose caller is gone; it can be resumed"
                    ) from error
        finally:
            over.set()
            call.cancel()

    def _beat(self, id: str, timeout_s: float, over: threading.Event) -> None:
        request = pb.PracticeHeartbeatRequest(id=id)
        while not over.wait(timeout_s / BEATS_PER_TIMEOUT):
            with suppress(grpc.RpcError, ValueError):  # the latter comes from a closed channel
                self.stub.PracticeHeartbeat(request, timeout=timeout_s / 2)
