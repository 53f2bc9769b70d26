"""Showing, reporting on and deleting what a service has stored."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.commands.listing import columns
from service.cli.labels import label_words
from service.cli.output import JsonFlag, print_json, saving, say
from service.cli.remote import DEFAULT_SERVER, ServerOption, skill_service
from skills.errors import InvalidInputError, NotFoundError

Kind = Annotated[Literal["primitive", "job", "run", "demonstration"], typer.Argument()]
Name = Annotated[str, typer.Argument(help="Its name, or a demonstration's id.")]
Version = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of a primitive or a job.")]


def show(
    kind: Kind,
    name: Name,
    version: Version = 0,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save a run's trace or a demonstration's samples."),
    ] = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Show a stored primitive, job, run or demonstration. A job is shown as its file."""
    if csv and kind in ("primitive", "job"):
        raise InvalidInputError("is for runs and demonstrations", "--csv")
    with skill_service(server) as service:
        response = _call(service, "Get", kind, name, version)
        if csv:
            (_save_trace if kind == "run" else save_demonstration)(service, name, csv)
    print_json(response) if as_json else say("\n".join(_describe(kind, response)))


def delete(
    kind: Kind, name: Name, version: Version = 0, server: ServerOption = DEFAULT_SERVER
) -> None:
    """Delete a run, a demonstration, or one version of a primitive or a job."""
    if kind in ("primitive", "job") and not version:
        raise InvalidInputError(
            f"is needed to delete a {kind}; see `cskill list {kind}s`", "--version"
        )
    with skill_service(server) as service:
        _call(service, "Delete", kind, name, version)


def report(
    kind: Annotated[Literal["primitive", "job", "run"], typer.Argument()],
    name: Annotated[str, typer.Argument()],
    version: Version = 0,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html")] = Path(
        "report.html"
    ),
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Write a self-contained page on a stored primitive, job or run."""
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.cli.exchange import save_stream

    subject: dict[str, Any] = {kind: {"name": name, "version": version}}
    request = pb.RenderReportRequest(**({"run_name": name} if kind == "run" else subject))
    with skill_service(server) as service:
        save_stream(output, service.RenderReport(request))


def save_demonstration(service: Any, id: str, path: Path) -> None:
    from robot_io.recordings import write_csv
    from service.cli.exchange import download_demonstration

    with saving(path) as scratch:
        write_csv(download_demonstration(service, id), scratch)


def _save_trace(service: Any, name: str, path: Path) -> None:
    import numpy as np

    from service.cli.exchange import download_trace
    from skills.trace import TRACE_COLUMNS

    rows = download_trace(service, name).rows
    if not len(rows):
        raise NotFoundError(f"run {name!r} has no trace: it never moved, or is past its retention")
    with saving(path) as scratch, scratch.open("w") as file:
        np.savetxt(file, rows, "%.10g", ",", header=",".join(TRACE_COLUMNS), comments="")


def _call(service: Any, verb: str, kind: str, name: str, version: int) -> Any:
    from compliant_skills.v1 import skill_service_pb2 as pb

    method = f"{verb}{kind.title()}"
    keys = {"run": {"run_name": name}, "demonstration": {"id": name}}
    fields = keys.get(kind, {"ref": {"name": name, "version": version}})
    return getattr(service, method)(getattr(pb, f"{method}Request")(**fields))


def _title(response: Any) -> str:
    from service.cli.wording import version_words

    response.listing.name = response.stored.ref.name  # an earlier release gives no listing
    response.listing.version = response.stored.ref.version
    return version_words(response.listing)


def _describe(kind: str, response: Any) -> Iterator[str]:
    from sequencer.job import Job
    from service.cli import wording
    from service.formats.job_file import dump_job
    from service.messages import from_message
    from skills.learning.summary import describe_primitive
    from skills.primitive import Primitive

    if kind == "demonstration":
        yield from (f"{k:<9}{v}" for k, v in columns("demonstrations", response.demonstration))
    elif kind == "run":
        run = response.run
        yield f"{run.subject}, started at {wording.when(run.start_time)} by {run.started_by}"
        if run.fingerprint:
            yield f"Fingerprint: {run.fingerprint}"
        if run.labels:
            yield f"Labels: {label_words(run.labels.items())}"
        yield from map(wording.attempt_words, run.result.attempts)
        yield wording.result_words(run.result) if run.HasField("result") else "It is under way."
    elif kind == "job":
        yield f"# {_title(response)}"
        yield dump_job(from_message(response.stored.job, Job)).rstrip()
    else:
        stored = response.stored
        yield _title(response)
        if stored.HasField("learned"):
            yield wording.learned_words(stored.learned)
            yield from (f"Warning: {warning.message}" for warning in stored.learned.warnings)
        else:
            yield describe_primitive(from_message(stored.primitive, Primitive))
            yield wording.settings_of(stored.primitive)
