"""Practising skills, and what their runs in production tell."""

import asyncio
import secrets
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from compliant_skills.v1 import job_pb2, practice_pb2, simulation_pb2
from compliant_skills.v1 import practice_service_pb2 as pb
from compliant_skills.v1.practice_pb2 import PracticeRecord
from sequencer.job import Job
from sequencer.references import resolve
from service.app import App
from service.config import NONE, SIM
from service.messages import check_understood, from_message, to_message
from service.practice.production import statistics
from service.practice.skill import adopt, find_skill
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import heartbeat_timeout_s, ref_of, require, which_of
from service.rpc.transport import CHUNK_BYTES
from skills.errors import InvalidInputError, NotReadyError, SkillError, within

if TYPE_CHECKING:
    from service.practice.coach import Coach


@dataclass
class _Active:
    """The one practice that a service may have under way."""

    timeout_s: float | None
    coach: "Coach | None" = None  # None while its request is checked
    watchdog: asyncio.TimerHandle | None = None

    def wind_up(self) -> None:
        if self.watchdog is not None:
            self.watchdog.cancel()
        if self.coach is not None and self.timeout_s:
            reason = f"the caller sent no heartbeat for {self.timeout_s:g} s"
            loop = asyncio.get_running_loop()
            self.watchdog = loop.call_later(self.timeout_s, self.coach.abandon, reason)


_ACTIVE: WeakKeyDictionary[App, _Active] = WeakKeyDictionary()


@rpc(pb, "Practice", Lane.CONTROL)
async def practice(
    call: Call, request: pb.PracticeRequest
) -> AsyncGenerator[pb.PracticeResponse, None]:
    app = call.app
    if app in _ACTIVE:
        raise NotReadyError("a practice is under way; wait for its result, or call Stop")
    active = _ACTIVE[app] = _Active(heartbeat_timeout_s(request))
    try:
        coach = active.coach = await app.workers.quick(_coach, call, request)
        if obstacle := app.arm.obstacle():
            raise obstacle
        app.runner.check_idle()
        record = coach.record
        if not (record.HasField("reset") or record.HasField("scene")):
            present, _ = await app.arm.call_robot("present")
            record.scene.CopyFrom(to_message(present, simulation_pb2.SceneSetup))
        active.wind_up()
        async with aclosing(coach.practise()) as updates:
            async for update in updates:
                yield update
        if request.adopt and record.finding.better:
            try:
                record = await app.workers.quick(adopt, app.store, record.id)
            except SkillError as error:
                record.reason += f"; not adopted: {error}"
    finally:
        del _ACTIVE[app]
        active.coach = None
        active.wind_up()
    yield pb.PracticeResponse(result=record)


@rpc(pb, "PracticeHeartbeat", Lane.STOP)
async def practice_heartbeat(
    call: Call, request: pb.PracticeHeartbeatRequest
) -> pb.PracticeHeartbeatResponse:
    if running := _is_running(call.app, require(request, "id")):
        _ACTIVE[call.app].wind_up()
    return pb.PracticeHeartbeatResponse(under_way=running)


@rpc(pb, "AdoptPractice")
async def adopt_practice(call: Call, request: pb.AdoptPracticeRequest) -> pb.AdoptPracticeResponse:
    record = await call.app.workers.quick(adopt, call.app.store, require(request, "id"))
    return pb.AdoptPracticeResponse(practice=record)


@rpc(pb, "GetPractice", read_only=True)
async def get_practice(call: Call, request: pb.GetPracticeRequest) -> pb.GetPracticeResponse:
    return pb.GetPracticeResponse(practice=await _record(call.app, request))


@rpc(pb, "ListPractices", read_only=True)
async def list_practices(call: Call, request: pb.ListPracticesRequest) -> pb.ListPracticesResponse:
    records, token = await call.app.workers.quick(
        call.app.store.practices.page, request.skill_name, request.page_size, request.page_token
    )
    shown = [_as_it_is(call.app, record) for record in records]
    return pb.ListPracticesResponse(practices=shown, next_page_token=token)


