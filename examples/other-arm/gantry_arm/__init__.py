"""An imaginary six-axis gantry, whose controller exchanges JSON datagrams with the PC."""

from gantry_arm.driver import GantrySettings
from robot_io.arms import Arm

ARM = Arm(
    description="an imaginary six-axis gantry",
    settings=GantrySettings,
    emulator="gantry_arm.emulator:EmulatedGantry",
)
