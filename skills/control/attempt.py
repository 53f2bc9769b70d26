"""One action under way: its behaviour, watched against the limits and the clock."""

from skills.control.behaviour import Start, behaviour_for
from skills.control.estimate import ToolEstimate
from skills.control.monitor import Monitor, Progress
from skills.control.plans import (  # noqa: F401  (they register the behaviours)
    move,
    payload,
    primitives,
    retrace,
    stationary,
)
from skills.control.workspace import Fence
from skills.force_measure import SAMPLE_CEILING
from skills.geometry import ZERO, add, norm, sub
from skills.program import Action, Attempt, Outcome, PhaseChange, Verdict
from skills.spatial import Frame

_SPARE_S = 5.0  # on top of twice the time that a move should take
_MOST_PHASES = 200
LEFT_WORKSPACE = Verdict(Outcome.LIMIT_EXCEEDED, "the tool left the workspace")


class ActiveAttempt:
    def __init__(self, action: Action, start: Start, start_s: float, fence: Fence) -> None:
        self.action = action
        self.behaviour = behaviour_for(action.task, start)
        limits = start.limits
        self._max_n, self._max_nm = limits.max_force_n, limits.max_torque_nm
        self._max_m_per_s = limits.max_speed_m_per_s
        self._max_rad_per_s = limits.max_speed_rad_per_s
        self._max_s = limits.max_duration_s
        self._start_s = start_s
        self._start = action.begun_at or start.now.tool_state().pose
        self.fence = fence
        self._phases = [PhaseChange(self.behaviour.phase, start_s)]
        self._timeout_s = action.timeout_s
        if action.timeout_follows_way:
            self._timeout_s = max(action.timeout_s, 2.0 * self.behaviour.expected_s + _SPARE_S)
        self._scaled_s = 0.0
        self._turned_rad = ZERO
        self._peak_n = self._peak_nm = 0.0
        self._progress = Progress(ZERO, start.now)
        if action.begun_at is not None:
            self._progress.count_from(action.begun_at, start.now)
            self._turned_rad = self._progress.rotation[0]
        self._abort = Monitor(action.abort, self._progress, Frame.TOOL) if action.abort else None

    def resume(self, now: ToolEstimate) -> None:
        self.behaviour.resume(now)
        if self._abort is not None:
            self._progress.catch_up(now)
            self._abort.restart()

    def breach(self, now: ToolEstimate, run_s: float) -> Verdict | None:
        """The limit that is exceeded, if any. Called in every cycle, paused or not."""
        force_n, torque_nm = now.mean_force_n, now.mean_torque_nm
        if force_n > self._peak_n:
            self._peak_n = force_n
        if torque_nm > self._peak_nm:
            self._peak_nm = torque_nm
        self._turned_rad = add(self._turned_rad, now.turn_rad)
        if force_n > self._max_n:
            return _over("force", force_n, self._max_n, "N")
        if torque_nm > self._max_nm:
            return _over("torque", torque_nm, self._max_nm, "Nm")
        if (sample_n := norm(now.force_n)) > SAMPLE_CEILING * self._max_n:
            return _over_ceiling("force", sample_n, self._max_n, "N")
        if (sample_nm := norm(now.torque_nm)) > SAMPLE_CEILING * self._max_nm:
            return _over_ceiling("torque", sample_nm, self._max_nm, "Nm")
        if (speed := norm(now.velocity_m_per_s)) > self._max_m_per_s:
            return _over("speed", speed, self._max_m_per_s, "m/s")
        if (spin := norm(now.spin_rad_per_s)) > self._max_rad_per_s:
            return _over("turning speed", spin, self._max_rad_per_s, "rad/s")
        if self.fence.crossed(now.position_in_base_m):
            return LEFT_WORKSPACE
        if run_s - self._start_s > self._max_s:
            return Verdict(Outcome.TIMED_OUT, f"past the limit of {self._max_s:g} s")
        return None

    def verdict(self, now: ToolEstimate, speed_override: float, run_s: float) -> Verdict | None:
        """How the action has ended, if it has. Slowing a run down stretches its time-outs."""
        if self._abort is not None:
            self._progress.update(now, speed_override)
            if self._abort.holds():
                return Verdict(Outcome.LIMIT_EXCEEDED, self._abort.fired())
        verdict = self.behaviour.verdict(now, speed_override)
        phase = self.behaviour.phase
        if phase != self._phases[-1].phase and len(self._phases) < _MOST_PHASES:
            self._phases.append(PhaseChange(phase, run_s))
        if verdict is None and self._scaled_s >= self._timeout_s:
            return Verdict(Outcome.TIMED_OUT, f"no goal within {self._timeout_s:.4g} s")
        self._scaled_s += speed_override * now.step_s
        return verdict

    def close(self, verdict: Verdict, now: ToolEstimate, run_s: float) -> Attempt:
        return Attempt(
            step=self.action.step,
            number=self.action.number,
            role=self.action.role,
            outcome=verdict.outcome,
            reason=verdict.reason,
            doubt=verdict.doubt,
            cause=verdict.cause,
            measured=self.behaviour.measured(),
            phases=tuple(self._phases),
            start_s=self._start_s,
            end_s=run_s,
            start=self._start,
            final=now.tool_state(),
            travel_m=norm(sub(now.position_in_base_m, self._start.position_m)),
            rotation_rad=norm(self._turned_rad),
            peak_force_n=self._peak_n,
            peak_torque_nm=self._peak_nm,
        )


def _over_ceiling(quantity: str, value: float, limit: float, unit: str) -> Verdict:
    return Verdict(
        Outcome.LIMIT_EXCEEDED,
        f"{quantity} of {value:.4g} {unit} in one sample is over {SAMPLE_CEILING:g} times "
        f"the limit of {limit:g}",
    )


def _over(quantity: str, value: float, limit: float, unit: str) -> Verdict:
    return Verdict(
        Outcome.LIMIT_EXCEEDED, f"{quantity} of {value:.4g} {unit} is over the limit of {limit:g}"
    )
