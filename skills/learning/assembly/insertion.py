"""One primitive for the whole way from the air to the seat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from scipy.linalg import null_space

from skills.assembly import Guide, Search, Seat
from skills.cell import CellLimits, Dynamics
from skills.demonstration import Array
from skills.force_measure import WINDOW_S
from skills.geometry import Vec3, norm, vec3
from skills.learning.assembly.descent import (
    LEAST_DEPTH_M,
    Descent,
    approach_direction,
    find_descent,
    first_touch,
    guess_push,
)
from skills.learning.assembly.path import Path, across, snapped
from skills.learning.assembly.seat import (
    FIXTURE_ERROR_M,
    Profile,
    assumed_seat,
    entry_resistance_n,
    learn_seat,
)
from skills.learning.assembly.tip import contact_point_m
from skills.primitive import Channel, Primitive

ALL_AXES: tuple[Vec3, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
SHARE_OF_LIMIT = 0.6
_STEERED_RAD = 0.12  # contact that rights a part by this much is the paper's job
_RIGHTING_S = 2.0
_SCREWED_RAD = 0.3
_LEAST_PRESS_N = 6.0
_IMPACT_SHARE = 0.45  # of the teacher's peak, that the tool's momentum may add on landing
_LEAST_TWIST_RAD = 0.1
_WOBBLE_RAD = 0.07
_PHASE_RAD = math.pi / 4.0  # finds the phase of anything with four or more sides
_FURTHEST_AIM_M = 0.1
_SCATTERED_M = 0.015  # demonstrations whose ways differ by this much had no start in common


@dataclass(frozen=True, eq=False)
class Shown:
    """The descents of all demonstrations, and what they have in common, in tool axes."""

    descents: list[Descent]
    push: Array
    tip_m: Array
    felt: bool  # whether the wrench shows contact

    @property
    def slides_on(self) -> bool:
        return 2 * sum(each.slides_on for each in self.descents) > len(self.descents)


def recognise(
    paths: Sequence[Path],
    starts: Sequence[int],
    touches: Sequence[int],
    tip_m: Array | None,
    felt: bool,
) -> Shown | None:
    """None unless every demonstration comes from the air and goes straight on to a stop.

    Args:
        tip_m: The user's centre of compliance, if there is one.
    """
    spans = [
        (path, start, first_touch(path, start, touch) if felt else touch)
        for path, start, touch in zip(paths, starts, touches, strict=True)
    ]
    approaches = [way for span in spans if (way := approach_direction(*span)) is not None]
    if len(approaches) < len(spans):
        return None
    push = guess_push(approaches)
    point_m = np.zeros(3) if tip_m is None else tip_m
    for _ in range(2):  # the tip and the push are each found best once the other is known
        found = [d for span in spans if (d := find_descent(*span, push, point_m)) is not None]
        if len(found) < len(spans):
            return None
        shown = Shown(found, push, point_m, felt)
        if tip_m is None:
            point_m = _tip_m(found, push)
        push = _guide_direction(found, np.mean(approaches, axis=0), push)
    return None if _steered(shown.descents) else shown


def learn_insertion(
    shown: Shown, limits: CellLimits, uncertainty_m: float | None
) -> Primitive | None:
    """None if the teacher did not press against a stop."""
    profiles = [Profile.of(each) for each in shown.descents]
    lever_m = max(float(np.linalg.norm(across(shown.tip_m, shown.push))), 0.03)
    most_n = SHARE_OF_LIMIT * min(limits.max_force_n, limits.max_torque_nm / lever_m)
    force_n = Search().force_n
    if shown.felt:
        if not _pressed_home(profiles):
            return None
        press_n = min(max(median(each.press_n for each in profiles), _LEAST_PRESS_N), most_n)
        seat = learn_seat(profiles, shown.slides_on, press_n)
        cap_n = max(press_n, 1.3 * seat.click.peak_n if seat.click else 0.0)
        force_n = max(force_n, 1.3 * entry_resistance_n(profiles, seat))
        peak_n = median(float(each.resistance_n.max()) for each in profiles)
    else:
        seat = assumed_seat(profiles, shown.slides_on, most_n)
        peak_n, cap_n = seat.press_n, seat.press_n * (1.0 if seat.click is None else 2.0)
    cap_n = min(cap_n, 0.8 * limits.max_force_n)
    if seat.click is not None and seat.click.peak_n > cap_n:
        seat = replace(seat, click=replace(seat.click, peak_n=cap_n))
    speed, force_n = approach_speed(peak_n, limits), min(force_n, seat.press_n)
    search = _search(shown, seat, force_n, uncertainty_m, limits)
    on_a_face = shown.slides_on and not any(each.threads for each in shown.descents)
    push = vec3(shown.push)
    return Primitive(
        translation=Channel(direction=push, compliant_axes=axes_across(shown.push)),
        rotation=Channel(compliant_axes=ALL_AXES),
        speed_m_per_s=speed,
        center_in_tool_m=vec3(shown.tip_m),
        force_cap_n=cap_n,
        torque_cap_nm=min(1.5, 0.2 * limits.max_torque_nm),
        search=None if on_a_face and norm(search.offset_m) < 0.003 else search,
        seat=seat,
        timeout_s=min(
            4.0 * (seat.travel_m + seat.travel_tolerance_m) / speed + _search_s(search) + 15.0,
            limits.max_duration_s,
        ),
    )


def approach_speed(peak_n: float, limits: CellLimits) -> float:
    """As fast as the tool can meet a hard stop, and stay well under the teacher's peak force."""
    speed = _IMPACT_SHARE * max(peak_n, 12.0) * WINDOW_S / Dynamics().mass_kg
    return min(speed, 0.03, 0.4 * limits.max_speed_m_per_s)


