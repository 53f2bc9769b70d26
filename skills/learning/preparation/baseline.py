"""What the sensor reads in the air: its offset, and how that drifts.

A recording that shows the air at all shows it at one of its ends, as a *plateau* of steady
readings. But a steady press is a plateau too, so each needs evidence that it is no real load.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from skills.demonstration import Array
from skills.learning.features.averaging import lengths, units
from skills.learning.features.windows import TRANSLATION, Mask
from skills.learning.preparation.bins import LEAST_TOUCH, Bins, either_above, middle

_STEADY_S = 0.25
_MOVED_M = 0.003
_ROAMED_M = 0.01
_STRAIGHT = 0.8  # net travel over path; a right angle has 0.71
_USUAL_OFFSET = np.array([10.0, 0.6])  # N and Nm; a larger one needs better evidence
_SLIGHT_N = 3.0
_ACROSS = 0.35  # cosine
_MOST_FRICTION = 0.8  # coefficient
_MOST_DRIFT = np.array([0.25, 0.015])  # N/s and Nm/s
_FIRM_SHARE, _FIRM_N = 0.25, 4.0  # of the strongest load, and at most
_FIRM_LEVER_M = 0.2
_SCATTER_BAND = 3.0  # times the median departure in the air


class _Proof(IntEnum):
    """Why a plateau is taken for the air; the higher, the surer."""

    NONE = 0
    RESTS = 1  # the tool lies untouched, and what follows does not look like sliding on
    MOVES = 2  # the reading stays as the tool sets off, where friction would have changed it
    ROAMS = 3  # it stays whichever way the tool goes
    ZERO = 4  # it reads nothing


class _Plateau(NamedTuple):
    proof: _Proof
    level: Array  # shape (2, 3)
    member: Mask
    band: Array  # shape (2,): how far its readings may lie from the level
    rests: bool
    moves: bool


@dataclass(frozen=True, eq=False)
class Baseline:
    """Force and torque in tool axes.

    Attributes:
        start: Shape (2, 3): the reading in the air, at the first sample.
        drift_per_s: Shape (2, 3).
        touch: Shape (2,): departures from it that are smaller than this occur in the air too.
    """

    start: Array
    drift_per_s: Array
    touch: Array

    def at(self, time_s: Array) -> Array:
        """Shape (2, n, 3)."""
        return self.start[:, None] + self.drift_per_s[:, None] * time_s[:, None]


def find_baseline(bins: Bins) -> Baseline | None:
    """None if no part of the recording is known to be in the air."""
    ends = [_best_plateau(bins, backwards) for backwards in (False, True)]
    best = max(ends, key=lambda end: (end.proof, -lengths(end.level)[TRANSLATION]))
    if best.proof is _Proof.NONE:
        return None
    other = ends[best is ends[0]]
    air, band = best.member, best.band
    drifted = lengths(other.level - best.level) < band + _MOST_DRIFT * bins.time_s[-1]
    if drifted.all() and other.moves and (other.proof >= _Proof.MOVES or other.rests):
        air, band = air | other.member, np.maximum(band, other.band)
    # Refitting lets the line follow a drift, and takes in the air between contacts.
    for _ in range(4):
        baseline = _fitted(bins, air)
        departure = lengths(bins.load - baseline.at(bins.time_s))
        touch = np.maximum(LEAST_TOUCH, _SCATTER_BAND * middle(departure[:, air]))
        air = best.member | ~either_above(departure, np.minimum(touch, firm_load(departure, band)))
    return Baseline(baseline.start, baseline.drift_per_s, touch)


def resting_reading(bins: Bins) -> Array | None:
    """Shape (2, 3): what the sensor reads at rest, if that is a steady load which could be air."""
    start, end = (_plateau(bins, backwards, bins.touch) for backwards in (False, True))
    return start.level if start.rests else end.level if end.rests and end.moves else None


def firm_load(departure: Array, touch: Array) -> Array:
    """Shape (2,): the force and torque that are surely contact, given departures (2, n).

    An arm's estimate of the wrench errs by newtons as it moves, and a heavy tool has inertia.
    """
    force_n, torque_nm = _FIRM_SHARE * middle(departure, share=0.97)
    force_n = min(force_n, _FIRM_N)
    torque_nm = max(min(torque_nm, _FIRM_LEVER_M * _FIRM_N), _FIRM_LEVER_M * force_n)
    firm: Array = np.maximum(touch, [force_n, torque_nm])
    return firm


def _best_plateau(bins: Bins, backwards: bool) -> _Plateau:
    """The plateau within the sensor's noise or, if any motion disturbs that, a wider one."""
    narrow = _plateau(bins, backwards, bins.touch)
    if narrow.moves and narrow.proof is not _Proof.NONE:
        return narrow
    band = firm_load(lengths(bins.load - narrow.level[:, None]), bins.touch)
    if (2.0 * bins.touch < band).all():  # filtered noise is larger than it looks from close by
        wider = _plateau(bins, backwards, 2.0 * bins.touch)
        if wider.proof >= _Proof.MOVES:
            narrow = wider
            if wider.moves:
                return wider
    wide = _plateau(bins, backwards, band, both_ends=True)
    return wide if wide.proof is _Proof.ROAMS else narrow


