"""The page's words and its plot. All text passes through an escaping template."""

from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.ticker import MaxNLocator

from compliant_skills.results import Grade, deciding_attempt, grade_of
from compliant_skills.v1 import robot_pb2, run_pb2
from service.cli.labels import label_words
from service.cli.wording import ending_words, enum_words, measured_words, when
from service.reports import drawing
from service.reports.advice import advice_for
from service.watch.stage import COLORS
from service.watch.status import step_rows
from service.watch.tally import grade_of_listed
from service.watch.timeline import FORCE, TORQUE, Curve, Timeline, curve_of, row_of
from skills.demonstration import Array

_TEMPLATES = Environment(
    loader=PackageLoader("service.watch"), autoescape=True, undefined=StrictUndefined
)
_TEMPLATES.globals.update(
    enum_words=enum_words,
    ending_words=ending_words,
    label_words=label_words,
    when=when,
    run_pb2=run_pb2,
    Grade=Grade,
)
_LEFT, _RIGHT, _TOP, _BOTTOM = 34.0, 290.0, 22.0, 150.0
_MOST_POINTS = 500


def render(part: str, **values: Any) -> str:
    """One macro of `panel.html`."""
    return str(getattr(_TEMPLATES.get_template("panel.html").module, part)(**values))


def job_html(state: robot_pb2.RobotState, timeline: Timeline | None) -> str:
    live = timeline.progress if timeline and not timeline.finished else None
    return render(
        "job",
        steps=step_rows(timeline) if timeline else [],
        total=len(timeline.record.job.steps) if timeline else 0,
        attempt=timeline.spans[-1].attempt if timeline and timeline.spans else None,
        phase=live and live.phase,
        running=bool(state.run_name),
        override=(live and live.speed_override) or state.speed_override or 1.0,
    )


def load_html(state: robot_pb2.RobotState, timeline: Timeline | None) -> str:
    """Against the limits of the run under way, or else those of the cell."""
    limits = timeline.record.limits if timeline and not timeline.finished else state.limits
    row = row_of(0.0, state.tool)
    gauges = [
        ("Force", float(np.linalg.norm(row[FORCE])), limits.max_force_n, "N"),
        ("Torque", float(np.linalg.norm(row[TORQUE])), limits.max_torque_nm, "Nm"),
    ]
    return render("load", gauges=gauges if state.HasField("tool") else [])


def recent_html(runs: list[run_pb2.Run], opened: str) -> str:
    return render("recent", runs=[(run, grade_of_listed(run)) for run in runs], opened=opened)


def legend_html() -> str:
    return render("legend", colors=COLORS)


def run_html(timeline: Timeline | None, time_s: float, replaying: bool) -> str:
    if timeline is None:
        return render("no_run")
    span, run, failed_s = timeline.span_at(time_s), timeline.record.run, timeline.failed_s
    decided_s = run.result.duration_s if failed_s is None else failed_s
    result = run.result if timeline.finished and time_s >= decided_s else None
    deciding, plot = deciding_attempt(run.result), None
    if span is not None and len(rows := timeline.rows_of(span)):
        plot = _plot(curve_of(span, rows), len(timeline.rows_of(span, time_s)))
        plot["failed"] = bool(result) and failed_s is not None and span.attempt == deciding
    return render(
        "run",
        run=run,
        attempt=span and span.attempt,
        phase=timeline.phase_at(time_s),
        felt=measured_words(deciding) if deciding else "",
        result=result,
        grade=grade_of(run.result),
        advice=advice_for(run.result),
        time_s=time_s,
        replaying=replaying,
        traceless=timeline.finished and not len(timeline.rows),
        plot=plot,
    )


def _plot(curve: Curve, count: int) -> dict[str, Any]:
    """The first `count` points, on scales that fit all of them, so that a replay's stand still."""
    x, x_ticks = _scaled(curve.motion, _LEFT, _RIGHT)
    y, y_ticks = _scaled(curve.load, _BOTTOM, _TOP)
    count = max(count, 1)
    shown = drawing.thinned(np.arange(float(count)), y[:count], _MOST_POINTS)[:, 0].astype(int)
    return {
        "curve": curve,
        "points": " ".join(f"{x[index]:.1f},{y[index]:.1f}" for index in shown),
        "now": (x[count - 1], y[count - 1], curve.motion[count - 1], curve.load[count - 1]),
        "x_ticks": x_ticks,
        "y_ticks": y_ticks,
        "box": (_LEFT, _RIGHT, _TOP, _BOTTOM),
    }


def _scaled(values: Array, first: float, last: float) -> tuple[Array, list[tuple[float, str]]]:
    """The places of the values and of the ticks. The scale holds 0 and 1, so noise stays small."""
    low, high = min(values.min(), 0.0), max(values.max(), 1.0)
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[ticks >= low]
    ends = (low, ticks[-1])
    places = np.interp(ticks, ends, (first, last))
    labels = [(place, f"{tick + 0.0:g}") for place, tick in zip(places, ticks, strict=True)]
    return np.interp(values, ends, (first, last)), labels
