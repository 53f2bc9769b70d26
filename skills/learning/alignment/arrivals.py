"""The places at which every demonstration comes from the air to a stop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skills.demonstration import Array
from skills.learning.alignment.descent import (
    LEAST_DEPTH_M,
    Descent,
    approach,
    find_descent,
    first_push,
    landing_turn_rad,
    next_touch,
    second_motion,
)
from skills.learning.alignment.tip import contact_point_m
from skills.learning.features.averaging import lengths, units
from skills.learning.track import STEP_S, Track, across, first, last, mean_axes, scatter

_SAME_PLACE_M = 0.03
_RIGHTED_RAD = 0.1  # contact that rights a part by this much as it goes in is the paper's job
_WOBBLE_RAD_PER_S = 0.02
_TUBE_M = 0.001
_SAME_AXIS_RAD = (0.025, 0.12)
_SLIDING = 300  # samples
_NO_STOP_M = 0.005
_ASKEW, _ASKEW_DEG = 0.3, 22.0
_WAVERS = 0.45
_LONGEST_WAY_M = 0.15
_ONE_WAY = 0.8  # cosine
_MARKS = 40


class Rows(NamedTuple):
    """A stretch of a track."""

    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Arrival:
    """One descent for each demonstration, and what they have in common, in tool axes.

    Attributes:
        steady_m: The point of the tool that kept best to the way in.
        seat_axes: Shape (d, 3, 3): how the tool lay in the guide.
    """

    descents: list[Descent]
    push: Array
    tip_m: Array
    steady_m: Array
    seat_axes: Array

    @property
    def felt(self) -> bool:
        return all(each.track.felt for each in self.descents)

    @property
    def slides_on(self) -> bool:
        return 2 * sum(each.slides_on for each in self.descents) > len(self.descents)


def shared_arrivals(
    tracks: Sequence[Track], spans: Sequence[Rows], center_m: Array | None
) -> list[Arrival]:
    """In order. `center_m` is the user's centre of compliance, if there is one."""
    tip_m = _rough_tip_m(tracks, spans) if center_m is None else center_m
    found: list[Arrival] = []
    while True:
        own = [
            list(_descents(track, span, tip_m)) for track, span in zip(tracks, spans, strict=True)
        ]
        for descents in _matched(own, tip_m):
            arrival = _arrival(descents, spans, tip_m, center_m is not None)
            if arrival is None:
                continue
            found.append(arrival)
            if any(new.end < old.end for new, old in zip(arrival.descents, descents, strict=True)):
                break  # it ends sooner than was thought, so what follows is read again
        else:
            return found
        spans = [Rows(d.end, s.stop) for d, s in zip(found[-1].descents, spans, strict=True)]


def _rough_tip_m(tracks: Sequence[Track], spans: Sequence[Rows]) -> Array:
    force_n, torque_nm = _loads([(t, slice(*span)) for t, span in zip(tracks, spans, strict=True)])
    return _steadier_m(
        tracks, contact_point_m(force_n, torque_nm, -units(force_n.sum(axis=0) + 1e-9))
    )


def _steadier_m(tracks: Sequence[Track], tip_m: Array) -> Array:
    """A hand may wobble about its wrist as well as about the tip. Take whichever moves less."""

    def way_m(point_m: Array) -> float:
        steps_m = (lengths(np.diff(each.point_m(point_m)[::10], axis=0)) for each in tracks)
        return sum(
            float(steps @ each.touching[::10][1:])
            for steps, each in zip(steps_m, tracks, strict=True)
        )

    return tip_m if way_m(tip_m) < 1.2 * way_m(np.zeros(3)) else np.zeros(3)


def _loads(pieces: Sequence[tuple[Track, slice]]) -> tuple[Array, Array]:
    return (
        np.vstack([track.force_in_tool_n[rows][track.touching[rows]] for track, rows in pieces]),
        np.vstack([track.torque_in_tool_nm[rows][track.touching[rows]] for track, rows in pieces]),
    )


def _descents(track: Track, span: Rows, tip_m: Array) -> Iterator[Descent]:
    start, stop = span
    while stop - start > 2 and (found := next_touch(track, start, stop, tip_m)):
        left, touch = found
        push = first_push(track, left, touch, tip_m)
        if descent := find_descent(track, left, touch, stop, push, tip_m):
            yield descent
        start = max(descent.end if descent else 0, touch + 1)


