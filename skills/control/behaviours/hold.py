"""Staying where the tool is: stiff and damped on all six axes."""

from skills.control.behaviour import Behaviour, Load, Start
from skills.control.estimate import ToolEstimate
from skills.geometry import add_scaled, scale, sub, turn_between, unrotate

RAMP_S = 0.1  # for the wrench of a motion to give way to that of the hold
SETTLE_S = 0.3  # the least time from the start of a hold until the arm counts as at rest


class Hold(Behaviour):
    """Anchored at the tool's present pose, so no stored spring is left to push it on."""

    def __init__(self, start: Start) -> None:
        self._dynamics = start.dynamics
        self.resume(start.now)

    def resume(self, now: ToolEstimate) -> None:
        self._anchor_in_base_m = now.position_in_base_m
        self._base_from_anchor = now.base_from_tool

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        gains = self._dynamics
        error_m = unrotate(now.base_from_tool, sub(self._anchor_in_base_m, now.position_in_base_m))
        error_rad = turn_between(now.base_from_tool, self._base_from_anchor)
        force_n = scale(error_m, gains.hold_stiffness_n_per_m)
        torque_nm = scale(error_rad, gains.hold_stiffness_nm_per_rad)
        self.preload = force_n, torque_nm
        return (
            add_scaled(force_n, now.velocity_m_per_s, -gains.damping_ns_per_m),
            add_scaled(torque_nm, now.spin_rad_per_s, -gains.damping_nms_per_rad),
        )
