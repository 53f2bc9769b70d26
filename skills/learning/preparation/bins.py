"""A recording as means over short, even bins: fine enough to see a touch, and cheap to search."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import (
    average_between,
    inverse,
    lengths,
    rotated,
    turns_between,
    units,
)
from skills.learning.features.windows import Mask, check_values

BIN_S = 0.05
NOISE_BAND = 4.5  # standard deviations
_MOST_BINS = 100_000
_LEAST_BINS = 6
LEAST_TOUCH = np.array([0.3, 0.02])  # N and Nm: no sensor on a moving tool is steadier
_LEAST_SPEED = np.array([0.002, 0.04])  # m/s and rad/s
_REACH = 2  # bins to each side, over which a velocity is taken


class Noise(NamedTuple):
    """Standard deviations per axis, of means over 50 ms."""

    position_m: float
    turn_rad: float
    force_n: float
    torque_nm: float


class Bins:
    """Arrays with a leading axis of two hold translation and rotation, as in `Windows`.

    Attributes:
        time_s: Shape (n,): the middles, from the first sample.
        load: Shape (2, n, 3), in tool axes.
        velocity: Shape (2, n, 3), in tool axes.
        moving: Shape (2, n): whether the velocity is more than noise.
        touch: Shape (2,): the least change of force and torque that is more than noise.
    """

    def __init__(self, demonstration: Demonstration) -> None:
        duration_s = demonstration.duration_s
        count = max(min(round(duration_s / BIN_S), len(demonstration) - 1, _MOST_BINS), _LEAST_BINS)
        self.step_s = duration_s / count
        self.time_s: Array = (np.arange(count) + 0.5) * self.step_s
        edges_s: Array = np.arange(count + 1.0) * self.step_s
        with np.errstate(over="ignore", invalid="ignore"):
            means = average_between(demonstration.samples, edges_s)
        check_values(demonstration, means)
        self.position_m: Array = means[:, 1:4]
        self.orientation_xyzw = units(means[:, 4:8])
        self.load: Array = np.array([means[:, 8:11], means[:, 11:14]])
        self.noise = _noise(means)
        self.touch: Array = np.maximum(LEAST_TOUCH, NOISE_BAND * np.array(self.noise[2:]))

        index = np.arange(count)
        before, after = np.maximum(index - _REACH, 0), np.minimum(index + _REACH, count - 1)
        travel_m = self.position_m[after] - self.position_m[before]
        motion = np.array(
            [
                rotated(inverse(self.orientation_xyzw), travel_m),
                turns_between(self.orientation_xyzw[before], self.orientation_xyzw[after]),
            ]
        )
        self.velocity: Array = motion / ((after - before) * self.step_s)[:, None]
        jitter = NOISE_BAND * math.sqrt(2.0) * np.array(self.noise[:2])
        self.moving: Mask = (lengths(motion) > jitter[:, None]) & (
            lengths(self.velocity) > _LEAST_SPEED[:, None]
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def count(self, duration_s: float) -> int:
        """How many bins last this long; two at least."""
        return max(2, round(duration_s / self.step_s))

    def at(self, time_s: float) -> int:
        return min(max(int(time_s / self.step_s), 0), len(self) - 1)


def either_above(sizes: Array, least: Array) -> Mask:
    """Shape (n,), for the sizes (2, n) in both channels."""
    above: Mask = (sizes[0] > least[0]) | (sizes[1] > least[1])
    return above


def runs_of(mask: Mask) -> NDArray[np.intp]:
    """Shape (k, 2): the first index of each run of true values, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def middle(values: Array, axis: int = -1, share: float = 0.5) -> Array:
    """The median or another quantile by nearest rank, at a small part of NumPy's cost."""
    found: Array = np.sort(values, axis).take(round(share * (values.shape[axis] - 1)), axis)
    return found


def _noise(means: Array) -> Noise:
    """Third differences cancel smooth motion, and their lower quartile ignores impacts."""
    rough = np.diff(means, 3, axis=0)
    squares = np.add.reduceat(rough * rough, [1, 4, 8, 11], axis=1)
    squares = squares[squares.max(axis=1) > 1e-14]  # padding says nothing about noise
    if len(squares) == 0:
        return Noise(0.0, 0.0, 0.0, 0.0)
    # A third difference has 20 times the variance; 1.21 is the lower quartile of chi-squared(3).
    deviations = np.sqrt(middle(squares, 0, 0.25) / (20.0 * 1.21))
    return Noise(*(deviations * [1.0, 2.0, 1.0, 1.0]).tolist())  # a turn is twice its quaternion
