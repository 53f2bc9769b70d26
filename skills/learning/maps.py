"""The whole vote of each channel, for people to look at."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array, Demonstration
from skills.learning.averaging import crosses, units
from skills.learning.fit import Fit, fit_demonstrations
from skills.learning.pyramids import sphere_grid
from skills.learning.settings import FrameChoice, LearningSettings
from skills.learning.votes import CANDIDATES, VOTE
from skills.learning.windows import ROTATION, TRANSLATION, Mask, work
from skills.spatial import Frame

_CALLS = 27  # 10,368 directions, 2° apart
_POINTS_PER_SIDE = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class VoteMap:
    """One channel's vote over m directions, and its n moving windows; n is 0 if it stands still.

    Attributes:
        directions: Shape (m, 3): unit vectors that cover the sphere evenly.
        votes: Shape (m,): each one's share of the vote, 0 to 1.
        winner: Shape (3,): the direction with the most votes, which decides the inliers.
        direction: Shape (3,): the best direction, whether or not it was accepted.
        demonstration: Shape (n,): the index of each window's demonstration.
        time_s: Shape (n,): the window's middle, from that demonstration's start.
        heading: Shape (n, 3): the unit direction of motion.
        load: Shape (n, 3): the force [N] or torque [Nm].
        inlier: Shape (n,).
        contact_work_j, all_work_j: Shape (n,): the two sides of the work test.
        faces: Shape (n, 4, 4): the pyramids, as in `pyramids`.
    """

    directions: Array
    votes: Array
    winner: Array
    direction: Array
    demonstration: NDArray[np.intp]
    time_s: Array
    heading: Array
    load: Array
    inlier: Mask
    contact_work_j: Array
    all_work_j: Array
    faces: Array

    @property
    def outlines(self) -> Array:
        """Shape (n, 24, 3): unit vectors round the edge of each window's pyramid or cone."""
        normals = self.faces[..., :3]
        corners = units(crosses(np.roll(normals, 1, axis=1), normals))[:, :, None]
        along = (np.arange(_POINTS_PER_SIDE) / _POINTS_PER_SIDE)[:, None]
        edges = units((1.0 - along) * corners + along * np.roll(corners, -1, axis=1))
        turn_rad = np.linspace(0.0, 2.0 * np.pi, 4 * _POINTS_PER_SIDE, endpoint=False)[:, None]
        axis = self.heading[:, None]
        first = units(crosses(axis, np.eye(3)[np.abs(axis).argmin(axis=2)]))
        offset = self.faces[:, :1, 3:]  # minus the cotangent of a cone's radius
        circles = np.cos(turn_rad) * first + np.sin(turn_rad) * crosses(axis, first) - offset * axis
        return np.where(offset < 0.0, units(circles), edges.reshape(circles.shape))


def vote_maps(
    demonstrations: Sequence[Demonstration], settings: LearningSettings, frame: Frame | None = None
) -> tuple[VoteMap, VoteMap]:
    """Of translation and rotation, as the learner sees them. `frame` overrides the settings'."""
    if frame is not None:
        settings = replace(settings, frame=FrameChoice(frame.value))
    fit = fit_demonstrations(demonstrations, settings)
    grid = sphere_grid(_CALLS * CANDIDATES)
    parts = [fit.ballot.scores(np.array([part, part]), VOTE) for part in np.split(grid, _CALLS)]
    votes = np.minimum(np.concatenate(parts, axis=1), 1.0)
    return _map(fit, TRANSLATION, grid, votes), _map(fit, ROTATION, grid, votes)


def _map(fit: Fit, index: int, grid: Array, votes: Array) -> VoteMap:
    pool, moving = fit.pool, fit.pool.moving[index]
    times_s, works_j = [], []
    for each in pool.windows:
        times_s.append(((each.edges_s[:-1] + each.edges_s[1:]) / 2.0)[each.moving[index]])
        both_j = np.array(work(each.motion, each.load, each.load_floor[:, None]))
        works_j.append(both_j[:, index, each.moving[index]])
    contact_work_j, all_work_j = np.concatenate(works_j, axis=1)
    return VoteMap(
        directions=grid,
        votes=votes[index],
        winner=fit.winners[index],
        direction=fit.directions[index],
        demonstration=pool.owner[moving],
        time_s=np.concatenate(times_s),
        heading=pool.heading[index, moving],
        load=pool.load[index, moving],
        inlier=fit.inliers[index, moving],
        contact_work_j=contact_work_j,
        all_work_j=all_work_j,
        faces=fit.ballot.faces[index, moving].astype(np.float64),
    )
