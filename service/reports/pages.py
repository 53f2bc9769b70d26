"""The three reports. Each is one HTML page that needs no network and runs no script.

Safe to call from several threads at once. Without demonstrations or a trace, a page leaves out the
plots that need them. `about` is shown under the title: who made or ran it, and when.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from compliant_skills.v1 import run_pb2
from sequencer.job import Job, step_names
from service.formats.job_file import dump_job
from service.messages import to_message
from service.reports import words
from service.reports.advice import advice_for
from service.reports.drawing import as_image, drawing, series_color
from service.reports.path_plots import recorded_plot, taught_path_plot
from service.reports.primitive_view import channel_views
from service.reports.run_curves import goal_readings, replay, run_panels
from service.reports.run_findings import reservations, seat_tests
from service.reports.run_plots import SIZE_IN, draw_run
from service.reports.seat_plot import seat_plot
from service.reports.time_plots import cuts_plot, loads_plot
from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError
from skills.learning.description.straight import piece_of
from skills.learning.features.windows import MIN_WINDOWS
from skills.learning.learner import one_motion
from skills.learning.preparation import prepare
from skills.learning.results import LearnedPrimitive
from skills.learning.segmentation.values import LearnedSequence
from skills.learning.settings import LearningSettings
from skills.learning.summary import describe_primitive
from skills.primitive import Primitive
from skills.program import Cause, Outcome, Role, RunResult
from skills.trace import Trace

_MOST_STEPS_PLOTTED = 8
_MOST_CUTS_PLOTTED = 12
_MOST_ATTEMPTS_LISTED = 1000
_SHOWN_DIGITS = 4
_AFTERMATH_S = 0.3  # shown after an attempt in its close-up

_TEMPLATES = Environment(
    loader=PackageLoader("service.reports"),
    autoescape=True,
    undefined=StrictUndefined,
)
_TEMPLATES.globals.update(
    words=words, color=series_color, degrees=math.degrees, step_names=step_names, zip=zip
)


def primitive_page(
    name: str,
    primitive: LearnedPrimitive | Primitive,
    demonstrations: Sequence[Demonstration] = (),
    settings: LearningSettings = LearningSettings(),
    about: Mapping[str, str] | None = None,
) -> str:
    """`demonstrations` and `settings` are those that it was learned from, in the same order."""
    learned = primitive if isinstance(primitive, LearnedPrimitive) else None
    plain = primitive.primitive if isinstance(primitive, LearnedPrimitive) else primitive
    if learned is None or len(demonstrations) != len(learned.evidence.demonstrations):
        demonstrations = ()  # some of them would show another vote than the one that was taken
    voters = (
        [p.demonstration for p in one_motion(prepare(demonstrations, settings), settings)]
        if demonstrations
        else []
    )
    return _render(
        "primitive",
        about=about,
        path=taught_path_plot(plain),
        name=name,
        learned=learned,
        primitive=plain,
        summary=learned.summary if learned else describe_primitive(plain),
        settings=settings,
        channels=channel_views(primitive, voters, settings),
        demonstrations=demonstrations,
        recorded=demonstrations and recorded_plot(plain, demonstrations),
        loads=demonstrations and loads_plot(demonstrations),
    )


def job_page(
    name: str,
    job: Job,
    learned: LearnedSequence | None = None,
    demonstrations: Sequence[Demonstration] = (),
    settings: LearningSettings = LearningSettings(),
    about: Mapping[str, str] | None = None,
) -> str:
    """`demonstrations` are uncut, and in the order of `learned.demonstrations`."""
    cuts = learned.demonstrations if learned else ()
    pairs = list(zip(demonstrations, cuts, strict=True)) if len(demonstrations) == len(cuts) else []
    prepared = prepare(demonstrations, settings) if pairs else []
    steps, shortest_s = [], (MIN_WINDOWS + 1) * settings.window_s
    for index, step in enumerate(learned.steps if learned else ()):
        plotted = index < _MOST_STEPS_PLOTTED
        pieces = [
            piece_of(each.demonstration, cut.steps[index], shortest_s)
            for each, (_, cut) in zip(prepared, pairs, strict=True)
            if plotted and not cut.left_out
        ]
        steps.append((step, channel_views(step, pieces, settings, plotted)))
    named = zip(step_names(job.steps), job.steps, strict=True)
    paths = [(title, s.primitive) for title, s in named if s.primitive and s.primitive.path]
    return _render(
        "job",
        about=about,
        paths=[
            (title, each, taught_path_plot(each)) for title, each in paths[:_MOST_STEPS_PLOTTED]
        ],
        name=name,
        job=job,
        learned=learned,
        settings=settings,
        cut_plots=[cuts_plot(*pair) for pair in pairs[:_MOST_CUTS_PLOTTED]],
        learned_steps=steps,
        text=dump_job(job, digits=_SHOWN_DIGITS),
    )


def run_page(
    name: str,
    result: RunResult,
    trace: Trace,
    job: Job | None,
    limits: CellLimits,
    about: Mapping[str, str] | None = None,
) -> str:
    """`job` is the resolved job that ran, and `limits` are those that were in force."""
    if result.outcome is Outcome.INTERRUPTED and len(trace.rows):
        result = replace(result, duration_s=float(trace.rows[-1, 0]))
    whole, close_up, window, readings, tests = "", "", "", [], []
    decisive = _decisive(result)
    action = None if decisive is None else replay(result, job)[decisive]
    task = action and action.task
    if decisive is not None and isinstance(task, Primitive) and task.seat is not None:
        tests = seat_tests(task.seat, result.attempts[decisive])
        window = seat_plot(trace, result.attempts[decisive], task)
    if len(trace.rows) > 1:
        with _run_figure(result, trace, job, limits) as figure:
            whole = as_image(figure)
        if decisive is not None:
            readings = goal_readings(trace, result.attempts[decisive], action)
        if decisive is not None and len(result.attempts) > 1:
            with _run_figure(result, trace, job, limits, decisive) as figure:
                close_up = as_image(figure)
    attempts = list(enumerate(result.attempts, start=1))
    return _render(
        "run",
        about=about,
        tests=tests,
        window=window,
        reservations=reservations(result),
        advice=advice_for(to_message(result, run_pb2.RunResult)),
        name=name,
        result=result,
        limits=limits,
        whole=whole,
        close_up=close_up,
        decisive=decisive,
        readings=readings,
        attempts=attempts[-_MOST_ATTEMPTS_LISTED:],
        text=job and dump_job(job, digits=_SHOWN_DIGITS),
    )


def save_run_plot(
    path: Path, result: RunResult, trace: Trace, job: Job | None, limits: CellLimits
) -> None:
    """Write the run page's main plot as a PNG."""
    if len(trace.rows) < 2:
        raise InvalidInputError("the run has no trace to plot")
    with _run_figure(result, trace, job, limits) as figure:
        try:
            figure.savefig(path, format="png", dpi=110)
        except OSError as error:
            raise InvalidInputError(f"{path}: cannot be written: {error.strerror}") from None


