"""The way into a seat, against the window in which it had to stop."""

import numpy as np

from service.reports.drawing import BAD, DOUBT, GOOD, INK, as_image, drawing, evenly
from service.reports.run_curves import load_over_travel
from skills.primitive import Primitive
from skills.program import Attempt, Cause
from skills.trace import Trace

_OF_THE_STOP = (Cause.SHORT_OF_SEAT, Cause.PAST_SEAT)
_STOPPED_INSIDE = (*_OF_THE_STOP, Cause.NO_CLICK, Cause.LEFT_ENVELOPE)
_MOST_POINTS = 3000
_MARGIN_MM = 2.0


def seat_plot(trace: Trace, attempt: Attempt, primitive: Primitive) -> str:
    """An image, or nothing unless a test of the seat has failed."""
    seat, felt = primitive.seat, attempt.measured
    travel_m, load_n = load_over_travel(trace, attempt, primitive)
    if seat is None or felt is None or attempt.cause not in _STOPPED_INSIDE or not len(load_n):
        return ""
    name, stop_m, seat_m, slack_m = "travel", felt.travel_m, seat.travel_m, seat.travel_tolerance_m
    if seat.depth_m is not None:
        name, stop_m, seat_m, slack_m = "depth", felt.depth_m, seat.depth_m, seat.depth_tolerance_m
    if stop_m is None:
        return ""
    way_m = travel_m - (seat.give_m or 0.0) / seat.press_n * np.maximum(load_n, 0.0)
    way_mm = 1e3 * (way_m - way_m.max() + stop_m)  # the stop is where the run says that it was
    stop_mm, seat_mm, slack_mm = 1e3 * stop_m, 1e3 * seat_m, 1e3 * slack_m
    with drawing(11.0, 3.2) as figure:
        axes = figure.subplots()
        figure.subplots_adjust(0.075, 0.16, 0.985, 0.88)
        if attempt.cause in _OF_THE_STOP:
            span_mm = seat_mm - slack_mm, seat_mm + slack_mm
            axes.axvspan(*span_mm, color=GOOD, alpha=0.2, linewidth=0, label="the seat")
        else:  # the stop has passed, and the other tests count back from it
            seat_mm = stop_mm
        if points := seat.envelope:
            edges_mm = [*(seat_mm - 1e3 * point.before_seat_m for point in points), seat_mm]
            low_n, high_n = zip(*((p.min_n, p.max_n) for p in (*points, points[-1])), strict=True)
            axes.fill_between(
                edges_mm, low_n, high_n, step="post", color=INK, alpha=0.08, label="usual load"
            )
        if (click := seat.click) is not None:
            at_mm = seat_mm - 1e3 * click.before_seat_m
            axes.plot(at_mm, click.peak_n, "^", color=DOUBT, label="the click, as taught")
        shown = evenly(len(way_mm), _MOST_POINTS)
        axes.plot(way_mm[shown], load_n[shown], color=INK, linewidth=0.9, label="this attempt")
        axes.axvline(stop_mm, color=BAD, label="its stop")
        axes.set(xlabel=f"{name} [mm]", ylabel="force against the push [N]")
        axes.set_xlim(-_MARGIN_MM, max(stop_mm, seat_mm + slack_mm) + _MARGIN_MM)
        axes.grid(axis="y")
        figure.legend(loc="upper center", ncols=5)
        return as_image(figure)
