"""Readings that are unlikely to be what they claim. We warn, and never correct."""

from collections.abc import Iterator

import numpy as np

from robot_io.recordings.interpret.streams import Stream
from skills.demonstration import Array

_MOST_SAMPLES = 100_000
_WIDEST_MOTION_M = 3.0
_FARTHEST_M = 200.0
_NEAREST_M = 0.003
_STRONGEST_N = 2000.0
_LONGEST_LEVER_M = 5.0
_SLOWEST_HZ = 5.0
_SMALLEST_RANGES = (10.0, 10.0, 10.0, 0.1, 0.1, 0.1)  # of a wrist sensor [N, Nm]
_AXES = ("force x", "force y", "force z", "torque x", "torque y", "torque z")


def doubts(pose: Stream, wrench: Stream) -> Iterator[str]:
    yield from _about_time(pose.time_s)
    pose, wrench = (s[:: 1 + len(s.time_s) // _MOST_SAMPLES] for s in (pose, wrench))
    yield from _about_positions(pose)
    yield from _about_wrenches(wrench)
    for name, values, smallest in zip(
        _AXES, [*wrench.linear.T, *wrench.angular.T], _SMALLEST_RANGES, strict=True
    ):
        for limit in (values.min(), values.max()):
            if abs(limit) >= smallest and _is_clipped(values, limit):
                yield (
                    f"{name} stays at exactly {limit:g} in {np.mean(values == limit):.0%} of the "
                    "samples; the sensor was probably saturated, so teach with less force"
                )


def _about_time(time_s: Array) -> Iterator[str]:
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    steps_s = np.diff(time_s[:_MOST_SAMPLES])
    ticks_s = steps_s[steps_s > 0.0]
    if len(ticks_s) < len(steps_s) / 2 and (not len(ticks_s) or np.median(ticks_s) > 0.05):
        yield "most samples repeat a time stamp; the clock is too coarse, so give the rate instead"
    elif np.median(ticks_s) > 1.0 / _SLOWEST_HZ:
        yield f"there are only {rate_hz:.2g} samples a second; is the time's unit right?"
    elif rate_hz > 50_000:
        yield f"there are {rate_hz:.0f} samples a second; is the time's unit right?"


def _about_positions(pose: Stream) -> Iterator[str]:
    width_m = float(np.linalg.norm(np.ptp(pose.linear, axis=0)))
    reach_m = float(np.abs(pose.linear).max())
    advice = 'are the positions in millimetres? Then give position_unit = "mm"'
    if width_m > _WIDEST_MOTION_M:
        yield f"the motion spans {width_m:.0f} m; {advice}"
    elif reach_m > _FARTHEST_M:
        yield f"the tool is {reach_m:.0f} m from the origin; {advice}"
    elif width_m == 0.0 and not np.ptp(pose.angular, axis=0).any():
        yield "the pose never changes"
    elif 0.0 < reach_m < _NEAREST_M:
        yield f"the tool stays within {reach_m * 1e3:.2g} mm of the origin; are metres read as mm?"


def _about_wrenches(wrench: Stream) -> Iterator[str]:
    force_n, torque_nm = (
        float(np.quantile(np.linalg.norm(values, axis=1), 0.9))
        for values in (wrench.linear, wrench.angular)
    )
    if force_n > _STRONGEST_N:
        yield f"the force reaches {force_n:.0f} N; is it in counts or millinewtons? See force_unit"
    elif torque_nm > _LONGEST_LEVER_M * max(force_n, 4.0):
        yield (
            f"the torque reaches {torque_nm:.0f} Nm beside a force of {force_n:.0f} N; is it in "
            "Nmm, or are force and torque swapped?"
        )
    elif not (wrench.linear.any() or wrench.angular.any()):
        yield "the wrench is zero throughout; unless the tool moved freely, the sensor was off"


def _is_clipped(values: Array, limit: float) -> bool:
    """A signal that is noisy everywhere else and flat at its extreme."""
    flat = int(np.sum(values == limit))
    if flat < max(10, 0.005 * len(values)):
        return False
    steps = np.diff(values[values != limit])
    steps = steps[steps != 0.0]
    reversals = int(np.sum(steps[1:] * steps[:-1] < 0.0))
    if reversals < 10:
        return False
    # A coarse or slow sensor repeats every value; a saturated one repeats its limit far more.
    levels, counts = np.unique(values[values != limit], return_counts=True)
    return bool(flat > 5 * counts[np.argsort(np.abs(levels - limit))[:5]].max())
