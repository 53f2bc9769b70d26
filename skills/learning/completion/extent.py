"""How far, how fast and how hard the demonstrations went in one channel. No JAX."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from skills.demonstration import Array
from skills.geometry import Vec3
from skills.learning.features.averaging import lengths
from skills.learning.features.windows import Windows

_ARRIVED = 0.95  # of the way
_LAST_STRETCH = np.linspace(0.6, _ARRIVED, 8, endpoint=False)  # where it slides toward the end
_STOP_OVER_SLIDING = 1.25


@dataclass(frozen=True)
class Extent:
    """The demonstrations along a desired direction, in metres and newtons or radians and Nm.

    Attributes:
        distances: How far each one went.
        speed: While moving.
        sliding_load: What held the tool back while it moved.
        end_load: What it was pressed against its stop with; None if most ended at no stop.
        hardest_load: The most that held it back before the last stretch.
    """

    distances: list[float]
    speed: float
    sliding_load: float
    end_load: float | None
    hardest_load: float = 0.0


def extent_of(windows: Sequence[Windows], channel: int, direction: Vec3) -> Extent:
    distances, speeds, sliding, ends, hardest = [], [], [], [], []
    for each in windows:
        steps, against = each.motion[channel] @ direction, -(each.load[channel] @ direction)
        moving, gone = each.moving[channel], np.cumsum(steps)
        if gone[-1] <= 0.0 or not moving.any():
            continue
        distances.append(float(gone[-1]))
        speeds.append(float(steps[moving].sum() / np.diff(each.edges_s)[moving].sum()))
        sliding.append(_quantile(against[moving], 0.5))
        # The teacher may let go before the recording ends, so look at all that follows arrival.
        arrival = int(np.argmax(gone >= _ARRIVED * gone[-1]))
        # Spaced by travel, not time: an arm creeps the last millimetres at nearly full load.
        marks = np.searchsorted(np.maximum.accumulate(gone), _LAST_STRETCH * gone[-1])
        before = _quantile(against[marks], 0.5)
        hardest.append(float(against[: marks[0] + 1].max()))
        pressed = float(against[arrival:].max())
        if pressed > _STOP_OVER_SLIDING * max(before, 0.0) + each.load_floor[channel]:
            ends.append(pressed)
    if not distances:
        return Extent([0.0], 0.0, 0.0, None)
    stopped = 2 * len(ends) > len(distances)
    end_load = median(ends) if stopped else None
    return Extent(distances, median(speeds), median(sliding), end_load, median(hardest))


def strong_loads(windows: Sequence[Windows], channel: int) -> list[float]:
    """The load that each demonstration kept up in contact, bumps left out; 0 with no contact."""
    found = []
    for each in windows:
        sizes = lengths(each.load[channel])
        sizes = sizes[sizes > each.load_floor[channel]]
        found.append(_quantile(sizes, 0.9) if len(sizes) else 0.0)
    return found


def longest_path(windows: Sequence[Windows], channel: int) -> float:
    return max(float(lengths(each.motion[channel]) @ each.moving[channel]) for each in windows)


def _quantile(values: Array, share: float) -> float:
    """The nearest rank, at a small part of the cost of `numpy.quantile`."""
    return float(np.sort(values)[round(share * (len(values) - 1))])
