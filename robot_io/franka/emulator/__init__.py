"""A simulated FR3 in our scenes, behind the protocol server of an outside simulator."""

import pkgutil

from robot_io.arms import require_extra
from robot_io.emulation import EmulatedArm, Emulation


def start(emulation: Emulation) -> EmulatedArm:
    """Behind franky-sim, which is imported only once it is known to be there."""
    require_extra("franka-sim", "pylibfranka", "franky_sim")
    emulator: EmulatedArm = pkgutil.resolve_name(f"{__name__}.franky:FrankyFr3")(emulation)
    return emulator
