"""Telling a wrist's wobble from a turn that is meant. No JAX."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.demonstration import Array
from skills.learning.features.averaging import dots, lengths, units
from skills.learning.features.windows import ROTATION, TRANSLATION, Mask, Windows, work
from skills.learning.settings import LearningSettings

REACH_M_PER_RAD = 0.1  # a hand's width: makes a turn comparable with a travel
WOBBLE = 4.0  # times the least turn: 11° by default
_MINOR = 0.25  # of the travel
_STEADY = 0.5  # net turn over all turning
_RIGHTED = 0.6  # of the work
_SWING_SPANS_S = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)


def without_wobble(windows: Sequence[Windows], settings: LearningSettings) -> list[Windows]:
    """The windows, with the orientation held if it only wobbles as the tool travels.

    Where contact could have caused the turn, it must also be slight beside the travel. A turn
    that contact drives is never wobble, however small.
    """
    travel_m, turn_rad = _reach(windows)
    touches = any(each.loaded.any() or not each.load.any() for each in windows)
    slight = turn_rad * REACH_M_PER_RAD < (_MINOR if touches else 1.0) * travel_m
    if not slight or turn_rad > 1.5 * WOBBLE * settings.min_turn_rad:
        return list(windows)
    turns = [each.motion[ROTATION] * each.loaded[TRANSLATION, :, None] for each in windows]
    if all(
        lengths(each.sum(axis=0)) > _STEADY * max(lengths(each).sum(), turn_rad) for each in turns
    ):
        return list(windows)  # in contact it turns steadily one way, as a part does that is righted
    done = [
        work(each.motion * each.moving[..., None], each.load, each.load_floor[:, None])
        for each in windows
    ]
    by_contact, in_all = np.sum([np.sum(each, axis=2)[:, ROTATION] for each in done], axis=0)
    if by_contact > _RIGHTED * in_all:
        return list(windows)
    return [replace(each, moving=each.moving & np.array([[True], [False]])) for each in windows]


def turn_is_slight(windows: Sequence[Windows], settings: LearningSettings) -> bool:
    """Whether the tool travels, and turns no further than an unsteady wrist would take it."""
    travel_m, turn_rad = _reach(windows)
    return turn_rad < min(WOBBLE * settings.min_turn_rad, travel_m / REACH_M_PER_RAD)


def _reach(windows: Sequence[Windows]) -> tuple[float, float]:
    """How far the demonstrations get from their start on average, in metres and radians."""
    away = [lengths(np.cumsum(each.motion, axis=1)).max(axis=1) for each in windows]
    reach = np.mean(away, axis=0)
    return float(reach[TRANSLATION]), float(reach[ROTATION])


def in_a_swing(turns_rad: Array, window_s: float, least_rad: float) -> Mask:
    """Shape (n,): the windows whose turn, shape (n, 3), is part of one of `least_rad` or more."""
    so_far = np.vstack([np.zeros(3), np.cumsum(turns_rad, axis=0)])
    index, heading = np.arange(len(turns_rad)), units(turns_rad)
    swinging = np.zeros(len(index), dtype=bool)
    for span_s in _SWING_SPANS_S:
        half = max(1, round(span_s / window_s / 2.0))
        net = so_far[np.minimum(index + half + 1, len(index))] - so_far[np.maximum(index - half, 0)]
        swinging |= (lengths(net) > least_rad) & (dots(units(net), heading) > 0.7)
    return swinging
