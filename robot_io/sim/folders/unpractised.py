"""Teachers who get the same job done less tidily: a novice, and one as wild as real people are."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from robot_io.sim.flaws import any_way
from robot_io.sim.folders.description import Description, Waypoint
from robot_io.sim.folders.placing import Placing
from robot_io.sim.folders.sighted import Goal, Leg, SightedTeacher, unit
from robot_io.sim.hand import Effort, Hand
from robot_io.sim.values import SceneSetup
from skills.geometry import ZERO, Mat3, Vec3, add, add_scaled, cross, norm, scale, sub, vec3

ENTER = "enter"  # the name of a waypoint that takes a part past a rim
_LONGEST_PLAN_S = 22.0  # a long job is not slowed further, lest the recording be cut off
_STEADYING_S = 0.3
_HARDEST_PRESS_N = 55.0


class Novice(SightedTeacher):
    """Waits, sways, stops to think, backs off and repeats, and presses unevenly."""

    SLOWNESS = (1.0, 1.5)
    PAUSE_S = (0.4, 1.5)
    HESITATES = 0.25  # the chance of a pause in each movement, and that of backing off

    def __init__(self, hand: Hand, placing: Placing, start_orientation: Mat3) -> None:
        super().__init__(hand, placing, start_orientation)
        self._draw = draw = hand.random.uniform
        self._rest_s = draw(0.5, 2.0)
        self._waves = [(math.tau * draw(0.2, 0.9), draw(0.0, math.tau)) for _ in range(7)]
        self._sway_m, self._sway_rad = draw(0.0005, 0.001), math.radians(draw(0.7, 1.4))
        self._swaying = 0.0

    def follow(self, waypoints: Sequence[Waypoint]) -> Iterator[Effort]:
        planned_s = sum(waypoint.duration_s for waypoint in waypoints)
        self._slowness = min(self._draw(*self.SLOWNESS), max(_LONGEST_PLAN_S / planned_s, 1.0))
        yield from super().follow(waypoints)
        if self._lets_go:
            yield from self._hand.rest(self._draw(0.0, 1.5))

    def _progress(self, leg: Leg) -> Iterator[tuple[float, float]]:
        draw, whole_s = self._draw, leg.waypoint.duration_s * self._slowness
        stop = draw(0.3, 0.7)
        pauses, backs_off = (draw(0.0, 1.0) < self.HESITATES for _ in range(2))
        if not (leg.must_arrive and (pauses or backs_off)):
            yield from super()._progress(leg)
            return
        length_m = norm(sub(leg.there.tip_m, leg.here.tip_m))
        back = backs_off * min(0.6 * stop, draw(0.002, 0.006) / max(length_m, 1e-6))
        for start, end, duration_s in (
            (0.0, stop, stop * whole_s),
            (stop, stop, pauses * draw(*self.PAUSE_S)),
            (stop, stop - back, backs_off * draw(0.4, 0.8)),
            (stop - back, 1.0, (1.0 - stop + back) * whole_s),
        ):
            for share in self._hand.during(duration_s):
                reached = start + (end - start) * share * share * (3.0 - 2.0 * share)
                yield reached, reached

    def _effort(
        self, goal: Goal, way: Vec3, axis: Vec3, waypoint: Waypoint, aim: float, phase: str
    ) -> Effort:
        hand = self._hand
        # Someone who is held up concentrates, and stops swaying.
        self._swaying += ((phase != "correct") - self._swaying) * hand.step_s / _STEADYING_S
        waves = [self._swaying * math.sin(rate * hand.time_s + lag) for rate, lag in self._waves]
        pressing = 1.0 + 0.25 * waves[6]
        swayed = Goal(
            add_scaled(goal.tip_m, vec3(waves[:3]), self._sway_m),
            add_scaled(goal.turn_rad, vec3(waves[3:6]), self._sway_rad),
            scale(goal.press_n, pressing),
            scale(goal.press_nm, pressing),
        )
        return super()._effort(swayed, way, axis, waypoint, aim, phase)


class Wild(Novice):
    """Also lands tilted beside a hole, taps its rim, lifts between tries and rocks inside it."""

    SLOWNESS = (1.5, 2.6)
    PAUSE_S = (0.5, 2.5)
    HESITATES = 0.4

    def _legs(self, waypoints: Sequence[Waypoint]) -> list[Leg]:
        legs: list[Leg] = []
        for leg in super()._legs(self._pressed_harder(waypoints)):
            if leg.waypoint.name == ENTER and legs:
                legs += self._fumble(legs.pop(), leg)
            elif legs and legs[-1].waypoint.name == ENTER:
                legs += self._rock(leg)
            else:
                legs.append(leg)
        return legs

    def _pressed_harder(self, waypoints: Sequence[Waypoint]) -> Sequence[Waypoint]:
        """Only a part that goes into a hole; a wipe that is pressed harder is spoiled."""
        hardest_n = max(norm(waypoint.press_n or ZERO) for waypoint in waypoints) * self._strength
        if not hardest_n or all(waypoint.name != ENTER for waypoint in waypoints):
            return waypoints
        factor = self._draw(1.0, max(_HARDEST_PRESS_N / 1.25 / hardest_n, 1.0))
        return [replace(w, press_n=w.press_n and scale(w.press_n, factor)) for w in waypoints]

    def _fumble(self, approach: Leg, enter: Leg) -> list[Leg]:
        draw, chance = self._draw, self._hand.random
        way = unit(sub(enter.there.tip_m, enter.here.tip_m))
        taps = chance.choice((1, 1, 2, 2, 3, 4, 5, 7))
        miss_m, tilt_rad = draw(0.002, 0.008), _across(chance, way, math.radians(draw(3.0, 30.0)))
        legs: list[Leg] = []

        def go(name: str, there: Goal, duration_s: float, most_n: float) -> None:
            waypoint = Waypoint(name=name, duration_s=duration_s / self._slowness, most_n=most_n)
            legs.append(Leg(legs[-1].there, there, waypoint, must_arrive=False))

        for tap in range(taps):
            left = 1.0 - tap / taps  # each try is nearer and more upright
            aside_m = _across(chance, way, miss_m * left)
            turn_rad = add_scaled(enter.here.turn_rad, tilt_rad, left)
            above = enter.here._replace(tip_m=add(enter.here.tip_m, aside_m), turn_rad=turn_rad)
            if not legs:
                legs.append(approach._replace(there=above, must_arrive=False))
            else:
                lifted_m = add_scaled(above.tip_m, way, -chance.choice((0.0, draw(0.002, 0.012))))
                go("lift", above._replace(tip_m=lifted_m), draw(0.4, 0.9), 12.0)
            on_rim = above._replace(tip_m=add(enter.there.tip_m, aside_m))
            go("tap", on_rim, draw(0.4, 0.9), draw(4.0, 15.0))
            go("tap", on_rim, draw(0.15, 0.6), draw(4.0, 15.0))
        if chance.random() < 0.5:
            go("lift", enter.here, draw(0.8, 1.5), 12.0)
        else:
            go("slide in", enter.there, draw(1.0, 2.0), enter.waypoint.most_n)
        return [*legs, enter]

    def _rock(self, leg: Leg) -> list[Leg]:
        """The same movement in pieces, which lean to one side and to the other."""
        chance, way_m = self._hand.random, sub(leg.there.tip_m, leg.here.tip_m)
        if norm(way_m) < 0.003 or leg.waypoint.turn_rad or leg.waypoint.via_m:
            return [leg]
        lean_rad = _across(chance, unit(way_m), math.radians(self._draw(2.0, 10.0)))
        pieces = chance.randint(3, 6)
        waypoint = replace(leg.waypoint, duration_s=max(leg.waypoint.duration_s / pieces, 0.2))
        legs, here = [], leg.here
        for piece in range(1, pieces):
            there = leg.at(piece / pieces)
            there = there._replace(turn_rad=add_scaled(there.turn_rad, lean_rad, (-1.0) ** piece))
            legs.append(Leg(here, there, waypoint, must_arrive=False))
            here = there
        return [*legs, Leg(here, leg.there, waypoint)]


def far_start(setup: SceneSetup, job: Description) -> SceneSetup:
    """Where a wild teacher picks the tool up: up to 60 mm from the hole, slanted and turned by 50°.

    Only a job that goes straight to its hole starts elsewhere. In any other, the way there is part
    of the job.
    """
    if len(job.waypoints) < 2 or job.waypoints[1].name != ENTER or job.tool.grips:
        return setup
    aim_m, entered_m = job.waypoints[0].tip_m, job.waypoints[1].tip_m
    if aim_m is None or entered_m is None:
        return setup
    chance, out = random.Random(f"far start {setup.seed}"), unit(sub(aim_m, entered_m))
    slant_rad, distance_m = math.radians(chance.uniform(0.0, 50.0)), chance.uniform(0.03, 0.06)
    away = add_scaled(_across(chance, out, math.sin(slant_rad)), out, math.cos(slant_rad))
    return replace(
        setup,
        offset_m=sub(add_scaled(aim_m, away, distance_m), job.tool.start_m),
        tilt_rad=_across(chance, out, math.radians(chance.uniform(0.0, 50.0))),
    )


def _across(chance: random.Random, way: Vec3, length: float) -> Vec3:
    return scale(unit(cross(way, any_way(chance, 1.0))), length)
