"""An e-Series arm as the service opens, bounds and checks it."""

from dataclasses import dataclass

from robot_io.arms import require_extra
from robot_io.commissioning.findings import Finding, Observation
from robot_io.ur.findings import ur_findings
from robot_io.ur.options import CYCLE_S, UrOptions
from robot_io.ur.robot import UrRobot
from skills.cell import Cell, CellLimits, Dynamics
from skills.errors import InvalidInputError


@dataclass(frozen=True, kw_only=True)
class UrSettings(UrOptions):
    def open(self) -> UrRobot:
        require_extra("ur", "rtde_control", "rtde_receive", "rtde_io", "dashboard_client")
        return UrRobot(self)

    def findings(self, seen: Observation) -> list[Finding]:
        return ur_findings(self, seen)

    def cell(self, limits: CellLimits = CellLimits()) -> Cell:
        """The gains are shares of the admittance's damping, and were chosen on the emulator."""
        for ours, theirs in (("max_force_n", "max_load_n"), ("max_torque_nm", "max_load_nm")):
            if getattr(limits, ours) >= getattr(self, theirs):
                raise InvalidInputError(
                    f"must be below ur.{theirs} ({getattr(self, theirs):g}), from which on the "
                    f"sensor is not believed, but is {getattr(limits, ours):g}",
                    f"limits.{ours}",
                )
        delay_s = self.delay_s
        damping = self.contact_stiffness_n_per_m * delay_s
        turn_damping = self.contact_stiffness_nm_per_rad * delay_s
        own, turn_own = min(0.4 * damping, 500.0), min(0.25 * turn_damping, 10.0)
        return Cell(
            cycle_s=CYCLE_S,
            limits=limits,
            dynamics=Dynamics(
                # To a delayed damper, the admittance's damper is like this mass.
                mass_kg=min(damping * delay_s, 100.0),
                inertia_kg_m2=min(turn_damping * delay_s, 10.0),
                delay_cycles=min(delay_s / CYCLE_S - 1.0, 10.0),
                stiffness_n_per_m=min(1000.0, 0.25 * own / delay_s),
                stiffness_nm_per_rad=min(20.0, 0.25 * turn_own / delay_s),
                damping_ns_per_m=own,
                damping_nms_per_rad=turn_own,
                hold_stiffness_n_per_m=min(4000.0, 0.25 * own / delay_s),
                hold_stiffness_nm_per_rad=min(60.0, 0.25 * turn_own / delay_s),
            ),
        )
