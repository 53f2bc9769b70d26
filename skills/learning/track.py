"""A demonstration at an even rate, with where it is in contact."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from skills.contact.free import LEAST_TOUCH_N
from skills.demonstration import Array
from skills.learning.features.averaging import average_between, dots, lengths
from skills.learning.features.windows import Mask
from skills.learning.preparation import Prepared, WrenchKind
from skills.learning.preparation.bins import runs_of

STEP_S = 0.01  # the window over which forces are stated everywhere
_MOST_SAMPLES = 400_000
_TOOL_M = 0.2
_SMOOTH_M = 0.00004
_LONGEST_SMOOTHING_S = 0.08


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """Attributes:
    time_s: From the recording's first sample.
    axes: Shape (n, 3, 3): the tool's, as columns in the base.
    force_in_tool_n, torque_in_tool_nm: The load, about the tool origin. Zero unless `felt`.
    felt: Whether the wrench shows contact. If not, nothing is `touching`.
    hand_held: Whether it shows the teacher's hand, and so hides any contact.
    touch_n: The least force that can be told from the air.
    noise_m: Of the positions as recorded. They have been smoothed to suit.
    """

    name: str
    time_s: Array
    position_m: Array
    axes: Array
    force_in_tool_n: Array
    torque_in_tool_nm: Array
    touching: Mask
    felt: bool
    hand_held: bool
    touch_n: float
    noise_m: float

    @classmethod
    def of(cls, prepared: Prepared) -> "Track":
        shown, felt = prepared.measured, prepared.wrench.shows_contact
        count = min(max(round(shown.duration_s / STEP_S), 4), _MOST_SAMPLES)
        edges_s = np.linspace(0.0, shown.duration_s, count + 1)
        samples, time_s = average_between(shown.samples, edges_s), (edges_s[:-1] + edges_s[1:]) / 2
        position_m = samples[:, 1:4]
        noise_m = _noise_m(position_m[:: max(count // len(shown), 1)])
        if noise_m > _SMOOTH_M:
            width = min((noise_m / _SMOOTH_M) ** 2 / 3.5, _LONGEST_SMOOTHING_S / STEP_S)
            position_m = gaussian_filter1d(position_m, width, axis=0, mode="nearest")
        return cls(
            name=shown.name,
            time_s=time_s,
            position_m=position_m,
            axes=Rotation.from_quat(samples[:, 4:8]).as_matrix(),
            force_in_tool_n=samples[:, 8:11] * felt,
            torque_in_tool_nm=samples[:, 11:14] * felt,
            touching=_without_blips(prepared.in_contact(time_s), samples),
            felt=felt,
            hand_held=prepared.wrench is WrenchKind.HAND,
            touch_n=prepared.touch_n,
            noise_m=noise_m,
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def index_at(self, time_s: float) -> int:
        return min(int(np.searchsorted(self.time_s, time_s)), len(self) - 1)

    def force_n(self, rows: slice = slice(None)) -> Array:
        """In base axes, as are the two below."""
        return dots(self.axes[rows], self.force_in_tool_n[rows, None])

    def torque_nm(self, about_in_tool_m: Array, rows: slice = slice(None)) -> Array:
        about_nm = np.cross(about_in_tool_m, self.force_in_tool_n[rows])
        return dots(self.axes[rows], (self.torque_in_tool_nm[rows] - about_nm)[:, None])

    def point_m(self, in_tool_m: Array, rows: slice = slice(None)) -> Array:
        """Where a point of the tool is."""
        points_m: Array = self.position_m[rows] + self.axes[rows] @ in_tool_m
        return points_m

    def turned_rad(self, rows: slice = slice(None)) -> Array:
        """The sum of the turns since the first of the rows, so it passes half a revolution."""
        axes = self.axes[rows]
        steps = axes[1:] @ axes[:-1].swapaxes(1, 2)
        sines = (steps - steps.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]] / 2.0
        return np.vstack([np.zeros(3), np.cumsum(sines, axis=0)])


def _without_blips(touching: Mask, samples: Array) -> Mask:
    """Less any contact that a run would not feel, such as a carried part's inertia."""
    size_n = np.maximum(lengths(samples[:, 8:11]), lengths(samples[:, 11:]) / _TOOL_M)
    for start, stop in runs_of(touching).tolist():
        touching[start:stop] = size_n[start:stop].max() > LEAST_TOUCH_N
    return touching


def _noise_m(position_m: Array) -> float:
    if len(position_m) < 8:
        return 0.0
    # A third difference cancels smooth motion, and has 20 times the variance of the noise.
    return float(np.median(np.abs(np.diff(position_m, 3, axis=0))) / (0.6745 * np.sqrt(20.0)))


def across(vectors: Array, axis: Array) -> Array:
    """The parts at right angles to a unit axis."""
    parts: Array = vectors - (vectors @ axis)[..., None] * axis
    return parts


def first(mask: Mask) -> int:
    """The index of the first true value, or the length if there is none."""
    return int(mask.argmax()) if mask.any() else len(mask)


def last(mask: Mask) -> int:
    """The index of the last true value, or -1."""
    return len(mask) - 1 - first(mask[::-1])


def turns_rad(axes: Array) -> Array:
    """Rotation vectors, for matrices of shape (..., 3, 3)."""
    vectors: Array = Rotation.from_matrix(axes).as_rotvec()
    return vectors


def mean_axes(axes: Array) -> Array:
    """The orientation that is nearest to several, shape (3, 3)."""
    left, _, right = np.linalg.svd(axes.sum(axis=0))
    nearest: Array = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    return nearest


def scatter(vectors: Array) -> float:
    """The root mean square distance from their mean."""
    return float(np.sqrt(vectors.var(axis=0).sum()))
