"""Stopping, pausing, faults, taring and the robot's state."""

from contextlib import aclosing

from compliant_skills.v1 import robot_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.messages import from_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.execution import run
from service.rpc.handlers.fields import require, speed_override
from service.runs.live_run import Plan
from skills.control.plans.hold import SETTLE_S
from skills.digital import ALL_SIGNALS
from skills.errors import NotReadyError
from skills.program import Action, OneAction
from skills.tasks import Tare


@rpc(pb, "Stop", Lane.STOP, read_only=True)
async def stop(call: Call, request: pb.StopRequest) -> pb.StopResponse:
    name = await call.app.runner.stop(f"stopped by {call.caller}", may_set(call))
    return pb.StopResponse(run_name=name)


@rpc(pb, "Heartbeat", Lane.STOP)
async def heartbeat(call: Call, request: pb.HeartbeatRequest) -> pb.HeartbeatResponse:
    return pb.HeartbeatResponse(under_way=call.app.runner.heartbeat(require(request, "run_name")))


@rpc(pb, "GetRobotState", read_only=True)
async def get_robot_state(call: Call, request: pb.GetRobotStateRequest) -> pb.GetRobotStateResponse:
    return pb.GetRobotStateResponse(state=state_of(call))


@rpc(pb, "Pause", Lane.STOP)
async def pause(call: Call, request: pb.PauseRequest) -> pb.PauseResponse:
    await call.app.arm.call("pause", _running_job(call, request.run_name), True)
    return pb.PauseResponse(state=state_of(call))


@rpc(pb, "Resume", Lane.CONTROL)
async def resume(call: Call, request: pb.ResumeRequest) -> pb.ResumeResponse:
    await call.app.arm.call("pause", _running_job(call, request.run_name), False)
    return pb.ResumeResponse(state=state_of(call))


@rpc(pb, "SetSpeedOverride", Lane.CONTROL)
async def set_speed_override(
    call: Call, request: pb.SetSpeedOverrideRequest
) -> pb.SetSpeedOverrideResponse:
    require(request, "speed_override")
    override = speed_override(request)
    if call.app.runner.active is None and not request.run_name:
        call.app.arm.speed_override = override
    else:
        name = _running_job(call, request.run_name)
        await call.app.arm.call("set_speed_override", name, override)
    return pb.SetSpeedOverrideResponse(state=state_of(call))


@rpc(pb, "ClearFault", Lane.CONTROL)
async def clear_fault(call: Call, request: pb.ClearFaultRequest) -> pb.ClearFaultResponse:
    await call.app.arm.clear_fault()
    await call.app.sharing.leave_if_unused()
    return pb.ClearFaultResponse(state=state_of(call))


@rpc(pb, "Tare", Lane.CONTROL)
async def tare(call: Call, request: pb.TareRequest) -> pb.TareResponse:
    task = from_message(request, Tare)
    plan = Plan(program=OneAction(Action(task=task, timeout_s=task.duration_s + 2 * SETTLE_S)))
    async with aclosing(run(call, "", lambda: plan, pb.WatchRunResponse)) as updates:
        result = [update async for update in updates][-1].result
    if result.outcome != run_pb2.OUTCOME_GOAL_REACHED:
        raise NotReadyError(f"not tared: {result.reason}")
    return pb.TareResponse(residual=state_of(call).tool.wrench, description=result.reason)


def may_set(call: Call) -> int:
    """Which of a job's `on_stop` outputs this caller's stop sets."""
    return call.app.arm.cell.signals.any_stop_bits if call.caller.read_only else ALL_SIGNALS


def state_of(call: Call) -> robot_pb2.RobotState:
    active = call.app.runner.active
    return call.app.arm.describe(active.name if active else None)


def _running_job(call: Call, name: str) -> str:
    active = call.app.runner.active
    if not (active and active.plan and active.plan.job):
        raise NotReadyError("no primitive or job is running")
    if name and name != active.name:
        raise NotReadyError(f"run {name[:100]!r} is not under way")
    return active.name
