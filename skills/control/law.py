"""The impedance law of a primitive: equations 1 and 2 of the paper, with the spring bounded."""

import math

from skills.control.behaviour import Behaviour, Load, Start, behaviour_for
from skills.control.monitor import Monitor, Progress
from skills.control.sensed import Sensed
from skills.control.spring import Spring
from skills.geometry import ZERO, add, add_scaled, cross, rotate, scale, sub, unrotate
from skills.primitive import Primitive
from skills.program import Outcome, Verdict
from skills.spatial import Frame


class ImpedanceLaw(Behaviour):
    def __init__(self, primitive: Primitive, start: Start) -> None:
        gains, cell = primitive.gains, start.dynamics
        self._in_base = primitive.frame is Frame.BASE
        self._center_m = primitive.center_in_tool_m
        self._damping_ns_per_m = gains.damping_ns_per_m or cell.damping_ns_per_m
        self._damping_nms_per_rad = gains.damping_nms_per_rad or cell.damping_nms_per_rad
        speed_m_per_s, speed_rad_per_s = primitive.speeds
        self._velocity_m_per_s = scale(primitive.translation.direction or ZERO, speed_m_per_s)
        self._spin_rad_per_s = scale(primitive.rotation.direction or ZERO, speed_rad_per_s)

        force_n, torque_nm = start.preload
        torque_nm = sub(torque_nm, cross(self._center_m, force_n))
        if self._in_base:
            force_n = rotate(start.now.base_from_tool, force_n)
            torque_nm = rotate(start.now.base_from_tool, torque_nm)
        self._push = Spring(
            primitive.translation,
            gains.stiffness_n_per_m or cell.stiffness_n_per_m,
            math.inf if primitive.uncapped else primitive.force_cap_n,
            force_n,
        )
        self._turn = Spring(
            primitive.rotation,
            gains.stiffness_nm_per_rad or cell.stiffness_nm_per_rad,
            math.inf if primitive.uncapped else primitive.torque_cap_nm,
            torque_nm,
        )

        self._progress = Progress(self._center_m)
        self._endings = [
            (Monitor(condition, self._progress, primitive.frame), outcome)
            for condition, outcome in (
                (primitive.abort, Outcome.LIMIT_EXCEEDED),
                (primitive.goal, Outcome.GOAL_REACHED),
                (primitive.jam, Outcome.JAMMED),
            )
            if condition is not None
        ]

    def verdict(self, now: Sensed, pace: float) -> Verdict | None:
        self._progress.update(now)
        for monitor, outcome in self._endings:
            if monitor.holds():
                return Verdict(outcome, monitor.fired())
        return None

    def wrench(self, now: Sensed, pace: float) -> Load:
        advance_s, axes = pace * now.step_s, int(self._in_base)
        progress, center_m = self._progress, self._center_m
        force_n = self._push.pull(scale(self._velocity_m_per_s, advance_s), progress.shift[axes])
        torque_nm = self._turn.pull(scale(self._spin_rad_per_s, advance_s), progress.turn[axes])
        if self._in_base:
            force_n = unrotate(now.base_from_tool, force_n)
            torque_nm = unrotate(now.base_from_tool, torque_nm)
        torque_nm = add(torque_nm, cross(center_m, force_n))
        self.preload = force_n, torque_nm
        # Damping acts at the tool origin: through a long lever it would be unstable.
        return (
            add_scaled(force_n, now.velocity_m_per_s, -self._damping_ns_per_m),
            add_scaled(torque_nm, now.spin_rad_per_s, -self._damping_nms_per_rad),
        )

    def resume(self, now: Sensed) -> None:
        self._push.relax()
        self._turn.relax()


behaviour_for.register(Primitive, ImpedanceLaw)
