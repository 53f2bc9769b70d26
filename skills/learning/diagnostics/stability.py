"""How the answer moves when a demonstration is left out or the windows are resampled."""

import math
from dataclasses import dataclass

import numpy as np

from skills.demonstration import Array
from skills.learning.direction.decisions import FINDINGS, decide
from skills.learning.direction.fit import Fit
from skills.learning.direction.votes import VOTE, disc, ramp
from skills.learning.features.averaging import dots, lengths
from skills.learning.features.pool import GROUPS, Pool
from skills.learning.features.windows import ROTATION, TRANSLATION
from skills.learning.results import Finding, Stability
from skills.learning.settings import LearningSettings

_RESAMPLES = 30
# Exponential weights are a bootstrap that never empties a short demonstration.
_RESAMPLED_WEIGHTS = np.random.default_rng(0).exponential(size=(_RESAMPLES, GROUPS))
# The whole sphere, about 1° apart within 2° of the middle and 5° apart at 20°.
_CANDIDATES = disc(math.pi, focus=1.5)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    """What learning again from other weightings showed.

    Attributes:
        stability: Of translation and rotation.
        agreement_without: Shape (2, d, d): row j has each demonstration's share of votes for the
            direction that is learned without demonstration j.
    """

    stability: tuple[Stability, Stability]
    agreement_without: Array


def run_trials(fit: Fit, settings: LearningSettings) -> Trials:
    """Learn again from other weightings. Sums over stretches are tallied once and serve them all.

    Shifts are those of the margin rule, whichever rule the fit used.
    """
    pool, ballot = fit.pool, fit.ballot
    picks = _picks(pool)
    candidates = ballot.around(fit.directions, _CANDIDATES)
    candidates[:, 1] = fit.winners
    votes = ballot.scores_by_group(candidates, VOTE)
    depth = ballot.scores_by_group(candidates, ramp(settings.margin_clip_rad))

    # Each demonstration that is picked keeps a total weight of one.
    totals = np.einsum("bds,cds->cbd", picks, pool.by_group(pool.weight[..., None])[..., 0])
    picked = picks.any(axis=2).sum(axis=1)
    shares = picks / np.maximum(totals * picked[:, None], 1e-150)[..., None]
    shares = shares.reshape(2, len(picks), -1)
    inlier_ratio = (shares @ votes.reshape(2, shares.shape[2], -1)).max(axis=2)
    best = (shares @ depth.reshape(2, shares.shape[2], -1)).argmax(axis=2)
    both = np.arange(2)[:, None]
    directions = candidates[both, best]
    inlier_ratio[list(fit.refused)] = 0.0
    decisions = decide(pool, picks, inlier_ratio, directions, settings)
    shift_rad = np.arccos(np.clip(dots(directions, directions[:, :1]), -1.0, 1.0))

    left_out = slice(1, -_RESAMPLES)
    stability = []
    for index in (TRANSLATION, ROTATION):
        finding = fit.channel_evidence[index].finding
        same = decisions.finding[index] == FINDINGS.index(finding)
        same &= decisions.rank[index] == len(fit.channels[index].compliant_axes)
        directed = finding is Finding.DIRECTION
        resampled_rad = np.sort(shift_rad[index, -_RESAMPLES:])[round(0.9 * _RESAMPLES) - 1]
        stability.append(
            Stability(
                left_out_shift_rad=tuple(shift_rad[index, left_out].tolist()) if directed else (),
                left_out_same=tuple(same[left_out].tolist()),
                resampled_shift_rad=float(resampled_rad) if directed else 0.0,
                resampled_same_ratio=float(same[-_RESAMPLES:].mean()),
            )
        )
    return Trials(
        stability=(stability[TRANSLATION], stability[ROTATION]),
        agreement_without=votes.sum(axis=2).transpose(0, 2, 1)[both, best[:, left_out]],
    )


def _picks(pool: Pool) -> Array:
    """Shape (b, d, s): everything, each demonstration left out, then the resamplings."""
    count, stretches = pool.count, pool.stretches
    rows = np.vstack([np.ones(count), 1.0 - np.eye(count)]) if count > 1 else np.ones((1, 1))
    # Weights go to demonstrations by the length of their paths, so that their order is no matter.
    paths = pool.by_demonstration(lengths(pool.motion)).sum(axis=0)
    resampled = _RESAMPLED_WEIGHTS[:, : count * stretches].reshape(-1, count, stretches)
    return np.concatenate(
        [np.repeat(rows[..., None], stretches, axis=2), resampled[:, paths.argsort().argsort()]]
    )
