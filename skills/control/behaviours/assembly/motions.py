"""The small motions that an insertion is made of. Each yields once per control cycle."""

import math
from collections.abc import Generator
from enum import Enum
from typing import TypeVar

from skills.assembly import Search
from skills.control.behaviours.assembly.seating import Seating
from skills.control.behaviours.assembly.servo import TipServo
from skills.geometry import ZERO, Vec3, add, add_scaled, clip, dot, norm, scale, sub

Result = TypeVar("Result")
Motion = Generator[None, None, Result]

X: Vec3 = (1.0, 0.0, 0.0)
Y: Vec3 = (0.0, 1.0, 0.0)
Z: Vec3 = (0.0, 0.0, 1.0)

PLAY_RAD = 0.09  # how far the guide may turn the part, beyond the search's own twist
LOOSEST_M = 0.0022  # a part that moves this far sideways is in no guide
BORNE_SHARE = 0.85  # of a push, that a stop must bear
STILL_M = 0.0001
TURN_RAD_PER_S = 0.55
_TWIST_RAD_PER_S = 0.9
_POKE_M_PER_S = 0.05
_HARD_PUSH_SPEED = 0.7
_POKE_N = 2.0
_WIGGLE_HZ = 1.7
_WIGGLE_RAD = 0.03
_LONGEST_PRESS_S = 2.0  # an arm's friction may keep the full load from ever arriving


class Stop(Enum):
    STALLED = "stalled"
    OVERRAN = "overran"
    PASSED = "passed"


class Motions:
    """Attributes:
    step_s: This cycle's share of the motion's own clock, which the speed override slows.
    sliding: Whether sideways travel now tells where the entry is.
    """

    def __init__(self, servo: TipServo, seating: Seating, search: Search, speed: float) -> None:
        self.servo = servo
        self.seating = seating
        self.search = search
        self.speed_m_per_s = speed
        self.step_s = 0.0
        self.sliding = False

    @property
    def z_m(self) -> float:
        return self.servo.position_m[2]

    def push(self, force_n: float) -> None:
        # What a hard push sets free meets its seat with that push behind it, so it goes slower.
        share = _HARD_PUSH_SPEED if force_n > 2.0 * self.search.force_n else 1.0
        self.servo.speed_m_per_s, self.servo.push_n = share * self.speed_m_per_s, force_n

    def give_way(self) -> None:
        """Let the guide place the part, sideways and in every turn."""
        servo = self.servo
        servo.hold_sideways()
        servo.yields_m, servo.yields_rad = (X, Y), (X, Y, Z)
        servo.play_rad = (PLAY_RAD, PLAY_RAD, PLAY_RAD + self.search.twist_rad)

    def advance(self, force_n: float, still_s: float, furthest_m: float) -> Motion[Stop]:
        """Push until the part has borne `force_n` without advancing, or has gone `furthest_m`."""
        self.push(force_n)
        anchor_m, loaded_s, stood_s = self.z_m, 0.0, 0.0
        while self.z_m < furthest_m:
            yield
            if self.z_m > anchor_m + STILL_M:
                anchor_m, loaded_s, stood_s = self.z_m, 0.0, 0.0
            borne = self.servo.resistance_n / force_n
            loaded_s += self.step_s * (borne > BORNE_SHARE)
            stood_s += self.step_s * (borne > 0.5)
            if loaded_s > still_s or stood_s >= _LONGEST_PRESS_S:
                return Stop.STALLED
        return Stop.OVERRAN

    def turn_toward(self, goal_rad: Vec3, share: float = 1.0) -> bool:
        """Move the orientation's set-point one cycle's way. Whether it has arrived."""
        x, y, z = sub(goal_rad, self.servo.target_rad)
        tilt = clip((x, y, 0.0), share * TURN_RAD_PER_S * self.step_s)
        twist = clip((0.0, 0.0, z), share * _TWIST_RAD_PER_S * self.step_s)
        self.servo.target_rad = add(self.servo.target_rad, add(tilt, twist))
        return norm(sub(goal_rad, self.servo.target_rad)) < 1e-9

    def shift_toward(self, goal_m: Vec3, speed_m_per_s: float) -> bool:
        """Move the sideways set-point one cycle's way. Whether it has arrived."""
        x, y, _ = sub(goal_m, self.servo.target_m)
        reach_m = speed_m_per_s * self.step_s
        self.servo.target_m = add(self.servo.target_m, clip((x, y, 0.0), reach_m))
        return math.hypot(x, y) <= reach_m

    def hover(self, z_m: float) -> None:
        """Steer toward a depth, for one cycle."""
        top = 1.5 * self.speed_m_per_s
        self.servo.speed_m_per_s = min(max(12.0 * (z_m - self.z_m), -top), top)

    def rise_to(self, z_m: float, force_n: float) -> Motion[bool]:
        """Draw back along the push. Whether the part let itself be drawn."""
        self.sliding, self.servo.push_n = False, force_n
        anchor_m, stuck_s = self.z_m, 0.0
        while self.z_m > z_m + 2.0 * STILL_M:
            self.hover(z_m - 0.001)
            yield
            stuck_s += self.step_s
            if self.z_m < anchor_m - STILL_M:
                anchor_m, stuck_s = self.z_m, 0.0
            elif stuck_s > _LONGEST_PRESS_S:
                return False
        return True

    def fly_to(self, goal_m: Vec3, goal_rad: Vec3) -> Motion[None]:
        """Move sideways and turn at the present depth. What is in the way is not forced."""
        servo, z_m = self.servo, self.z_m
        servo.hold_sideways()
        self.sliding = False
        speed = 1.5 * self.search.speed_m_per_s
        left_s = 1.0 + 2.0 * norm(sub(goal_m, (*servo.position_m[:2], goal_m[2]))) / speed
        while not self.turn_toward(goal_rad) or left_s > 0.0:
            self.hover(z_m)
            if self.shift_toward(goal_m, speed):
                left_s = 0.0
            left_s -= self.step_s
            yield

    def enclosed(self, heading_rad: float) -> Motion[bool]:
        """Whether walls stop the part on three sides, while it is hardly pressed."""
        servo, center_m = self.servo, self.servo.position_m
        servo.hold_sideways()
        servo.anchor()
        self.sliding = False
        self.push(0.5 * _POKE_N)
        servo.side_n = 5.0 * _POKE_N
        for side in range(3):
            angle_rad = heading_rad + side * math.tau / 3.0
            way = (math.cos(angle_rad), math.sin(angle_rad), 0.0)
            blocked_s = poked_s = 0.0
            while blocked_s < 0.03 and poked_s < 0.8:
                self.shift_toward(add_scaled(center_m, way, 4.0 * LOOSEST_M), _POKE_M_PER_S)
                yield
                poked_s += self.step_s
                x, y, _ = sub(servo.position_m, center_m)
                if math.hypot(x, y) > LOOSEST_M:
                    return False
                if -dot(servo.force_n, way) > _POKE_N + max(servo.resistance_n, 0.0):
                    blocked_s += self.step_s
            servo.anchor()
        return True

    def wiggle(
        self, force_n: float, duration_s: float, gain_m: float, twist_rad: float
    ) -> Motion[bool]:
        """Rock and twist a stalled part while pushing. Whether it has advanced by `gain_m`."""
        servo, start_m, middle_rad = self.servo, self.z_m, self.servo.target_rad
        servo.yields_rad, self.sliding = (), False
        self.push(force_n)
        twist = Swing(
            middle_rad[2], servo.upright_rad[2], twist_rad, self.search.twist_rad + PLAY_RAD
        )
        time_s = 0.0
        spot_m = servo.position_m
        while time_s < duration_s and math.dist(spot_m[:2], servo.position_m[:2]) < LOOSEST_M:
            phase_rad = math.tau * _WIGGLE_HZ * time_s
            # The lean passes through zero, as one that only went round would keep a part wedged.
            lean_rad = _WIGGLE_RAD * min(0.6 + time_s, 1.6) * math.sin(phase_rad)
            heading_rad = 0.24 * phase_rad
            self.turn_toward(
                (
                    middle_rad[0] + lean_rad * math.cos(heading_rad),
                    middle_rad[1] + lean_rad * math.sin(heading_rad),
                    twist.step(servo, self.step_s),
                ),
                1.5,
            )
            yield
            time_s += self.step_s
            if self.z_m > start_m + gain_m:
                servo.target_rad = servo.turn_rad
                return True
        servo.target_rad = middle_rad
        return False


