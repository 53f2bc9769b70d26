"""The paper's choice of direction: the centre of the largest cap inside all inlier pyramids."""

import math

import numpy as np
from scipy.optimize import nnls

from skills.demonstration import Array
from skills.learning.features.averaging import lengths, units

_MAX_ROUNDS = 100
_PER_ROUND = 24
_TOLERANCE = 1e-6
_ORIGIN = np.array([0.0, 0.0, 0.0, 1.0])


def chebyshev_center(faces: Array, inside: Array) -> Array:
    """The unit direction whose least angle to any face is greatest.

    It points at the nearest point to the origin in the hull of the faces' normals. Few faces bind,
    so we add the worst ones until none is worse than those we have.

    Args:
        faces: Shape (k, 4), as in `pyramids`.
        inside: A direction inside all of them.
    """
    planes = np.ones_like(faces)
    planes[:, :3] = faces[:, :3]
    cones = np.flatnonzero(faces[:, 3])
    center, radius, binding = inside, np.inf, planes[:0]
    for _ in range(_MAX_ROUNDS):
        if len(cones):
            planes[cones, :3] = _tangent_planes(faces[cones], center)
        depth = planes[:, :3] @ center
        worst = depth.argpartition(min(_PER_ROUND, len(depth)) - 1)[:_PER_ROUND]
        if depth[worst].min() > radius - _TOLERANCE:
            break
        binding = np.concatenate([binding, planes[worst]])
        mix = nnls(binding.T, _ORIGIN)[0]
        nearest = mix @ binding[:, :3] / mix.sum()
        radius = math.hypot(*nearest)
        if radius < _TOLERANCE:  # the intersection has no width
            return inside
        center = nearest / radius
    return center


def _tangent_planes(cones: Array, direction: Array) -> Array:
    """The unit normal of each round cone's tangent plane that is nearest to `direction`."""
    axis = units(cones[:, :3])
    cosine = -cones[:, 3:] / lengths(cones[:, :3])[:, None]
    nudged = direction + np.array([1e-9, 2e-9, 3e-9])  # on a cone's axis, any side will do
    outward = units(nudged - (axis @ nudged)[:, None] * axis)
    planes: Array = np.sqrt(1.0 - cosine**2) * axis - cosine * outward
    return planes
