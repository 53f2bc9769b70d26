"""A demonstration at an even, modest rate, in base axes."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import average_between

_STEP_S = 0.01  # the window over which forces are stated everywhere
_MOST_SAMPLES = 20_000
_SMOOTH_M = 0.00004
_LONGEST_SMOOTHING_S = 0.08


@dataclass(frozen=True, eq=False)
class Path:
    """Attributes:
    time_s: From the recording's first sample.
    force_in_tool_n, torque_in_tool_nm: The load, about the tool origin.
    noise_m: Of the positions as recorded. They have been smoothed to suit.
    """

    time_s: Array
    position_m: Array
    orientation: Rotation
    force_in_tool_n: Array
    torque_in_tool_nm: Array
    noise_m: float

    @classmethod
    def of(cls, demonstration: Demonstration) -> "Path":
        samples, duration_s = demonstration.samples, demonstration.duration_s
        time_s = demonstration.time_s - demonstration.time_s[0]
        step_s = max(_STEP_S, duration_s / _MOST_SAMPLES)
        if len(samples) > 1.5 * duration_s / step_s > 3.0:
            edges_s = np.arange(0.0, duration_s, step_s)
            samples, time_s = average_between(samples, edges_s), edges_s[:-1] + step_s / 2.0
        else:
            samples = samples.copy()  # SciPy cannot rotate a read-only array
        orientation = Rotation.from_quat(samples[:, 4:8])
        position_m, noise_m = samples[:, 1:4], _noise_m(samples[:, 1:4])
        if noise_m > _SMOOTH_M:
            longest = _LONGEST_SMOOTHING_S * len(time_s) / max(duration_s, 1e-9)
            width = min((noise_m / _SMOOTH_M) ** 2 / 3.5, longest)
            position_m = gaussian_filter1d(position_m, width, axis=0, mode="nearest")
        return cls(time_s, position_m, orientation, samples[:, 8:11], samples[:, 11:14], noise_m)

    def __len__(self) -> int:
        return len(self.time_s)

    def index_at(self, time_s: float) -> int:
        return min(int(np.searchsorted(self.time_s, time_s)), len(self) - 1)

    @property
    def force_n(self) -> Array:
        force_n: Array = self.orientation.apply(self.force_in_tool_n)
        return force_n

    def point_m(self, in_tool_m: Array) -> Array:
        """Where a point of the tool is."""
        points_m: Array = self.position_m + self.orientation.apply(in_tool_m)
        return points_m

    def turns_rad(self, since: int) -> Array:
        """Rotation vectors from the orientation at one sample, in base axes."""
        turns_rad: Array = (self.orientation * self.orientation[since].inv()).as_rotvec()
        return turns_rad


def _noise_m(position_m: Array) -> float:
    if len(position_m) < 8:
        return 0.0
    # A third difference cancels smooth motion, and has 20 times the variance of the noise.
    return float(np.median(np.abs(np.diff(position_m, 3, axis=0))) / (0.6745 * np.sqrt(20.0)))


def across(vectors: Array, axis: Array) -> Array:
    """The parts at right angles to a unit axis."""
    parts: Array = vectors - (vectors @ axis)[..., None] * axis
    return parts


def snapped(direction: Array, within_rad: float) -> Array:
    """The nearest coordinate axis, if it is that near. Parts are nearly always held along one."""
    unit: Array = direction / np.linalg.norm(direction)
    nearest = int(np.abs(unit).argmax())
    if abs(unit[nearest]) < np.cos(within_rad):
        return unit
    axis: Array = np.sign(unit[nearest]) * np.eye(3)[nearest] + 0.0
    return axis
