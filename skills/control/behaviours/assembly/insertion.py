"""A primitive with a seat: land, search if need be, push home, and judge the stop."""

import math
from dataclasses import replace
from enum import Enum

from skills.assembly import RECALLED, Guide, Search, Seat
from skills.control.behaviour import Start
from skills.control.behaviours.assembly.known_seat import dither, known_seat, line_up
from skills.control.behaviours.assembly.motions import PLAY_RAD, Motion, Motions, Stop, X, Y, across
from skills.control.behaviours.assembly.scripted import Scripted, jammed, overran
from skills.control.behaviours.assembly.search import Searcher
from skills.control.behaviours.assembly.seating import Seating
from skills.control.estimate import ToolEstimate
from skills.geometry import ZERO, Vec3, add, norm, sub
from skills.primitive import Primitive
from skills.program import Outcome, Verdict

_DROP_M = 0.0012  # below the surface, a part has left it
_SEATED_S = 0.12  # under the full load without advancing
_WIGGLE_S = 2.0
_PROVING_S = 0.9
_GAUGE_OFFSET_M = 0.003
_ASTRAY_M = 0.006  # past the search's own reach
_ASTRAY_RAD = 0.1


class _Again(Enum):
    """What a push that came to no verdict calls for."""

    SEARCH = "search"  # the part is in no guide
    GAUGE = "gauge"  # it went in without feeling the entry


