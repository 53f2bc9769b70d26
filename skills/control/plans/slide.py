"""A primitive with faces: slide along them, at a set force against each.

find faces → feel for the tip → slide → square up
"""

import math

from skills.assembly import Seat
from skills.contact.seating import Seating, nothing_met
from skills.control.behaviour import Start
from skills.control.phases import After, Past, Phase, Phased, Stalled, When
from skills.control.setpoint import Setpoint, Z
from skills.control.tuning import (
    FACE_REACH_M,
    HARD_PUSH_SPEED,
    LONGEST_TOOL_M,
    LOST_M,
    LOST_SHARE,
    STEEPEST_FACE,
    STILL_M,
)
from skills.geometry import ZERO, Vec3, add_scaled, cross, dot, norm, scale, sub
from skills.primitive import Primitive
from skills.program import Cause, Outcome, Verdict

_PRESSED_SHARE = 0.7  # of the press, at which the face counts as found
_UNKNOWN_OFFSET_N = 3.5
_EASE_S, _EASED_SHARE = 0.4, 0.4
_ROCK_S = 1.0
_ROCK_RAD = 0.05


class _Face:
    """One surface, and whether the tool is still on it.

    A wrong payload reads as a press where there is none, so the force alone cannot tell. But no
    face is steeper than `STEEPEST_FACE`, and a tool that has left its face climbs or dives.
    """

    def __init__(self, toward: Vec3, force_n: float) -> None:
        self.toward, self.force_n = toward, force_n
        self.is_met = False
        self._borne_at_m = self._low_m = self._high_m = self._along_m = 0.0

    def share(self, force_n: Vec3) -> float:
        return -dot(force_n, self.toward) / self.force_n

    def lost(self, position_m: Vec3, force_n: Vec3) -> Verdict | None:
        at_m, slope_m = (
            dot(position_m, self.toward),
            STEEPEST_FACE * abs(position_m[2] - self._along_m),
        )
        if self.share(force_n) > LOST_SHARE:
            if not self.is_met:
                self._low_m = self._high_m = at_m
            self._borne_at_m, self.is_met = at_m, True
        if not self.is_met:
            if at_m < FACE_REACH_M:
                return None
            reason = f"face test: met nothing to press on within {1000 * FACE_REACH_M:g} mm"
            return Verdict(Outcome.JAMMED, reason, cause=Cause.NOTHING_MET)
        self._along_m = max(self._along_m, position_m[2])
        slope_m = slope_m if position_m[2] >= self._along_m else 0.0
        self._low_m = max(self._low_m - slope_m, at_m)
        self._high_m = min(self._high_m + slope_m, at_m)
        if max(self._low_m - at_m, at_m - self._high_m, at_m - self._borne_at_m) < LOST_M:
            return None
        return Verdict(
            Outcome.JAMMED, "face test: the part left its face", cause=Cause.LOST_CONTACT
        )