@rpc(pb, "DeletePractice")
async def delete_practice(
    call: Call, request: pb.DeletePracticeRequest
) -> pb.DeletePracticeResponse:
    if _is_running(call.app, require(request, "id")):
        raise NotReadyError("the practice is under way; wait for its result, or call Stop")
    await call.app.workers.quick(call.app.store.practices.delete, request.id)
    return pb.DeletePracticeResponse()


@rpc(pb, "RenderPracticeReport", Lane.HEAVY)
async def render_practice_report(
    call: Call, request: pb.RenderPracticeReportRequest
) -> AsyncGenerator[pb.RenderPracticeReportResponse, None]:
    def render(record: PracticeRecord) -> bytes:
        from service.reports.practice_page import practice_page

        return practice_page(record).encode()

    data = await call.app.workers.heavy(render, await _record(call.app, request))
    for start in range(0, len(data), CHUNK_BYTES):
        yield pb.RenderPracticeReportResponse(data=data[start : start + CHUNK_BYTES])


@rpc(pb, "GetSkillStatistics", read_only=True)
async def get_skill_statistics(
    call: Call, request: pb.GetSkillStatisticsRequest
) -> pb.GetSkillStatisticsResponse:
    store = call.app.store
    found = await call.app.workers.quick(
        lambda: statistics(store, find_skill(store, request.skill))
    )
    return pb.GetSkillStatisticsResponse(statistics=found)


@rpc(pb, "SetHoleMemory")
async def set_hole_memory(call: Call, request: pb.SetHoleMemoryRequest) -> pb.SetHoleMemoryResponse:
    def work() -> None:
        skill = find_skill(call.app.store, request.skill)
        searches = any(step.primitive and step.primitive.search for step in skill.job.steps)
        if request.remember and not searches:
            raise InvalidInputError("has no step that searches for a hole", "skill")
        call.app.store.practices.set_memory(skill.kind, skill.name, request.remember)

    await call.app.workers.quick(work)
    return pb.SetHoleMemoryResponse()


def _coach(call: Call, request: pb.PracticeRequest) -> "Coach":
    from service.practice.coach import Coach  # the optimiser is slow to import

    app = call.app
    if which_of(request, "skill", "resume_id") == "skill":
        record = _new_record(app, request)
    else:
        for field, _ in request.ListFields():
            if field.name in ("settings", "stored_reset", "reset_job", "poses"):
                raise InvalidInputError("a practice resumes with its own; leave it out", field.name)
        record = app.store.practices.get(request.resume_id)
        check_understood(record)
        if record.state == practice_pb2.PRACTICE_STATE_FINISHED:
            raise NotReadyError(f"practice {record.id} has finished: {record.reason}")
    coach = Coach(app, call.caller, call.why_gone, record)
    if not record.HasField("reset") and app.config.robot not in (SIM, NONE):
        raise InvalidInputError(
            "an arm needs a reset job, which brings it and the parts back to the start",
            "stored_reset",
        )
    return coach


def _new_record(app: App, request: pb.PracticeRequest) -> PracticeRecord:
    id = f"practice-{secrets.token_hex(6)}"
    record = PracticeRecord(
        id=id, skill=request.skill, settings=request.settings, poses=request.poses
    )
    record.create_time.GetCurrentTime()
    if request.HasField("stored_reset") or request.HasField("reset_job"):
        field, message = which_of(request, "stored_reset", "reset_job"), request.reset_job
        if field == "stored_reset":
            message = app.store.jobs.get(*ref_of(request, field)).job
            check_understood(message, field)
        with within(field):
            reset = resolve(from_message(message, Job), app.store.lookup)
        record.reset.CopyFrom(to_message(reset, job_pb2.Job))
    return record


async def _record(app: App, request: Any) -> PracticeRecord:
    return _as_it_is(app, await app.workers.quick(app.store.practices.get, require(request, "id")))


def _is_running(app: App, id: str) -> bool:
    coach = _ACTIVE[app].coach if app in _ACTIVE else None
    return coach is not None and coach.record.id == id


def _as_it_is(app: App, record: PracticeRecord) -> PracticeRecord:
    if _is_running(app, record.id) and not record.HasField("finding"):
        record.state, record.reason = practice_pb2.PRACTICE_STATE_UNDER_WAY, ""
    return record
