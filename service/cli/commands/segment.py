"""`cskill segment`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli import learning_options as options
from service.cli import sources
from service.cli.output import JsonFlag, print_json, print_table, save_text, say, warn, working
from service.cli.reading import ReadingOptions, with_reading_options
from service.cli.remote import DEFAULT_SERVER, ServerOption
from skills.errors import InvalidInputError

if TYPE_CHECKING:
    from compliant_skills.v1.skill_service_pb2 import LearnSequenceResponse
    from skills.learning.segmentation.values import SegmentationSettings
    from skills.learning.settings import LearningSettings


@with_reading_options
def segment(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Uncut recordings of one job.")
    ] = None,
    cuts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="T1,T2,...",
            help="Seconds at which a recording's steps meet, `none` for one step, or `auto`. "
            "Once per recording, in order; the rest are cut to match.",
        ),
    ] = None,
    min_step: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Briefer motion is not a step. Default: 0.4."),
    ] = None,
    min_travel: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="The least travel of a step. Default: 0.003."),
    ] = None,
    min_rotation: Annotated[
        float | None,
        typer.Option(metavar="RADIANS", help="The least turn of a step. Default: 0.1."),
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
    """Learn a job from uncut demonstrations. Needs no server, except for --id and --save.

    Exits with 1 if a step has no direction, so that the job cannot run.
    """
    from compliant_skills.v1 import learning_pb2, segmentation_pb2
    from compliant_skills.v1.skill_service_pb2 import LearnSequenceRequest
    from sequencer.job import Job
    from service.messages import changes_to_message, from_message
    from skills.learning.segmentation.values import LearnedSequence

    sources.check_outputs(report, job)
    learning = options.learning_settings(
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
    settings = _settings(
        cuts or [],
        len(given),
        min_step_s=min_step,
        min_travel_m=min_travel,
        min_rotation_rad=min_rotation,
    )
    with working("cutting and learning"):
        if save is None:
            response = _learn_here(given, settings, learning)
        else:
            request = LearnSequenceRequest(
                name=save,
                settings=changes_to_message(learning, learning_pb2.LearningSettings),
                segmentation=changes_to_message(settings, segmentation_pb2.SegmentationSettings),
            )
            response = given.learn_in_service("LearnSequence", request)

    learned = from_message(response.learned, LearnedSequence)
    problem = learned.why_it_cannot_run
    for warning in learned.warnings:
        if warning not in problem:
            warn(warning)
    for number, step in enumerate(response.learned.steps, start=1):
        for doubt in step.warnings:
            warn(f"step {number}: {doubt.message}")
    chained = from_message(response.job, Job)
    if report:
        from service.reports.pages import job_page

        page = job_page(save or report.stem, chained, learned, given.demonstrations(), learning)
        save_text(report, page)
    if job and not problem:
        sources.save_job_file(job, chained)
    if as_json:
        print_json(response.learned)
    else:
        _describe(response)
    if problem:
        sources.fail_to_run(problem, job)


def _settings(cuts: Sequence[str], count: int, **least: Any) -> "SegmentationSettings":
    from skills.learning.segmentation.values import Cuts, SegmentationSettings

    if len(cuts) > count:
        raise InvalidInputError(
            f"is given {len(cuts)} times for {count} recordings; give it at most once for each, "
            "with commas between its times",
            "--cuts",
        )
    given = []
    for index, text in enumerate(cuts):
        if text == "auto":
            continue
        try:
            times_s = () if text == "none" else tuple(map(float, text.split(",")))
            given.append(Cuts(demonstration=index, times_s=times_s))
        except ValueError:
            raise InvalidInputError(
                f"must be seconds, such as 2.5,6, or none, or auto: {text!r}", "--cuts"
            ) from None
        except InvalidInputError as error:
            raise InvalidInputError(error.problem, "--cuts") from None
    return SegmentationSettings(
        cuts=tuple(given), **{name: value for name, value in least.items() if value is not None}
    )


def _learn_here(
    given: sources.Sources, settings: "SegmentationSettings", learning: "LearningSettings"
) -> "LearnSequenceResponse":
    from service.formats.learned_job import learned_job, signal_times_s
    from service.ops.caches import use_compilation_cache
    from skills.learning.segmentation import learn_sequence

    use_compilation_cache()
    demonstrations = given.demonstrations()
    changes = given.signals()
    times_s = signal_times_s(demonstrations, changes)
    learned = learn_sequence(demonstrations, settings, learning, given.limits(), signals_s=times_s)
    return learned_job(learned, demonstrations, changes)


def _describe(response: "LearnSequenceResponse") -> None:
    from service.cli.wording import learned_words

    def row(shown: Any) -> tuple[object, ...]:
        steps = [part for part in shown.segments if not part.unused]
        unused = [f"{p.start_s:.2f} to {p.end_s:.2f}" for p in shown.segments if p.unused]
        return (
            shown.name + " (left out)" * shown.left_out,
            len(steps),
            ",".join(f"{part.start_s:.2f}" for part in steps[1:]) or "none",
            ", ".join(unused) or "none",
        )

    print_table(
        ("recording", "steps", "cuts [s]", "unused [s]"),
        map(row, response.learned.demonstrations),
    )
    for number, step in enumerate(response.learned.steps, start=1):
        say(f"\nStep {number}. {learned_words(step)}")
    if response.HasField("ref"):
        say(f"\nStored as {response.ref.name}, version {response.ref.version}.")