@contextmanager
def _run_figure(
    result: RunResult, trace: Trace, job: Job | None, limits: CellLimits, only: int | None = None
) -> Iterator[Figure]:
    attempts = list(zip(result.attempts, replay(result, job), strict=True))
    numbered = list(enumerate(result.attempts, start=1))
    span_s = 0.0, max(float(trace.rows[-1, 0]), result.duration_s)
    ending = result.duration_s or span_s[1], result.outcome
    if only is not None:
        attempts, numbered, attempt = [attempts[only]], [numbered[only]], result.attempts[only]
        span_s = attempt.start_s, attempt.end_s + _AFTERMATH_S
        ending = attempt.end_s, attempt.outcome
    panels = run_panels(trace, attempts, limits, span_s)
    with drawing(*SIZE_IN) as figure:
        draw_run(figure, panels, numbered, span_s, ending)
        yield figure


def _decisive(result: RunResult) -> int | None:
    """The attempt that made the run fail."""
    if result.outcome is Outcome.GOAL_REACHED:
        return None
    if result.cause is Cause.UNCERTAIN_SEAT:
        return len(result.attempts) - 1
    failed = [
        (attempt.outcome is result.outcome, attempt.role is Role.STEP, index)
        for index, attempt in enumerate(result.attempts)
        if attempt.outcome is not Outcome.GOAL_REACHED
    ]
    return max(failed)[-1] if failed else None


def _render(template: str, **values: Any) -> str:
    page = _TEMPLATES.get_template(f"{template}.html").render(**values)
    return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode
