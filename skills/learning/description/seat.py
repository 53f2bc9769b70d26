"""What the demonstrations felt on their way in: give, depth, play, a click and the usual load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np
from scipy.ndimage import median_filter

from skills.assembly import EnvelopePoint, Guide, Seat
from skills.conditions import Condition, ForceCondition, StillCondition, TravelCondition
from skills.contact.feel import SUPPORT_OVER_TOUCH
from skills.contact.free import LEAST_TOUCH_N
from skills.control.tuning import PLAY_M
from skills.demonstration import Array
from skills.geometry import Vec3, scale
from skills.learning.alignment.arrivals import Arrival, dwarfs
from skills.learning.alignment.descent import LEAST_DEPTH_M
from skills.learning.description.click import Stroke, felt_click, leaping_click
from skills.learning.features.averaging import crosses, dots, lengths, units
from skills.learning.features.windows import Mask
from skills.learning.track import across, first, last, scatter

FIXTURE_ERROR_M = 0.005  # the least that is allowed for, since many people teach on one fixture
_ASSUMED_PRESS_N = 25.0
_ASSUMED_LANDING_N = 10.0
_LEAST_PRESS_N = 6.0
_HARDEST_PRESS_N = 1.3  # times that of the gentlest demonstration, which was enough
_REACH_M = 0.006  # past the taught travel, when the depth is felt and the travel need not be known
_DEPTH_TOLERANCE_M = 0.001
_CHAMFER_M = 0.003  # below the rim; deeper than this, a guide that is askew slides too
_SLIDE_M = 0.00025
_WAVERS_M = 0.0004
_SHORT_M = 0.0025
_LOOSEST_M = 0.022  # from one wall to the other
_SUSTAINED = 15  # samples: long enough to leave out an impact
_ENVELOPE_POINTS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile(Stroke):
    """One demonstration from its first touch on, along the push and without the grip's give.

    Attributes:
        top_m: How far from the seat it first touched.
        rim_m: Likewise where something bore it head on, if that was near its first touch.
        entry_m: Likewise where it last slid sideways, on the rim or down a chamfer.
        play_m: How far it moved sideways inside.
        walls: Shape (k, 3), in tool axes: the directions of the sideways loads inside.
    """

    name: str
    top_m: float
    rim_m: float | None
    entry_m: float | None
    play_m: float
    walls: Array
    give_m_per_n: float
    support_n: float
    noise_m: float

    @classmethod
    def of(cls, arrival: Arrival, index: int) -> "Profile":
        descent, push = arrival.descents[index], arrival.seat_axes[index] @ arrival.push
        track, seat = descent.track, descent.seat - descent.touch
        rows = slice(descent.touch, descent.end + 1)
        load_n = -track.force_n(rows) @ push
        steady_n = median_filter(load_n, _SUSTAINED, mode="nearest")
        # A practised hand goes on at once, so the load may build only as the next motion begins.
        after_n = -track.force_n(slice(descent.end, descent.end + 50)) @ push
        depth_m = track.point_m(arrival.tip_m, rows) @ push
        there = depth_m > depth_m[seat] - 0.002
        press_n = max(
            steady_n[there].max(), median_filter(after_n, _SUSTAINED, mode="nearest").max()
        )
        give = _give_m_per_n(depth_m, load_n, seat, float(steady_n[there].max()))
        depth_m = depth_m - give * np.maximum(load_n, 0.0)
        # An impact goes deeper than the press that follows it.
        seat_m = float(np.median(depth_m[depth_m > depth_m[seat] - 0.0004]))
        before_m = seat_m - depth_m
        aside_m = across(track.point_m(arrival.steady_m, rows), push)
        support_n = SUPPORT_OVER_TOUCH * max(track.touch_n, LEAST_TOUCH_N)
        borne = (load_n > support_n) & (load_n > 0.5 * lengths(track.force_in_tool_n[rows]))
        height_m = before_m - borne * _below_tip_m(arrival, index, rows, push)
        top_m = float(height_m[: seat + 1][track.touching[rows][: seat + 1]].max(initial=0.0))
        rim_m = _rim_m(
            height_m[: seat + 1], borne[: seat + 1], track.axes[rows] @ arrival.push @ push
        )
        inside = slice(last(before_m[: seat + 1] > (rim_m or top_m) - _CHAMFER_M) + 1, seat + 1)
        inside = inside if inside.start < seat else slice(seat, seat + 1)
        middle_m = np.median(aside_m[inside][: max((inside.stop - inside.start) // 3, 1)], axis=0)
        off_m = lengths(aside_m - middle_m)
        play_m = float(np.quantile(off_m[inside], 0.9))
        slid = last((off_m > 1.5 * play_m + _SLIDE_M)[: seat + 1] & borne[: seat + 1])
        side_n = across(track.force_in_tool_n[rows][inside], arrival.push)
        entry_m = None
        if rim_m is not None and slid >= 0 and rim_m > _CHAMFER_M + LEAST_DEPTH_M:
            entry_m = float(np.clip(height_m[slid], rim_m - _CHAMFER_M, rim_m))
        return cls(
            name=track.name,
            time_s=track.time_s[rows],
            before_m=before_m,
            resistance_n=load_n,
            aside_m=aside_m,
            press_n=float(press_n),
            top_m=top_m,
            rim_m=rim_m,
            entry_m=entry_m,
            play_m=play_m,
            walls=units(side_n[lengths(side_n) > track.touch_n + 0.2 * np.abs(load_n[inside])]),
            give_m_per_n=give,
            support_n=support_n,
            noise_m=track.noise_m,
        )

    @property
    def depth_m(self) -> float:
        return self.entry_m or self.rim_m or self.top_m

    def advancing(self, far_m: float, near_m: float) -> Array:
        """The resistance between two distances from the seat, evenly spaced by travel."""
        marks_m = np.linspace(far_m, near_m, 16)
        reached = np.searchsorted(-np.minimum.accumulate(self.before_m), -marks_m)
        return self.resistance_n[np.minimum(reached, len(self.before_m) - 1)]


def _give_m_per_n(depth_m: Array, load_n: Array, seat: int, press_n: float) -> float:
    """Give is travel in proportion to the load, to and fro. Going in is not."""
    rows = np.arange(last(load_n[: seat + 1] < 0.4 * press_n) + 1, len(load_n))
    rows = rows[load_n[rows] > 0.2 * press_n]
    if len(rows) < 8 or np.ptp(load_n[rows]) < max(0.3 * press_n, 2.0):
        return 0.0
    (travel_m2, both), (_, load_n2) = np.cov(depth_m[rows], load_n[rows])
    return float(both / load_n2) if both > 0.8 * math.sqrt(travel_m2 * load_n2) else 0.0


def _below_tip_m(arrival: Arrival, index: int, rows: slice, push: Array) -> Array:
    """How much deeper than its tip a tilted part touches: where the force's line meets its face."""
    track = arrival.descents[index].track
    force_n = track.force_in_tool_n[rows]
    torque_nm = track.torque_in_tool_nm[rows] - crosses(arrival.tip_m, force_n)
    lever_m = crosses(torque_nm, arrival.push) / np.maximum(-force_n @ arrival.push, 1.0)[:, None]
    below_m: Array = dots(track.axes[rows], lever_m[:, None]) @ push
    return below_m * track.torque_in_tool_nm[rows].any()


