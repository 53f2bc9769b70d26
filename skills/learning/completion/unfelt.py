"""How a motion ends when the wrench cannot show contact. No JAX.

Such a motion is given a stop and a default load. The stop is *known* if the hand pushed along the
motion while the tool stood still, or if the tool stopped more abruptly than a hand can stop it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.demonstration import Array
from skills.geometry import Vec3
from skills.learning.features.averaging import inverse, rotated, turns_between
from skills.learning.features.windows import TRANSLATION, Windows
from skills.learning.preparation.bins import NOISE_BAND, middle
from skills.learning.preparation.values import Prepared, WrenchKind
from skills.primitive import Primitive
from skills.spatial import Frame

_DEFAULT_LOAD = (Primitive().force_cap_n, Primitive().torque_cap_nm)
_LEAST_PUSH = (3.0, 0.3)  # N and Nm; an arm's friction holds less
_ARRIVED = (0.0003, 0.005)  # m and rad
_STANDS_S = 0.2
_BRAKING_S = 0.1
_ABRUPT = 0.7  # a hand that stops by itself covers half as much in each 0.1 s as in the one before


def hides_a_stop(prepared: Sequence[Prepared], channel: int) -> bool:
    """Whether the wrench was measured, but cannot show contact in this channel."""
    hiding = (
        (WrenchKind.HAND,) if channel == TRANSLATION else (WrenchKind.HAND, WrenchKind.FORCE_ONLY)
    )
    return 2 * sum(each.wrench in hiding for each in prepared) > len(prepared)


def with_assumed_stop(
    windows: Sequence[Windows], prepared: Sequence[Prepared], channel: int, direction: Vec3
) -> tuple[list[Windows], bool]:
    """The windows, ending under a load against `direction`, and whether that stop is known."""
    assumed, known = [], 0
    for each, shown in zip(windows, prepared, strict=True):
        push, abrupt = _ending(shown, channel, np.array(direction), each.frame)
        known += abrupt or push > _LEAST_PUSH[channel]
        load = each.load.copy()
        load[channel] = 0.0
        load[channel, -1] = -max(push, _DEFAULT_LOAD[channel]) * np.array(direction)
        assumed.append(replace(each, load=load))
    return assumed, 2 * known > len(prepared)


def _ending(prepared: Prepared, channel: int, way: Array, frame: Frame) -> tuple[float, bool]:
    """The push along `way` once the tool stands at its end, and whether it got there abruptly."""
    if prepared.wrench is not WrenchKind.HAND:
        return 0.0, False  # a robot may have driven, and that can stop as abruptly as it likes
    bins = prepared.bins
    last_xyzw = bins.orientation_xyzw[-1]
    if frame is Frame.BASE:
        way = rotated(inverse(last_xyzw), way)
    if channel == TRANSLATION:
        gone = (bins.position_m - bins.position_m[0]) @ rotated(last_xyzw, way)
    else:
        turns = turns_between(bins.orientation_xyzw[:-1], bins.orientation_xyzw[1:])
        gone = np.concatenate([[0.0], np.cumsum(turns @ way)])
    near = max(_ARRIVED[channel], NOISE_BAND * bins.noise[channel], 0.005 * gone[-1])
    arrival = int(np.argmax(gone > gone[-1] - near))
    if len(bins) - arrival < bins.count(_STANDS_S):
        return 0.0, False
    # The sign says little: the hand, the stop, or the arm's own lag may have the upper hand.
    push = float(middle(np.abs(bins.load[channel] @ way)[arrival:], share=0.75))
    before_s = bins.time_s[arrival] - bins.step_s - _BRAKING_S * np.array([2.0, 1.0, 0.0])
    earlier, last = np.diff(np.interp(before_s, bins.time_s, gone))
    return push, bool(last > max(_ABRUPT * earlier, near))