def _plateau(bins: Bins, backwards: bool, band: Array, both_ends: bool = False) -> _Plateau:
    order = slice(None, None, -1 if backwards else 1)
    load, least = bins.load[:, order], bins.count(_STEADY_S)
    level, length = middle(load[:, :least], 1), 0
    for _ in range(2):
        outside = either_above(lengths(load - level[:, None]), band)
        length = int(outside.argmax()) if outside.any() else len(bins)
        level = middle(load[:, : max(length, least)], 1)
    member = np.arange(len(bins)) < length
    if length < least:
        return _Plateau(_Proof.NONE, level, member[order], band, False, False)
    if both_ends:  # coming straight down and going straight up is roaming too
        member |= np.logical_and.accumulate(~outside[::-1])[::-1]
    member = member[order]
    resting = ~(bins.moving[0] | bins.moving[1])
    rests = bool(resting[order][: least - 2].all())
    travelling = member & bins.moving[TRANSLATION]
    steps_m = bins.velocity[TRANSLATION, travelling] * bins.step_s
    moves = len(steps_m) >= least and _extent_m(steps_m) > _MOVED_M
    if not both_ends and (lengths(level) < band).all():
        proof = _Proof.ZERO
    elif moves:
        rises = backwards and lengths(level[0]) > middle(lengths(load[0]), share=0.1) + band[0]
        proof = _moving_proof(steps_m, level, rests, bool(outside.any()), bool(rises))
    else:
        untouched = rests and not backwards and _lies_untouched(bins, level, member)
        proof = _Proof.RESTS if untouched else _Proof.NONE
    return _Plateau(proof, level, member, band, rests, moves)


def _extent_m(steps_m: Array) -> float:
    return float(lengths(np.ptp(np.cumsum(steps_m, axis=0), axis=0)))


def _moving_proof(steps_m: Array, level: Array, rests: bool, changes: bool, rises: bool) -> _Proof:
    force_n, path_m = level[TRANSLATION], lengths(steps_m).sum()
    along_m = steps_m @ units(force_n)
    bends = lengths(steps_m.sum(axis=0)) < _STRAIGHT * path_m and _extent_m(steps_m) > _ROAMED_M
    # A slippery surface lets the tool roam too, but not along the force.
    if bends and (_extent_m(along_m[:, None]) > _ROAMED_M or lengths(force_n) < _SLIGHT_N):
        return _Proof.ROAMS
    usual = (lengths(level) < _USUAL_OFFSET).all()
    resists = along_m.sum() < -0.05 * path_m
    if resists and rises:  # a recording that ends by pressing a part home looks just like this
        return _Proof.NONE
    if (rests and changes) or (usual and not resists and (rests or changes)):
        return _Proof.MOVES
    return _Proof.NONE


def _lies_untouched(bins: Bins, level: Array, member: Mask) -> bool:
    later = bins.moving.any(axis=0) & ~member
    if not later.any() or (lengths(level) > _USUAL_OFFSET).any():
        return False
    force_n = level[TRANSLATION]
    change_n = lengths(bins.load[TRANSLATION] - force_n)
    friction_n = _MOST_FRICTION * lengths(force_n)
    travel = bins.velocity[TRANSLATION, later & bins.moving[TRANSLATION]]
    along = travel.sum(axis=0) @ units(force_n) / max(lengths(travel).sum(), 1e-12)
    if abs(along) < _ACROSS:  # a tool that starts pressed on a surface slides on, adding friction
        return bool(middle(change_n[later]) > friction_n)
    return bool(along > 0.0 or middle(change_n[~member], share=0.9) > friction_n)


def _fitted(bins: Bins, air: Mask) -> Baseline:
    """A line through the readings in the air. It is level unless they clearly show a drift."""
    time_s, load = bins.time_s[air], bins.load[:, air]
    mean, apart_s = load.mean(axis=1), time_s - time_s.mean()
    drift = apart_s @ load / (apart_s @ apart_s)
    rest = load - mean[:, None] - drift[:, None] * apart_s[:, None]
    scatter = np.sqrt((rest * rest).sum(axis=2).mean(axis=1))
    shown_s = time_s[-1] - time_s[0]
    least = np.maximum(2.5 * scatter, 0.3 * LEAST_TOUCH)
    clear = (lengths(drift) * shown_s > least) & (lengths(drift) < _MOST_DRIFT)
    drift = drift * (clear & (shown_s > 0.15 * bins.time_s[-1]))[:, None]
    return Baseline(mean - drift * time_s.mean(), drift, bins.touch)
