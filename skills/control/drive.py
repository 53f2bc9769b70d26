"""The wrench that goes to the arm, kept continuous from one behaviour to the next."""

from skills.cell import Cell, CellLimits
from skills.control.behaviour import NO_LOAD, Behaviour, Load, Start
from skills.control.behaviours.hold import RAMP_S, SETTLE_S, Hold, is_still
from skills.control.estimate import ToolEstimate
from skills.geometry import Vec3, add, add_scaled, clip, dot, norm, rotate, sub, unrotate
from skills.tasks import Course

BLEND_S = 0.3  # for what a step does not take over from the one before to fade
_LONGEST_SETTLE_S = 1.5  # an arm that is being shaken must not keep a result back


class Drive:
    """Follows one behaviour at a time, and starts in a hold."""

    def __init__(self, cell: Cell, now: ToolEstimate) -> None:
        self._cell = cell
        self._now = now
        self._last = self._residue = NO_LOAD
        self._fade_s = RAMP_S
        self._since_s = _LONGEST_SETTLE_S
        self._switched = False
        self._hold = Hold(Start(now, cell.dynamics, cell.limits, NO_LOAD))
        self._behaviour: Behaviour = self._hold

    @property
    def holding(self) -> bool:
        return self._behaviour is self._hold

    @property
    def at_rest(self) -> bool:
        if self._behaviour is not self._hold or self._since_s < SETTLE_S:
            return False
        return self._since_s >= _LONGEST_SETTLE_S or is_still(self._now)

    def start(self, limits: CellLimits, try_number: int, course: Course | None = None) -> Start:
        now, (force_n, torque_nm) = self._now, self._behaviour.preload
        support = self._behaviour.found_support(now)
        axes = now.base_from_tool
        kept_n = _borne(force_n, unrotate(axes, support[0]), now.force_n, now.mean_force_n)
        # A weight that neither the sensor nor a hold has shown is in what the arm lifts with.
        exerted_n = min(rotate(axes, self._last[0])[2], rotate(axes, force_n)[2])
        lift_n = exerted_n - rotate(axes, kept_n)[2]
        if exerted_n > 0.0 and lift_n > 0.0:
            kept_n = add(kept_n, unrotate(axes, (0.0, 0.0, min(lift_n, exerted_n))))
        kept_nm = _borne(torque_nm, unrotate(axes, support[1]), now.torque_nm, now.mean_torque_nm)
        preload = kept_n, kept_nm
        return Start(now, self._cell.dynamics, limits, preload, try_number, support, course)

    def follow(self, behaviour: Behaviour) -> None:
        behaviour.support = self._behaviour.found_support(self._now)
        self._behaviour = behaviour
        self._fade_s, self._since_s, self._switched = BLEND_S, 0.0, True

    def hold(self) -> None:
        """Re-anchor at the tool and ramp the wrench down. A hold in progress is left as it is."""
        if not self.holding:
            self._hold.support = self._behaviour.found_support(self._now)
            self._hold.resume(self._now)
            self._behaviour = self._hold
            # The hold's damping is not blended in, so that braking starts in this very cycle.
            axes, (support_n, support_nm) = self._now.base_from_tool, self._hold.support
            self._residue = (
                sub(self._last[0], unrotate(axes, support_n)),
                sub(self._last[1], unrotate(axes, support_nm)),
            )
            self._fade_s, self._since_s, self._switched = RAMP_S, 0.0, False

    def go_slack(self) -> None:
        """Forget the anchor and the load, while the arm is not following us."""
        self._hold.resume(self._now)
        self._hold.preload = self._hold.support = self._last = self._residue = NO_LOAD
        self._behaviour = self._hold
        self._since_s, self._switched = _LONGEST_SETTLE_S, False

    def wrench(self, speed_override: float) -> Load:
        force_n, torque_nm = self._behaviour.wrench(self._now, speed_override)
        if self._switched:
            self._residue = sub(self._last[0], force_n), sub(self._last[1], torque_nm)
            self._switched = False
        self._since_s += self._now.step_s
        if self._since_s < self._fade_s:
            share = 1.0 - self._since_s / self._fade_s
            force_n = add_scaled(force_n, self._residue[0], share)
            torque_nm = add_scaled(torque_nm, self._residue[1], share)
        limits = self._cell.limits
        self._last = clip(force_n, limits.max_force_n), clip(torque_nm, limits.max_torque_nm)
        return self._last


def _borne(preload: Vec3, support: Vec3, felt: Vec3, mean_felt: float) -> Vec3:
    """The support, and as much more as the surroundings bear. The rest of the preload was moving
    the tool, and would move it on."""
    pressing = sub(preload, support)
    size = norm(pressing)
    against = max(-dot(felt, pressing), 0.0) / max(size * norm(felt), 1e-12)
    return add(support, clip(pressing, against * max(norm(felt), mean_felt)))