def _matched(own: Sequence[list[Descent]], tip_m: Array) -> Iterator[list[Descent]]:
    """From the last one back. A bump or a second go that only some show belongs to no arrival."""
    if len({len(each) for each in own}) == 1:
        yield from map(list, zip(*own, strict=True))
        return
    matches, left = [], [len(each) for each in own]
    places_m = [[d.track.point_m(tip_m)[d.seat] for d in each] for each in own]
    for wanted_m in reversed(min(places_m, key=len)):
        picks = []
        for each, count in zip(places_m, left, strict=True):
            away_m = lengths(np.reshape(each[:count], (-1, 3)) - wanted_m)
            picks.append(last(away_m < min(away_m.min(initial=1.0) + LEAST_DEPTH_M, _SAME_PLACE_M)))
        if min(picks) >= 0:
            matches.append([each[pick] for each, pick in zip(own, picks, strict=True)])
            left = picks
    yield from reversed(matches)


def _arrival(
    descents: list[Descent], spans: Sequence[Rows], tip_m: Array, tip_is_given: bool
) -> Arrival | None:
    """The demonstrations are read again with what they agree on, which one alone does not show."""
    stops = [span.stop for span in spans]
    seconds = [second_motion(each, tip_m) for each in descents]
    if all(seconds) and lengths(np.mean([each[1] for each in seconds if each], axis=0)) > 0.8:
        stops = [each[0] for each in seconds if each]
    going_in = [each for each in descents if each.goes_in]
    # A good aim touches nothing on the way in, so one that clearly went in speaks for all.
    deep = any(_Way.of(d, d.push @ d.track.axes[d.seat], tip_m).guided for d in going_in)
    lands = not (deep or 2 * len(going_in) > len(descents)) or _only_settles(going_in)
    swung_rad = np.array([landing_turn_rad(each, tip_m) for each in descents])
    if lands and lengths(swung_rad.mean(axis=0)) > max(
        0.5 * _RIGHTED_RAD, 2.0 * scatter(swung_rad)
    ):
        return None  # it is swung onto the face, and not set down
    if not lands:
        tilts_rad, plain = map(
            np.array, zip(*(_tilt_inside(d, tip_m) for d in going_in), strict=True)
        )
        # The same swing every time is a step of its own.
        lands = float(lengths(tilts_rad.mean(axis=0))) > max(
            2.0 * _RIGHTED_RAD, 4.0 * scatter(tilts_rad)
        )
        if not lands and np.median(lengths(tilts_rad) * plain) > _RIGHTED_RAD:
            return None
    if not lands:
        further_m = [_further_m(each, stop) for each, stop in zip(descents, stops, strict=True)]
        if np.median(further_m) > _NO_STOP_M:
            return None
        push = _way_in(going_in, _mean_push(going_in), tip_m)[0]
        ways = np.tile(push, (len(descents), 1))
    else:
        ways = np.array(
            [first_push(d.track, d.start, d.touch, tip_m) @ d.track.axes[d.seat] for d in descents]
        )
        usual = ways[(ways @ ways.T).sum(axis=1).argmax()]
        if 2 * (odd := ways @ usual < _ONE_WAY).sum() >= len(ways):
            return None
        ways[odd] = usual
    again = []
    for each, stop, in_tool in zip(descents, stops, ways, strict=True):
        track, start, touch = each.track, each.start, each.touch
        way = track.axes[each.seat] @ in_tool
        if (found := find_descent(track, start, touch, stop, way, tip_m, lands)) is None:
            return None
        again.append(found)
    push = _mean_push(again)
    if min(each.push @ each.track.axes[each.seat] @ push for each in again) < _ONE_WAY:
        return None
    if not tip_is_given:
        # A slide that follows shows the contact point better than the landing does.
        pieces = [(d.track, slice(d.touch, d.end + 1 + _SLIDING * d.slides_on)) for d in again]
        tip_m = contact_point_m(*_loads(pieces), push)
    push, steady_m, seat_axes = _way_in(again, push, _steadier_m([d.track for d in again], tip_m))
    return Arrival(again, push, tip_m, steady_m, seat_axes)


def _only_settles(descents: Sequence[Descent]) -> bool:
    """Whether the part is pressed the way that it came, and not the way that it moved last: it has
    landed on an edge, and lain down."""
    cosines = []
    for each in descents:
        pressed = -units(each.track.force_n(slice(each.seat, each.end + 1)).sum(axis=0))
        came = approach(each.track.point_m(np.zeros(3), slice(each.start, each.touch + 1)))
        cosines.append((pressed @ each.push, pressed @ came))
    went_deg, came_deg = np.degrees(np.arccos(np.clip(np.median(cosines, axis=0), -1.0, 1.0)))
    return bool(went_deg > _ASKEW_DEG > 1.5 * came_deg)


