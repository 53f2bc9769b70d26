"""What a teacher did besides guiding the arm: where they began, and the outputs that they set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skills.demonstration import Demonstration
from skills.geometry import Quaternion, vec3
from skills.learning.segmentation.values import LearnedSequence
from skills.spatial import Pose
from skills.tasks import SetSignal

_NEAR_S = 1.0  # of a step's end: as near as a teacher can work a signal


class TimedSignal(NamedTuple):
    time_s: float  # from the recording's start
    signal: SetSignal


def taught_start(learned: LearnedSequence, demonstrations: Sequence[Demonstration]) -> Pose | None:
    """Where the first step began in the most central demonstration. A mean of poses that were
    each clear of the fixture need not be clear itself."""
    if learned.start is not None:
        return learned.start
    rows = []
    for cut, shown in zip(learned.demonstrations, demonstrations, strict=True):
        if cut.steps and not cut.left_out:
            times_s = shown.samples[:, 0] - shown.samples[0, 0]
            rows.append(shown.samples[np.abs(times_s - cut.steps[0].start_s).argmin()])
    if not rows:
        return None
    positions_m = np.array(rows)[:, 1:4]
    row = rows[int(np.linalg.norm(positions_m - positions_m.mean(axis=0), axis=1).argmin())]
    return Pose(vec3(row[1:4]), Quaternion(*(row[4:8] / np.linalg.norm(row[4:8])).tolist()))


def taught_signals(
    learned: LearnedSequence, changes: Sequence[Sequence[TimedSignal]]
) -> tuple[list[tuple[int, SetSignal]], list[str]]:
    """Each signal with the number of steps before it, and warnings.

    A signal goes to the nearest end of a step. Unless all demonstrations agree there are none,
    since a guess could open a gripper at the wrong moment.
    """
    placings, warnings = [], []
    for cut, timed in zip(learned.demonstrations, changes, strict=True):
        if cut.left_out or not cut.steps:
            continue
        ends_s = [0.0, *(step.end_s for step in cut.steps)]
        starts_s = [*(step.start_s for step in cut.steps), np.inf]
        placing = []
        for time_s, signal in timed:
            away_s = [
                max(a - time_s, time_s - b, 0.0) for a, b in zip(ends_s, starts_s, strict=True)
            ]
            placing.append((place := int(np.argmin(away_s)), signal))
            if away_s[place] > _NEAR_S:
                where = f"after step {place}" if place else "before the first step"
                warnings.append(
                    f"{cut.name}: {signal.label} was set at {time_s:.1f} s, within a step; the job "
                    f"sets it {where}. Cut there (--cuts) if it belongs in between"
                )
        placings.append(placing)
    if any(placing != placings[0] for placing in placings):
        return [], [
            "the demonstrations set different outputs, or between different steps, so the job sets "
            "none; show it again, or add set_signal steps to the job"
        ]
    return (placings[0] if placings else []), warnings
