"""The service's messages as ROS messages, and back."""

import math
from typing import Any

from compliant_skills_interfaces.msg import CellState, Job, JobResult
from geometry_msgs.msg import PoseStamped, WrenchStamped

from compliant_skills.results import deciding_attempt, grade_of
from compliant_skills.v1 import refusal_pb2, robot_pb2, run_pb2

_FELT = ("depth_m", "travel_m", "press_n", "click_peak_n")


def enum_name(kind: Any, value: int) -> str:
    """Without its prefix. Empty for zero, and a number if the service is newer than the client."""
    if value not in kind.values():
        return str(value)
    return kind.Name(value).removeprefix(kind.Name(0).removesuffix("UNSPECIFIED")) if value else ""


def call_fields(job: Job, base_frame: str) -> dict[str, Any]:
    """The keywords of `Client.start`. Raises `ValueError` for what the service could not notice."""
    poses, labels = {}, {label.key: label.value for label in job.labels}
    for named in job.poses:
        frame = named.pose.header.frame_id
        if frame not in ("", base_frame):
            raise ValueError(f"pose {named.name!r} is in {frame!r}; transform it to {base_frame!r}")
        at, q = named.pose.pose.position, named.pose.pose.orientation
        poses[named.name] = (at.x, at.y, at.z, q.x, q.y, q.z, q.w)
    if len(poses) < len(job.poses) or len(labels) < len(job.labels):
        raise ValueError("a pose or a label is given twice")
    plain = {name: getattr(job, name) for name in ("from_step", "run_name", "speed_override")}
    return {"poses": poses, "labels": labels, **plain}


def unmeasured(grade: int, reason: str, **fields: Any) -> JobResult:
    result = JobResult(grade=grade, reason=reason, **fields)
    for name in ("peak_force_n", "peak_torque_nm", *_FELT):
        setattr(result, name, math.nan)
    for axis in "xyz":
        setattr(result.hole_offset_m, axis, math.nan)
    return result


def refused(refusal: str, reason: str) -> JobResult:
    return unmeasured(JobResult.REFUSED, reason, refusal=refusal)


def job_result(ended: run_pb2.RunResult) -> JobResult:
    result = unmeasured(
        int(grade_of(ended)),
        ended.reason,
        outcome=enum_name(run_pb2.Outcome, ended.outcome),
        cause=enum_name(run_pb2.Cause, ended.cause),
        run_name=ended.run_name,
        duration_s=ended.duration_s,
    )
    if (attempt := deciding_attempt(ended)) is not None:
        _copy(attempt, result, ("step", "peak_force_n", "peak_torque_nm"))
        _copy(attempt.measured, result, filter(attempt.measured.HasField, _FELT))
        if attempt.measured.HasField("hole_offset_m"):
            _copy(attempt.measured.hole_offset_m, result.hole_offset_m, "xyz")
    return result


def cell_state(state: robot_pb2.RobotState) -> CellState:
    return CellState(
        mode=enum_name(robot_pb2.RobotMode, state.mode),
        refusal=enum_name(refusal_pb2.Refusal, state.refusal),
        reason=state.reason,
        held=state.HasField("hold"),
        released=state.HasField("released"),
        run_name=state.run_name,
    )


def pose_and_wrench(tool: Any) -> tuple[PoseStamped, WrenchStamped]:
    pose, wrench = PoseStamped(), WrenchStamped()
    _copy(tool.pose.position_m, pose.pose.position, "xyz")
    _copy(tool.pose.orientation, pose.pose.orientation, "xyzw")
    _copy(tool.wrench.force_n, wrench.wrench.force, "xyz")
    _copy(tool.wrench.torque_nm, wrench.wrench.torque, "xyz")
    return pose, wrench


def _copy(source: Any, target: Any, names: Any) -> None:
    for name in names:
        setattr(target, name, getattr(source, name))