class Slide(Phased):
    """Its compliant axes follow the measured load, so the press holds on any slope."""

    def __init__(self, primitive: Primitive, start: Start) -> None:
        super().__init__(primitive, start)
        servo = self.servo
        self._faces = [_Face(servo.from_primitive(f.direction), f.force_n) for f in primitive.faces]
        self._yields_m = tuple(face.toward for face in self._faces)
        self._aside = cross(Z, self._yields_m[0])
        free = [servo.from_primitive(axis) for axis in primitive.translation.compliant_axes]
        if len(self._faces) == 1 and sum(dot(axis, self._aside) ** 2 for axis in free) > 0.5:
            self._yields_m += (self._aside,)
            if not start.now.free.heard_s:
                servo.doubtful_axis, servo.doubt_n = self._aside, _UNKNOWN_OFFSET_N
        self._turns = tuple(servo.from_primitive(a) for a in primitive.rotation.compliant_axes)
        self._tip_unsure = bool(self._turns) and not any(primitive.center_in_tool_m)
        servo.dead_n = 0.25 * start.now.free.touch_n
        servo.take_over(start.carried[0], self._yields_m)
        # Friction on one face can keep the part off the other until it slides.
        found = When(lambda: self._borne_share() >= _PRESSED_SHARE)
        waited = When(lambda: self._faces[0].is_met, 1.0)
        self.enter(
            Phase("find faces", self._pressing(0.0), [(found, self._found), (waited, self._found)])
        )

    def breach(self) -> Verdict | None:
        servo = self.servo
        # While the tip is not known, rocking swings the point that stands in for it.
        rocks = (
            self.phase == "feel tip"
            and norm(servo.position_m) < _ROCK_RAD * LONGEST_TOOL_M + FACE_REACH_M
        )
        for face in [] if rocks else self._faces:
            if lost := face.lost(servo.position_m, servo.force_n):
                return lost
        aside_m = abs(dot(servo.position_m, self._aside)) - servo.corrected_m
        if aside_m > 2.0 * FACE_REACH_M + STEEPEST_FACE * servo.z_m:
            return Verdict(Outcome.LIMIT_EXCEEDED, "the part strayed sideways", cause=Cause.STRAYED)
        return None

    def is_held_up(self) -> bool:
        return self.servo.velocity_m_per_s[2] < 0.3 * self.primitive.speeds[0]

    def _pressing(self, speed_m_per_s: float) -> Setpoint:
        cap_n, nudge_n = (
            self.primitive.force_cap_n,
            self.servo.from_primitive(self.primitive.press_n),
        )
        return Setpoint(
            cap_n,
            speed_m_per_s,
            cap_n + norm(nudge_n),
            yields_m=self._yields_m,
            yields_rad=self._turns,
            nudge_n=nudge_n,
        )

    def _borne_share(self) -> float:
        """Of its force, on the face that bears the least."""
        return min([face.share(self.servo.force_n) for face in self._faces])

    def _found(self) -> Phase:
        return self._rock_for_tip() if self._tip_unsure else self._slide()

    def _rock_for_tip(self) -> Phase:
        """Tilt the pressed part once each way. Friction keeps its tip still, so the wrist's swing
        tells the tool's length, without which a push would tip the part over."""
        servo, toward = self.servo, self._faces[0].toward
        aside, setpoint = cross(toward, Z), self._pressing(0.0)
        setpoint.yields_m, setpoint.yields_rad = (toward, aside), ()
        middle_rad, start_m, start_rad = servo.target_rad, servo.position_m, servo.turn_rad
        sums = [0.0, 0.0]

        def rock(asked: Setpoint, time_s: float) -> None:
            lean_rad = _ROCK_RAD * math.sin(math.tau * time_s / _ROCK_S)
            asked.turn_rad = add_scaled(middle_rad, Z, lean_rad)
            turn_rad = servo.turn_rad[2] - start_rad[2]
            sums[0] += dot(sub(servo.position_m, start_m), aside) * turn_rad * servo.step_s
            sums[1] += turn_rad * turn_rad * servo.step_s

        def measure() -> Phase:
            if sums[1] > 0.02 * _ROCK_RAD**2 * _ROCK_S:
                servo.move_center(min(max(sums[0] / sums[1], 0.0), LONGEST_TOOL_M), toward)
            servo.target_rad = middle_rad
            for face in self._faces:
                face.is_met = False
            return self._slide()

        return Phase("feel tip", setpoint, [(After(_ROCK_S), measure)], vary=rock)

    def _slide(self) -> Phase:
        setpoint, seat = self._pressing(self.primitive.speeds[0]), self.primitive.seat
        if seat is None:
            if self._tip_unsure:  # a goal counts the wrist's travel, which tilting would falsify
                setpoint.yields_rad = ()
            return Phase("slide", setpoint, [])
        self.seating = Seating(seat)
        setpoint.push_n = seat.press_n
        setpoint.speed_m_per_s *= HARD_PUSH_SPEED if seat.press_n > 10.0 else 1.0
        return self._to_seat(seat, self.seating, setpoint)

    def _to_seat(self, seat: Seat, seating: Seating, setpoint: Setpoint) -> Phase:
        """Press against the next face, and wait until the part has squared up to them all."""
        servo, furthest_m = self.servo, seat.travel_m + seat.travel_tolerance_m
        toward, rest = self._faces[0].toward, [ZERO, ZERO]

        def keep_from_tipping(asked: Setpoint, time_s: float) -> None:
            """Through any error in a tip that was only felt, the stop would tip the part over."""
            asked.yields_rad = self._turns
            stopped = servo.resistance_n > 0.4 * seat.press_n and self.is_held_up()
            if self._tip_unsure and stopped:
                asked.yields_rad = (toward, Z) if len(self._turns) == 3 else ()

        def is_at_rest() -> bool:
            moved = norm(sub(servo.position_m, rest[0])) > STILL_M
            if moved or norm(sub(servo.turn_rad, rest[1])) > 0.002:
                rest[0], rest[1] = servo.position_m, servo.turn_rad
                return False
            return self._borne_share() >= _PRESSED_SHARE

        def missing() -> Verdict:
            return nothing_met(furthest_m)

        def restless() -> Verdict:
            reason = "face test: the part does not come to rest against its faces"
            return Verdict(Outcome.JAMMED, reason, cause=Cause.SHORT_OF_SEAT)

        def judge() -> Phase | Verdict:
            if (miss := seating.miss()) is not None or not seat.give_m:
                return miss or seating.seated()
            # A soft grip lets the push tip the part, and springs it off its faces if let go of at
            # once. So the push eases first, while the first face rights the part.
            seated, eased = seating.seated(), self._pressing(setpoint.speed_m_per_s)
            down_n = scale(toward, self._faces[0].force_n)
            aside_n = sub(eased.nudge_n, down_n)

            def ease(asked: Setpoint, time_s: float) -> None:
                share = max(1.0 - time_s / _EASE_S, 0.5 * _EASED_SHARE)
                later = min(max(3.0 - time_s / _EASE_S, _EASED_SHARE), 1.0)
                asked.push_n = share * seat.press_n
                asked.nudge_n = add_scaled(scale(aside_n, share), down_n, later)

            return Phase("ease", eased, [(After(3.0 * _EASE_S), lambda: seated)], vary=ease)

        def square_up() -> Phase:
            return Phase(
                "square up",
                setpoint,
                [
                    (Past(furthest_m), missing),
                    (When(is_at_rest, 0.2), judge),
                    (After(3.0), restless),
                ],
                vary=keep_from_tipping,
            )

        return Phase(
            "slide",
            setpoint,
            [(Past(furthest_m), missing), (Stalled(seat.press_n, 0.0), square_up)],
            vary=keep_from_tipping,
        )
