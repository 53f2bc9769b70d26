"""A primitive with faces: slide along them, at a set force against each."""

from skills.assembly import Search, Seat
from skills.control.behaviour import Start
from skills.control.behaviours.assembly.motions import PLAY_RAD, STILL_M, Motion, Motions, Stop, Z
from skills.control.behaviours.assembly.scripted import Scripted, jammed, overran
from skills.control.behaviours.assembly.seating import Seating
from skills.control.behaviours.assembly.tool_length import ToolLength
from skills.geometry import ZERO, cross, dot, norm, sub
from skills.primitive import Primitive
from skills.program import Outcome, Verdict

_PRESSED_SHARE = 0.7  # of the press, at which the face counts as found
_LOST_SHARE = 0.1
_LOST_M = 0.01  # gone toward a face without meeting it
_LONGEST_WAIT_S = 1.0
_FEEL_S = 0.3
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
        # Turning about the wrist would only tip the part over, so find its tip first.
        self._length = (
            None if any(primitive.center_in_tool_m) else ToolLength(Z, self._faces[0][0], _FEEL_S)
        )
        servo.yields_rad = self._turns if self._length is None else ()
        servo.nudge_n = servo.from_primitive(primitive.press_n)
        servo.side_n = primitive.force_cap_n + norm(servo.nudge_n)
        servo.play_rad = (PLAY_RAD, PLAY_RAD, PLAY_RAD)
        servo.take_over(start.carried[0])
        self._borne_at_m = [ZERO] * len(self._faces)
        self._felt_s = 0.0
        self._script = self._slide()

    def _slide(self) -> Motion[Verdict]:
        servo, primitive = self._servo, self._primitive
        waited_s = 0.0
        # Friction on one face can keep the part off the other until it slides.
        while self._borne_share() < _PRESSED_SHARE and waited_s < _LONGEST_WAIT_S:
            yield
            waited_s += servo.step_s
            if lost := self._lost():
                return lost
        servo.speed_m_per_s = primitive.speeds[0]
        moving = self._for_ever() if primitive.seat is None else self._to_seat(primitive.seat)
        while not (lost := self._lost()):
            self._feel_for_tip()
            try:
                next(moving)
            except StopIteration as stop:
                verdict: Verdict = stop.value
                return verdict
            yield
        return lost

    def _feel_for_tip(self) -> None:
        if self._length is not None:
            self._length.sample(self._servo)
            self._felt_s += self._servo.step_s
            if self._felt_s > _FEEL_S and (length_m := self._length.length_m()) is not None:
                self._servo.move_center(length_m, self._faces[0][0])
                self._servo.yields_rad, self._length = self._turns, None

    def _for_ever(self) -> Motion[Verdict]:
        while True:
            yield

    def _to_seat(self, seat: Seat) -> Motion[Verdict]:
        """Press against the next face, and wait until the part has squared up to them all."""
        servo, seating = self._servo, Seating(seat)
        motions = self._motions = Motions(servo, seating, Search(), servo.speed_m_per_s)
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
        return Verdict(Outcome.GOAL_REACHED, seating.evidence(motions.z_m))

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
