"""A plan as phases: each is a set-point, and tests that lead to the next phase or to a verdict."""

from collections.abc import Callable
from dataclasses import replace

from skills.contact.seating import Seating
from skills.control.behaviour import Behaviour, Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.monitor import Endings
from skills.control.servo import Servo
from skills.control.setpoint import Setpoint, flat
from skills.control.tuning import BORNE_SHARE, LONGEST_STALL_S, STILL_M
from skills.geometry import Vec3, add, dot, norm, sub, unrotate
from skills.primitive import Primitive
from skills.program import Measured, Verdict


class Test:
    """Asked once in each cycle of its phase."""

    def holds(self, servo: Servo) -> bool:
        raise NotImplementedError

    def restart(self) -> None:
        """What held before a pause says nothing of what holds after it."""


class Phase:
    """Attributes:
    name: What the caller is shown.
    exits: The first whose test holds gives what follows.
    vary: Changes the set-point in each cycle, given the time in the phase [s].
    slides: Whether sideways travel under load tells where the entry is.
    """

    def __init__(
        self,
        name: str,
        setpoint: Setpoint,
        exits: "list[tuple[Test, Next]]",
        *,
        vary: Callable[[Setpoint, float], None] | None = None,
        slides: bool = False,
    ) -> None:
        self.name, self.setpoint, self.exits = name, setpoint, exits
        self.vary, self.slides = vary, slides


Next = Callable[[], Phase | Verdict]


class When(Test):
    def __init__(self, true: Callable[[], bool], for_s: float = 0.0) -> None:
        self._true, self._for_s, self._held_s = true, for_s, 0.0

    def holds(self, servo: Servo) -> bool:
        true = self._true()
        self._held_s = self._held_s + servo.step_s if true else 0.0
        return true and self._held_s >= self._for_s

    def restart(self) -> None:
        self._held_s = 0.0


class After(Test):
    def __init__(self, duration_s: float) -> None:
        self._left_s = duration_s

    def holds(self, servo: Servo) -> bool:
        self._left_s -= servo.step_s
        return self._left_s <= 0.0


class Past(Test):
    """The tip is deeper than this."""

    def __init__(self, z_m: float) -> None:
        self._z_m = z_m

    def holds(self, servo: Servo) -> bool:
        return servo.z_m > self._z_m


class Aside(Test):
    """The tip is further than this from a spot, across the push."""

    def __init__(self, spot_m: Vec3, reach_m: float) -> None:
        self._spot_m, self._reach_m = spot_m, reach_m

    def holds(self, servo: Servo) -> bool:
        return norm(flat(sub(servo.position_m, self._spot_m))) > self._reach_m


class Stalled(Test):
    """The part has borne this force for so long, and has not advanced along `way`."""

    def __init__(self, force_n: float, for_s: float, way: Vec3 = (0.0, 0.0, 1.0)) -> None:
        self._force_n, self._for_s, self._way = force_n, for_s, way
        self.restart()

    def restart(self) -> None:
        self._anchor_m, self._loaded_s, self._stood_s = -1e9, 0.0, 0.0

    def holds(self, servo: Servo) -> bool:
        gone_m = dot(servo.position_m, self._way)
        if gone_m > self._anchor_m + STILL_M:
            self._anchor_m, self._loaded_s, self._stood_s = gone_m, 0.0, 0.0
        borne = -dot(servo.force_n, self._way) / self._force_n
        self._loaded_s += servo.step_s * (borne > BORNE_SHARE)
        self._stood_s += servo.step_s * (borne > 0.5)
        return self._loaded_s > self._for_s or self._stood_s >= LONGEST_STALL_S


class Phased(Behaviour):
    """Steers a servo through phases. A subclass enters the first, and bounds them all.

    Attributes:
        seating: What has been felt on the way in, if there is a seat.
    """

    def __init__(self, primitive: Primitive, start: Start) -> None:
        self.primitive = primitive
        self.now = start.now
        self.servo = Servo(primitive, start)
        self.seating: Seating | None = None
        self._endings = Endings(primitive, start.now)

    def enter(self, phase: Phase) -> None:
        self._phase, self._time_s, self.phase = phase, 0.0, phase.name
        self.servo.aimed = self.servo.turned = False

    def breach(self) -> Verdict | None:
        """The bound that the tool has passed, if any. No bound rests on the sensor alone."""
        raise NotImplementedError

    def is_held_up(self) -> bool:
        """Whether the push presses on something. One that only overcomes friction would drag the
        next step along, so it is not handed on."""
        return True

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        servo, phase = self.servo, self._phase
        servo.sense(now, speed_override)
        self._time_s += servo.step_s
        if self.seating is not None:
            steady = phase.slides and (phase.setpoint.turn_rad is None or servo.turned)
            self.seating.update(servo.position_m, servo.force_n, steady, now.step_s)
        if (ended := self.breach() or self._endings.verdict(now, speed_override)) is not None:
            return ended
        for test, follow in phase.exits:
            if test.holds(servo):
                following = follow()
                if not isinstance(following, Phase):
                    return following
                self.enter(following)
                break
        return None

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        phase = self._phase
        if phase.vary is not None:
            phase.vary(phase.setpoint, self._time_s)
        force_n, torque_nm = self.servo.wrench(now, phase.setpoint)
        pressing_n, pressing_nm = self.servo.preload(phase.setpoint, self.is_held_up())
        support_n = unrotate(now.base_from_tool, self.support[0])
        support_nm = unrotate(now.base_from_tool, self.support[1])
        self.preload = add(pressing_n, support_n), add(pressing_nm, support_nm)
        return add(force_n, support_n), add(torque_nm, support_nm)

    def resume(self, now: ToolEstimate) -> None:
        if self.seating is not None:
            self.seating.interrupt()
        self._endings.resume(now)
        for test, _ in self._phase.exits:
            test.restart()

    def measured(self) -> Measured | None:
        if self.seating is None:
            return None
        free = self.now.free
        return replace(
            self.seating.measured(), sensor_offset_n=free.offset_n if free.heard_s else None
        )
