"""Which of the motion before the first contact and after the last belongs to the job.

That motion is cut into straight *legs*, counted outward from the contact. A leg that every
demonstration shows alike is meant. From the first one that differs, the teacher only wanders.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import (
    dots,
    inverse,
    lengths,
    rotated,
    turns_between,
    units,
)
from skills.learning.features.windows import TRANSLATION
from skills.learning.features.wobble import REACH_M_PER_RAD
from skills.learning.preparation.bins import Bins, either_above, runs_of
from skills.learning.preparation.values import Prepared, Span

MOST_LEGS = 12
_LEG_M_PER_RAD = 0.03  # so that a wrist's wobble is no leg, and a real turn is one
_LEAST_LEG_M = 0.003
_BEND = 0.1  # of its length, that a leg may stray from a straight line
_POINTS = 150
_REST_S = 0.15
_RESTING_SPEED = np.array([0.003, 0.15])  # m/s and rad/s
_ALIKE = math.cos(math.radians(20.0))
_ALIKE_LENGTH = 1.3
_SIMILAR = math.cos(math.radians(60.0))
_CONTINUES = math.cos(math.radians(45.0))
_ADVANCES = math.cos(math.radians(65.0))
_DIRECT = 0.75  # net travel over path; a right angle has 0.71
_SET_OFF_M = 0.001
_SLIDES_M = 0.01


class Used(NamedTuple):
    """A whole recording, and what to learn from.

    Attributes:
        span: Outside it, the tool wanders.
        core: The part of `span` to cut into steps. What is left at either end is one step in the
            air: a straight approach or retreat.
    """

    prepared: Prepared
    span: Span
    core: Span

    @classmethod
    def whole(cls, prepared: Prepared) -> "Used":
        span = Span(0.0, prepared.demonstration.duration_s)
        return cls(prepared, span, span)


class _Leg(NamedTuple):
    """`way` has shape (2, 6): unit travel and turn as time runs, in base axes and in tool axes."""

    outer_s: float
    way: Array
    length_m: float
    rests: bool  # at its outer end


class _End:
    """The air at one end of a recording. Vectors are in base axes.

    Attributes:
        edge_s: When the contact begins, or ends.
        parting_s: When the slide after the approach sets off, or the retreat does.
        normal: The direction of the force next to the edge.
        legs: Outward from the edge.
        is_all_the_motion: The tool only approaches and presses.
        is_needed: That, or the first leg goes on as the contact beside it does.
        led_on: Contact leads the approach on, as a valley does. A table stops it.
    """

    def __init__(self, prepared: Prepared, bins: Bins, leading: bool) -> None:
        sense = -1 if leading else 1
        first_s, last_s = prepared.contacts[0].start_s, prepared.contacts[-1].end_s
        self.edge_s = first_s if leading else last_s
        self.limit_s = 0.0 if leading else prepared.demonstration.duration_s
        edge, touching = bins.at(self.edge_s), slice(bins.at(first_s), bins.at(last_s) + 1)
        self.orientation_xyzw = bins.orientation_xyzw[edge]
        force_n = bins.load[TRANSLATION, touching][::-sense][: bins.count(0.4)].mean(axis=0)
        self.normal = rotated(self.orientation_xyzw, units(force_n))

        inward_m = bins.position_m[touching][::-sense]
        inward_m = inward_m[min(1, len(inward_m) - 1) :]  # the edge's own bin is partly in the air
        inward_m = inward_m - inward_m[0]
        away_m = lengths(inward_m)
        slid_m = float(away_m.max())
        turns = turns_between(self.orientation_xyzw, bins.orientation_xyzw[touching])
        turned_m = REACH_M_PER_RAD * float(lengths(turns).max())
        # Beside a long slide, hovering or settling by a few millimetres is no motion of its own.
        least_m = max(_LEAST_LEG_M, _BEND * slid_m)
        self._rests_at_edge, self._inner_s = False, self.edge_s
        self.legs = self._legs(bins, edge, sense, least_m)
        way = self.legs[0].way[0, :3] if self.legs else np.zeros(3)
        beside, slide = -sense * units(inward_m[[(away_m > least_m).argmax(), away_m.argmax()]])
        slides = slid_m > max(_SLIDES_M, turned_m)
        self.is_all_the_motion = leading and slid_m < _LEAST_LEG_M and turned_m < 2.0 * _SLIDES_M
        self.is_needed = self.is_all_the_motion or (
            bool(way @ beside > _CONTINUES) and not self._rests_at_edge
        )
        self.led_on = leading and bool(not slides or way @ slide > _ADVANCES)
        if leading:  # the landing may sink in a little, which is no part of the slide
            across = units(beside - (beside @ way) * way)
            self.parting_s = _setting_off_s(bins, self.edge_s, across)
        else:
            self.parting_s = _setting_off_s(bins, self.edge_s, way)

    @property
    def direct_starts(self) -> dict[int, float]:
        """The rests from which the tool makes for the contact directly, apart from aiming.

        Returns:
            For each, the number of legs from there, and their net length.
        """
        net_m, path_m = np.zeros(6), 0.0
        found = {0: 0.0} if self._rests_at_edge or not self.legs else {}
        for count, leg in enumerate(self.legs, start=1):
            net_m, path_m = net_m + leg.length_m * leg.way[0], path_m + leg.length_m
            if lengths(net_m) < _DIRECT * path_m:
                break
            if leg.rests:
                found[count] = float(lengths(net_m))
        return found

    @property
    def is_brief(self) -> bool:
        """Whether a retreat's first leg is over before it has clearly set off."""
        return self.limit_s > 0.0 and self.outer_s(1) <= self.parting_s

    def outer_s(self, count: int) -> float:
        if count >= len(self.legs):
            return self.limit_s
        return self.legs[count - 1].outer_s if count else self._inner_s

    def _legs(self, bins: Bins, edge: int, sense: int, least_m: float) -> list[_Leg]:
        """A leg ends at a corner, and wherever the tool rests."""
        index = np.arange(len(bins))[edge::sense]
        turned = turns_between(self.orientation_xyzw, bins.orientation_xyzw[index])
        poses = np.hstack(
            [bins.position_m[index], _LEG_M_PER_RAD * rotated(self.orientation_xyzw, turned)]
        )
        speeds = (lengths(bins.velocity) * bins.moving)[:, index]
        rests = runs_of(~either_above(speeds, _RESTING_SPEED))
        rests = rests[rests[:, 1] - rests[:, 0] >= bins.count(_REST_S)]
        legs: list[_Leg] = []
        for first, last in pairwise([0, *(rests.sum(axis=1) // 2).tolist(), len(index) - 1]):
            part = poses[first : last + 1]
            path = np.cumsum(lengths(np.diff(part, axis=0, prepend=part[:1])))
            picked = first + np.unique(np.searchsorted(path, np.linspace(0.0, path[-1], _POINTS)))
            while len(legs) <= MOST_LEGS:
                points = poses[picked] - poses[picked[0]]
                if lengths(points).max() <= _LEAST_LEG_M:
                    break
                corner = _corner(points, least_m)
                in_base = sense * units(points[corner])
                to_tool = inverse(bins.orientation_xyzw[index[picked[0]]])
                way = np.array([in_base, rotated(to_tool, in_base.reshape(2, 3)).ravel()])
                outer_s = float(bins.time_s[index[picked[corner]]])
                legs.append(_Leg(outer_s, way, float(lengths(points[corner])), rests=False))
                picked = picked[corner:]
            if len(legs) > MOST_LEGS:
                break
            if legs and not legs[-1].rests:
                legs[-1] = legs[-1]._replace(outer_s=float(bins.time_s[index[last]]), rests=True)
            elif not legs and last < len(index) - 1:
                self._rests_at_edge, self._inner_s = True, float(bins.time_s[index[last]])
        return legs


def _setting_off_s(bins: Bins, from_s: float, way: Array) -> float:
    """When the tool starts along `way`, traced back from its first two millimetres."""
    first = bins.at(from_s)
    gone_m = np.maximum.accumulate((bins.position_m[first:] - bins.position_m[first]) @ way)
    if gone_m[-1] < 2.0 * _SET_OFF_M:
        return from_s
    one_s, two_s = np.interp([_SET_OFF_M, 2.0 * _SET_OFF_M], gone_m, bins.time_s[first:])
    start_s = float(2.0 * one_s - two_s)
    return start_s if start_s > from_s + 2.0 * bins.step_s else from_s


def _corner(points: Array, least_m: float) -> int:
    """Where the straight leg ends that starts at the first point, which is the origin."""
    length = lengths(points)
    projected = units(points) @ points.T  # by the chord's end, then by point
    along = np.clip(projected, 0.0, length[:, None])
    across = np.tril(length**2 - 2.0 * along * projected + along**2)
    bent = across.max(axis=1) > np.maximum(least_m, _BEND * length) ** 2
    return int(across[bent.argmax()].argmax()) if bent.any() else len(points) - 1


def without_wandering(
    prepared: Sequence[Prepared], before: int = MOST_LEGS, after: int = MOST_LEGS
) -> list[Used]:
    """For a job: the contacts, and the legs round them that the demonstrations share.

    A lone approach or retreat is made straight, and the same way in all if they roughly agree.
    It is a step of its own unless it is part of the contact motion.

    Args:
        before, after: The most legs to keep at each end.
    """
    used = [Used.whole(each) for each in prepared]
    for leading, ends in _ends(prepared):
        most_legs = before if leading else after
        count = _shared_legs(list(ends.values()), len(prepared), leading, most_legs)
        ways = (
            _plain_ways(list(ends.values()), leading, count) if count <= 1 and most_legs else None
        )
        apart = ways is not None and len(ends) == len(prepared)
        apart = apart and not _led_on(ends.values())
        apart = apart and not any(end.is_needed or end.is_brief for end in ends.values())
        if leading and not apart and most_legs > 1 and (starts_s := _aiming_from_s(ends, count)):
            for index, start_s in starts_s.items():
                span = Span(start_s, used[index].span.end_s)
                used[index] = Used(prepared[index], span, span)
            continue
        for place, (index, end) in enumerate(ends.items()):
            needed = end.is_needed if most_legs else end.is_all_the_motion
            outer_s = end.outer_s(max(count, int(needed or ways is not None)))
            each, span, core = used[index]
            if ways is not None and not end.is_needed:
                each = _straightened(each, end.edge_s, outer_s, ways[place])
            core = _reaching(core, end.parting_s if apart else outer_s, leading)
            used[index] = Used(each, _reaching(span, outer_s, leading), core)
    return used


def contact_motion(prepared: Sequence[Prepared]) -> list[Span]:
    """For one primitive: the contact, and a leg at each end if the same push could make it."""
    spans = [Used.whole(each).span for each in prepared]
    for leading, ends in _ends(prepared):
        shared = _shared_legs(list(ends.values()), len(prepared), leading, 1)
        approach = bool(shared) and _led_on(ends.values())
        if _led_on(ends.values()) and (starts_s := _aiming_from_s(ends, 0)):
            for index, start_s in starts_s.items():
                spans[index] = Span(start_s, spans[index].end_s)
            continue
        for index, end in ends.items():
            outer_s = end.outer_s(int(approach or end.is_needed))
            if leading and end.legs and not (approach or end.is_needed or end.led_on):
                outer_s = end.parting_s
            spans[index] = _reaching(spans[index], outer_s, leading)
    return spans


def _aiming_from_s(ends: dict[int, _End], shared: int) -> dict[int, float]:
    """When each sets off for the contact, if all do so directly; the goal's distance starts there.

    Args:
        shared: How many legs are meant in any case.
    """
    starts = {index: end.direct_starts for index, end in ends.items()}
    if not all(starts.values()):
        return {}
    # One may have wandered up to its start by a way that happens to be direct too.
    usual_m = min(max(each.values()) for each in starts.values())
    found_s = {}
    for index, each in starts.items():
        _, count = min((abs(length_m - usual_m), count) for count, length_m in each.items())
        found_s[index] = ends[index].outer_s(max(count, shared))
    return found_s


def _led_on(ends: Collection[_End]) -> bool:
    return 2 * sum(end.led_on for end in ends) >= len(ends)


def _ends(prepared: Sequence[Prepared]) -> list[tuple[bool, dict[int, _End]]]:
    """Whether they lead, and the ends by demonstration. One that touches nothing has none."""
    if not any(each.contacts and each.air for each in prepared):
        return []
    steady = {i: Bins(each.demonstration) for i, each in enumerate(prepared) if each.contacts}
    return [
        (leading, {index: _End(prepared[index], bins, leading) for index, bins in steady.items()})
        for leading in (True, False)
    ]


def _reaching(span: Span, outer_s: float, leading: bool) -> Span:
    return Span(outer_s, span.end_s) if leading else Span(span.start_s, outer_s)


def _shared_legs(ends: Sequence[_End], demonstrations: int, leading: bool, most: int) -> int:
    if len(ends) == 1:  # nothing to compare with, so only a simple path is taken to be meant
        return min(most, len(ends[0].legs) if len(ends[0].legs) <= 2 else 1)
    for count in range(most):
        ways = [end.legs[count].way for end in ends if count < len(end.legs)]
        # One that lacks the approach is the odd one out. Any other leg may be left out of all.
        enough = demonstrations // 2 + 1 if leading and count == 0 else len(ends)
        if len(ways) < enough or _agreement(np.array(ways)).max() < _ALIKE:
            return count
        # An approach is as long as the fixture's place makes it. A leg further out has its length.
        sizes_m = [end.legs[count].length_m for end in ends if count < len(end.legs)]
        if count and max(sizes_m) > _ALIKE_LENGTH * min(sizes_m):
            return count
    return most


def _agreement(ways: Array) -> Array:
    """Shape (2,): the least cosine to the mean, in base and tool axes, of ways (d, 2, k)."""
    least: Array = dots(ways, units(ways.sum(axis=0))).min(axis=0)
    return least


def _plain_ways(ends: Sequence[_End], leading: bool, shared: int) -> list[Array] | None:
    """For each end, in base axes: the mean of the first legs, if they all go to or from contact."""
    if not all(end.legs and lengths(end.legs[0].way[0, :3]) > _CONTINUES for end in ends):
        return None
    travel = units(np.array([end.legs[0].way[:, :3] for end in ends]))
    agreement = _agreement(travel)
    frame = int(agreement.argmax())
    mean = units(travel[:, frame].sum(axis=0))
    ways = [rotated(end.orientation_xyzw, mean) if frame else mean for end in ends]
    meets = np.mean([way @ end.normal for way, end in zip(ways, ends, strict=True)])
    similar = agreement[frame] > _SIMILAR and (-meets if leading else meets) > 0.3
    return ways if shared or similar else None


def _straightened(prepared: Prepared, edge_s: float, outer_s: float, way: Array) -> Prepared:
    """The recording with one leg projected on the line through the contact along `way`."""
    shown = prepared.demonstration
    samples, time_s = shown.samples.copy(), shown.time_s - shown.time_s[0]
    first, last = np.searchsorted(time_s, sorted((edge_s, outer_s)))
    leg = slice(max(first - 1, 0), last + 1)
    anchor_m = shown.position_m[min(int(np.searchsorted(time_s, edge_s)), len(shown) - 1)]
    samples[leg, 1:4] = anchor_m + np.outer((shown.position_m[leg] - anchor_m) @ way, way)
    return replace(prepared, demonstration=Demonstration(samples, shown.name))
