"""The path that several demonstrations share, each of which takes it at its own pace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from skills.contact.free import LEAST_TOUCH_N
from skills.demonstration import Array
from skills.learning.alignment.arrivals import Rows
from skills.learning.features.averaging import lengths, units
from skills.learning.features.windows import Mask
from skills.learning.track import Track, turns_rad
from skills.path import REACH_M_PER_RAD

Indices = NDArray[np.intp]

POINTS = 320
TURN_M_PER_RAD = 0.04  # so that a wrist's wobble is no motion, and a real turn is one
_STRIDE_M = 0.0006
_LOAD_SAMPLES = 11
_AGREE_M, _AGREE_SHARE = 0.005, 0.15


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedPath:
    """The d demonstrations at `POINTS` places that correspond. Vectors are in the path's axes.

    Attributes:
        rows: Shape (d, POINTS): the samples of each track.
        poses: Shape (d, POINTS, 6): the travel of the centre [m], and the summed turn as a length.
        axes: Shape (d, POINTS, 3, 3): the tool's.
        force_n, torque_nm: Shape (d, POINTS, 3): the load on the tool, about the centre.
    """

    rows: Indices
    poses: Array
    axes: Array
    force_n: Array
    torque_nm: Array
    touching: Mask

    @cached_property
    def mean(self) -> Array:
        mean: Array = self.poses.mean(axis=0)
        return mean

    @cached_property
    def spread_m(self) -> Array:
        """Shape (POINTS,): how far the demonstrations lie from the mean."""
        return np.asarray(np.sqrt(self.poses.var(axis=0).sum(axis=1)))

    @property
    def extent_m(self) -> float:
        return float(lengths(self.mean).max())

    @property
    def is_agreed(self) -> bool:
        allowed_m = min(_AGREE_M, 0.3 * self.extent_m) + _AGREE_SHARE * self.extent_m
        return bool(self.spread_m.max() < allowed_m)

    @property
    def in_air(self) -> bool:
        return bool(self.touching.mean() < 0.2)

    def mean_turns_rad(self) -> Array:
        quaternions = Rotation.from_matrix(self.axes.reshape(-1, 3, 3)).as_quat()
        quaternions = quaternions.reshape(len(self.axes), POINTS, 4)
        signs = np.sign((quaternions * quaternions[0]).sum(axis=2, keepdims=True))
        return turns_rad(Rotation.from_quat((quaternions * signs).sum(axis=0)).as_matrix())

    def bend_m(self, in_tool: bool) -> float:
        """How far the mean strays from one steady twist, beyond what the demonstrations differ by.

        In tool axes that twist may be an arc or a screw.
        """
        steps = np.diff(self.poses, axis=1).reshape(len(self.poses), -1, 2, 3)
        if in_tool:
            steps = steps @ self.axes[:, :-1]
        ways = np.cumsum(steps.reshape(len(steps), -1, 6), axis=1)
        chords = units(ways[:, -1:])
        along = np.clip((ways * chords).sum(axis=2), 0.0, lengths(ways[:, -1:]))
        bends = ways - along[..., None] * chords
        doubt_m = np.sqrt(bends.var(axis=0).sum(axis=1))
        return float((lengths(bends.mean(axis=0)) - doubt_m).max())

    def heading(self, at_end: bool) -> Array:
        """Shape (6,), over the first or the last fifth, in the tool's axes there."""
        first, second = (-POINTS // 5, -1) if at_end else (0, POINTS // 5)
        ways = (self.poses[:, second] - self.poses[:, first]).reshape(-1, 2, 3)
        return units((ways @ self.axes[:, -at_end]).sum(axis=0).ravel())


def shared_path(
    tracks: Sequence[Track], spans: Sequence[Rows], center_m: Array, frames: Array
) -> SharedPath:
    """`frames` has shape (d, 3, 3): the path's axes, as columns in the base, for each track."""
    poses, marks = [], []
    for track, span, frame in zip(tracks, spans, frames, strict=True):
        rows = slice(span.start, max(span.stop, span.start + 1))
        points_m = track.point_m(center_m, rows)
        turned_m = TURN_M_PER_RAD * track.turned_rad(rows)
        poses.append(np.hstack([(points_m - points_m[0]) @ frame, turned_m @ frame]))
        marks.append(_evenly(poses[-1]))
    even = np.array([each[rows] for each, rows in zip(poses, marks, strict=True)])
    # The shortest has the fewest second thoughts, and the mean of all has fewer still.
    mean = even[lengths(np.diff(even, axis=1)).sum(axis=1).argmin()]
    for _ in range(2):
        picks = [_matches(mean, each) for each in even]
        mean = np.mean([each[pick] for each, pick in zip(even, picks, strict=True)], axis=0)
        mean = mean[_evenly(mean)]
    picks = [_matches(mean, each) for each in even]
    own = [even_rows[pick] for even_rows, pick in zip(marks, picks, strict=True)]
    samples = np.array([span.start + each for span, each in zip(spans, own, strict=True)])
    loads = []
    for track, span, frame, each in zip(tracks, spans, frames, own, strict=True):
        whole = slice(span.start, max(span.stop, span.start + 1))
        load = np.array([track.force_n(whole), track.torque_nm(center_m, whole)]) @ frame
        loads.append(uniform_filter1d(load, _LOAD_SAMPLES, axis=1, mode="nearest")[:, each])
    force_n, torque_nm = np.swapaxes(loads, 0, 1)
    touching = np.array([track.touching[at] for track, at in zip(tracks, samples, strict=True)])
    # A carried part's weight leaves a little on the sensor as the tool turns.
    firm = np.maximum(lengths(force_n), lengths(torque_nm) / REACH_M_PER_RAD) > LEAST_TOUCH_N
    return SharedPath(
        rows=samples,
        poses=np.array([each[at] for each, at in zip(poses, own, strict=True)]),
        axes=np.array([f.T @ t.axes[at] for t, f, at in zip(tracks, frames, samples, strict=True)]),
        force_n=force_n,
        torque_nm=torque_nm,
        touching=touching & firm,
    )


def _evenly(poses: Array) -> Indices:
    """`POINTS` indices, evenly spaced along the way. A tremor or a pause adds none."""
    kept, way_m, (anchor, *others) = [0], [0.0], poses.tolist()
    for index, pose in enumerate(others, start=1):
        if (stride_m := math.dist(pose, anchor)) > _STRIDE_M or index == len(others):
            kept.append(index)
            way_m.append(way_m[-1] + stride_m + 1e-12)
            anchor = pose
    indices: Indices = (
        np.interp(np.linspace(0.0, way_m[-1], POINTS), way_m, kept).round().astype(int)
    )
    return indices


@jax.jit
def _warping_costs(first: jax.Array, second: jax.Array) -> jax.Array:
    """Dynamic time warping: the least summed distance with which each pair of points is reached."""
    distances = jnp.linalg.norm(first[:, None] - second[None], axis=2)

    def next_row(above: jax.Array, row: jax.Array) -> tuple[jax.Array, jax.Array]:
        entering = jnp.minimum(above, jnp.concatenate([above[:1], above[:-1]]))
        so_far = jnp.cumsum(row)
        costs = so_far + jax.lax.cummin(entering - so_far + row)
        return costs, costs

    start = jnp.full(len(second), jnp.inf, distances.dtype).at[0].set(0.0)
    return jax.lax.scan(next_row, start, distances)[1]


def _matches(reference: Array, poses: Array) -> Indices:
    """For each point of the reference, the index of the pose that corresponds. Both ends do."""
    # Shapes are compared without the difference between the ends, as from a fixture that has moved.
    poses = poses + np.linspace(0.0, 1.0, POINTS)[:, None] * (reference[-1] - poses[-1])
    costs = np.asarray(_warping_costs(reference.astype(np.float32), poses.astype(np.float32)))
    sums, counts = np.zeros(POINTS), np.zeros(POINTS)
    row = column = POINTS - 1
    while True:
        sums[row], counts[row] = sums[row] + column, counts[row] + 1
        if row == 0 and column == 0:
            break
        ways = [(row - 1, column - 1), (row - 1, column), (row, column - 1)]
        row, column = min((way for way in ways if min(way) >= 0), key=costs.__getitem__)
    picks: Indices = (sums / counts).round().astype(int)
    picks[[0, -1]] = 0, POINTS - 1
    return picks
