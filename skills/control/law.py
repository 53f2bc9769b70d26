"""The control law. Every task is a plan that gives it a set-point in each cycle."""

from skills.cell import Dynamics
from skills.control.behaviour import NO_LOAD, Load
from skills.control.estimate import ToolEstimate
from skills.control.tuning import (
    MORE_DAMPING,
    MOST_UNSENSED_N,
    MOST_UNSENSED_NM,
    UNSENSED_DAMPING_SHARE,
    UNSENSED_PER_S,
)
from skills.geometry import ZERO, Vec3, add, add_scaled, clip, cross, dot, scale, sub
from skills.primitive import Gains


class Law:
    """wrench = stiffness · lead + load + damping · (set-point's twist − tool's twist).

    These are equations 1 and 2 of the paper, with a load fed forward. An axis yields when its plan
    gives it no lead. The spring acts at the centre of compliance, and the damper at the tool
    origin: through a long lever it would be unstable.

    Attributes:
        static: The last wrench without its damping.
    """

    def __init__(
        self, dynamics: Dynamics, stiff: bool, gains: Gains = Gains(), center_m: Vec3 = ZERO
    ) -> None:
        """`stiff`: whether gains that are not given are those of a hold."""
        own_n = dynamics.hold_stiffness_n_per_m if stiff else dynamics.stiffness_n_per_m
        own_nm = dynamics.hold_stiffness_nm_per_rad if stiff else dynamics.stiffness_nm_per_rad
        self.stiffness_n_per_m = gains.stiffness_n_per_m or own_n
        self.stiffness_nm_per_rad = gains.stiffness_nm_per_rad or own_nm
        self.damping_ns_per_m = gains.damping_ns_per_m or dynamics.damping_ns_per_m
        self.damping_nms_per_rad = gains.damping_nms_per_rad or dynamics.damping_nms_per_rad
        self.center_m = center_m
        self.static = NO_LOAD

    def wrench(self, now: ToolEstimate, lead: Load, load: Load, twist: Load) -> Load:
        """All in tool axes.

        Args:
            lead: Of the set-point on the centre of compliance, [m] and [rad].
            load: To exert besides the spring's, about the tool origin.
            twist: Of the set-point at the tool origin, [m/s] and [rad/s].
        """
        spring_n = scale(lead[0], self.stiffness_n_per_m)
        spring_nm = add_scaled(cross(self.center_m, spring_n), lead[1], self.stiffness_nm_per_rad)
        self.static = force_n, torque_nm = add(spring_n, load[0]), add(spring_nm, load[1])
        return (
            add_scaled(force_n, sub(twist[0], now.velocity_m_per_s), self.damping_ns_per_m),
            add_scaled(torque_nm, sub(twist[1], now.spin_rad_per_s), self.damping_nms_per_rad),
        )

    def calm(self, dynamics: Dynamics, gains: Gains, step_s: float) -> None:
        """The cell's damping suits its least mass, and an arm may show several times that. So take
        more where none is given, as far as that leaves twice the delay stable."""
        delay_s = (dynamics.delay_cycles + 1.0) * step_s + dynamics.velocity_filter_s
        if gains.damping_ns_per_m is None:
            most = min(MORE_DAMPING * self.damping_ns_per_m, 0.25 * dynamics.mass_kg / delay_s)
            self.damping_ns_per_m = max(self.damping_ns_per_m, most)
        if gains.damping_nms_per_rad is None:
            most = min(
                MORE_DAMPING * self.damping_nms_per_rad, 0.25 * dynamics.inertia_kg_m2 / delay_s
            )
            self.damping_nms_per_rad = max(self.damping_nms_per_rad, most)

    def stable_stiffness_n_per_m(self) -> float:
        """Through a long lever the centre's spring is a turning spring, and must be stable."""
        x, y, z = self.center_m
        lever_m2 = max(x * x + y * y + z * z, 1e-6)
        return min(self.stiffness_n_per_m, 2.5 * self.stiffness_nm_per_rad / lever_m2)


class Unsensed:
    """Makes up for what the sensor does not show, which is mostly the arm's friction.

    A wrench that neither meets a load nor speeds the tool up has been lost in the arm. Mass beyond
    the cell's looks the same, and making up for that takes damping away. So the heavier the arm
    turns out to be, the slower this works.
    """

    def __init__(self, dynamics: Dynamics, law: Law, now: ToolEstimate) -> None:
        self._mass_kg, self._inertia_kg_m2, self._law = (
            dynamics.mass_kg,
            dynamics.inertia_kg_m2,
            law,
        )
        self._twist = now.velocity_m_per_s, now.spin_rad_per_s
        self.lost = NO_LOAD

    def lag_s(self, now: ToolEstimate) -> float:
        """The time in which the damper stops the arm."""
        law = self._law
        return max(
            now.mass.value / law.damping_ns_per_m, now.inertia.value / law.damping_nms_per_rad, 1e-3
        )

    def update(self, now: ToolEstimate, meant: Load) -> Load:
        """`meant`: what an arm with no friction would be told to exert."""
        net_n, net_nm = add(meant[0], now.contact_n), add(meant[1], now.contact_nm)
        velocity, spin, step_s = now.velocity_m_per_s, now.spin_rad_per_s, now.step_s
        free = 1.0 / (1.0 + dot(now.contact_n, now.contact_n))  # the sensor shows an impact late
        now.mass.update(add(net_n, self.lost[0]), velocity, step_s, free)
        now.inertia.update(add(net_nm, self.lost[1]), spin, step_s, free)
        rate = min(UNSENSED_PER_S, UNSENSED_DAMPING_SHARE / self.lag_s(now))
        net_n = add_scaled(scale(net_n, step_s), sub(velocity, self._twist[0]), -self._mass_kg)
        net_nm = add_scaled(scale(net_nm, step_s), sub(spin, self._twist[1]), -self._inertia_kg_m2)
        self._twist = velocity, spin
        self.lost = (
            clip(add_scaled(self.lost[0], net_n, rate), MOST_UNSENSED_N),
            clip(add_scaled(self.lost[1], net_nm, rate), MOST_UNSENSED_NM),
        )
        return self.lost
