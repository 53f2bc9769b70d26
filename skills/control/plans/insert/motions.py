"""The phases that both pushing home and searching are made of."""

import math

from skills.assembly import AIM_ONLY_M, Guide, Search, Seat
from skills.contact.seating import Seating, nothing_met
from skills.control.behaviour import Start
from skills.control.phases import After, Aside, Next, Past, Phase, Phased, Stalled, When
from skills.control.servo import Servo
from skills.control.setpoint import ACROSS, EVERY_WAY, Setpoint, flat
from skills.control.tuning import (
    DROP_M,
    HARD_PUSH_SPEED,
    LONGEST_STALL_S,
    PLAY_M,
    PLAY_RAD,
    STILL_M,
    WIGGLE_HZ,
    WIGGLE_RAD,
)
from skills.geometry import ZERO, Vec3, norm, sub
from skills.primitive import Primitive
from skills.program import Verdict


class Motions(Phased):
    """Attributes:
    furthest_m: Along the push, past which there is no seat.
    drop_m: Below a surface, a part has left it.
    only_lands: On a face, down whose slope a part that yielded would slide away.
    """

    def __init__(self, primitive: Primitive, seat: Seat, start: Start) -> None:
        super().__init__(primitive, start)
        self.seat, self.cap_n = seat, primitive.force_cap_n
        self.search = primitive.search or Search(
            range_m=AIM_ONLY_M, twist_rad=0.0, force_n=min(5.0, self.cap_n)
        )
        self.felt = self.seating = Seating(seat, lands=True)
        self.furthest_m = seat.travel_m + seat.travel_tolerance_m
        self.drop_m = min(DROP_M, 0.4 * (seat.depth_m or math.inf))
        self.play_m = seat.play_m or PLAY_M
        self.only_lands = seat.guide is Guide.OPEN and self.search.range_m <= AIM_ONLY_M
        self._speed_m_per_s = primitive.speeds[0]

    def pushing(self, force_n: float) -> Setpoint:
        """Stiff on every other axis."""
        share = HARD_PUSH_SPEED if force_n > 2.0 * self.search.force_n else 1.0
        return Setpoint(force_n, share * self._speed_m_per_s, self.cap_n)

    def yielding(self, force_n: float) -> Setpoint:
        """The guide places the part, sideways and in every turn."""
        setpoint = self.pushing(force_n)
        if not self.only_lands or self.felt.depth_m > self.drop_m:
            setpoint.yields_m = ACROSS
        setpoint.yields_rad = EVERY_WAY
        return setpoint

    def missing(self) -> Verdict:
        return nothing_met(self.furthest_m)

    def advance(
        self, name: str, force_n: float, still_s: float, then: Next, slides: bool = False
    ) -> Phase:
        """Until the part has borne the force without advancing."""
        return Phase(
            name,
            self.yielding(force_n),
            [(Past(self.furthest_m), self.missing), (Stalled(force_n, still_s), then)],
            slides=slides,
        )

    def rise(self, name: str, z_m: float, force_n: float, then: Next, held: Next) -> Phase:
        """Draw back along the push. `held` follows if the part does not let itself be drawn."""
        servo = self.servo
        setpoint = self.yielding(force_n)
        setpoint.speed_m_per_s, setpoint.hover_m = 1.5 * self._speed_m_per_s, z_m - 0.001
        setpoint.yields_rad = ()
        stuck = When(lambda: servo.velocity_m_per_s[2] > -0.002, LONGEST_STALL_S)
        return Phase(
            name, setpoint, [(When(lambda: servo.z_m < z_m + 2.0 * STILL_M), then), (stuck, held)]
        )

    def fly(self, name: str, spot_m: Vec3, turn_rad: Vec3, then: Next) -> Phase:
        """Move sideways and turn at the present depth. What is in the way is not forced."""
        servo, speed = self.servo, 1.5 * self.search.speed_m_per_s
        servo.anchor()
        setpoint = Setpoint(
            self.cap_n,
            1.5 * self._speed_m_per_s,
            self.cap_n,
            hover_m=servo.z_m,
            aim_m=spot_m,
            aim_m_per_s=speed,
            turn_rad=turn_rad,
        )
        late = After(1.0 + 2.0 * norm(flat(sub(spot_m, servo.position_m))) / speed)
        return Phase(
            name,
            setpoint,
            [(When(lambda: (late.holds(servo) or servo.aimed) and servo.turned), then)],
        )

    def wiggle(
        self,
        name: str,
        force_n: float,
        duration_s: float,
        gain_m: float,
        twist_rad: float,
        freed: Next,
        stuck: Next,
        nudge_n: Vec3 = ZERO,
    ) -> Phase:
        """Rock and twist a stalled part while pushing, until it has advanced by `gain_m`."""
        servo, middle_rad = self.servo, self.servo.target_rad
        setpoint = self.yielding(force_n)
        setpoint.yields_rad, setpoint.turn_share, setpoint.nudge_n = (), 1.5, nudge_n
        # A part that is nudged against a wall has slipped off it if it moves at all.
        reach_m = PLAY_M if any(nudge_n) else max(self.play_m, PLAY_M)
        twist = _Swing(servo, twist_rad, self.search.twist_rad + PLAY_RAD)

        def rock(asked: Setpoint, time_s: float) -> None:
            phase_rad = math.tau * WIGGLE_HZ * time_s
            # The lean passes through zero, as one that only went round would keep a part wedged.
            lean_rad = WIGGLE_RAD * min(0.6 + time_s, 1.6) * math.sin(phase_rad)
            asked.turn_rad = (
                middle_rad[0] + lean_rad * math.cos(0.24 * phase_rad),
                middle_rad[1] + lean_rad * math.sin(0.24 * phase_rad),
                twist.step(),
            )

        def go_on() -> Phase | Verdict:
            servo.target_rad = servo.turn_rad
            return freed()

        def give_up() -> Phase | Verdict:
            servo.target_rad = middle_rad
            return stuck()

        return Phase(
            name,
            setpoint,
            [
                (Past(servo.z_m + gain_m), go_on),
                (After(duration_s), give_up),
                (Aside(servo.position_m, reach_m), give_up),
            ],
            vary=rock,
        )


class _Swing:
    """A twist to and fro that widens with each pass, and turns back early at a wall."""

    def __init__(self, servo: Servo, widest_rad: float, bound_rad: float) -> None:
        self._servo, self._widest_rad, self._bound_rad = servo, widest_rad, bound_rad
        self._middle_rad = self._angle_rad = servo.target_rad[2]
        self._reach_rad = min(max(0.06, widest_rad if widest_rad > 0.25 else 0.0), widest_rad, 0.35)
        self._sign = 1.0

    def step(self) -> float:
        servo = self._servo
        self._angle_rad += self._sign * 0.5 * servo.step_s
        if (
            self._sign * (self._angle_rad - self._middle_rad) > self._reach_rad
            or self._sign * (self._angle_rad - servo.upright_rad[2]) > self._bound_rad
            or -self._sign * servo.torque_nm[2] > 0.35
        ):
            self._sign = -self._sign
            if self._sign > 0.0:
                self._reach_rad = min(2.5 * self._reach_rad, self._widest_rad)
        return self._angle_rad