class Swing:
    """A twist to and fro that widens with each pass, and turns back early at a wall."""

    _RAD_PER_S = 0.5
    _BLOCKED_NM = 0.35

    def __init__(
        self, from_rad: float, upright_rad: float, widest_rad: float, bound_rad: float
    ) -> None:
        self._middle_rad = self._angle_rad = from_rad
        self._low_rad, self._high_rad = upright_rad - bound_rad, upright_rad + bound_rad
        self._widest_rad = widest_rad
        self._reach_rad = min(max(0.06, widest_rad if widest_rad > 0.25 else 0.0), widest_rad, 0.35)
        self._sign = 1.0

    def step(self, servo: TipServo, step_s: float) -> float:
        self._angle_rad += self._sign * self._RAD_PER_S * step_s
        bound_rad = self._high_rad if self._sign > 0.0 else self._low_rad
        if (
            self._sign * (self._angle_rad - self._middle_rad) > self._reach_rad
            or self._sign * (self._angle_rad - bound_rad) > 0.0
            or -self._sign * servo.torque_nm[2] > self._BLOCKED_NM
        ):
            self._sign = -self._sign
            if self._sign > 0.0:
                self._reach_rad = min(2.5 * self._reach_rad, self._widest_rad)
        return self._angle_rad


def across(heading_rad: float, along_m: float, aside_m: float = 0.0) -> Vec3:
    """A point across the push, given along a heading and to the left of it."""
    x, y = math.cos(heading_rad), math.sin(heading_rad)
    return (
        add_scaled(scale((x, y, 0.0), along_m), (-y, x, 0.0), aside_m)
        if along_m or aside_m
        else ZERO
    )
