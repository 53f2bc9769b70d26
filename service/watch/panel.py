"""The words and the plot beside the scene. All text passes through an escaping template."""

from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.ticker import MaxNLocator

from compliant_skills.v1 import robot_pb2, run_pb2
from service.cli.wording import enum_words
from service.reports import drawing
from service.watch.timeline import Curve, Timeline, curve_of
from skills.demonstration import Array

_TEMPLATES = Environment(
    loader=PackageLoader("service.watch"), autoescape=True, undefined=StrictUndefined
)
_TEMPLATES.globals.update(look=drawing, enum_words=enum_words, run_pb2=run_pb2, robot_pb2=robot_pb2)
_LEFT, _RIGHT, _TOP, _BOTTOM = 34.0, 290.0, 22.0, 150.0
_MOST_POINTS = 500


def render(part: str, **values: Any) -> str:
    """One macro of `panel.html`."""
    return str(getattr(_TEMPLATES.get_template("panel.html").module, part)(**values))


def robot_html(state: robot_pb2.RobotState, running: bool, problems: list[str]) -> str:
    return render("robot", state=state, running=running, problems=problems)


def run_html(timeline: Timeline | None, time_s: float, replaying: bool) -> str:
    if timeline is None:
        return render("no_run")
    span, run = timeline.span_at(time_s), timeline.record.run
    over = timeline.finished and time_s >= run.result.duration_s
    plot = None
    if span is not None and len(rows := timeline.rows_of(span)):
        plot = _plot(curve_of(span, rows), len(timeline.rows_of(span, time_s)))
    return render(
        "run",
        run=run,
        attempt=span and span.attempt,
        result=run.result if over else None,
        doubts=[each.doubt for each in run.result.attempts if each.doubt],
        time_s=time_s,
        replaying=replaying,
        paused=timeline.paused,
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
