"""What `learn` and `segment` learn from, and where their results go."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from service.cli.output import note, save_text
from service.cli.reading import ReadingOptions, read_files
from service.cli.remote import skill_service
from service.cli.stored_skill import JOB_SUFFIXES, warn_unless_active
from skills.errors import InvalidInputError

if TYPE_CHECKING:
    from sequencer.job import Job
    from skills.cell import CellLimits
    from skills.demonstration import Demonstration

_PAGE_SUFFIXES = (".html", ".htm")

IdsOption = Annotated[
    list[str] | None,
    typer.Option("--id", metavar="ID", help="Also learn from a demonstration in the service."),
]
SaveOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Store the result in the service.")
]
JobOption = Annotated[
    Path | None, typer.Option(metavar="FILE.yaml", help="Write a job file that runs the result.")
]
ReportOption = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a page that shows why.")
]


class Sources:
    """Recordings on this machine, followed by demonstrations in a service."""

    def __init__(
        self, files: Sequence[Path], ids: Sequence[str], reading: ReadingOptions, server: str
    ) -> None:
        if not (files or ids):
            raise InvalidInputError("give at least one recording, or --id")
        self._local = [each.demonstration for each in read_files(files, reading)]
        self._ids = ids
        self._server = server

    def __len__(self) -> int:
        return len(self._local) + len(self._ids)

    def demonstrations(self) -> list["Demonstration"]:
        if not self._ids:
            return self._local
        from service.cli.exchange import download_demonstration

        with skill_service(self._server) as service:
            return [*self._local, *(download_demonstration(service, id) for id in self._ids)]

    def signals(self) -> list[Sequence[Any]]:
        """The outputs that were set during each demonstration. A file has none."""
        from compliant_skills.v1.skill_service_pb2 import GetDemonstrationRequest

        changes: list[Sequence[Any]] = [()] * len(self._local)
        if self._ids:
            with skill_service(self._server) as service:
                answers = (
                    service.GetDemonstration(GetDemonstrationRequest(id=i)) for i in self._ids
                )
                changes += [answer.demonstration.signals for answer in answers]
        return changes

    def limits(self) -> "CellLimits | None":
        """Those of the cell in which the demonstrations are stored; None if all are files."""
        if not self._ids:
            return None
        from compliant_skills.v1.skill_service_pb2 import GetRobotStateRequest
        from service.messages import from_message
        from skills.cell import CellLimits, Limits

        with skill_service(self._server) as service:
            given = from_message(service.GetRobotState(GetRobotStateRequest()).state.limits, Limits)
        return CellLimits(**{k: v for k, v in vars(given).items() if v is not None})

    def learn_in_service(self, method: str, request: Any) -> Any:
        """Add the demonstrations to a named request, and send it."""
        from service.cli.exchange import uploaded
        from skills.names import checked_name

        checked_name(request.name, "--save")
        with skill_service(self._server) as service, uploaded(service, self._local) as new_ids:
            for id in (*new_ids, *self._ids):
                request.demonstrations.add(id=id)
            response = getattr(service, method)(request)
            kind = "primitive" if method == "LearnPrimitive" else "job"
            warn_unless_active(service, kind, response.ref)
        return response


def check_outputs(report: Path | None, job: Path | None) -> None:
    """Refuse to write over a recording, as `--report *.csv` would."""
    for flag, path, suffixes in (
        ("--report", report, _PAGE_SUFFIXES),
        ("--job", job, JOB_SUFFIXES),
    ):
        if path and path.suffix.lower() not in suffixes:
            raise InvalidInputError(
                f"needs a name that ends in {suffixes[0]}, but got {path}", flag
            )


def fail_to_run(problem: str, job: Path | None) -> NoReturn:
    unwritten = f", so {job} was not written" if job else ""
    note(f"error: the job cannot run{unwritten}: {problem}")
    raise typer.Exit(1)


def save_job_file(path: Path, job: "Job") -> None:
    from service.formats.job_file import dump_job

    save_text(path, dump_job(job, as_json=path.suffix.lower() == ".json"))
