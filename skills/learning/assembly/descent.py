"""Finding, in one demonstration, the way from the air to a stop.

Whatever the teacher did on that way (aiming, touching the rim, sliding or twisting to find the
hole) belongs to one step, because the arm will find the hole in its own way.
"""

from dataclasses import dataclass

import numpy as np

from skills.demonstration import Array
from skills.learning.assembly.path import Path, across, snapped
from skills.learning.features.windows import Mask

LEAST_DEPTH_M = 0.0015  # with less, the tool has landed on a face
_APPROACH_M = 0.006  # the last stretch in the air, which gives a first guess at the push
_GUESS_WITHIN_RAD = 0.6
_TUBE_M = 0.012  # a teacher who slides further than this is not looking for a hole
_RETREAT_M = 0.012
_LINGERS = 1.5  # times as long over one millimetre as over others before and after it
_ARRIVED_M = 0.0003
_STEEPEST_FACE = 0.27  # tangent of 15°
_ADVANCE_TWIST_RAD = 0.1  # over the least depth; with more, the part is being screwed or turned
_TURN_RAD = 0.35  # a twist this large at the end is a step of its own
_BEGUN = np.array([0.0015, 0.1, 0.0015])  # aside [m], twisted [rad], back [m]: the next motion


@dataclass(frozen=True, eq=False, kw_only=True)
class Descent:
    """Samples of a path: it sets off, first touches, reaches its stop, and is done pressing.

    Attributes:
        push: In base axes.
        steady_in_tool_m: The tip or the tool origin, whichever wobbled less.
        slides_on: Whether the next motion is a slide across the push.
    """

    path: Path
    start: int
    touch: int
    seat: int
    end: int
    push: Array
    steady_in_tool_m: Array
    slides_on: bool

    @property
    def points_m(self) -> Array:
        return self.path.point_m(self.steady_in_tool_m)

    @property
    def threads(self) -> bool:
        """Whether it went into something: it touched or slowed to aim, well before its stop."""
        if self.depth_m > LEAST_DEPTH_M:
            return True
        shown = slice(self.start, self.seat + 1)
        to_go_m = (self.points_m[self.seat] - self.points_m[shown]) @ self.push
        marks_m = np.arange(to_go_m[0], _APPROACH_M / 2.0, -0.001)
        reached = np.searchsorted(np.maximum.accumulate(-to_go_m), -marks_m)
        each_mm_s = np.diff(self.path.time_s[shown][np.minimum(reached, len(to_go_m) - 1)])
        if len(each_mm_s) < 5:
            return False
        before, after = (
            np.minimum.accumulate(each_mm_s),
            np.minimum.accumulate(each_mm_s[::-1])[::-1],
        )
        return bool((each_mm_s > _LINGERS * np.maximum(before, after)).any())

    @property
    def depth_m(self) -> float:
        """From the first touch."""
        ends_m = self.path.position_m[[self.touch, self.seat]] @ self.push
        return float(ends_m[1] - ends_m[0])


def first_touch(path: Path, start: int, contact: int) -> int:
    """The first of the light taps that a guide gives a part before anything presses on it.

    A tap has a long lever, so it stands out of the torque's noise far more than of the force's.
    """
    loads = path.torque_in_tool_nm if path.torque_in_tool_nm.any() else path.force_in_tool_n
    loads, force_n = loads[start:contact], path.force_in_tool_n[start:contact]
    way_m = np.linalg.norm(path.position_m[start:contact] - path.position_m[contact], axis=1)
    if len(loads) < 30:
        return contact
    # The first third of the way shows what moving in the air does to the reading.
    clear = max(_first(way_m < way_m[0] * 2.0 / 3.0), 15)
    taps = np.ones(len(loads), dtype=bool)
    for signal, factor in ((loads, 2.5), (force_n, 0.8)):
        sizes = np.linalg.norm(signal - np.median(signal[:clear], axis=0), axis=1)
        taps &= sizes > factor * sizes[:clear].max() + 1e-3
    return start + _first(taps) if taps.sum() >= 2 else contact


def approach_direction(path: Path, start: int, touch: int) -> Array | None:
    """In tool axes: how the tool came to its first touch. None if it was hardly in the air."""
    away_m = np.linalg.norm(path.position_m[start : touch + 1] - path.position_m[touch], axis=1)
    if away_m.max() < 0.5 * _APPROACH_M:
        return None
    before = start + int(np.flatnonzero(away_m >= min(_APPROACH_M, 0.9 * away_m.max()))[-1])
    way = path.orientation[touch].inv().apply(path.position_m[touch] - path.position_m[before])
    return np.asarray(way / np.linalg.norm(way))


