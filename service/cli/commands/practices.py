"""`cskill practices`, `cskill stats` and `cskill remember`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.cli.commands.run import _kind_of
from service.cli.output import JsonFlag, print_json, print_table, say, warn
from service.cli.remote import DEFAULT_SERVER, ServerOption, open_client

if TYPE_CHECKING:
    from compliant_skills import Client

KindOption = Annotated[
    Literal["primitive", "job"] | None, typer.Option(help="Which, if both have that name.")
]
VersionOption = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Default: the latest.")]
Name = Annotated[str, typer.Argument(help="A stored primitive or job.")]
Id = Annotated[str, typer.Argument(help="As `cskill practices list` gives it.")]

app = typer.Typer(help="Review and adopt what practice has found.", no_args_is_help=True)


def practice_service(client: "Client") -> Any:
    from compliant_skills.v1.practice_service_pb2_grpc import PracticeServiceStub

    return PracticeServiceStub(client.channel)  # type: ignore[no-untyped-call]


def skill_ref(client: "Client", name: str, kind: str | None, version: int = 0) -> Any:
    from compliant_skills.v1.practice_pb2 import SkillRef

    ref: dict[str, Any] = {kind or _kind_of(client.stub, name): {"name": name, "version": version}}
    return SkillRef(**ref)


@app.command("list")
def list_practices(
    name: Annotated[str, typer.Argument(help="Only this skill's.")] = "",
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """List practices, newest first."""
    from compliant_skills.v1 import practice_service_pb2 as pb
    from service.reports.practice_words import skill_words, standing

    found, request = pb.ListPracticesResponse(), pb.ListPracticesRequest(skill_name=name)
    with open_client(server) as client:
        while True:
            page = practice_service(client).ListPractices(request)
            found.practices.extend(page.practices)
            if not page.next_page_token:
                break
            request.page_token = page.next_page_token
    if as_json:
        print_json(found)
    else:
        rows = ((each.id, skill_words(each.skill), standing(each)) for each in found.practices)
        print_table(("ID", "SKILL", "STATE"), rows)


@app.command()
def show(id: Id, as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Show a practice's finding, and what its candidate changes."""
    from compliant_skills.v1 import practice_service_pb2 as pb

    with open_client(server) as client:
        _print(practice_service(client).GetPractice(pb.GetPracticeRequest(id=id)), as_json)


@app.command()
def adopt(id: Id, as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Make a practice's candidate the next version of its skill."""
    from compliant_skills.v1 import practice_service_pb2 as pb

    with open_client(server) as client:
        _print(practice_service(client).AdoptPractice(pb.AdoptPracticeRequest(id=id)), as_json)


@app.command()
def report(
    id: Id,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html")] = Path(
        "report.html"
    ),
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Write a self-contained page that plots time and force by trial."""
    from compliant_skills.v1 import practice_service_pb2 as pb
    from service.cli.exchange import save_stream

    with open_client(server) as client:
        request = pb.RenderPracticeReportRequest(id=id)
        save_stream(output, practice_service(client).RenderPracticeReport(request))


@app.command()
def delete(id: Id, server: ServerOption = DEFAULT_SERVER) -> None:
    """Delete a practice's record. Its runs and any adopted version stay."""
    from compliant_skills.v1 import practice_service_pb2 as pb

    with open_client(server) as client:
        practice_service(client).DeletePractice(pb.DeletePracticeRequest(id=id))
    say(f"Deleted {id}.")


def stats(
    name: Name,
    kind: KindOption = None,
    version: VersionOption = 0,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Show a skill's success rate, cycle time and peak force in production, and any drift."""
    from compliant_skills.v1 import practice_service_pb2 as pb
    from service.reports.practice_words import measures_words, skill_words

    with open_client(server) as client:
        request = pb.GetSkillStatisticsRequest(skill=skill_ref(client, name, kind, version))
        found = practice_service(client).GetSkillStatistics(request).statistics
    if as_json:
        print_json(found)
    else:
        say(f"{skill_words(found.skill)}: {measures_words(found.measures)}.")
        if found.remembers_holes:
            say("It remembers where it last found its holes.")
    for drift in found.drifts:
        warn(f"drift: {drift.description}")


def remember(
    name: Name,
    off: Annotated[bool, typer.Option("--off", help="Forget, and remember no more.")] = False,
    kind: KindOption = None,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Have a skill's insertions go first to where their last run found the hole."""
    from compliant_skills.v1 import practice_service_pb2 as pb

    with open_client(server) as client:
        request = pb.SetHoleMemoryRequest(skill=skill_ref(client, name, kind), remember=not off)
        practice_service(client).SetHoleMemory(request)
    say(f"{name!r} {'no longer remembers' if off else 'now remembers'} where it finds its holes.")


def _print(response: Any, as_json: bool) -> None:
    from service.reports.practice_words import record_words

    if as_json:
        print_json(response.practice)
    else:
        say(record_words(response.practice))
