"""The one measure of force and torque behind limits, results, reports and figures.

It is the mean of the load's size over the last `WINDOW_S`. A single sample of a rigid impact says
more about the sensor's rate than about the contact, so it counts only against a higher ceiling.
Each sample stands for the time since the one before it.
"""

from typing import Final

import numpy as np

from skills.demonstration import Array

WINDOW_S: Final = 0.01
SAMPLE_CEILING: Final = 2.0  # one sample over this many times a limit exceeds it too


class WindowMean:
    """The measure as samples arrive. Before the first, the load is taken to have been the same."""

    def __init__(self) -> None:
        self._samples: list[tuple[float, float]] = []  # time covered [s] and size, latest first

    def update(self, size: float, step_s: float) -> float:
        samples = self._samples
        samples.insert(0, (step_s if samples else WINDOW_S, size))
        left_s, area, used = WINDOW_S, 0.0, 0
        for covered_s, earlier in samples:
            used += 1
            if covered_s >= left_s - 1e-12:
                area += left_s * earlier
                break
            area += covered_s * earlier
            left_s -= covered_s
        del samples[used:]
        return area / WINDOW_S


def mean_sizes(time_s: Array, loads: Array) -> Array:
    """The measure at each sample, shape (n,), of forces or torques of shape (n, 3)."""
    sizes: Array = np.linalg.norm(loads, axis=1)
    if not len(sizes):
        return sizes
    edges_s = np.concatenate([[-WINDOW_S], time_s - time_s[0]])
    areas = np.concatenate([[0.0], np.cumsum(sizes * np.diff(edges_s))])
    means: Array = (areas[1:] - np.interp(edges_s[1:] - WINDOW_S, edges_s, areas)) / WINDOW_S
    return means


def peak_size(time_s: Array, loads: Array) -> float:
    """The largest value of the measure: the "peak force" or "peak torque" of a recording."""
    return float(mean_sizes(time_s, loads).max(initial=0.0))
