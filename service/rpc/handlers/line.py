"""The hold, and sharing the arm with another program."""

from contextlib import aclosing

import structlog

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.execution import run
from service.rpc.handlers.robot import may_set, state_of
from service.runs.live_run import Plan
from skills.errors import NotReadyError, SkillError
from skills.program import Action, OneAction
from skills.tasks import Wait

MAX_NOTE_LENGTH = 200

_log = structlog.get_logger()
_STAY = Action(task=Wait(duration_s=0.01), timeout_s=5.0)


@rpc(pb, "Hold", Lane.STOP, read_only=True)
async def hold(call: Call, request: pb.HoldRequest) -> pb.HoldResponse:
    # A bad note is cut to size, since nothing may keep a hold from taking effect.
    note = "".join(filter(str.isprintable, request.note[:MAX_NOTE_LENGTH]))
    stored = call.app.arm.hold.set(str(call.caller), note)
    name = await call.app.runner.stop(f"put on hold by {call.caller}", may_set(call))
    _log.info("on hold", by=str(call.caller), note=note)
    problem = ""
    try:
        await stored
    except SkillError as error:
        problem = f"the hold is in force, but a restart would lose it: {error}"
    return pb.HoldResponse(run_name=name, state=state_of(call), storage_problem=problem)


@rpc(pb, "ClearHold", Lane.CONTROL)
async def clear_hold(call: Call, request: pb.ClearHoldRequest) -> pb.ClearHoldResponse:
    await call.app.arm.hold.clear(call.app.arm.hold.times_set)
    _log.info("hold cleared", by=str(call.caller))
    return pb.ClearHoldResponse(state=state_of(call))


@rpc(pb, "ReleaseArm", Lane.CONTROL)
async def release_arm(call: Call, request: pb.ReleaseArmRequest) -> pb.ReleaseArmResponse:
    call.app.arm.check_present()
    call.app.runner.check_idle()
    await call.app.sharing.release(str(call.caller))
    _log.info("arm released", by=str(call.caller))
    return pb.ReleaseArmResponse(state=state_of(call))


@rpc(pb, "TakeArm", Lane.CONTROL)
async def take_arm(call: Call, request: pb.TakeArmRequest) -> pb.TakeArmResponse:
    app = call.app
    app.arm.check_present()
    await app.sharing.take()
    _log.info("arm taken", by=str(call.caller))
    # Commanding now, and not at the next run, shows at once whether the controller agrees.
    if not (app.arm.per_run or app.arm.obstacle() or app.runner.active):
        plan = Plan(program=OneAction(_STAY), engage=True)
        async with aclosing(run(call, "", lambda: plan, pb.WatchRunResponse)) as updates:
            result = [update async for update in updates][-1].result
        if result.outcome != run_pb2.OUTCOME_GOAL_REACHED:
            raise app.arm.obstacle() or NotReadyError(f"the arm does not follow: {result.reason}")
    return pb.TakeArmResponse(state=state_of(call))
