"""Finding the sensor's offset as a step sets off through the air."""

from typing import Final

from skills.contact.free import LEAST_TOUCH_N, FreeReading
from skills.control.behaviour import Start
from skills.geometry import Vec3, add_scaled, norm, sub
from skills.program import Cause, Outcome, Verdict

_WINDOW_S: Final = 0.04
_LONGEST_S: Final = 0.5
_FREE_M: Final = 0.001
_TOOL_KG: Final = 1.0  # past the sensor, besides the payload
_SPEEDING_S: Final = 0.03
_SETTING_OFF_M_PER_S2: Final = 1.0


class Listener:
    """A steady reading at rest is taken for the offset, but only going some way with it proves
    that the tool was free. If the tool meets something sooner, the earlier offset holds again.

    Attributes:
        is_ready: Whether the tool may set off.
        touch_n: The least force that is contact, and not what speeds the tool up.
    """

    def __init__(self, start: Start, needs_offset: bool = False) -> None:
        """`needs_offset`: if none is known yet, listen even though the step before left a load,
        which may be no more than the arm's friction."""
        now = self._now = start.now
        self._before, self._from_m = now.free, now.position_in_base_m
        self._may_be_free = norm(start.carried[0]) < LEAST_TOUCH_N
        self._may_be_free |= needs_offset and not now.free.heard_s
        self._last_n: Vec3 | None = None
        self._waited_s = 0.0
        self._velocity_m_per_s = now.velocity_m_per_s
        self.touch_n = now.free.touch_n + _SETTING_OFF_M_PER_S2 * now.carried.mass_kg
        self.is_ready = not self._may_be_free
        if self._may_be_free:
            now.free = FreeReading()
            now.hear(now.step_s)

    def wait(self) -> bool:
        """One cycle at rest. A load that the step before is letting off is no offset."""
        now = self._now
        if not self.is_ready:
            now.hear(now.step_s)
            self._waited_s += now.step_s
            if now.free.heard_s >= _WINDOW_S:
                last_n, self._last_n = self._last_n, now.free.offset_n
                steady = (
                    last_n is not None and norm(sub(last_n, self._last_n)) < 0.5 * now.free.touch_n
                )
                self.is_ready = steady or self._waited_s > _LONGEST_S
                if not self.is_ready:
                    now.free = FreeReading()
                    now.hear(now.step_s)
        return self.is_ready

    def fly(self, step_s: float) -> None:
        """One cycle on the way, with nothing felt."""
        now = self._now
        if self._may_be_free:
            now.hear(step_s)
        gained = sub(now.velocity_m_per_s, self._velocity_m_per_s)
        self._velocity_m_per_s = add_scaled(
            self._velocity_m_per_s, gained, now.step_s / (_SPEEDING_S + now.step_s)
        )
        # The velocity shows a jolt late, so a declared part's is allowed for in any case.
        inertial_n = _TOOL_KG * norm(gained) / _SPEEDING_S
        self.touch_n = now.free.touch_n + inertial_n + _SETTING_OFF_M_PER_S2 * now.carried.mass_kg

    def touch(self) -> None:
        if self._may_be_free and not self._has_moved():
            self._now.free = self._before
        self._may_be_free = False

    def hopeless(self) -> Verdict | None:
        free = self._now.free
        if not (self._may_be_free and free.is_hopeless and self._has_moved()):
            return None
        return Verdict(
            Outcome.LIMIT_EXCEEDED,
            f"the sensor reads {norm(free.offset_n):.3g} N and {norm(free.offset_nm):.2g} Nm in "
            "the air; tare it, or declare the payload",
            cause=Cause.SENSOR_OFFSET,
        )

    def _has_moved(self) -> bool:
        return norm(sub(self._now.position_in_base_m, self._from_m)) > _FREE_M
