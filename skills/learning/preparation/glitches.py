"""Samples that no arm and no contact could have made."""

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import lengths
from skills.learning.results import LearningWarning

_JUMP_M = 0.01
_FASTEST_M_PER_S = 2.0
_SPIKE_N = 100.0
_STANDS_OUT = 5.0  # times what its neighbours show
_SPIKE_REACH = 3  # samples to each side
_BLOCK = 65536  # samples at a time, so that working memory does not grow with the recording


def without_glitches(shown: Demonstration) -> tuple[Demonstration, list[LearningWarning]]:
    """A spike of the wrench is taken out. A jump of the pose stays, as either side may be right."""
    jumps, warnings = [], []
    spikes: list[tuple[float, int]] = []
    for start in range(0, len(shown), _BLOCK):
        first = max(start - 2 * _SPIKE_REACH, 0)
        block = shown.samples[first : start + _BLOCK]
        jumps += [(step_m, first + row) for step_m, row in _jumps(block)]
        size_n = lengths(block[:, 8:11])
        rows = np.flatnonzero(
            size_n > np.maximum(_SPIKE_N, _STANDS_OUT * _neighbours(size_n, _SPIKE_REACH))
        )
        spikes += zip(size_n[rows].tolist(), (first + rows).tolist(), strict=True)
    if jumps:
        step_m, row = max(jumps)
        message = (
            f"{shown.name}: at {shown.time_s[row] - shown.time_s[0]:.2f} s the pose jumps by "
            f"{1000.0 * step_m:.0f} mm in one sample, as when a log has a hole or its frame "
            "changes. Record it again, or leave that part out (--start, --end)."
        )
        warnings.append(LearningWarning("pose_jump", message))
    if spikes:
        peak_n, row = max(spikes)
        message = (
            f"{shown.name}: at {shown.time_s[row] - shown.time_s[0]:.2f} s the force leaps to "
            f"{peak_n:.0f} N and back, as from a knock or a bad reading. That was left out."
        )
        warnings.append(LearningWarning("wrench_spike", message))
        samples = shown.samples.copy()
        for _, row in spikes:
            samples[row, 8:] = shown.samples[abs(row - _SPIKE_REACH), 8:]
        shown = Demonstration(samples, shown.name)
    return shown, warnings


def _jumps(samples: Array) -> list[tuple[float, int]]:
    steps_m = lengths(np.diff(samples[:, 1:4], axis=0))
    moves = np.flatnonzero(steps_m)  # a slow tracker repeats its pose
    steps_m, took_s = steps_m[moves], np.diff(samples[:, 0])[moves]
    least_m = np.maximum(_STANDS_OUT * _neighbours(steps_m, 1), _FASTEST_M_PER_S * took_s)
    found = steps_m > np.maximum(_JUMP_M, least_m)
    return list(zip(steps_m[found].tolist(), (moves[found] + 1).tolist(), strict=True))


def _neighbours(sizes: Array, reach: int) -> Array:
    """The larger of the two values that lie `reach` samples away."""
    padded = np.pad(sizes, reach, mode="reflect" if len(sizes) else "constant")
    larger: Array = np.maximum(padded[: len(sizes)], padded[2 * reach :])
    return larger
