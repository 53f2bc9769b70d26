"""What an insertion and a slide share: a servo, a script that steers it, and stop conditions."""

from skills.control.behaviour import Behaviour, Load, Start
from skills.control.behaviours.assembly.motions import Motion, Motions
from skills.control.behaviours.assembly.servo import TipServo
from skills.control.estimate import ToolEstimate
from skills.control.monitor import Monitor, Progress
from skills.geometry import add, unrotate
from skills.primitive import Primitive
from skills.program import Outcome, Verdict


class Scripted(Behaviour):
    """A subclass sets `_script`, which is resumed once per cycle until it gives a verdict."""

    _script: Motion[Verdict]

    def __init__(self, primitive: Primitive, start: Start) -> None:
        self._primitive = primitive
        self._servo = TipServo(primitive, start)
        self._servo.sense(start.now)
        self._watched: Motions | None = None  # whose seating is kept up to date
        self._progress = Progress(primitive.center_in_tool_m, start.now)
        endings = [(primitive.abort, Outcome.LIMIT_EXCEEDED)]
        if primitive.seat is None:
            endings += [(primitive.goal, Outcome.GOAL_REACHED), (primitive.jam, Outcome.JAMMED)]
        self._endings = [
            (Monitor(condition, self._progress, primitive.frame), outcome)
            for condition, outcome in endings
            if condition is not None
        ]

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        servo = self._servo
        servo.sense(now)
        if self._endings:
            self._progress.update(now, speed_override)
        for monitor, outcome in self._endings:
            if monitor.holds():
                return Verdict(outcome, monitor.fired())
        if (motions := self._watched) is not None:
            motions.step_s = speed_override * now.step_s
            motions.seating.update(servo.position_m, servo.force_n, motions.sliding, now.step_s)
        try:
            next(self._script)
        except StopIteration as stop:
            verdict: Verdict = stop.value
            return verdict
        return None

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        force_n, torque_nm = self._servo.wrench(now, speed_override)
        pressing_n, pressing_nm = self._servo.preload(with_push=self._is_held_up())
        support_n = unrotate(now.base_from_tool, self.support[0])
        support_nm = unrotate(now.base_from_tool, self.support[1])
        self.preload = add(pressing_n, support_n), add(pressing_nm, support_nm)
        return add(force_n, support_n), add(torque_nm, support_nm)

    def _is_held_up(self) -> bool:
        """Whether the push presses on something. One that only overcomes friction would drag the
        next step along, so it is not handed on."""
        return True

    def resume(self, now: ToolEstimate) -> None:
        if self._watched is not None:
            self._watched.seating.entry.interrupt()
        self._progress.catch_up(now)
        for monitor, _ in self._endings:
            monitor.restart()


def jammed(reason: str) -> Verdict:
    return Verdict(Outcome.JAMMED, reason)


def overran(furthest_m: float) -> Verdict:
    return jammed(f"travel test: met no seat within {1000 * furthest_m:.3g} mm; is a part missing?")
