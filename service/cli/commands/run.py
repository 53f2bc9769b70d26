"""`cskill run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.labels import parse_labels
from service.cli.output import JsonFlag, note, print_json, say, warn
from service.cli.remote import (
    DEFAULT_SERVER,
    HeartbeatOption,
    ServerOption,
    located_in,
    open_client,
)
from service.cli.stored_skill import JOB_SUFFIXES, KindOption, VersionOption, skill_ref
from skills.errors import InvalidInputError


def run(
    target: Annotated[
        str,
        typer.Argument(metavar="NAME|FILE", help="A stored primitive or job, or a job file."),
    ],
    kind: KindOption = None,
    version: VersionOption = 0,
    run_name: Annotated[
        str, typer.Option(help="Name the run. The same name never moves the arm twice.")
    ] = "",
    speed: Annotated[float, typer.Option(help="The share of its speeds, 0.05 to 1.")] = 1.0,
    max_force: Annotated[
        float | None, typer.Option(metavar="N", help="Tighten the cell's force limit.")
    ] = None,
    pose: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=x,y,z,qx,qy,qz,qw",
            help="One of the job's poses, in the base, in metres; or NAME=@WAYPOINT.",
        ),
    ] = None,
    from_step: Annotated[str, typer.Option(metavar="NAME", help="Start at this step.")] = "",
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Store this with the run, such as serial=A123."),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check; move nothing.")] = False,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Run a primitive or a job. Ctrl-C brings the arm to a hold. Exits with 1 if the run fails."""
    from compliant_skills.v1 import job_pb2, limits_pb2
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.cli.exchange import follow
    from service.cli.poses import named_poses
    from service.formats.job_file import read_job

    labels = parse_labels(label)
    is_file = kind is None and target.lower().endswith(JOB_SUFFIXES)
    file = read_job(Path(target)) if is_file else None
    with located_in(file), open_client(server, heartbeat_timeout_s=heartbeat_timeout) as client:
        limits = limits_pb2.Limits(max_force_n=max_force)
        skill = file.message if file else skill_ref(client, target, kind, version)
        call: dict[str, Any] = {"poses": named_poses(pose or (), client), "from_step": from_step}
        if check:
            what: dict[str, Any] = {"job" if file else "stored": skill}
            what = {"job": {"steps": [what]}} if isinstance(skill, job_pb2.PrimitiveRef) else what
            response = client.stub.ValidateJob(pb.ValidateJobRequest(limits=limits, **what, **call))
            _report_problems(response, file, as_json)
            return
        call["labels"] = labels
        result = follow(
            client.start(skill, run_name=run_name, speed_override=speed, limits=limits, **call)
        )
    finish(result, as_json)


def finish(result: Any, as_json: bool) -> None:
    from compliant_skills.v1 import run_pb2
    from service.cli.wording import result_words

    if as_json:
        print_json(result)
    else:
        say(result_words(result))
    if result.outcome != run_pb2.OUTCOME_GOAL_REACHED:
        raise typer.Exit(1)


def _report_problems(response: Any, file: Any, as_json: bool) -> None:
    if as_json:
        print_json(response)
    elif not response.problems:
        say("No problems in this cell.")
    for problem in response.problems:
        error = InvalidInputError(problem.message, problem.field)
        note(f"error: {file.locate(error) if file else error}")
    for warning in response.warnings:
        doubt = InvalidInputError(warning.message, warning.field)
        warn(str(file.locate(doubt) if file else doubt))
    if response.problems:
        raise typer.Exit(2)