def _further_m(descent: Descent, stop: int) -> float:
    """How far contact steers the tool on along the push, after what was taken for its stop."""
    track = descent.track
    rows = slice(descent.seat, descent.seat + first(~track.touching[descent.seat : stop]))
    moved_m = track.position_m[rows] - track.position_m[descent.seat]
    turned_rad = track.turned_rad(rows)[: len(moved_m)]
    aside_m = lengths(across(moved_m, descent.push))
    # Along a poor guess at the push, a slide seems to go on down.
    slides = lengths(turned_rad).max(initial=0.0, where=aside_m < _SAME_PLACE_M) < _RIGHTED_RAD
    depth_m = moved_m @ descent.push - _ASKEW * slides * aside_m
    near = (aside_m < _SAME_PLACE_M) & (np.abs(turned_rad @ descent.push) < 3.0 * _RIGHTED_RAD)
    return float(depth_m[near].max(initial=0.0))


def _mean_push(descents: Sequence[Descent]) -> Array:
    """In tool axes."""
    return units(np.sum([each.push @ each.track.axes[each.seat] for each in descents], axis=0))


def _tilt_inside(descent: Descent, tip_m: Array) -> tuple[Array, bool]:
    """In the seat's axes: how tilted the part went in. And whether it kept the tilt with which it
    set off, and lost it in one swing. A teacher who aims, or rocks the part, does neither."""
    track, rows = descent.track, slice(descent.start, descent.seat + 1)
    depth_m = track.point_m(tip_m, rows) @ descent.push
    turned_rad = track.turned_rad(rows)
    tilt_rad = across(turned_rad - turned_rad[-1], descent.push)
    touch = descent.touch - descent.start
    top_m = depth_m[touch:][track.touching[rows][touch:]].min(initial=depth_m[touch])
    inside = last(depth_m < top_m + max(0.15 * (depth_m[-1] - top_m), LEAST_DEPTH_M))
    swung_rad = lengths(np.diff(tilt_rad[::20], axis=0)).sum()
    wobble_rad = _WOBBLE_RAD_PER_S * STEP_S * len(depth_m)
    plain = lengths(tilt_rad[touch] - tilt_rad[0]) < 0.5 * lengths(tilt_rad[0])
    plain &= swung_rad < 2.0 * lengths(tilt_rad[0]) + wobble_rad
    return tilt_rad[inside] @ track.axes[descent.seat], bool(plain)


class _Way(NamedTuple):
    """A descent's points in the base, their heights above its seat, and from how high they tell
    the way in."""

    points_m: Array
    height_m: Array
    top_m: float
    guided: bool

    @classmethod
    def of(cls, descent: Descent, push: Array, tip_m: Array) -> "_Way":
        track, rows = descent.track, slice(descent.start, descent.seat + 1)
        points_m, touch = track.point_m(tip_m, rows), descent.touch - descent.start
        way = track.axes[descent.seat] @ push
        height_m = (points_m[-1] - points_m) @ way
        rim_m = height_m[touch:][track.touching[rows][touch:]].max(initial=0.0)
        off_m = lengths(across(points_m - points_m[-1], way))
        straight_m = height_m[last(off_m > 3.0 * _TUBE_M + _WAVERS * height_m) + 1 :].max()
        if descent.goes_in and rim_m > 3.0 * LEAST_DEPTH_M and not dwarfs(straight_m, rim_m):
            return cls(points_m, height_m, 0.85 * rim_m - LEAST_DEPTH_M, True)
        return cls(points_m, height_m, min(0.8 * straight_m, _LONGEST_WAY_M), False)


def dwarfs(straight_m: float, touching_m: float) -> bool:
    """Whether a straight way says more than the contact at its end, as down a post with play."""
    return straight_m > max(8.0 * touching_m, 0.5 * _LONGEST_WAY_M)


