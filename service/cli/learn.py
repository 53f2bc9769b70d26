"""`cskill learn`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli import learning_options as options
from service.cli.output import JsonFlag, print_json, save_text, say, warn, working
from service.cli.reading import ReadingOptions, read_files, with_reading_options
from service.cli.remote import DEFAULT_SERVER, ServerOption, skill_service
from skills.errors import InvalidInputError

if TYPE_CHECKING:
    from compliant_skills.v1.skill_service_pb2 import LearnPrimitiveResponse
    from skills.demonstration import Demonstration
    from skills.learning.settings import LearningSettings


@with_reading_options
def learn(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Recordings of one motion.")
    ] = None,
    frame: options.FrameOption = None,
    center: options.CenterOption = None,
    symmetry_axis: options.SymmetryOption = None,
    settings_file: options.SettingsOption = None,
    as_json: JsonFlag = False,
    report: options.ReportOption = None,
    job: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Write a job that runs the primitive.")
    ] = None,
    ids: Annotated[
        list[str] | None,
        typer.Option("--id", metavar="ID", help="Also learn from a demonstration in the service."),
    ] = None,
    save: Annotated[
        str | None, typer.Option(metavar="NAME", help="Store the primitive in the service.")
    ] = None,
    server: ServerOption = DEFAULT_SERVER,
    *,
    reading: ReadingOptions,
) -> None:
    """Learn a primitive from demonstrations. Needs no server, except for --id and --save."""
    from service.cli.exchange import download_demonstration
    from service.cli.wording import learned_words
    from service.messages import from_message
    from skills.learning.results import LearnedPrimitive

    if not (files or ids):
        raise InvalidInputError("give at least one recording, or --id")
    options.keep_inputs([*(files or ()), *reading.wrench_files], report=report, job=job)
    settings = options.learning_settings(settings_file, frame, center, symmetry_axis)
    demonstrations = [each.demonstration for each in read_files(files or [], reading)]
    uploads = list(demonstrations)
    if ids and (report or save is None):
        with skill_service(server) as service:
            demonstrations += [download_demonstration(service, id) for id in ids]
    with working("learning"):
        if save is None:
            response = _learn_here(demonstrations, settings)
        else:
            response = _learn_there(server, save, uploads, ids or [], settings)

    for warning in response.warnings:
        warn(warning.message)
    learned = from_message(response, LearnedPrimitive)
    if report:
        from service.reports.pages import primitive_page

        save_text(report, primitive_page(save or report.stem, learned, demonstrations, settings))
    if job:
        from sequencer.job import Job, Step
        from service.job_file import dump_job

        one_step = Job(steps=(Step(primitive=learned.primitive),))
        save_text(job, dump_job(one_step, as_json=job.suffix.lower() == ".json"))
    if as_json:
        print_json(response)
        return
    say(learned_words(response))
    if save is not None:
        say(f"Stored as {response.ref.name}, version {response.ref.version}.")


def _learn_here(
    demonstrations: Sequence["Demonstration"], settings: "LearningSettings"
) -> "LearnPrimitiveResponse":
    from compliant_skills.v1.skill_service_pb2 import LearnPrimitiveResponse
    from service.caches import use_compilation_cache
    from service.messages import to_message
    from skills.learning.learner import learn_primitive

    use_compilation_cache()
    return to_message(learn_primitive(demonstrations, settings), LearnPrimitiveResponse)


def _learn_there(
    server: str,
    name: str,
    uploads: Sequence["Demonstration"],
    ids: Sequence[str],
    settings: "LearningSettings",
) -> "LearnPrimitiveResponse":
    from compliant_skills.v1 import learning_pb2
    from compliant_skills.v1 import skill_service_pb2 as pb
    from service.cli.exchange import uploaded
    from service.messages import to_message
    from service.names import checked_name

    checked_name(name, "--save")
    with skill_service(server) as service, uploaded(service, uploads) as new_ids:
        request = pb.LearnPrimitiveRequest(
            name=name, settings=to_message(settings, learning_pb2.LearningSettings)
        )
        for id in (*new_ids, *ids):
            request.demonstrations.add(id=id)
        response: pb.LearnPrimitiveResponse = service.LearnPrimitive(request)
    return response
