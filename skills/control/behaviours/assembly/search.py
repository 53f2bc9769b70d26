"""Finding the way in, once the part has landed beside it.

A *sweep* tilts the part and drags it over the surface in lanes. Toward its low side, the low edge
dips into a hole and is steered to the far wall. Toward its high side, a post's edge rises into a
bore likewise. So a lane catches whatever lies within about a part's radius of it, however tight
the fit. A *spiral* keeps the part upright, and must pass within the clearance or the chamfer.
"""

import math
from collections.abc import Iterator
from enum import Enum

from skills.assembly import SearchStrategy
from skills.control.behaviours.assembly.motions import (
    LOOSEST_M,
    STILL_M,
    TURN_RAD_PER_S,
    Motion,
    Motions,
    X,
    Y,
    across,
)
from skills.control.behaviours.assembly.tool_length import ToolLength
from skills.geometry import ZERO, Vec3, add, add_scaled, dot, norm, scale, sub

LANE_SPACING_M = 0.002
SPIRAL_SPACING_M = 0.0004
_OVERRUN_M = 0.001  # of a lane past the range, so that the edge has room to dip
_MOST_LANES = 60
_CAUGHT_S = 0.05
_TWIST_STEP_RAD = 0.3  # a corner that dips in rights about half of this
_STAND_UP_S = 0.45
_SURE_OF_TIP_M = 0.012
_MOST_FALSE_FINDS = 5  # after these, a retry that lands elsewhere is the better bet


class _End(Enum):
    ARRIVED = "arrived"
    CAUGHT = "caught"
    FELL = "fell"


