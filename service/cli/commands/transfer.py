"""Getting recordings, jobs, archives and backups into and out of a service."""

import os
from pathlib import Path
from typing import Annotated

import typer

from service.cli.output import JsonFlag, print_json, save_text, say, warn, working
from service.cli.reading import ReadingOptions, RecordingFiles, read_files, with_reading_options
from service.cli.remote import DEFAULT_SERVER, ServerOption, located_in, open_client, skill_service
from service.cli.stored_skill import MAX_VERSION, skill_ref, warn_unless_active
from skills.errors import InvalidInputError


@with_reading_options
def import_recordings(
    files: RecordingFiles,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
    *,
    reading: ReadingOptions,
) -> None:
    """Store recordings in the service, as demonstrations."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.cli.exchange import upload

    recordings = read_files(files, reading, judge_wrench=True)
    with skill_service(server) as service, working("uploading"):
        stored = [upload(service, recording.demonstration) for recording in recordings]
    if as_json:
        print_json(pb.ListDemonstrationsResponse(demonstrations=stored))
    else:
        say("\n".join(f"Stored {info.name} as {info.id}." for info in stored))


def save_job(
    name: Annotated[str, typer.Argument()],
    file: Annotated[Path, typer.Argument(help="YAML or JSON.")],
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Store a job file in the service, as the next version of a name."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.formats.job_file import read_job

    job = read_job(file)
    with located_in(job), skill_service(server) as service:
        response = service.SaveJob(pb.SaveJobRequest(name=name, job=job.message))
        warn_unless_active(service, "job", response.ref)
    print_json(response) if as_json else say(f"Stored as {name}, version {response.ref.version}.")


def export_skills(
    file: Annotated[Path, typer.Argument(metavar="FILE.json")],
    primitive: Annotated[list[str] | None, typer.Option(metavar="NAME")] = None,
    job: Annotated[list[str] | None, typer.Option(metavar="NAME")] = None,
    version: Annotated[
        int, typer.Option(min=0, max=MAX_VERSION, help="Of the one that is named. Default: active.")
    ] = 0,
    waypoint: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this waypoint. Default: all.")
    ] = None,
    no_waypoints: Annotated[bool, typer.Option("--no-waypoints", help="Leave them out.")] = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Write primitives, jobs and waypoints to a file, for another cell. Default: all that run."""
    from service.formats.archive_file import dump_archive

    named = [("primitive", name) for name in primitive or ()] + [("job", n) for n in job or ()]
    if version and len(named) != 1:
        raise InvalidInputError("needs exactly one --primitive or --job", "--version")
    if waypoint and no_waypoints:
        raise InvalidInputError("goes without --waypoint", "--no-waypoints")
    with open_client(server) as client:
        refs = [skill_ref(client, name, kind, version) for kind, name in named]
        archive = client.library.export_skills(refs, () if no_waypoints else waypoint or None)
    save_text(file, dump_archive(archive))


def import_skills(
    file: Annotated[Path, typer.Argument(metavar="FILE.json")],
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Store the primitives, jobs and waypoints of an exported file. Nothing is overwritten."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.formats.archive_file import read_archive

    archive, lines = read_archive(file), []
    with open_client(server) as client:
        response = client.library.import_skills(archive)
        for kind in ("primitive", "job"):
            method, refs = f"Get{kind.title()}", getattr(response, f"{kind}s")
            for ref, there in zip(refs, getattr(archive, f"{kind}s"), strict=True):
                here = getattr(client.stub, method)(getattr(pb, f"{method}Request")(ref=ref))
                line = f"{kind.title()} {ref.name} is version {ref.version} here"
                if ref.version != there.ref.version:
                    line += f" ({there.ref.version} in the file)"
                if here.listing.fingerprint:
                    line += f", with the fingerprint {here.listing.fingerprint}"
                lines.append(f"{line}.")
            for ref in {ref.name: ref for ref in refs}.values():
                warn_unless_active(client.stub, kind, ref)
    if response.waypoints:
        lines.append(f"Waypoints, to be checked in this cell: {', '.join(response.waypoints)}.")
    print_json(response) if as_json else say("\n".join(lines))
    for name in response.differing_waypoints:
        warn(f"waypoint {name!r} is another pose in this cell, and stays as it is")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE.sqlite")],
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Copy the whole database while the service goes on serving."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.cli.exchange import save_stream

    if os.path.exists(f"{os.path.realpath(file)}-wal"):  # noqa: PTH110  (Path.exists raises on a long name)
        raise InvalidInputError(f"{file} is a database in use; give another name")
    with skill_service(server) as service, working("copying"):
        save_stream(file, service.Backup(pb.BackupRequest()))
