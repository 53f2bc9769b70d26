"""One primitive for the whole way from the air to the seat."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from skills.assembly import AIM_ONLY_M, Guide, Search, Seat
from skills.cell import CellLimits, Dynamics
from skills.conditions import Condition, StillCondition
from skills.control.tuning import TWIST_STEP_RAD
from skills.demonstration import Array
from skills.force_measure import WINDOW_S
from skills.geometry import ZERO, Vec3, norm, vec3
from skills.learning.alignment.arrivals import Arrival
from skills.learning.description.seat import (
    FIXTURE_ERROR_M,
    Profile,
    entry_resistance_n,
    learn_seat,
    short_ones,
    stopped_within,
    travel_window,
)
from skills.learning.features.averaging import lengths
from skills.learning.results import LearningWarning
from skills.learning.settings import FrameChoice, LearningSettings
from skills.learning.track import across, mean_axes, scatter, turns_rad
from skills.primitive import Channel, Primitive
from skills.spatial import Frame

ALL_AXES: tuple[Vec3, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
SHARE_OF_LIMIT = 0.6
_IMPACT_SHARE = 0.45  # of the teacher's peak, that the tool's momentum may add on landing
_SEARCH_M_PER_S = 0.05  # unless each lane must first be twisted to
_LEAST_TWIST_RAD = 0.1
_WOBBLE_RAD = 0.07
_PHASE_RAD = math.pi / 4.0  # finds the phase of anything with four or more sides
_FURTHEST_AIM_M = 0.1
_SCATTERED_M = 0.0025  # starts that lie this much further apart than the seats were chosen by eye
_CLEAR_M = 0.015  # above the rim, where a job begins whose demonstrations began anywhere


class Insertion(NamedTuple):
    """`lined_up`: the step begins straight before the hole, and not where the teacher did."""

    primitive: Primitive
    warnings: tuple[LearningWarning, ...]
    lined_up: bool


def learn_insertion(
    arrival: Arrival,
    starts: Sequence[int],
    anchors: Sequence[int],
    is_first: bool,
    settings: LearningSettings,
    limits: CellLimits,
) -> Insertion | None:
    """None if the teacher did not press against a stop.

    Args:
        starts: The samples at which the step begins.
        anchors: Those of the last thing felt, or the job's start. The search covers what the
            demonstrations differ by since then.
    """
    every = [Profile.of(arrival, index) for index in range(len(starts))]
    short = short_ones(every)
    profiles = [each for each in every if all(each is not odd for odd, _ in short)]
    push, shifts_m, turns = arrival.push, *_ways(arrival, starts)
    lined_up = is_first and _began_anywhere(arrival, starts, shifts_m, turns)
    given_m = [each.give_m_per_n * each.press_n for each in every]
    travels_m = (shifts_m @ push - given_m).tolist()
    window_m = travel_window(travels_m)
    if lined_up and max(travels_m) - min(travels_m) > 2.0 * FIXTURE_ERROR_M:
        window_m = max(each.depth_m for each in profiles) + _CLEAR_M, _CLEAR_M
    lever_m = max(float(lengths(across(arrival.tip_m, push))), 0.03)
    most_n = SHARE_OF_LIMIT * min(limits.max_force_n, limits.max_torque_nm / lever_m)
    if (seat := learn_seat(arrival, profiles, window_m, most_n)) is None:
        return None
    cap_n = max(seat.press_n, 1.3 * seat.click.peak_n if seat.click else 0.0)
    if seat.click is not None and not arrival.felt:
        cap_n = 2.0 * seat.press_n
    cap_n = min(cap_n, most_n / SHARE_OF_LIMIT * 0.7)
    if seat.click is not None and seat.click.peak_n > cap_n:
        seat = replace(seat, click=replace(seat.click, peak_n=cap_n))
    twist_rad = _twist_range_rad(arrival, turns * (not lined_up), seat)
    search_m_per_s = _SEARCH_M_PER_S if twist_rad < TWIST_STEP_RAD else Search().speed_m_per_s
    search = Search(
        range_m=settings.uncertainty_m or FIXTURE_ERROR_M,
        twist_rad=twist_rad,
        force_n=min(max(Search().force_n, 1.3 * entry_resistance_n(profiles, seat)), seat.press_n),
        speed_m_per_s=min(search_m_per_s, 0.4 * limits.max_speed_m_per_s),
    )
    if not lined_up:
        search = _aimed(search, arrival, shifts_m, turns, anchors, settings)
    peak_n = median(float(each.resistance_n.max()) for each in profiles)
    speed = approach_speed(peak_n if arrival.felt else seat.press_n, limits)
    threading = [each.threads(arrival.steady_m) for each in arrival.descents]
    on_a_face = arrival.slides_on and 2 * sum(threading) <= len(threading)
    aims = norm(search.offset_m) > 0.003 or any(search.offset_rad)
    if on_a_face:
        search = replace(search, range_m=AIM_ONLY_M, twist_rad=0.0)
    lanes = min(5.0 * search.range_m / 0.001 * (1.0 + search.twist_rad / 0.15), 60.0)
    search_s = lanes * 6.0 * search.range_m / search.speed_m_per_s
    primitive = Primitive(
        translation=Channel(direction=vec3(push), compliant_axes=axes_across(push)),
        rotation=Channel(compliant_axes=ALL_AXES),
        speed_m_per_s=speed,
        center_in_tool_m=vec3(arrival.tip_m),
        gains=settings.gains,
        force_cap_n=cap_n,
        torque_cap_nm=min(1.5, 0.2 * limits.max_torque_nm),
        search=None if on_a_face and not aims else search,
        seat=seat,
        timeout_s=min(
            4.0 * (seat.travel_m + seat.travel_tolerance_m) / speed + search_s + 15.0,
            limits.max_duration_s,
        ),
    )
    if settings.frame is FrameChoice.BASE:
        primitive = _in_base(primitive, mean_axes(arrival.seat_axes))
    warnings = [
        LearningWarning(
            "short_of_seat",
            f"{each.name} ends {1000.0 * gap_m:.0f} mm short of where the others are seated, so "
            "the depth comes from those. Record it again, and press the part home.",
        )
        for each, gap_m in short
    ]
    if lined_up:
        message = (
            "The demonstrations begin at different places, so the skill begins in line with the "
            f"hole, {1000.0 * seat.travel_m:.0f} mm before the seat. Start it there; a learned "
            "job's taught_start is that pose."
        )
        warnings.append(LearningWarning("starts_in_line", message))
    return Insertion(
        _with_plain_endings(primitive, seat, travels_m, lined_up), tuple(warnings), lined_up
    )


def approach_speed(peak_n: float, limits: CellLimits) -> float:
    """As fast as the tool can meet a hard stop, and stay well under the teacher's peak force."""
    speed = _IMPACT_SHARE * max(peak_n, 12.0) * WINDOW_S / Dynamics().mass_kg
    return min(speed, 0.03, 0.4 * limits.max_speed_m_per_s)


