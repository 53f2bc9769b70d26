"""The directions that could have caused each window, and sums over them, in JAX.

A pyramid is four half-spaces on the sphere, held as a (4, 4) array of rows (normal, offset). A unit
direction's *margin* is the least of `normal · direction + offset`: about the angle [rad] by which
it lies inside, and negative outside. Kernels take blocks of one fixed shape, so each compiles once.
"""

import math
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array
from skills.learning.features.averaging import units
from skills.learning.features.windows import Mask
from skills.learning.settings import LearningSettings

Floats = NDArray[np.float32]

BLOCK = 192  # windows per call, so that a call's margins fit in the processor's cache
_PARALLEL_SINE = math.sin(math.radians(5.0))


def build_faces(motion: Array, load: Array, loaded: Mask, settings: LearningSettings) -> Floats:
    """The pyramids, shape (2, n, 4, 4), of motions and loads of shape (2, n, 3)."""
    directions = np.concatenate([units(motion), units(load) * loaded[..., None]], axis=-1)
    angles = np.array([settings.pyramid_width_rad, settings.pyramid_extension_rad], np.float32)
    blocks = [_faces(block, angles) for block in padded_blocks(directions)]
    return np.concatenate([np.asarray(block) for block in blocks], axis=1)[:, : motion.shape[1]]


def margins(faces: Floats, directions: Array) -> Floats:
    """Shape (..., n, m), for faces of shape (..., n, 4, 4) and unit directions of shape (m, 3)."""
    points = np.vstack([directions.T, np.ones(len(directions))]).astype(np.float32)
    depth: Floats = faces[..., 0, :] @ points
    for face in range(1, 4):
        np.minimum(depth, faces[..., face, :] @ points, out=depth)
    return depth


def sphere_grid(count: int) -> Array:
    """Near-uniform unit directions, shape (count, 3), about 203° / √count apart."""
    index = np.arange(count) + 0.5
    z, azimuth = 1.0 - 2.0 * index / count, index * math.pi * (3.0 - math.sqrt(5.0))
    radius = np.sqrt(1.0 - z * z)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


def padded_blocks(values: NDArray[np.floating]) -> Iterator[Floats]:
    """`values` in float32, cut along the second axis into blocks that are padded with zeros."""
    for start in range(0, values.shape[1], BLOCK):
        part = values[:, start : start + BLOCK]
        block = np.zeros((len(values), BLOCK, *values.shape[2:]), np.float32)
        block[:, : part.shape[1]] = part
        yield block


def _unit(vectors: jax.Array) -> jax.Array:
    return vectors * jax.lax.rsqrt(_dot(vectors, vectors) + 1e-20)


def _dot(a: jax.Array, b: jax.Array) -> jax.Array:
    return a[..., :1] * b[..., :1] + a[..., 1:2] * b[..., 1:2] + a[..., 2:] * b[..., 2:]


@jax.jit
def _faces(directions: jax.Array, angles_rad: jax.Array) -> jax.Array:
    """The paper's δ₁, δ₂ and P, with P's corners in cyclic order, as inward half-spaces."""
    motion, push = directions[..., :3], -directions[..., 3:]
    width_rad, extension_rad = angles_rad
    across = jnp.cross(push, motion)
    along = jnp.tan(extension_rad) * _unit(push - motion)
    side = jnp.tan(width_rad) * _unit(across)
    front, back = motion - along, push + along
    corners = jnp.stack([front - side, front + side, back + side, back - side], axis=-2)
    normals = _unit(jnp.cross(corners, jnp.roll(corners, -1, axis=-2)))
    pyramid = jnp.concatenate([normals, jnp.zeros_like(normals[..., :1])], axis=-1)

    # With no load, or one in line with the motion, the plane of the two is noise. A round cone is
    # one offset half-space, scaled so that its margin is an angle near its edge.
    offset = jnp.full_like(motion[..., :1], -jnp.cos(width_rad))
    cone = jnp.concatenate([motion, offset], axis=-1) / jnp.sin(width_rad)
    has_plane = _dot(across, across) > _PARALLEL_SINE**2
    return jnp.where(has_plane[..., None], pyramid, cone[..., None, :])
