"""One demonstration's way from the air to a stop, read from its end.

Whatever the teacher did on that way (aiming, tapping the rim, lifting, sliding or twisting to find
the hole) belongs to one step, because the arm will find the hole in its own way.
"""

from dataclasses import dataclass

import numpy as np

from skills.demonstration import Array
from skills.learning.features.averaging import lengths, units
from skills.learning.track import STEP_S, Track, across, first, last

LEAST_DEPTH_M = 0.0015  # with less, the tool has landed on a face
_APPROACH_M = 0.006  # the last stretch in the air
_IN_AIR_M = 0.003
_NEAR_M = 0.03  # a teacher who goes further aside than this is no longer looking for the hole
_OUT_M = 0.04  # nor is one who lifts higher than this
_STEEP = 0.6  # sideways travel per depth, under which the tool goes in and does not slide
_FACE = 0.65  # depth per sideways travel, up to which a surface is a face and no valley
_SETTLES_S = 0.3  # a tool that goes on sooner, and much as it came, has not been stopped
_GLANCING = 0.55  # cosine
_TWISTED_RAD, _TURNED_RAD = 0.5, 0.8  # inside a guide, and since the first touch
_LINGERS = 1.5  # times as long over one millimetre as over others before and after it
_TURNING_RAD = 0.1  # over the least depth; with more, the part is being screwed or turned
_ARRIVED_M = 0.0003
# Aside [m], back [m] and turned [rad]: past the first is a motion, and past the second no wobble.
_BEGUN = np.array([[0.003], [0.003], [0.12]])
_GONE = np.array([[0.008], [0.008], [0.3]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Descent:
    """Samples of a track: it may set off, first touches, reaches its stop, and is done pressing.

    Attributes:
        push: In base axes.
        slides_on, turns_on: Whether the next motion is a slide or a pivot on a face, or a turn
            about the push.
        goes_in: Whether it went on along the push after its first touch.
    """

    track: Track
    start: int
    touch: int
    seat: int
    end: int
    push: Array
    slides_on: bool
    turns_on: bool
    goes_in: bool

    def threads(self, tip_m: Array) -> bool:
        """Whether it went into something: it touched or slowed to aim, well before its stop."""
        rows = slice(self.start, self.seat + 1)
        gone_m = np.maximum.accumulate(self.track.point_m(tip_m, rows) @ self.push)
        marks_m = np.arange(
            max(gone_m[0], gone_m[-1] - 2.0 * _APPROACH_M), gone_m[-1] - _IN_AIR_M, 0.001
        )
        each_mm = np.diff(np.searchsorted(gone_m, marks_m)) + 1.0
        before, after = np.minimum.accumulate(each_mm), np.minimum.accumulate(each_mm[::-1])[::-1]
        return self.goes_in or bool((each_mm > _LINGERS * np.maximum(before, after)).any())


def next_touch(track: Track, start: int, stop: int, tip_m: Array) -> tuple[int, int] | None:
    """The samples at which the tool next leaves contact, and then comes from the air to a part."""
    points_m = track.point_m(tip_m, slice(start, stop))
    if track.hand_held:  # the motion alone must tell, and can only for the first stroke
        under_way = first(lengths(points_m - points_m[0]) > _APPROACH_M + _IN_AIR_M)
        return (0, under_way) if start == 0 and under_way < len(points_m) else None
    edges = np.flatnonzero(np.diff(track.touching[start:stop], prepend=True))
    for left, touch in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=False):
        way_m = points_m[left : touch + 1] - points_m[touch]
        if lengths(way_m).max() > _IN_AIR_M:
            up = -approach(points_m[left : touch + 1])
            height_m, aside_m = way_m @ up, lengths(across(way_m, up))
            # A part that runs free for a while inside its guide has not come from the air.
            rose = height_m.max() > height_m[0] + _IN_AIR_M
            if rose or aside_m[0] > _NEAR_M / 2.0 or not track.touching[: start + left][-50:].any():
                return start + left, start + touch
    return None


def approach(points_m: Array) -> Array:
    """The direction in which the last of the points was reached."""
    away_m = lengths(points_m - points_m[-1])
    return units(points_m[-1] - points_m[last(away_m >= min(_APPROACH_M, 0.9 * away_m.max()))])


def first_push(track: Track, start: int, touch: int, tip_m: Array) -> Array:
    """In base axes. People come at any slant, so what stops them says more than their approach."""
    came = approach(track.point_m(tip_m, slice(start, touch + 1)))
    force_n = track.force_n(slice(touch, touch + round(0.3 / STEP_S))).mean(axis=0)
    stopped = -force_n @ came > max(0.3 * float(lengths(force_n)), 2.0 * track.touch_n)
    return units(came - 2.0 * stopped * units(force_n))


def find_descent(
    track: Track, start: int, touch: int, stop: int, push: Array, tip_m: Array, lands: bool = False
) -> Descent | None:
    """None if what follows the touch is neither an insertion nor a landing on a face.

    Args:
        stop: The sample before which it has ended.
        lands: Take it for a landing, wherever it goes on to.
    """
    rows = slice(touch, stop)
    moved_m, turned_rad = track.point_m(tip_m, rows), track.turned_rad(rows)
    moved_m = moved_m - moved_m[0]
    seat, way = None, push
    for steep in () if lands else (1.0, _STEEP):  # the first round allows for a poor guess
        depth_m, aside_m = moved_m @ way, across(moved_m, way)
        count = first((lengths(aside_m) > _NEAR_M + 0.1 * depth_m) | (depth_m < -_OUT_M))
        if (seat := _last_advance(depth_m[:count], aside_m, turned_rad @ way, steep)) is None:
            break
        reach_m = min(2.0 * _APPROACH_M, max(0.7 * depth_m[seat], LEAST_DEPTH_M))
        chord = units(moved_m[seat] - moved_m[last(depth_m[:seat] <= depth_m[seat] - reach_m)])
        if steep > _STEEP:
            way = chord if track.felt else way
        if chord @ push < np.cos(np.radians(50.0)):
            seat = None
            break
    way = push if seat is None else way
    depth_m, aside_m = moved_m @ way, across(moved_m, way)
    arrived = seat or 0
    since = np.array(
        [
            lengths(aside_m[arrived:] - aside_m[arrived]),
            np.maximum.accumulate(depth_m[arrived:]) - depth_m[arrived:],
            lengths(turned_rad[arrived:] - turned_rad[arrived]),
        ]
    )
    # A wobble at the seat comes back, and the next motion does not.
    gone = min(first((since / _GONE).max(axis=0) > 1.0), since.shape[1] - 1)
    end, kind = len(depth_m) - 1, int((since / _BEGUN)[:, gone].argmax())
    goes_on = bool(since[kind, gone] > _BEGUN[kind, 0])
    if goes_on:
        end = arrived + last(since[kind, : gone + 1] < 0.2 * _BEGUN[kind, 0])
    onward_m, onward_rad = (each[arrived + gone] - each[end] for each in (moved_m, turned_rad))
    slides_on = goes_on and kind == 0
    turns_on = goes_on and kind == 2 and abs(float(units(onward_rad) @ way)) > 0.7
    if seat is None and not lands:
        came = approach(track.point_m(tip_m, slice(start, touch + 1)))
        glances = slides_on and end * STEP_S < _SETTLES_S and units(onward_m) @ came > _GLANCING
        if glances or onward_m @ way > LEAST_DEPTH_M + _FACE * lengths(across(onward_m, way)):
            return None  # contact steers it, as down the side of a valley, or it is a screw
    if seat is None and slides_on:
        # Friction tilts the force of a tool that slides on at once, but the face holds its way.
        pressed_n = -track.force_n(slice(touch, touch + arrived + gone + 1)).sum(axis=0)
        way = units(across(pressed_n if track.felt else way, units(onward_m)))
    return Descent(
        track=track,
        start=start,
        touch=touch,
        seat=touch + arrived + int(depth_m[arrived : end + 1].argmax()),
        end=touch + end,
        push=way,
        slides_on=slides_on or (goes_on and kind == 2 and seat is None and not turns_on),
        turns_on=turns_on,
        goes_in=seat is not None,
    )


def _last_advance(depth_m: Array, aside_m: Array, twist_rad: Array, steep: float) -> int | None:
    """The last sample at which the tool has just gone straight on, by the least depth."""
    deepest_m = np.maximum.accumulate(depth_m)
    ends = np.flatnonzero((np.diff(deepest_m, prepend=0.0) > 0.0) & (deepest_m > LEAST_DEPTH_M))
    begins = np.searchsorted(deepest_m, deepest_m[ends] - LEAST_DEPTH_M)
    straight = lengths(aside_m[ends] - aside_m[begins]) < steep * LEAST_DEPTH_M
    straight &= np.abs(twist_rad[ends] - twist_rad[begins]) < _TURNING_RAD
    if not straight.any():
        return None
    # A part may be rocked or twisted for the rest of its way, as long as it stays over its hole.
    end = int(ends[straight][-1])
    count = end + first(
        (lengths(aside_m[end : len(depth_m)] - aside_m[end]) > _GONE[0, 0])
        | (np.abs(twist_rad[end : len(depth_m)] - twist_rad[end]) > _GONE[2, 0])
    )
    if count < len(depth_m):
        return end
    return max(end, first(depth_m >= deepest_m[-1] - _ARRIVED_M))


def landing_turn_rad(descent: Descent, tip_m: Array) -> Array:
    """In tool axes: how the tool turned over its last stretch in the air."""
    track, rows = descent.track, slice(descent.start, descent.touch + 1)
    points_m = track.point_m(tip_m, rows)
    since = max(last(lengths(points_m - points_m[-1]) > _APPROACH_M), 0)
    turned_rad = track.turned_rad(rows)
    return np.asarray((turned_rad[-1] - turned_rad[since]) @ track.axes[descent.touch])


def second_motion(descent: Descent, tip_m: Array) -> tuple[int, Array] | None:
    """Where the part is turned, or moved aside once inside, by far more than fumbling, and how."""
    track, rows = descent.track, slice(descent.touch, descent.seat + 1)
    moved_m = track.point_m(tip_m, rows)
    depth_m = (moved_m - moved_m[0]) @ descent.push
    inside = min(last(depth_m < 2.0 * LEAST_DEPTH_M) + 1, len(depth_m) - 1)
    turned_rad = track.turned_rad(rows)
    aside = across(moved_m - moved_m[inside], descent.push) / _GONE[0, 0]
    twist = np.outer((turned_rad - turned_rad[inside]) @ descent.push / _TWISTED_RAD, descent.push)
    aside[:inside] = twist[:inside] = 0.0
    motion = np.stack([aside, twist, turned_rad / _TURNED_RAD], axis=1) @ track.axes[descent.touch]
    if (beyond := first(lengths(motion).max(axis=1) > 1.0)) == len(motion):
        return None
    return descent.touch + beyond, units(motion[beyond].ravel())
