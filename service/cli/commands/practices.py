"""`cskill practices`, `cskill stats` and `cskill remember`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.output import JsonFlag, print_json, print_table, save_text, say, warn
from service.cli.remote import DEFAULT_SERVER, ServerOption, open_client
from service.cli.stored_skill import KindOption, Name, VersionOption, skill_ref, warn_unless_active

Id = Annotated[str, typer.Argument(help="As `cskill practices list` gives it.")]

app = typer.Typer(help="Review and adopt what practice has found.", no_args_is_help=True)


@app.command("list")
def list_practices(
    name: Annotated[str, typer.Argument(help="Only this skill's.")] = "",
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """List practices, newest first."""
    from compliant_skills.v1 import practice_service_pb2 as pb
    from service.reports.practice_words import skill_words, standing

    with open_client(server) as client:
        found = pb.ListPracticesResponse(practices=client.practice.records(name))
    if as_json:
        print_json(found)
    else:
        rows = ((each.id, skill_words(each.skill), standing(each)) for each in found.practices)
        print_table(("ID", "SKILL", "STATE"), rows)


@app.command()
def show(id: Id, as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Show a practice's finding, and what its candidate changes."""
    with open_client(server) as client:
        print_record(client.stub, client.practice.get(id), as_json)


@app.command()
def adopt(id: Id, as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Make a practice's candidate the next version of its skill."""
    with open_client(server) as client:
        print_record(client.stub, client.practice.adopt(id), as_json)


@app.command()
def report(
    id: Id,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html")] = Path(
        "report.html"
    ),
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Write a self-contained page that plots time and force by trial."""
    with open_client(server) as client:
        save_text(output, client.practice.report(id))


@app.command()
def delete(id: Id, server: ServerOption = DEFAULT_SERVER) -> None:
    """Delete a practice's record. Its runs and any adopted version stay."""
    with open_client(server) as client:
        client.practice.delete(id)
    say(f"Deleted {id}.")


def stats(
    name: Name,
    kind: KindOption = None,
    version: VersionOption = 0,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Show a skill's success rate, cycle time and peak force in production, and any drift."""
    from service.reports.practice_words import measures_words, skill_words

    with open_client(server) as client:
        found = client.practice.statistics(skill_ref(client, name, kind, version))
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
    with open_client(server) as client:
        client.practice.remember_holes(skill_ref(client, name, kind), not off)
    say(f"{name!r} {'no longer remembers' if off else 'now remembers'} where it finds its holes.")


def print_record(service: Any, record: Any, as_json: bool) -> None:
    from service.reports.practice_words import record_words

    print_json(record) if as_json else say(record_words(record))
    if record.adopted_version:
        ((field, ref),) = record.skill.ListFields()
        adopted = type(ref)(name=ref.name, version=record.adopted_version)
        warn_unless_active(service, field.name, adopted)