class Searcher:
    """One search round a centre. `find` can be called again after a find that came to nothing."""

    def __init__(self, motions: Motions, center_m: Vec3, drop_m: float, variant: int) -> None:
        self._motions, self._servo, self._search = motions, motions.servo, motions.search
        self._center_m = center_m
        self._drop_m = drop_m
        self._variant = variant
        # Diagonal to the tool's axes, so that a rectangular part leads with a corner.
        self.heading_rad = (
            math.pi / 4.0 + (0.0, 1.5, 1.0, 0.5)[variant % 4] * math.pi + 0.2 * (variant // 4)
        )
        self.top_m = motions.z_m
        self._highest_m = self.top_m
        self._radius_m = math.sqrt(2.0) * self._search.range_m
        self._passes = self._lanes()
        self._spiral_rad = 0.0
        self._felt_tip = False
        self._supported_m = self._servo.position_m
        self._length = ToolLength(across(self.heading_rad, 1.0))
        self._false_finds = 0

    @property
    def has_dipped(self) -> bool:
        """Whether the part has been below the surface."""
        return self._false_finds > 0

    def find(self) -> Motion[bool]:
        """Whether the part has dropped below the surface, upright."""
        if self._dropped:
            self._false_finds += 1
            if self._false_finds > _MOST_FALSE_FINDS:
                return False
            yield from self._climb_back()
        if self._search.strategy is SearchStrategy.SPIRAL:
            return (yield from self._spiral())
        if not self._felt_tip:
            yield from self._feel_for_tip()
        for goal_m, twist_rad in self._passes:
            lean = across(self.heading_rad, 0.0, -self._search.tilt_rad)
            lean_rad = add(self._servo.upright_rad, (lean[0], lean[1], twist_rad))
            end = yield from self._drag(goal_m, lean_rad)
            if end is not _End.CAUGHT:
                self._update_tip(_SURE_OF_TIP_M)
            if end is _End.FELL:
                yield from self._climb_back()
            elif end is _End.CAUGHT and (yield from self._stand_up(goal_m, twist_rad)):
                return True
        return False

    def _lanes(self) -> Iterator[tuple[Vec3, float]]:
        """Where to drag to next, and at which twist. The likeliest lanes come first."""
        search = self._search
        spacing_m = search.spacing_m or LANE_SPACING_M
        shift_m = spacing_m * (0.0, 0.25, -0.25, 0.125)[self._variant % 4]
        turns = int(search.twist_rad / _TWIST_STEP_RAD + 0.5)
        # Only a thin part passes between two lanes, so those in between come late.
        halves = int(1.7 * self._radius_m / spacing_m)
        order = sorted(
            ((half, turn) for half in _outward(halves) for turn in _outward(turns)),
            key=lambda each: (
                abs(each[0]) / (halves + 1) + 0.6 * (each[0] % 2) + abs(each[1]) / (3 * turns + 1)
            ),
        )
        for half, turn in order[:_MOST_LANES]:
            aside_m = 0.5 * half * spacing_m + shift_m
            # The range is a square along the tool's axes, and the lanes are its diagonals.
            reach_m = max(self._radius_m - abs(aside_m), 0.4 * self._radius_m) + _OVERRUN_M
            twist_rad = max(min(turn * _TWIST_STEP_RAD, search.twist_rad), -search.twist_rad)
            for sign in (-1.0, 1.0, -1.0):
                spot_m = across(self.heading_rad, sign * reach_m, aside_m)
                yield add(self._center_m, spot_m), twist_rad

    def _drag(self, goal_m: Vec3, lean_rad: Vec3) -> Motion[_End]:
        motions, servo, search = self._motions, self._servo, self._search
        servo.hold_sideways()
        servo.anchor()
        servo.side_n = 1.5 * search.force_n + 1.0
        way = _flat(sub(goal_m, servo.position_m))
        if (length_m := norm(way)) < 0.0005:
            return _End.ARRIVED
        way = scale(way, 1.0 / length_m)
        beyond_m = add_scaled(goal_m, way, 0.02)  # friction makes the tip trail its set-point
        floor_m = self.top_m + 1.5 * self._drop_m
        anchor_m, stuck_s, hanging = -math.inf, 0.0, False
        while (gone_m := dot(sub(servo.position_m, goal_m), way)) < 0.0 or hanging:
            motions.sliding = leaning = motions.turn_toward(lean_rad)
            motions.push(search.force_n)
            if hanging:
                motions.hover(floor_m)
            if not hanging or self._dropped:  # let it sink, in case this is a chamfer
                motions.shift_toward(beyond_m, search.speed_m_per_s)
            yield
            self._highest_m = min(self._highest_m, motions.z_m)
            if leaning and servo.resistance_n > 0.3 * search.force_n and not stuck_s > 0.02:
                self._length.sample(servo)
            else:
                self._length.interrupt()
            if norm(servo.force_n) > 0.2 * search.force_n:
                if self._dropped and servo.resistance_n > 0.2 * search.force_n:
                    return _End.CAUGHT
                hanging = False
                if not self._dropped:
                    self._supported_m = servo.position_m
            elif motions.z_m > self.top_m + 0.2 * self._drop_m:
                hanging = True
                if dot(sub(servo.position_m, self._supported_m), way) > 2.0 * LOOSEST_M:
                    return _End.FELL
            if gone_m > anchor_m + 2.0 * STILL_M:
                anchor_m, stuck_s = gone_m, 0.0
            blocked = -dot(servo.force_n, way) > max(servo.resistance_n, 0.0) * 0.7 + 1.5
            stuck_s += motions.step_s * (1.0 if blocked else 0.1)
            if stuck_s > _CAUGHT_S:
                return _End.CAUGHT
        servo.anchor()
        return _End.ARRIVED

    def _stand_up(self, goal_m: Vec3, twist_rad: float) -> Motion[bool]:
        """Right the part while it is held against the wall that caught it."""
        motions, servo, search = self._motions, self._servo, self._search
        entry = motions.seating.entry
        entry.slide_m = max(entry.slide_m or 0.0, self.top_m)  # a tilted tip rides high
        way = _flat(sub(goal_m, servo.position_m))
        servo.yields_m, servo.nudge_n = (
            (X, Y),
            scale(way, 0.7 * search.force_n / max(norm(way), 1e-9)),
        )
        motions.sliding = False
        motions.push(1.3 * search.force_n)
        upright_rad, caught_m = add(servo.upright_rad, (0.0, 0.0, twist_rad)), servo.position_m
        share = search.tilt_rad / TURN_RAD_PER_S / _STAND_UP_S
        time_s = 0.0
        while time_s < _STAND_UP_S:
            twist = min(search.twist_rad, 0.04) * math.sin(2.0 * math.tau * time_s / _STAND_UP_S)
            motions.turn_toward(add(upright_rad, (0.0, 0.0, twist)), share)
            yield
            time_s += motions.step_s
            if motions.z_m > self.top_m + 2.0 * self._drop_m:
                servo.nudge_n = ZERO
            if norm(_flat(sub(servo.position_m, caught_m))) > 0.004:
                break  # it has slipped off whatever caught it
        else:
            if not self._dropped:
                gain_m = self.top_m + self._drop_m - motions.z_m
                swing_rad = min(search.twist_rad, _TWIST_STEP_RAD)
                servo.nudge_n = scale(servo.nudge_n, 0.6)
                yield from motions.wiggle(
                    1.3 * search.force_n, 0.5 + 7.0 * swing_rad, gain_m, swing_rad
                )
        servo.hold_sideways()
        servo.anchor()
        return self._dropped

    @property
    def _dropped(self) -> bool:
        return self._motions.z_m > self.top_m + self._drop_m

    def _climb_back(self) -> Motion[None]:
        """The part has gone over the fixture's edge: lift it back to where something bore it."""
        motions, servo = self._motions, self._servo
        inward = _flat(sub(self._center_m, self._supported_m))
        spot_m = add_scaled(self._supported_m, inward, min(0.0015 / max(norm(inward), 1e-9), 1.0))
        servo.hold_sideways()
        servo.anchor()
        yield from motions.rise_to(self._highest_m - 0.001, 3.0 * self._search.force_n)
        yield from motions.fly_to(spot_m, servo.target_rad)
        yield from motions.advance(self._search.force_n, 0.0, self.top_m + self._drop_m)
        self._supported_m = servo.position_m
        motions.seating.entry.slide_m = self.top_m

    def _spiral(self) -> Motion[bool]:
        motions, servo, search = self._motions, self._servo, self._search
        pitch_m = search.spacing_m or SPIRAL_SPACING_M
        servo.hold_sideways()
        servo.side_n = 1.5 * search.force_n + 1.0
        motions.push(search.force_n)
        motions.sliding, time_s = True, 0.0
        swing_rad = max(search.twist_rad, 1e-3)
        while (radius_m := pitch_m * self._spiral_rad / math.tau) < self._radius_m:
            self._spiral_rad += search.speed_m_per_s * motions.step_s / max(radius_m, 0.0015)
            spot_m = add(self._center_m, across(self._spiral_rad + self.heading_rad, radius_m))
            # Aim past the spot by the lag that friction causes.
            lag_m = _flat(sub(spot_m, servo.position_m))
            motions.shift_toward(add(spot_m, lag_m), 3.0 * search.speed_m_per_s)
            twist_rad = search.twist_rad * math.sin(0.6 * time_s / swing_rad)
            motions.turn_toward(add(servo.upright_rad, (0.0, 0.0, twist_rad)))
            yield
            time_s += motions.step_s
            if servo.resistance_n > 0.2 * search.force_n:
                self._supported_m = servo.position_m
            if motions.z_m > self.top_m + 0.6 * self._drop_m:
                servo.anchor()
                return True
        return False

    def _feel_for_tip(self) -> Motion[None]:
        """Slide a little each way, upright: friction's torque tells how long the tool is."""
        here_m, self._felt_tip = self._servo.position_m, True
        for along_m in (0.002, 0.0005):
            goal_m = add(here_m, across(self.heading_rad, along_m))
            yield from self._drag(goal_m, self._servo.target_rad)
        # Flat on the surface, the centre of pressure wanders, so this is only a rough measure.
        self._update_tip(2.0 * _SURE_OF_TIP_M)
        self._length = ToolLength(across(self.heading_rad, 1.0))

    def _update_tip(self, beyond_m: float) -> None:
        length_m = self._length.length_m()
        if length_m is not None and abs(length_m - self._servo.center_m[2]) > beyond_m:
            self._supported_m = add(self._supported_m, self._servo.move_center(length_m))


def _outward(count: int) -> list[int]:
    return [0, *(sign * step for step in range(1, count + 1) for sign in (1, -1))]


def _flat(vector: Vec3) -> Vec3:
    return (vector[0], vector[1], 0.0)
