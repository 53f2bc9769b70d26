"""Running primitives and jobs."""

import re
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import replace
from typing import Any, TypeVar

from compliant_skills.v1 import job_pb2, library_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from sequencer.going_on import Situation, first_place
from sequencer.job import OVERRIDES, Job, Step
from sequencer.program import plan
from sequencer.references import resolve
from sequencer.validation import find_problems
from sequencer.warnings import find_warnings
from service.app import App
from service.messages import check_understood, from_message
from service.practice.production import recalled
from service.practice.skill import subject_of
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import (
    heartbeat_timeout_s,
    labels_of,
    poses_of,
    read,
    ref_of,
    speed_override,
    which_of,
)
from service.runs.history import unfinished_attempts
from service.runs.live_run import Plan, Update
from service.runs.runner import new_run_name
from skills.cell import Limits
from skills.errors import InvalidInputError, SkillError, TooLargeError, within
from skills.names import name_or

Response = TypeVar("Response")


@rpc(pb, "ExecutePrimitive", Lane.CONTROL)
def execute_primitive(
    call: Call, request: pb.ExecutePrimitiveRequest
) -> AsyncGenerator[pb.ExecutePrimitiveResponse, None]:
    def make_plan() -> Plan:
        which_of(request, "stored", "primitive")
        fields = ("stored", "primitive", "timeout_s", *OVERRIDES)
        given = {field.name: value for field, value in request.ListFields() if field.name in fields}
        job = Job(steps=(from_message(job_pb2.Step(**given), Step),))
        try:
            job = resolve(job, call.app.store.lookup)
            ref = job.steps[0].copied_from
            named = call.app.store.primitives.listing(ref.name, ref.version) if ref else None
            return _skill_plan(call.app, job, request, "primitive", named)
        except SkillError as error:  # the request has the step's fields, but no list of steps
            raise type(error)(error.problem, re.sub(r"^steps\[0\]\.?", "", error.field)) from None

    return run(call, request.run_name, make_plan, pb.ExecutePrimitiveResponse, request)


@rpc(pb, "ExecuteSequence", Lane.CONTROL)
def execute_sequence(
    call: Call, request: pb.ExecuteSequenceRequest
) -> AsyncGenerator[pb.ExecuteSequenceResponse, None]:
    def make_plan() -> Plan:
        app, poses = call.app, poses_of(request)
        message, ref = _job_of(app, request)
        named = app.store.jobs.listing(ref.name, ref.version) if ref.name else None
        with within("job"):
            job = resolve(from_message(message, Job), app.store.lookup)
        situation = _situation(app, job) if request.from_step else None
        try:
            planned = _skill_plan(
                app,
                job,
                request,
                "job",
                named,
                poses=poses,
                from_step=request.from_step,
                situation=situation,
            )
        except SkillError as error:
            inside = error.field.startswith(("steps", "recoveries", "on_stop"))
            with within("job" if inside else ""):
                raise
        recorded = {"job_name": ref.name, "job_version": ref.version, "poses": request.poses}
        recorded["from_step"] = request.from_step
        return replace(planned, recorded=planned.recorded | recorded)

    return run(call, request.run_name, make_plan, pb.ExecuteSequenceResponse, request)


@rpc(pb, "ValidateJob", read_only=True, strict=True)
async def validate_job(call: Call, request: pb.ValidateJobRequest) -> pb.ValidateJobResponse:
    def work() -> tuple[list[SkillError], list[SkillError]]:
        message, _ = _job_of(call.app, request)
        limits, poses = read(request, "limits", Limits), poses_of(request)
        try:
            job = from_message(message, Job)
            if request.from_step:
                first_place(job, request.from_step)
        except (InvalidInputError, TooLargeError) as error:
            return [error], []
        cell, lookup = call.app.arm.cell, call.app.store.lookup
        problems = find_problems(job, cell, lookup, limits, poses or None)
        return problems, [] if problems else find_warnings(job, cell, lookup)

    problems, warnings = await call.app.workers.quick(work)
    return pb.ValidateJobResponse(
        problems=[pb.Problem(field=each.field, message=each.problem) for each in problems],
        warnings=[pb.Problem(field=each.field, message=each.problem) for each in warnings],
    )


async def run(
    call: Call,
    name: str,
    make_plan: Callable[[], Plan],
    kind: Callable[..., Response],
    request: Any = None,
) -> AsyncGenerator[Response, None]:
    name = name_or(name, new_run_name(), "run_name")
    updates = call.app.runner.execute(name, call.caller, make_plan, call.why_gone, request)
    async with aclosing(updates):
        async for update in updates:
            yield as_response(update, kind)


def as_response(update: Update, kind: Callable[..., Response]) -> Response:
    return kind(result=update) if isinstance(update, run_pb2.RunResult) else kind(progress=update)


def _job_of(app: App, request: Any) -> tuple[job_pb2.Job, library_pb2.JobRef]:
    if which_of(request, "stored", "job") == "job":
        return request.job, library_pb2.JobRef()
    stored = app.store.jobs.get(*ref_of(request, "stored"))
    check_understood(stored.job, "stored")
    return stored.job, stored.ref


def _situation(app: App, job: Job) -> Situation:
    app.runner.check_idle()  # or the run under way would pass for one that was cut off
    state = app.arm.state
    attempts = unfinished_attempts(app.store.runs, job)
    return Situation(tool=state.tool, set_by=state.set_by, attempts=attempts)


def _skill_plan(
    app: App, job: Job, request: Any, kind: str, named: library_pb2.Listing | None, **call: Any
) -> Plan:
    """Of a primitive or a job, which is `named` if it is a stored one."""
    recorded: dict[str, Any] = {"kind": f"RUN_KIND_{kind.upper()}", "labels": labels_of(request)}
    subject = f"a {kind}"
    if app.config.fail_uncertain_seats:
        job = replace(job, fail_uncertain_seats=True)
    if named is not None:
        subject = subject_of(kind, named.name, named.version)
        job = recalled(app.store, job, kind, named)
        recorded |= {"skill_name": named.name, "skill_version": named.version}
        recorded["fingerprint"] = named.fingerprint
    return replace(plan_for(app, job, request, subject, **call), recorded=recorded)


def plan_for(app: App, job: Job, request: Any, subject: str, **call: Any) -> Plan:
    """`call` are the keywords of `plan`."""
    program = plan(job, app.arm.cell, read(request, "limits", Limits), **call)
    return Plan(
        program=program,
        limits=program.limits,
        speed_override=speed_override(request),
        heartbeat_timeout_s=heartbeat_timeout_s(request),
        subject=subject,
    )