def _rim_m(height_m: Array, borne: Mask, upright: Array) -> float | None:
    """The greatest height at which the part stood. The less it was tilted there, the surer."""
    level = np.abs(height_m - np.roll(height_m, -5)) < _SLIDE_M
    rows = np.flatnonzero(borne & level)
    if len(rows) < 3:
        return None
    rows = rows[height_m[rows] > np.sort(height_m[rows])[-3] - _CHAMFER_M]
    rows = rows[np.argsort(height_m[rows])]
    weight = np.cumsum(1.0 / (1.005 - upright[rows]))
    rim_m = float(height_m[rows[np.searchsorted(weight, 0.75 * weight[-1])]])
    first_m = float(height_m[: first(borne) + 1][-1])
    return rim_m if rim_m > max(LEAST_DEPTH_M, min(first_m, height_m[0]) - _CHAMFER_M) else None


def travel_window(travels_m: Sequence[float]) -> tuple[float, float]:
    """The middle and the half-width of the travels that a displaced fixture may need."""
    middle_m = (min(travels_m) + max(travels_m)) / 2.0
    # The taught fixture may be off one way, and the next one the other.
    half_m = max(max(travels_m) - middle_m, 0.002) + FIXTURE_ERROR_M + 0.001
    return min(max(middle_m, 0.001), 2.0), min(half_m, 0.45)


