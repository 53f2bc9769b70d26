"""What the learner is timed against. Both baselines start from the product's windows."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.learning.direction.chebyshev import chebyshev_center
from skills.learning.direction.pyramids import sphere_grid
from skills.learning.direction.votes import RESOLUTION_RAD
from skills.learning.features.averaging import crosses, dots, units
from skills.learning.features.windows import ROTATION, TRANSLATION, make_windows
from skills.learning.settings import LearningSettings
from skills.spatial import Frame
from tests.skills.learning import oracle
from tests.skills.learning.oracle import Answer

_GRID = sphere_grid(round(4.0 * math.pi / RESOLUTION_RAD**2))
# The fastest tiles found: they stay in the processor's cache.
_WINDOWS_PER_TILE = 150
_GRID_TILES = [np.ascontiguousarray(part.T, np.float32) for part in np.array_split(_GRID, 32)]

ChannelLearner = Callable[[Sequence[Array], Sequence[Array], LearningSettings], Answer]


def pseudo_code(takes: Sequence[Demonstration], settings: LearningSettings) -> list[Answer]:
    """The paper's loop over windows, each of which adds its rectangle to the grid."""
    return _both(takes, settings, partial(oracle.learn_channel, step_rad=RESOLUTION_RAD))


def vectorised(takes: Sequence[Demonstration], settings: LearningSettings) -> list[Answer]:
    """The whole vote map on the sphere, as tiled matrix products in single precision."""
    return _both(takes, settings, _vectorised_channel)


def _both(
    takes: Sequence[Demonstration], settings: LearningSettings, learn: ChannelLearner
) -> list[Answer]:
    windows = [make_windows(take, settings).in_frame(Frame(settings.frame.value)) for take in takes]
    return [
        learn(
            [each.motion[index, each.moving[index]] for each in windows],
            [each.load[index, each.moving[index]] for each in windows],
            settings,
        )
        for index in (TRANSLATION, ROTATION)
    ]


def _vectorised_channel(
    motions: Sequence[Array], loads: Sequence[Array], settings: LearningSettings
) -> Answer:
    motion, load = np.concatenate(motions), np.concatenate(loads)
    work = dots(load, motion)
    work_ratio = float(work[work > 0.0].sum() / np.abs(work).sum())
    if work_ratio >= settings.work_threshold:
        return Answer(work_ratio, 0.0, None, np.eye(3))
    normals = _normals(units(motion), -units(load), settings)
    winner = _GRID[_vote_map(normals).argmax()]
    inliers = (normals @ winner).min(axis=0) >= -1e-6
    direction = None
    if inliers.mean() > settings.inlier_threshold:
        faces = np.pad(normals[:, inliers].reshape(-1, 3), ((0, 0), (0, 1)))
        direction = chebyshev_center(faces, winner)
    means = np.array([units(each).mean(axis=0) for each in motions])
    axes = oracle.compliant_axes(means, direction, settings)
    return Answer(work_ratio, float(inliers.mean()), direction, axes)


def _normals(motion: Array, push: Array, settings: LearningSettings) -> Array:
    """Shape (4, n, 3)."""
    along = math.tan(settings.pyramid_extension_rad) * units(push - motion)
    side = math.tan(settings.pyramid_width_rad) * units(crosses(push, motion))
    front, back = motion - along, push + along
    corners = np.array([front - side, front + side, back + side, back - side])
    return units(crosses(corners, np.roll(corners, -1, axis=0)))


def _vote_map(normals: Array) -> Array:
    tiles = [
        normals[:, start : start + _WINDOWS_PER_TILE].reshape(-1, 3).astype(np.float32)
        for start in range(0, normals.shape[1], _WINDOWS_PER_TILE)
    ]
    parts = []
    for directions in _GRID_TILES:
        votes = np.zeros(directions.shape[1], np.int32)
        for tile in tiles:
            inside = (tile @ directions >= 0.0).reshape(4, -1, directions.shape[1]).all(axis=0)
            votes += inside.view(np.uint8).sum(axis=0, dtype=np.uint8)
        parts.append(votes)
    return np.concatenate(parts).astype(np.float64)
