"""Listing, showing and deleting what a service has stored."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.labels import label_words, parse_labels
from service.cli.output import JsonFlag, print_json, print_table, saving, say, warn
from service.cli.remote import DEFAULT_SERVER, ServerOption, skill_service
from skills.errors import InvalidInputError, NotFoundError

Kind = Annotated[Literal["primitive", "job", "run", "demonstration"], typer.Argument()]
Name = Annotated[str, typer.Argument(help="Its name, or a demonstration's id.")]
Version = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of a primitive or a job.")]


def list_stored(
    kind: Annotated[
        Literal["primitives", "jobs", "runs", "demonstrations"], typer.Argument()
    ] = "primitives",
    most: Annotated[int, typer.Option(min=1, help="How many, newest first.")] = 100,
    label: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Only runs with this label.")
    ] = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """List stored primitives, jobs, runs or demonstrations."""
    from compliant_skills.v1 import skill_service_pb2 as pb

    if label and kind != "runs":
        raise InvalidInputError("is for runs", "--label")
    only = {"labels": parse_labels(label)} if label else {}
    method = f"List{kind.title()}"
    found = getattr(pb, f"{method}Response")()
    entries = getattr(found, kind)
    with skill_service(server) as service:
        while not entries or (found.next_page_token and len(entries) < most):
            request = getattr(pb, f"{method}Request")(
                page_size=min(most - len(entries), 1000), page_token=found.next_page_token, **only
            )
            found.next_page_token = ""
            found.MergeFrom(getattr(service, method)(request))
            if not found.next_page_token:
                break
    if as_json:
        print_json(found)
        return
    rows = [dict(_columns(kind, entry)) for entry in entries]
    print_table(list(rows[0]), (list(row.values()) for row in rows)) if rows else say(f"No {kind}.")
    if found.next_page_token:
        warn(f"there are more than these {most}; raise --most to see them")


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


def _columns(kind: str, entry: Any) -> Iterator[tuple[str, object]]:
    from compliant_skills.v1 import run_pb2
    from service.cli.wording import enum_words, when

    if kind == "demonstrations":
        yield from (("id", entry.id), ("name", entry.name), ("samples", entry.samples))
        yield from (("seconds", f"{entry.duration_s:.1f}"), ("stored", when(entry.create_time)))
    elif kind == "runs":
        outcome = entry.result.outcome and enum_words(run_pb2.Outcome, entry.result.outcome)
        yield from (("name", entry.name), ("outcome", outcome or "under way"))
        yield from (("of", entry.subject), ("started", when(entry.start_time)))
        yield from (("by", entry.started_by), ("labels", label_words(entry.labels.items())))
    else:
        yield from (("name", entry.name), ("version", entry.version))
        yield "stored", when(entry.create_time)


def _describe(kind: str, response: Any) -> Iterator[str]:
    from sequencer.job import Job
    from service.cli import wording
    from service.formats.job_file import dump_job
    from service.messages import from_message
    from skills.learning.summary import describe_primitive
    from skills.primitive import Primitive

    if kind == "demonstration":
        yield from (f"{k:<9}{v}" for k, v in _columns("demonstrations", response.demonstration))
    elif kind == "run":
        run = response.run
        yield f"{run.subject}, started at {wording.when(run.start_time)} by {run.started_by}"
        if run.labels:
            yield f"Labels: {label_words(run.labels.items())}"
        yield from map(wording.attempt_words, run.result.attempts)
        yield wording.result_words(run.result) if run.HasField("result") else "It is under way."
    elif kind == "job":
        yield f"# {response.stored.ref.name}, version {response.stored.ref.version}"
        yield dump_job(from_message(response.stored.job, Job)).rstrip()
    else:
        stored = response.stored
        yield f"{stored.ref.name}, version {stored.ref.version}"
        if stored.HasField("learned"):
            yield wording.learned_words(stored.learned)
            yield from (f"Warning: {warning.message}" for warning in stored.learned.warnings)
        else:
            yield describe_primitive(from_message(stored.primitive, Primitive))
            yield wording.settings_of(stored.primitive)
