"""Staying where the tool is: stiff and damped on all six axes."""

from skills.control.behaviour import NO_LOAD, Behaviour, Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.law import Law
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    dot,
    rotate,
    scale,
    sub,
    turn_between,
    unrotate,
)

RAMP_S = 0.1  # for the wrench of a motion to give way to that of the hold
SETTLE_S = 0.3  # the least time from the start of a hold until the arm counts as at rest
_RELIEF_SHARE = 0.2  # of the spring's load


class Hold(Behaviour):
    """Anchored at the tool's present pose, so no stored spring is left to push it on.

    It carries the support that earlier holds found, so a steady load makes the tool sag only once.
    """

    def __init__(self, start: Start) -> None:
        self._law = Law(start.dynamics, stiff=True)
        self.support = start.support
        self.resume(start.now)

    def resume(self, now: ToolEstimate) -> None:
        self._anchor_in_base_m = now.position_in_base_m
        self._base_from_anchor = now.base_from_tool
        self._spring: Load = (ZERO, ZERO)
        self._felt_at_first = _untared(now)

    def found_support(self, now: ToolEstimate) -> Load:
        axes, felt, first = now.base_from_tool, _untared(now), self._felt_at_first
        return (
            add(self.support[0], rotate(axes, _steady(self._spring[0], first[0], felt[0]))),
            add(self.support[1], rotate(axes, _steady(self._spring[1], first[1], felt[1]))),
        )

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        law, axes = self._law, now.base_from_tool
        error_m = unrotate(axes, sub(self._anchor_in_base_m, now.position_in_base_m))
        error_rad = turn_between(axes, self._base_from_anchor)
        self._spring = (
            scale(error_m, law.stiffness_n_per_m),
            scale(error_rad, law.stiffness_nm_per_rad),
        )
        support = unrotate(axes, self.support[0]), unrotate(axes, self.support[1])
        wrench = law.wrench(now, (error_m, error_rad), support, NO_LOAD)
        self.preload = law.static
        return wrench


def _untared(now: ToolEstimate) -> Load:
    return add(now.force_n, now.tare.force_n), add(now.torque_nm, now.tare.torque_nm)


def _steady(spring: Vec3, felt_at_first: Vec3, felt: Vec3) -> Vec3:
    """The spring's load if it bears a weight. A contact differs: it eases as the tool gives way."""
    eased = dot(sub(felt, felt_at_first), spring) > _RELIEF_SHARE * dot(spring, spring)
    return ZERO if eased else spring
