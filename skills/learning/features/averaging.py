"""Time averages of a recording, and vector arithmetic along the last axis. No JAX."""

import numpy as np
from scipy.spatial.transform import Rotation

from skills.demonstration import Array

_BLOCK = 8192  # samples at a time, so that working memory does not grow with the recording
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def average_between(samples: Array, edges_s: Array) -> Array:
    """The mean of each column between neighbouring edges, shape (len(edges_s) - 1, 14).

    The mean is that of straight lines between the samples, so the rate and uneven steps do not
    matter. Before the first sample and after the last, their values hold. Quaternions are given one
    sign first, and their means are not normalised.

    Args:
        samples: A demonstration's samples.
        edges_s: Rising times from the first sample's.
    """
    integral = np.empty((len(edges_s), samples.shape[1]))
    total = np.zeros(samples.shape[1])
    done = int(np.searchsorted(edges_s, 0.0))
    integral[:done] = edges_s[:done, None] * samples[0]
    last = samples[0]
    for start in range(0, len(samples) - 1, _BLOCK):
        block = _with_one_sign(samples[start : start + _BLOCK + 1], last[4:8])
        time_s = block[:, 0] - samples[0, 0]
        upto = int(np.searchsorted(edges_s, time_s[-1]))
        inside, whole = _integrate(time_s, block, edges_s[done:upto])
        integral[done:upto] = total + inside
        total, last, done = total + whole, block[-1], upto
    integral[done:] = total + (edges_s[done:, None] - time_s[-1]) * last
    means: Array = (integral[1:] - integral[:-1]) / (edges_s[1:] - edges_s[:-1])[:, None]
    return means


def _with_one_sign(block: Array, before_xyzw: Array) -> Array:
    quaternions = block[:, 4:8]
    flips = np.empty(len(block), dtype=bool)
    flips[0] = quaternions[0] @ before_xyzw < 0.0
    flips[1:] = dots(quaternions[1:], quaternions[:-1]) < 0.0
    if flips.any():
        block = block.copy()
        block[np.logical_xor.accumulate(flips), 4:8] *= -1.0
    return block


def _integrate(time_s: Array, values: Array, ends_s: Array) -> tuple[Array, Array]:
    """The integrals from the first time to each end, all before the last time, and to the last."""
    step_s = time_s[1:] - time_s[:-1]
    before_s = np.concatenate([[0.0], step_s / 2.0])
    share_s = before_s.copy()
    share_s[:-1] += before_s[1:]
    index = np.searchsorted(time_s, ends_s, side="right") - 1
    starts = np.concatenate([[0], index])
    sums = np.add.reduceat(values * share_s[:, None], starts)
    sums[:-1][starts[1:] == starts[:-1]] = 0.0  # reduceat gives an empty stretch its first row
    sums = np.cumsum(sums, axis=0)
    into_s = ends_s - time_s[index]
    of_next_s = into_s**2 / (2.0 * step_s[index])
    of_this_s = before_s[index] + into_s - of_next_s
    partial = of_this_s[:, None] * values[index] + of_next_s[:, None] * values[index + 1]
    return sums[:-1] + partial, sums[-1]


def dots(a: Array, b: Array) -> Array:
    """Dot products along the last axis."""
    products: Array = np.vecdot(a, b)
    return products


def lengths(vectors: Array) -> Array:
    return np.sqrt(dots(vectors, vectors))


def units(vectors: Array) -> Array:
    """Each vector at length one; zero stays zero."""
    return vectors / np.maximum(lengths(vectors), 1e-150)[..., None]


def crosses(a: Array, b: Array) -> Array:
    """As `numpy.cross`, at a small part of its cost per call."""
    products: Array = a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]
    return products


def rotated(unit_xyzw: Array, vectors: Array) -> Array:
    """Unlike `Rotation.apply`, this broadcasts over any leading axes of `vectors`."""
    return dots(Rotation.from_quat(unit_xyzw).as_matrix(), vectors[..., None, :])


def inverse(unit_xyzw: Array) -> Array:
    conjugate: Array = unit_xyzw * [-1.0, -1.0, -1.0, 1.0]
    return conjugate


def turns_between(start_xyzw: Array, end_xyzw: Array) -> Array:
    """The shortest turns from `start_xyzw` to `end_xyzw` as rotation vectors in tool axes [rad]."""
    turns: Array = (Rotation.from_quat(start_xyzw).inv() * Rotation.from_quat(end_xyzw)).as_rotvec()
    return turns
