"""At the arm: floating, jogging, going to a pose, waypoints and outputs."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from compliant_skills.v1 import geometry_pb2, job_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.recording_pb2 import SignalChange
from compliant_skills.v1.robot_pb2 import Waypoint
from sequencer.job import Job, Step
from sequencer.program import plan
from service.app import App
from service.messages import from_message, to_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.execution import plan_for, run
from service.rpc.handlers.fields import heartbeat_timeout_s, read, ref_of, require
from service.rpc.handlers.robot import state_of
from service.runs.live_run import Plan
from skills.cell import Cell, Limits
from skills.errors import InvalidInputError, NotReadyError, SkillError, TooLargeError, within
from skills.names import checked_name
from skills.program import Teaching
from skills.spatial import Pose
from skills.tasks import Move, SetSignal

MAX_SIGNAL_CHANGES = 1000
_LAST_SHARE = 0.99  # of the time limit: a recording finishes, and is kept, before it times out


@rpc(pb, "MoveTo", Lane.CONTROL)
def move_to(call: Call, request: pb.MoveToRequest) -> AsyncGenerator[pb.MoveToResponse, None]:
    def make_plan() -> Plan:
        message, subject = _move_of(call.app, request)
        with within("move"):
            job = Job(steps=(Step(name="move", move=from_message(message, Move)),))
        try:
            return plan_for(call.app, job, request, subject)
        except SkillError as error:  # the request has the step's fields, but no list of steps
            raise type(error)(error.problem, error.field.removeprefix("steps[0].")) from None

    return run(call, request.run_name, make_plan, pb.MoveToResponse, request)


@rpc(pb, "FloatArm", Lane.CONTROL)
def float_arm(call: Call, request: pb.FloatArmRequest) -> AsyncGenerator[pb.FloatArmResponse, None]:
    def make_plan() -> Plan:
        arm = call.app.arm
        return floating_plan(arm.cell, request, "floating", arm.state.status.cannot_float, [])

    return run(call, "", make_plan, pb.FloatArmResponse)


def floating_plan(
    cell: Cell, request: Any, subject: str, obstacle: str, signals: list[SignalChange]
) -> Plan:
    limits = read(request, "limits", Limits)
    with within("limits"):
        longest_s = _LAST_SHARE * cell.limits.tightened(limits).max_duration_s
    duration_s = request.duration_s if request.HasField("duration_s") else longest_s
    if not 0.0 < duration_s <= longest_s:
        raise InvalidInputError(f"must be above 0 and at most {longest_s:g}", "duration_s")
    if obstacle:
        raise NotReadyError(obstacle)
    return Plan(
        program=Teaching(duration_s),
        limits=limits,
        heartbeat_timeout_s=heartbeat_timeout_s(request),
        subject=subject,
        signals=signals,
    )


@rpc(pb, "SetOutput", Lane.CONTROL)
async def set_output(call: Call, request: pb.SetOutputRequest) -> pb.SetOutputResponse:
    arm, active = call.app.arm, call.app.runner.active
    with within("signal"):
        signal = arm.cell.signals.numbered(from_message(request.signal, SetSignal))
    if active and active.plan and isinstance(active.plan.program, Teaching):
        if len(active.plan.signals) >= MAX_SIGNAL_CHANGES:
            raise TooLargeError(f"a recording has at most {MAX_SIGNAL_CHANGES} changes of signal")
        change = to_message(signal, SignalChange)
        change.time_s = await arm.call("set_output", active.name, signal)
        active.plan.signals.append(change)
        return pb.SetOutputResponse(state=state_of(call))

    def make_plan() -> Plan:
        job = Job(steps=(Step(name="set", set_signal=signal),))
        return Plan(program=plan(job, arm.cell), subject=f"setting {signal.label}")

    async with aclosing(run(call, "", make_plan, pb.WatchRunResponse)) as updates:
        result = [update async for update in updates][-1].result
    if result.outcome != run_pb2.OUTCOME_GOAL_REACHED:
        raise NotReadyError(f"setting {signal.label} failed: {result.reason}")
    return pb.SetOutputResponse(state=state_of(call))


@rpc(pb, "SaveWaypoint")
async def save_waypoint(call: Call, request: pb.SaveWaypointRequest) -> pb.SaveWaypointResponse:
    name = checked_name(request.name, "name")
    if request.HasField("pose"):
        pose = read(request, "pose", Pose)
    elif (tool := call.app.arm.state.tool) is not None:
        pose = tool.pose
    else:
        raise NotReadyError("no measurements are coming from the robot; give a pose")
    message = to_message(pose, geometry_pb2.Pose)
    await call.app.workers.quick(call.app.store.waypoints.save, name, message, request.replace)
    return pb.SaveWaypointResponse(waypoint=Waypoint(name=name, pose=message))


@rpc(pb, "ListWaypoints", read_only=True)
async def list_waypoints(call: Call, request: pb.ListWaypointsRequest) -> pb.ListWaypointsResponse:
    waypoints = await call.app.workers.quick(call.app.store.waypoints.all)
    return pb.ListWaypointsResponse(waypoints=waypoints)


@rpc(pb, "DeleteWaypoint")
async def delete_waypoint(
    call: Call, request: pb.DeleteWaypointRequest
) -> pb.DeleteWaypointResponse:
    await call.app.workers.quick(call.app.store.waypoints.delete, require(request, "name"))
    return pb.DeleteWaypointResponse()


def _move_of(app: App, request: pb.MoveToRequest) -> tuple[job_pb2.Move, str]:
    move = job_pb2.Move()
    move.CopyFrom(request.move)
    offset = move.HasField("by_m") or move.HasField("by_rad")
    targets = (move.HasField("to"), offset, bool(request.waypoint), request.HasField("start_of"))
    if sum(targets) != 1 or move.relative_to:
        raise InvalidInputError(
            "set exactly one of move.to, an offset in move, waypoint and start_of"
        )
    if request.waypoint:
        move.to.CopyFrom(app.store.waypoints.get(request.waypoint))
        return move, f"a move to waypoint {request.waypoint}"
    if request.HasField("start_of"):
        stored = app.store.jobs.get(*ref_of(request, "start_of"))
        if not stored.job.HasField("taught_start"):
            raise InvalidInputError(
                f"job {stored.ref.name!r} has no taught_start; it was written by hand, or learned "
                "by an older release",
                "start_of",
            )
        move.to.CopyFrom(stored.job.taught_start)
        return move, f"a move to the start of job {stored.ref.name}"
    return move, "a jog" if offset else "a move to a pose"