def _pressed_home(profiles: Sequence[Profile]) -> bool:
    sliding_n = median(
        float(np.median(each.advancing(0.7 * each.before_m[0], 0.3 * each.before_m[0])))
        if each.before_m[0] > LEAST_DEPTH_M
        else 0.0
        for each in profiles
    )
    return median(each.press_n for each in profiles) > 1.1 * sliding_n + 1.0


def axes_across(direction: Array) -> tuple[Vec3, ...]:
    if np.abs(direction).max() == 1.0:
        return tuple(axis for axis in ALL_AXES if not np.dot(axis, direction))
    return tuple(map(vec3, null_space([direction]).T))


def _tip_m(descents: Sequence[Descent], push: Array) -> Array:
    # A slide that follows shows the contact point better than the landing does.
    spans = [
        slice(each.touch, each.path.index_at(each.path.time_s[each.end] + 3.0 * each.slides_on) + 1)
        for each in descents
    ]
    pairs = list(zip(descents, spans, strict=True))
    return contact_point_m(
        [each.path.force_in_tool_n[span] for each, span in pairs],
        [each.path.torque_in_tool_nm[span] for each, span in pairs],
        push,
    )


def _guide_direction(descents: Sequence[Descent], approach: Array, guess: Array) -> Array:
    """The line that the part followed inside the guide or, without one, the way that it came."""
    ways_m = []
    for each in descents:
        if each.depth_m > 0.005:
            depth_m = (
                each.points_m[each.touch : each.seat + 1] - each.points_m[each.touch]
            ) @ each.push
            inside = each.touch + int(np.argmax(depth_m > max(0.003, 0.3 * each.depth_m)))
            orientation = each.path.orientation[inside : each.seat + 1].mean()
            ways_m.append(orientation.inv().apply(each.points_m[each.seat] - each.points_m[inside]))
    total_m = np.sum(ways_m, axis=0) if ways_m else np.zeros(3)
    if (length_m := float(np.linalg.norm(total_m))) > 0.002:
        scatter_m = float(np.linalg.norm(across(np.array(ways_m), total_m / length_m)))
        return snapped(total_m, 0.05 + (0.002 + 2.0 * scatter_m) / length_m)
    return (
        guess
        if guess @ approach > math.cos(0.45) * np.linalg.norm(approach)
        else snapped(approach, 0.1)
    )


