"""A primitive with a seat: land, search if need be, push home, and judge the stop.

listen → aim → approach → land → sink → feel walls → loosen → press → prove
                  ↑                ↑         │                  │
                  │                └─ search ┘                  │
                  └─────────────────── gauge ───────────────────┘
"""

import math
from dataclasses import replace

from skills.assembly import RECALLED, Guide, Seat
from skills.contact.seating import Seating
from skills.control.behaviour import Start
from skills.control.listening import Listener
from skills.control.phases import After, Aside, Past, Phase, Stalled, When
from skills.control.plans.insert.known_seat import known_seat
from skills.control.plans.insert.motions import Motions
from skills.control.plans.insert.search import Searcher
from skills.control.setpoint import ACROSS, Setpoint, across, flat
from skills.control.tuning import (
    ASTRAY_M,
    ASTRAY_RAD,
    GAUGE_OFFSET_M,
    PLAY_M,
    PLAY_RAD,
    POKE_M_PER_S,
    POKE_N,
    PROVING_S,
    SEATED_S,
    STILL_M,
)
from skills.geometry import ZERO, Vec3, add, add_scaled, dot, norm, sub
from skills.primitive import Primitive
from skills.program import Cause, Measured, Outcome, Verdict


class Insertion(Motions):
    def __init__(self, primitive: Primitive, seat: Seat, start: Start) -> None:
        super().__init__(primitive, seat, start)
        servo, search = self.servo, self.search
        self._variant = variant = start.try_number - 1
        self._aim_m = self._center_m = flat(servo.from_primitive(search.offset_m))
        # Each retry lands elsewhere, in case the last one missed the fixture altogether.
        aside_m = search.range_m * min(0.4 * variant, 0.6)
        self._spot_m = add(self._aim_m, across(2.4 * variant, aside_m))
        self._known = None if variant else known_seat(search, servo)
        servo.upright_rad = servo.from_primitive(search.offset_rad)
        self._searcher: Searcher | None = None
        self._gauged = self._proven = False
        self._slack_m = 0.0  # the furthest that the part has moved between walls
        self._reach_m, self._reach_rad = sideways_reach(primitive)
        self._listener = Listener(start, needs_offset=True)
        at_rest = Setpoint(self.cap_n, primitive.speeds[0], self.cap_n, hover_m=0.0)
        self.enter(Phase("listen", at_rest, [(When(self._listener.wait), self._aim)]))

    def breach(self) -> Verdict | None:
        servo = self.servo
        if (
            norm(flat(servo.position_m)) - servo.corrected_m > self._reach_m
            or norm(servo.turn_rad) > self._reach_rad
            or not -self._reach_m - (self.seat.depth_m or 0.0)
            < servo.z_m
            < self.furthest_m + ASTRAY_M
        ):
            reason = "the part strayed beyond the search's range"
            return Verdict(Outcome.LIMIT_EXCEEDED, reason, cause=Cause.STRAYED)
        return self._listener.hopeless()

    def measured(self) -> Measured | None:
        measured = super().measured()
        if measured is None or self.felt.depth_m < self.drop_m:
            return measured
        aside_m = flat(sub(self.servo.position_m, self._aim_m))
        return replace(measured, hole_offset_m=self.servo.to_primitive(aside_m))

    def _aim(self) -> Phase:
        servo = self.servo
        if known := self._known:
            servo.upright_rad = known.turn_rad
            return self.fly("aim", known.spot_m(servo.z_m), known.turn_rad, self._steady)
        far = norm(flat(sub(self._spot_m, servo.position_m))) > 0.004
        if far or norm(sub(servo.upright_rad, servo.target_rad)) > 0.1:
            return self.fly("aim", self._spot_m, servo.upright_rad, self._approach)
        return self._approach()

    def _steady(self) -> Phase:
        """Let the tool's swing die down over the known hole."""
        servo = self.servo
        setpoint = Setpoint(self.cap_n, self.primitive.speeds[0], self.cap_n, hover_m=servo.z_m)
        there = When(lambda: norm(flat(sub(servo.position_m, servo.target_m))) < STILL_M, 0.1)
        return Phase("aim", setpoint, [(there, self._approach), (After(1.0), self._approach)])

    def _approach(self) -> Phase:
        servo, entry = self.servo, self.felt.entry
        setpoint = self.pushing(self.search.force_n)
        setpoint.aim_m_per_s, setpoint.turn_rad = self.search.speed_m_per_s, servo.upright_rad
        entry.touch_m, entry.touch_n = None, self.now.free.touch_n
        servo.dead_n = 0.25 * entry.touch_n

        def come_down(asked: Setpoint, time_s: float) -> None:
            asked.aim_m = self._known.spot_m(servo.z_m) if self._known else self._spot_m
            self._listener.fly(servo.step_s)
            entry.touch_n = self._listener.touch_n

        return Phase(
            "approach",
            setpoint,
            [
                (When(lambda: entry.touch_m is not None), self._touch),
                (Past(self.furthest_m), self.missing),
            ],
            vary=come_down,
        )

    def _touch(self) -> Phase:
        self._listener.touch()
        self.felt.entry.touch_n = self.now.free.touch_n
        servo, known = self.servo, self._known
        if known is None or servo.z_m > known.position_m[2] - self.drop_m:
            return self._land()
        # A seated part has some play, so its pose gives the mouth only roughly.
        setpoint, spot_m = self.pushing(min(POKE_N, self.search.force_n)), known.spot_m(servo.z_m)
        setpoint.aim_m_per_s = 2.0 * self.search.speed_m_per_s

        def circle(asked: Setpoint, time_s: float) -> None:
            asked.aim_m = add(spot_m, across(3.0 * math.tau * time_s, 0.001 * time_s / 1.5))

        sunk = Past(servo.z_m + 1.2 * STILL_M)
        return Phase(
            "land",
            setpoint,
            [(sunk, self._land), (After(1.5), self._land)],
            vary=circle,
            slides=True,
        )

    def _land(self) -> Phase:
        """On down whatever chamfer is there, under the search's force."""
        force_n = self.search.force_n
        setpoint = self.pushing(force_n)
        setpoint.yields_m = () if self.only_lands else ACROSS
        self.servo.anchor()
        return Phase(
            "land",
            setpoint,
            [
                (Past(self.furthest_m), self.missing),
                (Past(self.servo.z_m + 2.5 * self.drop_m), self._sink),
                (Stalled(force_n, 0.04), self._sink),
            ],
            slides=True,
        )

    def _sink(self) -> Phase | Verdict:
        searched, depth_m = self._searcher is not None, self.felt.depth_m
        if not searched and depth_m <= self.drop_m:
            if self.seat.guide is Guide.ENCLOSED_OR_SPRUNG:
                return self._try_the_spring()
            return self._is_it_in()
        slides = not searched and depth_m < 2.5 * self.drop_m
        return self.advance("insert", self.search.force_n, 0.02, self._is_it_in, slides)

    def _try_the_spring(self) -> Phase:
        """A button may stand under the search's force, as a rim does, and give way to more."""
        press_n = self.seat.press_n
        if self.seat.depth_m is not None:  # then the demonstrations felt about how much it takes
            press_n = min(press_n, 2.0 * self.search.force_n)

        def ease() -> Phase:
            light = When(lambda: self.servo.resistance_n < 1.5 * self.search.force_n)
            eased = [(light, self._is_it_in), (After(1.0), self._is_it_in)]
            return Phase("land", self.pushing(self.search.force_n), list(eased))

        return Phase(
            "land",
            self.pushing(press_n),
            [(Past(self.furthest_m), self.missing), (Stalled(press_n, 0.02), ease)],
        )

    def _is_it_in(self) -> Phase | Verdict:
        seat, felt, searched = self.seat, self.felt, self._searcher is not None
        if seat.guide is Guide.OPEN and not self.only_lands and not searched:
            # A slot has no walls to test, so an early stop or an earlier failure must tell.
            early = felt.z_m < seat.travel_m - 0.3 * seat.travel_tolerance_m
            if felt.depth_m < self.drop_m and (early or self._variant == 1):
                return self._search()
        # What went in under a load that it met head on, such as a button, needs no walls.
        gave_way = not searched and felt.gave_way
        walled = seat.guide is Guide.ENCLOSED or not (seat.guide is Guide.OPEN or gave_way)
        # With no depth to measure, or after a wedge, only a stop that shaking cannot free passes.
        self._proven = not walled or seat.click is not None
        return self._feel_wall(self.servo.position_m, 0) if walled else self._loosen()

    def _feel_wall(self, center_m: Vec3, side: int) -> Phase:
        """Walls must stop the part on three sides, while it is hardly pressed."""
        servo, way = self.servo, across(1.25 * math.pi + side * math.tau / 3.0, 1.0)
        servo.anchor()
        setpoint = self.pushing(0.5 * POKE_N)
        seat = self.seat
        at_the_top = servo.z_m < seat.travel_m - (
            0.5 * seat.depth_m if seat.depth_m else seat.travel_tolerance_m
        )
        if seat.depth_m is not None and self.felt.entry.slide_m is not None:
            at_the_top = self.felt.depth_m < 0.7 * seat.depth_m
        elif seat.depth_m is None:
            at_the_top &= self.felt.depth_m < 2.5 * self.drop_m
        play_m = min(self.play_m, PLAY_M) if at_the_top else self.play_m
        setpoint.aim_m = add_scaled(center_m, way, play_m + 0.01)
        setpoint.aim_m_per_s, setpoint.side_n = POKE_M_PER_S, 5.0 * POKE_N

        def next_side() -> Phase:
            self._slack_m = max(self._slack_m, norm(flat(sub(servo.position_m, center_m))))
            servo.anchor()
            return self._feel_wall(center_m, side + 1) if side < 2 else self._loosen()

        def sunk() -> Phase | Verdict:
            off_an_edge = norm(flat(sub(servo.position_m, center_m))) > 2.0 * PLAY_M
            return self._search() if off_an_edge and self._searcher is not None else self._sink()

        wall = When(lambda: -dot(servo.force_n, way) > POKE_N + max(servo.resistance_n, 0.0), 0.03)
        return Phase(
            "feel walls",
            setpoint,
            [
                (Aside(center_m, play_m), self._search),
                (Aside(ZERO, self._reach_m - 0.5 * ASTRAY_M), self._search),
                (Past(center_m[2] + self.drop_m), sunk),
                (wall, next_side),
                (After(0.8 + 2.0 * play_m / POKE_M_PER_S), next_side),
            ],
        )

    def _loosen(self) -> Phase:
        """Pushing harder only tightens a wedge, so a part that stops early is shaken loose."""
        entered = self._searcher is not None or self.felt.entry.slide_m is not None
        if not (entered and self.felt.far_short):
            return self._press()
        force_n = min(1.5 * self.search.force_n, self._firm_n)

        def go_on() -> Phase:
            return self.advance("insert", force_n, 0.04, self._loosen)

        return self.wiggle(
            "loosen", force_n, PROVING_S, 0.0005, self._twist_rad, go_on, self._press
        )

    @property
    def _firm_n(self) -> float:
        return max(0.5 * self.seat.press_n, self.search.force_n)

    @property
    def _twist_rad(self) -> float:
        return self.search.twist_rad + PLAY_RAD

    def _press(self) -> Phase:
        return self.advance("press", self.seat.press_n, SEATED_S, self._latch)

    def _latch(self) -> Phase | Verdict:
        """Press harder than the teacher did only for a latch that has yet to click."""
        felt = self.felt
        if self.seat.click is None or felt.clicked:
            return self._judge()
        return Phase(
            "press",
            self.yielding(self.cap_n),
            [
                (When(lambda: felt.clicked), self._press),
                (Past(min(self.servo.z_m + 0.01, self.furthest_m)), self._judge),
                (Stalled(self.cap_n, SEATED_S), self._judge),
            ],
        )

    def _judge(self) -> Phase | Verdict:
        seat, felt, miss = self.seat, self.felt, self.felt.miss()
        if miss is None:
            dipped = self._searcher is not None and self._searcher.has_dipped
            if self._proven or not (seat.depth_m is None or felt.ground_to_a_halt or dipped):
                return felt.seated()
            return self.wiggle(
                "prove", self._firm_n, PROVING_S, 0.0003, self._twist_rad, self._press, self._proved
            )
        if miss.cause is Cause.LEFT_ENVELOPE:
            return miss
        if seat.depth_m is not None and felt.entry.slide_m is None and self._searcher is None:
            if recalled := self._recalled():
                return recalled
            if not self._gauged and self.primitive.search is not None:
                return self._gauge()
        if miss.cause is Cause.PAST_SEAT:
            return miss

        def stuck() -> Phase | Verdict:
            at_the_rim = self._searcher is not None and felt.depth_m < self.drop_m
            return self._search() if at_the_rim else miss

        duration_s = 2.0 + 6.0 * self.search.twist_rad
        return self.wiggle(
            "loosen", self._firm_n, duration_s, 0.0005, self._twist_rad, self._press, stuck
        )

    def _proved(self) -> Phase:
        self._proven = True
        return self._press()

    def _recalled(self) -> Verdict | None:
        """A part that went straight in has felt no entry. Has it stopped at the known seat?"""
        seat, felt, known = self.seat, self.felt, self._known
        near_m = 0.5 * seat.depth_tolerance_m
        if known is None or norm(sub(self.servo.position_m, known.position_m)) > near_m:
            return None
        felt.entry.slide_m = felt.z_m - (seat.depth_m or 0.0)
        miss, felt.entry.slide_m = felt.miss(), None
        reason = f"stopped at the known seat, pressed with {seat.press_n:.3g} N; {RECALLED}"
        return None if miss else Verdict(Outcome.GOAL_REACHED, reason, RECALLED)

    def _gauge(self) -> Phase:
        """The part went in without feeling the entry, so come out and land beside the hole."""
        servo = self.servo
        self._forget_known_seat()
        self._center_m, self._gauged = servo.position_m, True
        beside_m = min(GAUGE_OFFSET_M, self.search.range_m) + self._slack_m
        self._spot_m = add(self._center_m, across(1.25 * math.pi, beside_m))

        def again() -> Phase:
            self.felt = self.seating = Seating(self.seat)
            return self.fly("gauge", self._spot_m, servo.upright_rad, self._approach)

        def held_fast() -> Verdict:
            reason = "depth test: the entry was not felt, and the part is held fast"
            miss = first_miss or Verdict(Outcome.JAMMED, "")
            return Verdict(Outcome.JAMMED, reason, cause=miss.cause)

        first_miss = self.felt.miss()
        clear_m = min(0.0, servo.z_m - (self.seat.depth_m or 0.0) - GAUGE_OFFSET_M)
        return self.rise("gauge", clear_m, self.cap_n, again, held_fast)

    def _forget_known_seat(self) -> None:
        self._known = None
        self.servo.upright_rad = self.servo.from_primitive(self.search.offset_rad)

    def _search(self) -> Phase | Verdict:
        self._forget_known_seat()
        if self._searcher is None:
            # A hole in a surface this far down would have its seat out of reach.
            if self.servo.z_m + (self.seat.depth_m or 0.0) > self.furthest_m:
                return self.missing()
            if self.primitive.search is None:
                reason = "enclosure test: the part stands on a surface, and may not search"
                return Verdict(Outcome.JAMMED, reason, cause=Cause.NO_WAY_IN)
            self._searcher = Searcher(
                self, self._center_m, self._variant, self._sink, self._no_hole
            )
        return self._searcher.find()

    def _no_hole(self) -> Phase:
        seat, servo, searcher = self.seat, self.servo, self._searcher
        assert searcher is not None
        top_m, dipped = searcher.top_m, searcher.has_dipped
        face = (
            seat.guide in (Guide.UNKNOWN, Guide.OPEN)
            and seat.depth_m is None
            and seat.click is None
        )
        if not (face and abs(top_m - seat.travel_m) <= seat.travel_tolerance_m):
            return self._back_off()

        def judge_the_face() -> Phase | Verdict:
            # A part dips into a surface that gives way, as a button does, or else into an opening.
            if (dipped and servo.z_m <= top_m + self.drop_m) or self.felt.miss() is not None:
                return self._back_off()
            seated = self.felt.seated()
            return replace(seated, reason=f"found no hole, and {seated.reason}")

        def press() -> Phase:
            stalled = Stalled(seat.press_n, SEATED_S)
            return Phase(
                "press",
                self.pushing(seat.press_n),
                [(stalled, judge_the_face), (Past(self.furthest_m), self._back_off)],
            )

        def come_back() -> Phase:
            return self.fly("aim", self._spot_m, servo.upright_rad, press)

        return self.rise("aim", min(top_m, servo.z_m) - 0.002, self.cap_n, come_back, come_back)

    def _back_off(self) -> Phase:
        search = self.search
        words = (
            f"search: no way in within {1000.0 * search.range_m:.3g} mm and "
            f"{math.degrees(search.twist_rad):.0f}° of twist"
        )

        def clear() -> Verdict:
            return Verdict(Outcome.JAMMED, f"{words}; backed off", cause=Cause.NO_WAY_IN)

        def held_fast() -> Verdict:
            return Verdict(Outcome.JAMMED, f"{words}; the part is held fast", cause=Cause.NO_WAY_IN)

        def return_to_start() -> Phase:
            return self.fly("back off", ZERO, ZERO, clear)

        return self.rise("back off", 0.0, self.cap_n, return_to_start, held_fast)


def sideways_reach(primitive: Primitive) -> tuple[float, float]:
    """How far an insertion may take its tip across the push [m], and turn the tool [rad]."""
    seat, search = primitive.seat, primitive.search
    spare_m = ASTRAY_M + max(((seat and seat.play_m) or 0.0) - PLAY_M, 0.0)
    if search is None:
        return spare_m, PLAY_RAD * math.sqrt(3.0) + ASTRAY_RAD
    lean_rad = max(search.tilt_rad, math.sqrt(2.0) * PLAY_RAD)
    turn_rad = math.hypot(lean_rad, search.twist_rad + PLAY_RAD)
    return (
        norm(search.offset_m) + math.sqrt(2.0) * search.range_m + spare_m,
        norm(search.offset_rad) + turn_rad + ASTRAY_RAD,
    )
