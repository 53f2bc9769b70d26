"""`cskill learn`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli import learning_options as options
from service.cli import sources
from service.cli.output import JsonFlag, print_json, save_text, say, warn, working
from service.cli.reading import ReadingOptions, with_reading_options
from service.cli.remote import DEFAULT_SERVER, ServerOption

if TYPE_CHECKING:
    from compliant_skills.v1.skill_service_pb2 import LearnPrimitiveResponse
    from skills.cell import CellLimits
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
    keep_offset: options.KeepOffsetFlag = False,
    sensor_feels: options.SensorFeelsOption = None,
    uncertainty: options.UncertaintyOption = None,
    no_assembly: options.NoAssemblyFlag = False,
    settings_file: options.SettingsOption = None,
    as_json: JsonFlag = False,
    report: sources.ReportOption = None,
    job: sources.JobOption = None,
    ids: sources.IdsOption = None,
    save: sources.SaveOption = None,
    server: ServerOption = DEFAULT_SERVER,
    *,
    reading: ReadingOptions,
) -> None:
    """Learn a primitive from demonstrations. Needs no server, except for --id and --save."""
    from compliant_skills.v1 import learning_pb2
    from compliant_skills.v1.skill_service_pb2 import LearnPrimitiveRequest
    from sequencer.job import Job, Step
    from service.cli.wording import learned_words
    from service.messages import changes_to_message, from_message
    from skills.learning.results import LearnedPrimitive

    sources.check_outputs(report, job)
    settings = options.learning_settings(
        settings_file,
        frame,
        center,
        symmetry_axis,
        keep_offset,
        sensor_feels,
        uncertainty,
        no_assembly,
    )
    given = sources.Sources(files or (), ids or (), reading, server)
    with working("learning"):
        if save is None:
            response = _learn_here(given.demonstrations(), settings, given.limits())
        else:
            request = LearnPrimitiveRequest(
                name=save, settings=changes_to_message(settings, learning_pb2.LearningSettings)
            )
            response = given.learn_in_service("LearnPrimitive", request)

    for warning in response.warnings:
        warn(warning.message)
    learned = from_message(response, LearnedPrimitive)
    if report:
        from service.reports.pages import primitive_page

        page = primitive_page(save or report.stem, learned, given.demonstrations(), settings)
        save_text(report, page)
    runs = learned.primitive.goal is not None
    if job and runs:
        sources.save_job_file(job, Job(steps=(Step(primitive=learned.primitive),)))
    if as_json:
        print_json(response)
    else:
        say(learned_words(response))
        if save is not None:
            say(f"Stored as {response.ref.name}, version {response.ref.version}.")
    if job and not runs:
        remedies = " ".join(learned.advice.next_steps)
        sources.fail_to_run(f"step 1 has no direction and so no goal. {remedies}", job)


def _learn_here(
    demonstrations: Sequence["Demonstration"],
    settings: "LearningSettings",
    limits: "CellLimits | None",
) -> "LearnPrimitiveResponse":
    from compliant_skills.v1.skill_service_pb2 import LearnPrimitiveResponse
    from service.messages import to_message
    from service.ops.caches import use_compilation_cache
    from skills.learning.learner import learn_primitive

    use_compilation_cache()
    return to_message(learn_primitive(demonstrations, settings, limits), LearnPrimitiveResponse)
