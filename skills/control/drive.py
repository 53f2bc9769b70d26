"""The wrench that goes to the arm, kept continuous from one behaviour to the next."""

from typing import Final

from skills.cell import Cell, CellLimits
from skills.control.behaviour import NO_LOAD, Behaviour, Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.plans.hold import RAMP_S, SETTLE_S, Hold
from skills.control.plans.stationary import Floating
from skills.geometry import Vec3, add, add_scaled, clip, dot, norm, rotate, sub, unrotate
from skills.program import Action

BLEND_S: Final = 0.3  # for what a step does not take over from the one before to fade
_AT_REST_M_PER_S: Final = 0.005
_AT_REST_RAD_PER_S: Final = 0.05
_MOVING_SHARE: Final = 0.25  # of a fade, for a load that nothing bears, and would move the tool
_LONGEST_SETTLE_S: Final = 1.5  # an arm that is being shaken must not keep a result back


class Drive:
    """Follows one behaviour at a time, and starts in a hold."""

    def __init__(self, cell: Cell, now: ToolEstimate) -> None:
        self._cell = cell
        self._now = now
        self._last = self._residue = NO_LOAD
        self._moving = NO_LOAD  # the part of the residue that nothing was bearing
        self._fade_s = RAMP_S
        self._since_s = _LONGEST_SETTLE_S
        self._braking_s = 0.0
        self._switched = False
        self._hold = Hold(Start(now, cell.dynamics, cell.limits, NO_LOAD))
        self._behaviour: Behaviour = self._hold

    @property
    def holding(self) -> bool:
        return self._behaviour is self._hold

    @property
    def floating(self) -> bool:
        return isinstance(self._behaviour, Floating)

    @property
    def at_rest(self) -> bool:
        if self._behaviour is not self._hold or self._since_s < SETTLE_S:
            return False
        return self._since_s >= _LONGEST_SETTLE_S or self._still

    @property
    def _still(self) -> bool:
        return (
            norm(self._now.velocity_m_per_s) < _AT_REST_M_PER_S
            and norm(self._now.spin_rad_per_s) < _AT_REST_RAD_PER_S
        )

    def start(self, limits: CellLimits, action: Action) -> Start:
        support = self._support()
        preload = self._static_load(support)
        return Start(
            self._now,
            self._cell.dynamics,
            limits,
            preload,
            action.number,
            support,
            action.course,
            action.begun_at,
            action.job_start,
        )

    def follow(self, behaviour: Behaviour) -> None:
        self._hand_over(behaviour, BLEND_S)
        self._switched = True

    def hold(self) -> None:
        """Re-anchor at the tool and ramp the wrench down. A hold in progress is left as it is."""
        if not self.holding:
            self._hand_over(self._hold, RAMP_S)
            self._hold.resume(self._now)
            # The hold's damping is not blended in, so that braking starts in this very cycle.
            axes, (support_n, support_nm) = self._now.base_from_tool, self._hold.support
            self._residue = _minus(
                self._last, (unrotate(axes, support_n), unrotate(axes, support_nm))
            )
            self._switched = False

    def _hand_over(self, behaviour: Behaviour, fade_s: float) -> None:
        support = self._support()
        self._moving = _minus(self._last, self._static_load(support))
        if not isinstance(self._behaviour, Hold):
            self._braking_s = 0.0 if self._still else SETTLE_S
        behaviour.support = support
        self._behaviour = behaviour
        self._fade_s, self._since_s = fade_s, 0.0

    def _support(self) -> Load:
        """A hold that is still braking a motion says nothing of a weight."""
        if self._braking_s > 0.0 and isinstance(self._behaviour, Hold):
            return self._behaviour.support
        return self._behaviour.found_support(self._now)

    def _static_load(self, support: Load) -> Load:
        """The part of the preload that holds the tool up or presses on something."""
        now, (force_n, torque_nm) = self._now, self._behaviour.preload
        axes = now.base_from_tool
        kept_n = _borne(force_n, unrotate(axes, support[0]), now.force_n, now.mean_force_n)
        # A weight that neither the sensor nor a hold has shown is in what the arm lifts with.
        exerted_n = min(rotate(axes, self._last[0])[2], rotate(axes, force_n)[2])
        lift_n = exerted_n - rotate(axes, kept_n)[2]
        if exerted_n > 0.0 and lift_n > 0.0:
            kept_n = add(kept_n, unrotate(axes, (0.0, 0.0, min(lift_n, exerted_n))))
        kept_nm = _borne(torque_nm, unrotate(axes, support[1]), now.torque_nm, now.mean_torque_nm)
        return kept_n, kept_nm

    def go_slack(self) -> None:
        """Forget the anchor and the load, while the arm is not following us."""
        self._hold.resume(self._now)
        self._hold.preload = self._hold.support = self._last = self._residue = NO_LOAD
        self._behaviour = self._hold
        self._since_s, self._switched = _LONGEST_SETTLE_S, False

    def wrench(self, speed_override: float) -> Load:
        force_n, torque_nm = self._behaviour.wrench(self._now, speed_override)
        if self._switched:
            self._residue = _minus(self._last, (force_n, torque_nm))
            self._switched = False
        self._since_s += self._now.step_s
        self._braking_s -= self._now.step_s
        if self._since_s < self._fade_s:
            share = 1.0 - self._since_s / self._fade_s
            force_n = add_scaled(force_n, self._residue[0], share)
            torque_nm = add_scaled(torque_nm, self._residue[1], share)
            sooner = max(1.0 - self._since_s / (_MOVING_SHARE * self._fade_s), 0.0) - share
            force_n = add_scaled(force_n, self._moving[0], sooner)
            torque_nm = add_scaled(torque_nm, self._moving[1], sooner)
        limits = self._cell.limits
        self._last = clip(force_n, limits.max_force_n), clip(torque_nm, limits.max_torque_nm)
        return self._last


def _minus(a: Load, b: Load) -> Load:
    return sub(a[0], b[0]), sub(a[1], b[1])


def _borne(preload: Vec3, support: Vec3, felt: Vec3, mean_felt: float) -> Vec3:
    """The support, and as much more as the surroundings bear. The rest of the preload was moving
    the tool, and would move it on."""
    pressing = sub(preload, support)
    size = norm(pressing)
    against = max(-dot(felt, pressing), 0.0) / max(size * norm(felt), 1e-12)
    return add(support, clip(pressing, against * max(norm(felt), mean_felt)))