def _agreed_height_m(ways: Sequence[_Way]) -> float:
    """From which the ways to the stop point most alike: above a hand's wavering, and below where
    each teacher happened to come from."""
    heights_m = np.geomspace(4.0 * LEAST_DEPTH_M, _LONGEST_WAY_M, 16)
    heights_m = heights_m[: max(int((heights_m < min(each.top_m for each in ways)).sum()), 1)]
    chords = [
        units(each.points_m[-1] - each.points_m[[last(each.height_m > h) for h in heights_m]])
        for each in ways
    ]
    doubt_rad = np.sqrt(np.var(chords, axis=0).sum(axis=1)) + 0.5 * _TUBE_M / heights_m
    return float(heights_m[doubt_rad.argmin()])


def _way_in(descents: Sequence[Descent], push: Array, tip_m: Array) -> tuple[Array, Array, Array]:
    """The line that the part kept to at the last, the point that kept to it, and the seats' axes.

    Sideways travel is fitted to the depth, to the tool's tilt, which swings every point but one,
    and to the sideways load, which bends the grip.
    """
    sides = np.linalg.svd(push[None])[2][1:]
    seat_axes, takes = [], []
    ways = [_Way.of(each, push, tip_m) for each in descents]
    guided_m = [each.top_m for each in ways if each.guided]
    # In the air a hand wavers by far more than a guide lets it, so the first guess counts for more.
    doubt_m2 = 1e-6 if guided_m or not all(each.track.felt for each in descents) else 1e-4
    prior = np.diag([doubt_m2, doubt_m2, 2e-4, 1.0])
    # Where one was in the guide, so were the others.
    most_m = float(np.median(guided_m)) if guided_m else _agreed_height_m(ways)
    for each, (points_m, height_m, top_m, guided) in zip(descents, ways, strict=True):
        track, rows = each.track, slice(each.start, each.seat + 1)
        top_m = top_m if guided else min(top_m, most_m)
        # Spaced by depth and not by time, and from the last pass, so that no fumbling counts.
        marks_m = np.linspace(0.05 * top_m, top_m, _MARKS)
        marks = len(height_m) - 1 - np.searchsorted(np.maximum.accumulate(height_m[::-1]), marks_m)
        axes = mean_axes(track.axes[rows][marks[: _MARKS // (1 + guided)]])
        seat_axes.append(axes)
        moved_m = points_m[marks] @ axes
        swing = guided * (axes.T @ track.axes[rows][marks] @ push) @ sides.T
        loads_n = track.force_n(rows)[marks] @ axes @ sides.T
        terms = np.stack(
            [np.outer(moved_m @ push, e) for e in np.eye(2)] + [swing, loads_n], axis=2
        )
        aside_m = moved_m @ sides.T
        takes.append((terms - terms.mean(axis=0), aside_m - aside_m.mean(axis=0)))
    terms, aside_m = (np.concatenate(each) for each in zip(*takes, strict=True))
    weight = np.ones(len(terms)) / _MARKS
    for _ in range(3):
        weighted = (weight[:, None, None] * terms).reshape(-1, 4)
        fitted = np.linalg.solve(
            prior + weighted.T @ terms.reshape(-1, 4), weighted.T @ aside_m.ravel()
        )
        misfit_m = lengths(aside_m - terms @ fitted)
        weight = 1.0 / (1.0 + (misfit_m / (np.median(misfit_m) + 0.1 * _TUBE_M)) ** 2) / _MARKS
    # What each demonstration says by itself tells how sure their mean is.
    depths_m, left_m = (
        each.reshape(len(descents), _MARKS, -1)
        for each in (terms[:, 0, 0], aside_m - terms @ fitted)
    )
    slopes = (depths_m * left_m).sum(axis=1) / ((depths_m**2).sum(axis=1) + 1e-12)
    doubt_rad = scatter(slopes) / np.sqrt(max(len(descents) - 1, 1))
    doubt_rad += float(lengths(slopes.mean(axis=0)))  # by which they differ from the first guess
    push = _toward_a_tool_axis(units(push + fitted[:2] @ sides), doubt_rad)
    return push, tip_m - fitted[2] * push, np.array(seat_axes)


def _toward_a_tool_axis(direction: Array, doubt_rad: float) -> Array:
    """Most parts are held along one, so it is taken if the demonstrations cannot tell it apart."""
    axis: Array = np.where(np.abs(direction) == np.abs(direction).max(), np.sign(direction), 0.0)
    within_rad = np.clip(3.0 * doubt_rad, *_SAME_AXIS_RAD)
    return (
        axis + 0.0 if lengths(axis) == 1.0 and direction @ axis > np.cos(within_rad) else direction
    )