def _steered(descents: Sequence[Descent]) -> bool:
    """Whether contact turned the part far, or it turned as it went in."""

    def tilt_rad(each: Descent, since: int) -> float:
        # A part may go on righting itself for a while after it has stopped going in.
        late_s = each.path.time_s[each.seat] + _RIGHTING_S * (each.depth_m > LEAST_DEPTH_M)
        turn_rad = each.path.turns_rad(since)[
            each.path.index_at(late_s) if each.slides_on else each.seat
        ]
        return float(np.linalg.norm(across(turn_rad, each.push)))

    def screwed_rad(each: Descent) -> float:
        if each.depth_m < LEAST_DEPTH_M:
            return 0.0
        shown = slice(each.touch, each.seat + 1)
        deepest_m = np.maximum.accumulate(each.path.position_m[shown] @ each.push)
        marks = np.searchsorted(deepest_m, np.linspace(deepest_m[0], deepest_m[-1], 10)[:-1])
        twist_rad = np.unwrap(each.path.turns_rad(each.touch)[shown] @ each.push)
        return abs(9.0 * float(np.median(np.diff(twist_rad[marks]))))

    tilts_rad = [min(tilt_rad(each, each.touch), tilt_rad(each, each.start)) for each in descents]
    return median(tilts_rad) > _STEERED_RAD or median(map(screwed_rad, descents)) > _SCREWED_RAD


def _search(
    shown: Shown, seat: Seat, force_n: float, uncertainty_m: float | None, limits: CellLimits
) -> Search:
    """Centred where the demonstrations found the hole, and wider than they were apart."""
    shifts, turns, felt_rad = [], [], 0.0
    for each in shown.descents:
        path, tool_from_base = each.path, each.path.orientation[each.start].inv()
        ends_m = each.points_m[[each.start, each.seat]]
        shifts.append(across(tool_from_base.apply(ends_m[1] - ends_m[0]), shown.push))
        turns.append(tool_from_base.apply(path.turns_rad(each.start)[each.seat]))
        in_contact_rad = path.turns_rad(each.touch)[each.touch : each.seat + 1] @ each.push
        felt_rad = max(felt_rad, float(np.ptp(in_contact_rad)))
    shifts_m, turns_rad = np.array(shifts), np.array(turns)
    aim_m = shifts_m.mean(axis=0)
    spread_m = float(np.abs(shifts_m - aim_m).max())
    if spread_m > _SCATTERED_M or np.linalg.norm(aim_m) > _FURTHEST_AIM_M:
        aim_m, spread_m = np.zeros(3), 0.0
    elif (off_m := float(np.abs(aim_m).max())) < FIXTURE_ERROR_M + 0.001:
        # So small a shift may be the taught fixture's own error, and the start the better guess.
        aim_m, spread_m = aim_m / 2.0, max(spread_m, FIXTURE_ERROR_M / 1.5 + off_m / 3.0)
    twists_rad, lean_rad = turns_rad @ shown.push, across(turns_rad, shown.push).mean(axis=0)
    twist_rad = float(twists_rad.mean())
    twist_spread_rad = float(np.abs(twists_rad - twist_rad).max())
    if abs(twist_rad) < max(2.0 * twist_spread_rad, _LEAST_TWIST_RAD):
        twist_rad, twist_spread_rad = 0.0, float(np.abs(twists_rad).max())
    phase_rad = max(felt_rad / 2.0, twist_spread_rad)
    turn_rad = twist_rad * shown.push + lean_rad * (np.linalg.norm(lean_rad) > 0.07)
    # More twist than a hand's wobble means that the phase varies, and three samples say little.
    twist_range_rad = _LEAST_TWIST_RAD
    if phase_rad > _WOBBLE_RAD:
        twist_range_rad = max(1.5 * twist_spread_rad, min(5.0 * phase_rad, _PHASE_RAD))
    return Search(
        range_m=min(uncertainty_m or max(1.5 * spread_m, FIXTURE_ERROR_M), 0.05),
        twist_rad=_LEAST_TWIST_RAD if seat.guide is Guide.OPEN else min(twist_range_rad, 1.6),
        force_n=force_n,
        speed_m_per_s=min(Search().speed_m_per_s, 0.4 * limits.max_speed_m_per_s),
        offset_m=vec3(aim_m),
        offset_rad=vec3(turn_rad / max(float(np.linalg.norm(turn_rad)) / 0.999, 1.0)),
    )


def _search_s(search: Search) -> float:
    """Enough for the lanes of a whole sweep."""
    lanes = min(5.0 * search.range_m / 0.001 * (1.0 + search.twist_rad / 0.15), 60.0)
    return lanes * 6.0 * search.range_m / search.speed_m_per_s