def guess_push(approaches: list[Array]) -> Array:
    return snapped(np.mean(approaches, axis=0) + 1e-9, _GUESS_WITHIN_RAD)


def find_descent(
    path: Path, start: int, touch: int, push_in_tool: Array, tip_in_tool_m: Array
) -> Descent | None:
    """None if what follows the touch is neither an insertion nor a landing on a face."""
    push = path.orientation[touch].apply(push_in_tool)
    moved_m = (tip_m := path.point_m(tip_in_tool_m))[touch:] - tip_m[touch]
    depth_m, aside_m = moved_m @ push, across(moved_m, push)
    # A hand may wobble about its wrist as well as about the tip, so take the steadier point.
    wrist_m = across(path.position_m[touch:] - path.position_m[touch], push)
    near = slice(0, int(depth_m.argmax()) + 1)
    if np.abs(np.diff(wrist_m[near], axis=0)).sum() < np.abs(np.diff(aside_m[near], axis=0)).sum():
        tip_in_tool_m = np.zeros(3)
        aside_m, depth_m = wrist_m, (path.position_m[touch:] - path.position_m[touch]) @ push
    deepest_m = np.maximum.accumulate(depth_m)
    gone = (np.linalg.norm(aside_m, axis=1) > _TUBE_M + 0.1 * deepest_m) | (
        depth_m < deepest_m - _RETREAT_M
    )
    count = int(gone.argmax()) if gone.any() else len(gone)
    steps_rad = (path.orientation[touch + 1 :] * path.orientation[touch:-1].inv()).as_rotvec()
    twist_rad = np.concatenate([[0.0], np.cumsum(steps_rad @ push)])

    advanced = _last_advance(deepest_m[:count], aside_m, twist_rad)
    if advanced is None:
        last = count - 1
        if deepest_m[last] > LEAST_DEPTH_M + _STEEPEST_FACE * np.linalg.norm(aside_m[last]):
            return None  # contact steers it, as down the side of a valley, or it is a screw
        seat = 0
    else:
        if np.abs(twist_rad[advanced:count] - twist_rad[advanced]).max() > _TURN_RAD:
            count = advanced + _first(np.abs(twist_rad[advanced:] - twist_rad[advanced]) > 0.05)
        seat = _first(depth_m >= deepest_m[count - 1] - _ARRIVED_M)

    since = np.array(
        [
            np.linalg.norm(aside_m[seat:] - aside_m[seat], axis=1),
            np.abs(twist_rad[seat:] - twist_rad[seat]),
            np.maximum.accumulate(depth_m[seat:]) - depth_m[seat:],
        ]
    )
    progress = since / _BEGUN[:, None]
    end, slides_on = len(depth_m) - 1, False
    # A wobble at the seat comes back; the next motion goes on to twice what begins it.
    if (onward := progress.max(axis=0) > 2.0).any():
        left = int(onward.argmax())
        kind = int(progress[:, left].argmax())
        end = seat + int(np.flatnonzero(progress[kind, : left + 1] < 0.4)[-1])
        slides_on = kind == 0
    seat += int(depth_m[seat : end + 1].argmax())
    return Descent(
        path=path,
        start=start,
        touch=touch,
        seat=touch + seat,
        end=touch + end,
        push=path.orientation[touch + seat].apply(push_in_tool),
        steady_in_tool_m=tip_in_tool_m,
        slides_on=slides_on,
    )


def _last_advance(deepest_m: Array, aside_m: Array, twist_rad: Array) -> int | None:
    """The last sample at which the tool has just gone straight ahead by the least depth."""
    ends = np.flatnonzero((np.diff(deepest_m, prepend=0.0) > 0.0) & (deepest_m > LEAST_DEPTH_M))
    begins = np.searchsorted(deepest_m, deepest_m[ends] - LEAST_DEPTH_M)
    straight = np.linalg.norm(aside_m[ends] - aside_m[begins], axis=1) < 0.6 * LEAST_DEPTH_M
    straight &= np.abs(twist_rad[ends] - twist_rad[begins]) < _ADVANCE_TWIST_RAD
    return int(ends[straight][-1]) if straight.any() else None


def _first(mask: Mask) -> int:
    return int(mask.argmax()) if mask.any() else len(mask) - 1
