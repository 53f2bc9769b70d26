"""A pose and a wrench with times of their own, brought onto one time axis."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from robot_io.recordings.interpret.streams import Stream
from skills.demonstration import Array
from skills.errors import InvalidInputError


def overlap(pose: Stream, wrench: Stream) -> tuple[float, float]:
    """The times [s] between which both were recorded."""
    start_s = max(pose.time_s[0], wrench.time_s[0])
    end_s = min(pose.time_s[-1], wrench.time_s[-1])
    if end_s <= start_s:
        raise InvalidInputError(
            f"the pose runs from {pose.time_s[0]:.3f} s to {pose.time_s[-1]:.3f} s and the wrench "
            f"from {wrench.time_s[0]:.3f} s to {wrench.time_s[-1]:.3f} s, so they share no time; "
            "if their clocks differ, give [wrench] time_offset_s, or for a bag "
            '[time] column = "receive_time"'
        )
    return float(start_s), float(end_s)


def between(stream: Stream, start_s: float, end_s: float) -> Stream:
    first = int(np.searchsorted(stream.time_s, start_s, "left"))
    return stream[first : int(np.searchsorted(stream.time_s, end_s, "right"))]


def join(
    pose: Stream, wrench: Stream, start_s: float, end_s: float, max_gap_s: float
) -> tuple[Stream, Stream]:
    """Both at the times of the faster. Times inside a long gap of the slower are left out."""
    poses, wrenches = between(pose, start_s, end_s), between(wrench, start_s, end_s)
    if np.array_equal(poses.time_s, wrenches.time_s):
        return poses, wrenches
    if len(wrenches.time_s) > len(poses.time_s):
        poses, known = _interpolate(pose, wrenches.time_s, max_gap_s)
        return poses[known], wrenches[known]
    wrenches, known = _interpolate(wrench, poses.time_s, max_gap_s)
    return poses[known], wrenches[known]


def _interpolate(stream: Stream, at_s: Array, max_gap_s: float) -> tuple[Stream, NDArray[np.bool_]]:
    after = np.clip(np.searchsorted(stream.time_s, at_s, "right"), 1, len(stream.time_s) - 1)
    start_s, end_s = stream.time_s[after - 1], stream.time_s[after]
    step_s = end_s - start_s
    share = np.divide(at_s - start_s, step_s, out=np.ones_like(at_s), where=step_s > 0.0)[:, None]
    known = (step_s <= max_gap_s) | (at_s == start_s) | (at_s == end_s)
    linear = (1.0 - share) * stream.linear[after - 1] + share * stream.linear[after]
    first, second = stream.angular[after - 1], stream.angular[after]
    if first.shape[1] == 4:  # q and -q are one orientation: take the short way round
        second = np.where((first * second).sum(axis=1, keepdims=True) < 0.0, -second, second)
    angular = (1.0 - share) * first + share * second
    if first.shape[1] == 4:
        angular /= np.linalg.norm(angular, axis=1, keepdims=True)
    return replace(stream, time_s=at_s, linear=linear, angular=angular), known
