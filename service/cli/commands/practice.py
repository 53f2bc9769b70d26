"""`cskill practice`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.commands.practices import KindOption, VersionOption, practice_service, skill_ref
from service.cli.commands.run import JOB_SUFFIXES
from service.cli.output import JsonFlag, note, print_json, say
from service.cli.remote import DEFAULT_SERVER, HeartbeatOption, ServerOption, open_client
from skills.errors import InvalidInputError, NotFoundError

_BEATS_PER_TIMEOUT = 4


def practice(
    name: Annotated[str, typer.Argument(help="A stored primitive or job.")],
    runs: Annotated[
        int | None, typer.Option(min=10, max=1000, metavar="N", help="The most trials. Default 60.")
    ] = None,
    reset: Annotated[
        str | None,
        typer.Option(
            metavar="JOB",
            help="A stored job or a job file that goes back to the start after each trial. "
            "Without it, a simulated cell resets its scene with a fresh start error.",
        ),
    ] = None,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Make a better candidate the next version at once.")
    ] = False,
    aim: Annotated[
        Literal["time", "force"] | None, typer.Option(help="What to lower. Default: time.")
    ] = None,
    max_force: Annotated[
        float | None,
        typer.Option(metavar="N", help="The most force allowed. Default: no more than before."),
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="KNOB", help="Leave this knob alone.")
    ] = None,
    pose: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=x,y,z,qx,qy,qz,qw", help="As for `cskill run`."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    resume: Annotated[
        bool, typer.Option("--resume", help="Take up this skill's latest practice again.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the report there.")
    ] = None,
    kind: KindOption = None,
    version: VersionOption = 0,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Run a skill again and again, and tune it to be quicker or gentler.

    Ctrl-C brings the arm to a hold. Exits with 1 if the practice stops before it has a finding.
    """
    from compliant_skills.v1 import practice_pb2
    from compliant_skills.v1 import practice_service_pb2 as pb
    from service.cli.exchange import save_stream
    from service.cli.poses import named_poses
    from service.formats.job_file import read_job
    from service.reports.practice_words import record_words

    if resume and (runs or reset or aim or max_force or keep or pose or seed or version):
        raise InvalidInputError("a practice resumes with its own settings and reset", "--resume")
    with open_client(server) as client:
        service, skill = practice_service(client), skill_ref(client, name, kind, version)
        fields: dict[str, Any] = {"adopt": adopt, "heartbeat_timeout_s": heartbeat_timeout}
        if resume:
            fields["resume_id"] = _latest(service, name, skill)
        else:
            settings = {"runs": runs, "max_force_n": max_force, "keep": keep, "seed": seed}
            fields["settings"] = settings | {"aim": aim and f"PRACTICE_AIM_{aim.upper()}"}
            fields |= {"skill": skill, "poses": named_poses(pose or (), client)}
        if reset is not None and reset.lower().endswith(JOB_SUFFIXES):
            fields["reset_job"] = read_job(Path(reset)).message
        elif reset is not None:
            fields["stored_reset"] = {"name": reset}
        record = _follow(service, pb.PracticeRequest(**fields))
        if as_json:
            print_json(record)
        else:
            say(record_words(record))
        if report is not None:
            request = pb.RenderPracticeReportRequest(id=record.id)
            save_stream(report, service.RenderPracticeReport(request))
    if record.state != practice_pb2.PRACTICE_STATE_FINISHED:
        raise typer.Exit(1)


def _latest(service: Any, name: str, skill: Any) -> str:
    from compliant_skills.v1 import practice_service_pb2 as pb

    for record in service.ListPractices(pb.ListPracticesRequest(skill_name=name)).practices:
        if record.skill.HasField("job") == skill.HasField("job"):
            return str(record.id)
    raise NotFoundError(f"{name!r} has not been practised, so there is nothing to resume")


def _follow(service: Any, request: Any) -> Any:
    """Note each trial. Leaving early, as on Ctrl-C, cancels the call, which stops the arm."""
    from service.reports.practice_words import trial_words

    call = service.Practice(request)
    try:
        started = next(call).started
        note(f"{started.id}: {len(started.trials)} of at most {started.settings.runs} trials done")
        with _beating(service, started.id, request.heartbeat_timeout_s):
            for update in call:
                if update.HasField("trial"):
                    note(trial_words(update.trial, started.settings.runs))
        return update.result
    finally:
        call.cancel()


@contextmanager
def _beating(service: Any, id: str, timeout_s: float) -> Iterator[None]:
    import grpc

    from compliant_skills.v1 import practice_service_pb2 as pb

    def beat() -> None:
        while not over.wait(timeout_s / _BEATS_PER_TIMEOUT):
            with suppress(grpc.RpcError, ValueError):  # ValueError: the channel has closed
                request = pb.PracticeHeartbeatRequest(id=id)
                service.PracticeHeartbeat(request, timeout=timeout_s / 2)

    over = threading.Event()
    if timeout_s:
        threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        over.set()
