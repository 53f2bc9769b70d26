"""The vote among the pyramids, and the search for the direction that wins it (Algorithm 1).

The paper fills a whole grid. Only its peak matters, so we refine the best cells of a coarse grid.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from skills.demonstration import Array
from skills.geometry import Vec3, cross, norm, scale, vec3
from skills.learning.direction.pyramids import (
    BLOCK,
    Floats,
    build_faces,
    padded_blocks,
    sphere_grid,
)
from skills.learning.features.averaging import crosses, units
from skills.learning.features.pool import Pool
from skills.learning.settings import LearningSettings

CANDIDATES = 384  # directions per call
_PATCH = 4  # a kept cell is split into this many squared
# Between neighbours at each level. A patch is a little wider than the cell that it replaces.
_STEPS_RAD = (math.sqrt(4.0 * math.pi / CANDIDATES), math.radians(3.0), math.radians(0.85))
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
        weights = padded_blocks(pool.weight / pool.count)
        self._blocks = list(zip(padded_blocks(self.faces), weights, strict=True))
        self._axes = _axes_of(pool)

    def scores(self, directions: Array, response: Response) -> Array:
        """Shape (2, m): the mean over demonstrations, for directions of shape (2, m, 3)."""
        query = _query(directions, response)
        parts = [_tally(faces, weight, query) for faces, weight in self._blocks]
        return sum((np.asarray(part) for part in parts), np.zeros((2, CANDIDATES)))

    def scores_by_group(self, directions: Array, response: Response) -> Array:
        """Shape (2, d, s, m): the sums over each stretch of each demonstration."""
        query, pool = _query(directions, response), self.pool
        total = np.zeros((2, pool.count * pool.stretches, CANDIDATES))
        for index, (faces, weight) in enumerate(self._blocks):
            group = pool.group[index * BLOCK : (index + 1) * BLOCK]
            present = np.arange(group[0], group[-1] + 1)
            for first in range(0, len(present), _GROUPS_PER_CALL):
                some = present[first : first + _GROUPS_PER_CALL]
                member = np.zeros((_GROUPS_PER_CALL, BLOCK), np.float32)
                member[: len(some), : len(group)] = group == some[:, None]
                sums = _tally_groups(faces, weight[:, None] * member, query)
                total[:, some[0] : some[-1] + 1] += np.asarray(sums)[:, : len(some)]
        return pool.count * total.reshape(2, pool.count, pool.stretches, -1)

    def winners(self) -> Array:
        """Shape (2, 3): the direction with the most votes in each channel."""
        cells = np.array([np.arange(CANDIDATES)] * 2)
        for grid, step_rad in zip(_GRIDS[:-1], _STEPS_RAD, strict=False):
            scores = self.scores(grid[cells] @ self._axes, ramp(0.6 * step_rad))
            best = scores.argsort(axis=1)[:, -(CANDIDATES // _PATCH**2) :]
            kept = cells[_BOTH[:, None], best]
            cells = (kept[..., None] * _PATCH**2 + np.arange(_PATCH**2)).reshape(2, -1)
        return self._best(_GRIDS[-1][cells] @ self._axes, Response(VOTE.slope, 1e-4))

    def deepest(self, start: Array, clip_rad: float) -> Array:
        """Shape (2, 3): the directions near `start` with the greatest mean clipped margin."""
        for pattern in _DISCS:
            start = self._best(self.around(start, pattern), ramp(clip_rad))
        return start

    def around(self, centers: Array, pattern: Array) -> Array:
        """Shape (2, p, 3): a pattern (p, 3) round +z, carried to each channel's centre (2, 3)."""
        return _placed(pattern, centers, _ASKEW @ self._axes)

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


def _placed(pattern: Array, centers: Array, beside: Array) -> Array:
    first = units(crosses(centers, beside))
    placed: Array = pattern @ np.array([first, crosses(centers, first), centers]).swapaxes(0, 1)
    return placed


def _grids() -> list[Array]:
    """Ever finer directions. Cell i splits into entries 16·i to 16·i + 15 of the next grid."""
    grids = [sphere_grid(CANDIDATES)]
    for step_rad in _STEPS_RAD[1:]:
        offsets = (np.arange(_PATCH) - (_PATCH - 1) / 2.0) * step_rad
        patch = units(np.array([(x, y, 1.0) for x in offsets for y in offsets]))
        grids.append(_placed(patch, grids[-1], _ASKEW).reshape(-1, 3))
    return grids


_BOTH = np.arange(2)
_ASKEW = np.array([1.0, 0.3183, 0.1414])  # in line with no direction of the grids
_GRIDS = _grids()
_DISCS = (disc(math.radians(40.0), 0.75), disc(math.radians(4.0), 0.75))
_GROUPS_PER_CALL = 48


def _axes_of(pool: Pool) -> Array:
    """Shape (2, 3, 3): axes that turn with the data, so that the grid turns with the cell."""
    weight = pool.weight[:, None]
    motions, loads = (weight @ pool.heading)[:, 0].tolist(), (weight @ pool.load)[:, 0].tolist()
    axes = []
    for motion, load in zip(map(vec3, motions), map(vec3, loads), strict=True):
        z = _first_unit(motion, (0.0, 0.0, 1.0))
        x = _first_unit(cross(z, load), cross(z, (1.0, 0.0, 0.0)), cross(z, (0.0, 1.0, 0.0)))
        axes.append((x, cross(z, x), z))
    return np.array(axes)


def _first_unit(*vectors: Vec3) -> Vec3:
    return next(scale(each, 1.0 / norm(each)) for each in vectors if norm(each) > 1e-6)


def _query(directions: Array, response: Response) -> Floats:
    """One array, since each argument of a call costs time: rows x, y, z, then the response."""
    query = np.zeros((2, 4, CANDIDATES), np.float32)
    query[:, :3] = directions.transpose(0, 2, 1)
    query[0, 3, :2] = response
    return query


def _responses(faces: jax.Array, query: jax.Array) -> jax.Array:
    """Shape (2, n, m). Written out by component, which XLA fuses into one vectorised loop."""
    x, y, z = (query[:, None, axis] for axis in range(3))
    slope, bonus = query[0, 3, 0], query[0, 3, 1]
    a, b, c, d = (
        face[..., 0:1] * x + face[..., 1:2] * y + face[..., 2:3] * z + face[..., 3:4]
        for face in (faces[:, :, index] for index in range(4))
    )
    margin = jnp.minimum(jnp.minimum(a, b), jnp.minimum(c, d))
    return jnp.clip(slope * margin + 0.5, 0.0, 1.0) + bonus * jnp.maximum(margin, 0.0)


@jax.jit
def _tally(faces: jax.Array, weight: jax.Array, query: jax.Array) -> jax.Array:
    return jnp.einsum("cn,cnm->cm", weight, _responses(faces, query))


@jax.jit
def _tally_groups(faces: jax.Array, weights: jax.Array, query: jax.Array) -> jax.Array:
    return weights @ _responses(faces, query)
