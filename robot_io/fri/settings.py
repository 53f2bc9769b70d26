"""An LWR4+ as the service opens, bounds and checks it."""

from dataclasses import dataclass, replace

from robot_io.commissioning.findings import Finding, Observation
from robot_io.fri.findings import fri_findings
from robot_io.fri.options import FriOptions, Handshake, Mirror
from robot_io.fri.robot import FriRobot
from skills.cell import Cell, CellLimits, Dynamics
from skills.errors import InvalidInputError

__all__ = ["FriSettings", "Handshake", "Mirror"]


@dataclass(frozen=True, kw_only=True)
class FriSettings(FriOptions):
    """The `[fri]` section, as a `robot_io.robot.RobotSettings`."""

    def open(self) -> FriRobot:
        return FriRobot(self)

    def findings(self, seen: Observation) -> list[Finding]:
        return fri_findings(self, seen)

    def dynamics(self) -> Dynamics:
        """Gains that suit an LWR4+ at this cycle time. They were chosen on the emulator.

        The arm shows up to three times its least mass, and rings there unless it is well damped;
        the delay bounds that damping, and the damping bounds the stiffness of a hold.
        """
        least = Dynamics(mass_kg=3.5, inertia_kg_m2=0.05)
        delay_s = 2.0 * (self.cycle_s or Cell().cycle_s) + least.velocity_filter_s
        damping_ns_per_m = min(150.0, 0.66 * least.mass_kg / delay_s)
        damping_nms_per_rad = min(1.8, 0.5 * least.inertia_kg_m2 / delay_s)
        return replace(
            least,
            damping_ns_per_m=damping_ns_per_m,
            damping_nms_per_rad=damping_nms_per_rad,
            hold_stiffness_n_per_m=min(2000.0, 0.25 * damping_ns_per_m / delay_s),
            hold_stiffness_nm_per_rad=min(30.0, 0.25 * damping_nms_per_rad / delay_s),
        )

    def cell(self, limits: CellLimits = CellLimits()) -> Cell:
        """The cell around this arm. Raises if the controller's own limits would trip first."""
        for name in ("max_force_n", "max_torque_nm"):
            ours, theirs = getattr(limits, name), getattr(self, f"controller_{name}")
            if ours >= theirs:
                raise InvalidInputError(
                    f"must be below fri.controller_{name} ({theirs:g}), or the controller would "
                    f"stop the arm before we do, but is {ours:g}",
                    f"limits.{name}",
                )
        return Cell(
            cycle_s=self.cycle_s or Cell().cycle_s,
            limits=limits,
            dynamics=self.dynamics(),
        )
