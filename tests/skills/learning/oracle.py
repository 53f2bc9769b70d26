"""The paper's pseudo-code in plain NumPy, loop for loop, to check the learner against.

It keeps the paper's flat map and concatenated demonstrations, and mends only what cannot run as
printed: `ang2vec`, and the order of a pyramid's corners. It needs a load in every window.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from skills.demonstration import Array
from skills.learning.settings import LearningSettings


class Answer(NamedTuple):
    work_ratio: float
    inlier_ratio: float
    direction: Array | None
    compliant_axes: Array


def learn_channel(
    motions: Sequence[Array], loads: Sequence[Array], settings: LearningSettings, step_rad: float
) -> Answer:
    """The flow chart for one channel, from each demonstration's moving windows."""
    motion, load = np.concatenate(motions), np.concatenate(loads)
    work = np.array([force @ step for force, step in zip(load, motion, strict=True)])
    work_ratio = float(work[work > 0.0].sum() / np.abs(work).sum())
    if work_ratio >= settings.work_threshold:
        return Answer(work_ratio, 0.0, None, np.eye(3))
    best, inlier_ratio = desired_direction(motion, load, settings, step_rad)
    direction = best if inlier_ratio > settings.inlier_threshold else None
    means = np.array([np.mean([_unit(step) for step in each], axis=0) for each in motions])
    return Answer(work_ratio, inlier_ratio, direction, compliant_axes(means, direction, settings))


def desired_direction(
    motion: Array, load: Array, settings: LearningSettings, step_rad: float
) -> tuple[Array, float]:
    """Algorithm 1."""
    mean = np.mean([_unit(step) for step in motion], axis=0)
    to_z = Rotation.align_vectors([0.0, 0.0, 1.0], mean)[0].as_matrix()
    rectangles = []
    for step, force in zip(motion, load, strict=True):
        corners = pyramid(_unit(step), _unit(force), settings)
        rectangles.append(np.array([vec2ang(to_z @ corner) for corner in corners]))

    ticks = np.arange(-math.pi, math.pi, step_rad)
    grid_x, grid_y = np.meshgrid(ticks, ticks, indexing="ij")
    votes = np.zeros(grid_x.shape, dtype=int)
    for rectangle in rectangles:
        votes[_inside(rectangle, grid_x, grid_y)] += 1
    i, j = np.unravel_index(votes.argmax(), votes.shape)

    inliers = [each for each in rectangles if _inside(each, grid_x[i, j], grid_y[i, j])]
    sides = np.concatenate([_sides(each) for each in inliers])
    largest_circle = linprog(
        [0.0, 0.0, -1.0],
        A_ub=np.column_stack([-sides[:, :2], np.ones(len(sides))]),
        b_ub=sides[:, 2],
        bounds=(None, None),
    )
    return to_z.T @ ang2vec(largest_circle.x[:2]), len(inliers) / len(rectangles)


def pyramid(motion: Array, load: Array, settings: LearningSettings) -> list[Array]:
    delta_1 = math.tan(settings.pyramid_extension_rad) * _unit(-load - motion)
    delta_2 = math.tan(settings.pyramid_width_rad) * _unit(np.cross(-load, motion))
    return [
        motion - delta_1 + delta_2,
        motion - delta_1 - delta_2,
        -load + delta_1 - delta_2,
        -load + delta_1 + delta_2,
    ]


def vec2ang(p: Array) -> Array:
    """Algorithm 2."""
    p = _unit(p)
    r, gamma = math.acos(np.clip(p[2], -1.0, 1.0)), math.atan2(p[1], p[0])
    return np.array([r * math.cos(gamma), r * math.sin(gamma)])


def ang2vec(theta: Array) -> Array:
    """Algorithm 3, as the inverse of Algorithm 2."""
    r = math.hypot(*theta)
    return np.array([*(np.sinc(r / math.pi) * theta), math.cos(r)])


def compliant_axes(means: Array, direction: Array | None, settings: LearningSettings) -> Array:
    """Algorithm 4."""
    if direction is not None:
        means = np.array([mean - (mean @ direction) * direction for mean in means])
    components: Array = np.linalg.svd(means)[2]
    variance, bic = settings.direction_noise**2, []
    for rank in range(4):
        projection = components[:rank].T @ components[:rank]
        log_likelihood = 0.0
        for mean in means:
            error = (np.eye(3) - projection) @ mean
            log_likelihood -= error @ error / (2 * variance) + 1.5 * math.log(
                2 * math.pi * variance
            )
        parameters = settings.parameters_per_axis * rank
        bic.append(math.log(len(means)) * parameters - 2.0 * log_likelihood)
    return components[: np.argmin(bic)]


def _sides(rectangle: Array) -> Array:
    """Rows (a, b, c) with a·x + b·y + c the distance inside each side."""
    edges = np.roll(rectangle, -1, axis=0) - rectangle
    normals = np.column_stack([-edges[:, 1], edges[:, 0]]) / np.hypot(*edges.T)[:, None]
    if normals[0] @ (rectangle.mean(axis=0) - rectangle[0]) < 0.0:
        normals = -normals
    return np.column_stack([normals, -(normals * rectangle).sum(axis=1)])


def _inside(rectangle: Array, x: Array, y: Array) -> NDArray[np.bool_]:
    inside = np.ones(np.shape(x), dtype=bool)
    for a, b, c in _sides(rectangle):
        inside &= a * x + b * y + c >= 0.0
    return inside


def _unit(vector: Array) -> Array:
    return vector / float(np.linalg.norm(vector))
