"""What the demonstrations felt on their way in: depth, walls, a click and the usual load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np
from scipy.linalg import null_space

from skills.assembly import Click, EnvelopePoint, Guide, Seat
from skills.conditions import Condition, ForceCondition, StillCondition, TravelCondition
from skills.control.behaviours.assembly.feel import ENTRY_ZONE_M, SUPPORT_N, Entry
from skills.demonstration import Array
from skills.geometry import Vec3, scale
from skills.learning.assembly.descent import LEAST_DEPTH_M, Descent

FIXTURE_ERROR_M = 0.005  # the least that is allowed for, since many people teach on one fixture
_ASSUMED_PRESS_N = 25.0
_ASSUMED_LANDING_N = 10.0
_REACH_M = 0.012  # past the taught travel, when the depth is felt and the travel need not be known
_DEPTH_TOLERANCE_M = 0.001
_LEAST_CLICK_N = 3.0
_CLICK_DROP_SHARE = 0.3
_CLICK_SCATTER_M = 0.0008
_ENVELOPE_POINTS = 12


@dataclass(frozen=True, eq=False)
class Profile:
    """One demonstration from its first touch on, along the push.

    Attributes:
        before_m: How far each sample is from the seat.
        slid_m: How far from the seat it last slid sideways, if it did.
    """

    time_s: Array
    before_m: Array
    resistance_n: Array
    aside_m: Array
    twist_rad: Array
    slid_m: float | None
    travel_m: float
    press_n: float
    noise_m: float

    @classmethod
    def of(cls, descent: Descent) -> "Profile":
        path, push = descent.path, descent.push
        axes = np.column_stack([null_space([push]), push])
        tip_m = descent.points_m @ axes
        shown = slice(descent.touch, descent.end + 1)
        force_n = path.force_n[shown] @ axes
        # An impact goes deeper than the press that follows it.
        deep_m = tip_m[shown, 2]
        seat_m = float(np.median(deep_m[deep_m > tip_m[descent.seat, 2] - 0.0004]))
        entry = Entry(0.0)
        for (x, y, z), load_n in zip(tip_m[shown].tolist(), force_n[:, 2].tolist(), strict=True):
            if z > min(tip_m[descent.touch, 2] + ENTRY_ZONE_M, seat_m - LEAST_DEPTH_M):
                break
            entry.update(x, y, z, 1.0, -load_n)
        # A practised hand goes on at once, so the load may build only as the next motion begins.
        pressing = slice(descent.touch, path.index_at(path.time_s[descent.end] + 0.5) + 1)
        borne_n = -path.force_n[pressing] @ push
        if not descent.slides_on:
            borne_n = borne_n * (tip_m[pressing, 2] > seat_m - 0.0005)
        width = min(len(borne_n), 15)  # long enough to leave out the impact
        sustained_n = np.median(np.lib.stride_tricks.sliding_window_view(borne_n, width), axis=1)
        return cls(
            time_s=path.time_s[shown],
            before_m=seat_m - tip_m[shown, 2],
            resistance_n=-force_n[:, 2],
            aside_m=tip_m[shown, :2],
            twist_rad=path.turns_rad(descent.seat)[shown] @ push,
            slid_m=None if entry.slide_m is None else float(seat_m - entry.slide_m),
            travel_m=float(seat_m - tip_m[descent.start, 2]),
            press_n=float(sustained_n.max()),
            noise_m=path.noise_m,
        )

    @property
    def leap_m(self) -> float | None:
        """From how far the part leapt to its seat, if it stood still and then did."""
        arrived = int(np.argmax(self.before_m < 0.0003))
        left = int(np.searchsorted(self.time_s, self.time_s[arrived] - 0.08))
        stood = int(np.searchsorted(self.time_s, self.time_s[left] - 0.15))
        leap_m, crept_m = self.before_m[left], self.before_m[stood] - self.before_m[left]
        return float(leap_m) if leap_m > max(0.0008, 3.0 * crept_m) else None

    def advancing(self, far_m: float, near_m: float) -> Array:
        """The resistance between two distances from the seat, evenly spaced by travel."""
        marks_m = np.linspace(far_m, near_m, 16)
        reached = np.searchsorted(-np.minimum.accumulate(self.before_m), -marks_m)
        return self.resistance_n[np.minimum(reached, len(self.before_m) - 1)]


def travel_window(travels_m: Sequence[float]) -> tuple[float, float]:
    """The middle and the half-width of the travels that a displaced fixture may need."""
    middle_m = (min(travels_m) + max(travels_m)) / 2.0
    # The taught fixture may be off one way, and the next one the other.
    return middle_m, min(max(max(travels_m) - middle_m, 0.002) + FIXTURE_ERROR_M + 0.001, 0.5)


def stopped_within(push: Vec3, force_n: float, travel_m: float, tolerance_m: float) -> Condition:
    """A goal by load, stillness and travel alone, as a primitive without a seat has."""
    travelled = TravelCondition(
        axis=push, min_m=max(travel_m - tolerance_m, 0.0), max_m=travel_m + tolerance_m
    )
    still = StillCondition(axis=push, forward_only=True, within_m=0.0005, duration_s=0.4)
    pressed = ForceCondition(axis=scale(push, -1.0), min_n=force_n)
    parts = Condition(force=pressed), Condition(still=still), Condition(travel=travelled)
    return Condition(all_of=parts)


def assumed_seat(profiles: Sequence[Profile], slides_on: bool, most_n: float) -> Seat:
    """A seat from the motion alone. A latch shows as a stall and then a leap to the end."""
    travel_m, tolerance_m = travel_window([each.travel_m for each in profiles])
    leaps_m = [each.leap_m for each in profiles if each.leap_m is not None]
    click = None
    if len(leaps_m) == len(profiles) and max(leaps_m) - min(leaps_m) < 2.0 * _CLICK_SCATTER_M:
        click = Click(
            peak_n=min(10.0, most_n), drop_n=_LEAST_CLICK_N, before_seat_m=median(leaps_m)
        )
    return Seat(
        travel_m=travel_m,
        travel_tolerance_m=tolerance_m,
        press_n=min(_ASSUMED_LANDING_N if slides_on else _ASSUMED_PRESS_N, most_n),
        guide=Guide.OPEN if slides_on else Guide.UNKNOWN,
        click=click,
    )


def learn_seat(profiles: Sequence[Profile], slides_on: bool, press_n: float) -> Seat:
    travel_m, tolerance_m = travel_window([each.travel_m for each in profiles])
    slid_m = [each.slid_m for each in profiles if each.slid_m is not None]
    depth_m = median(slid_m) if slid_m else max(float(each.before_m[0]) for each in profiles)
    if depth_m < LEAST_DEPTH_M or slides_on:  # a slot has no walls all round to prove an entry by
        return Seat(
            travel_m=travel_m,
            travel_tolerance_m=min(tolerance_m + _REACH_M / 2.0 * slides_on, 0.5),
            press_n=press_n,
            guide=Guide.OPEN if slides_on else Guide.UNKNOWN,
        )
    # What touches a part and then lets it go on freely is a wall. A button or a latch is not.
    # A brush with a wall may come anywhere in the guide. A load head on marks its mouth.
    met_rim = bool(slid_m) or any(
        each.before_m[0] > depth_m - 0.0005
        and each.resistance_n[each.before_m > depth_m - 0.0005].max() > SUPPORT_N
        for each in profiles
    )
    walls = any(
        each.before_m[0] > LEAST_DEPTH_M
        and np.median(each.advancing(each.before_m[0], 0.0)) < SUPPORT_N
        for each in profiles
    )
    return Seat(
        travel_m=travel_m,
        travel_tolerance_m=min(tolerance_m + _REACH_M, 0.5),
        depth_m=depth_m,
        depth_tolerance_m=min(_DEPTH_TOLERANCE_M * (1.0 if met_rim else 0.6), 0.3 * depth_m)
        + min(2.0 * max(each.noise_m for each in profiles), 0.01),
        depth_is_bound=not met_rim,
        press_n=press_n,
        guide=Guide.ENCLOSED if walls or slid_m else Guide.UNKNOWN,
        click=_click(profiles),
        envelope=_envelope(profiles, depth_m),
    )


def entry_resistance_n(profiles: Sequence[Profile], seat: Seat) -> float:
    """What the first millimetres take. Under less, a tight fit would pass for the rim."""
    if seat.depth_m is None or (seat.click and seat.depth_m < seat.click.before_seat_m + 0.003):
        return 0.0
    far_m, near_m = seat.depth_m - 0.0005, max(seat.depth_m - 0.002, 0.4 * seat.depth_m)
    return min(float(np.median(each.advancing(far_m, near_m))) for each in profiles)


def _click(profiles: Sequence[Profile]) -> Click | None:
    """A peak that gave way at the same place in every demonstration, as no wedge or rim does."""
    peaks = [_peaks(each) for each in profiles]
    for before_m, _, _ in sorted(peaks[0], key=lambda peak: -peak[2]):
        same = [[p for p in each if abs(p[0] - before_m) < _CLICK_SCATTER_M] for each in peaks]
        if all(same):
            places_m, peaks_n, drops_n = zip(
                *(max(each, key=lambda peak: peak[2]) for each in same), strict=True
            )
            return Click(
                peak_n=median(peaks_n),
                drop_n=min(0.5 * min(drops_n), _CLICK_DROP_SHARE * min(peaks_n)),
                before_seat_m=median(places_m),
            )
    return None


def _peaks(profile: Profile) -> list[tuple[float, float, float]]:
    """The place, size and fall of each load that gave way to pushing alone, as no rim does."""
    before_m, load_n = profile.before_m, profile.resistance_n
    found, peak, trough = [], 0, 0
    for index in range(1, len(load_n) + 1):
        drop_n = load_n[peak] - load_n[trough]
        fell = drop_n > max(_LEAST_CLICK_N, _CLICK_DROP_SHARE * load_n[peak])
        if index == len(load_n) or load_n[index] > (
            load_n[trough] + 0.5 * drop_n if fell else load_n[peak]
        ):
            rose = max(np.flatnonzero(load_n[:peak] < 0.5 * load_n[peak]), default=-1) + 1
            if (
                fell
                and before_m[peak] - before_m[trough] > 0.0001
                and load_n[peak] > 0.3 * profile.press_n
                and np.linalg.norm(profile.aside_m[peak] - profile.aside_m[rose]) < 0.0003
                and abs(profile.twist_rad[peak] - profile.twist_rad[rose]) < 0.02
            ):
                found.append((float(before_m[peak]), float(load_n[peak]), float(drop_n)))
            peak = trough = index
        elif load_n[index] < load_n[trough]:
            trough = index
    return found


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
