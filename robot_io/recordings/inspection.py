"""How a file was understood, and the figures by which a user can check that."""

from dataclasses import dataclass

import numpy as np

from robot_io.recordings.interpret.streams import Stream
from robot_io.recordings.table import BLOCK_SAMPLES
from skills.demonstration import Array
from skills.geometry import Vec3, vec3

MAX_GAPS_LISTED = 100
_SHORTEST_GAP_S = 0.1
_GAP_IN_STEPS = 5.0


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A stretch without samples, from the recording's start."""

    start_s: float
    duration_s: float


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """The figures are of the samples as read: in SI units, before any change of frame."""

    name: str
    samples: int
    duration_s: float
    path_length_m: float
    median_force_n: float
    net_travel_m: Vec3
    net_turn_rad: float
    rate_hz: float
    pose_rate_hz: float
    container: str
    time: str
    pose: str
    wrench: str
    corrections: tuple[str, ...]
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Motion:
    path_length_m: float
    net_travel_m: Vec3
    net_turn_rad: float
    pose_changes: int


def measure_motion(pose: Stream) -> Motion:
    path_length_m, changes = 0.0, 0
    for start in range(0, len(pose.time_s) - 1, BLOCK_SAMPLES):
        block = pose[start : start + BLOCK_SAMPLES + 1]
        steps_m = lengths(np.diff(block.linear, axis=0))
        held = np.flatnonzero(steps_m == 0.0)
        path_length_m += float(steps_m.sum())
        changes += len(steps_m) - int((block.angular[held] == block.angular[held + 1]).all(1).sum())
    first, last = (q / np.linalg.norm(q) for q in pose.angular[[0, -1]])
    chord = min(np.linalg.norm(last - first), np.linalg.norm(last + first))
    return Motion(
        path_length_m,
        vec3(pose.linear[-1] - pose.linear[0]),
        4.0 * float(np.arcsin(chord / 2.0)),
        changes,
    )


def lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def find_gaps(stream: Stream, start_s: float, end_s: float, max_gap_s: float) -> list[Gap]:
    """The longest steps between the two times that stand out from the stream's usual one."""
    time_s = stream.time_s
    steps_s = np.diff(time_s)
    if steps_s.max() <= min(max_gap_s, _SHORTEST_GAP_S):
        return []
    usual_s = float(np.median(steps_s[steps_s > 0.0]))
    long = steps_s > min(max_gap_s, max(_SHORTEST_GAP_S, _GAP_IN_STEPS * usual_s))
    rows = np.flatnonzero(long & (time_s[1:] > start_s) & (time_s[:-1] < end_s))
    rows = rows[np.argsort(-steps_s[rows], kind="stable")[:MAX_GAPS_LISTED]]
    return [
        Gap(start_s=max(0.0, float(time_s[row] - start_s)), duration_s=float(steps_s[row]))
        for row in np.sort(rows)
    ]


def describe_gaps(gaps: list[Gap], what: str, max_gap_s: float) -> str:
    longest = max(gaps, key=lambda gap: gap.duration_s)
    count = f"{len(gaps)}{' or more' * (len(gaps) == MAX_GAPS_LISTED)} gaps, the longest"
    text = (
        f"{what} has {count if len(gaps) > 1 else 'a gap'} of {longest.duration_s:.3g} s "
        f"at {longest.start_s:.2f} s"
    )
    if longest.duration_s > max_gap_s:
        text += f"; gaps over {max_gap_s:g} s are not bridged, so what happened there is missing"
    return text
