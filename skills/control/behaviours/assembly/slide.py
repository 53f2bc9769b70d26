"""A primitive with faces: slide along them, at a set force against each."""

import math

from skills.assembly import Search, Seat
from skills.control.behaviour import Start
from skills.control.behaviours.assembly.motions import PLAY_RAD, STILL_M, Motion, Motions, Stop, Z
from skills.control.behaviours.assembly.scripted import Scripted, jammed, overran
from skills.control.behaviours.assembly.seating import Seating
from skills.geometry import ZERO, add_scaled, cross, dot, norm, sub
from skills.primitive import Primitive
from skills.program import Verdict

_PRESSED_SHARE = 0.7  # of the press, at which the face counts as found
_UNDER_WAY_SHARE = 0.3  # of the speed
_STOPPED_SHARE = 0.4  # of the seat's press
_LOST_SHARE = 0.1
_LOST_M = 0.01  # gone toward a face without meeting it
_LONGEST_WAIT_S = 1.0
_ROCK_S = 1.0
_ROCK_RAD = 0.05
_LONGEST_TOOL_M = 0.5
_SETTLED_S = 0.2
_SETTLED_RAD = 0.002
_LONGEST_SETTLE_S = 3.0


class Slide(Scripted):
    """Its compliant axes follow the measured load, so the press holds on any slope."""

    def __init__(self, primitive: Primitive, start: Start) -> None:
        super().__init__(primitive, start)
        servo = self._servo
        self._faces = [(servo.from_primitive(f.direction), f.force_n) for f in primitive.faces]
        servo.yields_m = tuple(toward for toward, _ in self._faces)
        if len(self._faces) == 1:
            aside = cross(Z, servo.yields_m[0])
            free = map(servo.from_primitive, primitive.translation.compliant_axes)
            if sum(dot(axis, aside) ** 2 for axis in free) > 0.5:
                servo.yields_m += (aside,)
        self._turns = tuple(map(servo.from_primitive, primitive.rotation.compliant_axes))
        servo.yields_rad = self._turns
        servo.nudge_n = servo.from_primitive(primitive.press_n)
        servo.side_n = primitive.force_cap_n + norm(servo.nudge_n)
        servo.play_rad = (PLAY_RAD, PLAY_RAD, PLAY_RAD)
        servo.take_over(start.carried[0])
        self._borne_at_m = [ZERO] * len(self._faces)
        self._script = self._slide()

    def _is_held_up(self) -> bool:
        servo = self._servo
        return servo.velocity_m_per_s[2] < _UNDER_WAY_SHARE * self._primitive.speeds[0]

    def _slide(self) -> Motion[Verdict]:
        servo, primitive = self._servo, self._primitive
        waited_s = 0.0
        # Friction on one face can keep the part off the other until it slides.
        while self._borne_share() < _PRESSED_SHARE and waited_s < _LONGEST_WAIT_S:
            yield
            waited_s += servo.step_s
            if lost := self._lost():
                return lost
        if tip_unsure := bool(self._turns) and not any(primitive.center_in_tool_m):
            yield from self._rock_for_tip()
            # A goal counts the wrist's travel, which tilting would falsify.
            if primitive.seat is None:
                servo.yields_rad = ()
        servo.speed_m_per_s = primitive.speeds[0]
        moving = self._for_ever() if primitive.seat is None else self._to_seat(primitive.seat)
        while not (lost := self._lost()):
            if tip_unsure and primitive.seat is not None:
                self._keep_from_tipping(primitive.seat)
            try:
                next(moving)
            except StopIteration as stop:
                verdict: Verdict = stop.value
                return verdict
            yield
        return lost

    def _rock_for_tip(self) -> Motion[None]:
        """Tilt the pressed part once each way. Friction keeps its tip still, so the wrist's swing
        tells the tool's length, without which a push would tip the part over."""
        servo, toward = self._servo, self._faces[0][0]
        aside, yields_m = cross(toward, Z), servo.yields_m
        servo.yields_m, servo.yields_rad = (toward, aside), ()
        middle_rad, start_m, start_rad = servo.target_rad, servo.position_m, servo.turn_rad
        time_s = swung = turned = 0.0
        while time_s < _ROCK_S:
            lean_rad = _ROCK_RAD * math.sin(math.tau * time_s / _ROCK_S)
            servo.target_rad = add_scaled(middle_rad, Z, lean_rad)
            yield
            time_s += servo.step_s
            turn_rad = servo.turn_rad[2] - start_rad[2]
            swung += dot(sub(servo.position_m, start_m), aside) * turn_rad * servo.step_s
            turned += turn_rad * turn_rad * servo.step_s
        if turned > 0.02 * _ROCK_RAD**2 * _ROCK_S:
            servo.move_center(min(max(swung / turned, 0.0), _LONGEST_TOOL_M), toward)
        servo.yields_m, servo.yields_rad, servo.target_rad = yields_m, self._turns, middle_rad

    def _keep_from_tipping(self, seat: Seat) -> None:
        """The part levels as it slides. Through any error in the tip, the far larger load of its
        stop would tip it over again, so under that load it does not yield that way."""
        servo = self._servo
        servo.yields_rad = self._turns
        if servo.resistance_n > _STOPPED_SHARE * seat.press_n and self._is_held_up():
            over = cross(self._faces[0][0], Z)
            servo.yields_rad = tuple(add_scaled(a, over, -dot(a, over)) for a in self._turns)

    def _for_ever(self) -> Motion[Verdict]:
        while True:
            yield

    def _to_seat(self, seat: Seat) -> Motion[Verdict]:
        """Press against the next face, and wait until the part has squared up to them all."""
        servo, seating = self._servo, Seating(seat)
        motions = self._watched = Motions(servo, seating, Search(), servo.speed_m_per_s)
        furthest_m = seat.travel_m + seat.travel_tolerance_m
        if (yield from motions.advance(seat.press_n, 0.0, furthest_m)) is Stop.OVERRAN:
            return overran(furthest_m)
        anchor_m, anchor_rad, still_s, waited_s = servo.position_m, servo.turn_rad, 0.0, 0.0
        while still_s < _SETTLED_S:
            yield
            still_s, waited_s = still_s + motions.step_s, waited_s + motions.step_s
            if (
                norm(sub(servo.position_m, anchor_m)) > STILL_M
                or norm(sub(servo.turn_rad, anchor_rad)) > _SETTLED_RAD
                or self._borne_share() < _PRESSED_SHARE
            ):
                anchor_m, anchor_rad, still_s = servo.position_m, servo.turn_rad, 0.0
            if motions.z_m > furthest_m:
                return overran(furthest_m)
            if waited_s > _LONGEST_SETTLE_S:
                return jammed("face test: the part does not come to rest against its faces")
        if (miss := seating.miss(motions.z_m)) is not None:
            return jammed(miss.reason)
        return seating.seated(motions.z_m)

    def _borne_share(self) -> float:
        """Of its force, on the face that bears the least."""
        return min(-dot(self._servo.force_n, toward) / force_n for toward, force_n in self._faces)

    def _lost(self) -> Verdict | None:
        servo = self._servo
        for index, (toward, force_n) in enumerate(self._faces):
            if -dot(servo.force_n, toward) > _LOST_SHARE * force_n:
                self._borne_at_m[index] = servo.position_m
            elif dot(sub(servo.position_m, self._borne_at_m[index]), toward) > _LOST_M:
                return jammed(f"face test: met nothing to press on within {1000 * _LOST_M:g} mm")
        return None
