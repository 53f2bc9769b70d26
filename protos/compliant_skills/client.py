"""Teaching, learning and running from Python."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, TypeVar

import grpc

from compliant_skills import uploads
from compliant_skills.calls import Calls
from compliant_skills.connection import Connection
from compliant_skills.credentials import Credentials, File
from compliant_skills.errors import ClientError, explained
from compliant_skills.library import Library
from compliant_skills.poses import AnyPose, as_pose, named
from compliant_skills.practice import Practice
from compliant_skills.run_filter import run_filter
from compliant_skills.runs import FloatingHandle, RecordingHandle, RunHandle
from compliant_skills.simulation import Simulation
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.geometry_pb2 import Pose
from compliant_skills.v1.job_pb2 import Job, PrimitiveRef
from compliant_skills.v1.learning_pb2 import LearningSettings
from compliant_skills.v1.library_pb2 import DemonstrationInfo, JobRef
from compliant_skills.v1.limits_pb2 import Limits
from compliant_skills.v1.primitive_pb2 import Primitive
from compliant_skills.v1.robot_pb2 import RobotState
from compliant_skills.v1.run_pb2 import Run, RunProgress, RunResult
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub

DEFAULT_ADDRESS = "127.0.0.1:50051"

Fields = Mapping[str, Any]
Learned = pb.LearnPrimitiveResponse | pb.LearnSequenceResponse
Skill = str | Learned | PrimitiveRef | Primitive | JobRef | Job
Handle = TypeVar("Handle", bound=RunHandle)


class Client:
    """A connection to one service. Closing it, or leaving its `with` block, cancels its runs.

    A dict can stand for any message within a request. Further keywords of a method are fields of
    its request, as the API reference lists them.

    Args:
        address: HOST:PORT. Default: CSKILL_SERVER, or else 127.0.0.1:50051.
        credentials: Default: `Credentials.from_environment()`.
        heartbeat_timeout_s: Have each run cancelled if this process is silent for so long. Set it
            if an HTTP/2 proxy stands before the service, since that answers the service's pings.
        reconnect_s: How long to look for a run after its call has broken.

    Attributes:
        library: The versions of stored skills, and moving them to another cell.
        practice: Tuning stored skills by trial.
        sim: The controls of a simulated cell.
        stub: Every call of `SkillService`. Like any stub, it raises `grpc.RpcError`.
        channel: For other stubs. Requests on it are checked against the service's features.
    """

    def __init__(
        self,
        address: str | None = None,
        credentials: Credentials | None = None,
        *,
        heartbeat_timeout_s: float | None = None,
        reconnect_s: float = 10.0,
    ) -> None:
        self.address = address or os.environ.get("CSKILL_SERVER") or DEFAULT_ADDRESS
        self._connection = Connection(self.address, credentials or Credentials.from_environment())
        self.channel: grpc.Channel = self._connection.channel
        self.stub = SkillServiceStub(self.channel)  # type: ignore[no-untyped-call]
        self._call = Calls(SkillServiceStub, pb, self._connection)
        self.library = Library(self._connection)
        self.practice = Practice(self._connection, heartbeat_timeout_s)
        self.sim = Simulation(self._connection)
        self._heartbeat_timeout_s = heartbeat_timeout_s
        self._reconnect_s = reconnect_s
        self._runs: set[RunHandle] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            for run in self._runs.copy():
                if not run.released:
                    run.cancel()
        finally:
            self.channel.close()

    def features(self) -> pb.ListFeaturesResponse:
        """The service's `version` and `features`."""
        with explained(self.address):
            return self._connection.features()

    # Teaching

    def record(self, duration_s: float, name: str = "", **fields: Any) -> DemonstrationInfo:
        """Let the arm float for kinesthetic teaching, and store what it is guided through."""
        with self.start_recording(name, duration_s=duration_s, **fields) as recording:
            return recording.demonstration()

    def start_recording(self, name: str = "", **fields: Any) -> RecordingHandle:
        """Like `record`, but return at once, and go on until the handle's `finish`."""
        return self._start(RecordingHandle, "RecordDemonstration", {"name": name, **fields})

    def upload(self, rows: Iterable[Sequence[float]], name: str = "") -> DemonstrationInfo:
        """Store samples, each as `t,x,y,z,qx,qy,qz,qw,fx,fy,fz,tx,ty,tz`. An array will do."""
        with explained(self.address):
            response: pb.UploadDemonstrationResponse = uploads.send_all(
                self.stub.UploadDemonstration, uploads.sample_requests(rows, name)
            )
        return response.demonstration

    def import_recording(
        self, file: File, *companions: File, format: str = "", name: str = ""
    ) -> pb.ImportRecordingResponse:
        """Store a recording as it was saved. Read the warnings in the response's `inspection`.

        Args:
            companions: Files that belong to it, such as a separate wrench file.
            format: The text of a format file, for what the files cannot say themselves.
        """
        with explained(self.address):
            response: pb.ImportRecordingResponse = uploads.send_all(
                self.stub.ImportRecording, uploads.file_requests((file, *companions), format, name)
            )
        return response

    # Learning

    def learn(
        self,
        demonstrations: Iterable[DemonstrationInfo | pb.ImportRecordingResponse | str],
        name: str = "",
        settings: LearningSettings | Fields | None = None,
        **fields: Any,
    ) -> pb.LearnPrimitiveResponse:
        """Learn a primitive from stored demonstrations or their ids. With a name, store it."""
        response: pb.LearnPrimitiveResponse = self._call(
            "LearnPrimitive", **_learning(demonstrations, name, settings), **fields
        )
        return response

    def learn_sequence(
        self,
        demonstrations: Iterable[DemonstrationInfo | pb.ImportRecordingResponse | str],
        name: str = "",
        settings: LearningSettings | Fields | None = None,
        **fields: Any,
    ) -> pb.LearnSequenceResponse:
        """Like `learn`, for uncut demonstrations of a job of several steps."""
        response: pb.LearnSequenceResponse = self._call(
            "LearnSequence", **_learning(demonstrations, name, settings), **fields
        )
        return response

    # Running

    def run(
        self,
        skill: Skill,
        *,
        run_name: str = "",
        limits: Limits | Fields | None = None,
        poses: Mapping[str, AnyPose] | None = None,
        from_step: str = "",
        labels: Mapping[str, str] | None = None,
        on_progress: Callable[[RunProgress], object] | None = None,
        check: bool = True,
        **fields: Any,
    ) -> RunResult:
        """Run a primitive or a job, and return once the arm is holding.

        Args:
            skill: A stored one's name or reference, what was learned, or the message itself.
            run_name: The same name never moves the arm twice. Default: a new one.
            limits: Tighten the cell's limits for this run.
            poses: A job's, each in the base: a `Pose`, or `x, y, z, qx, qy, qz, qw`.
            from_step: The name of the job's step to start at.
            labels: Stored with the run, so that `runs` can find it.
            on_progress: If it raises, the run is cancelled.
            check: Raise `RunFailedError` unless the goal is reached.
        """
        fields |= {"limits": limits, "poses": poses, "from_step": from_step, "labels": labels}
        with self.start(skill, run_name=run_name, **fields) as run:
            for progress in run:
                if on_progress is not None:
                    on_progress(progress)
            return run.wait(check=check)

    def start(self, skill: Skill, *, run_name: str = "", **fields: Any) -> RunHandle:
        """Like `run`, but return as soon as the service has accepted the run."""
        if isinstance(skill, str):  # with no version, so that a run replays after a new release
            skill = type(self.find(skill))(name=skill)
        elif isinstance(skill, pb.LearnPrimitiveResponse):
            skill = skill.ref if skill.HasField("ref") else skill.primitive
        elif isinstance(skill, pb.LearnSequenceResponse):
            skill = skill.ref if skill.HasField("ref") else skill.job
        if not isinstance(skill, PrimitiveRef | Primitive | JobRef | Job):
            raise TypeError(f"a {type(skill).__name__} is neither a primitive nor a job")
        method = "ExecuteSequence" if isinstance(skill, Job | JobRef) else "ExecutePrimitive"
        field = {Job: "job", Primitive: "primitive"}.get(type(skill), "stored")
        poses, from_step = fields.pop("poses", None) or {}, fields.pop("from_step", "")
        if method == "ExecuteSequence":
            fields |= {"poses": {k: as_pose(v) for k, v in poses.items()}, "from_step": from_step}
        elif poses or from_step:
            raise ClientError("only a job takes poses or a step to start at; this is a primitive")
        return self._start(
            RunHandle, method, {field: skill, "run_name": run_name or _new_name(), **fields}
        )

    def find(self, name: str) -> PrimitiveRef | JobRef:
        """The active version of the stored primitive or job that has this name."""
        return self.library.find(name)

    def watch(self, run_name: str) -> RunResult:
        """Wait for the result of any run, past or under way, and leave the run alone."""
        with explained(self.address):
            for message in self.stub.WatchRun(pb.WatchRunRequest(run_name=run_name)):
                result: RunResult = message.result
        return result

    def runs(self, labels: Mapping[str, str] | None = None, **wanted: Any) -> Iterator[Run]:
        """The stored runs that meet all that is given, newest first, without their attempts.

        Args:
            wanted: `skill`, `version`, `fingerprint`, `outcomes`, and the datetimes `since` and
                `until`.
        """
        return self._call.pages("ListRuns", "runs", filter=run_filter(labels, **wanted))

    def run_table(
        self, labels: Mapping[str, str] | None = None, *, every_attempt: bool = False, **wanted: Any
    ) -> bytes:
        """The same runs as a CSV file, with what was measured."""
        only = run_filter(labels, **wanted)
        return self._call.joined("ExportRuns", filter=only, every_attempt=every_attempt)

    # At the arm

    def go_to(
        self, target: AnyPose | str | JobRef, *, check: bool = True, **move: Any
    ) -> RunResult:
        """Make a guarded move to a pose, a waypoint, or where a learned job was taught from.

        Further keywords are fields of `Move`, such as `speed_m_per_s`.
        """
        if isinstance(target, str | JobRef):
            fields = {"waypoint" if isinstance(target, str) else "start_of": target, "move": move}
        else:
            fields = {"move": {"to": as_pose(target), **move}}
        with self.start_move(**fields) as run:
            return run.wait(check=check)

    def jog(
        self,
        by_m: Sequence[float] = (0.0, 0.0, 0.0),
        by_rad: Sequence[float] = (0.0, 0.0, 0.0),
        *,
        in_tool_axes: bool = False,
        check: bool = True,
        **move: Any,
    ) -> RunResult:
        """Make a guarded move by an offset and a rotation vector, in base axes by default."""
        move |= {"by_m": named("xyz", by_m), "by_rad": named("xyz", by_rad)}
        move["frame"] = "FRAME_TOOL" if in_tool_axes else "FRAME_BASE"
        with self.start_move(move=move) as run:
            return run.wait(check=check)

    def start_move(self, **fields: Any) -> RunHandle:
        """Start `MoveTo` with these fields, and return as soon as the service has accepted it."""
        return self._start(RunHandle, "MoveTo", {"run_name": _new_name(), **fields})

    def start_floating(self, **fields: Any) -> FloatingHandle:
        """Let a person guide the arm, until the handle's `request_finish`."""
        return self._start(FloatingHandle, "FloatArm", fields)

    def set_output(self, signal: str | int, value: bool = True) -> RobotState:
        """Set an output by name or number, while the arm is idle, floating or recording."""
        which = {"name" if isinstance(signal, str) else "index": signal}
        return self._state_after("SetOutput", signal={**which, "value": value})

    def save_waypoint(
        self, name: str, pose: AnyPose | None = None, *, replace: bool = False
    ) -> Pose:
        """Store a pose under a name. Default: where the tool is."""
        given = None if pose is None else as_pose(pose)
        saved: Pose = self._call(
            "SaveWaypoint", name=name, pose=given, replace=replace
        ).waypoint.pose
        return saved

    def waypoints(self) -> dict[str, Pose]:
        return {each.name: each.pose for each in self._call("ListWaypoints").waypoints}

    def delete_waypoint(self, name: str) -> None:
        self._call("DeleteWaypoint", name=name)

    # The robot

    def state(self) -> RobotState:
        return self._state_after("GetRobotState")

    def stop(self) -> str:
        """Bring the arm to a hold, whoever moves it. Gives the name of the run that it ended."""
        return str(self._call("Stop").run_name)

    def hold(self, note: str = "") -> pb.HoldResponse:
        """Stop, and have every motion refused until `clear_hold`, even after a restart."""
        response: pb.HoldResponse = self._call("Hold", note=note)
        return response

    def clear_hold(self) -> RobotState:
        return self._state_after("ClearHold")

    def release_arm(self) -> RobotState:
        """Hand the arm to its own controller, so that another program can move it."""
        return self._state_after("ReleaseArm")

    def take_arm(self) -> RobotState:
        """Take the arm back, where it now is."""
        return self._state_after("TakeArm")

    def pause(self, run_name: str = "") -> RobotState:
        return self._state_after("Pause", run_name=run_name)

    def resume(self, run_name: str = "") -> RobotState:
        return self._state_after("Resume", run_name=run_name)

    def set_speed_override(self, share: float, run_name: str = "") -> RobotState:
        return self._state_after("SetSpeedOverride", speed_override=share, run_name=run_name)

    def clear_fault(self) -> RobotState:
        return self._state_after("ClearFault")

    def tare(self, **fields: Any) -> pb.TareResponse:
        """Take the present load as zero. The tool must touch nothing."""
        response: pb.TareResponse = self._call("Tare", **fields)
        return response

    def _state_after(self, method: str, **fields: Any) -> RobotState:
        state: RobotState = self._call(method, **fields).state
        return state

    def _start(self, kind: type[Handle], method: str, fields: dict[str, Any]) -> Handle:
        fields.setdefault("heartbeat_timeout_s", self._heartbeat_timeout_s)
        request = getattr(pb, f"{method}Request")(**fields)
        self.features()  # if there is no service, this says so while it is sure that nothing moved
        with explained(self.address):
            run = kind(self.stub, method, request, self.address, self._reconnect_s)
        self._runs -= {each for each in self._runs.copy() if each.released}
        self._runs.add(run)
        return run


def _new_name() -> str:
    return f"run-{uuid.uuid4().hex[:16]}"


def _learning(demonstrations: Iterable[Any], name: str, settings: Any) -> dict[str, Any]:
    infos = (getattr(each, "demonstration", each) for each in demonstrations)
    ids = [{"id": each if isinstance(each, str) else each.id} for each in infos]
    return {"demonstrations": ids, "name": name, "settings": settings}
