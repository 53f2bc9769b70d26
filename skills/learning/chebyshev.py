"""The paper's choice of direction: the centre of the largest cap inside all inlier pyramids."""

import numpy as np
from scipy.optimize import nnls

from skills.demonstration import Array
from skills.learning.averaging import units

_MAX_ROUNDS = 100
_TOLERANCE = 1e-6


def chebyshev_center(faces: Array, inside: Array) -> Array:
    """The unit direction whose least angle to any face is greatest.

    That is the shortest x with normal · x ≥ 1 for all faces, a least-distance problem. Few faces
    bind, so we add the worst one until none is worse than those we have.

    Args:
        faces: Shape (k, 4), as in `pyramids`.
        inside: A direction inside all of them.
    """
    center, radius = inside, np.inf
    binding: list[Array] = []
    for _ in range(_MAX_ROUNDS):
        normals = _nearest_planes(faces, center)
        depth = normals @ center
        if depth.min() > radius - _TOLERANCE:
            break
        binding.append(normals[depth.argmin()])
        known = np.array(binding)
        mix, _ = nnls(np.vstack([known.T, np.ones(len(known))]), np.array([0.0, 0.0, 0.0, 1.0]))
        nearest = mix @ known
        if nearest @ nearest < _TOLERANCE**2:  # the intersection has no width
            return inside
        center = units(nearest)
        radius = float((known @ center).min())
    return center


def _nearest_planes(faces: Array, direction: Array) -> Array:
    """Unit normals: a flat face's own, and for a round cone that of its nearest tangent plane."""
    axis = units(faces[:, :3])
    cosine = -faces[:, 3:] / np.linalg.norm(faces[:, :3], axis=1, keepdims=True)
    nudged = direction + np.array([1e-9, 2e-9, 3e-9])  # on a cone's axis, any side will do
    outward = units(nudged - (axis @ nudged)[:, None] * axis)
    planes: Array = np.sqrt(1.0 - cosine**2) * axis - cosine * outward
    return planes
