"""One program under way: its actions, one after another, until something ends it."""

from dataclasses import replace

from skills.cell import CellLimits
from skills.contact.free import FreeReading
from skills.control.attempt import LEFT_WORKSPACE, ActiveAttempt
from skills.control.drive import Drive
from skills.control.estimate import ToolEstimate
from skills.control.workspace import Allowances, Fence
from skills.program import (
    Action,
    Attempt,
    AttemptStarted,
    Event,
    Outcome,
    Program,
    RunResult,
    Verdict,
)
from skills.tasks import Payload, SetSignal, Tare


class Run:
    def __init__(
        self, program: Program, limits: CellLimits, events: list[Event], allowances: Allowances
    ) -> None:
        self.elapsed_s = 0.0
        self.traced_s = 0.0  # goes on after the end, until the arm rests
        self.outputs = 0
        self.speed_override = 1.0
        self.paused = False
        self.result: RunResult | None = None
        self._actions = program.actions()
        self._on_stop: tuple[SetSignal, ...] = getattr(program, "on_stop", ())
        self._limits = limits
        self._events = events
        self._allowances = allowances
        self._attempts: list[Attempt] = []
        self._active: ActiveAttempt | None = None
        self._met_arm_limit = False

    @property
    def phase(self) -> str:
        """Within the step under way; nothing between steps."""
        return "" if self._active is None else self._active.behaviour.phase

    def advance(self, now: ToolEstimate, drive: Drive, arm_limit: str) -> None:
        """Decide what `drive` follows in this cycle."""
        self.elapsed_s += now.step_s
        if self.elapsed_s > self._limits.max_duration_s:
            reason = f"past the run's limit of {self._limits.max_duration_s:g} s"
            self.end(Verdict(Outcome.TIMED_OUT, reason), now)
        elif self._active is not None:
            self._watch(self._active, now, drive, arm_limit)
        if self.result is None and self._active is None and not self.paused:
            self._begin_next(now, drive)
        if self.paused or self._active is None:
            drive.hold()

    def end(self, verdict: Verdict, now: ToolEstimate | None) -> None:
        """End the run whatever the program would do next. The first reason stands."""
        if self.result is not None:
            return
        if now is not None:
            self._close_attempt(verdict, now)
            now.free = FreeReading()
        self._actions.close()
        may_set = 0 if verdict.outcome is Outcome.GOAL_REACHED else verdict.may_set
        self._on_stop = tuple(signal for signal in self._on_stop if signal.bit & may_set)
        self.result = RunResult(
            outcome=verdict.outcome,
            reason=verdict.reason,
            duration_s=self.elapsed_s,
            final=None if now is None else now.tool_state(),
            attempts=tuple(self._attempts),
            cause=verdict.cause,
        )

    def set_stop_outputs(self, outputs: int, holding: bool) -> int:
        """The outputs once the run has ended. The result names what was set.

        Without the arm none is set, or it would take effect unasked when the link came back.
        """
        if self.result is not None and self._on_stop:
            words = "on_stop was not carried out, since the arm is not following us"
            if holding:
                words = "now " + " and ".join(signal.words for signal in self._on_stop)
                for signal in self._on_stop:
                    outputs = signal.set_in(outputs)
            self.result = replace(self.result, reason=f"{self.result.reason}; {words}")
        return outputs

    def _watch(
        self, active: ActiveAttempt, now: ToolEstimate, drive: Drive, arm_limit: str
    ) -> None:
        verdict = active.breach(now, self.elapsed_s)
        # Each try may overshoot a little, so retries must not be able to walk through a boundary.
        again = verdict is LEFT_WORKSPACE and active.fence.pressed_again
        if arm_limit:
            verdict = Verdict(Outcome.LIMIT_EXCEEDED, arm_limit)
            again, self._met_arm_limit = self._met_arm_limit, True
        if verdict is not None and again:
            self.end(verdict, now)
            return
        if verdict is None and not self.paused:
            if drive.holding:
                active.resume(now)
                drive.follow(active.behaviour)
            verdict = active.verdict(now, self.speed_override, self.elapsed_s)
        if verdict is not None:
            self._close_attempt(verdict, now)

    def _close_attempt(self, verdict: Verdict, now: ToolEstimate) -> None:
        if self._active is not None:
            self._attempts.append(self._active.close(verdict, now, self.elapsed_s))
            self._events.append(self._attempts[-1])
            action = self._active.action
            if isinstance(action.task, Tare | Payload) and verdict.outcome is Outcome.GOAL_REACHED:
                now.carried.set_by[type(action.task)] = action.step
                now.free = FreeReading()
            self._active = None

    def _begin_next(self, now: ToolEstimate, drive: Drive) -> None:
        last = self._attempts[-1] if self._attempts else None
        if last is not None and last.outcome is Outcome.LIMIT_EXCEEDED and not drive.at_rest:
            return  # whatever follows would trip over the same load or speed
        try:
            action: Action = next(self._actions) if last is None else self._actions.send(last)
        except StopIteration as stop:
            self.end(stop.value, now)
            return
        start = drive.start(self._limits.tightened(action.limits), action)
        boxes = tuple(dict.fromkeys((self._limits.workspace, start.limits.workspace)))
        fence = Fence(boxes, self._allowances, now.position_in_base_m)
        self._active = ActiveAttempt(action, start, self.elapsed_s, fence)
        self._events.append(AttemptStarted(action.step, action.number, action.role, self.elapsed_s))
        self.outputs = self._active.behaviour.outputs(self.outputs)
        drive.follow(self._active.behaviour)
