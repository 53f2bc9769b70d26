"""The vote among the pyramids, and the search for the direction that wins it (Algorithm 1).

The paper fills a whole grid. Only its peak matters, so we refine the best cells of a coarse grid.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from skills.demonstration import Array
from skills.learning.averaging import crosses, lengths, units
from skills.learning.pool import GROUPS, Pool
from skills.learning.pyramids import build_faces, padded_blocks, sphere_grid
from skills.learning.settings import LearningSettings

CANDIDATES = 384  # directions per call
_PATCH = 4  # a kept cell is split into this many squared
_COARSE = sphere_grid(CANDIDATES)
_COARSE_STEP_RAD = math.sqrt(4.0 * math.pi / CANDIDATES)
_STEPS_RAD = (math.radians(3.0), math.radians(0.85))  # a patch is a little wider than its cell
RESOLUTION_RAD = _STEPS_RAD[-1]


class Response(NamedTuple):
    """What a window adds for a margin m: clip(slope · m + ½, 0, 1) + bonus · max(m, 0).

    The bonus breaks ties in favour of the direction that lies deepest inside.
    """

    slope: float
    bonus: float


VOTE = Response(1e9, 0.0)


def ramp(half_width_rad: float) -> Response:
    """The margin, clipped at ± `half_width_rad`."""
    return Response(0.5 / half_width_rad, 0.1)


class Ballot:
    """A pool's pyramids, ready to score any directions."""

    def __init__(self, pool: Pool, settings: LearningSettings) -> None:
        self.pool = pool
        self.faces = build_faces(pool.motion, pool.load, pool.loaded, settings)
        self._blocks = list(zip(padded_blocks(self.faces), padded_blocks(pool.weight), strict=True))
        self._axes = _axes_of(pool)

    def scores(self, directions: Array, response: Response) -> Array:
        """Shape (2, m): the mean over demonstrations, for directions of shape (2, m, 3)."""
        points, shape = _as_arguments(directions, response)
        parts = [_tally(faces, weight, points, shape) for faces, weight in self._blocks]
        total: Array = np.sum([np.asarray(part) for part in parts], axis=0, dtype=np.float64)
        return total / self.pool.count

    def scores_by_group(self, directions: Array, response: Response) -> Array:
        """Shape (2, d, s, m): the sums over each stretch of each demonstration."""
        points, shape = _as_arguments(directions, response)
        total = jnp.zeros((2, GROUPS, CANDIDATES), jnp.float32)
        groups = padded_blocks(self.pool.group[None].astype(np.float32))
        for (faces, weight), group in zip(self._blocks, groups, strict=True):
            total = _tally_groups(total, faces, weight, group, points, shape)
        count, stretches = self.pool.count, self.pool.stretches
        used = np.asarray(total)[:, : count * stretches]
        return used.astype(np.float64).reshape(2, count, stretches, -1)

    def winners(self) -> Array:
        """Shape (2, 3): the direction with the most votes in each channel."""
        directions, step_rad = _COARSE @ self._axes, _COARSE_STEP_RAD
        for finer_rad, patch in zip(_STEPS_RAD, _PATCHES, strict=True):
            scores = self.scores(directions, ramp(0.6 * step_rad))
            kept = np.argsort(-scores, axis=1)[:, : CANDIDATES // _PATCH**2]
            centers = directions[_BOTH[:, None], kept]
            directions, step_rad = self.around(centers, patch).reshape(2, -1, 3), finer_rad
        return self._best(directions, Response(VOTE.slope, 1e-4))

    def deepest(self, start: Array, clip_rad: float) -> Array:
        """Shape (2, 3): the directions near `start` with the greatest mean clipped margin."""
        for disc in _DISCS:
            start = self._best(self.around(start[:, None], disc)[:, 0], ramp(clip_rad))
        return start

    def around(self, centers: Array, pattern: Array) -> Array:
        """Shape (2, k, p, 3): a pattern (p, 3) round +z, carried to each of the centres (2, k, 3)."""
        first = units(crosses(centers, self._axes[:, None, 0] + _ASKEW @ self._axes[:, None]))
        placed: Array = pattern @ np.stack([first, crosses(centers, first), centers], axis=2)
        return placed

    def _best(self, directions: Array, response: Response) -> Array:
        best: Array = directions[_BOTH, self.scores(directions, response).argmax(axis=1)]
        return best


def disc(radius_rad: float, focus: float = 0.5) -> Array:
    """Directions round +z, starting with +z. A `focus` above ½ crowds them toward the middle."""
    index = np.arange(CANDIDATES)
    angle_rad = radius_rad * (index / CANDIDATES) ** focus
    azimuth_rad = index * math.pi * (3.0 - math.sqrt(5.0))
    sine = np.sin(angle_rad)
    return np.column_stack(
        [sine * np.cos(azimuth_rad), sine * np.sin(azimuth_rad), np.cos(angle_rad)]
    )


def _patch(step_rad: float) -> Array:
    offsets = (np.arange(_PATCH) - (_PATCH - 1) / 2.0) * step_rad
    return units(np.array([(x, y, 1.0) for x in offsets for y in offsets]))


_BOTH = np.arange(2)
_ASKEW = np.array([0.0, 0.3183, 0.1414])  # keeps a pattern's first axis off every grid direction
_PATCHES = tuple(map(_patch, _STEPS_RAD))
_DISCS = (disc(math.radians(40.0), 0.75), disc(math.radians(4.0), 0.75))


def _axes_of(pool: Pool) -> Array:
    """Shape (2, 3, 3): axes that turn with the data, so that the grid favours no direction."""
    weight = pool.weight[:, None]
    motion, load = (weight @ pool.heading)[:, 0], (weight @ units(pool.load))[:, 0]
    z = np.where(lengths(motion)[:, None] > 1e-9, units(motion), [0.0, 0.0, 1.0])
    x = crosses(z, load)
    spare = crosses(z, np.eye(3)[np.abs(z).argmin(axis=1)])
    x = units(np.where(lengths(x)[:, None] > 1e-9, x, spare))
    return np.stack([x, crosses(z, x), z], axis=1)


def _as_arguments(directions: Array, response: Response) -> tuple[np.ndarray, np.ndarray]:
    points = np.ascontiguousarray(directions.transpose(0, 2, 1), np.float32)
    return points, np.array(response, np.float32)


def _responses(faces: jax.Array, points: jax.Array, shape: jax.Array) -> jax.Array:
    """Shape (2, n, m). Written out by component, which XLA fuses into one vectorised loop."""
    x, y, z = (points[:, None, axis] for axis in range(3))
    a, b, c, d = (
        face[..., 0:1] * x + face[..., 1:2] * y + face[..., 2:3] * z + face[..., 3:4]
        for face in (faces[:, :, index] for index in range(4))
    )
    margin = jnp.minimum(jnp.minimum(a, b), jnp.minimum(c, d))
    return jnp.clip(shape[0] * margin + 0.5, 0.0, 1.0) + shape[1] * jnp.maximum(margin, 0.0)


@jax.jit
def _tally(faces: jax.Array, weight: jax.Array, points: jax.Array, shape: jax.Array) -> jax.Array:
    return jnp.einsum("cn,cnm->cm", weight, _responses(faces, points, shape))


@jax.jit
def _tally_groups(
    total: jax.Array,
    faces: jax.Array,
    weight: jax.Array,
    group: jax.Array,
    points: jax.Array,
    shape: jax.Array,
) -> jax.Array:
    weights = weight[:, None] * (group == jnp.arange(GROUPS, dtype=jnp.float32)[:, None])
    return total + weights @ _responses(faces, points, shape)
