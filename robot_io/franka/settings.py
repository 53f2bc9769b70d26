"""An FR3 as the service opens, bounds and checks it."""

from dataclasses import dataclass

from robot_io.arms import require_extra
from robot_io.commissioning.findings import Finding, Observation
from robot_io.franka.findings import franka_findings
from robot_io.franka.options import CYCLE_S, FrankaOptions, HandSettings
from robot_io.franka.robot import FrankaRobot
from skills.cell import Cell, CellLimits, Dynamics
from skills.errors import InvalidInputError

__all__ = ["FrankaSettings", "HandSettings"]

_HEADROOM = (
    1.2  # for the load to go on rising while a hold takes over, and for the estimate's error
)

# Chosen on the simulator.
_DYNAMICS = Dynamics(
    mass_kg=2.8,
    inertia_kg_m2=0.045,
    damping_ns_per_m=150.0,
    damping_nms_per_rad=1.8,
    hold_stiffness_n_per_m=3000.0,
    hold_stiffness_nm_per_rad=60.0,
)


@dataclass(frozen=True, kw_only=True)
class FrankaSettings(FrankaOptions):
    """The `[franka]` section, as a `robot_io.robot.RobotSettings`."""

    def open(self) -> FrankaRobot:
        require_extra("franka", "pylibfranka")
        return FrankaRobot(self)

    def findings(self, seen: Observation) -> list[Finding]:
        return franka_findings(self, seen)

    def cell(self, limits: CellLimits = CellLimits()) -> Cell:
        """The cell around this arm. Raises if a collision reflex would come before our hold."""
        for name in ("force_n", "torque_nm"):
            ours, theirs = getattr(limits, f"max_{name}"), getattr(self, f"collision_{name}")
            if ours * _HEADROOM > theirs + 1e-9:
                raise InvalidInputError(
                    f"is {ours:g}, so franka.collision_{name} must be at least "
                    f"{ours * _HEADROOM:g}, or a reflex would stop the arm before we do, but that "
                    f"is {theirs:g}",
                    f"limits.max_{name}",
                )
        return Cell(cycle_s=CYCLE_S, limits=limits, dynamics=_DYNAMICS)
