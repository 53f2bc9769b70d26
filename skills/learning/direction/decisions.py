"""The paper's flow chart, run on a batch of weightings of the same windows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array
from skills.learning.direction.axes import principal_axes
from skills.learning.features.pool import Pool
from skills.learning.results import Finding
from skills.learning.settings import LearningSettings

FINDINGS = (Finding.STILL, Finding.MOVED_BY_CONTACT, Finding.DIRECTION, Finding.NO_DIRECTION)
_STILL, _CONTACT, _DIRECTION, _NO_DIRECTION = range(4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Decisions:
    """For both channels and b weightings of d demonstrations.

    Attributes:
        finding: Shape (2, b): an index into `FINDINGS`.
        work_ratio: Shape (2, b).
        means: Shape (2, b, d, 3): each demonstration's mean direction.
        axes: Shape (2, b, 3, 3): candidate compliant axes as rows, best first.
        bic: Shape (2, b, 4).
        rank: Shape (2, b): how many axes are compliant.
    """

    finding: NDArray[np.intp]
    work_ratio: Array
    means: Array
    axes: Array
    bic: Array
    rank: NDArray[np.intp]


def decide(
    pool: Pool, picks: Array, inlier_ratio: Array, direction: Array, settings: LearningSettings
) -> Decisions:
    """Apply the work test, the inlier threshold and the BIC.

    Args:
        picks: Shape (b, d, s): how much each stretch of each demonstration counts.
        inlier_ratio: Shape (2, b): the best vote under each weighting.
        direction: Shape (2, b, 3): the best direction under each.
    """
    columns = np.empty((*pool.weight.shape, 6))
    columns[..., :3] = pool.heading * pool.weight[..., None]
    columns[..., 3], columns[..., 4], columns[..., 5] = (
        pool.weight,
        pool.contact_work,
        pool.all_work,
    )
    sums = (picks.transpose(1, 0, 2) @ pool.by_group(columns)).transpose(0, 2, 1, 3)
    moves = sums[..., 3] > 0.0
    means = sums[..., :3] / np.maximum(sums[..., 3:4], 1e-150)
    work_ratios = sums[..., 4] / np.maximum(sums[..., 5], 1e-150)
    work_ratio = work_ratios.sum(axis=2) / np.maximum(moves.sum(axis=2), 1)

    finding = np.where(inlier_ratio > settings.inlier_threshold + 1e-9, _DIRECTION, _NO_DIRECTION)
    finding[work_ratio >= settings.work_threshold - 1e-9] = _CONTACT
    finding[~moves.any(axis=2)] = _STILL
    axes, bic = principal_axes(
        means.transpose(0, 1, 3, 2) @ means,
        direction * (finding == _DIRECTION)[..., None],
        picks.any(axis=2).sum(axis=1).astype(float),
        settings,
    )
    rank = np.minimum(bic.argmin(axis=2), 3 - (finding == _DIRECTION))
    rank[finding == _CONTACT] = 3
    return Decisions(
        finding=finding, work_ratio=work_ratio, means=means, axes=axes, bic=bic, rank=rank
    )
