"""Running primitives and jobs."""

import re
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any, TypeVar

from compliant_skills.v1 import job_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from sequencer.job import OVERRIDES, Job, Step
from sequencer.program import plan
from sequencer.references import resolve
from sequencer.validation import find_problems
from sequencer.warnings import find_warnings
from service.app import App
from service.messages import check_understood, from_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import heartbeat_timeout_s, read, ref_of, speed_override, which_of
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
            subject = f"primitive {ref.name} version {ref.version}" if ref else "a primitive"
            return _plan(call.app, job, request, subject)
        except SkillError as error:  # the request has the step's fields, but no list of steps
            raise type(error)(error.problem, re.sub(r"^steps\[0\]\.?", "", error.field)) from None

    return run(call, request.run_name, make_plan, pb.ExecutePrimitiveResponse)


@rpc(pb, "ExecuteSequence", Lane.CONTROL)
def execute_sequence(
    call: Call, request: pb.ExecuteSequenceRequest
) -> AsyncGenerator[pb.ExecuteSequenceResponse, None]:
    def make_plan() -> Plan:
        message, subject = _job_of(call.app, request)
        with within("job"):
            job = resolve(from_message(message, Job), call.app.store.lookup)
        try:
            return _plan(call.app, job, request, subject)
        except SkillError as error:
            inside = error.field.startswith(("steps", "recoveries"))
            with within("job" if inside else ""):
                raise

    return run(call, request.run_name, make_plan, pb.ExecuteSequenceResponse)


@rpc(pb, "ValidateJob", read_only=True, strict=True)
async def validate_job(call: Call, request: pb.ValidateJobRequest) -> pb.ValidateJobResponse:
    def work() -> tuple[list[SkillError], list[SkillError]]:
        message, _ = _job_of(call.app, request)
        limits = read(request, "limits", Limits)
        try:
            job = from_message(message, Job)
        except (InvalidInputError, TooLargeError) as error:
            return [error], []
        cell, lookup = call.app.arm.cell, call.app.store.lookup
        problems = find_problems(job, cell, lookup, limits)
        return problems, [] if problems else find_warnings(job, cell, lookup)

    problems, warnings = await call.app.workers.quick(work)
    return pb.ValidateJobResponse(
        problems=[pb.Problem(field=each.field, message=each.problem) for each in problems],
        warnings=[pb.Problem(field=each.field, message=each.problem) for each in warnings],
    )


async def run(
    call: Call, name: str, make_plan: Callable[[], Plan], kind: Callable[..., Response]
) -> AsyncGenerator[Response, None]:
    name = name_or(name, new_run_name(), "run_name")
    updates = call.app.runner.execute(name, call.caller, make_plan, call.why_gone)
    async with aclosing(updates):
        async for update in updates:
            yield as_response(update, kind)


def as_response(update: Update, kind: Callable[..., Response]) -> Response:
    return kind(result=update) if isinstance(update, run_pb2.RunResult) else kind(progress=update)


def _job_of(app: App, request: Any) -> tuple[job_pb2.Job, str]:
    if which_of(request, "stored", "job") == "job":
        return request.job, "a job"
    stored = app.store.jobs.get(*ref_of(request, "stored"))
    check_understood(stored.job, "stored")
    return stored.job, f"job {stored.ref.name} version {stored.ref.version}"


def _plan(app: App, job: Job, request: Any, subject: str) -> Plan:
    program = plan(job, app.arm.cell, read(request, "limits", Limits))
    return Plan(
        program=program,
        limits=program.limits,
        speed_override=speed_override(request),
        heartbeat_timeout_s=heartbeat_timeout_s(request),
        subject=subject,
    )