class Insertion(Scripted):
    def __init__(self, primitive: Primitive, seat: Seat, start: Start) -> None:
        super().__init__(primitive, start)
        self._seat, servo = seat, self._servo
        search = self._search = primitive.search or Search(
            range_m=1e-6, twist_rad=0.0, force_n=min(5.0, primitive.force_cap_n)
        )
        self._watched = self._motions = Motions(
            servo, Seating(seat, seat.guide is Guide.OPEN), search, primitive.speeds[0]
        )
        x, y, _ = servo.from_primitive(search.offset_m)
        self._aim_m = (x, y, 0.0)
        servo.upright_rad = servo.from_primitive(search.offset_rad)
        self._variant = start.try_number - 1
        self._known = None if self._variant else known_seat(search, servo)
        self._drop_m = min(_DROP_M, 0.4 * (seat.depth_m or math.inf))
        self._furthest_m = seat.travel_m + seat.travel_tolerance_m
        self._reach_m, self._reach_rad = sideways_reach(primitive)
        self._script = self._insert()

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        x, y, _ = self._servo.position_m
        aside_m = math.hypot(x, y) - self._servo.corrected_m
        if aside_m > self._reach_m or norm(self._servo.turn_rad) > self._reach_rad:
            return Verdict(Outcome.LIMIT_EXCEEDED, "the part strayed beyond the search's range")
        return super().verdict(now, speed_override)

    def _insert(self) -> Motion[Verdict]:
        motions, servo, seat = self._motions, self._servo, self._seat
        # Each retry lands elsewhere, in case the last one missed the fixture altogether.
        aside_m = min(0.4 * self._search.range_m * self._variant, 0.6 * self._search.range_m)
        center_m, spot_m = self._aim_m, add(self._aim_m, across(2.4 * self._variant, aside_m))
        searcher: Searcher | None = None
        gauged = False
        if known := self._known:
            yield from line_up(motions, known)
        stop = yield from self._land(known.spot_m(0.0) if known else spot_m)
        while stop is not Stop.OVERRAN:
            outcome = yield from self._push_home(searcher is not None, gauged)
            if isinstance(outcome, Verdict):
                return outcome
            self._known, servo.upright_rad = None, servo.from_primitive(self._search.offset_rad)
            if outcome is _Again.GAUGE:
                center_m, gauged, searcher = servo.position_m, True, None
                clear_m = min(0.0, motions.z_m - (seat.depth_m or 0.0) - 0.003)
                motions.give_way()
                if not (yield from motions.rise_to(clear_m, self._primitive.force_cap_n)):
                    return jammed("depth test: the entry was not felt, and the part is held fast")
                motions.seating = Seating(seat)
                back_m = -min(_GAUGE_OFFSET_M, self._search.range_m)
                stop = yield from self._land(add(center_m, across(math.pi / 4.0, back_m)))
                continue
            if self._primitive.search is None:
                return jammed("enclosure test: the part stands on a surface, and may not search")
            if searcher is None:
                searcher = Searcher(motions, center_m, self._drop_m, self._variant)
            if not (yield from searcher.find()):
                return (yield from self._give_up(searcher, spot_m))
        return overran(self._furthest_m)

    def _land(self, spot_m: Vec3) -> Motion[Stop]:
        """Go to the surface, and on down whatever chamfer is there, under the search's force."""
        motions, servo, entry = self._motions, self._servo, self._motions.seating.entry
        servo.hold_sideways()
        servo.anchor()
        servo.side_n = self._primitive.force_cap_n
        aside_m = norm(sub(spot_m, (*servo.position_m[:2], spot_m[2])))
        if aside_m > 0.004 or norm(sub(servo.upright_rad, servo.target_rad)) > 0.1:
            yield from motions.fly_to(spot_m, servo.upright_rad)
        motions.push(self._search.force_n)
        while entry.touch_m is None and motions.z_m < self._furthest_m:
            spot_m = self._known.spot_m(motions.z_m) if self._known else spot_m
            motions.shift_toward(spot_m, self._search.speed_m_per_s)
            motions.turn_toward(servo.upright_rad)
            servo.absorb_bias(0.15)
            yield
        if self._known and motions.z_m < self._known.position_m[2] - self._drop_m:
            yield from dither(motions, spot_m)
        servo.yields_m, motions.sliding = (X, Y), True
        inside_m = min(motions.z_m + 2.5 * self._drop_m, self._furthest_m)
        stop = yield from motions.advance(self._search.force_n, 0.04, inside_m)
        return Stop.PASSED if stop is Stop.OVERRAN and inside_m < self._furthest_m else stop

    def _push_home(self, searched: bool, gauged: bool) -> Motion[Verdict | _Again]:
        motions, servo, seat = self._motions, self._servo, self._seat
        seating = motions.seating
        if searched or seating.depth_m(motions.z_m) > self._drop_m:
            motions.sliding = not searched and seating.depth_m(motions.z_m) < 2.5 * self._drop_m
            motions.give_way()
            stop = yield from motions.advance(self._search.force_n, 0.02, self._furthest_m)
            if stop is Stop.OVERRAN:
                return overran(self._furthest_m)
        if seat.guide is Guide.OPEN and self._primitive.search is not None and not searched:
            # A slot has no walls to test, so an early stop or an earlier failure must tell.
            early = motions.z_m < seat.travel_m - 0.3 * seat.travel_tolerance_m
            if seating.depth_m(motions.z_m) < self._drop_m and (early or self._variant == 1):
                return _Again.SEARCH
        # What went in under a load that it met head on, such as a button, needs no walls.
        gave_way = not searched and seating.gave_way
        walled = seat.guide is Guide.ENCLOSED or (seat.guide is Guide.UNKNOWN and not gave_way)
        if walled and not (yield from motions.enclosed(1.25 * math.pi)):
            return _Again.SEARCH
        motions.sliding = False
        # With no depth to measure, or after a wedge, only a stop that shaking cannot free passes.
        proven, unproven = not walled or seat.click is not None, seat.depth_m is None
        force_n = max(0.5 * seat.press_n, self._search.force_n)
        twist_rad = self._search.twist_rad + PLAY_RAD
        # Pushing harder only tightens a wedge, so a part that stops early is first shaken loose.
        gentle_n = min(1.5 * self._search.force_n, force_n)
        while seating.far_short(motions.z_m) and (searched or seating.entry.slide_m is not None):
            motions.give_way()
            if not (yield from motions.wiggle(gentle_n, _PROVING_S, 0.0005, twist_rad)):
                break
            motions.give_way()
            if (yield from motions.advance(gentle_n, 0.04, self._furthest_m)) is Stop.OVERRAN:
                return overran(self._furthest_m)
        while True:
            motions.give_way()
            servo.side_n = self._primitive.force_cap_n
            if (yield from self._press()) is Stop.OVERRAN:
                return overran(self._furthest_m)
            miss = seating.miss(motions.z_m)
            if miss is None and not proven and (unproven or seating.ground_to_a_halt(motions.z_m)):
                proven = not (yield from motions.wiggle(force_n, _PROVING_S, 0.0003, twist_rad))
                continue
            if miss is None:
                return seating.seated(motions.z_m)
            unfelt = seat.depth_m is not None and seating.entry.slide_m is None and not searched
            if miss.short and unfelt and (recalled := self._recalled()):
                return recalled
            if miss.short and unfelt and not gauged and self._primitive.search is not None:
                return _Again.GAUGE
            duration_s = _WIGGLE_S + 6.0 * self._search.twist_rad
            if not (
                miss.short and (yield from motions.wiggle(force_n, duration_s, 0.0005, twist_rad))
            ):
                if searched and seating.depth_m(motions.z_m) < self._drop_m:
                    return _Again.SEARCH
                seat_z_m = motions.z_m - seating.depth_m(motions.z_m) + (seat.depth_m or 0.0)
                left = seating.departure(seat_z_m) if seat.depth_m else ""
                return jammed(
                    f"{miss.reason}; {left}" if left and left not in miss.reason else miss.reason
                )

    def _recalled(self) -> Verdict | None:
        """A part that went straight in has felt no entry. Has it stopped at the known seat?"""
        seat, seating, z_m = self._seat, self._motions.seating, self._motions.z_m
        if self._known is None:
            return None
        if math.dist(self._servo.position_m, self._known.position_m) > 0.5 * seat.depth_tolerance_m:
            return None
        seating.entry.slide_m = z_m - (seat.depth_m or 0.0)
        miss, seating.entry.slide_m = seating.miss(z_m), None
        reason = f"stopped at the known seat, pressed with {seat.press_n:.3g} N; {RECALLED}"
        return None if miss else Verdict(Outcome.GOAL_REACHED, reason, RECALLED)

    def _press(self) -> Motion[Stop]:
        """Press as hard as the teacher did, and harder only for a latch that has yet to click."""
        motions, seat = self._motions, self._seat
        stop = yield from motions.advance(seat.press_n, _SEATED_S, self._furthest_m)
        if stop is Stop.STALLED and seat.click and not motions.seating.clicked(motions.z_m):
            past_m = min(motions.z_m + 0.01, self._furthest_m)
            pressing = motions.advance(self._primitive.force_cap_n, _SEATED_S, past_m)
            for _ in pressing:
                yield
                if motions.seating.clicked(motions.z_m):
                    return (yield from motions.advance(seat.press_n, _SEATED_S, self._furthest_m))
        return stop

    def _give_up(self, searcher: Searcher, spot_m: Vec3) -> Motion[Verdict]:
        motions, seat, search, top_m = self._motions, self._seat, self._search, searcher.top_m
        self._servo.hold_sideways()
        self._servo.anchor()
        flat = seat.guide is not Guide.ENCLOSED and seat.depth_m is None and seat.click is None
        if flat and abs(top_m - seat.travel_m) <= seat.travel_tolerance_m:
            # The demonstrations cannot tell a hole from a face, and there is no hole.
            yield from motions.rise_to(min(top_m, motions.z_m) - 0.002, self._primitive.force_cap_n)
            yield from motions.fly_to(spot_m, self._servo.upright_rad)
            stop = yield from motions.advance(seat.press_n, _SEATED_S, self._furthest_m)
            # A part dips into a surface that gives way, as a button does, or else into an opening.
            plain = not searcher.has_dipped or motions.z_m > top_m + self._drop_m
            if plain and stop is Stop.STALLED and motions.seating.miss(motions.z_m) is None:
                seated = motions.seating.seated(motions.z_m)
                return replace(seated, reason=f"found no hole, and {seated.reason}")
        backed = yield from motions.rise_to(0.0, self._primitive.force_cap_n)
        if backed:
            yield from motions.fly_to(ZERO, ZERO)
        return jammed(
            f"search: no way in within {1000.0 * search.range_m:.3g} mm and "
            f"{math.degrees(search.twist_rad):.0f}° of twist"
            + ("; backed off" if backed else "; the part is held fast")
        )


def sideways_reach(primitive: Primitive) -> tuple[float, float]:
    """How far an insertion may take its tip across the push [m], and turn the tool [rad]."""
    if (search := primitive.search) is None:
        return _ASTRAY_M, PLAY_RAD * math.sqrt(3.0) + _ASTRAY_RAD
    reach_m = norm(search.offset_m) + math.sqrt(2.0) * search.range_m + _ASTRAY_M
    lean_rad = max(search.tilt_rad, math.sqrt(2.0) * PLAY_RAD)
    turn_rad = math.hypot(lean_rad, search.twist_rad + PLAY_RAD)
    return reach_m, norm(search.offset_rad) + turn_rad + _ASTRAY_RAD