def axes_across(direction: Array) -> tuple[Vec3, ...]:
    if np.abs(direction).max() == 1.0:
        return tuple(axis for axis in ALL_AXES if not np.dot(axis, direction))
    return tuple(map(vec3, null_space([direction]).T))


def _ways(arrival: Arrival, starts: Sequence[int]) -> tuple[Array, Array]:
    """Each of shape (d, 3), in the tool's axes at the start: the tip's way and the tool's turn."""
    shifts_m, turns = [], []
    for each, start, axes in zip(arrival.descents, starts, arrival.seat_axes, strict=True):
        track = each.track
        ends_m = (
            track.position_m[[start, each.seat]] + track.axes[[start, each.seat]] @ arrival.tip_m
        )
        shifts_m.append((ends_m[1] - ends_m[0]) @ track.axes[start])
        turns.append(track.axes[start].T @ axes)
    return np.array(shifts_m), turns_rad(np.array(turns))


def _began_anywhere(arrival: Arrival, starts: Sequence[int], shifts_m: Array, turns: Array) -> bool:
    """Whether the way to the hole is the teacher's whim, and so no part of the skill."""
    pairs = list(zip(arrival.descents, starts, strict=True))
    begun_m = scatter(np.array([each.track.point_m(arrival.tip_m)[start] for each, start in pairs]))
    ended_m = scatter(np.array([each.track.point_m(arrival.tip_m)[each.seat] for each, _ in pairs]))
    aside_m, lean_rad = across(shifts_m, arrival.push), across(turns, arrival.push)
    aim_m = float(lengths(aside_m.mean(axis=0)))
    by_eye = min(begun_m - ended_m, scatter(shifts_m)) > max(_SCATTERED_M, aim_m / 8.0)
    return (
        (by_eye and float(lengths(aside_m).max()) > 2.0 * FIXTURE_ERROR_M)
        or aim_m > _FURTHEST_AIM_M
        or scatter(lean_rad) > 2.0 * _WOBBLE_RAD
    )


