"""Getting recordings, jobs, archives and backups into and out of a service."""

import os
from pathlib import Path
from typing import Annotated

import typer

from service.cli.output import JsonFlag, print_json, save_text, say, working
from service.cli.reading import ReadingOptions, RecordingFiles, read_files, with_reading_options
from service.cli.remote import DEFAULT_SERVER, ServerOption, located_in, skill_service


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
    print_json(response) if as_json else say(f"Stored as {name}, version {response.ref.version}.")


def export_skills(
    file: Annotated[Path, typer.Argument(metavar="FILE.json")],
    primitive: Annotated[list[str] | None, typer.Option(metavar="NAME")] = None,
    job: Annotated[list[str] | None, typer.Option(metavar="NAME")] = None,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Write primitives and jobs to a file, for another cell. Default: the latest of each."""
    from compliant_skills.v1 import job_pb2, library_pb2
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.formats.archive_file import dump_archive

    request = pb.ExportSkillsRequest(
        primitives=[job_pb2.PrimitiveRef(name=name) for name in primitive or ()],
        jobs=[library_pb2.JobRef(name=name) for name in job or ()],
    )
    with skill_service(server) as service:
        save_text(file, dump_archive(service.ExportSkills(request).archive))


def import_skills(
    file: Annotated[Path, typer.Argument(metavar="FILE.json")],
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Store the primitives and jobs of an exported file. Nothing is overwritten."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.formats.archive_file import read_archive

    request = pb.ImportSkillsRequest(archive=read_archive(file))
    with skill_service(server) as service:
        response = service.ImportSkills(request)
    if as_json:
        print_json(response)
        return
    for kind, refs in (("Primitive", response.primitives), ("Job", response.jobs)):
        for ref in refs:
            say(f"{kind} {ref.name} is version {ref.version} here.")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE.sqlite")],
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Copy the whole database while the service goes on serving."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.cli.exchange import save_stream
    from skills.errors import InvalidInputError

    if os.path.exists(f"{os.path.realpath(file)}-wal"):  # noqa: PTH110  (Path.exists raises on a long name)
        raise InvalidInputError(f"{file} is a database in use; give another name")
    with skill_service(server) as service, working("copying"):
        save_stream(file, service.Backup(pb.BackupRequest()))
