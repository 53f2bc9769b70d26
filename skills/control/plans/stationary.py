"""The tasks that do not drive the tool anywhere: waiting, signals, taring and floating."""

from skills.control.behaviour import NO_LOAD, Behaviour, Load, Start, behaviour_for
from skills.control.estimate import ToolEstimate
from skills.control.law import Law
from skills.control.plans.hold import SETTLE_S, Hold
from skills.geometry import ZERO, add, add_scaled, norm
from skills.program import Outcome, Verdict
from skills.spatial import Wrench
from skills.tasks import AwaitSignal, Float, SetSignal, Tare, Wait

_MOST_TARE = 0.5  # of the limits: a larger offset would blind them
_READ_BACK_S = 0.5  # for the cell to report an output as set
_FLOAT_DAMPING = 0.25  # of the cell's: calm, yet light in the hand


class Dwell(Hold):
    """A hold that keeps pressing as the step before it did, and does so again after a pause."""

    def __init__(self, start: Start) -> None:
        super().__init__(start)
        self._kept = start.carried

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        force_n, torque_nm = super().wrench(now, speed_override)
        kept_n, kept_nm = self._kept
        self.preload = add(self.preload[0], kept_n), add(self.preload[1], kept_nm)
        return add(force_n, kept_n), add(torque_nm, kept_nm)


class Waiting(Dwell):
    def __init__(self, wait: Wait, start: Start) -> None:
        super().__init__(start)
        self._duration_s = wait.duration_s
        self._elapsed_s = 0.0

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        if self._elapsed_s >= self._duration_s - 1e-9:
            return Verdict(Outcome.GOAL_REACHED, f"waited {self._duration_s:g} s")
        self._elapsed_s += now.step_s
        return None


class SettingSignal(Dwell):
    def __init__(self, signal: SetSignal, start: Start) -> None:
        super().__init__(start)
        self._signal = signal
        self._waited_s = 0.0

    def outputs(self, outputs: int) -> int:
        return self._signal.set_in(outputs)

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        signal = self._signal
        if not now.unconfirmed_outputs & signal.bit:
            return Verdict(Outcome.GOAL_REACHED, signal.words)
        self._waited_s += now.step_s
        if self._waited_s < _READ_BACK_S:
            return None
        return Verdict(
            Outcome.TIMED_OUT,
            f"the cell did not confirm {signal.label}; see that the arm's controller passes it on",
        )


class AwaitingSignal(Dwell):
    def __init__(self, signal: AwaitSignal, start: Start) -> None:
        super().__init__(start)
        self._signal = signal

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        if self._signal.holds_in(now.inputs):
            return Verdict(Outcome.GOAL_REACHED, self._signal.words)
        return None


class Taring(Hold):
    """Lets the load off, waits for the arm to settle, and takes the mean load as zero."""

    def __init__(self, tare: Tare, start: Start) -> None:
        super().__init__(start)
        self._duration_s = tare.duration_s
        self._limits = start.limits

    def resume(self, now: ToolEstimate) -> None:
        super().resume(now)
        self._elapsed_s = -SETTLE_S
        self._samples = 0
        self._sum_n = self._sum_nm = ZERO

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        self._elapsed_s += now.step_s
        if self._elapsed_s > 0.0:
            self._samples += 1
            self._sum_n = add(self._sum_n, now.force_n)
            self._sum_nm = add(self._sum_nm, now.torque_nm)
        if self._elapsed_s < self._duration_s:
            return None
        force_n = add_scaled(now.tare.force_n, self._sum_n, 1.0 / self._samples)
        torque_nm = add_scaled(now.tare.torque_nm, self._sum_nm, 1.0 / self._samples)
        offset = f"an offset of {norm(force_n):.2f} N and {norm(torque_nm):.3f} Nm"
        if (
            norm(force_n) > _MOST_TARE * self._limits.max_force_n
            or norm(torque_nm) > _MOST_TARE * self._limits.max_torque_nm
        ):
            return Verdict(
                Outcome.LIMIT_EXCEEDED,
                f"{offset} is over half the limit; free the tool, or calibrate the sensor",
            )
        now.tare = Wrench(force_n, torque_nm)
        return Verdict(Outcome.GOAL_REACHED, f"removed {offset}")


class Floating(Behaviour):
    def __init__(self, task: Float, start: Start) -> None:
        self._law, self.phase = Law(start.dynamics, stiff=False), "float"
        self._law.damping_ns_per_m *= _FLOAT_DAMPING
        self._law.damping_nms_per_rad *= _FLOAT_DAMPING

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        return self._law.wrench(now, NO_LOAD, NO_LOAD, NO_LOAD)


behaviour_for.register(Wait, Waiting)
behaviour_for.register(SetSignal, SettingSignal)
behaviour_for.register(AwaitSignal, AwaitingSignal)
behaviour_for.register(Tare, Taring)
behaviour_for.register(Float, Floating)