def stopped_within(push: Vec3, force_n: float, travel_m: float, tolerance_m: float) -> Condition:
    """A goal by load, stillness and travel alone, as a primitive without a seat has."""
    travelled = TravelCondition(
        axis=push, min_m=max(travel_m - tolerance_m, 0.0), max_m=travel_m + tolerance_m
    )
    still = StillCondition(axis=push, forward_only=True, within_m=0.0005, duration_s=0.4)
    pressed = ForceCondition(axis=scale(push, -1.0), min_n=force_n)
    parts = Condition(force=pressed), Condition(still=still), Condition(travel=travelled)
    return Condition(all_of=parts)


def short_ones(profiles: Sequence[Profile]) -> list[tuple[Profile, float]]:
    """Those that met the rim and ended well short of the others, each with how far [m]."""
    met = [each for each in profiles if each.rim_m is not None and each.entry_m is not None]
    rims_m = sorted(each.rim_m or 0.0 for each in met)
    usual_m = rims_m[len(rims_m) // 2] if met else 0.0
    gaps = [(each, usual_m - (each.rim_m or 0.0)) for each in met]
    return [(each, gap_m) for each, gap_m in gaps if gap_m > _SHORT_M]


def learn_seat(
    arrival: Arrival, profiles: Sequence[Profile], window_m: tuple[float, float], most_n: float
) -> Seat | None:
    """None if the teacher pressed against no stop. `window_m` is as `travel_window` gives it."""
    travel_m, tolerance_m = window_m
    if not arrival.felt:
        return Seat(
            travel_m=travel_m,
            travel_tolerance_m=tolerance_m,
            press_n=min(_ASSUMED_LANDING_N if arrival.slides_on else _ASSUMED_PRESS_N, most_n),
            guide=Guide.OPEN if arrival.slides_on else Guide.ENCLOSED_OR_SPRUNG,
            click=leaping_click(profiles, most_n),
        )
    sliding_n = [
        np.median(each.advancing(0.7 * each.depth_m, 0.3 * each.depth_m)) for each in profiles
    ]
    sliding_n = [
        n * (each.depth_m > LEAST_DEPTH_M) for n, each in zip(sliding_n, profiles, strict=True)
    ]
    presses_n = [each.press_n for each in profiles]
    if median(presses_n) < 1.1 * median(sliding_n) + 1.0:
        return None
    press_n = min(median(presses_n), _HARDEST_PRESS_N * min(presses_n))
    press_n = min(max(press_n, 1.2 * median(sliding_n), _LEAST_PRESS_N), most_n)
    give_m = min(press_n * median(each.give_m_per_n for each in profiles), 0.05)
    seat = Seat(
        travel_m=travel_m,
        travel_tolerance_m=tolerance_m,
        press_n=press_n,
        give_m=give_m if give_m > _SLIDE_M else None,
    )
    entries_m = [each.entry_m for each in profiles if each.entry_m is not None]
    rims_m = [each.rim_m for each in profiles if each.rim_m is not None]
    depth_m = max(each.depth_m for each in profiles)
    if entries_m:
        # A run that lands on a chamfer counts from its foot, which only some demonstrations felt.
        depth_m = max(min(entries_m), median(entries_m) - _DEPTH_TOLERANCE_M)
    if arrival.slides_on:  # a slot has no walls all round to prove an entry by
        return replace(seat, guide=Guide.OPEN, travel_tolerance_m=tolerance_m + _REACH_M)
    # What touches a part and then lets it go on freely is a wall. A button or a latch is not.
    walls = any(
        each.top_m > _CHAMFER_M and np.median(each.advancing(each.depth_m, 0.0)) < each.support_n
        for each in profiles
    )
    # A part that stood once without sliding, and then went on hard, may have been wedged half way.
    stood = sum(each > depth_m - _DEPTH_TOLERANCE_M for each in rims_m)
    met_rim = bool(entries_m) or stood >= (1 if walls else min(2, len(profiles)))
    # A part that lands on an edge goes a little further as it lies down, and never alike twice.
    depths_m = [each.depth_m for each in profiles]
    shallow = min(depths_m) < _CHAMFER_M + LEAST_DEPTH_M and not entries_m
    unsure = np.ptp(depths_m) > 1.5 * _DEPTH_TOLERANCE_M or not met_rim
    settles = shallow and ((unsure and not walls) or dwarfs(travel_m, depth_m))
    if depth_m < LEAST_DEPTH_M:
        return replace(seat, guide=_guide_unfelt(arrival, presses_n), play_m=_LOOSEST_M)
    if settles:
        return replace(seat, guide=Guide.ENCLOSED_OR_SPRUNG, play_m=_LOOSEST_M)
    return replace(
        seat,
        travel_tolerance_m=tolerance_m + _REACH_M * (1.0 if met_rim else 2.0),
        depth_m=min(depth_m, 2.0),
        depth_tolerance_m=min(_DEPTH_TOLERANCE_M, 0.3 * depth_m)
        + min(2.0 * max(each.noise_m for each in profiles) + 0.3 * give_m, 0.01),
        depth_is_bound=not met_rim,
        guide=Guide.ENCLOSED if walls else Guide.ENCLOSED_OR_SPRUNG,
        play_m=_LOOSEST_M if dwarfs(travel_m, depth_m) and not met_rim else _play_m(profiles),
        click=felt_click(profiles, depth_m + (-2.0 if entries_m else 4.0) * _SLIDE_M),
        envelope=_envelope(profiles, depth_m),
    )


def _play_m(profiles: Sequence[Profile]) -> float:
    """How far the part moved is its play only if walls stopped it on opposite sides."""
    shown_m = [
        each.play_m
        for each in profiles
        if len(each.walls) > _SUSTAINED and lengths(each.walls.mean(axis=0)) < 0.7
    ]
    return min(max(4.0 * max(shown_m, default=_LOOSEST_M), PLAY_M), _LOOSEST_M)


def _guide_unfelt(arrival: Arrival, presses_n: Sequence[float]) -> Guide:
    """Nothing was felt before the stop, which may be a face or the bottom of a hole. A light touch,
    or stops that lie further apart than the tool's last approach wavered, tell of a face. Otherwise
    a hole is asked for, since taking its rim for the seat would be the worse mistake."""
    wavered_m = []
    for each, axes in zip(arrival.descents, arrival.seat_axes, strict=True):
        points_m = each.track.point_m(arrival.steady_m, slice(each.start, each.touch + 1)) @ axes
        near = (points_m[-1] - points_m) @ arrival.push < 0.008
        wavered_m.append(scatter(across(points_m[near], arrival.push)))
    loose = median(wavered_m) > _WAVERS_M or all(each.turns_on for each in arrival.descents)
    return Guide.OPEN if loose or max(presses_n) < _LEAST_PRESS_N else Guide.ENCLOSED_OR_SPRUNG


def entry_resistance_n(profiles: Sequence[Profile], seat: Seat) -> float:
    """What the first millimetres take. Under less, a tight fit would pass for the rim."""
    if seat.depth_m is None or (seat.click and seat.depth_m < seat.click.before_seat_m + 0.003):
        return 0.0
    far_m, near_m = seat.depth_m - 0.0005, max(seat.depth_m - 0.002, 0.4 * seat.depth_m)
    return min(float(np.median(each.advancing(far_m, near_m))) for each in profiles)


def _envelope(profiles: Sequence[Profile], depth_m: float) -> tuple[EnvelopePoint, ...]:
    edges_m = np.linspace(depth_m, 0.0, min(_ENVELOPE_POINTS, int(depth_m / 0.001)) + 1)
    points: list[EnvelopePoint] = []
    for far_m, near_m in pairwise(edges_m):
        # The entry is known to about a millimetre, so each stretch borrows from its neighbours.
        ends_m = min(far_m + 0.001, depth_m), max(near_m - 0.001, 0.0)
        loads_n = np.concatenate([each.advancing(*ends_m) for each in profiles])
        most_n = max(each.press_n for each in profiles) if near_m < 0.001 else 0.0
        point = EnvelopePoint(
            before_seat_m=round(float(far_m), 5),
            min_n=float(math.floor(max(0.5 * loads_n.min() - 2.0, 0.0))),
            max_n=float(math.ceil(min(1.5 * max(loads_n.max(), most_n, 0.0) + 8.0, 2000.0))),
        )
        last = points[-1] if points else None
        if last and last.min_n == point.min_n and abs(point.max_n / last.max_n - 1.0) < 0.2:
            points[-1] = replace(last, max_n=max(last.max_n, point.max_n))
        else:
            points.append(point)
    return tuple(points)