def _twist_range_rad(arrival: Arrival, turns: Array, seat: Seat) -> float:
    """More twist than a hand's wobble means that the phase varies, and three samples say little."""
    twists_rad = turns @ arrival.push
    spread_rad = float(np.abs(twists_rad - _agreed(twists_rad[:, None], _LEAST_TWIST_RAD)).max())
    felt_rad = max(
        float(np.ptp(each.track.turned_rad(slice(each.touch, each.seat + 1)) @ each.push))
        for each in arrival.descents
    )
    phase_rad = max(felt_rad / 2.0, spread_rad)
    if seat.guide is Guide.OPEN or phase_rad <= _WOBBLE_RAD:
        return _LEAST_TWIST_RAD
    return min(max(1.5 * spread_rad, min(5.0 * phase_rad, _PHASE_RAD)), 1.6)


def _agreed(vectors: Array, least: float) -> Array:
    """Their mean if it stands out of their scatter, and otherwise nothing."""
    mean: Array = vectors.mean(axis=0)
    return mean * (lengths(mean) > max(2.0 * float(lengths(vectors - mean).max()), least))


def _aimed(
    search: Search,
    arrival: Arrival,
    shifts_m: Array,
    turns: Array,
    anchors: Sequence[int],
    settings: LearningSettings,
) -> Search:
    """Centred where the demonstrations found the hole, and wider than they were apart."""
    push = arrival.push
    aim_m = across(shifts_m, push).mean(axis=0)
    found_m = np.array(
        [
            (points_m[each.seat] - points_m[anchor]) @ each.track.axes[0]
            for each, anchor in zip(arrival.descents, anchors, strict=True)
            for points_m in [each.track.point_m(arrival.tip_m)]
        ]
    )
    spread_m = min(
        scatter(found_m), scatter(across(shifts_m, push)) + FIXTURE_ERROR_M * any(anchors)
    )
    if (off_m := float(lengths(aim_m))) < FIXTURE_ERROR_M + 0.001:
        # So small a shift may be the taught fixture's own error, and the start the better guess.
        aim_m, spread_m = aim_m / 2.0, max(spread_m, FIXTURE_ERROR_M / 1.5 + off_m / 3.0)
    turn_rad = _agreed((turns @ push)[:, None], _LEAST_TWIST_RAD) * push
    turn_rad = turn_rad + _agreed(across(turns, push), _WOBBLE_RAD)
    return replace(
        search,
        range_m=min(settings.uncertainty_m or max(1.5 * spread_m, FIXTURE_ERROR_M), 0.05),
        offset_m=vec3(aim_m / max(off_m / 0.099, 1.0)),
        offset_rad=vec3(turn_rad / max(float(lengths(turn_rad)) / 0.999, 1.0)),
    )


def _with_plain_endings(
    primitive: Primitive, seat: Seat, travels_m: Sequence[float], lined_up: bool
) -> Primitive:
    """A goal and a jam by travel alone, for whoever runs the primitive without its seat."""
    push = primitive.translation.direction or ZERO
    tolerance_m = (max(travels_m) - min(travels_m)) / 2.0 * (not lined_up) + 0.002
    tolerance_m = min(tolerance_m, max(0.5 * (seat.depth_m or 1.0), 0.002))  # never the rim
    stalled = StillCondition(axis=push, forward_only=True, within_m=0.0005, duration_s=4.0)
    travel_m = seat.travel_m + (seat.give_m or 0.0)
    return replace(
        primitive,
        goal=stopped_within(push, 0.8 * seat.press_n, travel_m, tolerance_m),
        jam=Condition(still=stalled),
    )


def _in_base(primitive: Primitive, axes: Array) -> Primitive:
    push, search = axes @ (primitive.translation.direction or ZERO), primitive.search
    if search is not None:
        search = replace(
            search, offset_m=vec3(axes @ search.offset_m), offset_rad=vec3(axes @ search.offset_rad)
        )
    channel = Channel(direction=vec3(push), compliant_axes=axes_across(push))
    return replace(primitive, frame=Frame.BASE, translation=channel, search=search)
